"""The Python side of resequencing: all sites' trains as the kernel's tables, and new orders from a plan."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from cpsched.problem.clipping import clipper
from cpsched.problem.columns import Ints, ints, starts_of, table
from cpsched.problem.cost import job_cost
from cpsched.problem.links import Stretch, links, terminus
from cpsched.problem.model import Path, Problem
from cpsched.problem.sites import Site
from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import SEQUENCING
from cpsched.solvers.search import compiled
from cpsched.solvers.search import resequencing as r
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.data import SearchData
from cpsched.solvers.search.placing import moved_by
from cpsched.solvers.search.sequencer import Sequencer
from cpsched.solvers.search.sequencing import CLEAR, ENTRY, EXIT, MOST_COST, RESUMING
from cpsched.solvers.search.state import PLACED, Paths, first_random, zeros
from cpsched.solvers.search.views import View


class Aim(NamedTuple):
    """When a train is to enter a single line and to leave it, and to whom it gives way there."""

    stretch: Stretch
    entry: int
    exit: int
    ahead: Sequence[int]


class Resequenced(NamedTuple):
    gain: int
    """Over the plan's own orders and starts, as far as the single lines show."""
    works: dict[Site, Path]
    """The possession's path at each site that has changed."""
    aims: list[Aim]
    """For the trains that those works concern, in order of entry."""


def _stretches(site: Site) -> list[Stretch]:
    ends = (site.line.ends.get(at, (0, each.last - each.first)) for at, each in enumerate(site.passages))
    return [
        Stretch(each.job, each.first + a, each.first + b)
        for each, (a, b) in zip(site.passages, ends, strict=True)
    ]


def _lines(problem: Problem, sequencers: Mapping[Site, Sequencer], stretches: Sequence[Stretch]) -> r.Lines:
    count, (found, penalties) = len(stretches), links(problem, stretches)
    rows, sites = zeros(True, count, r.BEYOND_END + 1), zeros(True, len(sequencers), r.CLOSES + 1)
    firsts = starts_of(ints(len(site.passages) for site in sequencers))
    lags = [site.line.lags.reshape(-1, 4) for site in sequencers]
    sites[:, r.FIRST], sites[:, r.LAST] = firsts[:-1], firsts[1:]
    for index, (sequencer, base) in enumerate(
        zip(sequencers.values(), accumulate(map(len, lags), initial=0), strict=False)
    ):
        own = rows[firsts[index] : firsts[index + 1]]
        own[:, : RESUMING + 1], own[:, r.SITE] = sequencer.line.trains[:, : RESUMING + 1], index
        own[:, r.MEMBER] = np.arange(len(own))
        own[:, r.LAGS] = base + own[:, r.MEMBER] * len(own)
        sites[index, r.ROOM], own[:, r.UNITS] = terminus(
            problem, stretches, found, range(*firsts[index:][:2])
        )
    for row, (job, entry, exit) in zip(rows, stretches, strict=True):
        booked = problem.jobs[job].timetable
        assert booked is not None
        row[r.FREE_EXIT], row[r.FREE_SPAN] = (
            min(row[EXIT], booked.times[exit]),
            clipper(problem).least(job, entry, exit),
        )
    linked = table(found, 3)
    sizes = ints(map(len, penalties)), *(np.bincount(linked[:, end], minlength=count) for end in (1, 0))
    for column, starts in zip((r.PENALTIES, r.BEFORE, r.BEYOND), map(starts_of, sizes), strict=True):
        rows[:, column], rows[:, column + 1] = starts[:-1], starts[1:]
    return r.Lines(
        rows,
        table([(each.target, min(MOST_COST, each.late)) for each in chain.from_iterable(penalties)], 2),
        before=table([(each.first, each.ticks) for each in sorted(found, key=lambda each: each.second)], 2),
        beyond=ints(each.second for each in found),
        lags=np.concatenate(lags),
        sites=sites,
        order=zeros(True, count),
        best_order=zeros(True, count),
        now=zeros(True, count, r.STANDING + 1),
        saved=zeros(True, count, r.STANDING + 1),
        marks=zeros(True, count, r.IS_SAVED + 1),
        queue=zeros(True, count),
        touched=zeros(True, count),
        counters=zeros(True, r.TOUCHED + 1),
        minute=problem.minute,
    )


class Resequencer:
    """For sites that trains pass. It needs the compiled kernels. Use it from one thread."""

    def __init__(self, context: SolveContext, data: SearchData, sequencers: Mapping[Site, Sequencer]) -> None:
        self.context, self._sequencers, self._minute_cost = context, sequencers, data.minute_cost
        self._index = {site: index for index, site in enumerate(sequencers)}
        self._stretches = list(chain.from_iterable(map(_stretches, sequencers)))
        self._lines = _lines(data.problem, sequencers, self._stretches)
        self._lines.counters[r.SEED] = first_random(context.options.seed)
        self._view, events = View(self._lines), data.arrays.jobs[:, t.EVENTS]
        self._jobs = ints(each.job for each in self._stretches)
        self._entries = events[self._jobs] + ints(each.entry for each in self._stretches)
        self._starts, self._paths = events[[site.job for site in sequencers]], data.paths
        self._orders: dict[tuple[Site, int, int], list[int]] = {}
        self._works: dict[Site, Path] = {}
        self._changed: set[Site] = set()
        self._cost = self._gain = 0

    def take(self, paths: Paths) -> dict[Site, int]:
        """Set out from the orders and starts of these paths. Returns what each site's trains then pay."""
        lines = self._lines
        lines.passages[:, r.IS_CANCELLED] = paths.status[self._jobs] != PLACED
        lines.sites[:, r.START] = paths.time[self._starts]
        lines.sites[:, r.DURATION] = paths.time[self._starts + 1] - paths.time[self._starts]
        lines.order[:] = np.lexsort((paths.time[self._entries], lines.passages[:, r.SITE]))
        self._works = {site: self._paths.path(paths, site.job) for site in self._index}
        self._changed, self._gain = set(), 0
        self._cost = self._call(0, 0)
        paid = np.add.reduceat(lines.now[:, r.COST], lines.sites[:, r.FIRST])
        return dict(zip(self._index, paid.tolist(), strict=True))

    def try_order(
        self, site: Site, start: int | None, partners: Sequence[Site] = (), allowance: float = 0.0
    ) -> bool:
        """Anneal the site's order: the present one or, given a start, its own best for that.

        Then anneal each partner whose trains come at other times. Keep all that if it adds less than
        `allowance`, and say so.
        """
        lines, exits = self._lines, self._lines.now[:, EXIT].copy()
        order, rows, annealed = lines.order.copy(), lines.sites.copy(), [site]
        if start is not None:
            row = lines.sites[self._index[site]]
            row[r.START] = start
            lines.order[self._places(site)] = row[r.FIRST] + self._own_order(site, start, row[r.DURATION])
        cost = self._anneal(site)
        for partner in partners:
            if (lines.now[:, EXIT] != exits)[self._places(partner)].any():
                own = lines.order.copy(), lines.sites.copy()
                if (after := self._anneal(partner)) < cost:
                    cost, annealed = after, [*annealed, partner]
                else:
                    self._restore(*own)
        works = {each: path for each in annealed if (path := self._moved(each))}
        added = cost - self._cost + self._works_cost(self._works | works) - self._works_cost(self._works)
        if len(works) < len(annealed) or added >= allowance:
            self._restore(order, rows)
            return False
        self._works |= works
        self._changed |= {*works}
        self._cost, self._gain = cost, self._gain - added
        return True

    def result(self) -> Resequenced:
        """Of the orders that have been kept since `take`."""
        self._call(0, 0)
        works = {site: path for site, path in self._works.items() if site in self._changed}
        aims = sorted(chain.from_iterable(map(self._aims, works)), key=lambda aim: aim.entry)
        return Resequenced(self._gain, works, aims)

    def _restore(self, order: Ints, sites: Ints) -> None:
        self._lines.order[:], self._lines.sites[:] = order, sites
        self._call(0, 0)

    def _places(self, site: Site) -> slice:
        return slice(*self._lines.sites[self._index[site], [r.FIRST, r.LAST]])

    def _anneal(self, site: Site) -> int:
        row = self._lines.sites[self._index[site]]
        windows = (each for each in site.windows if each[0] <= row[r.START] <= each[1])
        row[r.OPENS :] = next(windows, (row[r.START],) * 2)
        moves = max(SEQUENCING.least_moves, SEQUENCING.moves_per_passage * len(site.passages))
        return self._call(self._index[site], moves)

    def _moved(self, site: Site) -> Path | None:
        """The possession at the start that the site now has, if its own limits allow that."""
        path, start = self._works[site], int(self._lines.sites[self._index[site], r.START])
        return moved_by(site.problem.jobs[site.job], path, start - path.times[0])

    def _works_cost(self, works: Mapping[Site, Path]) -> int:
        problem = self.context.problem
        return sum(job_cost(problem.jobs[site.job], path, problem.grain)[0] for site, path in works.items())

    def _aims(self, site: Site) -> Iterator[Aim]:
        """A train gives way to the works and, on the single line, to the last one that took that."""
        last: tuple[int, ...] = ()
        for passage in self._lines.order[self._places(site)].tolist():
            now, stretch = self._lines.now[passage].tolist(), self._stretches[passage]
            if now[r.WAY] == r.UNHARMED:
                continue
            is_on_line = now[r.AHEAD] == passage
            yield Aim(stretch, now[ENTRY], now[EXIT], (site.job, *last) if is_on_line else (site.job,))
            if is_on_line:
                last = (stretch.job,)

    def _own_order(self, site: Site, start: int, duration: int) -> Ints:
        """Of all its passages, by position: those before the works, those round them, and the rest."""
        sequencer = self._sequencers[site]
        if (site, start, duration) not in self._orders:
            self._orders[site, start, duration] = sequencer.solve(
                start, start + duration, SEQUENCING.plan_width
            ).order
        places = {job: place for place, job in enumerate(self._orders[site, start, duration])}
        unordered = np.where(sequencer.line.trains[:, CLEAR] <= start, -1, len(places)).tolist()
        keys = [places.get(each.job, key) for each, key in zip(site.passages, unordered, strict=True)]
        return np.argsort(keys, kind="stable")

    def _call(self, index: int, moves: int) -> int:
        counters = self._lines.counters
        before, heat = counters[r.WORK], float(SEQUENCING.heat_minutes * self._minute_cost)
        cost = compiled.load().resequence(self._view, index, moves, heat)
        self.context.spend(
            float(counters[r.WORK] - before) / SEQUENCING.steps_per_second + SEQUENCING.call_work
        )
        return cost
