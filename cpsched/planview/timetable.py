"""The timetable as given, in the form of a plan."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator

from attrs import evolve

from cpsched.planview.occupations import OccupationBuilder, Place, Span
from cpsched.planview.totals import completed
from cpsched.planview.view import TrainView, overhead, ways, within_hours
from cpsched.railway import (
    Instance,
    Part,
    Plan,
    PlannedCall,
    PlannedPossession,
    PlannedTrain,
    Possession,
    Route,
    Run,
)
from cpsched.railway.itinerary import Itinerary, route_time, routes_between
from cpsched.text.wording import hour
from cpsched.units import DAY, round_up


def timetabled_plan(instance: Instance) -> Plan:
    """Every train as timetabled, and every possession at its preferred or else earliest start.

    A call with no timetabled station track gets the first that is free. The plan may have conflicts.
    """
    workings = [TrainView(way, _as_timetabled(way), instance.resolution) for way in ways(instance).values()]
    _berth(instance, workings)
    trains = tuple(evolve(working.planned, calls=tuple(working.calls.values())) for working in workings)
    return completed(instance, Plan(trains=trains, possessions=tuple(_possessions(instance))))


def assumptions(instance: Instance, plan: Plan) -> Iterator[str]:
    """A sentence on each possession of the timetabled plan whose start is not fixed."""
    for request, planned in zip(instance.possessions, plan.possessions, strict=True):
        if len({time for window in request.start for time in (window.earliest, window.latest)}) > 1:
            which = "earliest" if _preferred(request) is None else "preferred"
            start, end = hour(planned.parts[0].start), hour(planned.parts[0].end)
            yield f"{request.id} is taken at its {which} start, {start}, and so ends at {end}."


def _as_timetabled(way: Itinerary) -> PlannedTrain:
    calls = []
    for index, stop in enumerate(way.stops):
        arrive, depart = stop.arrive, stop.depart
        if index == len(way.legs) and stop.call.via_out is None:
            depart = arrive + stop.min_dwell
        elif index == 0 and stop.call.via_in is None:
            arrive = depart - stop.min_dwell
        routes = (stop.station.routes.index(r) if r else None for r in (stop.route_in, stop.route_out))
        calls.append(PlannedCall(index, stop.station.id, arrive, depart, stop.track, *routes))
    runs = (
        Run(index, calls[index].at, calls[index + 1].at, leg.track.id, leg.enter, leg.leave)
        for index, leg in enumerate(way.legs)
    )
    return PlannedTrain(way.train.id, calls=tuple(calls), runs=tuple(runs))


def _berth(instance: Instance, workings: list[TrainView]) -> None:
    """Give each call its station track: those with no choice first, then the others as they arrive."""
    holder = OccupationBuilder(instance)
    waiting = [
        (list(_berths(working, call)) or [call], working)
        for working in workings
        for call in working.planned.calls
        if working.way.stops[call.index].station.tracks
    ]
    waiting.sort(key=lambda each: (len(each[0]) > 1, each[0][0].arrive, len(each[0])))
    taken: dict[Place, list[Span]] = defaultdict(list)
    for choices, working in waiting:
        holds = [(call, holder.platform(working, call)) for call in choices if call.track is not None]
        free = [(call, hold) for call, hold in holds if _free(taken[hold.place], hold.start, hold.end)]
        for call, hold in (free or holds)[:1]:
            working.calls[call.index] = call
            insort(taken[hold.place], (hold.start, hold.end))


def _free(spans: list[Span], start: int, end: int) -> bool:
    position = bisect_left(spans, (end,))
    return position == 0 or spans[position - 1][1] <= start


def _berths(working: TrainView, call: PlannedCall) -> Iterator[PlannedCall]:
    """The call on each station track that the train could use at its timetabled times."""
    stop = working.way.stops[call.index]
    station = stop.station
    if stop.call.track is not None:
        return
    lines = {working.runs[index].track for index in (call.index - 1, call.index) if index in working.runs}
    tracks = [track for track in station.tracks if track.id in lines and not station.crossovers]
    tracks = tracks or list(station.tracks)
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


def _preferred(request: Possession) -> int | None:
    return next((window.preferred for window in request.start if window.preferred is not None), None)


def _start(request: Possession, length: int, step: int) -> int:
    if (preferred := _preferred(request)) is not None:
        return round_up(preferred, step)
    starts = []
    for window in request.start:
        days = request.hours.daily(window.earliest, window.earliest + DAY) if request.hours else ()
        openings = [opens for opens, _ in days if window.earliest < opens <= window.latest]
        starts += [round_up(start, step) for start in (window.earliest, *openings)]
    return min([start for start in starts if within_hours(request, start, start + length)] or starts)


def _possessions(instance: Instance) -> Iterator[PlannedPossession]:
    """Each in one part, with the first crews that are not yet at work in that time."""
    step = instance.resolution
    busy: dict[str, list[Span]] = defaultdict(list)
    for request in instance.possessions:
        length = request.work_time(step) + overhead(request, step)
        start = _start(request, length, step)
        crews: dict[int, str] = {}
        for need, choices in sorted(enumerate(request.crews), key=lambda each: len(each[1])):
            crews[need] = min(
                choices, key=lambda id: (id in crews.values(), not _free(busy[id], start, start + length))
            )
            insort(busy[crews[need]], (start, start + length))
        part = Part(start, start + length, tuple(crews[need] for need in sorted(crews)))
        yield PlannedPossession(request.id, parts=(part,))
