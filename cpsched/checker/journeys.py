"""The rules of a train's own way: dwells, limits, tracks, routes and cancelling."""

from collections.abc import Iterator
from itertools import chain

from cpsched.checker.verdict import Conflict, conflict
from cpsched.planview.view import PlanView, TrainView
from cpsched.railway import PlannedCall, Station
from cpsched.railway.alignment import only_track
from cpsched.railway.itinerary import Stop, routes_between
from cpsched.text.wording import hour, hours, lapse, span

Breach = tuple[str, str, int]
"""A rule, what the train does against it, and when."""


def journeys(view: PlanView) -> Iterator[Conflict]:
    for working in view.workings.values():
        if working.planned.cancelled and working.way.cancel_cost is None and not working.machine:
            text = f"{working.id} is cancelled, but has no cancel_cost"
            yield conflict(
                "cancelling", text, working.label(0), working.way.stops[0].depart, trains=[working.id]
            )
        if working.train.locked and (change := next(_changes(working), None)):
            text, time = f"{working.id} is locked, but {change[1]}", working.way.stops[change[0]].depart
            yield conflict("locked", text, working.label(change[0]), time, trains=[working.id])
        for index, (rule, text, time) in chain(_findings(working), _wrong_platforms(view, working)):
            yield conflict(rule, f"{working.id} {text}", working.label(index), time, trains=[working.id])


def _changes(working: TrainView) -> Iterator[tuple[int, str]]:
    """How a train departs from its timetable, with the position of the call."""
    for index, stop in enumerate(working.way.stops if working.planned.calls or not working.machine else ()):
        call, run = working.calls.get(index), working.runs.get(index)
        if call is None or (run is None and index < working.last):
            yield index, "does not run all its way"
            continue
        if (index or stop.call.via_in) and call.arrive != stop.arrive:
            yield index, f"arrives at {hour(call.arrive)}, not {hour(stop.arrive)}"
        if (run or stop.call.via_out) and call.depart != stop.depart:
            yield index, f"departs at {hour(call.depart)}, not {hour(stop.depart)}"
        if stop.call.track not in (None, call.track):
            yield index, f"is on track {call.track}, not {stop.call.track}"
        leg = working.way.legs[index] if run else None
        if run and leg and (run.track, run.enter, run.leave) != (leg.track.id, leg.enter, leg.leave):
            yield index, f"runs on track {run.track} {hours(run.enter, run.leave)}, not as timetabled"


def _findings(working: TrainView) -> Iterator[tuple[int, Breach]]:
    for call in working.planned.calls:
        stop = working.way.stops[call.index]
        for rule in (_dwell, _punctuality, _station_track, _routes, _continuity, _crossover):
            if finding := rule(working, call, stop):
                yield call.index, finding
    window, start = working.train.start, working.start()
    if window and start is not None and not window.earliest <= start <= window.latest:
        yield (
            0,
            ("start window", f"starts, but may do so only {hours(window.earliest, window.latest)}", start),
        )
    latest, last = working.train.latest_arrival, working.calls.get(working.last)
    if latest is not None and last and last.arrive > latest:
        yield last.index, ("delay limit", f"arrives after its latest arrival, {hour(latest)}", last.arrive)


def _cut(working: TrainView, index: int) -> tuple[bool, bool]:
    """Whether a part starts late here, and whether one ends early."""
    return index > 0 and index - 1 not in working.runs, index < working.last and index not in working.runs


def _dwell(working: TrainView, call: PlannedCall, stop: Stop) -> Breach | None:
    dwell = call.depart - call.arrive
    if dwell < 0:
        return "dwell", f"departs {lapse(dwell)} it arrives", call.depart
    if len(working.runs) < working.last and any(_cut(working, call.index)):
        if not dwell:
            return None
        rule, fault = "turning short", "where it turns short; it must arrive and depart at one time"
    elif dwell < stop.min_dwell:
        rule, fault = "dwell", f"but needs at least {span(stop.min_dwell)}"
    elif stop.max_dwell is not None and dwell > stop.max_dwell:
        rule, fault = "dwell", f"but may stay at most {span(stop.max_dwell)}"
    elif dwell and _is_main_track(stop.station, call.track):
        rule, fault = "dwell", f"on track {call.track}, where trains may not stop"
    else:
        return None
    return rule, f"dwells {span(dwell)} {fault}", call.arrive


def _is_main_track(station: Station, id: str | None) -> bool:
    for track in station.tracks:
        if track.id == id:
            return not track.stop
    return False


def _punctuality(working: TrainView, call: PlannedCall, stop: Stop) -> Breach | None:
    way, index = working.way, call.index
    if call.arrive == stop.arrive and call.depart == stop.depart and working.train.start is None:
        return None
    arrives = index - 1 in working.runs or (index == 0 and stop.call.via_in is not None)
    departs = index in working.runs or (index == working.last and stop.call.via_out is not None)
    early = stop.depart - call.depart
    if departs and early > way.max_early and working.train.start is None:
        limit = span(way.max_early)
        return "early", f"departs {span(early)} early; the limit is {limit}", call.depart
    if departs and index > 0 and working.train.start and call.depart < working.train.start.earliest:
        opens = hour(working.train.start.earliest)
        return "early", f"departs before its start window opens at {opens}", call.depart
    if way.max_delay is None or working.machine:
        return None
    if arrives and call.arrive - stop.arrive > way.max_delay:
        verb, time, late = "arrives", call.arrive, call.arrive - stop.arrive
    elif departs and -early > way.max_delay:
        verb, time, late = "departs", call.depart, -early
    else:
        return None
    limit = span(way.max_delay)
    return "delay limit", f"{verb} {span(late)} late; the limit is {limit}", time


def _station_track(working: TrainView, call: PlannedCall, stop: Stop) -> Breach | None:
    if call.track is None:
        return ("track", "is on none of the station's tracks", call.arrive) if stop.station.tracks else None
    if stop.call.tracks and call.track not in stop.call.tracks:
        return (
            "track",
            f"is on track {call.track}, but may use only {', '.join(stop.call.tracks)}",
            call.arrive,
        )
    return None


def _routes(working: TrainView, call: PlannedCall, stop: Stop) -> Breach | None:
    if not stop.station.routes:
        return None
    came, goes = working.runs.get(call.index - 1), working.runs.get(call.index)
    starts_late, ends_early = _cut(working, call.index)
    sides = (
        (
            "in",
            "arrival",
            call.route_in,
            call.arrive,
            starts_late,
            stop.call.via_in,
            came,
            came.from_ if came else None,
        ),
        (
            "out",
            "departure",
            call.route_out,
            call.depart,
            ends_early,
            stop.call.via_out,
            goes,
            goes.to if goes else None,
        ),
    )
    for way, noun, position, time, cut, via, run, neighbour in sides:
        route, needed = working.route(call.index, position), not cut and (run is not None or via is not None)
        if route is None:
            if needed:
                return "route", f"has no {noun} route", time
            continue
        name = f"the {noun} route between {route.boundary} and track {route.track}"
        if not needed:
            return "route", f"takes {name}, though it {'starts' if way == 'in' else 'ends'} here", time
        if route.track != call.track:
            return "route", f"takes {name}, but is on track {call.track}", time
        if route not in routes_between(stop.station, way, via, neighbour, run.track if run else None):
            return "route", f"takes {name}, which does not lie on its way", time
    return None


def _continuity(working: TrainView, call: PlannedCall, stop: Stop) -> Breach | None:
    """Nothing lies between a run, a route and a dwell."""
    came, goes = working.runs.get(call.index - 1), working.runs.get(call.index)
    if came and came.leave != working.approach(call):
        due = hour(working.approach(call))
        text = f"leaves the section at {hour(came.leave)}, but its arrival here means {due}"
        return "continuity", text, call.arrive
    if goes and goes.enter != working.clear(call):
        due = hour(working.clear(call))
        text = f"enters the section at {hour(goes.enter)}, but its departure from here means {due}"
        return "continuity", text, call.depart
    return None


def _crossover(working: TrainView, call: PlannedCall, stop: Stop) -> Breach | None:
    if stop.station.crossovers:
        return None
    came, goes = working.runs.get(call.index - 1), working.runs.get(call.index)
    if came and goes and came.track != goes.track:
        return "crossover", f"changes from track {came.track} to {goes.track} with no crossover", call.depart
    return None


def _wrong_platforms(view: PlanView, working: TrainView) -> Iterator[tuple[int, Breach]]:
    """A train is judged by the track that it leaves on or, if it ends there, came on."""
    for call in working.planned.calls:
        if not call.track or working.way.stops[call.index].station.crossovers:
            continue
        if run := working.runs.get(call.index) or working.runs.get(call.index - 1):
            neighbour = run.to if run.index == call.index else run.from_
            only = only_track(view.network_index, call.at, neighbour, run.track)
            if only and only != call.track:
                text = f"is on station track {call.track}, which no crossover joins to track {run.track}"
                yield call.index, ("crossover", text, call.arrive)
