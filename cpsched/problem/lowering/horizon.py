"""A stretch of time that is wide enough to lose no optimum."""

from collections.abc import Iterable, Sequence

import numpy as np

from cpsched.problem.columns import Columns, starts_of
from cpsched.problem.model import FOREVER, Job, Rule


def _fixed_times(flat: Columns, jobs: Sequence[Job]) -> tuple[int, int]:
    """The first and the last time that any job refers to."""
    penalties, paying = flat.penalties.gather(np.arange(len(flat.least)))
    first, last = np.full_like(flat.least, FOREVER), np.full_like(flat.least, -FOREVER)
    for times in (flat.earliest, flat.latest):
        is_fixed = np.abs(times) < FOREVER
        np.minimum(first, times, out=first, where=is_fixed)
        np.maximum(last, times, out=last, where=is_fixed)
    np.minimum.at(first, paying, penalties[:, 0])
    np.maximum.at(last, paying, penalties[:, 0])
    first, last = flat.by_stage(np.minimum, first, FOREVER), flat.by_stage(np.maximum, last, -FOREVER)
    found = [extreme(job.timetable.times) for job in jobs if job.timetable for extreme in (min, max)]
    if (is_fixed := first <= last).any():
        found += int((first + flat.shift)[is_fixed].min()), int((last + flat.shift)[is_fixed].max())
    return min(found, default=0), max(found, default=0)


def horizon(flat: Columns, jobs: Sequence[Job], rules: Iterable[Rule], day: int) -> tuple[int, int]:
    """The first and last tick.

    Beyond the fixed times, any idle stretch longer than the greatest separation can be shortened at no
    cost. So some optimum ends within the sum of all least durations and one separation per event. Before
    the first fixed time lie at most a train's first route and dwell. Whole days keep the result the same
    across variants of an instance, so that they can share what was worked out for each job.
    """
    first, last = _fixed_times(flat, jobs)
    offsets = np.abs(flat.holds.rows[:, 1:3])
    lags = [abs(row.least) for rule in rules for row in rule.rows if row.times]
    reach = offsets.max(initial=0, where=offsets < FOREVER)
    separation = 1 + int(max(2 * reach, flat.headway.max(initial=0), *lags))
    lengths = np.diff(starts_of(flat.by_stage(np.maximum, flat.least))[flat.job_stages])
    busy = int(lengths.sum()) + separation * (len(flat.shift) + len(jobs))
    return (first - int(lengths.max(initial=0)) - separation) // day * day, ((last + busy) // day + 1) * day
