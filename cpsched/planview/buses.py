"""The buses that carry passengers over the stretches that trains leave out."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from attrs import frozen

from cpsched.planview.view import PlanView, TrainView
from cpsched.railway import Instance, Plan
from cpsched.railway.itinerary import Leg, either
from cpsched.text.wording import listed, span
from cpsched.units import Clock, round_up

DEFAULT_SPEED = 30.0
"""In km/h along the line. It errs slow, as roads are longer than the line and the bus stops on the way."""
DEFAULT_SLOWDOWN = 3
"""A bus's time as a multiple of the train's, where the length is unknown: 30 km/h against 90."""
DEFAULT_TRANSFER = 600
"""Seconds between a train and a bus. It errs long, for luggage and a stop outside the station."""
LONGEST_WAIT = 3 * 3600
"""A later train is no connection. It spans a two-hourly service with delays, but not the night."""
_MINUTE = 60


@frozen
class BusCall:
    """A replacement bus at a station."""

    index: int
    """The position of the station in the `calls` of the train that the bus replaces."""
    at: str
    """The station's id."""
    arrive: Clock
    """When it arrives."""
    depart: Clock
    """When it leaves. Running times include the stops, so this is when it arrives."""


@frozen
class Bus:
    """A replacement bus, for one gap of a plan."""

    id: str
    """Such as "Bus 412", or "Bus 412b" for that train's second gap. No train has this id."""
    calls: tuple[BusCall, ...]
    """In running order, on whole minutes."""
    replaces: str
    """The train that leaves the stretch out."""
    meets: str | None
    """The train that brings its passengers. None if the gap is at the train's start."""
    feeds: str | None
    """The train that they go on by, which may be a later one than their own. None if there is none."""
    transfer: int
    """The seconds allowed for each change."""
    strands: bool = False
    """Its passengers need a train at the far end, and none follows within three hours."""
    defaults: tuple[str, ...] = ()
    """What its times rest on for want of a stated value: "bus_speed", "bus_time" or "bus_transfer"."""
    feeds_call: int = 0
    """The position, in the calls of the train that it feeds, at which its passengers board."""


class _Departure(NamedTuple):
    time: int
    train: str
    call: int
    onward: list[str]
    """The stations at which passengers can then leave the train."""


def replacement_buses(instance: Instance, plan: Plan) -> tuple[Bus, ...]:
    """A bus for each gap of a plan, in the order of the trains, timed to meet them at both ends.

    A bus leaves once the passengers of the train that ends early have changed. One for a gap at a train's
    start is timed back from that train. Where a train turns at a place that has no passenger service,
    the bus runs from or to the train's nearest public stop.

    Args:
        instance: The instance that was solved.
        plan: A plan found for it.

    Returns:
        The buses, each with its calls and the trains that it replaces, meets and feeds.
    """
    return buses_between(instance, plan, {station.id for station in instance.stations})


def buses_between(instance: Instance, plan: Plan, stations: Collection[str]) -> tuple[Bus, ...]:
    """As `replacement_buses`, where passengers can use only these stations."""
    return tuple(_Buses(PlanView(instance, plan), stations)) if plan.gaps else ()


def passenger_stations(instance: Instance) -> set[str]:
    """The stations at which some train has a public stop."""
    return {call.at for train in instance.trains for call in train.calls if not call.passing}


def bus_notes(buses: Sequence[Bus]) -> list[str]:
    """A sentence on each default that the buses' times rest on, and on passengers left without a train."""
    texts = {
        "bus_speed": f"Buses are taken to average {DEFAULT_SPEED:g} km/h. Set the rule bus_speed, or a "
        "section's bus_time.",
        "bus_time": f"Where a section has no length, buses are taken to need {DEFAULT_SLOWDOWN} times as "
        "long as the train. Set its bus_time.",
        "bus_transfer": f"Changing between a train and a bus is taken to need {span(DEFAULT_TRANSFER)}. "
        "Set the rule bus_transfer.",
    }
    notes = [text for name, text in texts.items() if any(name in bus.defaults for bus in buses)]
    if stranding := [bus.id for bus in buses if bus.strands]:
        notes.append(f"No onward train leaves within {span(LONGEST_WAIT)} of {listed(stranding)}.")
    return notes


class _Buses:
    def __init__(self, view: PlanView, stations: Collection[str]) -> None:
        self._view, self._rules = view, view.instance.rules
        self._transfer = either(self._rules.bus_transfer, DEFAULT_TRANSFER)
        self._public = passenger_stations(view.instance).intersection(stations)
        self._departures: dict[str, list[_Departure]] = defaultdict(list)
        for working in view.workings.values():
            for first, last in () if working.machine else working.parts:
                stops = self._stops(working, first.index, last.index)
                names = [working.calls[index].at for index in stops]
                for position, index in enumerate(stops[:-1]):
                    departure = _Departure(
                        working.calls[index].depart, working.id, index, names[position + 1 :]
                    )
                    self._departures[names[position]].append(departure)

    def __iter__(self) -> Iterator[Bus]:
        taken = set(self._view.workings)
        for working in self._view.workings.values():
            parts = [(first.index, last.index) for first, last in working.parts]
            for before, after in pairwise([(0, 0), *parts, (working.last, working.last)]) if parts else ():
                if before[1] < after[0]:
                    yield self._bus(_unused_id(working.id, taken), working, before, after)

    def _stops(self, working: TrainView, first: int, last: int) -> list[int]:
        """The calls of a stretch that passengers use. A train that is cut opens its doors at the cut."""
        cuts = {index for index in (first, last) if 0 < index < working.last or first == last}
        calls = enumerate(working.train.calls[first : last + 1], first)
        return [i for i, call in calls if call.at in self._public and (i in cuts or not call.passing)]

    def _bus(self, id: str, working: TrainView, before: tuple[int, int], after: tuple[int, int]) -> Bus:
        """`before` and `after` are the first and last calls of the parts on either side of the gap."""
        earlier, later = self._stops(working, *before), self._stops(working, *after)
        inside = [i for i in self._stops(working, before[1], after[0]) if before[1] < i < after[0]]
        stops = [*earlier[-1:], *inside, *later[:1]]
        if len(stops) < 2:
            stops = sorted({*stops, before[1], after[0]})
        offsets, defaults = self._offsets(working, stops)
        meets, goes_on = len(earlier) > 1, len(later) > 1
        if meets:
            start = round_up(working.calls[stops[0]].arrive + self._transfer, _MINUTE)
        elif goes_on:
            start = (working.calls[stops[-1]].depart - self._transfer) // _MINUTE * _MINUTE - offsets[-1]
        else:
            start = round_up(working.way.stops[stops[0]].depart, _MINUTE)
        calls = tuple(
            BusCall(index, working.train.calls[index].at, start + offset, start + offset)
            for index, offset in zip(stops, offsets, strict=True)
        )
        feeds, boards = working.id if goes_on else None, stops[-1]
        if meets and goes_on:
            feeds, boards = self._onward_train(calls[-1], [working.calls[index].at for index in later[1:]])
        if self._rules.bus_transfer is None and (meets or goes_on):
            defaults.add("bus_transfer")
        met, strands = working.id if meets else None, goes_on and feeds is None
        return Bus(
            id, calls, working.id, met, feeds, self._transfer, strands, tuple(sorted(defaults)), boards
        )

    def _offsets(self, working: TrainView, stops: list[int]) -> tuple[list[int], set[str]]:
        """The seconds from the first stop to each, and the defaults that they rest on."""
        offsets, defaults = [0], set()
        for here, there in pairwise(stops):
            times = [self._running_time(leg) for leg in working.way.legs[here:there]]
            offsets.append(offsets[-1] + max(_MINUTE, round_up(sum(time for time, _ in times), _MINUTE)))
            defaults |= {default for _, default in times if default}
        return offsets, defaults

    def _running_time(self, leg: Leg) -> tuple[float, str | None]:
        if leg.section.bus_time is not None:
            return leg.section.bus_time, None
        length, speed = self._view.network_index.length(leg.section), self._rules.bus_speed
        if length is None:
            return DEFAULT_SLOWDOWN * (leg.leave - leg.enter), "bus_time"
        return length / (speed or DEFAULT_SPEED) * 3600, None if speed else "bus_speed"

    def _onward_train(self, arrival: BusCall, wanted: list[str]) -> tuple[str | None, int]:
        """The first train to the passengers' last stop, or else to any of theirs, and its call here."""
        ready = arrival.arrive + self._transfer
        options = [
            (wanted[-1] not in each.onward, each.time, each.train, each.call)
            for each in self._departures[arrival.at]
            if ready <= each.time <= arrival.arrive + LONGEST_WAIT and not set(wanted).isdisjoint(each.onward)
        ]
        return min(options)[2:] if options else (None, 0)


def _unused_id(train: str, taken: set[str]) -> str:
    id, number = f"Bus {train}", 0
    while id in taken:
        number += 1
        id = f"Bus {train}{chr(ord('a') + number) if number < 26 else f'-{number + 1}'}"
    taken.add(id)
    return id
