"""The feed again, with a plan's changes on the plan's dates and nothing else altered."""

import datetime
import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, count, pairwise, product, zip_longest
from typing import NamedTuple

from cpsched.errors import Fault, InputError
from cpsched.formats.gtfs.calendar import ServiceCalendar, feed_date
from cpsched.formats.gtfs.editing import Edits, FeedRow
from cpsched.formats.gtfs.feed import Feed
from cpsched.formats.gtfs.portions import CARRIED
from cpsched.formats.gtfs.revision import TimingPoint, TripTrain, revise
from cpsched.formats.gtfs.routes import railbound, railway_routes, read_routes
from cpsched.formats.gtfs.stops import Stops
from cpsched.formats.gtfs.trips import STOP_TIMES, Trip, day_start, list_trips, running
from cpsched.formats.infer.notes import semicolon_list
from cpsched.railway import Instance, Plan
from cpsched.railway.itinerary import itinerary
from cpsched.text.files import PathLike
from cpsched.text.wording import plural
from cpsched.units import format_clock

_KEY = re.compile(r"(.*?)(?:@[\d:]+)?(?:\+(\d{1,3})d)?", re.DOTALL)


class _Change(NamedTuple):
    trip: Trip
    parts: list[list[TimingPoint]]


def export_gtfs(
    instance: Instance,
    plan: Plan,
    path: PathLike,
    *,
    feed: PathLike | None = None,
    encoding: str | None = None,
) -> list[str]:
    """Write the feed that an instance was imported from, with a plan's changes on the plan's dates.

    Args:
        instance: An instance from `import_gtfs`.
        plan: A plan found for it.
        path: The zip file to write, which cannot be the feed itself.
        feed: Where the feed is now, if it has moved since the import.
        encoding: The feed's code page, if it is not Unicode.

    Returns:
        Notes on what was revised and what was left out.

    Raises:
        InputError: The instance, the plan and the feed do not belong together, or a file is at fault.
    """
    source, date = _source(instance, plan, path, feed, encoding)
    trains = _trains_by_trip(instance, plan)
    stops = Stops(source)
    trips = _read_trips(source, stops, trains, date, instance.timezone)
    if missing := sorted(trains.keys() - {trip.key for trip in trips}):
        cause = f"these trips of the instance do not run in it on {date}: {semicolon_list(missing)}"
        raise source.refusal(cause, "Name the feed that the instance was imported from, or import again.")

    revised = {t.key: revise(t, trains[t.key], instance.resolution) for t in trips if t.key in trains}
    changed = {key: parts for key, parts in revised.items() if parts is not None}
    # The runs of a trip in frequencies.txt can only be withdrawn together, so all are written out.
    withdrawn = {(trip.id, trip.day) for trip in trips if trip.key in changed}
    changes = [
        _Change(trip, changed[trip.key] if trip.key in changed else [_unchanged(trip)])
        for trip in trips
        if (trip.id, trip.day) in withdrawn
    ]
    writer = _FeedWriter(source, instance, date, trips, stops)
    writer.withdraw([change.trip for change in changes])
    writer.add(changes)
    writer.edits.write(path)
    return _notes(instance, changed)


def _source(
    instance: Instance, plan: Plan, path: PathLike, feed: PathLike | None, encoding: str | None
) -> tuple[Feed, datetime.date]:
    def refusal(cause: str, remedy: str, file: PathLike = path) -> InputError:
        return InputError(Fault("", cause, remedy, os.fspath(file)))

    feed = feed or (instance.source.feed if instance.source else None)
    if not feed or instance.date is None or not any(train.trips for train in instance.trains):
        remedy = "Make the instance with `cpsched import gtfs`, or export a table instead."
        raise refusal("the instance was not imported from a GTFS feed", remedy)
    if not plan.found:
        remedy = "Solve again, and export a plan that was found."
        raise refusal(f"the plan is {plan.status} and has no times", remedy)
    if absent := sorted({t.id for t in instance.trains if t.trips} - {train.id for train in plan.trains}):
        raise refusal(
            f"the plan lacks these trains: {semicolon_list(absent)}", "Name a plan for this instance."
        )
    if not os.fspath(path).lower().endswith(".zip"):
        raise refusal("a GTFS feed is written as a zip", "Give a name that ends in .zip.")
    if os.path.realpath(path) == os.path.realpath(feed):
        remedy = "Give the revised feed a name of its own."
        raise refusal("this is the feed that the instance came from", remedy)
    if not os.path.exists(feed):
        raise refusal("the instance's feed is not here", "Say where it is now with --feed.", feed)
    return Feed(feed, encoding), instance.date


def _read_trips(
    feed: Feed, stops: Stops, keys: Collection[str], date: datetime.date, timezone: str | None
) -> list[Trip]:
    """The trips that the import read: those of the railway, and of any other route that it named."""
    parts = [match.groups() for key in keys if (match := _KEY.fullmatch(key))]
    routes = read_routes(feed)
    every_trip = list_trips(feed, {route.id for route in railbound(routes)}, [route.id for route in routes])
    named = {trip.route for id, _ in parts if (trip := every_trip.get(id))}
    wanted, _ = railway_routes(feed, routes, sorted(named))
    trips = {id: trip if trip and trip.route in wanted else None for id, trip in every_trip.items()}
    calendar = ServiceCalendar(feed, {trip.service for trip in trips.values() if trip})
    return running(feed, trips, calendar, stops, date, 1 + max(int(day or 0) for _, day in parts), timezone)


def _trains_by_trip(instance: Instance, plan: Plan) -> dict[str, list[TripTrain]]:
    planned = {train.id: train for train in plan.trains}
    trains = defaultdict(list)
    for train in instance.trains:
        for key in train.trips:
            on_trip = TripTrain(itinerary(instance, train), planned[train.id], key.startswith(CARRIED))
            trains[key.removeprefix(CARRIED)].append(on_trip)
    return dict(trains)


def _unchanged(trip: Trip) -> list[TimingPoint]:
    return [TimingPoint(v.station, v.arrive, v.depart, v, v.arrive, v.depart) for v in trip.visits]


def _notes(instance: Instance, changed: dict[str, list[list[TimingPoint]]]) -> list[str]:
    cancelled = sum(not parts for parts in changed.values())
    notes = [f"Revised {plural(len(changed) - cancelled, 'trip')} and cancelled {cancelled}."]
    if added := [train.id for train in instance.trains if not train.trips]:
        notes.append(f"Left out the trains that are not from the feed: {semicolon_list(added)}.")
    return notes


class _FeedWriter:
    def __init__(
        self, feed: Feed, instance: Instance, date: datetime.date, trips: Sequence[Trip], stops: Stops
    ) -> None:
        self.edits = Edits(feed)
        self._date, self._timezone, self._stops = date, instance.timezone, stops
        self._trip_ids = self.edits.values("trips.txt", "trip_id")
        self._service_ids = self.edits.values("trips.txt", "service_id")
        self._services: dict[datetime.date, str] = {}
        self._platforms: dict[tuple[str, str | None], Counter[str]] = defaultdict(Counter)
        """For a station and the next, or None for any, the stops that trains use."""
        for trip in trips:
            for here, there in pairwise(trip.visits):
                self._platforms[here.station, there.station][here.stop] += 1
            for visit in trip.visits:
                self._platforms[visit.station, None][visit.stop] += 1

    def withdraw(self, trips: Sequence[Trip]) -> None:
        """Move each trip to a copy of its service that lacks the days on which the trip is changed."""
        days: dict[str, set[datetime.date]] = defaultdict(set)
        for trip in trips:
            days[trip.id].add(self._date + datetime.timedelta(trip.day))
        copies: dict[tuple[str, frozenset[datetime.date]], str] = {}
        services = {trip.service for trip in trips}
        weekly = self.edits.grouped("calendar.txt", "service_id", services)
        exceptions = self.edits.grouped("calendar_dates.txt", "service_id", services)
        for trip in trips:
            service, without = wanted = trip.service, frozenset(days[trip.id])
            if wanted not in copies:
                copy = copies[wanted] = _unused(f"{service}~not{min(without):%Y%m%d}", self._service_ids)
                for name, rows in (("calendar.txt", weekly), ("calendar_dates.txt", exceptions)):
                    for row in rows[service].values():
                        if "date" not in row or feed_date(row["date"]) not in without:
                            self.edits.add(name, row | {"service_id": copy})
                for day in sorted(without):
                    self._add_exception(copy, day, "2")
            self.edits.change("trips.txt", "trip_id", trip.id, {"service_id": copies[wanted]})

    def add(self, changes: Sequence[_Change]) -> None:
        """Write each part as a trip of its own, which runs on its one day."""
        ids = {change.trip.id for change in changes}
        headers = self.edits.grouped("trips.txt", "trip_id", ids)
        originals = self.edits.numbered(STOP_TIMES, {v.row for trip, _ in changes for v in trip.visits})
        renamed: dict[str, list[str]] = defaultdict(list)
        for trip, parts in changes:
            for part in parts:
                # A trip that now starts before its day's midnight belongs to the day before.
                day = trip.day - ((part[0].new_arrive or 0) < self._start(trip.day))
                date = self._date + datetime.timedelta(day)
                id = _unused(f"{trip.id}{trip.repeat}~{date:%Y%m%d}", self._trip_ids)
                original = next(iter(headers[trip.id].values()))
                header = original | {"trip_id": id, "service_id": self._service(date)}
                self.edits.add("trips.txt", header | self._header_changes(trip, part, header))
                for row in self._rows(part, originals, self._start(day)):
                    self.edits.add(STOP_TIMES, row | {"trip_id": id})
                if _is_whole(trip, part) and not trip.repeat:
                    renamed[trip.id].append(id)
        self._copy_transfers(renamed)

    def _start(self, day: int) -> int:
        return day_start(self._date, day, self._timezone) if day else 0

    def _header_changes(self, trip: Trip, part: list[TimingPoint], header: FeedRow) -> FeedRow:
        changes: FeedRow = {}
        if trip.repeat:
            changes |= {"trip_short_name": "", "block_id": ""}
        if not _is_whole(trip, part):
            changes["block_id"] = ""
        if part[-1].station != trip.visits[-1].station:
            changes["trip_headsign"] = self._stops.name(part[-1].station) or ""
        return {column: value for column, value in changes.items() if column in header}

    def _rows(
        self, part: list[TimingPoint], originals: dict[int, FeedRow], midnight: int
    ) -> Iterator[FeedRow]:
        for number, (point, following) in enumerate(zip_longest(part, part[1:]), 1):
            if point.visit:
                row = originals[point.visit.row]
            else:
                stop = self._usual_stop(point.station, following.station if following else None)
                row = {"stop_id": stop, "pickup_type": "1", "drop_off_type": "1"}
            times = (point.new_arrive, point.new_depart)
            arrival, departure = ("" if time is None else format_clock(time - midnight) for time in times)
            yield row | {"arrival_time": arrival, "departure_time": departure, "stop_sequence": str(number)}

    def _usual_stop(self, station: str, towards: str | None) -> str:
        stops = self._platforms[station, towards] or self._platforms[station, None]
        return stops.most_common(1)[0][0] if stops else station

    def _service(self, date: datetime.date) -> str:
        if date not in self._services:
            self._services[date] = _unused(f"revised~{date:%Y%m%d}", self._service_ids)
            self._add_exception(self._services[date], date, "1")
        return self._services[date]

    def _add_exception(self, service: str, date: datetime.date, kind: str) -> None:
        row = {"service_id": service, "date": f"{date:%Y%m%d}", "exception_type": kind}
        self.edits.add("calendar_dates.txt", row)

    def _copy_transfers(self, renamed: dict[str, list[str]]) -> None:
        """A transfer that names a trip holds for its revised run too."""
        name, columns = "transfers.txt", ("from_trip_id", "to_trip_id")
        found = (rows for column in columns for rows in self.edits.grouped(name, column, renamed).values())
        for _, row in sorted({number: row for rows in found for number, row in rows.items()}.items()):
            ends = [[row.get(column, ""), *renamed.get(row.get(column, ""), ())] for column in columns]
            for pair in list(product(*ends))[1:]:
                self.edits.add(name, row | dict(zip(columns, pair, strict=True)))


def _is_whole(trip: Trip, part: list[TimingPoint]) -> bool:
    return (part[0].station, part[-1].station) == (trip.visits[0].station, trip.visits[-1].station)


def _unused(id: str, taken: set[str]) -> str:
    unused = next(each for each in chain([id], (f"{id}.{n}" for n in count(2))) if each not in taken)
    taken.add(unused)
    return unused
