"""Station tracks for the calls whose timetable names none."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator

from attrs import evolve

from cpsched.planview.crossovers import throat_moves
from cpsched.planview.occupations import Occupation, OccupationBuilder, Place, Span
from cpsched.planview.view import TrainView
from cpsched.railway import Instance, PlannedCall, Route
from cpsched.railway.alignment import only_track
from cpsched.railway.itinerary import route_time, routes_between
from cpsched.railway.layovers import layover_formations, layover_stations, stabling
from cpsched.railway.network_index import NetworkIndex

_Choice = list[tuple[TrainView, PlannedCall]]
"""One call on one track or, for a unit that keeps its track, the calls of all its trains."""


def choose_platforms(instance: Instance, workings: list[TrainView]) -> None:
    """Give each call its station track: those with no choice first, then the others as they arrive.

    Where sidings are limited, a unit keeps its track between two trains if one is free for so long.
    """
    stops = (stop for working in workings for stop in working.way.stops)
    undecided = {stop.station.id for stop in stops if stop.station.tracks and stop.call.track is None}
    if not undecided:
        return
    builder = OccupationBuilder(instance)
    options = {
        (working.id, call.index): [
            [(working, each)] for each in list(_on_each_track(builder.network, working, call)) or [call]
        ]
        for working in workings
        for call in working.planned.calls
        if call.at in undecided
    }
    taken: dict[Place, list[Span]] = defaultdict(list)

    def holds(choice: _Choice) -> list[Occupation]:
        stays = [builder.platform(working, call) for working, call in choice if call.track is not None]
        whole = [
            s._replace(start=min(e.start for e in stays), end=max(e.end for e in stays)) for s in stays[:1]
        ]
        moves = (each for working, call in choice for each in builder.crossovers(working, call))
        return whole + [each for each in moves if each.origin != "along"]

    def crossings(choice: _Choice) -> int:
        return sum(
            move.line != move.inner for each in choice for move in throat_moves(builder.network, *each)
        )

    def take(choices: list[_Choice], *, insist: bool) -> bool:
        choices = sorted(choices, key=crossings)
        free = (each for each in choices if all(is_free(taken[h.place], h.start, h.end) for h in holds(each)))
        choice = next(free, choices[0] if insist else [])
        for working, call in choice:
            working.calls[call.index] = call
        for hold in holds(choice):
            insort(taken[hold.place], (hold.start, hold.end))
        return bool(choice)

    units = [unit for unit in _units(instance, workings) if unit[0] in options]
    units += [[key] for key in options.keys() - {key for unit in units for key in unit}]

    def urgency(unit: list[tuple[str, int]]) -> tuple[object, ...]:
        choices = options[unit[0]]
        return (
            any(len(options[key]) > 1 for key in unit),
            choices[0][0][1].arrive,
            len(choices),
            order[unit[0]],
        )

    order = {key: position for position, key in enumerate(options)}
    for unit in sorted(units, key=urgency):
        if len(unit) == 1 or not take(_together([options[key] for key in unit]), insist=False):
            for key in unit:
                take(options[key], insist=True)


def _units(instance: Instance, workings: list[TrainView]) -> list[list[tuple[str, int]]]:
    """The calls that end and start each formation's trains, where it matters if it keeps its track."""
    last = {working.id: working.last for working in workings}
    stations = layover_stations(instance)
    units: dict[int, dict[tuple[str, int], None]] = defaultdict(dict)
    for turnaround, number in layover_formations(instance).items():
        if stabling(instance, stations[turnaround]).is_limited:
            units[number] |= dict.fromkeys([(turnaround.from_, last[turnaround.from_]), (turnaround.to, 0)])
    return [list(unit) for unit in units.values()]


def _together(options: list[list[_Choice]]) -> list[_Choice]:
    """The ways in which all the calls can share one track."""
    by_track = [{choice[0][1].track: choice[0] for choice in choices} for choices in options]
    return [[each[track] for each in by_track] for track in by_track[0] if all(track in e for e in by_track)]


def is_free(spans: list[Span], start: int, end: int) -> bool:
    position = bisect_left(spans, (end,))
    return position == 0 or spans[position - 1][1] <= start


def _on_each_track(network: NetworkIndex, working: TrainView, call: PlannedCall) -> Iterator[PlannedCall]:
    """The call on each station track that the train could use at its timetabled times."""
    stop = working.way.stops[call.index]
    station = stop.station
    if stop.call.track is not None:
        return
    run = working.runs.get(call.index) or working.runs.get(call.index - 1)
    only = run and only_track(network, call.at, run.to if run.from_ == call.at else run.from_, run.track)
    tracks = [track for track in station.tracks if only in (None, track.id)]
    allowed = [track for track in tracks if not stop.call.tracks or track.id in stop.call.tracks] or tracks
    for track in [track for track in allowed if track.stop or call.arrive == call.depart] or allowed:
        into = _like(working, call, "in", stop.route_in, track.id)
        out = _like(working, call, "out", stop.route_out, track.id)
        if into and out:
            yield evolve(call, track=track.id, route_in=into[0], route_out=out[0])


def _like(
    working: TrainView, call: PlannedCall, way: str, usual: Route | None, track: str
) -> list[int | None]:
    """The routes to or from a station track that can stand in for the timetabled route."""
    if usual is None:
        return [None]
    stop = working.way.stops[call.index]
    run = working.runs.get(call.index - 1 if way == "in" else call.index)
    via = stop.call.via_in if way == "in" else stop.call.via_out
    neighbour, line = (run.from_ if way == "in" else run.to, run.track) if run else (None, None)
    time = route_time(usual, working.train, working.step)
    return [
        stop.station.routes.index(route)
        for route in routes_between(stop.station, way, via, neighbour, line)
        if route.track == track and route_time(route, working.train, working.step) == time
    ]
