"""The Python side of the kernels: it feeds them, paces them, and offers what they find."""

import math
import statistics
from typing import Any

import numpy as np

from cpsched.problem.model import FOREVER, Schedule
from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import PACING
from cpsched.solvers.search import compiled
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.data import SearchData
from cpsched.solvers.search.insertion import UNLIMITED
from cpsched.solvers.search.placing import with_works_of
from cpsched.solvers.search.price_grid import new_price_grid
from cpsched.solvers.search.rounds import Rounds
from cpsched.solvers.search.state import HALF_UNIT, WORK, new_state
from cpsched.solvers.search.views import View


class Annealer:
    """Builds a first plan and anneals it, in ever longer rounds that each begin at the best schedule."""

    def __init__(self, context: SolveContext, data: SearchData, seed: int, *, fast: bool) -> None:
        self.context, self.data = context, data
        self._is_fast = fast
        self.kernels = compiled.load() if fast else compiled.INTERPRETED
        tables = data.arrays if fast else data.lists
        self.state = new_state(tables, seed, fast)
        shared: list[Any] = [tables, self.state, self.state.spare, data.order]
        shared = list(map(View, shared)) if fast else shared
        self._tables, self._state, self._given, self._order = shared
        self._rate = PACING.work_per_second if fast else PACING.work_per_second / PACING.slowdown
        self._seed = seed
        self._rounds = Rounds(
            context, data.minute_cost, len(data.arrays.ops) / PACING.round_operations_per_second
        )
        self._unoffered, self._waited = False, 0.0
        self._best = UNLIMITED
        self.complete = False
        """Whether every job is placed."""

    def begin(self, paths: Schedule, *, as_given: bool, tidying: int = 0, is_patient: bool = False) -> None:
        """Keep the paths that fit and route the other jobs. With `as_given`, no path means skipped.

        If there is a plan already, it soon gives up. If it `is_patient`, it has a share of the limits.
        """
        self.data.give(self.state.spare, paths, as_given)
        self._build(
            self._order, 0, tidying, self.context.effort_left * PACING.start_share if is_patient else None
        )
        if self.complete and (tidying or paths is not self.context.best):
            self.context.offer(self.schedule())

    def take_turns(
        self, draft: Schedule, order: list[int], seconds: float | None = None
    ) -> tuple[float, float]:
        """Build a plan in which every job gives way to those before it in the order, and offer a gain.

        Returns its value, UNLIMITED if there is none, and the work that it took. It gives up after `seconds`
        of that or, if there is a plan already, soon in any case.
        """
        context = self.context
        self.data.give(self.state.spare, draft, False)
        spent = self._build(View(order) if self._is_fast else order, 1, 0, seconds)
        value = float(np.sum(self.state.now.value)) if self.complete else UNLIMITED
        if self.complete and (not context.score or value < context.score.cost):
            context.offer(self.schedule())
        return value, spent

    def place_works(self, paths: Schedule) -> Schedule:
        """The timetable with possessions placed as if no train ran: on these paths, if they fit."""
        problem = self.data.problem
        works = [
            job for job in self.data.order if not (problem.jobs[job].timetable or problem.jobs[job].is_choice)
        ]
        own = (None if job.timetable else path for job, path in zip(problem.jobs, paths, strict=True))
        self.data.give(self.state.spare, tuple(own), False)
        if works:
            self._build(View(works) if self._is_fast else works, 0, 0)
        self.complete = False
        return with_works_of(problem, self.schedule())

    def schedule(self) -> Schedule:
        """The paths as they are now, which may not be complete."""
        return self.data.paths.read(self.state.now)

    def _build(self, order: Any, in_turn: int, tidying: int, seconds: float | None = None) -> float:
        """A kernel cannot be interrupted, so it is told how much work it may do. Returns what it did."""
        context, before = self.context, self.state.counters[WORK]
        if seconds is None:
            seconds = PACING.rebuild_seconds if context.best else math.inf
        seconds = seconds if tidying else min(seconds, context.time_left)
        work = int(min(FOREVER, seconds * self._rate)) + PACING.work_per_hold * len(self.state.slots)
        missing = self.kernels.first_plan(
            self._tables, self._state, self._given, order, in_turn, tidying, work
        )
        self.complete = missing == 0
        spent, self._best = (self.state.counters[WORK] - before) / self._rate, UNLIMITED
        context.spend(spent)
        return spent

    def _begin_round(self) -> None:
        """Go back to the best schedule of any worker, and heat up in proportion to its jobs' excess costs."""
        context, data = self.context, self.data
        self.flush()
        if context.best:
            self.begin(context.best, as_given=True)
        elif not self.state.counters[WORK]:
            self.begin(data.problem.timetable, as_given=False)
        excesses = self.state.now.value - data.arrays.jobs[:, t.LOWER_BOUND]
        typical = statistics.median([float(excess) for excess in excesses if excess > HALF_UNIT] or [0.0])
        turn = (self._seed + self._rounds.count + 1) % len(PACING.temperatures)
        self._rounds.begin(typical * PACING.temperatures[turn])

    def step(self, seconds: float = PACING.slice_seconds) -> None:
        """Anneal for the work that takes about this long. Work, unlike time, repeats exactly."""
        context = self.context
        if self._rounds.is_over and (context.best or not self._rounds.count):
            self._begin_round()
        work = int(seconds * self._rate)
        best = self.kernels.anneal(self._tables, self._state, work, self._rounds.temperature, self._best)
        self._rounds.spend(seconds)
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
        self._views = (View(data.arrays), View(self.grid)) if self.grid else ()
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
