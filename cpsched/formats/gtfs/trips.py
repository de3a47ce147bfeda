"""The trips that run on some days, with their times on the instance's clock."""

import datetime
import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from attrs import evolve, frozen

from cpsched import limits
from cpsched.errors import Fault
from cpsched.formats.gtfs.calendar import ServiceCalendar
from cpsched.formats.gtfs.feed import Feed, decimal, whole
from cpsched.formats.gtfs.stops import Stops
from cpsched.text.parsing import Names, elapsed, parse_clock, refusal
from cpsched.text.wording import hour
from cpsched.units import DAY, format_clock

log = logging.getLogger(__name__)

STOP_TIMES = "stop_times.txt"
_ARRIVAL, _DEPARTURE = "arrival_time", "departure_time"
_LEAST_INTERVAL = 60


class Visit(NamedTuple):
    """A row of stop_times.txt. It has both times or neither."""

    station: str
    stop: str
    arrive: int | None
    depart: int | None
    passing: bool
    distance: float | None
    row: int

    def later(self, seconds: int) -> "Visit":
        if self.arrive is None or self.depart is None or not seconds:
            return self
        return self._replace(arrive=self.arrive + seconds, depart=self.depart + seconds)


@frozen
class Trip:
    """One run of a row of trips.txt. Its first and last visits are timed."""

    id: str
    route: str
    service: str
    number: str
    block: str
    visits: tuple[Visit, ...] = ()
    day: int = 0
    """Days after the instance's date."""
    repeat: str = ""
    """For a trip in frequencies.txt, when this run starts."""

    @property
    def key(self) -> str:
        """What `Train.trips` holds."""
        return f"{self.id}{self.repeat}{day_suffix(self.day)}"

    @property
    def start(self) -> int:
        return self.visits[0].depart or 0

    @property
    def end(self) -> int:
        return self.visits[-1].arrive or 0

    def later(self, seconds: int) -> "Trip":
        return evolve(self, visits=tuple(visit.later(seconds) for visit in self.visits))


def by_station(visits: Iterable[Visit]) -> list[Visit]:
    """The visits, with those in succession at one station made one."""
    return [_as_one(list(group)) for _, group in groupby(visits, lambda visit: visit.station)]


def _as_one(visits: list[Visit]) -> Visit:
    if len(visits) == 1:
        return visits[0]
    timed = [visit for visit in visits if visit.arrive is not None] or visits
    return timed[0]._replace(depart=timed[-1].depart, passing=all(visit.passing for visit in visits))


def day_suffix(day: int) -> str:
    return f"+{day}d" if day else ""


def day_start(date: datetime.date, day: int, timezone: str | None) -> int:
    """The clock time from which a later day's trips count. A change of the clocks moves it."""
    noon = datetime.datetime.combine(date + datetime.timedelta(day), datetime.time(12))
    return elapsed(noon, date, timezone) - DAY // 2


def list_trips(feed: Feed, routes: Collection[str], every_route: Collection[str]) -> dict[str, Trip | None]:
    """Every trip, without its visits. Those on other routes are None."""
    trips: dict[str, Trip | None] = {}
    route_ids = Names("route", every_route)
    rows = feed.rows("trips.txt", ("trip_id", "route_id", "service_id"), ("trip_short_name", "block_id"))
    for row, (id, named, service, number, block) in rows:
        route = feed.parsed(route_ids.find, named, "trips.txt", row, "route_id")
        trip = Trip(id, route, service, number, block) if route and route in routes else None
        if trips.setdefault(id, trip) != trip or (trip and not id):
            cause = f"trip {id!r} is listed twice" if id else "the cell is blank"
            feed.note_fault("trips.txt", row, "trip_id", Fault("", cause, "Give each trip an id of its own."))
    return trips


def running(
    feed: Feed,
    listed: dict[str, Trip | None],
    calendar: ServiceCalendar,
    stops: Stops,
    date: datetime.date,
    days: int,
    timezone: str | None,
) -> list[Trip]:
    """Every run of the listed trips on `days` days from `date`."""
    trips = [evolve(trip, service=calendar.listed_id(trip.service)) for trip in listed.values() if trip]
    services = {trip.service for trip in trips}
    if unknown := sorted(service for service in services if service not in calendar):
        log.warning("%s: service %r is in no calendar, so its trips never run.", feed.path, unknown[0])
    dates = [date + datetime.timedelta(day) for day in range(days)]
    active = {each: [day for day in range(days) if calendar.runs(each, dates[day])] for each in services}
    trips = [trip for trip in trips if active[trip.service]]
    visits = _read_visits(feed, stops, {trip.id for trip in trips}, listed)
    repeats = _read_repeats(feed, visits)
    feed.raise_faults()
    if short := [trip.id for trip in trips if trip.id not in visits]:
        text = "%s: left out %d trips with fewer than two stations, such as %r."
        log.warning(text, feed.path, len(short), short[0])
    trips = [evolve(trip, visits=visits[trip.id]) for trip in trips if trip.id in visits]
    calls = sum(
        len(trip.visits) * len(active[trip.service]) * (sum(map(len, repeats.get(trip.id, ()))) or 1)
        for trip in trips
    )
    limits.require_within(calls, limits.CALLS, "calls", "Import fewer days, or a smaller feed.", feed.path)
    starts = [day_start(date, day, timezone) for day in range(days)]
    return [
        evolve(run.later(starts[day]), day=day)
        for trip in trips
        for run in _runs(trip, repeats.get(trip.id))
        for day in active[trip.service]
    ]


def _runs(trip: Trip, repeats: list[range] | None) -> Iterator[Trip]:
    if not repeats:
        yield trip
    for start in sorted({start for starts in repeats or () for start in starts}):
        repeat = f"@{hour(start)}"
        yield evolve(trip.later(start - trip.start), repeat=repeat, number="", block="")


@lru_cache(maxsize=100_000)
def _clock(text: str) -> int | None:
    seconds = parse_clock(text) if text else None
    if seconds is not None and not 0 <= seconds <= limits.HORIZON:
        raise refusal(text, "is not a time of the service day", 'Write it like "07:30:00" or "25:10:00".')
    return seconds


def _read_visits(
    feed: Feed, stops: Stops, wanted: set[str], listed: Collection[str]
) -> dict[str, tuple[Visit, ...]]:
    required = ("trip_id", "stop_id", "stop_sequence", _ARRIVAL, _DEPARTURE)
    found: dict[str, dict[int, Visit]] = defaultdict(dict)
    by_folded = {id.casefold(): id for id in listed}
    strays = []
    optional = ("pickup_type", "drop_off_type", "shape_dist_traveled")
    for row, cells in feed.rows(STOP_TIMES, required, optional):
        id = cells[0] if cells[0] in listed else by_folded.get(cells[0].casefold())
        if id in wanted:
            sequence = feed.parsed(whole, cells[2], STOP_TIMES, row, "stop_sequence")
            visit = _visit(feed, stops, row, cells)
            if sequence is not None and found[id].setdefault(sequence, visit)[:-1] != visit[:-1]:
                fault = Fault("", f"trip {id!r} has two stops numbered {sequence}", "Number them in order.")
                feed.note_fault(STOP_TIMES, row, "stop_sequence", fault)
        elif id is None:
            strays.append((cells[0], row))
    if strays:
        text = "%s: left out %d rows whose trip is not in trips.txt, such as %r in row %d."
        log.warning(text, feed.file(STOP_TIMES), len(strays), *strays[0])
    feed.raise_faults()
    ordered = {id: _in_order(feed, [rows[each] for each in sorted(rows)]) for id, rows in found.items()}
    return {id: visits for id, visits in ordered.items() if len({visit.station for visit in visits}) > 1}


def _visit(feed: Feed, stops: Stops, row: int, cells: tuple[str, ...]) -> Visit:
    _, stop, _, arrival, departure, pickup, drop_off, distance = cells
    return Visit(
        feed.parsed(stops.station, stop, STOP_TIMES, row, "stop_id") or "",
        stop,
        feed.parsed(_clock, arrival or departure, STOP_TIMES, row, _ARRIVAL if arrival else _DEPARTURE),
        feed.parsed(_clock, departure or arrival, STOP_TIMES, row, _DEPARTURE if departure else _ARRIVAL),
        pickup in ("1", "1.0") and drop_off in ("1", "1.0"),
        feed.parsed(decimal, distance, STOP_TIMES, row, "shape_dist_traveled") if distance else None,
        row,
    )


def _in_order(feed: Feed, visits: list[Visit]) -> tuple[Visit, ...]:
    """A time more than 12 hours before the one above is on the next day. Any other step back is a fault."""
    latest = 0
    for index, visit in enumerate(visits):
        if visit.arrive is None or visit.depart is None:
            if index in (0, len(visits) - 1):
                fault = Fault("", "a trip's first or last stop has no time", "Fill it in.")
                feed.note_fault(STOP_TIMES, visit.row, _ARRIVAL, fault)
            continue
        times = []
        for column, time in ((_ARRIVAL, visit.arrive), (_DEPARTURE, visit.depart)):
            time += DAY * (latest - time > DAY // 2)
            if time < latest:
                cause = f"{format_clock(time)} is before the trip's previous time, {format_clock(latest)}"
                feed.note_fault(STOP_TIMES, visit.row, column, Fault("", cause, "Correct one of the two."))
            times.append(latest := time)
        if times != [visit.arrive, visit.depart]:
            visits[index] = visit._replace(arrive=times[0], depart=times[1])
    return tuple(visits)


def _read_repeats(feed: Feed, wanted: Collection[str]) -> dict[str, list[range]]:
    name, repeats = "frequencies.txt", defaultdict(list)
    columns = ("trip_id", "start_time", "end_time", "headway_secs")
    for row, (id, start, end, headway) in feed.rows(name, columns, needed=False):
        if id in wanted:
            first = feed.parsed(_given_clock, start, name, row, "start_time")
            last = feed.parsed(_given_clock, end, name, row, "end_time")
            step = feed.parsed(_interval, headway, name, row, "headway_secs")
            if first is not None and last is not None and step:
                # An end before the start is after midnight.
                repeats[id].append(range(first, max(first + 1, last + DAY * (last < first)), step))
    return repeats


def _interval(text: str) -> int:
    if (seconds := whole(text)) < _LEAST_INTERVAL:
        raise refusal(text, "is too short a time between trains", "Give it in seconds, like 600.")
    return seconds


def _given_clock(text: str) -> int:
    return (_clock(text) or 0) if text else parse_clock(text)
