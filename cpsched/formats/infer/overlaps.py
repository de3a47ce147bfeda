"""Published times are rounded, so trains that cross in a station can seem to meet just outside it."""

from collections.abc import Collection, Sequence

from cpsched.formats.infer.geography import Link
from cpsched.formats.infer.paths import SectionRun, Traffic, TrainPath, close_pairs

_ROUNDING = 60
_BESIDE = 3
"""An overlap is beside a station if both runs are so many times as long. Otherwise it is mid-way."""


def is_slight(first: SectionRun, second: SectionRun, step: int) -> bool:
    """Whether `second` sets off against `first` within the last minute, or step, of a longer run."""
    overlap = first.leave - second.enter
    shortest = min(first.leave - first.enter, second.leave - second.enter)
    return (
        first.start != second.start and 0 < overlap <= max(step, _ROUNDING) and _BESIDE * overlap <= shortest
    )


def cross_in_stations(
    paths: Sequence[TrainPath], traffic: Traffic, single: Collection[Link], step: int
) -> list[Link]:
    """On single track, end each slight overlap by an earlier arrival, and list the section of each."""
    moved = []
    for ends in filter(traffic.__contains__, single):
        for first, second in close_pairs(traffic[ends], 0):
            times, index = paths[first.train].times, first.call + 1
            if is_slight(first, second, step) and (time := times[index]) and second.enter < time[0]:
                times[index] = (second.enter, time[1])
                moved.append(ends)
    return moved
