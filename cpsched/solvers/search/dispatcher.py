"""The Python side of dispatching."""

import numpy as np

from cpsched.problem.model import Schedule
from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import PACING
from cpsched.solvers.search import compiled
from cpsched.solvers.search.data import SearchData, view
from cpsched.solvers.search.dispatching.ledger import new_ledger
from cpsched.solvers.search.dispatching.moves import IMPROVE, LAY_OUT, MOVE_WORKS, RECOVER, SETTLE
from cpsched.solvers.search.insertion import UNLIMITED
from cpsched.solvers.search.state import HALF_UNIT, OUT, WORK, new_state


def suits_dispatching(data: SearchData) -> bool:
    """Whether there is a timetable to start from, and queues or rules that pass delay on."""
    return data.has_timetable and bool(data.arrays.chained)


class Dispatcher:
    """Settles the conflicts in a draft, and then anneals its decisions for the rest of the solve."""

    def __init__(self, context: SolveContext, data: SearchData, seed: int) -> None:
        self.context, self.data = context, data
        self.state = new_state(data.arrays, seed, True)
        self._views = [
            view(each) for each in (data.arrays, self.state, new_ledger(data.arrays, np.array(data.order)))
        ]
        self._best = UNLIMITED
        """The value of `state.best`, while `state.now` descends from it."""
        self._is_offered, self._waited, self._began = True, 0.0, context.progress_made

    def settle(self, draft: Schedule, *, as_given: bool, seconds: float) -> Schedule | None:
        """Offer the draft with its conflicts settled, and return that. It may lack trains that found no path.

        It gives up after so much work, or once it is much dearer than the best schedule.
        """
        context, state = self.context, self.state
        self.data.give(state.spare, draft, as_given)
        self._best, until = UNLIMITED, state.counters[WORK] + seconds * PACING.dispatch_work_per_second
        piece = min(PACING.slice_seconds, seconds)
        pending = self._call(LAY_OUT, seconds=piece)
        while pending:
            is_hopeless = (
                context.score and state.now.value.sum() > PACING.hopeless_factor * context.score.cost
            )
            if is_hopeless or context.expired or state.counters[WORK] > until:
                return None
            pending = self._call(SETTLE, seconds=piece)
        if not (state.now.status == OUT).any():
            self._call(RECOVER)
            self._note_gain()
            self.flush()
        return self.data.paths.read(state.now)

    def step(self) -> None:
        """Anneal for a slice, from the best schedule of any search."""
        context = self.context
        assert context.best and context.score
        if context.score.cost < self._best - HALF_UNIT:
            self.settle(context.best, as_given=True, seconds=PACING.slice_seconds)
            if self._best == UNLIMITED:
                return
        cooled = min(1.0, (context.progress_made - self._began) / max(1e-9, PACING.cooled_by - self._began))
        task = MOVE_WORKS if cooled < PACING.works_first_share else IMPROVE
        self._call(
            task, PACING.dispatch_temperature * self.data.minute_cost / PACING.dispatch_cooling**cooled
        )
        self._note_gain()
        self._waited += PACING.slice_seconds
        if self._waited >= len(self.state.now.time) * PACING.offer_seconds_per_event:
            self._waited = 0.0
            self._call(RECOVER)
            self._note_gain()
            self.flush()

    def flush(self) -> None:
        """Offer the best schedule, if it has not been."""
        score = self.context.score
        if not self._is_offered and (not score or self._best < score.cost or self.data.problem.has_peak):
            self.context.offer(self.data.paths.read(self.state.best))
        self._is_offered = True

    def _note_gain(self) -> None:
        if (value := self.state.now.value.sum()) < self._best:
            self._best, self._is_offered = value, False
            for best, now in zip(self.state.best, self.state.now, strict=True):
                best[:] = now

    def _call(self, task: int, temperature: float = 0.0, seconds: float = PACING.slice_seconds) -> int:
        counters, rate = self.state.counters, PACING.dispatch_work_per_second
        before = counters[WORK]
        pending = compiled.load().dispatch(*self._views, task, int(seconds * rate) + 1, temperature)
        self.context.spend((counters[WORK] - before) / rate)
        return pending
