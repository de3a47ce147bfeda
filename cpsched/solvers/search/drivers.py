"""The Python side of the kernels: it feeds them, paces them, and offers what they find."""

import math
import statistics
from functools import cached_property
from typing import Any

from cpsched.problem.conflicts import is_valid_path
from cpsched.problem.model import Problem, Schedule
from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import PACING
from cpsched.solvers.search import compiled
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.insertion import UNLIMITED, is_works
from cpsched.solvers.search.price_grid import new_price_grid
from cpsched.solvers.search.state import HALF_UNIT, OUT, WORK, new_state, read_paths, write_paths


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
        works = [is_works(self.lists, job) and start < math.inf for job, start in enumerate(starts)]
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

    def __init__(self, context: SolveContext, data: SearchData, seed: int, *, fast: bool) -> None:
        self.context, self.data = context, data
        self.kernels = compiled.load() if fast else compiled.INTERPRETED
        tables = data.arrays if fast else data.lists
        self.state = new_state(tables, seed, fast)
        shared: list[Any] = [tables, self.state, self.state.spare, data.order]
        self._tables, self._state, self._given, self._order = map(_view, shared) if fast else shared
        self._rate = PACING.work_per_second if fast else PACING.work_per_second / PACING.slowdown
        self._round = self._spent = 0.0
        self._round_began = self._first_temperature = 0.0
        self._rounds = seed
        self._unoffered, self._waited = False, 0.0
        self._best = UNLIMITED
        self.complete = False
        """Whether every job is placed."""

    def begin(self, paths: Schedule, *, as_given: bool, tidying: int = 0) -> None:
        """Keep the paths that fit and route the other jobs. With `as_given`, no path means skipped."""
        jobs, before = self.data.problem.jobs, self.state.counters[WORK]
        valid = tuple(
            path if path and is_valid_path(job, path) else None for job, path in zip(jobs, paths, strict=True)
        )
        write_paths(self.data.lists, self.state.spare, valid)
        for job, path in enumerate(valid):
            is_free_choice = jobs[job].skip_cost == 0 and jobs[job].is_choice
            if path is None and not (paths[job] is None and (as_given or is_free_choice)):
                self.state.spare.status[job] = OUT
        missing = self.kernels.first_plan(self._tables, self._state, self._given, self._order, tidying)
        self.complete = missing == 0
        self.context.spend((self.state.counters[WORK] - before) / self._rate)
        self._best = UNLIMITED
        if self.complete and (tidying or paths is not self.context.best):
            self.context.offer(read_paths(self.data.lists, self.state.now))

    def _begin_round(self) -> None:
        """Go back to the best schedule of any worker, and heat up in proportion to its jobs' excess costs."""
        context, data = self.context, self.data
        self.flush()
        first_round = len(data.lists.ops) / PACING.round_operations_per_second
        self._round = 2 * self._round or max(PACING.first_round_seconds, first_round)
        self._spent, self._round_began, self._rounds = 0.0, context.progress_made, self._rounds + 1
        if context.best:
            self.begin(context.best, as_given=True)
        elif not self.state.counters[WORK]:
            self.begin(data.problem.timetable, as_given=False)
        excesses = (
            value - job[t.LOWER_BOUND]
            for value, job in zip(self.state.now.value, data.lists.jobs, strict=True)
        )
        typical = statistics.median([float(excess) for excess in excesses if excess > HALF_UNIT] or [0.0])
        factor = PACING.temperatures[self._rounds % len(PACING.temperatures)]
        self._first_temperature = max(PACING.least_temperature * data.minute_cost, typical * factor)

    def step(self, seconds: float = PACING.slice_seconds) -> None:
        """Anneal for the work that takes about this long. Work, unlike time, repeats exactly."""
        context = self.context
        if self._spent >= self._round and (context.best or not self._round):
            self._begin_round()
        # The last round cools in whatever time is left.
        hurried = (context.progress_made - self._round_began) / max(
            1e-9, PACING.cooled_by - self._round_began
        )
        cooled = min(1.0, max(self._spent / self._round, hurried))
        temperature = self._first_temperature / PACING.cooling**cooled
        work = int(seconds * self._rate)
        best = self.kernels.anneal(self._tables, self._state, work, temperature, self._best)
        self._spent += seconds
        context.spend(seconds)
        self._unoffered = self._unoffered or best < self._best
        self._best, self.complete = best, best < UNLIMITED
        self._waited += seconds
        if context.best is None or self._waited >= len(self.state.now.time) * PACING.offer_seconds_per_event:
            self.flush()

    def flush(self) -> None:
        """Offer the best schedule of this round, if it has not been."""
        context = self.context
        if self._unoffered and (
            not context.score or self._best < context.score.cost or context.problem.has_peak
        ):
            self._waited = 0.0
            context.offer(read_paths(self.data.lists, self.state.best))
        self._unoffered = False


class Negotiator:
    """Runs negotiated congestion, whose prices carry over from step to step."""

    def __init__(self, context: SolveContext, data: SearchData, seed: int) -> None:
        self.context, self.data = context, data
        self.grid = new_price_grid(data.problem, data.arrays, seed)
        """None if the problem does not suit negotiation."""
        self._views = (_view(data.arrays), _view(self.grid)) if self.grid else ()
        self._best = UNLIMITED

    def step(self) -> None:
        context, work = self.context, int(PACING.slice_seconds * PACING.work_per_second)
        assert self.grid
        self._best = min(self._best, float(context.score.cost) if context.score else UNLIMITED)
        best = compiled.load().negotiate(*self._views, work, self._best, self.data.minute_cost)
        context.spend(PACING.slice_seconds)
        if best < self._best:
            self._best = best
            context.offer(read_paths(self.data.lists, self.grid.best))


def find_first_plan(context: SolveContext, data: SearchData, start: Schedule | None, *, insist: bool) -> None:
    """Offer a plan built from `start`, or from the timetable. It never waits for compilation.

    If jobs are left over it tries briefly to fit them in, or for longer with `insist`.
    """
    annealer = Annealer(context, data, context.options.seed, fast=_is_fast(context, data))
    annealer.begin(start or data.problem.timetable, as_given=start is not None)
    if not annealer.complete and not context.expired:
        seconds = min(PACING.repair_seconds, len(data.lists.ops) * PACING.repair_seconds_per_operation)
        annealer.step(seconds * (PACING.insistence if insist else 1))
        annealer.flush()


def tidy(context: SolveContext, data: SearchData) -> None:
    """Undo the needless changes in the best schedule, which a search that was cut short leaves behind."""
    assert context.best is not None
    fast = _is_fast(context, data)
    tidying = 2 * len(context.best) if fast else PACING.most_tidied
    Annealer(context, data, 0, fast=fast).begin(context.best, as_given=True, tidying=tidying)


def _is_fast(context: SolveContext, data: SearchData) -> bool:
    """Whether to use the compiled kernels for one pass. It never means a wait, unless to be repeatable."""
    large = len(data.lists.ops) > PACING.most_interpreted
    if context.options.work_limit is not None:
        return large
    return compiled.is_loaded() or (large and compiled.is_cached())
