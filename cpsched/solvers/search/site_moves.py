"""Large moves at worksites. Each is polished by dispatching, and kept only if it is then a gain.

Annealing seldom makes them itself, since a fresh plan cannot beat a polished one.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from cpsched.problem.clipping import clipper
from cpsched.problem.columns import Ints, ints
from cpsched.problem.model import Path
from cpsched.problem.sites import Site, sites
from cpsched.solvers.params import PACING, SITE_MOVES
from cpsched.solvers.search.board import copy_paths
from cpsched.solvers.search.dispatcher import ANY_COST, Dispatcher
from cpsched.solvers.search.dispatching.ledger import WINNERS
from cpsched.solvers.search.dispatching.moves import ADOPT, IMPROVE, RECOVER, RESTART
from cpsched.solvers.search.dispatching.params import DISPATCH
from cpsched.solvers.search.dispatching.survey import is_late
from cpsched.solvers.search.resequencer import Aim
from cpsched.solvers.search.state import HALF_UNIT
from cpsched.solvers.search.tables import LOWER_BOUND


class SiteMove:
    """One move, from the board's schedule: call the dispatcher's `catch_up` first."""

    def __init__(self, dispatcher: Dispatcher, moved: Collection[Site]) -> None:
        self._dispatcher, self._sites, self._data = dispatcher, moved, dispatcher.data
        self._works, self._seconds = [site.job for site in moved], 0.0
        self._trains = np.unique(ints(each.job for site in moved for each in site.passages))
        """Those that pass the sites, and then those that they hold up as well."""

    def restart(self) -> None:
        """Move one possession though that costs more. It is polished as cold as dispatching ends."""
        dispatcher, allowance = self._dispatcher, SITE_MOVES.restart_minutes * self._data.minute_cost
        if dispatcher.call(RESTART, allowance, listed=self._works):
            return
        self._polish(PACING.dispatch_temperature / PACING.dispatch_cooling, SITE_MOVES.restart_patience)
        dispatcher.keep_if_cheaper(self._seconds)

    def lead(self, works: Mapping[Site, Path], aims: Sequence[Aim]) -> float:
        """Give the possessions these paths, and lead their trains to their aims. Returns the gain, or zero.

        They are polished with the aims, and then without.
        """
        dispatcher, trains = self._dispatcher, np.unique(ints(aim.stretch.job for aim in aims))
        is_settled = self._take_aims(works, aims)
        if is_settled:
            self._polish(SITE_MOVES.aim_temperatures[0], SITE_MOVES.aim_patience)
        dispatcher.ledger.aims[:] = 0
        if is_settled:
            copy_paths(dispatcher.state.now, dispatcher.state.spare)
            dispatcher.call(ADOPT, ANY_COST, listed=trains)  # That takes the aims' prices off their values.
            dispatcher.call(RECOVER, listed=self._concerned())
            self._polish(SITE_MOVES.aim_temperatures[1], SITE_MOVES.aim_patience)
        return dispatcher.keep_if_cheaper(self._seconds)

    def _take_aims(self, works: Mapping[Site, Path], aims: Sequence[Aim]) -> bool:
        """Route afresh the trains that are off their times, and say whether all conflicts were settled."""
        dispatcher, data = self._dispatcher, self._data
        state, minute = dispatcher.state, data.problem.minute
        rate = max(1, round(SITE_MOVES.aim_weight * data.minute_cost / minute))
        leeway, counts, astray = SITE_MOVES.leeway_minutes * minute, Counter[int](), set()
        rows = dispatcher.ledger.aims
        for (job, first, last), entry, exit, _ in aims:
            if counts[job] < DISPATCH.most_aims:
                rows[job * DISPATCH.most_aims + counts[job]] = first, entry, last, exit, rate
            counts[job] += 1
            times = data.paths.path(state.now, job).times
            if not (0 <= times[first] - entry <= leeway and abs(times[last] - exit) <= leeway):
                astray.add(job)
        copy_paths(state.now, state.spare)
        for site, path in works.items():
            data.paths.put(state.spare, site.job, path)
        self._release({*self._trains.tolist()} - (counts.keys() - astray))
        led = (aim for aim in aims if aim.stretch.job in astray)
        dispatcher.prescribe([(aim.stretch.job, winner) for aim in led for winner in aim.ahead])
        seconds = SITE_MOVES.settle_seconds * len(works)
        return not dispatcher.call(ADOPT, ANY_COST, seconds, [*self._works, *self._trains])

    def _release(self, trains: set[int]) -> None:
        """They forget their order here, and so do the trains that they hold up. In `state.spare` the late
        ones are as timetabled, unless they have a place to lose at another site."""
        data, state, ledger = self._data, self._dispatcher.state, self._dispatcher.ledger
        others = (site for site in sites(data.problem) if site not in self._sites)
        here, elsewhere = {*self._trains.tolist()}, {each.job for site in others for each in site.passages}
        trains |= self._held_up(trains, here | elsewhere)
        here |= trains
        self._trains = ints(sorted(here))
        for job in trains:
            kept = [each for each in self._winners(job) if each not in here]
            ledger.winners[job, : len(kept)], ledger.jobs[job, WINNERS] = kept, len(kept)
            train = data.problem.jobs[job]
            if job not in elsewhere and is_late(data.arrays, state, job) and train.allows(train.timetable):
                assert train.timetable is not None
                data.paths.put(state.spare, job, train.timetable)

    def _winners(self, job: int) -> list[int]:
        ledger = self._dispatcher.ledger
        return ledger.winners[job, : ledger.jobs[job, WINNERS]].tolist()

    def _held_up(self, trains: set[int], but: set[int]) -> set[int]:
        """The late trains that give way to these or follow on from them, directly or through each other."""
        data, values = self._data, self._dispatcher.state.now.value
        late = {*np.flatnonzero(values > data.arrays.jobs[:, LOWER_BOUND] + HALF_UNIT).tolist()} - but
        late = {job for job in late if data.problem.jobs[job].timetable}
        behind = defaultdict(list)
        for job in late:
            for winner in self._winners(job):
                behind[winner].append(job)
        reached, followers = list(trains), clipper(data.problem).followers
        for job in reached:
            found = late.intersection([*behind[job], *(each[1] for each in followers[job])])
            late -= found
            reached += found
        return {*reached} - trains

    def _concerned(self) -> Ints:
        """Its trains, and those that now cost more."""
        state = self._dispatcher.state
        changed = np.flatnonzero(state.now.value > state.best.value + HALF_UNIT)
        return np.union1d(np.setdiff1d(changed, self._works), self._trains)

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
