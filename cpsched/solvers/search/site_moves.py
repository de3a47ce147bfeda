"""Large moves at one worksite. Each is polished by dispatching, and kept only if it is then a gain.

Annealing seldom makes them itself, since a fresh plan cannot beat a polished one.
"""

from collections.abc import Sequence

import numpy as np

from cpsched.problem.columns import Ints, ints
from cpsched.problem.model import Path
from cpsched.problem.sites import Site, sites
from cpsched.solvers.params import PACING, SITE_MOVES
from cpsched.solvers.search.board import copy_paths
from cpsched.solvers.search.dispatcher import ANY_COST, Dispatcher
from cpsched.solvers.search.dispatching.ledger import WINNERS
from cpsched.solvers.search.dispatching.moves import ADOPT, IMPROVE, RECOVER, RESTART
from cpsched.solvers.search.dispatching.survey import is_late
from cpsched.solvers.search.resequencer import Aim
from cpsched.solvers.search.state import HALF_UNIT


class SiteMove:
    """One move, from the board's schedule: call the dispatcher's `catch_up` first."""

    def __init__(self, dispatcher: Dispatcher, site: Site) -> None:
        self._dispatcher, self._site, self._data = dispatcher, site, dispatcher.data
        self._passing, self._seconds = ints(each.job for each in site.passages), 0.0

    def restart(self) -> None:
        """Move the possession though that costs more. It is polished as cold as dispatching ends."""
        dispatcher, allowance = self._dispatcher, SITE_MOVES.restart_minutes * self._data.minute_cost
        if dispatcher.call(RESTART, allowance, listed=[self._site.job]):
            return
        self._polish(PACING.dispatch_temperature / PACING.dispatch_cooling, SITE_MOVES.restart_patience)
        dispatcher.keep_if_cheaper(self._seconds)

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
            dispatcher.call(ADOPT, ANY_COST, listed=trains)  # That takes the aims' prices off their values.
            dispatcher.call(RECOVER, listed=self._concerned())
            self._polish(SITE_MOVES.aim_temperatures[1], SITE_MOVES.aim_patience)
        return dispatcher.keep_if_cheaper(self._seconds)

    def _take_aims(self, path: Path, aims: Sequence[Aim]) -> bool:
        """Route afresh the trains that are off their times, and say whether all conflicts were settled."""
        dispatcher, data, works = self._dispatcher, self._data, self._site.job
        state, minute = dispatcher.state, data.problem.minute
        rate = max(1, round(SITE_MOVES.aim_weight * data.minute_cost / minute))
        leeway, giving_way, staying = SITE_MOVES.leeway_minutes * minute, [], set()
        for (job, first, last), entry, exit, ahead in aims:
            dispatcher.ledger.aims[job] = first, entry, last, exit, rate
            times = data.paths.path(state.now, job).times
            if 0 <= times[first] - entry <= leeway and abs(times[last] - exit) <= leeway:
                staying.add(job)
            else:
                giving_way += [(job, winner) for winner in (works, *ahead)]
        copy_paths(state.now, state.spare)
        data.paths.put(state.spare, works, path)
        self._release_all_but(staying)
        dispatcher.prescribe(giving_way)
        return not dispatcher.call(ADOPT, ANY_COST, SITE_MOVES.settle_seconds, [works, *self._passing])

    def _release_all_but(self, staying: set[int]) -> None:
        """The site's other trains forget their order here. In `state.spare` the late ones are as timetabled,
        unless they have a place to lose at another site."""
        data, state, ledger = self._data, self._dispatcher.state, self._dispatcher.ledger
        others = (site for site in sites(data.problem) if site is not self._site)
        here, elsewhere = set(self._passing.tolist()), {each.job for site in others for each in site.passages}
        for job in here - staying:
            winners = ledger.winners[job, : ledger.jobs[job, WINNERS]].tolist()
            kept = [each for each in winners if each not in here]
            ledger.winners[job, : len(kept)], ledger.jobs[job, WINNERS] = kept, len(kept)
            train = data.problem.jobs[job]
            if job not in elsewhere and is_late(data.arrays, state, job) and train.allows(train.timetable):
                assert train.timetable is not None
                data.paths.put(state.spare, job, train.timetable)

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
            dispatcher.call(IMPROVE, minutes * minute_cost, listed=self._concerned())
            self._seconds += PACING.slice_seconds
            excess = now.value.sum() - before.value.sum()
            is_gaining = value - now.value.sum() > max(minute_cost, excess * SITE_MOVES.hopeful_gain)
            idle = 0 if is_gaining else idle + 1
