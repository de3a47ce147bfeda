"""Two bounds on what the trains at one worksite are charged, each the least over ranges of its start.

Whichever start in a range a possession takes, it holds its tracks from the range's end until its least
duration after the range's beginning. Holding them for just that time, or any part of it, is a relaxation.
The range with the lowest bound is worked on first. Once that is done, it is halved, or gets more effort.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from cpsched.problem.charges import PARTS, Charge
from cpsched.problem.clipping import clip
from cpsched.problem.conflicts import disjunctions
from cpsched.problem.domain import domains_within
from cpsched.problem.model import Job, Operation, Problem
from cpsched.problem.sites import Site
from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import SEQUENCING, WORKSITES
from cpsched.solvers.search.sequencer import Sequencer


class _Range(NamedTuple):
    """Some starts of a possession. Ranges sort by their bound."""

    bound: int
    level: int
    """How often its effort has been raised."""
    earliest: int
    latest: int


def _first_width(site: Site) -> int:
    return 1 + site.duration // WORKSITES.first_ranges_per_duration


def has_few_starts(site: Site) -> bool:
    return sum(
        latest - earliest for earliest, latest in site.windows
    ) <= WORKSITES.most_ranges * _first_width(site)


class SiteBound(ABC):
    """In `PARTS` of a unit of cost."""

    def __init__(self, site: Site) -> None:
        self.site, self.work, self.finished = site, 0.0, False
        width = _first_width(site)
        self._ranges = [
            _Range(0, 0, start, min(latest, start + width - 1))
            for earliest, latest in site.windows
            for start in range(earliest, latest + 1, width)
        ]
        heapify(self._ranges)

    @property
    def bound(self) -> int:
        return min(self.site.ceiling * PARTS, self._ranges[0].bound)

    def step(self) -> None:
        refined = self._refined(self._ranges[0])
        if refined:
            heappop(self._ranges)
        for each in refined:
            heappush(self._ranges, each)
        self.finished = not refined or self.bound == self.site.ceiling * PARTS

    @abstractmethod
    def _refined(self, starts: _Range) -> list[_Range]:
        """The range with a better bound or more effort, or its halves. Empty once nothing is left to try."""


def _halves(starts: _Range) -> list[_Range]:
    middle = (starts.earliest + starts.latest) // 2
    halves = starts._replace(latest=middle), starts._replace(earliest=middle + 1)
    return [each for each in halves if each.earliest <= each.latest]


class InOrder(SiteBound):
    """From the best order of all the trains through the single line. It leaves out the stations' tracks."""

    def __init__(self, context: SolveContext, site: Site, charges: Sequence[Charge]) -> None:
        super().__init__(site)
        self._sequencer = Sequencer(context, site, charges)
        self._shortfalls: dict[tuple[int, ...], float] = {}
        """For each range that is solved: by what share its bound lies below the cost of its best order."""

    def _refined(self, starts: _Range) -> list[_Range]:
        """It widens the beam or halves the range, whichever stands to gain more."""
        site, level, spread = self.site, starts.level, starts.latest - starts.earliest
        shortfall = self._shortfalls.pop(starts[1:], None)
        if shortfall is None:
            result = self._sequencer.solve(
                starts.latest, starts.earliest + site.duration, SEQUENCING.widths[level]
            )
            self.work += result.work
            self._shortfalls[starts[1:]] = 1 - (result.bound + 1) / (result.cost + 1)
            return [starts._replace(bound=max(starts.bound, result.bound))]
        can_halve = spread >= site.problem.minute
        if shortfall * site.duration > spread * can_halve and level + 1 < len(SEQUENCING.widths):
            return [starts._replace(level=level + 1)]
        return _halves(starts) if can_halve else []


class InGroups(SiteBound):
    """The trains are split into groups by time, and CP-SAT solves each as if the others did not run."""

    def __init__(
        self, context: SolveContext, site: Site, charges: Sequence[Charge], minute_cost: float
    ) -> None:
        super().__init__(site)
        self.context, self.minute_cost = context, minute_cost
        self._trains = [pair for pair in zip(site.passages, charges, strict=True) if pair[1].penalties]
        self._known: dict[tuple[int, int, int, int], int] = {}
        """The bound of a group, by its first and last train and the start and end of the closure."""

    def _refined(self, starts: _Range) -> list[_Range]:
        groups = list(self._groups(starts))
        unknown = [group for group in groups if group not in self._known]
        for group in unknown[:1]:
            self._known[group] = self._solve(*group)
        bound = sum(self._known.get(group, 0) for group in groups)
        if unknown or bound > starts.bound:
            return [starts._replace(bound=max(starts.bound, bound))]
        deeper = starts._replace(level=starts.level + 1)
        return _halves(deeper) if deeper.level < len(WORKSITES.group_sizes) else []

    def _groups(self, starts: _Range) -> Iterator[tuple[int, int, int, int]]:
        """Each is a range of trains, and the part of the closure that matters to them."""
        start, end = starts.latest, starts.earliest + self.site.duration
        size, wait = WORKSITES.group_sizes[starts.level], WORKSITES.wait_minutes * self.site.problem.minute
        for first in range(0, len(self._trains), size):
            last = min(len(self._trains), first + size)
            opens, closes = self._trains[first][0].due, self._trains[last - 1][0].due
            if start < min(end, closes) and opens < end:
                yield first, last, max(start, opens), min(end, closes + wait)

    def _solve(self, first: int, last: int, start: int, end: int) -> int:
        """CP-SAT takes half a second to import, so it is left until it is needed."""
        from cpsched.solvers.cpsat.model import LIGHT_PRESOLVE, Effort, Model

        whole, holds = self.site.problem, self.site.holds
        closure = Job("closure", ((Operation(end - start, end - start, start, start, holds),),))
        jobs = (*(clip(whole, passage, *charge[:2]) for passage, charge in self._trains[first:last]), closure)
        problem = Problem(jobs, whole.resources, whole.start, whole.end, minute=whole.minute)
        cutoff = int(WORKSITES.cutoff_minutes * self.minute_cost) * PARTS * (last - first)
        domains = domains_within(problem, cutoff)
        effort = Effort(
            WORKSITES.work * (last - first) ** 2, settings={**LIGHT_PRESOLVE, "linearization_level": 0}
        )
        self.work += effort.work
        if any(not (domain.stages or domain.may_skip) for domain in domains.values()):
            return cutoff + 1
        closed = {hold.resource for hold in holds}
        model = Model(problem, domains, among=disjunctions(problem, domains), intervals=closed)
        result = model.minimise_cost(self.context, effort, (None,) * len(jobs), at_most=cutoff)
        return cutoff + 1 if result.proven and result.schedule is None else result.bound
