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

    Each has all the FEATURES in `using`, with any that those are built on, and a random few of those in
    `allowing`. So `using=["crew"], allowing=[]` gives that rule alone. Without a `level` or an `objective`,
    any may occur. A `tiny` instance has a delay limit, and few enough plans to list them.
    """
    recipe = Recipe(level=level, using=using, allowing=allowing, objective=objective, tiny=tiny)
    built = strategies.randoms().map(recipe.build).filter(lambda instance: instance is not None)
    return cast("strategies.SearchStrategy[Instance]", built)
