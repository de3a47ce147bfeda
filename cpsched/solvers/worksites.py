"""A bound from each worksite on its own, for networks on which the decomposition's components grow too large.

The argument has four steps.

1. A train is charged at one worksite at most, for the lateness that it surely keeps after passing it. Only
   trains that are free of cost when left alone are charged. So the sites' bounds add to the jobs' own.
2. A possession starts in one of several ranges, or closes nothing and pays for that. The site's bound is the
   least over these.
3. Whichever start in a range it takes, it holds its tracks from the range's end until its least duration
   after the range's beginning. Holding them for just that time, or any part of it, is a relaxation.
4. A site's trains are split into groups by time, and each group is solved as if the others did not run.

The range with the lowest bound is worked on first. Once all its groups are solved, it is halved, and its
groups grow.
"""

from collections.abc import Iterator
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from attrs import define, field

from cpsched.problem.clipping import Clipper, Passage, passages
from cpsched.problem.conflicts import disjunctions
from cpsched.problem.cost import cost
from cpsched.problem.domain import domains_within, full_domain, lower_bound
from cpsched.problem.model import FOREVER, Hold, Job, Operation, Problem, Schedule, distinct_shapes
from cpsched.solvers.context import SolveContext
from cpsched.solvers.cpsat.model import LIGHT_PRESOLVE, Effort, Model
from cpsched.solvers.params import WORKSITES

_SETTINGS = {**LIGHT_PRESOLVE, "linearization_level": 0}


class _Range(NamedTuple):
    """Some starts of a possession. Ranges sort by their bound."""

    bound: int
    level: int
    """How often it has been halved, which sets the size of its groups."""
    earliest: int
    latest: int


@define(eq=False)
class _Site:
    holds: tuple[Hold, ...]
    duration: int
    ranges: list[_Range]
    """A heap."""
    ceiling: int
    """What it costs, beyond the possession's own bound, to close nothing; FOREVER if it must close."""
    trains: list[tuple[Passage, Job]] = field(factory=list)
    known: dict[tuple[int, int, int, int], int] = field(factory=dict)
    """The bound of a group, by its first and last train and the start and end of the closure."""
    work: float = 0.0

    @property
    def bound(self) -> int:
        return min(self.ceiling, self.ranges[0].bound)


class Worksites:
    """Works in steps, each of which solves one group."""

    def __init__(self, context: SolveContext, minute_cost: float) -> None:
        self.context, self.problem, self.minute_cost = context, context.problem, minute_cost
        self.base = sum(lower_bound(self.problem, job) for job in range(len(self.problem.jobs)))
        self.sites = [site for job in range(len(self.problem.jobs)) if (site := _site(self.problem, job))]
        self._charge_trains(context.best or self.problem.timetable)
        self._open = [site for site in self.sites if site.trains]

    @property
    def bound(self) -> int:
        return self.base + sum(site.bound for site in self.sites)

    @property
    def finished(self) -> bool:
        return not self._open

    def _charge_trains(self, best: Schedule) -> None:
        """A train that passes several sites is charged where the best schedule loses it most time."""
        problem, clipper = self.problem, Clipper(self.problem)
        holders = {
            key: {hold.resource for op in shape for hold in op.holds} & problem.closable
            for key, shape in distinct_shapes(problem.jobs).items()
        }
        claims: dict[int, list[tuple[tuple[int, int], Passage, _Site]]] = {}
        for site in self.sites:
            opens, ends = (
                min(each.earliest for each in site.ranges),
                max(each.latest for each in site.ranges) + site.duration,
            )
            for passage in passages(problem, {hold.resource for hold in site.holds}, holders):
                booked, path = problem.jobs[passage.job].timetable, best[passage.job]
                assert booked is not None
                if opens < booked.times[passage.last] and passage.due < ends:
                    early = max(0, passage.first - WORKSITES.approach_stages)
                    lost = [path.times[at] - booked.times[at] if path else 0 for at in (early, passage.last)]
                    claim = lost[1] - lost[0], booked.times[passage.last] - passage.due
                    claims.setdefault(passage.job, []).append((claim, passage, site))
        charged = {job for job in range(len(problem.jobs)) if job in claims or lower_bound(problem, job)}
        for _, passage, site in sorted(
            (max(each, key=lambda claim: claim[0]) for each in claims.values()), key=lambda claim: claim[1]
        ):
            own = clipper.lateness(passage.job, passage.last)
            if own and not lower_bound(problem, passage.job):
                site.trains.append(
                    (
                        passage,
                        clipper.clip(passage, own + clipper.knock_on(passage.job, passage.last, charged)),
                    )
                )

    def step(self) -> None:
        """Work on the site that has had least, for what its trains cost beyond its bound."""
        context, best = self.context, self.context.best

        def turn(site: _Site) -> float:
            paid = cost(self.problem, best, [passage.job for passage, _ in site.trains]) if best else 0
            return site.work / max(self.minute_cost, paid - site.bound)

        site = min(self._open, key=turn)
        lowest = heappop(site.ranges)
        groups = list(self._groups(site, lowest))
        unknown = [group for group in groups if group not in site.known]
        for group in unknown[:1]:
            site.known[group], work = self._solve(site, *group)
            site.work += work
        lowest = lowest._replace(bound=max(lowest.bound, sum(site.known.get(group, 0) for group in groups)))
        is_last = lowest.level + 1 == len(WORKSITES.group_sizes)
        for each in [lowest] if unknown or is_last else _halves(lowest):
            heappush(site.ranges, each)
        if (is_last and not unknown and site.ranges[0] == lowest) or site.bound == site.ceiling:
            self._open.remove(site)
        context.raise_bound(self.bound)

    def _groups(self, site: _Site, starts: _Range) -> Iterator[tuple[int, int, int, int]]:
        """Each is a range of trains, and the part of the closure that matters to them."""
        start, end, size = starts.latest, starts.earliest + site.duration, WORKSITES.group_sizes[starts.level]
        wait = WORKSITES.wait_minutes * self.problem.minute
        for first in range(0, len(site.trains), size):
            last = min(len(site.trains), first + size)
            opens, closes = site.trains[first][0].due, site.trains[last - 1][0].due
            if start < min(end, closes) and opens < end:
                yield first, last, max(start, opens), min(end, closes + wait)

    def _solve(self, site: _Site, first: int, last: int, start: int, end: int) -> tuple[int, float]:
        """A bound on the group's cost, and the work that it took."""
        whole, context = self.problem, self.context
        closure = Job("closure", ((Operation(end - start, end - start, start, start, site.holds),),))
        jobs = (*(clip for _, clip in site.trains[first:last]), closure)
        problem = Problem(jobs, whole.resources, whole.start, whole.end, minute=whole.minute)
        cutoff = int(WORKSITES.cutoff_minutes * self.minute_cost) * (last - first)
        domains = domains_within(problem, cutoff)
        if any(not (domain.stages or domain.may_skip) for domain in domains.values()):
            return cutoff + 1, WORKSITES.work
        closed = {hold.resource for hold in site.holds}
        model = Model(problem, domains, among=disjunctions(problem, domains), intervals=closed)
        effort = Effort(WORKSITES.work * (last - first) ** 2, settings=_SETTINGS)
        result = model.minimise_cost(context, effort, (None,) * len(jobs), at_most=cutoff)
        return cutoff + 1 if result.proven and result.schedule is None else result.bound, effort.work


def _halves(starts: _Range) -> list[_Range]:
    middle, deeper = (starts.earliest + starts.latest) // 2, starts._replace(level=starts.level + 1)
    halves = deeper._replace(latest=middle), deeper._replace(earliest=middle + 1)
    return [each for each in halves if each.earliest <= each.latest]


def _site(problem: Problem, index: int) -> _Site | None:
    """The site of a possession's first part; None for any other job."""
    job = problem.jobs[index]
    if job.timetable or job.is_choice or job.skip_cost is not None or not full_domain(problem, index).stages:
        return None
    spans, operations = full_domain(problem, index).stages[0], job.stages[0]
    closing = {choice: span for choice, span in spans.items() if operations[choice].holds}
    if not closing:
        return None
    holds = set.intersection(*(set(operations[choice].holds) for choice in closing))
    duration = min(span.min_duration for span in closing.values())
    width = 1 + duration // WORKSITES.first_ranges_per_duration
    windows = {span[:2] for span in closing.values()}
    if sum(latest - earliest for earliest, latest in windows) > WORKSITES.most_ranges * width:
        return None
    ranges = [
        _Range(0, 0, start, min(latest, start + width - 1))
        for earliest, latest in windows
        for start in range(earliest, latest + 1, width)
    ]
    heapify(ranges)
    idle = [
        operations[choice].cost - lower_bound(problem, index) for choice in spans if choice not in closing
    ]
    spanning = tuple(sorted(hold for hold in holds if (hold.start_anchor, hold.end_anchor) == (0, 1)))
    return _Site(spanning, duration, ranges, max(0, min(idle, default=FOREVER)))
