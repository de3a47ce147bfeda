"""Which stretches of which trains run past a blockade, as the cheapest flow of units.

A unit runs a stretch, and then goes on with the same train, turns into another, or forms its next train. So
a stretch that is left out counts with all that its unit would have run later, and a train that the works do
not touch may end or start short to supply a unit or to take one away. Tracks and conflicts are left out.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.problem.columns import Ints, ints
from cpsched.problem.lowering.tags import TrainJob
from cpsched.problem.lowering.turning import CallOf
from cpsched.railway.trains import Turnaround

_PER_MINUTE, _MOST_MINUTES = 1000, 1e6
"""The flow's costs are whole numbers. These keep them fine enough, and their sums within 64 bits."""
_SERVED, _TURNED = 0.01, 0.001
"""In minutes. At equal cost a stretch runs rather than not, and a train goes on rather than turns."""
_PATIENT_ROUNDS = 8
"""After so many flows that swap a unit, all trains at that station are barred from it, since each in turn
would do as well as the last."""
_DEPOT = -1
"""Where a unit's first train comes from, and where a unit may go from the end of any."""

_Flags = NDArray[np.bool_]
_Link = tuple[int, int, float]
"""From the end of one stretch to the start of another, by their numbers, with its cost."""


class Stretch(NamedTuple):
    """Of a train, between two calls at which it may start or end."""

    job: int
    first: int
    last: int


class Circulation:
    """All costs are in minutes, and are infinite for what cannot be done."""

    def __init__(
        self,
        trains: list[TrainJob],
        turns: Iterable[tuple[CallOf, CallOf]],
        wait_cost: Callable[[Stretch], float],
        turn_cost: Callable[[CallOf, CallOf], float],
    ) -> None:
        self._trains, turns = trains, list(turns)
        calls = [{0, len(train.itinerary.legs)} for train in trains]
        for call in {call for turn in turns for call in turn}:
            calls[call.job].add(call.at)
        self._stretches = stretches = [
            Stretch(job, *ends) for job, own in enumerate(calls) for ends in pairwise(sorted(own))
        ]
        self._starting = {(job, first): number for number, (job, first, _) in enumerate(stretches)}
        self._ending = {(job, last): number for number, (job, _, last) in enumerate(stretches)}
        firsts = [trains[job].itinerary.stops[first] for job, first, _ in stretches]
        self._stations = np.array([stop.station.id for stop in firsts])
        self._departs = departs = [stop.depart for stop in firsts]
        self._waits = np.array(list(map(wait_cost, stretches)))
        # A unit forms only a stretch that is due to start after its last did, or it could form itself.
        self._turns = [
            (self._ending[old], self._starting[new], turn_cost(old, new) + _TURNED)
            for old, new in turns
            if departs[self._ending[old]] < departs[self._starting[new]]
        ]

    def left_out(self, turnarounds: Iterable[Turnaround]) -> Iterator[Stretch]:
        """A flow may hand a train's unit on at a call, and give it another there, which the rules do not
        allow. The train may then only end at that call, or only start, and the flow is found again."""
        links = [*self._turns, *self._booked_links(turnarounds)]
        olds, news, costs = map(np.array, zip(*links, strict=True))
        is_turn, may_end = np.arange(len(links)) < len(self._turns), self._may_end()
        after = (olds + 1) * is_turn  # The stretch that starts where the old train ends.
        own = self._waits - list(map(self._worth, self._stretches))
        is_limited = np.zeros(len(own), dtype=bool)
        for rounds in count():
            is_barred = is_turn & ((is_limited & ~may_end)[after] | (is_limited & may_end)[news])
            runs, is_taken = _cheapest_flow(own, olds, news, np.where(is_barred, math.inf, costs))
            swapped = after[is_turn & is_taken & runs[after]]
            if not len(swapped):
                break
            is_limited[swapped] = True
            if rounds >= _PATIENT_ROUNDS:
                is_limited |= np.isin(self._stations, self._stations[swapped])
        return (self._stretches[number] for number in np.flatnonzero(~runs))

    def _worth(self, stretch: Stretch) -> float:
        """What leaving it out costs. Where that is all of a train's stretches, it is only an estimate."""
        itinerary, legs = self._trains[stretch.job].itinerary, stretch.last - stretch.first
        if legs < len(itinerary.legs):
            return legs * (itinerary.gap_cost or 0) + _SERVED
        may_cancel = self._trains[stretch.job].job.skip_cost is not None
        return (itinerary.cancel_cost or 0) + _SERVED if may_cancel else _MOST_MINUTES

    def _booked_links(self, turnarounds: Iterable[Turnaround]) -> Iterator[_Link]:
        """Where trains divide or join, only one of them follows another here."""
        index = {train.itinerary.train.id: job for job, train in enumerate(self._trains)}
        olds: set[int] = set()
        news: set[int] = set()
        for each in turnarounds:
            job = index[each.from_]
            old = self._ending.get((job, len(self._trains[job].itinerary.legs)))
            new = self._starting.get((index[each.to], 0))
            if old is not None and new is not None and old not in olds and new not in news:
                olds.add(old)
                news.add(new)
                yield old, new, 0
        for number, (job, first, last) in enumerate(self._stretches):
            yield number, self._starting.get((job, last), _DEPOT), 0
            if not first and number not in news:
                yield _DEPOT, number, 0

    def _may_end(self) -> _Flags:
        """For the call at which each stretch starts: whether the train had better end there than start.

        That is so before the works that it meets. Where it meets none, it is so if the nearest train that
        does is later, since that will need a unit.
        """
        departs, waits, before = ints(self._departs), self._waits, np.roll(self._waits, 1)
        held = np.concatenate([[-math.inf], np.sort(departs[waits > 0]), [math.inf]])
        following = np.searchsorted(held, departs)
        is_early = held[following] - departs < departs - held[following - 1]
        return np.where(waits == before, is_early, waits > before)


def _cheapest_flow(
    own: NDArray[np.float64], olds: Ints, news: Ints, costs: NDArray[np.float64]
) -> tuple[_Flags, _Flags]:
    """Which stretches run, given their own costs, and which links are taken."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    def node(stretches: Ints, is_end: bool) -> Ints:
        return np.where(stretches == _DEPOT, 0, 2 * stretches + 1 + is_end)

    every, costs, flow = np.arange(len(own)), np.append(own, costs), SimpleMinCostFlow()
    arcs = flow.add_arcs_with_capacity_and_unit_cost(
        np.append(node(every, False), node(olds, True)),
        np.append(node(every, True), node(news, False)),
        1 * (costs < math.inf),
        np.round(costs.clip(-_MOST_MINUTES, _MOST_MINUTES) * _PER_MINUTE).astype(np.int64),
    )
    is_solved = flow.solve() == flow.OPTIMAL
    is_used = flow.flows(arcs) > 0 if is_solved else arcs < len(own)
    return is_used[: len(own)], is_used[len(own) :]
