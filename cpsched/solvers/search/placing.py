"""Other paths for a possession: the same one moved, or the cheapest split by some estimate."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from cpsched.problem.model import Event, Job, LinearRow, Path, Problem, Schedule
from cpsched.problem.sites import Site
from cpsched.solvers.params import SEQUENCING

Part = tuple[int, int]
"""A start and an end."""


def with_works_of(problem: Problem, schedule: Schedule) -> Schedule:
    """The timetable, with the possessions where the schedule has them."""
    return tuple(
        job.timetable or (None if job.is_choice else path)
        for job, path in zip(problem.jobs, schedule, strict=True)
    )


def with_path(schedule: Schedule, job: int, path: Path | None) -> Schedule:
    return (*schedule[:job], path, *schedule[job + 1 :])


def moved_by(job: Job, path: Path, ticks: int) -> Path | None:
    """None if the job's own limits do not allow it."""
    return _path_at(job, [time + ticks for time in path.times], path)


def some_starts(site: Site) -> list[int]:
    """Spread over the site's windows."""
    total = sum(latest - earliest for earliest, latest in site.windows)
    step = SEQUENCING.scan_minutes * site.problem.minute
    step *= 1 + total // (step * SEQUENCING.most_starts)
    starts = [start for earliest, latest in site.windows for start in range(earliest, latest + 1, step)]
    return starts[:: 1 + len(starts) // (2 * SEQUENCING.most_starts)]


def moved(site: Site, path: Path) -> Iterator[Path]:
    """The path at some starts, as far as the job's own limits allow."""
    job = site.problem.jobs[site.job]
    return filter(None, (moved_by(job, path, start - path.times[0]) for start in some_starts(site)))


def moved_near(site: Site, path: Path) -> Iterator[Path]:
    """The path at the nearest starts that lie right behind a train, since only those can be the best."""
    job, start = site.problem.jobs[site.job], path.times[0]
    shifts = sorted({ways.clear - start for ways in site.ways} - {0}, key=lambda ticks: (abs(ticks), ticks))
    near = (ticks for ticks in shifts if abs(ticks) < SEQUENCING.scan_minutes * site.problem.minute)
    return filter(None, (moved_by(job, path, ticks) for ticks in islice(near, SEQUENCING.near_starts)))


def parts_of(job: Job, path: Path) -> list[Part]:
    """When it works. It does so in every other stage."""
    stages = range(0, len(job.stages), 2)
    return [(path.times[at], path.times[at + 1]) for at in stages if path.times[at] < path.times[at + 1]]


def path_of(job: Job, parts: Sequence[Part]) -> Path | None:
    """None if the job's own limits do not allow these parts."""
    events = [*chain.from_iterable(parts)]
    return _path_at(job, events + events[-1:] * (len(job.stages) + 1 - len(events)))


def _path_at(job: Job, times: Sequence[int], like: Path | None = None) -> Path | None:
    """The cheapest operations that fit these times. It keeps the holds of `like`, and so its crews."""
    walks: dict[int, tuple[int, tuple[int, ...]]] = dict.fromkeys(range(len(job.stages[0])), (0, ()))
    for at, stage in enumerate(job.stages):
        start, length, reached, walks = times[at], times[at + 1] - times[at], walks, {}
        for choice, (cost, choices) in reached.items():
            op = stage[choice]
            is_like = like is None or op.holds == stage[like.choices[at]].holds
            if is_like and op.earliest <= start <= op.latest and op.min_duration <= length <= op.max_duration:
                walk = cost + op.cost + op.rate * length, (*choices, choice)
                onward = range(len(job.stages[at + 1])) if at + 1 < len(job.stages) else (0,)
                for successor in onward if op.successors is None else op.successors:
                    walks[successor] = min(walk, walks.get(successor, walk))
    return Path(min(walks.values())[1], tuple(times)) if walks else None


def _length_row(site: Site) -> LinearRow | None:
    """The row that sets the least total length of a possession's parts."""
    stages = len(site.problem.jobs[site.job].stages)
    if stages < 3:
        return None
    events = {Event(site.job, position) for position in range(stages)}
    rows = (row for rule in site.problem.rules for row in rule.rows if len(row.times) == stages)
    return next((row for row in rows if row.least > 0 and {event for _, event in row.times} == events), None)


def may_split(site: Site) -> bool:
    return _length_row(site) is not None


def part_limits(site: Site) -> list[tuple[int, ...]]:
    """The least and greatest length, start and end of each kind of part; none unless it may be split."""
    if not may_split(site):
        return []
    works, pauses = site.problem.jobs[site.job].stages[:2]
    return sorted(
        {
            (*op[:4], pauses[at].earliest, pauses[at].latest)
            for op in works
            for at in (range(len(pauses)) if op.successors is None else op.successors)
        }
    )


def splits(
    site: Site, estimate: Callable[[int, int], int], most_estimates: int, pause: int
) -> Iterator[Path]:
    """For each number of parts from two, those on a grid that cost least, with their lengths made exact.

    They lie more than `pause` ticks apart.
    """
    job, row = site.problem.jobs[site.job], _length_row(site)
    if row is None:
        return
    counts = range(1, len(job.stages) // 2 + 1)
    totals = [row.least - sum(each for each, uses in row.uses if uses.stage < 2 * count) for count in counts]
    first, span = site.windows[0][0], site.windows[-1][1] - site.windows[0][0]
    step = max(SEQUENCING.scan_minutes * site.problem.minute, math.isqrt(span * totals[0] // most_estimates))
    units = [-(-total // step) for total in totals]
    limits = part_limits(site)

    def fits(start: int, end: int) -> bool:
        return any(
            earliest <= start <= latest and least <= end - start <= most and opens <= end <= closes
            for least, most, earliest, latest, opens, closes in limits
        )

    grid = ((at, length) for at in range(span // step + 1) for length in range(1, units[0]))
    times = {(at, length): (first + at * step, first + (at + length) * step) for at, length in grid}
    costs = {key: estimate(*part) for key, part in times.items() if fits(*part)}
    for count, chosen in _cheapest(costs, units, 1 + pause // step):
        parts = _trimmed([times[key] for key in chosen], totals[count - 1], site.duration, estimate)
        if found := path_of(job, parts):
            yield found


def _cheapest(costs: dict[Part, int], units: Sequence[int], gap: int) -> Iterator[tuple[int, list[Part]]]:
    """For each count, parts by grid point and length, `gap` or more apart, that add up to its units."""
    points = 1 + gap + max((at + length for at, length in costs), default=0)
    tables = [np.full((points, max(units) + 1), np.inf)]
    """By the number of parts, the point from which the next may start, and their length so far."""
    tables[0][:, 0] = 0
    for count, needed in enumerate(units, 1):
        before, after = tables[-1], np.full_like(tables[0], np.inf)
        for (at, length), cost in costs.items():
            ends = after[at + length + gap, length:]
            np.minimum(ends, before[at, :-length] + cost, out=ends)
        tables.append(np.minimum.accumulate(after))
        if count > 1 and tables[-1][-1, needed] < np.inf:
            chosen: list[Part] = []
            point = points - 1
            for table in reversed(tables[:-1]):
                usable = (key for key in costs if sum(key) + gap <= point and key[1] <= needed)
                _, last = min(
                    (table[at, needed - length] + costs[at, length], (at, length)) for at, length in usable
                )
                chosen, point, needed = [last, *chosen], last[0], needed - last[1]
            yield count, chosen


def _trimmed(parts: list[Part], total: int, least: int, estimate: Callable[[int, int], int]) -> list[Part]:
    """With what passes the total cut off the end of a part where that saves most."""
    spare = sum(end - start for start, end in parts) - total
    cuts = [
        (estimate(*cut) - estimate(start, end), index, cut)
        for index, (start, end) in enumerate(parts)
        for cut in ((start, end - spare), (start + spare, end))
        if end - start - spare >= least
    ]
    if not cuts:
        return parts
    _, index, cut = min(cuts)
    return [*parts[:index], cut, *parts[index + 1 :]]
