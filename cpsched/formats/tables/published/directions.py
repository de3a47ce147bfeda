"""The station orders of a printed timetable: one for each direction of each line."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from cpsched.planview.view import TrainView

_MOST_STATIONS = 80
"""A branch that would make a table longer than this, about two pages, gets a table of its own."""


class Journey(NamedTuple):
    """A train between two of its calls, with no station twice. One that reverses makes several."""

    working: TrainView
    first: int
    last: int

    @property
    def calls(self) -> range:
        return range(self.first, self.last + 1)

    @property
    def stations(self) -> list[str]:
        return [self.working.train.calls[index].at for index in self.calls]

    @property
    def start(self) -> int:
        """As timetabled."""
        return self.working.way.stops[self.first].depart


class Direction:
    """Journeys whose stations all fit one order."""

    def __init__(self) -> None:
        self.stations: list[str] = []
        self.journeys: list[Journey] = []
        self._sections: set[tuple[str, str]] = set()
        self._offsets: dict[str, int] = {}
        """About when a train is at each station, from an arbitrary zero."""

    def shared(self, way: Sequence[str]) -> int:
        """How many of the way's sections it has, or 0 if the way does not fit."""
        if not (count := len(self._sections.intersection(pairwise(way)))):
            return 0
        known = [self.stations.index(at) for at in way if at in self._offsets]
        added = len(way) - len(known)
        return count * (
            known == sorted(known) and (not added or len(self.stations) + added <= _MOST_STATIONS)
        )

    def add(self, journey: Journey) -> None:
        """A branch that joins goes just above its junction, and one that leaves just below."""
        way = journey.stations
        times = {at: journey.working.way.stops[i].depart for at, i in zip(way, journey.calls, strict=True)}
        anchor = next((at for at in way if at in self._offsets), None)
        position = self.stations.index(anchor) if anchor else 0
        zero = times[anchor] - self._offsets[anchor] if anchor else journey.start
        for at in way:
            if at not in self._offsets:
                self.stations.insert(position, at)
                self._offsets[at] = times[at] - zero
            position = self.stations.index(at) + 1
        self._sections.update(pairwise(way))
        self.journeys.append(journey)

    def in_order(self) -> list[Journey]:
        """As they follow one another along the line, wherever each starts."""
        return sorted(self.journeys, key=lambda each: each.start - self._offsets[each.stations[0]])


def directions(workings: Sequence[TrainView]) -> list[Direction]:
    """The longest journeys set the orders. Each other one joins the order that has most of its way."""
    found: list[Direction] = []
    journeys = (journey for working in workings for journey in _journeys(working))
    for journey in sorted(journeys, key=lambda each: (-len(each.calls), each.start)):
        way = journey.stations
        best = max(found, key=lambda direction: direction.shared(way), default=None)
        if best is None or not best.shared(way):
            found.append(best := Direction())
        best.add(journey)
    return found


def _journeys(working: TrainView) -> Iterator[Journey]:
    first, calls = 0, working.train.calls
    for index, call in enumerate(calls):
        if any(each.at == call.at for each in calls[first:index]):
            yield Journey(working, first, index - 1)
            first = index - 1
    yield Journey(working, first, working.last)
