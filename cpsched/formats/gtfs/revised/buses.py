"""Replacement buses as routes and trips, with transfers to and from the trains."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from cpsched.formats.gtfs.editing import FeedRow
from cpsched.formats.gtfs.revised.days import ARRIVAL, DEPARTURE, TRANSFERS, DatedTrip, ServiceDays
from cpsched.formats.gtfs.revised.references import Translations
from cpsched.formats.gtfs.revised.stop_times import CLOSED, OPEN, Platforms
from cpsched.formats.gtfs.revised.transfers import LEAST_TIME, TIMED, transfer
from cpsched.formats.gtfs.stops import Stops
from cpsched.formats.infer.notes import semicolon_list
from cpsched.planview.buses import Bus, bus_notes
from cpsched.text.wording import plural
from cpsched.units import format_clock

_ROUTES, _BUS = "routes.txt", "3"
_FROM_THE_RAILWAY = ("agency_id", "network_id", "route_color", "route_text_color", "route_url")
_DAY = re.compile(r"[+-]\d+d(?=[a-z]?$)")
"""What tells a train from the same one on another day, which means nothing to passengers."""
_FARES = ("fare_rules.txt", "route_networks.txt")
"""Files that say by route which tickets are valid."""


def add_buses(
    days: ServiceDays, buses: Sequence[tuple[Bus, str, int]], stops: Stops, platforms: Platforms
) -> list[str]:
    """Add each bus, given with the trip that it replaces and that trip's day. Returns notes."""
    buses = [each for each in buses if all(call.at in platforms.stations for call in each[0].calls)]
    if not buses:
        return []
    routes = _add_routes(days, {days.headers[id]["route_id"] for _, id, _ in buses})
    translations, missed = Translations(days), []
    exact = "timepoint" in next(iter(days.stop_times.values()))
    for bus, id, day in buses:
        train, terminus = days.headers[id], bus.calls[-1].at
        header = {"route_id": routes[train["route_id"]], "direction_id": train.get("direction_id", "")}
        header |= {"trip_short_name": _DAY.sub("", bus.id), "trip_headsign": stops.name(terminus) or ""}
        own = days.day_of(bus.calls[0].depart, day)
        rows = list(_rows(bus, platforms, days.midnight(own), exact=exact))
        trip = DatedTrip(id, day, own, days.midnight(own), header, rows, terminus=terminus)
        days.write_trip(trip, f"{id}~bus")
        translations.translate_headsigns(trip)
        if not _add_transfers(days, bus, trip):
            missed.append(bus.id)
    notes = [f"Added {plural(len(buses), 'replacement bus trip')}.", *bus_notes([bus for bus, _, _ in buses])]
    if missed:
        notes.append(
            f"These buses miss their trains beyond the imported line: {semicolon_list(missed)}. "
            "Import a longer stretch."
        )
    return notes


def _add_routes(days: ServiceDays, railways: set[str]) -> dict[str, str]:
    """A bus route for each rail route, with its operator and its fares."""
    edits, ids = days.edits, {}
    routes = {row["route_id"]: row for row in edits.rows(_ROUTES)}
    by_folded = {id.casefold(): row for id, row in routes.items()}
    for id in sorted(railways):
        rail = routes.get(id) or by_folded.get(id.casefold(), {})
        ids[id] = edits.new_id(_ROUTES, "route_id", f"{id}~bus")
        name = " ".join(filter(None, map(rail.get, ("route_short_name", "route_long_name")))) or id
        row = {"route_id": ids[id], "route_long_name": f"Replacement bus for {name}", "route_type": _BUS}
        edits.add(_ROUTES, row | {column: rail.get(column, "") for column in _FROM_THE_RAILWAY})
    for name in _FARES:
        for id, rows in edits.grouped(name, "route_id", ids).items():
            for row in rows.values():
                edits.add(name, row | {"route_id": ids[id]})
    return ids


def _rows(bus: Bus, platforms: Platforms, midnight: int, *, exact: bool) -> Iterator[FeedRow]:
    for call, following in zip_longest(bus.calls, bus.calls[1:]):
        yield {
            "stop_id": platforms.usual(call.at, following.at if following else None),
            ARRIVAL: format_clock(call.arrive - midnight),
            DEPARTURE: format_clock(call.depart - midnight),
            "pickup_type": OPEN if following else CLOSED,
            "drop_off_type": CLOSED if call is bus.calls[0] else OPEN,
            "timepoint": "1" if exact else "",
        }


def _add_transfers(days: ServiceDays, bus: Bus, trip: DatedTrip) -> bool:
    """The bus waits for its train, but the next train does not wait for the bus. Returns whether both fit.

    They may not where the gap reaches the end of the imported line, and the trip goes on beyond it.
    """

    def add(row: FeedRow, wait: int) -> None:
        # The wait can be some seconds short, where the import rounded the feed's times.
        days.edits.add(TRANSFERS, row | {"min_transfer_time": str(min(wait, bus.transfer))})

    call, fits = (bus.replaces, bus.calls[0].index), True
    if (train := days.arriving.get(call)) and (row := train.arrivals[call]):
        fits = (wait := trip.start - train.time(row, ARRIVAL)) >= 0
        if fits:
            add(transfer(train, row, trip, trip.rows[0], TIMED), wait)
    call = (bus.feeds, bus.feeds_call) if bus.feeds else (bus.replaces, bus.calls[-1].index)
    if not bus.strands and (train := days.leaving.get(call)) and (row := train.departures[call]):
        if (wait := train.time(row, DEPARTURE) - trip.end) < 0:
            return False
        add(transfer(trip, trip.rows[-1], train, row, LEAST_TIME), wait)
    return fits
