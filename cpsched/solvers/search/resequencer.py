"""The Python side of resequencing: all sites' trains as the kernel's tables, and new orders from a plan."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from cpsched.problem.clipping import clipper
from cpsched.problem.columns import Ints, ints, starts_of, table
from cpsched.problem.links import Stretch, links, terminus
from cpsched.problem.model import Problem
from cpsched.problem.sites import Site
from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import SEQUENCING
from cpsched.solvers.search import compiled
from cpsched.solvers.search import resequencing as r
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.data import SearchData
from cpsched.solvers.search.sequencer import Sequencer
from cpsched.solvers.search.sequencing import CLEAR, ENTRY, EXIT, MOST_COST, RESUMING
from cpsched.solvers.search.state import PLACED, Paths, first_random, zeros
from cpsched.solvers.search.views import View


class Aim(NamedTuple):
    """When a train is to enter a single line and to leave it, and the trains that go shortly before it."""

    stretch: Stretch
    entry: int
    exit: int
    ahead: Sequence[int]


class Resequenced(NamedTuple):
    gain: int
    """Over the plan's own order and start, as far as the single lines show."""
    start: int
    aims: list[Aim]
    """For the trains that the works concern, in order of entry."""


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
        sites[index, r.ROOM], own[:, r.UNITS] = terminus(problem, stretches, found, range(*firsts[index:][:2]))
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
        self._starts = events[[site.job for site in sequencers]]

    def costs(self, paths: Paths) -> dict[Site, int]:
        """What the trains that each site holds up pay, with the orders and starts of these paths."""
        self._take(paths)
        lines = self._lines
        paid = np.add.reduceat(lines.now[:, r.COST], lines.sites[:, r.FIRST])
        return dict(zip(self._sequencers, paid.tolist(), strict=True))

    def resequenced(self, paths: Paths, site: Site, start: int | None) -> Resequenced:
        """It sets out from the order in the paths or, given a start, from the site's own best for that."""
        before, lines, index = self._take(paths), self._lines, self._index[site]
        row = lines.sites[index]
        places = slice(row[r.FIRST], row[r.LAST])
        if start is not None:
            row[r.START] = start
            lines.order[places] = row[r.FIRST] + self._own_order(site, start, start + row[r.DURATION])
        windows = (each for each in site.windows if each[0] <= row[r.START] <= each[1])
        row[r.OPENS :] = next(windows, (row[r.START],) * 2)
        after = self._call(
            index, max(SEQUENCING.least_moves, SEQUENCING.moves_per_passage * len(site.passages))
        )
        aims, gone = [], list[int]()
        for passage in lines.order[places].tolist():
            now, stretch = lines.now[passage].tolist(), self._stretches[passage]
            if now[r.WAY] != r.UNHARMED:
                is_on_line = now[r.AHEAD] == passage
                aims.append(
                    Aim(stretch, now[ENTRY], now[EXIT], gone[-SEQUENCING.trains_ahead :] * is_on_line)
                )
                gone += [stretch.job] * is_on_line
        return Resequenced(before - after, int(row[r.START]), sorted(aims, key=lambda aim: aim.entry))

    def _take(self, paths: Paths) -> int:
        lines = self._lines
        lines.passages[:, r.IS_CANCELLED] = paths.status[self._jobs] != PLACED
        lines.sites[:, r.START] = paths.time[self._starts]
        lines.sites[:, r.DURATION] = paths.time[self._starts + 1] - paths.time[self._starts]
        lines.order[:] = np.lexsort((paths.time[self._entries], lines.passages[:, r.SITE]))
        return self._call(0, 0)

    def _own_order(self, site: Site, start: int, end: int) -> Ints:
        """Of all its passages, by position: those before the works, those round them, and the rest."""
        sequencer = self._sequencers[site]
        places = {
            job: place for place, job in enumerate(sequencer.solve(start, end, SEQUENCING.plan_width).order)
        }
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
