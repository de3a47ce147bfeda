"""A feed's railway timetable, read once, from which the trips of any day can be taken."""

import datetime
import logging
from collections.abc import Sequence
from typing import NamedTuple

from attrs import evolve

from cpsched.errors import InputError
from cpsched.formats.gtfs.calendar import ServiceCalendar
from cpsched.formats.gtfs.feed import Feed
from cpsched.formats.gtfs.links import read_transfers
from cpsched.formats.gtfs.omissions import Omissions
from cpsched.formats.gtfs.routes import is_railbound, railbound, railway_routes, read_routes
from cpsched.formats.gtfs.stop_times import StopTimes
from cpsched.formats.gtfs.stops import Stops
from cpsched.formats.gtfs.trips import (
    LONGEST_TRIP,
    Trip,
    day_start,
    list_trips,
    runs_of,
    service_days,
    trip_id,
)
from cpsched.formats.infer.notes import semicolon_list
from cpsched.railway import Instance
from cpsched.text.parsing import parse_timezone, tidy
from cpsched.text.wording import plural
from cpsched.units import DAY

log = logging.getLogger(__name__)

_MOST_FAULTS = 1000


class Span(NamedTuple):
    """What to load: so many service days from a date, or else all that runs in a period of its clock."""

    date: datetime.date
    days: int = 1
    period: tuple[int, int] | None = None

    @property
    def since(self) -> int:
        return self.period[0] if self.period else 0

    def service_days(self) -> range:
        """Those whose trips may run in it. A change of the clocks can bring a day an hour forward."""
        last = (self.period[1] + 3600) // DAY if self.period else self.days - 1
        return range(self.since // DAY - LONGEST_TRIP, last + 1)


class FeedTimetable:
    """All rail trips are read, since all show the line. `chosen` holds the routes to import."""

    def __init__(
        self,
        feed: Feed,
        named: Sequence[str],
        leave_out: Sequence[str],
        spans: Sequence[Span],
        line: Instance | None = None,
    ) -> None:
        """With `spans`, only the trips that may run in them are kept in memory.

        The trains of `line` may be of metro or tram routes, which then count as if they were named.
        """
        self.feed, self._is_named = feed, bool(named)
        self.operator, self.timezone = _read_agency(feed)
        self.stops = Stops(feed)
        routes = read_routes(feed)
        rail, self.chosen = railway_routes(feed, routes, named)
        every = list_trips(feed, {route.id for route in railbound(routes)}, [route.id for route in routes])
        worked = (every.get(trip_id(key)) for train in (line.trains if line else ()) for key in train.trips)
        urban = {trip.route for trip in worked if trip} - rail
        rail, self.chosen = rail | urban, self.chosen if named else self.chosen | urban
        listed = {id: trip if trip and trip.route in rail else None for id, trip in every.items()}
        self.calendar = ServiceCalendar(feed, {trip.service for trip in listed.values() if trip})
        trips = [evolve(t, service=self.calendar.listed_id(t.service)) for t in listed.values() if t]
        if unknown := sorted({trip.service for trip in trips if trip.service not in self.calendar}):
            log.warning("%s: service %r is in no calendar, so its trips never run.", feed.path, unknown[0])
        active = [
            service_days(trips, self.calendar, span.date, range(days.start, days.stop + 1))
            for span in spans
            for days in [span.service_days()]
        ]
        wanted = {trip.id for trip in trips if not spans or any(each[trip.service] for each in active)}
        self.times = StopTimes(feed, self.stops, wanted, listed)
        feed.raise_faults()
        self.transfers = read_transfers(feed, listed)
        self._omissions = Omissions(leave_out, routes, listed, self.stops)
        self._left_out: dict[str, list[Trip]] = {}
        self.trips: list[Trip] = []
        for trip in trips:
            reason = self._omissions.reason(trip, self.times)
            if trip.kind is not None and not is_railbound(trip.kind):
                reason = "that the feed marks as buses or the like"
            (self._left_out.setdefault(reason, []) if reason else self.trips).append(trip)

    def runs(self, span: Span) -> list[Trip]:
        """The sound trips that run in the span."""
        active = service_days(self.trips, self.calendar, span.date, span.service_days())
        runs = runs_of(self.trips, active, self.times, span.date, self.timezone, span.since)
        if span.period:
            return [run for run in runs if run.end > span.period[0] and run.start <= span.period[1]]
        return runs

    def vetted(self, span: Span) -> list[str]:
        """Notes on the trips of the span that are left out. Call it after `runs`.

        Raises:
            InputError: A trip to import is faulty, and faulty trips are not to be left out.
        """
        days = range(span.since // DAY, span.service_days().stop)
        every = [trip for trips in (self.trips, *self._left_out.values()) for trip in trips]
        active = service_days(every, self.calendar, span.date, days)
        due = [trip for trip in self.trips if active[trip.service] and not self.times.visits(trip.id)]
        faulty = [trip for trip in due if trip.id in self.times.faults]
        refused = [trip.id for trip in faulty if trip.route in self.chosen and not self._omissions.faulty]
        if refused:
            faults = [fault for id in refused for fault in self.times.faults[id]][:_MOST_FAULTS]
            cause = f"{plural(len(refused), 'trip')} cannot be read: {semicolon_list(refused)}"
            last = self.feed.refusal(cause, "Correct the feed, or import with `--leave-out faulty`.")
            raise InputError(*dict.fromkeys(faults), *last.faults)
        left_out = {why: [t for t in trips if active[t.service]] for why, trips in self._left_out.items()}
        left_out["with fewer than two stations"] = [t for t in due if t.id not in self.times.faults]
        if faulty:
            first = self.times.faults[faulty[0].id][0]
            left_out[f"with faults, such as in {first.place}, where {first.cause}"] = faulty
        return [
            f"Left out {plural(len(trips), 'trip')} {why}: {semicolon_list([trip.id for trip in trips])}."
            for why, trips in left_out.items()
            if trips
        ]

    def loaded(self, span: Span) -> tuple[int, int]:
        """The time in which no train runs but those of the span: until the next day's first one starts."""
        if span.period:
            return span.period
        trips = [trip for trip in self.trips if trip.route in self.chosen]
        active = service_days(trips, self.calendar, span.date, range(span.days, span.days + 1))
        starts = (self.times.earliest(trip.id) for trip in trips if active[trip.service])
        return 0, day_start(span.date, span.days, self.timezone) + min(DAY, min(starts, default=DAY))

    def no_service(self, date: datetime.date) -> InputError:
        services = {trip.service for trip in self.trips if trip.route in self.chosen}
        what = "no train of these routes" if self._is_named else "no train"
        if not services and self._left_out:
            return self.feed.refusal("every train is left out", "Leave out less.")
        if any(self.calendar.runs(service, date) for service in services):
            remedy = "Check that stop_times.txt is complete."
            return self.feed.refusal(f"{what} has stop times on {date}", remedy)
        nearest = " or ".join(f"{day} (a {day:%A})" for day in self.calendar.nearest(services, date))
        remedy = (
            f"Try the nearest date with service: {nearest}." if nearest else "Check the feed's calendars."
        )
        return self.feed.refusal(f"{what} runs on {date}", remedy)


def _read_agency(feed: Feed) -> tuple[str, str | None]:
    """The operator's name, if there is only one, and the time zone."""
    rows = list(feed.rows("agency.txt", (), ("agency_name", "agency_timezone"), needed=False))
    named = ((row, zone) for row, (_, zone) in rows if zone)
    zones = (feed.parsed(parse_timezone, zone, "agency.txt", row, "agency_timezone") for row, zone in named)
    return tidy(rows[0][1][0]) if len(rows) == 1 else "", next((zone.key for zone in zones if zone), None)
