"""A plan's trains and possessions, each set beside its entry in the instance."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cpsched.railway import (
    Instance,
    Plan,
    PlannedCall,
    PlannedPossession,
    PlannedTrain,
    Possession,
    Route,
    Run,
)
from cpsched.railway.instance import network_index
from cpsched.railway.itinerary import Itinerary, itineraries, route_time
from cpsched.units import round_up


class TrainView:
    """A train as planned, with its calls and runs by their position in the timetable."""

    def __init__(self, way: Itinerary, planned: PlannedTrain, step: int) -> None:
        self.id = planned.id
        self.way = way
        self.train = way.train
        self.planned = planned
        self.step = step
        self.calls: dict[int, PlannedCall] = {call.index: call for call in planned.calls}
        self.runs: dict[int, Run] = {run.index: run for run in planned.runs}
        self.last = len(way.stops) - 1
        self.machine = self.train.delivers is not None or self.train.collects is not None
        self.parts: list[tuple[PlannedCall, PlannedCall]]
        """The first and last call of each unbroken stretch that it runs."""
        if len(self.runs) == self.last and planned.calls:
            self.parts = [(planned.calls[0], planned.calls[-1])]
        else:
            firsts = (call for call in planned.calls if call.index - 1 not in self.runs)
            lasts = (call for call in planned.calls if call.index not in self.runs)
            self.parts = list(zip(firsts, lasts, strict=False))

    def route(self, index: int, position: int | None) -> Route | None:
        return None if position is None else self.way.stops[index].station.routes[position]

    def approach(self, call: PlannedCall) -> int:
        """When the arrival route starts."""
        if call.route_in is None:
            return call.arrive
        return call.arrive - route_time(self.route(call.index, call.route_in), self.train, self.step)

    def clear(self, call: PlannedCall) -> int:
        """When the departure route ends."""
        if call.route_out is None:
            return call.depart
        return call.depart + route_time(self.route(call.index, call.route_out), self.train, self.step)

    def start(self) -> int | None:
        """When it starts from its origin, if it does."""
        call = self.calls.get(0)
        if call is None:
            return None
        return call.depart if self.train.calls[0].via_in is None else self.approach(call)

    def lateness(self) -> list[int]:
        """Of each part's last arrival. Early is negative, and a machine is never late."""
        if self.machine:
            return []
        return [last.arrive - self.way.stops[last.index].arrive for _, last in self.parts]

    def label(self, index: int) -> str:
        return self.way.stops[index].station.label


class PossessionView(NamedTuple):
    """A possession as requested and as planned."""

    request: Possession
    planned: PlannedPossession

    @property
    def id(self) -> str:
        return self.request.id

    @property
    def granted(self) -> bool:
        return bool(self.planned.parts)

    @property
    def start(self) -> int:
        return self.planned.parts[0].start

    @property
    def end(self) -> int:
        return self.planned.parts[-1].end


class PlanView:
    """A plan read against its instance. It holds only the trains and possessions that it is given."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance = instance
        self.plan = plan
        self.step = instance.resolution
        self.network_index = network_index(instance)
        known = itineraries(instance)
        requests = {request.id: request for request in instance.possessions}
        self.workings = {train.id: TrainView(known[train.id], train, self.step) for train in plan.trains}
        self.grants = {each.id: PossessionView(requests[each.id], each) for each in plan.possessions}

    def granted(self) -> Iterator[PossessionView]:
        return (grant for grant in self.grants.values() if grant.granted)

    def label(self, station: str) -> str:
        return self.network_index.stations[station].label

    def stretch(self, stations: Iterable[str]) -> str:
        return " - ".join(map(self.label, stations))


def within_hours(request: Possession, start: int, end: int) -> bool:
    return request.hours is None or any(a <= start and end <= b for a, b in request.hours.daily(start, end))


def overhead(request: Possession, step: int) -> int:
    """The set-up and buffer that each part has on top of its work."""
    return round_up(request.split.setup if request.split else 0, step) + sum(request.buffers(step))
