"""The Python side of the kernels: it feeds them, paces them, and offers what they find."""

import statistics
from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from cpsched.problem.model import FOREVER, Problem, Schedule
from cpsched.problem.waiting import waiting_in_order
from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import PACING
from cpsched.solvers.search import compiled
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.insertion import UNLIMITED
from cpsched.solvers.search.price_grid import new_price_grid
from cpsched.solvers.search.starts import flight_orders, with_works_of
from cpsched.solvers.search.state import HALF_UNIT, OUT, WORK, new_state
from cpsched.solvers.search.tabulation import PathTable, as_lists, build_tables

Redraft = Callable[[Schedule], Schedule | None]
"""Makes a draft from the timetable and placed possessions, with knowledge that a Problem does not hold."""


class SearchData:
    """A problem's tables, in both forms, for all the searches of one solve."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.arrays = tables = build_tables(problem)
        self.paths = PathTable(problem, tables)
        self.has_timetable = any(job.timetable for job in problem.jobs)
        jobs, ops = tables.jobs, tables.ops
        rates = np.maximum(jobs[:, t.SLOPE], np.maximum.reduceat(ops[:, t.RATE], jobs[:, t.OPS]))
        paying = sorted(rates[rates > 0].tolist()) or [1]
        self.minute_cost = paying[len(paying) // 2] * problem.minute / problem.grain
        """What a minute of a typical train's delay costs."""
        holding = np.where(ops[:, t.HOLDS_END] > ops[:, t.HOLDS], ops[:, t.EARLIEST], FOREVER)
        starts = np.minimum.reduceat(holding, jobs[:, t.OPS])
        is_works = (jobs[:, t.END_GOAL] == t.NONE) & (jobs[:, t.SLOPE] == 0) & (starts < FOREVER)
        self.order: list[int] = np.lexsort((starts, ~is_works)).tolist()
        """Possessions, then trains by their start, then bare choices."""

    @cached_property
    def lists(self) -> t.Tables:
        return as_lists(self.arrays)


def _view(value: Any) -> Any:
    from cpsched.solvers.search.views import View

    return View(np.array(value) if isinstance(value, list) else value)


class Annealer:
    """Builds a first plan and anneals it, in ever longer rounds that each begin at the best schedule."""

    def __init__(self, context: SolveContext, data: SearchData, seed: int, *, fast: bool) -> None:
        self.context, self.data = context, data
        self._is_fast = fast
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

    def begin(self, paths: Schedule, *, as_given: bool, tidying: int = 0, is_patient: bool = False) -> None:
        """Keep the paths that fit and route the other jobs. With `as_given`, no path means skipped.

        If there is a plan already, it soon gives up. If it `is_patient`, it has a share of the limits.
        """
        self._give(paths, as_given)
        self._build(self._order, 0, tidying, is_patient)
        if self.complete and (tidying or paths is not self.context.best):
            self.context.offer(self.schedule())

    def dispatch(self, draft: Schedule, orders: Iterable[list[int]]) -> None:
        """For each order, build a plan in which every job gives way to those before it. Offer the gains."""
        context = self.context
        self._give(draft, False)
        until = self.state.counters[WORK] + PACING.rebuild_seconds * self._rate
        for order in orders:
            if context.expired or self.state.counters[WORK] > until:
                return
            self._build(_view(order) if self._is_fast else order, 1, 0)
            if self.complete and (not context.score or sum(self.state.now.value) < context.score.cost):
                context.offer(self.schedule())

    def place_works(self, paths: Schedule) -> Schedule:
        """The timetable with possessions placed as if no train ran: on these paths, if they fit."""
        problem = self.data.problem
        works = [
            job for job in self.data.order if not (problem.jobs[job].timetable or problem.jobs[job].is_choice)
        ]
        self._give(paths, False)
        if works:
            self._build(_view(works) if self._is_fast else works, 0, 0)
        self.complete = False
        return with_works_of(problem, self.schedule())

    def schedule(self) -> Schedule:
        """The paths as they are now, which may not be complete."""
        return self.data.paths.read(self.state.now)

    def _give(self, paths: Schedule, as_given: bool) -> None:
        jobs = self.data.problem.jobs
        valid = tuple(
            path if path and job.allows(path) else None for job, path in zip(jobs, paths, strict=True)
        )
        self.data.paths.write(self.state.spare, valid)
        for job, path in enumerate(valid):
            is_free_choice = jobs[job].skip_cost == 0 and jobs[job].is_choice
            if path is None and not (paths[job] is None and (as_given or is_free_choice)):
                self.state.spare.status[job] = OUT

    def _build(self, order: Any, in_turn: int, tidying: int, is_patient: bool = False) -> None:
        """A kernel cannot be interrupted, so it is told how much work the limits leave it."""
        context, before = self.context, self.state.counters[WORK]
        seconds = context.time_left
        if is_patient:
            seconds = min(seconds, context.work_left) * PACING.start_share
        elif context.best:
            by_size = len(self.data.arrays.ops) * PACING.rebuild_seconds_per_operation * self._is_fast
            most = max(PACING.rebuild_seconds, by_size)
            seconds = PACING.rebuild_seconds if tidying else min(seconds, most)
        work = int(min(FOREVER, seconds * self._rate)) + PACING.work_per_hold * len(self.data.arrays.holds)
        missing = self.kernels.first_plan(
            self._tables, self._state, self._given, order, in_turn, tidying, work
        )
        self.complete = missing == 0
        self.context.spend((self.state.counters[WORK] - before) / self._rate)
        self._best = UNLIMITED

    def _begin_round(self) -> None:
        """Go back to the best schedule of any worker, and heat up in proportion to its jobs' excess costs."""
        context, data = self.context, self.data
        self.flush()
        first_round = len(data.arrays.ops) / PACING.round_operations_per_second
        self._round = 2 * self._round or max(PACING.first_round_seconds, first_round)
        self._spent, self._round_began, self._rounds = 0.0, context.progress_made, self._rounds + 1
        if context.best:
            self.begin(context.best, as_given=True)
        elif not self.state.counters[WORK]:
            self.begin(data.problem.timetable, as_given=False)
        excesses = self.state.now.value - data.arrays.jobs[:, t.LOWER_BOUND]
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
            context.offer(self.data.paths.read(self.state.best))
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
            context.offer(self.data.paths.read(self.grid.best))


def find_first_plan(
    context: SolveContext,
    data: SearchData,
    start: Schedule | None,
    *,
    insist: bool,
    redraft: Redraft | None = None,
) -> None:
    """Offer a plan built from `start`, or from the timetable. It never waits for compilation.

    Where rules couple jobs, routing one at a time may fail or go far astray, so trains first wait in order
    and turn at a blockade. On a large problem waiting is slow to work out, and is only a fallback. If there
    is still no plan, trains go in the order of their starts. Last, it tries briefly to fit in the jobs left
    over, or for longer with `insist`.
    """
    problem, given = data.problem, start or data.problem.timetable
    annealer = Annealer(context, data, context.options.seed, fast=_is_fast(context, data))
    draft = annealer.place_works(given) if data.has_timetable and problem.rules else None
    waits_later = draft is not None and not _is_waiting_quick(context, data)
    if draft and not context.best and not waits_later:
        context.offer(waiting_in_order(problem, draft) or draft)
    if draft and redraft and (turned := redraft(draft)) and not context.offer(turned):
        annealer.begin(turned, as_given=True)
    if not context.proven and not context.expired:
        is_patient = start is not None if context.best else waits_later
        annealer.begin(given, as_given=start is not None, is_patient=is_patient)
    if draft and not context.best and waits_later:
        context.offer(waiting_in_order(problem, draft) or draft)
    if draft and not context.best:
        annealer.dispatch(draft, [data.order])
    if not context.best and not context.expired:
        seconds = min(PACING.repair_seconds, len(data.arrays.ops) * PACING.repair_seconds_per_operation)
        annealer.step(seconds * (PACING.insistence if insist else 1))
        annealer.flush()


def try_flights(context: SolveContext, annealer: Annealer) -> None:
    """Offer the plans in which trains wait for the best schedule's works, or pass in turn or in flights."""
    data = annealer.data
    if context.best and data.has_timetable and data.arrays.chained:
        draft = with_works_of(data.problem, context.best)
        if _is_waiting_quick(context, data):
            context.offer(waiting_in_order(data.problem, draft) or draft)
        annealer.dispatch(draft, chain([data.order], flight_orders(data.problem, draft, data.order)))


def tidy(context: SolveContext, data: SearchData) -> None:
    """Undo the needless changes in the best schedule, which a search that was cut short leaves behind."""
    assert context.best is not None
    fast = _is_fast(context, data)
    tidying = 2 * len(context.best) if fast else PACING.most_tidied
    Annealer(context, data, 0, fast=fast).begin(context.best, as_given=True, tidying=tidying)


def _is_waiting_quick(context: SolveContext, data: SearchData) -> bool:
    """Judged by size, and not by the clock, so that a run repeats."""
    seconds = sum(len(job.stages) for job in data.problem.jobs) * PACING.waiting_seconds_per_stage
    return seconds <= max(PACING.rebuild_seconds, PACING.waiting_share * context.options.time_limit)


def _is_fast(context: SolveContext, data: SearchData) -> bool:
    """Whether to use the compiled kernels for one pass. It never means a wait, unless to be repeatable."""
    large = len(data.arrays.ops) > PACING.most_interpreted
    if context.options.work_limit is not None:
        return large and not compiled.is_disabled()
    return compiled.is_loaded() or (large and compiled.is_cached())
