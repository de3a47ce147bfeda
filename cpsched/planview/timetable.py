"""The timetable as given, in the form of a plan."""

from bisect import insort
from collections import defaultdict
from collections.abc import Iterator

from attrs import evolve

from cpsched.planview.occupations import Span
from cpsched.planview.platforming import choose_platforms, is_free
from cpsched.planview.totals import completed
from cpsched.planview.view import TrainView, overhead, within_hours
from cpsched.railway import (
    Instance,
    Part,
    Plan,
    PlannedCall,
    PlannedPossession,
    PlannedTrain,
    Possession,
    Run,
)
from cpsched.railway.itinerary import Itinerary, itineraries
from cpsched.text.wording import hour
from cpsched.units import DAY, round_up


def timetabled_plan(instance: Instance) -> Plan:
    """Every train as timetabled, and every possession at its preferred or else earliest start.

    A call with no timetabled station track gets one that is free, in line with its way if it can.
    The plan may have conflicts.
    """
    ways = itineraries(instance).values()
    workings = [TrainView(way, _as_timetabled(way), instance.resolution) for way in ways]
    choose_platforms(instance, workings)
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
        station = stop.station
        route_in = station.routes.index(stop.route_in) if stop.route_in else None
        route_out = station.routes.index(stop.route_out) if stop.route_out else None
        calls.append(PlannedCall(index, station.id, arrive, depart, stop.track, route_in, route_out))
    runs = (
        Run(index, calls[index].at, calls[index + 1].at, leg.track.id, leg.enter, leg.leave)
        for index, leg in enumerate(way.legs)
    )
    return PlannedTrain(way.train.id, calls=tuple(calls), runs=tuple(runs))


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
                choices, key=lambda id: (id in crews.values(), not is_free(busy[id], start, start + length))
            )
            insort(busy[crews[need]], (start, start + length))
        part = Part(start, start + length, tuple(crews[need] for need in sorted(crews)))
        yield PlannedPossession(request.id, parts=(part,))
