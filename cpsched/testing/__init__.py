"""Hypothesis strategies that make small valid instances, for testing cpsched and scripts built on it."""

from collections.abc import Iterable
from typing import cast

from cpsched.railway import Instance
from cpsched.railway.instance import Objective
from cpsched.testing.features import FEATURES, features_used
from cpsched.testing.recipe import LEVELS, OBJECTIVES, Level, Recipe

try:
    from hypothesis import strategies
except ImportError as error:
    raise ImportError('cpsched.testing needs Hypothesis. Install the extra: "cpsched[testing]".') from error

__all__ = ["FEATURES", "LEVELS", "OBJECTIVES", "features_used", "instances"]


def instances(
    *,
    level: Level | None = None,
    using: Iterable[str] = (),
    allowing: Iterable[str] = FEATURES,
    objective: Objective | None = None,
    tiny: bool = False,
) -> strategies.SearchStrategy[Instance]:
    """Valid instances of a few stations, trains and possessions, close together. Some are infeasible.

    Args:
        level: "line", "station" (routes and cells), "block" (blocks too) or "mixed". By default any.
        using: The FEATURES that every instance has, with those that they are built on.
        allowing: The features that may be added at random. With none, those of `using` stand alone.
        objective: One of OBJECTIVES. By default any.
        tiny: Two or three trains and a tight delay limit, so that every plan can be listed.
    """
    recipe = Recipe(level=level, using=using, allowing=allowing, objective=objective, tiny=tiny)
    built = strategies.randoms().map(recipe.build).filter(lambda instance: instance is not None)
    return cast("strategies.SearchStrategy[Instance]", built)
