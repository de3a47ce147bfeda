"""A train's calls with every default filled in: the meaning of what the file leaves unsaid."""

from itertools import accumulate, pairwise
from typing import NamedTuple, TypeVar

from cpsched.railway.instance import Instance, network_index, once_per_instance
from cpsched.railway.network import Route, Section, Station, Track
from cpsched.railway.network_index import NetworkIndex
from cpsched.railway.overruns import buffer
from cpsched.railway.trains import Call, Train
from cpsched.units import round_up

T = TypeVar("T")
_Berth = tuple[str | None, Route | None, Route | None]
_Times = list[tuple[int, int] | None]
"""The arrival and departure at each call, where they are known."""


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
    ways = [_way(network, here, there) for here, there in pairwise(calls)]
    sections = [way[0] for way in ways]
    stations = [network.stations[call.at] for call in calls]
    berths: list[_Berth] = [(call.track, None, None) for call in calls]
    time_in, time_out = [0] * len(calls), [0] * len(calls)
    for index, station in enumerate(stations):
        if station.routes:
            berths[index] = _, into, out = _berth(station, calls, ways, index)
            time_in[index], time_out[index] = route_time(into, train, step), route_time(out, train, step)
    stated = _stated_runs(network, train, sections, step)
    times = _given_times(train, time_in[0], step)
    if None in times:
        throats = [out + into for out, into in zip(time_out, time_in[1:], strict=False)]
        _fill_in(times, train, [network.length(section) for section in sections], stated, throats, step)

    stops, last, new = [], len(calls) - 1, tuple.__new__  # That is twice as quick as a NamedTuple's own.
    for index, call in enumerate(calls):
        arrive, depart = times[index] or (0, 0)
        most = None if call.max_dwell is None else call.max_dwell // step * step
        least = depart - arrive if call.min_dwell is None else round_up(call.min_dwell, step)
        if call.min_dwell is None and most is not None:
            least = min(least, most)
        if (index == 0 and call.via_in is None) or (index == last and call.via_out is None):
            most = least
        track, into, out = berths[index]
        stops.append(new(Stop, (call, stations[index], arrive, depart, least, most, track, into, out)))

    spans = [(stops[i].depart + time_out[i], stops[i + 1].arrive - time_in[i + 1]) for i in range(last)]
    bare = [leave - enter if run is None else run for run, (enter, leave) in zip(stated, spans, strict=True)]
    margin = buffer([train.overrun], train.confidence, step) if train.overrun else 0
    legs = []
    for call, (section, forward, line), (enter, leave), run, extra in zip(
        calls, ways, spans, bare, _spread(margin, bare, step), strict=False
    ):
        if call.max_run is not None:
            most = call.max_run // step * step + extra
        elif rules.max_stretch is not None:
            most = max(leave - enter, run + extra + rules.max_stretch // step * step)
        else:
            most = None
        legs.append(new(Leg, (section, forward, line, enter, leave, run + extra, most)))
    return Itinerary(
        train,
        tuple(stops),
        tuple(legs),
        either(train.max_delay, rules.max_delay),
        either(train.max_early, rules.max_early),
        either(train.cancel_cost, rules.cancel_cost),
        either(train.gap_cost, rules.gap_cost),
    )


def _way(network: NetworkIndex, call: Call, following: Call) -> tuple[Section, bool, Track]:
    section, forward, track = network.usual_way(call.at, following.at)
    if call.line is not None:
        track = section.track(call.line)
    assert track is not None
    return section, forward, track


def _berth(
    station: Station, calls: tuple[Call, ...], ways: list[tuple[Section, bool, Track]], index: int
) -> _Berth:
    """The timetabled track and routes at a station with routes. Without a way through, there are none."""
    call = calls[index]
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


def _stated_runs(network: NetworkIndex, train: Train, sections: list[Section], step: int) -> list[int | None]:
    """The least running times where they do not come from the timetable: given, or from speed."""
    runs = [None if call.min_run is None else round_up(call.min_run, step) for call in train.calls[:-1]]
    if sum(call.arrive is not None or call.depart is not None for call in train.calls) > 1:
        return runs
    for index, section in enumerate(sections):
        speeds, length = [speed for speed in (train.speed, section.speed) if speed], network.length(section)
        if runs[index] is None and speeds and length is not None:
            runs[index] = time_at_speed(length, min(speeds), step)
    return runs


def _least_dwell(call: Call, step: int) -> int:
    return round_up(call.min_dwell, step) if call.min_dwell else 0


def _given_times(train: Train, lead_in: int, step: int) -> _Times:
    """The times of each call that has one of its own, or one from the start window."""
    times: _Times = []
    for call in train.calls:
        if call.arrive is not None:
            depart = call.arrive + _least_dwell(call, step) if call.depart is None else call.depart
            times.append((call.arrive, depart))
        elif call.depart is not None:
            times.append((call.depart - _least_dwell(call, step), call.depart))
        elif not times and train.start is not None:
            start = round_up(either(train.start.preferred, train.start.earliest), step)
            arrive = start + lead_in if call.via_in else start - _least_dwell(call, step)
            times.append((arrive, arrive + _least_dwell(call, step)))
        else:
            times.append(None)
    return times


def _fill_in(
    times: _Times,
    train: Train,
    lengths: list[float | None],
    stated: list[int | None],
    throats: list[int],
    step: int,
) -> None:
    """Time the untimed calls. They share the time between timed ones, or follow on from the last."""
    dwells = [_least_dwell(call, step) for call in train.calls]
    timed = {index: time for index, time in enumerate(times) if time}
    for first, last in pairwise([*timed, len(times)]):
        if last == first + 1:
            continue
        between, clock = range(first, min(last, len(times) - 1)), timed[first][1]
        runs = [stated[index] or 0 for index in between]
        if last in timed:
            fixed = sum(throats[first:last]) + sum(dwells[first + 1 : last]) + sum(runs)
            open_ = {index for index in between if stated[index] is None} or between
            shares = [(lengths[index] or 1) if index in open_ else 0 for index in between]
            extras = _spread(timed[last][0] - clock - fixed, shares, step)
            runs = [run + extra for run, extra in zip(runs, extras, strict=True)]
        for index, run in zip(range(first + 1, last), runs, strict=False):
            arrive = clock + throats[index - 1] + run
            clock = arrive + dwells[index]
            times[index] = arrive, clock


def _spread(total: int, shares: list[int] | list[float], step: int) -> list[int]:
    """Divide `total`, a multiple of `step`, in proportion to `shares`."""
    if not total or not shares:
        return [0] * len(shares)
    weights = shares if any(shares) else [1] * len(shares)
    whole = sum(weights)
    marks = [round(total / step * part / whole) * step for part in accumulate(weights, initial=0)]
    return [after - before for before, after in pairwise(marks)]


_latest: list[tuple[Instance, dict[str, Itinerary]]] = []
"""The instance whose itineraries the next one may borrow. Parts and variants of a timetable come in runs."""


@once_per_instance
def itineraries(instance: Instance) -> dict[str, Itinerary]:
    """Every train's itinerary, by id. An instance shares those of the trains that it has from another."""
    latest = _latest[:]
    ready = _still_true(*latest[0], instance) if latest else {}
    found = {train.id: ready.get(train.id) or itinerary(instance, train) for train in instance.trains}
    if len(ready) < len(found):
        _latest[:] = [(instance, found)]
    return found


def _still_true(other: Instance, known: dict[str, Itinerary], instance: Instance) -> dict[str, Itinerary]:
    """The itineraries of `other` that hold in `instance`: the same train, on the same line and rules."""
    is_same_line = other.stations is instance.stations and other.sections is instance.sections
    if not is_same_line or (other.rules, other.resolution) != (instance.rules, instance.resolution):
        return {}
    differing = {each.id for each in {*network_index(other).changed} ^ {*network_index(instance).changed}}
    return {
        train.id: way
        for train in instance.trains
        if (way := known.get(train.id))
        and way.train is train
        and not (differing and any(call.at in differing for call in train.calls))
    }
