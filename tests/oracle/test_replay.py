"""The plans that cpsched returns can be run, and the oracle notices those that cannot."""

from collections import Counter
from pathlib import Path
from random import Random

import pytest
from hypothesis import settings

import cpsched
from cpsched.problem.faults import faults
from cpsched.problem.lowering import lower
from tests.oracle.railways import railway
from tests.oracle.replay import replay
from tests.oracle.track import Impossible
from tests.properties.neighbours import neighbour

CASES = Path(__file__).parents[1] / "cases" / "running"
ROUND = 25
ROUNDS = max(2, settings().max_examples * 11 // (10 * ROUND))
"""Enough for as many plans as the Hypothesis profile has examples, though some instances have none."""


@pytest.mark.parametrize(
    ("case", "why", "rule"),
    [
        ("cross-inside-single-line", "pass through", "through track"),
        ("stands-inside-blockade", "closed track", "closure"),
        ("turn-without-crossover", "jumps", "way back"),
        ("units-at-terminus", "share a piece", "siding"),
        ("one-crossover", "both on the points", "crossing move"),
    ],
)
def test_an_impossible_plan_still_opens_and_is_rejected(case, why, rule):
    instance = cpsched.load(CASES / f"{case}.toml")
    plan = cpsched.load_plan(CASES / f"{case}-plan.json", instance=instance)
    with pytest.raises(Impossible, match=why):
        replay(instance, plan)
    assert {conflict.rule for conflict in cpsched.check(instance, plan).conflicts} == {rule}


@pytest.mark.parametrize("method", ["auto", "cpsat", "milp", "windows"])
@pytest.mark.parametrize(
    ("case", "cost"),
    [
        ("cross-inside-single-line", 23),
        ("stands-inside-blockade", 250),
        ("turn-without-crossover", 809),
        ("units-at-terminus", 58),
    ],
)
def test_the_honest_cost(case, cost, method):
    instance = cpsched.load(CASES / f"{case}.toml")
    plan = cpsched.solve(instance, method=method, workers=1)
    replay(instance, plan)
    assert plan.objective == cost
    assert plan.status == "optimal" or method == "windows"


@pytest.mark.parametrize("number", range(ROUNDS), ids="round{:02}".format)
def test_generated_plans_can_be_run(number):
    """So can the plans near them that the checker accepts, and the solvers' Problem accepts those too."""
    seen = Counter()
    for seed in range(number * ROUND, (number + 1) * ROUND):
        random = Random(seed)
        instance = railway(random)
        plan = cpsched.solve(instance, workers=1, work_limit=0.3)
        seen[plan.status] += 1
        seen["turns"] += bool(plan.turns)
        lowered = lower(instance)
        for _ in range(20 if plan.found else 0):
            try:
                replay(instance, plan)
            except Impossible as error:
                pytest.fail(f"seed {seed}: {error}\n{plan}")
            assert faults(lowered.problem, lowered.schedule(plan)) is None, (seed, plan)
            changed = neighbour(instance, plan, random)
            plan = changed if cpsched.check(instance, changed).ok else plan
    print(f"round {number}: {dict(seen)}")
    assert seen["optimal"] + seen["feasible"] >= ROUND * 0.7
