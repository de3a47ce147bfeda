"""Replacement buses as a table of their own, and in short for the notices."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta

from cpsched.formats.tables.published.dates import date_of
from cpsched.formats.tables.writing import Table, Value
from cpsched.planview.buses import Bus
from cpsched.planview.view import PlanView
from cpsched.text.wall_clock import WallClock

_COLUMNS = (
    *("train", "from", "to", "departure", "arrival"),
    *("bus", "date", "leaves", "arrives", "calls at", "meets", "feeds", "assumed"),
)


def buses_table(view: PlanView, buses: Sequence[Bus]) -> Table:
    """In order of departure."""
    clock = WallClock(view.instance.date, view.instance.timezone)

    def row(bus: Bus) -> tuple[Value, ...]:
        first, *between, last = bus.calls
        meets, feeds = None, "no onward train" if bus.strands else None
        if bus.meets:
            arrives = view.workings[bus.meets].calls[first.index].arrive
            meets = f"{bus.meets}, arriving {clock.stamp(arrives)}"
        if bus.feeds:
            leaves = view.workings[bus.feeds].calls[bus.feeds_call].depart
            feeds = f"{bus.feeds}, leaving {clock.stamp(leaves)}"
        calls = ", ".join(f"{view.label(call.at)} {clock.time_of_day(call.depart)}" for call in between)
        return (
            *(bus.replaces, view.label(first.at), view.label(last.at)),
            *(timedelta(seconds=first.depart), timedelta(seconds=last.arrive), bus.id),
            *(
                date_of(clock, first.depart),
                clock.stamp(first.depart),
                clock.stamp(last.arrive),
            ),
            *(calls or None, meets, feeds, ", ".join(bus.defaults) or None),
        )

    return [_COLUMNS, *map(row, sorted(buses, key=lambda bus: bus.calls[0].depart))]


def buses_by_part(view: PlanView, buses: Sequence[Bus]) -> dict[tuple[str, int], str]:
    """For each part of a possession, numbered from 1, the buses that run because of it.

    A bus counts for the part that is nearest in time, of those that close some of its way if there are any.
    """
    network, clock = view.network_index, WallClock(view.instance.date, view.instance.timezone)
    places: dict[str, set[frozenset[str]]] = {}
    for grant in view.granted():
        closes = grant.request.closes
        places[grant.id] = {frozenset(track[:2]) for track in network.closed_lines(closes)}
        places[grant.id] |= {frozenset([each.station]) for each in closes if each.station}
    departures: dict[tuple[str, int], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for bus in buses if places else ():
        first, last = bus.calls[0], bus.calls[-1]
        stops = view.workings[bus.replaces].way.stops[first.index : last.index + 1]
        way = {stop.station.id for stop in stops}
        *_, id, number = min(
            (
                not any(place <= way for place in places[grant.id]),
                max(0, part.start - stops[-1].arrive, stops[0].depart - part.end),
                grant.request.minor,
                grant.id,
                number,
            )
            for grant in view.granted()
            for number, part in enumerate(grant.planned.parts, 1)
        )
        departures[id, number][f"{view.label(first.at)} to {view.label(last.at)}"].append(first.depart)

    def service(times: list[int]) -> str:
        first, last = clock.stamp(min(times)), clock.stamp(max(times))
        return f"1 bus, at {first}" if len(times) == 1 else f"{len(times)} buses, from {first} to {last}"

    return {
        part: "; ".join(f"{way}: {service(times)}" for way, times in ways.items())
        for part, ways in departures.items()
    }
