"""The rows of stop_times.txt and frequencies.txt. A fault in them spoils one trip, not the feed."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import lru_cache
from itertools import groupby
from sys import intern
from typing import NamedTuple

from cpsched import limits
from cpsched.errors import Fault, InputError
from cpsched.formats.gtfs.feed import Feed, decimal, whole
from cpsched.formats.gtfs.stops import Stops
from cpsched.text.parsing import parse_clock, refusal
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
    approximate: bool = False
    """Whether the feed marks its times as no timing point."""

    def later(self, seconds: int) -> "Visit":
        if self.arrive is None or self.depart is None or not seconds:
            return self
        return Visit(self.station, self.stop, self.arrive + seconds, self.depart + seconds, *self[4:])


def by_station(visits: Iterable[Visit]) -> list[Visit]:
    """The visits, with those in succession at one station made one."""
    return [_as_one(list(group)) for _, group in groupby(visits, lambda visit: visit.station)]


def _as_one(visits: list[Visit]) -> Visit:
    if len(visits) == 1:
        return visits[0]
    timed = [visit for visit in visits if visit.arrive is not None] or visits
    return timed[0]._replace(depart=timed[-1].depart, passing=all(visit.passing for visit in visits))


class StopTimes:
    """The file is read once. A trip's rows are parsed when it is first asked for."""

    def __init__(self, feed: Feed, stops: Stops, wanted: Collection[str], listed: Collection[str]) -> None:
        self._feed, self._stops, self.path = feed, stops, feed.path
        self._rows: dict[str, list[tuple[int, tuple[str, ...]]]] = defaultdict(list)
        self._visits: dict[str, tuple[Visit, ...]] = {}
        self._known_bounds: dict[str, tuple[int, int]] = {}
        self.faults: dict[str, list[Fault]] = {}
        """Those of each faulty trip that was asked for."""
        required = ("trip_id", "stop_id", "stop_sequence", _ARRIVAL, _DEPARTURE)
        optional = ("pickup_type", "drop_off_type", "shape_dist_traveled", "timepoint")
        by_folded = {id.casefold(): id for id in listed}
        strays = []
        for row, cells in feed.rows(STOP_TIMES, required, optional):
            id = cells[0] if cells[0] in listed else by_folded.get(cells[0].casefold())
            if id is None:
                strays.append((cells[0], row))
            elif id in wanted:
                self._rows[id].append((row, tuple(map(intern, cells))))
        if strays:
            text = "%s: left out %d rows whose trip is not in trips.txt, such as %r in row %d."
            log.warning(text, feed.file(STOP_TIMES), len(strays), *strays[0])
        self.repeats = _read_repeats(feed, self._rows)
        """For a trip in frequencies.txt, when its runs start."""

    def stops(self, trip: str) -> set[str]:
        return {cells[1] for _, cells in self._rows.get(trip, ())}

    def earliest(self, trip: str) -> int:
        """A time before which no run of the trip starts, found without parsing all its rows."""
        return self._bounds(trip)[0]

    def latest(self, trip: str) -> int:
        """Likewise, a time by which every run has ended."""
        return self._bounds(trip)[1]

    def _bounds(self, trip: str) -> tuple[int, int]:
        if trip not in self._known_bounds:
            try:
                clocks = [_clock(cells[4] or cells[3]) for _, cells in self._rows.get(trip, ())]
            except InputError:
                clocks = []
            times = [time for time in clocks if time is not None]
            first, last = min(times, default=DAY), max(times, default=DAY)
            if last - first > DAY // 2 and (visits := self.visits(trip)):
                # Its times may start again from zero at midnight.
                first, last = visits[0].depart or 0, visits[-1].arrive or 0
            starts = [start for each in self.repeats.get(trip, ()) for start in (each[0], each[-1])] or [
                first
            ]
            self._known_bounds[trip] = min(starts), max(starts) + last - first
        return self._known_bounds[trip]

    def visits(self, trip: str) -> tuple[Visit, ...]:
        """Nothing, if the trip is faulty or has fewer than two stations."""
        if trip not in self._visits:
            with self._feed.faults_apart() as faults:
                visits = self._parsed(trip)
                visits = visits if faults else list(_in_order(self._feed, visits))
            if faults:
                self.faults[trip] = faults
            sound = not faults and len({visit.station for visit in visits}) > 1
            self._visits[trip] = tuple(visits) if sound else ()
        return self._visits[trip]

    def _parsed(self, trip: str) -> list[Visit]:
        found: dict[int, Visit] = {}
        for row, cells in self._rows.get(trip, ()):
            sequence = self._feed.parsed(whole, cells[2], STOP_TIMES, row, "stop_sequence")
            visit = _visit(self._feed, self._stops, row, cells)
            first = visit if sequence is None else found.setdefault(sequence, visit)
            if first is not visit and first._replace(row=row) != visit:
                fault = Fault("", f"two stops are numbered {sequence}", "Number them in order.")
                self._feed.note_fault(STOP_TIMES, row, "stop_sequence", fault)
        return [found[each] for each in sorted(found)]


@lru_cache(maxsize=100_000)
def _clock(text: str) -> int | None:
    seconds = parse_clock(text) if text else None
    if seconds is not None and not 0 <= seconds <= limits.HORIZON:
        raise refusal(text, "is not a time of the service day", 'Write it like "07:30:00" or "25:10:00".')
    return seconds


def _visit(feed: Feed, stops: Stops, row: int, cells: tuple[str, ...]) -> Visit:
    _, stop, _, arrival, departure, pickup, drop_off, distance, timepoint = cells
    return Visit(
        feed.parsed(stops.station, stop, STOP_TIMES, row, "stop_id") or "",
        stop,
        feed.parsed(_clock, arrival or departure, STOP_TIMES, row, _ARRIVAL if arrival else _DEPARTURE),
        feed.parsed(_clock, departure or arrival, STOP_TIMES, row, _DEPARTURE if departure else _ARRIVAL),
        pickup in ("1", "1.0") and drop_off in ("1", "1.0"),
        feed.parsed(decimal, distance, STOP_TIMES, row, "shape_dist_traveled") if distance else None,
        row,
        timepoint in ("0", "0.0"),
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
