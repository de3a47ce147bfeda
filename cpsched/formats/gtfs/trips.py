"""The trips that run on some days, with their times on the instance's clock."""

import datetime
import re
from collections.abc import Collection, Iterable, Iterator

from attrs import evolve, frozen

from cpsched import limits
from cpsched.errors import Fault
from cpsched.formats.gtfs.calendar import ServiceCalendar
from cpsched.formats.gtfs.feed import Feed, whole
from cpsched.formats.gtfs.stop_times import STOP_TIMES as STOP_TIMES
from cpsched.formats.gtfs.stop_times import StopTimes
from cpsched.formats.gtfs.stop_times import Visit as Visit
from cpsched.formats.gtfs.stop_times import by_station as by_station
from cpsched.text.parsing import Names, elapsed
from cpsched.text.wording import hour
from cpsched.units import DAY

_RUN_AND_DAY = re.compile(r"(@[\d:]+)?([+-]\d{1,3}d)?$")

LONGEST_TRIP = 8
"""So many days back, a trip may have started that still runs. The Trans-Siberian takes seven."""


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
    """Days after the instance's date. It is negative for a trip of an earlier day."""
    repeat: str = ""
    """For a trip in frequencies.txt, when this run starts."""
    kind: int | None = None
    """Its `trip_route_type`, which overrides that of its route."""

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

    def from_time(self, time: int) -> "Trip":
        """From the last station that it has left by then."""
        last = self.visits[-1].station
        left = (
            i
            for i, v in enumerate(self.visits)
            if v.depart is not None and v.depart <= time and v.station != last
        )
        return evolve(self, visits=self.visits[max(left, default=0) :])

    def later(self, seconds: int) -> "Trip":
        if not seconds:
            return self
        return evolve(self, visits=tuple(visit.later(seconds) for visit in self.visits))


def day_suffix(day: int) -> str:
    return f"{day:+}d" if day else ""


def trip_id(key: str) -> str:
    """A trip's key without the start of its run and without its day."""
    return _RUN_AND_DAY.sub("", key, count=1)


def day_start(date: datetime.date, day: int, timezone: str | None) -> int:
    """The clock time from which another day's trips count. A change of the clocks moves it."""
    noon = datetime.datetime.combine(date + datetime.timedelta(day), datetime.time(12))
    return elapsed(noon, date, timezone) - DAY // 2


def list_trips(feed: Feed, routes: Collection[str], every_route: Collection[str]) -> dict[str, Trip | None]:
    """Every trip, without its visits. Those on other routes are None."""
    trips: dict[str, Trip | None] = {}
    route_ids = Names("route", every_route)
    optional = ("trip_short_name", "block_id", "trip_route_type")
    rows = feed.rows("trips.txt", ("trip_id", "route_id", "service_id"), optional)
    for row, (id, named, service, number, block, mode) in rows:
        kind = feed.parsed(whole, mode, "trips.txt", row, "trip_route_type") if mode else None
        route = feed.parsed(route_ids.find, named, "trips.txt", row, "route_id")
        trip = Trip(id, route, service, number, block, kind=kind) if route and route in routes else None
        if trips.setdefault(id, trip) != trip or (trip and not id):
            cause = f"trip {id!r} is listed twice" if id else "the cell is blank"
            feed.note_fault("trips.txt", row, "trip_id", Fault("", cause, "Give each trip an id of its own."))
    return trips


def service_days(
    trips: Iterable[Trip], calendar: ServiceCalendar, date: datetime.date, days: range
) -> dict[str, list[int]]:
    """For each service of the trips, those of the days after `date` on which it runs."""
    dates = {day: date + datetime.timedelta(day) for day in days}
    services = {trip.service for trip in trips}
    return {each: [day for day in days if calendar.runs(each, dates[day])] for each in services}


def runs_of(
    trips: Iterable[Trip],
    active: dict[str, list[int]],
    times: StopTimes,
    date: datetime.date,
    timezone: str | None,
    since: int,
) -> list[Trip]:
    """The trips' runs on their active days. Those of earlier days count only if they end after `since`."""
    starts = {day: day_start(date, day, timezone) for day in set().union(*active.values())}
    due = [
        (trip, day)
        for trip in trips
        for day in active[trip.service]
        if (day >= 0 or starts[day] + times.latest(trip.id) > since) and times.visits(trip.id)
    ]
    calls = sum(
        len(times.visits(trip.id)) * (sum(map(len, times.repeats.get(trip.id, ()))) or 1) for trip, _ in due
    )
    limits.require_within(calls, limits.CALLS, "calls", "Import fewer days, or a smaller feed.", times.path)
    runs = (
        run.later(starts[day])
        for trip, day in due
        for run in _runs(evolve(trip, visits=times.visits(trip.id), day=day), times.repeats.get(trip.id))
    )
    return [run for run in runs if run.day >= 0 or run.end > since]


def _runs(trip: Trip, repeats: list[range] | None) -> Iterator[Trip]:
    if not repeats:
        yield trip
    for start in sorted({start for starts in repeats or () for start in starts}):
        repeat = f"@{hour(start)}"
        yield evolve(trip.later(start - trip.start), repeat=repeat, number="", block="")
