"""The Python side of dispatching."""

from collections.abc import Sequence

import numpy as np

from cpsched.problem.columns import Ints
from cpsched.problem.model import Schedule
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
    RECOMBINE,
    RECOVER,
    SETTLE,
)
from cpsched.solvers.search.insertion import UNLIMITED
from cpsched.solvers.search.state import HALF_UNIT, OUT, WORK, Paths, new_state
from cpsched.solvers.search.views import View

ANY_COST = UNLIMITED / 2
"""As an allowance. With UNLIMITED itself, a train that finds no path would be left out."""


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
        self.ledger = new_ledger(data.arrays, np.array(data.order))
        self._views = [View(each) for each in (data.arrays, self.state, self.ledger)]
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
            pending = self.call(SETTLE, seconds=piece)
        if (state.now.status == OUT).any():
            return self.data.paths.read(state.now)
        self.call(RECOVER)
        with self.board.lock:
            if state.now.value.sum() < self.board.least:
                self._post()
        return self.board.flush(context) or self.data.paths.read(state.now)

    def recovered(self, schedule: Schedule) -> Schedule:
        """A feasible schedule in which each late train has taken any better free path. It is not offered."""
        self.data.give(self.state.spare, schedule, True)
        self._seen = None
        if self._lay_out((), PACING.slice_seconds):
            return schedule
        self.call(RECOVER)
        return self.data.paths.read(self.state.now)

    def step(self) -> None:
        """Anneal for a slice, from the best schedule of any search."""
        if not self._is_on_board():
            return
        made = self.context.progress_made
        cooled = min(1.0, (made - self._began) / max(1e-9, PACING.cooled_by - self._began))
        is_early = cooled < PACING.works_first_share and not self.board.has_good_starts
        minutes = self._heat * PACING.dispatch_temperature / PACING.dispatch_cooling**cooled
        task = MOVE_WORKS if is_early else IMPROVE
        self.call(task, minutes * self.data.minute_cost, listed=self.board.unreserved())
        self._share()
        self._offer_when_due(PACING.slice_seconds)

    def keep_if_cheaper(self, seconds: float) -> float:
        """Post the own moves, which took so much work, without the pieces that lose. Returns the gain."""
        with self.board.lock:
            self._recombine(self.state.best, self.board.changed(self.state.best, self.state.now))
        gain = float(self.state.best.value.sum() - self.state.now.value.sum())
        if gain <= 0:
            self._go_back()
        is_kept = gain > 0 and self._share()
        self._offer_when_due(seconds)
        return gain * is_kept

    def catch_up(self) -> bool:
        """Take over what others have posted, and say whether `state.now` is then the board's schedule."""
        if not self._is_on_board():
            return False
        self._share()
        return self._seen is not None

    def _is_on_board(self) -> bool:
        """Take up the board's schedule, after putting there any better one that another search has found."""
        context, board = self.context, self.board
        with board.lock:
            assert context.best and context.score
            if context.score.cost < board.least - HALF_UNIT:
                board.least, board.is_offered = UNLIMITED, True
                self.settle(context.best, as_given=True, seconds=PACING.slice_seconds)
            return board.least < UNLIMITED and (self._seen is not None or self._join())

    def _offer_when_due(self, seconds: float) -> None:
        board = self.board
        with board.lock:
            board.waited += seconds / self.context.options.workers
            if self._seen is None or board.waited < len(self.state.now.time) * PACING.offer_seconds_per_event:
                return
            board.waited = 0.0
        self.call(RECOVER)
        self._share()
        board.flush(self.context)

    def prescribe(self, giving_way: Sequence[tuple[int, int]]) -> None:
        """For the next LAY_OUT or ADOPT: in each pair, the first train is routed round the second."""
        prescribed = np.array(giving_way[: len(self.ledger.prescribed)]).reshape(-1, 2)
        self.ledger.prescribed[: len(prescribed)] = prescribed
        self.ledger.counters[PRESCRIBED] = len(prescribed)

    def _lay_out(self, giving_way: Sequence[tuple[int, int]], seconds: float) -> int:
        self.prescribe(giving_way)
        return self.call(LAY_OUT, seconds=seconds)

    def _join(self) -> bool:
        """Start afresh from the board."""
        copy_paths(self.board.now, self.state.spare)
        if self._lay_out((), PACING.slice_seconds) or (self.state.now.status == OUT).any():
            return False
        self.board.give_winners(self.ledger, slice(None))
        self._post()
        return True

    def _share(self) -> bool:
        """Take over what others have posted, and post the result. Says whether the own moves are in it.

        If the two do not fit together, it takes the pieces that do, or else goes back to the cheaper.
        """
        board, state = self.board, self.state
        with board.lock:
            if board.least == UNLIMITED:
                self._seen = None
                return False
            if board.posts != self._seen:
                copy_paths(board.now, state.spare)
                own, theirs = state.now.value - state.best.value, board.now.value - state.best.value
                # A job that both have changed follows the one to whose cost it matters more.
                offered = board.changed(board.now, state.best)
                taken = offered[abs(own[offered]) <= abs(theirs[offered])]
                mine, others = own.sum(), theirs.sum()
                most = min(mine + max(0.0, others), others + max(0.0, mine)) + HALF_UNIT
                if not self._adopt(taken, most - mine):
                    self._recombine(board.now, offered)
                    if state.now.value.sum() >= board.now.value.sum():
                        self._go_back()
                        return False
            self._post()
            return True

    def _go_back(self) -> None:
        """Give up the own moves, for the board's schedule."""
        board = self.board
        with board.lock:
            copy_paths(board.now, self.state.spare)
            board.give_winners(self.ledger, slice(None))
            is_back = self._adopt(board.changed(board.now, self.state.now), ANY_COST)
            copy_paths(board.now, self.state.best)
            self._seen = board.posts if is_back else None

    def _adopt(self, jobs: Ints, allowance: float) -> bool:
        self.board.give_winners(self.ledger, jobs)
        return not self.call(ADOPT, allowance, 0.0, jobs)

    def _recombine(self, paths: Paths, jobs: Ints) -> None:
        """Take over those pieces of these jobs' paths that gain, with their winners on the board."""
        state, board = self.state, self.board
        copy_paths(paths, state.spare)
        self.call(RECOMBINE, listed=jobs[np.argsort((paths.value - state.now.value)[jobs], kind="stable")])
        board.give_winners(self.ledger, np.setdiff1d(jobs, board.changed(paths, state.now)))

    def _post(self) -> None:
        self.board.post(self.state.now, self.ledger)
        copy_paths(self.state.now, self.state.best)
        self._seen = self.board.posts

    def call(
        self,
        task: int,
        temperature: float = 0.0,
        seconds: float = PACING.slice_seconds,
        listed: Sequence[int] | Ints = (),
    ) -> int:
        """One task of the kernel `dispatch`, with its result."""
        self.ledger.listed[: len(listed)], self.ledger.counters[LISTED] = listed, len(listed)
        counters, rate = self.state.counters, PACING.dispatch_work_per_second
        before = counters[WORK]
        pending = compiled.load().dispatch(*self._views, task, int(seconds * rate) + 1, temperature)
        self.context.spend((counters[WORK] - before) / rate)
        return pending
