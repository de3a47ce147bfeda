"""The Python side of dispatching."""

from collections.abc import Sequence

import numpy as np

from cpsched.problem.columns import Ints
from cpsched.problem.model import Schedule
from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import PACING
from cpsched.solvers.search import compiled
from cpsched.solvers.search.board import Board, copy_paths
from cpsched.solvers.search.data import SearchData, view
from cpsched.solvers.search.dispatching.ledger import ADOPTED, PRESCRIBED, new_ledger
from cpsched.solvers.search.dispatching.moves import ADOPT, IMPROVE, LAY_OUT, MOVE_WORKS, RECOVER, SETTLE
from cpsched.solvers.search.insertion import UNLIMITED
from cpsched.solvers.search.state import HALF_UNIT, OUT, WORK, new_state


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
        self._views = [view(each) for each in (data.arrays, self.state, self._ledger)]
        self._seen: int | None = None
        """The board's post that `state.best` is a copy of, and `state.now` descends from; None if none."""
        self._began = context.progress_made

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
        context, board = self.context, self.board
        with board.lock:
            assert context.best and context.score
            if context.score.cost < board.least - HALF_UNIT:
                board.least, board.is_offered = UNLIMITED, True
                self.settle(context.best, as_given=True, seconds=PACING.slice_seconds)
            if board.least == UNLIMITED or (self._seen is None and not self._join()):
                return
            board.waited += PACING.slice_seconds / context.options.workers
            if is_due := board.waited >= len(self.state.now.time) * PACING.offer_seconds_per_event:
                board.waited = 0.0
        cooled = min(1.0, (context.progress_made - self._began) / max(1e-9, PACING.cooled_by - self._began))
        task = MOVE_WORKS if cooled < PACING.works_first_share and not board.has_good_starts else IMPROVE
        self._call(
            task, PACING.dispatch_temperature * self.data.minute_cost / PACING.dispatch_cooling**cooled
        )
        self._share()
        if is_due:
            self._call(RECOVER)
            self._share()
            board.flush(context)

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
                    board.give_winners(self._ledger, slice(None))
                    if not self._adopt(board.changed_from(state.now), UNLIMITED / 2):
                        self._seen = None
                        return
            self._post()

    def _adopt(self, jobs: Ints, allowance: float) -> bool:
        self.board.give_winners(self._ledger, jobs)
        self._ledger.adopted[: len(jobs)], self._ledger.counters[ADOPTED] = jobs, len(jobs)
        return not self._call(ADOPT, allowance)

    def _post(self) -> None:
        self.board.post(self.state.now, self._ledger)
        copy_paths(self.state.now, self.state.best)
        self._seen = self.board.posts

    def _call(self, task: int, temperature: float = 0.0, seconds: float = PACING.slice_seconds) -> int:
        counters, rate = self.state.counters, PACING.dispatch_work_per_second
        before = counters[WORK]
        pending = compiled.load().dispatch(*self._views, task, int(seconds * rate) + 1, temperature)
        self.context.spend((counters[WORK] - before) / rate)
        return pending
