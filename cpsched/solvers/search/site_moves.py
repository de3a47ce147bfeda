"""Large moves at one worksite. Each is polished by dispatching, and kept only if it is then a gain.

Annealing seldom makes them itself, since a fresh plan cannot beat a polished one.
"""

from collections.abc import Sequence

import numpy as np

from cpsched.problem.columns import Ints, ints
from cpsched.problem.model import Path
from cpsched.problem.sites import Site, sites
from cpsched.solvers.params import SITE_MOVES
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.board import copy_paths
from cpsched.solvers.search.dispatcher import Dispatcher
from cpsched.solvers.search.dispatching.ledger import WINNERS
from cpsched.solvers.search.dispatching.moves import ADOPT, IMPROVE, RECOVER, RESTART
from cpsched.solvers.search.insertion import UNLIMITED
from cpsched.solvers.search.resequencer import Aim
from cpsched.solvers.search.state import HALF_UNIT


class SiteMove:
    """One move, from the board's schedule: call the dispatcher's `catch_up` first."""

    def __init__(self, dispatcher: Dispatcher, site: Site) -> None:
        self._dispatcher, self._site, self._data = dispatcher, site, dispatcher.data
        self._passing, self._seconds = ints(each.job for each in site.passages), 0.0

    def restart(self) -> float:
        """Move the possession though that costs more. Returns the gain in the end, or zero."""
        dispatcher, allowance = self._dispatcher, SITE_MOVES.restart_minutes * self._data.minute_cost
        if dispatcher.call(RESTART, allowance, listed=[self._site.job]):
            return 0.0
        self._polish(SITE_MOVES.restart_temperature, SITE_MOVES.restart_patience)
        return dispatcher.keep_if_cheaper(self._seconds)

    def lead(self, path: Path, aims: Sequence[Aim]) -> float:
        """Give the possession this path, and lead its trains to their aims. Returns the gain, or zero.

        They are polished with the aims, and then without.
        """
        dispatcher, trains = self._dispatcher, ints(aim.stretch.job for aim in aims)
        is_settled = self._take_aims(path, aims)
        if is_settled:
            self._polish(SITE_MOVES.aim_temperatures[0], SITE_MOVES.aim_patience)
        dispatcher.ledger.aims[trains] = 0
        if is_settled:
            copy_paths(dispatcher.state.now, dispatcher.state.spare)
            dispatcher.call(
                ADOPT, UNLIMITED / 2, listed=trains
            )  # That takes the aims' prices off their values.
            dispatcher.call(RECOVER, listed=self._concerned())
            self._polish(SITE_MOVES.aim_temperatures[1], SITE_MOVES.aim_patience)
        return dispatcher.keep_if_cheaper(self._seconds)

    def _take_aims(self, path: Path, aims: Sequence[Aim]) -> bool:
        """Route afresh the trains that are off their times, and say whether all conflicts were settled."""
        dispatcher, data, site = self._dispatcher, self._data, self._site
        state, ledger, minute = dispatcher.state, dispatcher.ledger, data.problem.minute
        rate = max(1, round(SITE_MOVES.aim_weight * data.minute_cost / minute))
        leeway, giving_way, staying = SITE_MOVES.leeway_minutes * minute, [], []
        for (job, first, last), entry, exit, ahead in aims:
            ledger.aims[job], times = (first, entry, last, exit, rate), data.paths.path(state.now, job).times
            if 0 <= times[first] - entry <= leeway and abs(times[last] - exit) <= leeway:
                staying.append(job)
            else:
                giving_way += [(job, winner) for winner in (site.job, *ahead)]
        copy_paths(state.now, state.spare)
        data.paths.put(state.spare, site.job, path)
        elsewhere = {
            each.job for other in sites(data.problem) if other is not site for each in other.passages
        }
        here = set(self._passing.tolist())
        for job in here.difference(staying):
            winners = ledger.winners[job, : ledger.jobs[job, WINNERS]].tolist()
            kept = [each for each in winners if each not in here]
            ledger.winners[job, : len(kept)], ledger.jobs[job, WINNERS] = kept, len(kept)
            is_late = state.now.value[job] > data.arrays.jobs[job, t.LOWER_BOUND] + HALF_UNIT
            if is_late and job not in elsewhere and (timetable := data.problem.jobs[job].timetable):
                data.paths.put(state.spare, job, timetable)
        dispatcher.prescribe(giving_way)
        return not dispatcher.call(
            ADOPT, UNLIMITED / 2, SITE_MOVES.settle_seconds, [site.job, *self._passing]
        )

    def _concerned(self) -> Ints:
        """The site's trains, and those that now cost more."""
        state = self._dispatcher.state
        changed = np.flatnonzero(state.now.value > state.best.value + HALF_UNIT)
        return np.union1d(changed[changed != self._site.job], self._passing)

    def _polish(self, minutes: float, patience: int) -> None:
        """Anneal at this temperature, until so many slices in a row give no hope of a gain."""
        dispatcher, minute_cost, idle = self._dispatcher, self._data.minute_cost, 0
        now, before = dispatcher.state.now, dispatcher.state.best
        while idle < patience and not dispatcher.context.expired:
            value = now.value.sum()
            dispatcher.call(IMPROVE, minutes * minute_cost, SITE_MOVES.slice_seconds, self._concerned())
            self._seconds, excess = (
                self._seconds + SITE_MOVES.slice_seconds,
                now.value.sum() - before.value.sum(),
            )
            is_gaining = value - now.value.sum() > max(minute_cost, excess * SITE_MOVES.hopeful_gain)
            idle = 0 if is_gaining else idle + 1
