"""A stretch of time that is wide enough to lose no optimum."""

from collections.abc import Iterable
from operator import add
from typing import NamedTuple

from cpsched.problem.model import FOREVER, Job, Resource, Rule, Stage, distinct_shapes


class _Extent(NamedTuple):
    first: int
    last: int
    """The first and last fixed times that the job refers to."""
    length: int
    """The longest that its least durations can add up to."""
    reach: int
    """Its greatest offset of a hold."""


def _shape_extent(shape: Stage) -> _Extent:
    times = [time for op in shape for time in (op.earliest, op.latest) if abs(time) < FOREVER]
    times += [penalty.target for op in shape for penalty in op.penalties]
    offsets = {offset for op in shape for hold in op.holds for offset in hold[1:3]}
    reach = max((abs(offset) for offset in offsets if abs(offset) < FOREVER), default=0)
    length = max((op.min_duration for op in shape), default=0)
    return _Extent(min(times, default=FOREVER), max(times, default=-FOREVER), length, reach)


def _extents(jobs: list[Job]) -> list[_Extent]:
    new = [job for job in jobs if "extent" not in job.memo]
    known = {key: _shape_extent(shape) for key, shape in distinct_shapes(new).items()}
    for job in new:
        firsts, lasts, lengths, reaches = zip(*map(known.__getitem__, map(id, job.shapes)), strict=True)
        times = job.timetable.times if job.timetable else ()
        first, last = (
            min(*times, *map(add, firsts, job.shifts), FOREVER),
            max(*times, *map(add, lasts, job.shifts), -FOREVER),
        )
        job.memo["extent"] = _Extent(
            *((first, last) if first <= last else (0, 0)), sum(lengths), max(reaches)
        )
    return [job.memo["extent"] for job in jobs]


def horizon(
    jobs: list[Job], resources: Iterable[Resource], rules: Iterable[Rule], day: int
) -> tuple[int, int]:
    """The first and last tick.

    Beyond the fixed times, any idle stretch longer than the greatest separation can be shortened at no
    cost. So some optimum ends within the sum of all least durations and one separation per event. Before
    the first fixed time lie at most a train's first route and dwell. Whole days keep the result the same
    across variants of an instance, so that they can share what was worked out for each job.
    """
    extents = _extents(jobs) or [_Extent(0, 0, 0, 0)]
    lags = [abs(row.least) for rule in rules for row in rule.rows if row.times]
    separation = 1 + max(2 * max(each.reach for each in extents), *(r.headway for r in resources), *lags, 0)
    busy = sum(each.length for each in extents) + separation * sum(len(job.stages) + 1 for job in jobs)
    first = min(each.first for each in extents) - max(each.length for each in extents) - separation
    return first // day * day, ((max(each.last for each in extents) + busy) // day + 1) * day
