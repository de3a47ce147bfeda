"""What must hold of every solve, on generated instances."""

from random import Random

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from cpsched import check, solve
from cpsched.problem.faults import faults
from cpsched.problem.lowering import lower
from cpsched.testing import FEATURES, LEVELS, instances
from cpsched.testing.recipe import Recipe
from tests.properties.brute_force import BruteForce, TooMany
from tests.properties.neighbours import neighbour
from tests.properties.solving import answer, proven

fewer = settings(max_examples=settings().max_examples // 3)
BUDGET = 8000


@pytest.mark.parametrize("method", ["auto", "cpsat", "milp", "windows"])
@fewer
@given(instance=instances())
def test_every_returned_plan_passes_the_checker(method, instance):
    plan = solve(instance, method=method, workers=1, work_limit=0.5)
    if plan.found:
        verdict = check(instance, plan)
        assert verdict.conflicts == ()
        assert plan.bound <= plan.objective == pytest.approx(verdict.objective, abs=1e-5)
        assert (plan.status == "optimal") == (plan.bound == plan.objective)
    else:
        assert plan.trains == plan.possessions == () and plan.objective is None


@given(instance=instances(tiny=True))
def test_tiny_instances_match_brute_force(instance):
    try:
        cheapest = BruteForce(instance, BUDGET).cheapest()
    except TooMany:
        reject()
    assert answer(proven(instance)) == pytest.approx(answer(cheapest), abs=1e-5)


@pytest.mark.parametrize("allowing", [(), FEATURES], ids=["alone", "combined"])
def test_every_feature_matches_brute_force(allowing):
    outcomes = set()
    for feature in sorted(FEATURES):
        instance, cheapest = listed(Recipe(using=[feature], allowing=allowing, tiny=True), Random(feature))
        assert answer(proven(instance)) == pytest.approx(answer(cheapest), abs=1e-5), (feature, instance)
        outcomes.add("none" if cheapest is None else "costly" if cheapest.objective else "free")
    assert outcomes == {"none", "costly", "free"}


def listed(recipe, random):
    """The first instance that is small enough for brute force, and its cheapest plan."""
    while True:
        if instance := recipe.build(random):
            try:
                return instance, BruteForce(instance, BUDGET).cheapest()
            except TooMany:
                continue


@given(instance=instances(), seed=st.integers(0, 1000))
def test_the_problem_and_the_checker_agree_on_plans_far_from_the_optimum(instance, seed):
    """A random walk over valid plans finds a rule that is too strict or loose, yet seldom decides a cost."""
    best = plan = proven(instance)
    lowered, random = lower(instance), Random(seed)
    for _ in range(60 if best.found else 0):
        changed = neighbour(instance, plan, random)
        verdict, schedule = check(instance, changed), lowered.schedule(changed)
        fault = faults(lowered.problem, schedule)
        if verdict.ok:
            assert fault is None, changed
            assert lowered.plan(schedule).objective == pytest.approx(verdict.objective, abs=1e-5)
            assert verdict.objective >= best.objective - 1e-5
            plan = changed
        elif fault is None:
            assert check(instance, lowered.plan(schedule)).conflicts == ()


@pytest.mark.parametrize("level", LEVELS)
@fewer
@given(data=st.data(), work=st.sampled_from([2, 0.01]), seed=st.integers(0, 3))
def test_auto_never_beats_a_proven_bound_and_matches_when_it_says_optimal(level, data, work, seed):
    instance = data.draw(instances(level=level))
    optimum = answer(proven(instance))
    plan = solve(instance, workers=1, work_limit=work, seed=seed)
    assert plan.bound is None or plan.bound <= optimum + 1e-6
    if plan.found:
        assert check(instance, plan).ok and plan.objective >= optimum - 1e-6
    if plan.status in ("optimal", "infeasible"):
        assert answer(plan) == pytest.approx(optimum, abs=1e-6)
