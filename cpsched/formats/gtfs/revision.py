"""What a plan does to one trip: its new times, and where it breaks off."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from attrs import Factory, define

from cpsched.formats.gtfs.stop_times import Visit, by_station
from cpsched.formats.gtfs.trips import Trip
from cpsched.railway import PlannedTrain
from cpsched.railway.itinerary import Itinerary, Stop
from cpsched.units import DAY

_SAME_CALL = 1800
"""A call and a row at one station are the same if this near in time. The call may have been edited."""


class TripTrain(NamedTuple):
    """A train that runs some of a trip."""

    timetabled: Itinerary
    planned: PlannedTrain
    carried: bool
    """The trip is only coupled to it."""


@define
class TimingPoint:
    """A station on the trip, with the times that the feed gives or the import estimated."""

    station: str
    arrive: int | None
    depart: int | None
    visits: tuple[Visit, ...] = ()
    """Its rows: none at a station that the trip leaves out, and several if it repeats the station."""
    new_arrive: int | None = None
    new_depart: int | None = None
    breaks_off: bool = False
    calls: list[tuple[str, int]] = Factory(list)
    """The trains' calls that it stands for, by train and position."""


class TripPart(NamedTuple):
    """An unbroken stretch of a trip that runs."""

    points: list[TimingPoint]
    from_origin: bool
    to_destination: bool


def revise(
    trip: Trip, trains: Sequence[TripTrain], step: int, stations: Collection[str]
) -> tuple[list[TripPart], bool]:
    """The parts of the trip that run, with their new times, and whether it changes at `stations`."""
    groups = (tuple(group) for _, group in groupby(trip.visits, lambda visit: visit.station))
    points = [
        TimingPoint(each.station, each.arrive, each.depart, group)
        for each, group in zip(by_station(trip.visits), groups, strict=True)
    ]
    for train in trains:
        _apply(train, _place(train, points, step), step)
    _carry_delay(points, _delay_before(trip, trains))
    shown = (point for point in points if point.station in stations)
    moved = any((point.new_arrive, point.new_depart) != (point.arrive, point.depart) for point in shown)
    parts = (part for part in map(_trimmed, _parts(points)) if len(part) > 1)
    running = [TripPart(part, part[0] is points[0], part[-1] is points[-1]) for part in parts]
    return running, moved or any(point.breaks_off for point in points[:-1])


def _place(train: TripTrain, points: list[TimingPoint], step: int) -> dict[int, TimingPoint]:
    """The point of each call that lies on the trip. Those that the feed leaves out are inserted."""
    stops = train.timetabled.stops
    placed = _matched(stops, points, step if train.carried else _SAME_CALL)
    first, last = min(placed, default=len(stops)), max(placed, default=-1)
    for index, stop in enumerate(stops):
        if index in placed:
            point = placed[index]
            if point.arrive is None:
                point.arrive, point.depart = stop.arrive, stop.depart
            continue
        if index - 1 in placed and (index < last or not train.carried):
            position = _position(points, placed[index - 1]) + 1
        elif train.carried or index > first:
            continue
        else:
            position = sum(time <= stop.depart for time in _known_times(points))
            position = min(position, _position(points, placed[first])) if first < len(stops) else position
        if 0 < position < len(points):
            placed[index] = TimingPoint(stop.station.id, stop.arrive, stop.depart)
            points.insert(position, placed[index])
    return placed


def _position(points: list[TimingPoint], point: TimingPoint) -> int:
    return next(index for index, each in enumerate(points) if each is point)


def _known_times(points: Iterable[TimingPoint]) -> Iterator[int]:
    """Each point's departure or, if it is blank, the last one before."""
    time = 0
    for point in points:
        yield (time := time if point.depart is None else point.depart)


def _matched(stops: Sequence[Stop], points: list[TimingPoint], within: int) -> dict[int, TimingPoint]:
    """Pair calls with points at the same station, the nearest in time first."""
    pairs = []
    for position, (point, time) in enumerate(zip(points, _known_times(points), strict=True)):
        for index, stop in enumerate(stops):
            if stop.station.id == point.station:
                arrive = time if point.arrive is None else point.arrive
                apart = max(0, arrive - stop.depart, stop.arrive - time)
                if apart < within or point.arrive is None:
                    pairs.append((apart, index, position))
    positions: dict[int, int] = {}
    for _, index, position in sorted(pairs):
        in_order = all((index - i) * (position - p) > 0 for i, p in positions.items())
        if in_order:
            positions[index] = position
    return {index: points[position] for index, position in positions.items()}


def _apply(train: TripTrain, placed: dict[int, TimingPoint], step: int) -> None:
    calls = {call.index: call for call in train.planned.calls}
    runs = {run.index for run in train.planned.runs}
    stops = train.timetabled.stops
    for index, point in () if train.carried else placed.items():
        point.calls.append((train.planned.id, index))
    on_time = all(
        (calls[i].depart, calls[i + 1].arrive) == (stops[i].depart, stops[i + 1].arrive) for i in runs
    )

    def leeway(point: TimingPoint) -> int:
        """The import rounds exact times, and may estimate approximate ones afresh."""
        return DAY if on_time and any(visit.approximate for visit in point.visits) else step

    for index in range(len(stops) - 1):
        start, end = placed.get(index), placed.get(index + 1)
        if start is None or end is None:
            continue
        if index in runs:
            start.new_depart = _as_planned(
                start.depart, stops[index].depart, calls[index].depart, leeway(start)
            )
            end.new_arrive = _as_planned(
                end.arrive, stops[index + 1].arrive, calls[index + 1].arrive, leeway(end)
            )
        else:
            start.breaks_off = True


def _as_planned(in_feed: int | None, timetabled: int, planned: int, leeway: int) -> int:
    """A time that the import moved within `leeway`, and that the plan keeps, stays as the feed has it."""
    if in_feed is not None and planned == timetabled and abs(in_feed - planned) < leeway:
        return in_feed
    return planned


def _delay_before(trip: Trip, trains: Sequence[TripTrain]) -> int:
    """The delay that the train brings to a trip that starts beyond the imported line."""
    ended = [each for each in trains if each.timetabled.stops[-1].arrive <= trip.start and not each.carried]
    if not ended:
        return 0
    timetabled, planned, _ = max(ended, key=lambda each: each.timetabled.stops[-1].arrive)
    arrivals = (call.arrive for call in planned.calls if call.index == len(timetabled.stops) - 1)
    return max(0, next(arrivals, 0) - timetabled.stops[-1].arrive)


def _carry_delay(points: list[TimingPoint], delay: int) -> None:
    """Beyond what the plan covers, the train stays as late as it was, and is never early."""
    for point in points:
        if point.arrive is not None and point.depart is not None:
            if point.new_arrive is None:
                point.new_arrive = point.arrive + delay
            if point.new_depart is None:
                point.new_depart = point.depart + max(0, point.new_arrive - point.arrive)
            delay = max(0, point.new_depart - point.depart)
        if point.breaks_off:
            delay = 0


def _parts(points: list[TimingPoint]) -> Iterator[list[TimingPoint]]:
    start = 0
    for index, point in enumerate(points):
        if point.breaks_off or index == len(points) - 1:
            yield points[start : index + 1]
            start = index + 1


def _trimmed(part: list[TimingPoint]) -> list[TimingPoint]:
    """A part whose times are in order, and that stands at its ends no longer than timetabled."""
    timed = [index for index, point in enumerate(part) if point.new_arrive is not None]
    part = part[timed[0] : timed[-1] + 1] if timed else []
    if len(part) < 2:
        return []
    first, last = part[0], part[-1]
    first.new_arrive = (first.new_depart or 0) - (first.depart or 0) + (first.arrive or 0)
    last.new_depart = (last.new_arrive or 0) + (last.depart or 0) - (last.arrive or 0)
    latest = last.new_depart
    for point in reversed(part):
        if point.new_arrive is not None and point.new_depart is not None:
            point.new_depart = min(point.new_depart, latest)
            point.new_arrive = latest = min(point.new_arrive, point.new_depart)
    return part
