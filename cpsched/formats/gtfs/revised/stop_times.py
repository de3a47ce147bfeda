"""The rows of stop_times.txt for each part of a trip that runs."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise, zip_longest

from cpsched.formats.gtfs.editing import FeedRow
from cpsched.formats.gtfs.revised.days import ARRIVAL, DEPARTURE, DatedTrip, ServiceDays
from cpsched.formats.gtfs.revision import TimingPoint, TripPart
from cpsched.formats.gtfs.stop_times import Visit
from cpsched.formats.gtfs.trips import Trip
from cpsched.units import format_clock

OPEN, CLOSED = "0", "1"
"""Values of pickup_type and drop_off_type."""


class Platforms:
    """The stops that trains use at each station."""

    def __init__(self, trips: Iterable[Sequence[Visit]]) -> None:
        self._used: dict[tuple[str, str | None], Counter[str]] = defaultdict(Counter)
        """For a station and the next, or None for any."""
        for visits in trips:
            for here, there in pairwise(visits):
                self._used[here.station, there.station][here.stop] += 1
            for visit in visits:
                self._used[visit.station, None][visit.stop] += 1
        self.stations = {station for station, _ in self._used}
        """Any other station of an instance has no stop for a row to name."""

    def usual(self, station: str, towards: str | None) -> str:
        return (self._used[station, towards] or self._used[station, None]).most_common(1)[0][0]


def dated_parts(
    days: ServiceDays, trip: Trip, parts: Sequence[TripPart], platforms: Platforms, public: Collection[str]
) -> Iterator[DatedTrip]:
    """`public` are the stations at which passengers can join or leave a train that is cut short."""
    for part in parts:
        points = [point for point in part.points if point.station in platforms.stations]
        if not part.from_origin:
            points = _from_public_stop(points, part.points[0], public)
        if not part.to_destination:
            points = _from_public_stop(points[::-1], part.points[-1], public)[::-1]
        if len(points) < 2:
            continue
        day = days.day_of(points[0].new_arrive or 0, trip.day)
        header, midnight = dict(days.headers[trip.id]), days.midnight(day)
        if trip.repeat:
            header |= {"trip_short_name": "", "block_id": ""}
        groups = [
            _rows(days, point, platforms.usual(point.station, after.station if after else None), midnight)
            for point, after in zip_longest(points, points[1:])
        ]
        if not part.from_origin:
            groups[0] = [_terminal(groups[0][-1], DEPARTURE, "pickup_type", "drop_off_type")]
        if not part.to_destination:
            groups[-1] = [_terminal(groups[-1][0], ARRIVAL, "drop_off_type", "pickup_type")]
        rows = [row for group in groups for row in group]
        _mark_exact(days, trip, rows)
        dated = DatedTrip(trip.id, trip.day, day, midnight, header, rows, *part[1:], repeat=trip.repeat)
        dated.terminus = None if part.to_destination else points[-1].station
        dated.arrivals = {call: None for point in part.points[1:] for call in point.calls}
        dated.departures = {call: None for point in part.points[:-1] for call in point.calls}
        for (here, left), (there, reached) in pairwise(zip(points, groups, strict=True)):
            dated.departures |= dict.fromkeys(here.calls, left[-1])
            dated.arrivals |= dict.fromkeys(there.calls, reached[0])
        yield dated


def _from_public_stop(
    points: list[TimingPoint], cut: TimingPoint, public: Collection[str]
) -> list[TimingPoint]:
    """The points from the first that passengers can use. Before that the train runs empty."""
    for index, point in enumerate(points):
        stops = not all(visit.passing for visit in point.visits)
        if point.new_arrive is not None and (stops or (point is cut and point.station in public)):
            return points[index:]
    return []


def _rows(days: ServiceDays, point: TimingPoint, usual_stop: str, midnight: int) -> list[FeedRow]:
    rows = [days.stop_times[visit.row] for visit in point.visits]
    rows = rows or [{"stop_id": usual_stop, "pickup_type": CLOSED, "drop_off_type": CLOSED}]
    cells = ["" if time is None else format_clock(time - midnight) for time in _times(point)]
    return [row | {ARRIVAL: cells[2 * n], DEPARTURE: cells[2 * n + 1]} for n, row in enumerate(rows)]


def _times(point: TimingPoint) -> list[int | None]:
    """Each row's arrival and departure. The last row moves with the departure, the rest with the arrival."""
    arrive, depart = point.new_arrive, point.new_depart
    if len(point.visits) < 2 or arrive is None or depart is None:
        return [arrive, depart] * max(1, len(point.visits))
    times = [arrive]
    for visit in point.visits:
        shift = depart - (point.depart or 0) if visit is point.visits[-1] else arrive - (point.arrive or 0)
        for time in (visit.arrive, visit.depart):
            times.append(times[-1] if time is None else min(depart, max(times[-1], time + shift)))
    return [arrive, *times[2:-1], depart]


def _terminal(row: FeedRow, time: str, allowed: str, barred: str) -> FeedRow:
    """The row at which a trip now starts or ends. A stop on request stays one."""
    kept = row.get(allowed, "") in ("2", "3")
    return row | {
        ARRIVAL: row[time],
        DEPARTURE: row[time],
        allowed: row[allowed] if kept else OPEN,
        barred: CLOSED,
    }


def _mark_exact(days: ServiceDays, trip: Trip, rows: list[FeedRow]) -> None:
    """A feed that tells exact times from approximate ones must do so in the new rows too."""
    if "timepoint" in days.stop_times[trip.visits[0].row]:
        for row in rows:
            row.setdefault("timepoint", "1")
