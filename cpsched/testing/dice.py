"""The random choices that an instance is built from."""

from collections.abc import Sequence
from random import Random
from typing import TypeVar

from cpsched.railway import Overrun

T = TypeVar("T")


class Dice:
    """Draws for one instance. Times are counted in steps, and the simplest outcome is always the first."""

    def __init__(self, random: Random, features: frozenset[str], level: str | None, tiny: bool) -> None:
        self.random = random
        self.features = features
        self.level = level
        self.tiny = tiny
        self.step = self.pick((60, 60, 30, 2, 120, 4 * 3600))
        """The longest step makes daily hours repeat within a possession's window."""
        self.origin = self.pick((8 * 3600, 0, 86_400 - 4 * self.step))
        self.rough = self.chance(4)
        """Whether durations may lie off the grid."""
        self.horizon = 4 if tiny else 8
        """The steps within which trains and possessions are due to start."""

    def has(self, *features: str) -> bool:
        return not self.features.isdisjoint(features)

    def number(self, least: int, most: int) -> int:
        return self.random.randint(least, most)

    def chance(self, one_in: int = 2) -> bool:
        return self.number(1, one_in) == one_in

    def pick(self, choices: Sequence[T]) -> T:
        return choices[self.number(0, len(choices) - 1)]

    def perhaps(self, value: T, one_in: int = 2) -> T | None:
        return value if self.chance(one_in) else None

    def some(self, choices: Sequence[T]) -> list[T]:
        """At least one of the choices, in their order."""
        sure = self.number(0, len(choices) - 1) if choices else None
        return [choice for index, choice in enumerate(choices) if index == sure or self.chance()]

    def among(self, feature: str, choices: Sequence[T]) -> list[T]:
        """Those of the choices that get a feature: none unless the instance has it."""
        return self.some(choices) if self.has(feature) else []

    def clock(self, first: int, last: int) -> int:
        return self.origin + self.number(first, last) * self.step

    def least(self, fewest: int, most: int) -> int:
        """A duration that rounds up to between `fewest` and `most` steps."""
        return max(0, self.number(fewest, most) * self.step - self._dust())

    def greatest(self, fewest: int, most: int) -> int:
        """A duration that rounds down to between `fewest` and `most` steps."""
        return self.number(fewest, most) * self.step + self._dust()

    def cost(self) -> float:
        """Worth a few steps of delay."""
        return self.pick((2, 1, 5, 12, 0.5, 0)) * self.step / 60

    def km(self, steps: float) -> float:
        """The length that takes so many steps at 60 km/h."""
        return steps * self.step / 60

    def overrun(self) -> Overrun:
        """At a confidence of up to 0.9, it needs up to about two steps."""
        kind = self.pick(("normal", "empirical", "lognormal", "gamma"))
        if kind == "empirical":
            return Overrun("empirical", samples=[self.number(-1, 2) * self.step for _ in range(3)])
        mean = self.pick((1, -1) if kind == "normal" else (1,)) * self.step // 2
        return Overrun(kind, mean, self.step // self.number(1, 2))  # type: ignore[arg-type]

    def _dust(self) -> int:
        return self.step // 2 if self.rough and self.chance() else 0
