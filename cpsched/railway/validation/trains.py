"""Faults in a train's calls, times and way."""

from itertools import pairwise

from cpsched.railway.instance import Instance, stated_network
from cpsched.railway.itinerary import Itinerary, Stop, itinerary
from cpsched.railway.network import Section, Station
from cpsched.railway.network_index import NetworkIndex
from cpsched.railway.trains import Call, Train
from cpsched.railway.validation.findings import Finding, Findings, KeyPath, distinct, known
from cpsched.railway.validation.network import section_track, station_boundary, station_track
from cpsched.railway.validation.timing import examine_overrun, examine_window, grid_remedy
from cpsched.text.wording import hour
from cpsched.units import format_duration, round_up

_UsualTracks = dict[tuple[str, str], str | None]


def examine(instance: Instance, *, resolve: bool) -> Findings:
    """With `resolve`, a train that is otherwise sound has its itinerary worked out and examined too."""
    network = stated_network(instance)
    usual: _UsualTracks = {
        (here, there): getattr(network.usual_way(here, there)[2], "id", None)
        for here, neighbours in network.neighbours.items()
        for there in neighbours
    }
    tracks = {id: {None, *(track.id for track in each.tracks)} for id, each in network.stations.items()}
    restricting = {id for id, each in network.stations.items() if _restricts(each)}
    yield from distinct(("trains",), (train.id for train in instance.trains), "train")
    for index, train in enumerate(instance.trains):
        path = ("trains", index)
        found = [*_train(path, train, instance.resolution), *_way(path, train, network, usual, tracks)]
        found += _times(path, train, instance.resolution)
        if not found and resolve:
            found += _untimed(path, train, network)
        if not found and resolve and _has_detail(train, restricting):
            found += _resolved(path, itinerary(instance, train))
        yield from found


def _train(path: KeyPath, train: Train, step: int) -> Findings:
    calls = train.calls
    if not calls or (len(calls) == 1 and None in (calls[0].via_in, calls[0].via_out)):
        remedy = "Give it at least two calls, or one with both `via_in` and `via_out`."
        yield Finding((*path, "calls"), "the train goes nowhere", remedy)
        return
    if train.start is not None:
        yield from examine_window((*path, "start"), train.start, step)
    elif calls[0].arrive is None and calls[0].depart is None:
        remedy = "Give this call a `depart` time, or the train a `start` window."
        yield Finding((*path, "calls", 0), f"nothing says when the train starts from {calls[0].at}", remedy)
    yield from examine_overrun((*path, "overrun"), train.overrun)
    for key in ("line", "min_run", "max_run"):
        if getattr(calls[-1], key) is not None:
            cause = f"`{key}` is for the section that follows, and the train ends here"
            yield Finding((*path, "calls", len(calls) - 1, key), cause, "Move it to the call before.")


def _way(
    path: KeyPath,
    train: Train,
    network: NetworkIndex,
    usual: _UsualTracks,
    tracks: dict[str, set[str | None]],
) -> Findings:
    """`tracks` has what a call may give as its track at each station."""
    came_on = None
    for index, (call, following) in enumerate(zip(train.calls, (*train.calls[1:], None), strict=False)):
        here = (*path, "calls", index)
        station, leaves_on = network.stations.get(call.at), None
        if station is None:
            yield from known((*here, "at"), call.at, network.stations, "station")
        elif following is not None and following.at in network.stations:
            if (call.at, following.at) not in usual:
                yield _not_joined((*path, "calls", index + 1, "at"), call.at, following.at, network)
            elif call.line is not None or (leaves_on := usual[call.at, following.at]) is None:
                found = list(_line(here, call, following.at, network.section(call.at, following.at)))
                leaves_on = None if found else call.line
                yield from found
        is_bound = call.tracks or call.via_in is not None or call.via_out is not None
        if station and (is_bound or call.track not in tracks[call.at]):
            yield from _at_station(here, call, station)
        if station and not station.crossovers:
            yield from _plain_line(here, call, station, came_on, leaves_on)
        came_on = leaves_on


def _not_joined(path: KeyPath, here: str, there: str, network: NetworkIndex) -> Finding:
    if here == there:
        return Finding(path, f"the train calls at {here} twice in a row", "Merge the two calls.")
    ways = [", ".join(way[1:-1]) for way in network.ways(here, there)]
    remedy = f"Add calls at {', or else at '.join(ways)}." if ways else "Add one to `sections`."
    return Finding(path, f"no section joins {here} to {there}", remedy)


def _line(path: KeyPath, call: Call, there: str, section: Section) -> Findings:
    remedy = 'Set way = "both" on a track that it may use.'
    if call.line is None:
        yield Finding(path, f"no track may be used from {call.at} to {there}", remedy)
    elif unknown := list(section_track((*path, "line"), call.line, section)):
        yield from unknown
    elif not section.track(call.line).allows(section.from_ == call.at):
        yield Finding((*path, "line"), f"track {call.line} may not be used from {call.at} to {there}", remedy)


def _at_station(path: KeyPath, call: Call, station: Station) -> Findings:
    yield from station_track((*path, "track"), call.track, station)
    for index, track in enumerate(call.tracks):
        yield from station_track((*path, "tracks", index), track, station)
    yield from station_boundary((*path, "via_in"), call.via_in, station)
    yield from station_boundary((*path, "via_out"), call.via_out, station)
    if call.track is not None and call.tracks and call.track not in call.tracks:
        cause = f"the timetabled track {call.track} is not one of the call's `tracks`"
        yield Finding((*path, "track"), cause, "Add it to them, or timetable another.")


def _plain_line(
    path: KeyPath, call: Call, station: Station, came_on: str | None, leaves_on: str | None
) -> Findings:
    if came_on is not None and leaves_on is not None and came_on != leaves_on:
        cause = f"the train changes from track {came_on} to {leaves_on} at {call.at}, which has no crossovers"
        yield Finding(path, cause, "Set `line` to keep it on one track, or give the station crossovers.")
        return
    line = came_on or leaves_on
    excluded = call.track not in (None, line) or (call.tracks and line not in call.tracks)
    if excluded and any(track.id == line for track in station.tracks):
        cause = f"{call.at} has no crossovers, so a train on line {line} must use its track {line}"
        yield Finding(path, cause, "Correct `track`, `tracks` or `line`, or give the station crossovers.")


def _times(path: KeyPath, train: Train, step: int) -> Findings:
    before: tuple[int, str, str] | None = None
    for index, call in enumerate(train.calls):
        for key, now in (("arrive", call.arrive), ("depart", call.depart)):
            if now is None:
                continue
            if now % step:
                cause = f"{hour(now)} is not on the time grid"
                yield Finding((*path, "calls", index, key), cause, grid_remedy(step))
            if before and now < before[0]:
                cause = f"times run backwards: it {_event(now, key, call.at)}, before it {_event(*before)}"
                remedy = 'Correct one of them. Write a time after midnight like "24:10".'
                yield Finding((*path, "calls", index, key), cause, remedy)
            before = (now, key, call.at)
        if call.max_dwell is not None:
            yield from _range((*path, "calls", index), "dwell", call.min_dwell, call.max_dwell, step)
        if call.max_run is not None:
            yield from _range((*path, "calls", index), "run", call.min_run, call.max_run, step)


def _event(seconds: int, key: str, station: str) -> str:
    return f"{'reaches' if key == 'arrive' else 'leaves'} {station} at {hour(seconds)}"


def _range(path: KeyPath, what: str, least: int | None, most: int, step: int) -> Findings:
    if least is None or round_up(least, step) <= most:
        return
    low, high = f"min_{what} {format_duration(least)}", f"max_{what} {format_duration(most)}"
    if least > most:
        yield Finding((*path, f"min_{what}"), f"{low} is above {high}", "Lower the one or raise the other.")
    else:
        cause = f"nothing from {low} to {high} is on the time grid"
        yield Finding((*path, f"min_{what}"), cause, grid_remedy(step))


def _untimed(path: KeyPath, train: Train, network: NetworkIndex) -> Findings:
    """Past the last timed call, running times must come from `min_run` or from a speed."""
    timed = [i for i, call in enumerate(train.calls) if call.arrive is not None or call.depart is not None]
    first = max(timed, default=0)
    for index, (call, following) in enumerate(pairwise(train.calls[first:]), first):
        section = network.section(call.at, following.at)
        by_speed = len(timed) <= 1 and (train.speed or section.speed) and network.length(section) is not None
        if call.min_run is None and not by_speed:
            cause = f"nothing says how long the train takes from {call.at} to {following.at}"
            by_length = ", or give a `speed` and a section `length`" if len(timed) <= 1 else ""
            remedy = f"Give its last call an `arrive` time, or this call a `min_run`{by_length}."
            yield Finding((*path, "calls", index), cause, remedy)
            return


def _restricts(station: Station) -> bool:
    """Whether the station may have no track for a train, because of its routes or its main tracks."""
    return bool(station.routes) or not all(track.stop for track in station.tracks)


def _has_detail(train: Train, restricting: set[str]) -> bool:
    """Whether the itinerary could hold a fault that the calls do not show. Working it out is slow."""
    if train.start is not None:
        return True
    for call in train.calls:
        if call.at in restricting:
            return True
        derived = call.arrive is None or call.depart is None
        if call.max_run is not None or (derived and call.min_dwell):
            return True
    untimed = any(call.arrive is None and call.depart is None for call in train.calls)
    return untimed and any(call.min_run for call in train.calls)


def _resolved(path: KeyPath, way: Itinerary) -> Findings:
    for index, stop in enumerate(way.stops):
        yield from _usable_track((*path, "calls", index), way, index)
        for route in (stop.route_in, stop.route_out):
            if route and route.time is None and route.length and not (route.speed or way.train.speed):
                cause = f"a route at {stop.call.at} has a length, but neither it nor the train has a speed"
                yield Finding((*path, "calls", index), cause, "Give a `speed`, or the route a `time`.")
    for index, leg in enumerate(way.legs):
        ends = f"from {way.stops[index].call.at} to {way.stops[index + 1].call.at}"
        if leg.leave < leg.enter:
            lack = format_duration(leg.enter - leg.leave)
            cause = f"the timetable leaves {lack} too little for the dwells and routes {ends}"
            yield Finding((*path, "calls", index), cause, "Correct the times, or shorten those.")
        elif leg.max_run is not None and leg.min_run > leg.max_run:
            cause = f"the train needs {format_duration(leg.min_run)} {ends}, which is above `max_run`"
            yield Finding((*path, "calls", index, "max_run"), cause, "Raise it, or give a lower `min_run`.")


def _usable_track(path: KeyPath, way: Itinerary, index: int) -> Findings:
    stop = way.stops[index]
    call, station = stop.call, stop.station
    allowed = [track for track in station.tracks if not call.tracks or track.id in call.tracks]
    if allowed and stop.min_dwell and not any(track.stop for track in allowed):
        cause = f"the train stops at {call.at}, but every track that it may use has stop = false"
        yield Finding(path, cause, "Let it use a platform, or make it pass.")
    elif station.routes and stop.route_in is None and stop.route_out is None:
        yield _no_route(path, stop, *_approaches(way, index))


def _approaches(way: Itinerary, index: int) -> tuple[str | None, str | None]:
    """Where the train comes from and goes to at a call, in words."""
    call = way.stops[index].call
    before, beyond = call.via_in, call.via_out
    if index:
        before = f"{way.stops[index - 1].call.at} (by {before or 'line ' + way.legs[index - 1].track.id})"
    if index < len(way.legs):
        beyond = f"{way.stops[index + 1].call.at} (by {beyond or 'line ' + way.legs[index].track.id})"
    return before, beyond


def _no_route(path: KeyPath, stop: Stop, before: str | None, beyond: str | None) -> Finding:
    needs = " and ".join(filter(None, (before and f"in from {before}", beyond and f"out to {beyond}")))
    track = "no track that the train may use" if stop.call.track is None else f"no track {stop.call.track}"
    cause = f"{stop.call.at} has {track} with a route {needs}"
    return Finding(path, cause, "Add the route, or correct the call's `track`, `tracks` or `line`.")
