"""CP-SAT against the MILP, in seeded rounds that each have one instance for every feature."""

from collections import Counter
from itertools import count
from random import Random

import pytest
from hypothesis import settings

from cpsched.crosscheck import crosscheck
from cpsched.errors import InputError
from cpsched.testing import FEATURES, LEVELS, OBJECTIVES, features_used
from cpsched.testing.recipe import Recipe

ROUNDS = max(3, settings().max_examples // len(FEATURES) + 1)
"""Enough for as many instances as the Hypothesis profile has examples."""


def recipe(feature, position, *, alone, tiny):
    arguments = {"using": [feature], "objective": OBJECTIVES[position % len(OBJECTIVES)], "tiny": tiny}
    if alone:
        return Recipe(allowing=[], **arguments)
    try:
        return Recipe(level=LEVELS[position % len(LEVELS)], **arguments)
    except InputError:
        return Recipe(level="mixed", **arguments)


def round_of(number):
    """In every fourth round each feature is alone. In the others, it has random others beside it."""
    for position, feature in enumerate(sorted(FEATURES), number):
        wanted = recipe(feature, position, alone=number % 4 == 0, tiny=number % 2 == 0 and number % 4 != 0)
        attempts = (wanted.build(Random(f"{number} {feature} {attempt}")) for attempt in count())
        yield feature, wanted.level, next(filter(None, attempts))


@pytest.mark.parametrize("number", range(ROUNDS), ids="round{:02}".format)
def test_cpsat_and_the_milp_agree(number):
    outcomes, features, objectives, levels = Counter(), set(), set(), set()
    for feature, level, instance in round_of(number):
        result = crosscheck(instance, workers=1, work_limit=2, time_limit=600)
        assert result.ok, f"{feature}: {result.message}\n{instance!r}"
        outcomes[result.claims[0].status if result.verdict == "agree" else "open"] += 1
        features |= features_used(instance)
        objectives.add(instance.objective)
        levels.add(level)
    print(f"round {number}: {dict(outcomes)}")
    assert features == FEATURES and objectives == set(OBJECTIVES)
    assert levels == (set(LEVELS) if number % 4 else {None})
    assert outcomes["optimal"] >= 20 and outcomes["open"] <= 1
    assert outcomes["infeasible"] or number % 4 == 0, "rules in combination should sometimes leave no plan"
