"""The Python side of the kernels: it feeds them, paces them, and offers what they find."""

import math
import statistics
from functools import cached_property
from typing import Any

from cpsched.problem.conflicts import is_valid_path
from cpsched.problem.model import Problem, Schedule
from cpsched.solvers.context import SolveContext
from cpsched.solvers.search import compiled
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.insertion import UNLIMITED
from cpsched.solvers.search.price_grid import new_market
from cpsched.solvers.search.state import OUT, WORK, new_state, read_paths, write_paths

_WORK_PER_SECOND = 50_000_000
"""Roughly what the compiled kernels do. Interpreted, they are `_SLOWDOWN` times slower."""
_SLOWDOWN = 50
_SLICE = 0.05
_OFFER_SECONDS_PER_EVENT = 4e-5

_LEAST_HEAT = 3.0
"""In minutes of one train's delay."""
_HEATS = (1.0, 0.3, 2.0)
"""Each round's first temperature in turn, as a multiple of the median extra cost among jobs with one."""
_COOLING = 20


class SearchData:
    """A problem's tables, in both forms, for all the searches of one solve."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.lists = t.build_tables(problem)
        rates = [max(job[t.SLOPE], *(op[t.RATE] for op in self._ops(job))) for job in self.lists.jobs]
        paying = sorted(rate for rate in rates if rate) or [1]
        self.minute_cost = paying[len(paying) // 2] * problem.minute / problem.grain
        """What a minute of a typical train's delay costs."""
        starts = [
            min((op[t.EARLIEST] for op in self._ops(job) if op[t.HOLDS_END] > op[t.HOLDS]), default=math.inf)
            for job in self.lists.jobs
        ]
        works = [
            job[t.END_GOAL] == t.NONE and not job[t.SLOPE] and start < math.inf
            for job, start in zip(self.lists.jobs, starts, strict=True)
        ]
        self.order = sorted(range(len(starts)), key=lambda job: (not works[job], starts[job]))
        """Possessions, then trains by their start, then bare choices."""

    def _ops(self, job: tuple[int, ...]) -> list[tuple[int, ...]]:
        return self.lists.ops[job[t.OPS] : job[t.OPS_END] + 1]

    @cached_property
    def arrays(self) -> t.Tables:
        return t.as_arrays(self.lists)


def _view(value: Any) -> Any:
    import numpy as np

    from cpsched.solvers.search.views import View

    return View(np.array(value) if isinstance(value, list) else value)


class Annealer:
    """Builds a first plan and anneals it, in ever longer rounds that each begin at the best schedule."""

    def __init__(self, context: SolveContext, bench: SearchData, seed: int, *, fast: bool) -> None:
        self.context, self.bench = context, bench
        self.kernels = compiled.load() if fast else compiled.INTERPRETED
        tables = bench.arrays if fast else bench.lists
        self.state = new_state(tables, seed, fast)
        parts: list[Any] = [tables, self.state, self.state.spare, bench.order]
        self._tables, self._state, self._given, self._order = [
            _view(part) if fast else part for part in parts
        ]
        self._rate = _WORK_PER_SECOND if fast else _WORK_PER_SECOND / _SLOWDOWN
        self._round = self._spent = 0.0
        self._round_began = self._heat = 0.0
        self._rounds = seed
        self._unoffered, self._waited = False, 0.0
        self._best = UNLIMITED
        self.complete = False
        """Whether every job is placed."""

    def begin(self, paths: Schedule, *, as_given: bool, tidying: int = 0) -> None:
        """Keep the paths that fit and route the other jobs. With `as_given`, no path means skipped."""
        jobs, before = self.bench.problem.jobs, self.state.counters[WORK]
        valid = tuple(
            path if path and is_valid_path(job, path) else None for job, path in zip(jobs, paths, strict=True)
        )
        write_paths(self.bench.lists, self.state.spare, valid)
        for job, path in enumerate(valid):
            is_free_choice = jobs[job].skip_cost == 0 and jobs[job].is_choice
            if path is None and not (paths[job] is None and (as_given or is_free_choice)):
                self.state.spare.status[job] = OUT
        self.complete = (
            self.kernels.first_plan(self._tables, self._state, self._given, self._order, tidying) == 0
        )
        self.context.spend((self.state.counters[WORK] - before) / self._rate)
        self._best = UNLIMITED
        if self.complete and (tidying or paths is not self.context.best):
            self.context.offer(read_paths(self.bench.lists, self.state.now))

    def _begin_round(self) -> None:
        context, bench = self.context, self.bench
        self.flush()
        self._round = 2 * self._round or max(0.1, len(bench.lists.ops) / 30_000)
        self._spent, self._round_began, self._rounds = 0.0, context.progress_made, self._rounds + 1
        if context.best:
            self.begin(context.best, as_given=True)
        elif not self.state.counters[WORK]:
            self.begin(bench.problem.timetable, as_given=False)
        excesses = (
            value - job[t.FLOOR] for value, job in zip(self.state.now.value, bench.lists.jobs, strict=True)
        )
        typical = statistics.median([float(excess) for excess in excesses if excess > 0.5] or [0.0])
        self._heat = max(_LEAST_HEAT * bench.minute_cost, typical * _HEATS[self._rounds % len(_HEATS)])

    def step(self, seconds: float = _SLICE) -> None:
        context = self.context
        if self._spent >= self._round and (context.best or not self._round):
            self._begin_round()
        # The last round cools in whatever time is left.
        hurried = (context.progress_made - self._round_began) / max(1e-9, 0.98 - self._round_began)
        cooled = min(1.0, max(self._spent / self._round, hurried))
        temperature = self._heat / _COOLING**cooled
        work = int(seconds * self._rate)
        best = self.kernels.anneal(self._tables, self._state, work, temperature, self._best)
        self._spent += seconds
        context.spend(seconds)
        self._unoffered = self._unoffered or best < self._best
        self._best, self.complete = best, best < UNLIMITED
        self._waited += seconds
        # Checking a large schedule takes longer than a slice, and holds up the other workers too.
        if context.best is None or self._waited >= len(self.state.now.time) * _OFFER_SECONDS_PER_EVENT:
            self.flush()

    def flush(self) -> None:
        """Offer the best schedule of this round, if it has not been."""
        context = self.context
        if self._unoffered and (
            not context.score or self._best < context.score.cost or context.problem.has_peak
        ):
            self._waited = 0.0
            context.offer(read_paths(self.bench.lists, self.state.best))
        self._unoffered = False


class Negotiator:
    def __init__(self, context: SolveContext, bench: SearchData, seed: int) -> None:
        self.context, self.bench = context, bench
        self.market = new_market(bench.problem, bench.arrays, seed)
        """None if the problem does not suit negotiation."""
        self._views = (_view(bench.arrays), _view(self.market)) if self.market else ()
        self._best = UNLIMITED

    def step(self) -> None:
        context, work = self.context, int(_SLICE * _WORK_PER_SECOND)
        assert self.market
        self._best = min(self._best, float(context.score.cost) if context.score else UNLIMITED)
        best = compiled.load().negotiate(*self._views, work, self._best, self.bench.minute_cost)
        context.spend(_SLICE)
        if best < self._best:
            self._best = best
            context.offer(read_paths(self.bench.lists, self.market.best))


_MOST_INTERPRETED = 25_000
"""In operations. Beyond this, loading the compiled kernels is quicker than doing without."""
_REPAIR_SECONDS = 0.03
_MOST_TIDIED = 60
"""How many jobs the interpreted kernels tidy."""


def find_first_plan(
    context: SolveContext, bench: SearchData, start: Schedule | None, *, insist: bool
) -> None:
    """Offer a plan built from `start`, or from the timetable. It never waits for compilation.

    If jobs are left over it tries briefly to fit them in, or ten times longer with `insist`.
    """
    annealer = Annealer(context, bench, context.options.seed, fast=_is_fast(context, bench))
    annealer.begin(start or bench.problem.timetable, as_given=start is not None)
    if not annealer.complete and not context.expired:
        annealer.step(min(_REPAIR_SECONDS, len(bench.lists.ops) * 1e-4) * (10 if insist else 1))
        annealer.flush()


def tidy(context: SolveContext, bench: SearchData) -> None:
    """Undo the needless changes in the best schedule, which a search that was cut short leaves behind."""
    assert context.best is not None
    fast = _is_fast(context, bench)
    tidying = 2 * len(context.best) if fast else _MOST_TIDIED
    Annealer(context, bench, 0, fast=fast).begin(context.best, as_given=True, tidying=tidying)


def _is_fast(context: SolveContext, bench: SearchData) -> bool:
    """Whether to use the compiled kernels for one pass. It never means a wait, unless to be repeatable."""
    large = len(bench.lists.ops) > _MOST_INTERPRETED
    if context.options.work_limit is not None:
        return large
    return compiled.is_loaded() or (large and compiled.is_cached())
