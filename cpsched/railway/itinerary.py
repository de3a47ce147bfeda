"""A train's calls with every default filled in: the meaning of what the file leaves unsaid."""

from itertools import accumulate, pairwise
from typing import NamedTuple, TypeVar

from cpsched.railway.instance import Instance, network_index
from cpsched.railway.network import Route, Section, Station, Track
from cpsched.railway.overruns import buffer
from cpsched.railway.trains import Call, Train
from cpsched.units import round_up

T = TypeVar("T")


class Stop(NamedTuple):
    """A call as timetabled. All times and limits are seconds on the grid."""

    call: Call
    station: Station
    arrive: int
    depart: int
    min_dwell: int
    max_dwell: int | None
    track: str | None
    """The timetabled station track or, at a station with routes, the first that the train can use."""
    route_in: Route | None
    route_out: Route | None


class Leg(NamedTuple):
    """A run over one section as timetabled, between the throats at its ends."""

    section: Section
    forward: bool
    track: Track
    enter: int
    leave: int
    min_run: int
    """With the train's running-time margin."""
    max_run: int | None


class Itinerary(NamedTuple):
    train: Train
    stops: tuple[Stop, ...]
    legs: tuple[Leg, ...]
    max_delay: int | None
    max_early: int
    cancel_cost: float | None
    gap_cost: float | None


def either(own: T | None, default: T) -> T:
    """An object's own setting, or else the instance's."""
    return default if own is None else own


def time_at_speed(length: float, speed: float, step: int) -> int:
    return round_up(length / speed * 3600, step)


def route_time(route: Route | None, train: Train, step: int) -> int:
    if route is None:
        return 0
    speeds = [speed for speed in (route.speed, train.speed) if speed]
    if route.time is None and route.length and speeds:
        return time_at_speed(route.length, min(speeds), step)
    return round_up(route.time or 0, step)


def routes_between(
    station: Station, way: str, via: str | None, neighbour: str | None, line: str | None
) -> list[Route]:
    """The routes "in" from, or "out" to, a section track. At a train's end there is no neighbour."""
    if neighbour is None and via is None:
        return []
    usable = {
        boundary.id
        for boundary in station.boundaries
        if via in (None, boundary.id)
        and (neighbour is None or (neighbour in boundary.towards and boundary.line in (None, line)))
    }
    return [route for route in station.routes if route.way in (way, "both") and route.boundary in usable]


def itinerary(instance: Instance, train: Train) -> Itinerary:
    """Resolve one train of a valid instance."""
    step, rules, network, calls = instance.resolution, instance.rules, network_index(instance), train.calls
    ways = [_way(network.section(here.at, there.at), here) for here, there in pairwise(calls)]
    stations = [network.stations[call.at] for call in calls]
    berths = [_berth(station, calls, ways, index) for index, station in enumerate(stations)]
    time_in = [route_time(route, train, step) for _, route, _ in berths]
    time_out = [route_time(route, train, step) for _, _, route in berths]
    throats = [out + into for out, into in zip(time_out, time_in[1:], strict=False)]
    stated = [_stated_run(instance, train, call, way[0]) for call, way in zip(calls, ways, strict=False)]
    times = _timetable(instance, train, [way[0] for way in ways], stated, throats, time_in[0])

    stops = []
    for index, (call, (arrive, depart)) in enumerate(zip(calls, times, strict=True)):
        most = None if call.max_dwell is None else call.max_dwell // step * step
        least = depart - arrive if call.min_dwell is None else round_up(call.min_dwell, step)
        if call.min_dwell is None and most is not None:
            least = min(least, most)
        if (index == 0 and call.via_in is None) or (index == len(calls) - 1 and call.via_out is None):
            most = least
        stops.append(Stop(call, stations[index], arrive, depart, least, most, *berths[index]))

    spans = [(a.depart + time_out[i], b.arrive - time_in[i + 1]) for i, (a, b) in enumerate(pairwise(stops))]
    bare = [either(run, leave - enter) for run, (enter, leave) in zip(stated, spans, strict=True)]
    margin = buffer([train.overrun] if train.overrun else [], train.confidence, step)
    legs = []
    for call, way, span, run, extra in zip(
        calls, ways, spans, bare, _spread(margin, bare, step), strict=False
    ):
        if call.max_run is not None:
            most = call.max_run // step * step + extra
        elif rules.max_stretch is not None:
            most = max(span[1] - span[0], run + extra + rules.max_stretch // step * step)
        else:
            most = None
        legs.append(Leg(*way, *span, run + extra, most))
    return Itinerary(
        train,
        tuple(stops),
        tuple(legs),
        either(train.max_delay, rules.max_delay),
        either(train.max_early, rules.max_early),
        either(train.cancel_cost, rules.cancel_cost),
        either(train.gap_cost, rules.gap_cost),
    )


def _way(section: Section, call: Call) -> tuple[Section, bool, Track]:
    forward = section.from_ == call.at
    track = section.usual_track(forward) if call.line is None else section.track(call.line)
    assert track is not None
    return section, forward, track


def _berth(
    station: Station, calls: tuple[Call, ...], ways: list[tuple[Section, bool, Track]], index: int
) -> tuple[str | None, Route | None, Route | None]:
    """The timetabled station track and routes. Without a way through, the routes are None."""
    call = calls[index]
    if not station.routes:
        return call.track, None, None
    before = (calls[index - 1].at, ways[index - 1][2].id) if index else (None, None)
    beyond = (calls[index + 1].at, ways[index][2].id) if index < len(ways) else (None, None)
    into = routes_between(station, "in", call.via_in, *before)
    out = routes_between(station, "out", call.via_out, *beyond)
    waits = bool(call.min_dwell) or (None not in (call.arrive, call.depart) and call.arrive != call.depart)
    for track in station.tracks:
        if call.track not in (None, track.id) or (call.tracks and track.id not in call.tracks):
            continue
        route_in = next((route for route in into if route.track == track.id), None)
        route_out = next((route for route in out if route.track == track.id), None)
        reached = route_in or not (before[0] or call.via_in)
        left = route_out or not (beyond[0] or call.via_out)
        if reached and left and (track.stop or not waits):
            return track.id, route_in, route_out
    return call.track, None, None


def _stated_run(instance: Instance, train: Train, call: Call, section: Section) -> int | None:
    """The least running time where it does not come from the timetable: given, or from speed."""
    if call.min_run is not None:
        return round_up(call.min_run, instance.resolution)
    timetabled = sum(each.arrive is not None or each.depart is not None for each in train.calls) > 1
    speeds = [speed for speed in (train.speed, section.speed) if speed]
    length = network_index(instance).length(section)
    if timetabled or not speeds or length is None:
        return None
    return time_at_speed(length, min(speeds), instance.resolution)


def _timetable(
    instance: Instance,
    train: Train,
    sections: list[Section],
    stated: list[int | None],
    throats: list[int],
    lead_in: int,
) -> list[tuple[int, int]]:
    """Arrival and departure at each call. Untimed calls share the time between timed ones."""
    step, calls = instance.resolution, train.calls
    dwells = [round_up(call.min_dwell or 0, step) for call in calls]
    times: list[tuple[int, int] | None] = []
    for index, (call, dwell) in enumerate(zip(calls, dwells, strict=True)):
        if call.arrive is not None:
            times.append((call.arrive, either(call.depart, call.arrive + dwell)))
        elif call.depart is not None:
            times.append((call.depart - dwell, call.depart))
        elif index == 0 and train.start is not None:
            start = round_up(either(train.start.preferred, train.start.earliest), step)
            arrive = start + lead_in if call.via_in else start - dwell
            times.append((arrive, arrive + dwell))
        else:
            times.append(None)
    result = [time or (0, 0) for time in times]
    timed = [index for index, time in enumerate(times) if time]
    for first, last in pairwise([*timed, len(calls)]):
        between = range(first, min(last, len(calls) - 1))
        runs = [stated[index] or 0 for index in between]
        if last < len(calls):
            fixed = sum(throats[first:last]) + sum(dwells[first + 1 : last]) + sum(runs)
            spare = result[last][0] - result[first][1] - fixed
            open_ = [index for index in between if stated[index] is None] or between
            shares = [
                (network_index(instance).length(sections[i]) or 1) if i in open_ else 0 for i in between
            ]
            runs = [run + extra for run, extra in zip(runs, _spread(spare, shares, step), strict=True)]
        for index, run in zip(between, runs, strict=True):
            if index + 1 < last:
                arrive = result[index][1] + throats[index] + run
                result[index + 1] = (arrive, arrive + dwells[index + 1])
    return result


def _spread(total: int, shares: list[int] | list[float], step: int) -> list[int]:
    """Divide `total`, a multiple of `step`, in proportion to `shares`."""
    if not total or not shares:
        return [0] * len(shares)
    weights = shares if any(shares) else [1] * len(shares)
    whole = sum(weights)
    marks = [round(total / step * part / whole) * step for part in accumulate(weights, initial=0)]
    return [after - before for before, after in pairwise(marks)]


def itineraries(instance: Instance) -> dict[str, Itinerary]:
    return {train.id: itinerary(instance, train) for train in instance.trains}
