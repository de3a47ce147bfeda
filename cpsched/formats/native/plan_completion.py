"""Filling in a plan that states only its runs and its possessions' times."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, TypeVar

from attrs import evolve

from cpsched.formats.native.documents import Document
from cpsched.formats.native.implied import implied_calls, with_calls, with_parts
from cpsched.formats.native.structure import NO_INDEX
from cpsched.planview.form import sift
from cpsched.planview.totals import completed
from cpsched.planview.view import overhead
from cpsched.railway import Instance, Possession, Route
from cpsched.railway.itinerary import Itinerary, Stop, itineraries, route_time, routes_between
from cpsched.railway.plan import Plan, PlannedCall, PlannedPossession, PlannedTrain, Run
from cpsched.railway.validation.findings import Finding
from cpsched.text.parsing import key

Step = TypeVar("Step", Run, PlannedCall)
Entry = TypeVar("Entry", Plan, PlannedTrain, PlannedPossession)


class _Undetermined(Exception):
    """The instance leaves a choice at this station that only the plan can make."""


def filled_in(plan: Plan, instance: Instance, document: Document) -> Plan:
    """What the file states is kept, right or wrong, for the checker to judge."""
    known, step = itineraries(instance), instance.resolution
    trains, found = [], []
    for index, train in enumerate(plan.trains):
        try:
            trains.append(_train(train, known[train.id], step) if train.id in known else with_calls(train))
        except _Undetermined as station:
            cause = f"the plan does not say which track and routes the train takes at {station}"
            found.append(Finding(("trains", index), cause, "Add its `calls`, as `cpsched solve -o` does."))
    if found:
        raise document.error(found)
    requests = {request.id: request for request in instance.possessions}
    possessions = (_possession(each, requests.get(each.id), step) for each in plan.possessions)
    plan = evolve(plan, trains=tuple(trains), possessions=tuple(possessions))
    return _with_totals(plan, instance, document)


def _train(train: PlannedTrain, way: Itinerary, step: int) -> PlannedTrain:
    stations = [stop.station.id for stop in way.stops]
    runs = tuple(_numbered(train.runs, [(run.from_, run.to) for run in train.runs], list(pairwise(stations))))
    calls = tuple(_numbered(train.calls, [call.at for call in train.calls], stations))
    if not calls:
        by_index = {run.index: run for run in runs}
        calls = tuple(
            _call(call, way, by_index, step) if stations[call.index : call.index + 1] == [call.at] else call
            for call in implied_calls(runs)
        )
    return evolve(train, calls=calls, runs=runs)


def _numbered(steps: Sequence[Step], places: Sequence[object], timetabled: list[Any]) -> Iterator[Step]:
    """Give each step that lacks one the next position in the timetable that has its place."""
    position = 0
    for step, place in zip(steps, places, strict=True):
        if step.index != NO_INDEX:
            position = step.index
        elif place in timetabled[position:]:
            position = timetabled.index(place, position)
        yield step if step.index == position else evolve(step, index=position)
        position = max(0, position + 1)


def _call(bare: PlannedCall, way: Itinerary, runs: dict[int, Run], step: int) -> PlannedCall:
    """A call with the track, the routes and the times that its runs and the timetable leave for it."""
    stop, came, goes = way.stops[bare.index], runs.get(bare.index - 1), runs.get(bare.index)
    first, last = bare.index == 0, bare.index == len(way.legs)
    track = _track(stop, came or goes)
    into = _route(stop, "in", track, came) if came or first else None
    out = _route(stop, "out", track, goes) if goes or last else None
    arrive = bare.arrive + route_time(into, way.train, step)
    depart = bare.depart - route_time(out, way.train, step)
    if came is None:
        arrive = depart - (stop.min_dwell if first else 0)
    if goes is None:
        depart = arrive + (stop.min_dwell if last else 0)
    routes = (None if route is None else stop.station.routes.index(route) for route in (into, out))
    return PlannedCall(bare.index, bare.at, arrive, depart, track, *routes)


def _track(stop: Stop, run: Run | None) -> str | None:
    tracks = [track.id for track in stop.station.tracks]
    if run and not stop.station.crossovers and run.track in tracks:
        return run.track
    choices = [stop.call.track] if stop.call.track else stop.call.tracks or tracks
    if len(choices) > 1:
        raise _Undetermined(stop.station.id)
    return choices[0] if choices else None


def _route(stop: Stop, way: str, track: str | None, run: Run | None) -> Route | None:
    via = stop.call.via_in if way == "in" else stop.call.via_out
    neighbour = None if run is None else run.from_ if way == "in" else run.to
    routes = routes_between(stop.station, way, via, neighbour, run.track if run else None)
    choices = [route for route in routes if route.track == track]
    if len(choices) > 1:
        raise _Undetermined(stop.station.id)
    return choices[0] if choices else None


def _possession(planned: PlannedPossession, request: Possession | None, step: int) -> PlannedPossession:
    if planned.parts or request is None or planned.start is None:
        return with_parts(planned)
    if planned.end is None:
        planned = evolve(planned, end=planned.start + request.work_time(step) + overhead(request, step))
    crews = tuple(choices[0] for choices in request.crews if len(choices) == 1)
    return evolve(planned, parts=(evolve(with_parts(planned).parts[0], crews=crews),))


def _with_totals(plan: Plan, instance: Instance, document: Document) -> Plan:
    """Delays, buffers and the like follow from the times, so a file need not state them."""
    sound, misfits = sift(instance, plan)
    full = completed(instance, sound)
    trains = _merged(plan.trains, full.trains, document.get("trains"), ("delay",))
    summary = ("start", "end", "buffer", "operations")
    possessions = _merged(plan.possessions, full.possessions, document.get("possessions"), summary)
    plan = evolve(plan, trains=trains, possessions=possessions)
    totals = ("objective", "gaps", "broken_connections")
    return plan if misfits else _unstated(plan, full, document.data, totals)


def _merged(
    entries: Sequence[Any], full: Sequence[Any], tables: Any, names: Sequence[str]
) -> tuple[Any, ...]:
    by_id = {entry.id: entry for entry in full}
    pairs = zip(entries, tables if isinstance(tables, list) else [tables], strict=False)
    return tuple(_unstated(entry, by_id.get(entry.id, entry), table, names) for entry, table in pairs)


def _unstated(entry: Entry, full: Entry, table: dict[str, Any], names: Sequence[str]) -> Entry:
    stated = {key(name) for name, value in table.items() if value is not None}
    return evolve(entry, **{name: getattr(full, name) for name in names if key(name) not in stated})
