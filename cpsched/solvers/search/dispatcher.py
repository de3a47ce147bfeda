"""The Python side of dispatching."""

from collections.abc import Sequence

import numpy as np

from cpsched.problem.columns import Ints, ints
from cpsched.problem.model import Schedule
from cpsched.problem.sites import sites
from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import PACING
from cpsched.solvers.search import compiled
from cpsched.solvers.search.board import Board, copy_paths
from cpsched.solvers.search.data import SearchData
from cpsched.solvers.search.dispatching.ledger import LISTED, PRESCRIBED, new_ledger
from cpsched.solvers.search.dispatching.moves import (
    ADOPT,
    IMPROVE,
    LAY_OUT,
    MOVE_WORKS,
    RECOVER,
    RESTART,
    SETTLE,
)
from cpsched.solvers.search.insertion import UNLIMITED
from cpsched.solvers.search.kernel import below
from cpsched.solvers.search.state import HALF_UNIT, OUT, WORK, new_state
from cpsched.solvers.search.views import View


def suits_dispatching(data: SearchData) -> bool:
    """Whether there is a timetable to start from, and queues or rules that pass delay on."""
    return data.has_timetable and bool(data.arrays.chained)


class Dispatcher:
    """Settles the conflicts in a draft, and then anneals its decisions for the rest of the solve."""

    def __init__(
        self, context: SolveContext, data: SearchData, seed: int, board: Board | None = None
    ) -> None:
        self.context, self.data, self.board = context, data, board or Board(data)
        self.state = new_state(data.arrays, seed, True)
        self._ledger = new_ledger(data.arrays, np.array(data.order))
        self._views = [View(each) for each in (data.arrays, self.state, self._ledger)]
        self._seen: int | None = None
        """The board's post that `state.best` is a copy of, and `state.now` descends from; None if none."""
        self._began = context.progress_made
        affordable = context.effort_left / (max(1, data.stages) * PACING.heat_seconds_per_stage)
        self._heat = min(1.0, max(PACING.least_heat, affordable))

    def settle(
        self, draft: Schedule, *, as_given: bool, seconds: float, giving_way: Sequence[tuple[int, int]] = ()
    ) -> Schedule | None:
        """Offer the draft with its conflicts settled, and return that. It may lack trains that found no path.

        It gives up after so much work, or once it is much dearer than the best schedule. In each pair of
        `giving_way`, the first train starts out routed round the second.
        """
        context, state = self.context, self.state
        self.data.give(state.spare, draft, as_given)
        self._seen, until = None, state.counters[WORK] + seconds * PACING.dispatch_work_per_second
        piece = min(PACING.slice_seconds, seconds)
        pending = self._lay_out(giving_way, piece)
        while pending:
            is_hopeless = (
                context.score and state.now.value.sum() > PACING.hopeless_factor * context.score.cost
            )
            if is_hopeless or context.expired or state.counters[WORK] > until:
                return None
            pending = self._call(SETTLE, seconds=piece)
        if (state.now.status == OUT).any():
            return self.data.paths.read(state.now)
        self._call(RECOVER)
        with self.board.lock:
            if state.now.value.sum() < self.board.least:
                self._post()
        return self.board.flush(context) or self.data.paths.read(state.now)

    def step(self) -> None:
        """Anneal for a slice, from the best schedule of any search."""
        if not self._is_on_board():
            return
        made = self.context.progress_made
        cooled = min(1.0, (made - self._began) / max(1e-9, PACING.cooled_by - self._began))
        is_early = cooled < PACING.works_first_share and not self.board.has_good_starts
        minutes = self._heat * PACING.dispatch_temperature / PACING.dispatch_cooling**cooled
        self._call(MOVE_WORKS if is_early else IMPROVE, minutes * self.data.minute_cost)
        self._share()
        self._offer_when_due(1)

    def restart(self) -> None:
        """Move one possession though that costs more, and polish the trains that change. Keep only a gain.

        Annealing seldom moves a possession later on, since a fresh plan cannot beat a polished one.
        """
        context, minute_cost, works = self.context, self.data.minute_cost, sites(self.context.problem)
        if not (self._is_on_board() and works):
            return
        self._share()
        site = works[below(self.state.counters, len(works))]
        if self._seen is None or self._call(RESTART, PACING.restart_minutes * minute_cost, listed=[site.job]):
            return
        now, before, slices, idle = self.state.now, self.state.best, 0, 0
        while idle < PACING.restart_patience and not context.expired:
            value, changed = now.value.sum(), np.flatnonzero(now.value != before.value)
            trains = np.union1d(changed[changed != site.job], ints(each.job for each in site.passages))
            self._call(
                IMPROVE, PACING.dispatch_temperature / PACING.dispatch_cooling * minute_cost, listed=trains
            )
            slices, excess = slices + 1, now.value.sum() - before.value.sum()
            is_gaining = value - now.value.sum() > max(minute_cost, excess * PACING.restart_gain)
            idle = 0 if is_gaining else idle + 1
        if now.value.sum() < before.value.sum():
            self._share()
        else:
            self._go_back()
        self._offer_when_due(slices)

    def _is_on_board(self) -> bool:
        """Take up the board's schedule, after putting there any better one that another search has found."""
        context, board = self.context, self.board
        with board.lock:
            assert context.best and context.score
            if context.score.cost < board.least - HALF_UNIT:
                board.least, board.is_offered = UNLIMITED, True
                self.settle(context.best, as_given=True, seconds=PACING.slice_seconds)
            return board.least < UNLIMITED and (self._seen is not None or self._join())

    def _offer_when_due(self, slices: int) -> None:
        board = self.board
        with board.lock:
            board.waited += slices * PACING.slice_seconds / self.context.options.workers
            if self._seen is None or board.waited < len(self.state.now.time) * PACING.offer_seconds_per_event:
                return
            board.waited = 0.0
        self._call(RECOVER)
        self._share()
        board.flush(self.context)

    def _lay_out(self, giving_way: Sequence[tuple[int, int]], seconds: float) -> int:
        prescribed = np.array(giving_way[: len(self._ledger.prescribed)]).reshape(-1, 2)
        self._ledger.prescribed[: len(prescribed)] = prescribed
        self._ledger.counters[PRESCRIBED] = len(prescribed)
        return self._call(LAY_OUT, seconds=seconds)

    def _join(self) -> bool:
        """Start afresh from the board."""
        copy_paths(self.board.now, self.state.spare)
        if self._lay_out((), PACING.slice_seconds) or (self.state.now.status == OUT).any():
            return False
        self.board.give_winners(self._ledger, slice(None))
        self._post()
        return True

    def _share(self) -> None:
        """Take over what others have posted, and post the result. If that loses, give up the own moves."""
        board, state = self.board, self.state
        with board.lock:
            if board.least == UNLIMITED:
                self._seen = None
                return
            if board.posts != self._seen:
                copy_paths(board.now, state.spare)
                own, theirs = state.now.value.sum(), board.now.value.sum()
                most = theirs + max(0.0, own - state.best.value.sum()) + HALF_UNIT
                if not self._adopt(board.changed_from(state.best), most - own):
                    self._go_back()
                    return
            self._post()

    def _go_back(self) -> None:
        """Give up the own moves, for the board's schedule."""
        board = self.board
        with board.lock:
            copy_paths(board.now, self.state.spare)
            board.give_winners(self._ledger, slice(None))
            is_back = self._adopt(board.changed_from(self.state.now), UNLIMITED / 2)
            copy_paths(board.now, self.state.best)
            self._seen = board.posts if is_back else None

    def _adopt(self, jobs: Ints, allowance: float) -> bool:
        self.board.give_winners(self._ledger, jobs)
        return not self._call(ADOPT, allowance, listed=jobs)

    def _post(self) -> None:
        self.board.post(self.state.now, self._ledger)
        copy_paths(self.state.now, self.state.best)
        self._seen = self.board.posts

    def _call(
        self,
        task: int,
        temperature: float = 0.0,
        seconds: float = PACING.slice_seconds,
        listed: Sequence[int] | Ints = (),
    ) -> int:
        self._ledger.listed[: len(listed)], self._ledger.counters[LISTED] = listed, len(listed)
        counters, rate = self.state.counters, PACING.dispatch_work_per_second
        before = counters[WORK]
        pending = compiled.load().dispatch(*self._views, task, int(seconds * rate) + 1, temperature)
        self.context.spend((counters[WORK] - before) / rate)
        return pending
