"""Ticks that follow the size and the limits of the Axes, even if the caller changes those later."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, Locator

from cpsched.plot.charts.chart import TICK_STEPS
from cpsched.text.wall_clock import WallClock
from cpsched.units import DAY

_INCHES_APART = 0.62


class ClockLocator(Locator):
    """Round clock times, far enough apart for their labels. Minor ticks divide those evenly."""

    def __init__(self, ax: Axes, *, minor: bool = False) -> None:
        self.ax, self.minor = ax, minor

    def __call__(self) -> Sequence[float]:
        start, end = sorted(self.ax.get_xlim())
        least = (end - start) * _INCHES_APART * self.ax.figure.dpi / max(self.ax.bbox.width, 1)
        step = next((step for step in TICK_STEPS if step >= least), math.ceil(least / DAY) * DAY)
        if self.minor:
            step = next((each for each in TICK_STEPS if step % each == 0 and 6 * each >= step), step)
        return range(math.ceil(start / step) * step, math.floor(end) + 1, step)


class ClockFormatter(Formatter):
    """Times of day. Unless all is on an undated first day, each day is named under its first tick."""

    def __init__(self, clock: WallClock, *, name_days: bool) -> None:
        self.clock, self.name_days = clock, name_days

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.clock.time_of_day(round(x))

    def format_ticks(self, values: Any) -> list[str]:
        days = [self.clock.day(round(value)) for value in values]
        named = self.name_days or self.clock.date is not None or any(not 0 <= v < DAY for v in values)
        return [
            self(value) + (f"\n{day}" if named and day != before else "")
            for value, day, before in zip(values, days, [None, *days], strict=False)
        ]


class RowFormatter(Formatter):
    """The rows' names, but for those that would overprint the one before."""

    def __init__(self, ax: Axes, names: dict[float, str], size: float) -> None:
        self.ax, self.names, self.size = ax, names, size

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.names.get(x, "")

    def format_ticks(self, values: Any) -> list[str]:
        labels, last = [], math.inf
        for value in values:
            height = self.ax.transData.transform((0, value))[1] * 72 / self.ax.figure.dpi
            fits = abs(height - last) >= 0.95 * self.size
            labels.append(self(value) if fits else "")
            last = height if fits else last
        return labels
