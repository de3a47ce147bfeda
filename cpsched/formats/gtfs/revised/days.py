"""The trips of the revised feed, day by day, and the services that put them on their dates."""

import datetime
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from functools import cached_property

from attrs import Factory, define

from cpsched.errors import InputError
from cpsched.formats.gtfs.calendar import ServiceCalendar, feed_date
from cpsched.formats.gtfs.editing import Edits, FeedRow
from cpsched.formats.gtfs.feed import whole
from cpsched.formats.gtfs.stop_times import STOP_TIMES
from cpsched.formats.gtfs.trips import Trip, day_start
from cpsched.text.parsing import parse_clock

TRIPS, TRANSFERS = "trips.txt", "transfers.txt"
ARRIVAL, DEPARTURE = "arrival_time", "departure_time"
TRIP_ENDS = ("from_trip_id", "to_trip_id")

TrainCall = tuple[str, int]
"""A train's id, and a position in its calls."""


@define(eq=False)
class DatedTrip:
    """A trip of the original feed, or a part of one, as it runs on one day."""

    original: str
    day: int
    """The original's service day, counted from the instance's date."""
    service_day: int
    """Its own, which is the day before if it now starts before that midnight."""
    midnight: int
    """The time on the instance's clock from which its rows count."""
    header: FeedRow
    """Its row of trips.txt."""
    rows: list[FeedRow]
    """Its rows of stop_times.txt, with the original's stop_sequence. That is blank in a row that is new."""
    from_origin: bool = True
    to_destination: bool = True
    repeat: str = ""
    """For a trip in frequencies.txt, when this run starts."""
    terminus: str | None = None
    """The station that its headsigns now name, if they have changed."""
    arrivals: dict[TrainCall, FeedRow | None] = Factory(dict)
    """The row of each call that it arrives at, if it has one."""
    departures: dict[TrainCall, FeedRow | None] = Factory(dict)
    """Likewise for the calls that it leaves."""

    @property
    def id(self) -> str:
        return self.header["trip_id"]

    @property
    def start(self) -> int:
        return self.time(self.rows[0], DEPARTURE)

    @property
    def end(self) -> int:
        return self.time(self.rows[-1], ARRIVAL)

    def time(self, row: FeedRow, column: str) -> int:
        """On the instance's clock. A row without a time takes that of the nearest above it."""
        position = next(index for index, each in enumerate(self.rows) if each is row)
        cells = (each.get(name) for each in self.rows[position::-1] for name in (column, DEPARTURE, ARRIVAL))
        for cell in filter(None, cells):
            with suppress(InputError):
                return self.midnight + parse_clock(cell)
        return self.midnight

    def sequences(self) -> dict[int, str]:
        """The new stop_sequence for each of the original's that it keeps."""
        numbered = enumerate((sequence(row.get("stop_sequence", "")) for row in self.rows), 1)
        return {old: str(new) for new, old in numbered if old is not None}


def sequence(text: str) -> int | None:
    with suppress(InputError):
        return whole(text) if text else None
    return None


class ServiceDays:
    """What runs for each trip on each day. Only what `rewritten` names is written out anew."""

    def __init__(self, edits: Edits, date: datetime.date, timezone: str | None, ids: Collection[str]) -> None:
        """`ids` are the plan's trips. Those that share a block or a transfer with them are read as well."""
        self.edits, self._date, self._timezone = edits, date, timezone
        self.headers = {row["trip_id"]: row for row in edits.rows(TRIPS)}
        self.stops = {row["stop_id"]: row for row in edits.rows("stops.txt")}
        self.transfers = [row for row in edits.rows(TRANSFERS) if any(map(row.get, TRIP_ENDS))]
        """Those that name a trip."""
        self.blocks: dict[str, list[str]] = defaultdict(list)
        for id, header in self.headers.items():
            if header.get("block_id"):
                self.blocks[header["block_id"]].append(id)
        blocks = {self.headers[id].get("block_id", "") for id in ids}
        mates = (id for block in blocks for id in self.blocks.get(block, ()))
        partners = (row.get(column, "") for row in self.transfers for column in TRIP_ENDS)
        self._stop_times = self._read_stop_times({*ids, *mates, *partners})
        self.stop_times = {number: row for rows in self._stop_times.values() for number, row in rows.items()}
        """By their numbers in the file."""
        self.rewritten: set[tuple[str, int]] = set()
        """By trip and day. The runs of a trip in frequencies.txt can only be withdrawn together."""
        self.arriving: dict[TrainCall, DatedTrip] = {}
        self.leaving: dict[TrainCall, DatedTrip] = {}
        self._running: dict[tuple[str, int], list[DatedTrip]] = {}
        self._services: dict[int, str] = {}

    def _read_stop_times(self, ids: set[str]) -> dict[str, dict[int, FeedRow]]:
        """As in the import, an id may be in another case there."""
        by_folded = {id.casefold(): id for id in ids}
        written = self.edits.values(STOP_TIMES, "trip_id")
        meant = {
            each: each if each in self.headers else by_folded.get(each.casefold(), "") for each in written
        }
        found: dict[str, dict[int, FeedRow]] = defaultdict(dict)
        wanted = [each for each in written if meant[each] and meant[each] in ids]
        for each, rows in self.edits.grouped(STOP_TIMES, "trip_id", wanted).items():
            found[meant[each]] |= rows
        return dict(found)

    @cached_property
    def _calendar(self) -> ServiceCalendar:
        services = self.edits.values("calendar.txt", "service_id")
        return ServiceCalendar(
            self.edits.feed, services | self.edits.values("calendar_dates.txt", "service_id")
        )

    def date(self, day: int) -> datetime.date:
        return self._date + datetime.timedelta(day)

    def stamp(self, day: int) -> str:
        return f"{self.date(day):%Y%m%d}"

    def midnight(self, day: int) -> int:
        return day_start(self._date, day, self._timezone) if day else 0

    def day_of(self, start: int, day: int) -> int:
        """The service day for a trip of `day` that starts at this time. A feed has no negative times."""
        while start < self.midnight(day):
            day -= 1
        return day

    def runs(self, service: str, day: int) -> bool:
        return self._calendar.runs(self._calendar.listed_id(service), self.date(day))

    def timetabled(self, id: str, day: int) -> DatedTrip | None:
        """The trip as the original feed has it, if it were to run on that day."""
        if id not in self.headers or id not in self._stop_times:
            return None
        rows = {
            sequence(row.get("stop_sequence", "")) or 0: dict(row) for row in self._stop_times[id].values()
        }
        ordered = [rows[each] for each in sorted(rows)]
        return DatedTrip(id, day, day, self.midnight(day), dict(self.headers[id]), ordered)

    def add(self, trip: Trip, parts: list[DatedTrip]) -> None:
        """Say what runs for a trip that the plan covers."""
        self._running.setdefault((trip.id, trip.day), []).extend(parts)
        for part in parts:
            self.arriving |= dict.fromkeys(part.arrivals, part)
            self.leaving |= dict.fromkeys(part.departures, part)

    def on(self, id: str, day: int) -> list[DatedTrip]:
        """What runs for this trip on this day, in order."""
        if (id, day) not in self._running:
            trip = self.timetabled(id, day)
            self._running[id, day] = [trip] if trip and self.runs(trip.header["service_id"], day) else []
        return self._running[id, day]

    def rewrite(self, trip: DatedTrip) -> None:
        self.rewritten.add((trip.original, trip.day))

    def is_rewritten(self, trip: DatedTrip) -> bool:
        return (trip.original, trip.day) in self.rewritten

    def copies(self) -> list[DatedTrip]:
        """The trips that are written out anew."""
        return [trip for id, day in sorted(self.rewritten) for trip in self.on(id, day)]

    def write(self) -> None:
        """Withdraw the rewritten trips on their days, and add their copies, which get their ids here."""
        self._withdraw()
        for trip in self.copies():
            self.write_trip(trip, f"{trip.original}{trip.repeat}")

    def write_trip(self, trip: DatedTrip, name: str) -> None:
        """Add a trip that runs on its one day."""
        id = self.edits.new_id(TRIPS, "trip_id", f"{name}~{self.stamp(trip.service_day)}")
        trip.header |= {"trip_id": id, "service_id": self._service(trip.service_day)}
        self.edits.add(TRIPS, trip.header)
        for number, row in enumerate(trip.rows, 1):
            self.edits.add(STOP_TIMES, row | {"trip_id": id, "stop_sequence": str(number)})

    def _withdraw(self) -> None:
        """Move each trip to a copy of its service that lacks the days on which the trip is rewritten."""
        days: dict[str, list[int]] = defaultdict(list)
        for id, day in sorted(self.rewritten):
            days[id].append(day)
        services = {id: self._calendar.listed_id(self.headers[id]["service_id"]) for id in days}
        names = ("calendar.txt", "calendar_dates.txt")
        calendars = {name: self.edits.grouped(name, "service_id", set(services.values())) for name in names}
        copies: dict[tuple[str, tuple[int, ...]], str] = {}
        for id, service in services.items():
            if (wanted := (service, tuple(days[id]))) not in copies:
                copy = self.edits.new_id(TRIPS, "service_id", f"{service}~not{self.stamp(days[id][0])}")
                copies[wanted], without = copy, set(map(self.date, days[id]))
                for name, rows in calendars.items():
                    for row in rows[service].values():
                        if "date" not in row or feed_date(row["date"]) not in without:
                            self.edits.add(name, row | {"service_id": copy})
                for day in days[id]:
                    self._add_exception(copy, day, "2")
            self.edits.change(TRIPS, "trip_id", id, {"service_id": copies[wanted]})

    def _service(self, day: int) -> str:
        if day not in self._services:
            self._services[day] = self.edits.new_id(TRIPS, "service_id", f"revised~{self.stamp(day)}")
            self._add_exception(self._services[day], day, "1")
        return self._services[day]

    def _add_exception(self, service: str, day: int, kind: str) -> None:
        row = {"service_id": service, "date": self.stamp(day), "exception_type": kind}
        self.edits.add("calendar_dates.txt", row)
