"""Stretches of time: start windows, shifts and daily hours."""

from collections.abc import Iterator

from attrs import field, frozen

from cpsched.units import DAY, Clock, TimeLike, clock, optional_clock


@frozen
class Window:
    """When something may start. Both ends are included."""

    earliest: Clock = field(converter=clock)
    """The first time allowed."""
    latest: Clock = field(converter=clock)
    """The last time allowed."""
    preferred: Clock | None = field(default=None, converter=optional_clock)
    """The time to take, where it costs no more."""


def window(value: Window | TimeLike) -> Window:
    """A window as given, or the one that fixes a start time."""
    return value if isinstance(value, Window) else Window(value, value)


@frozen
class Period:
    """A shift, or hours that repeat daily. Daily hours that end before they start cross midnight."""

    start: Clock = field(converter=clock)
    """When it begins."""
    end: Clock = field(converter=clock)
    """When it ends."""

    def daily(self, earliest: int, latest: int) -> Iterator[tuple[int, int]]:
        """The repeats of these hours that touch `earliest`..`latest`, in order."""
        length = (self.end - self.start) % DAY
        if length == 0:
            yield earliest, latest
            return
        first = self.start + (earliest - length - self.start + DAY - 1) // DAY * DAY
        for start in range(first, latest + 1, DAY):
            yield start, start + length
