"""A stretch of time that is wide enough to lose no optimum."""

from collections.abc import Iterable
from typing import NamedTuple

from cpsched.problem.model import FOREVER, Job, Resource, Rule


class _Extent(NamedTuple):
    first: int
    last: int
    """The first and last fixed times that the job refers to."""
    length: int
    """The longest that its least durations can add up to."""
    reach: int
    """Its greatest offset of a hold."""


def _extent(job: Job) -> _Extent:
    if "extent" not in job.memo:
        operations = [operation for stage in job.stages for operation in stage]
        times = [time for op in operations for time in (op.earliest, op.latest) if abs(time) < FOREVER]
        times += [penalty.target for op in operations for penalty in op.penalties]
        times += job.timetable.times if job.timetable else ()
        holds = {hold for op in operations for hold in op.holds}
        offsets = [abs(offset) for hold in holds for offset in hold[1:3] if abs(offset) < FOREVER]
        length = sum(max((op.min_duration for op in stage), default=0) for stage in job.stages)
        job.memo["extent"] = _Extent(
            min(times, default=0), max(times, default=0), length, max(offsets, default=0)
        )
    return job.memo["extent"]


def horizon(
    jobs: list[Job], resources: Iterable[Resource], rules: Iterable[Rule], day: int
) -> tuple[int, int]:
    """The first and last tick.

    Beyond the fixed times, any idle stretch longer than the greatest separation can be shortened at no
    cost. So some optimum ends within the sum of all least durations and one separation per event. Before
    the first fixed time lie at most a train's first route and dwell. Whole days keep the result the same
    across variants of an instance, so that they can share what was worked out for each job.
    """
    extents = [_extent(job) for job in jobs] or [_Extent(0, 0, 0, 0)]
    lags = [abs(row.least) for rule in rules for row in rule.rows if row.times]
    separation = 1 + max(2 * max(each.reach for each in extents), *(r.headway for r in resources), *lags, 0)
    busy = sum(each.length for each in extents) + separation * sum(len(job.stages) + 1 for job in jobs)
    first = min(each.first for each in extents) - max(each.length for each in extents) - separation
    return first // day * day, ((max(each.last for each in extents) + busy) // day + 1) * day
