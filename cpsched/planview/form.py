"""Whether a plan fits its instance at all: every entry once, known names, whole trains."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from numbers import Integral
from typing import NamedTuple, TypeVar

from attrs import evolve

from cpsched.errors import Fault, InputError, suggest
from cpsched.railway import Instance, Plan, PlannedCall, PlannedPossession, PlannedTrain, Run, Station
from cpsched.railway.instance import network_index
from cpsched.railway.itinerary import Itinerary, itineraries

Entry = TypeVar("Entry", PlannedTrain, PlannedPossession)


class Misfit(NamedTuple):
    """What is wrong with an entry that cannot be set beside the instance."""

    text: str
    trains: Sequence[str] = ()
    possessions: Sequence[str] = ()


def sift(instance: Instance, plan: Plan) -> tuple[Plan, list[Misfit]]:
    """The plan without the entries that make no sense, and a misfit for each of those."""
    if not plan.found:
        return Plan(), [Misfit(f"There is no plan to check: its status is {plan.status}")]
    known, tracks = itineraries(instance), _station_tracks(instance)
    found: list[Misfit] = []
    trains, possessions = [], []
    for train in _once_each(plan.trains, list(known), "train", found):
        fault = next(_train_faults(train, known[train.id], tracks), None)
        if fault is None:
            trains.append(train)
        else:
            found.append(Misfit(f"{train.id} {fault}", trains=[train.id]))
    requested = [request.id for request in instance.possessions]
    for possession in _once_each(plan.possessions, requested, "possession", found):
        fault = next(_possession_faults(possession), None)
        if fault is None:
            possessions.append(possession)
        else:
            found.append(Misfit(f"{possession.id} {fault}", possessions=[possession.id]))
    return evolve(plan, trains=tuple(trains), possessions=tuple(possessions)), found


def _once_each(entries: Sequence[Entry], wanted: list[str], noun: str, found: list[Misfit]) -> list[Entry]:
    counts = Counter(entry.id for entry in entries)
    faults: dict[str, str | None] = dict.fromkeys(counts, "is in the plan but not in the instance")
    for id in wanted:
        faults[id] = {0: "is missing from the plan", 1: None}.get(counts[id], "is in the plan more than once")
    for id, fault in faults.items():
        if fault:
            trains, possessions = ([id], []) if noun == "train" else ([], [id])
            found.append(Misfit(f"The {noun} {id} {fault}", trains=trains, possessions=possessions))
    return [entry for entry in entries if not faults[entry.id]]


def _whole(values: Iterable[object]) -> bool:
    return all(kind is int or issubclass(kind, Integral) for kind in set(map(type, values)))


def _station_tracks(instance: Instance) -> dict[str, list[str]]:
    return {id: [track.id for track in each.tracks] for id, each in network_index(instance).stations.items()}


def _train_faults(train: PlannedTrain, way: Itinerary, tracks: dict[str, list[str]]) -> Iterator[str]:
    """Only the first counts, so each test may rely on those before it."""
    if train.cancelled:
        if train.calls or train.runs:
            yield "is cancelled, yet has calls or runs"
        return
    calls, runs = [call.index for call in train.calls], [run.index for run in train.runs]
    if not _whole([*calls, *runs, train.delay, *times_of(train)]):
        yield "has a time or a position that is not a whole number"
    if calls != list(range(len(way.stops))) or runs != list(range(len(way.legs))):
        yield from _part_faults(calls, runs, way)
    for call in train.calls:
        station = way.stops[call.index].station
        if call.at != station.id:
            yield f"calls at {call.at} where its timetable has {station.id}"
        if call.track is not None and call.track not in tracks[station.id]:
            yield f"uses track {call.track} at {station.label}, which has no such track"
        if call.route_in is not None or call.route_out is not None:
            yield from _route_faults(call, station)
    for run in train.runs:
        if fault := _run_fault(run, way):
            yield fault


def _part_faults(calls: list[int], runs: list[int], way: Itinerary) -> Iterator[str]:
    """In the positions of a train that does not have just the calls and runs of its timetable."""
    for noun, indices, count in (("calls", calls, len(way.stops)), ("runs", runs, len(way.legs))):
        if not all(a < b for a, b in pairwise((-1, *indices, count))):
            yield f"has {noun} that are out of order, repeated, or beyond the {count} of its timetable"
    if not calls:
        yield "is not cancelled, yet has no calls"
    needed = {*runs, *(index + 1 for index in runs)} if way.legs else {0}
    for index in sorted(needed.symmetric_difference(calls)):
        station = way.stops[index].station.label
        yield f"has no call at {station}" if index in needed else f"has no run to or from {station}"


def _route_faults(call: PlannedCall, station: Station) -> Iterator[str]:
    for route in (call.route_in, call.route_out):
        if route is not None and not (_whole([route]) and 0 <= route < len(station.routes)):
            yield f"takes route {route} at {station.label}, which has no such route"


def _run_fault(run: Run, way: Itinerary) -> str | None:
    here, there, leg = way.stops[run.index].station, way.stops[run.index + 1].station, way.legs[run.index]
    if run.from_ != here.id or run.to != there.id:
        return f"runs from {run.from_} to {run.to} where its timetable has {here.id} to {there.id}"
    if run.track != leg.track.id and run.track not in [track.id for track in leg.section.tracks]:
        return f"uses track {run.track} from {here.label} to {there.label}, where there is no such track"
    return None


def _possession_faults(possession: PlannedPossession) -> Iterator[str]:
    parts = possession.parts
    if possession.declined:
        if parts or possession.operations or (possession.start, possession.end) != (None, None):
            yield "is declined, yet has times"
        return
    if not parts:
        yield "is not declined, yet has no parts"
    times = [time for part in parts for time in (part.start, part.end)]
    if not _whole([*times, possession.buffer]):
        yield "has a time that is not a whole number"
    if any(part.end < part.start for part in parts):
        yield "ends before it starts"
    if any(later.start < earlier.start for earlier, later in pairwise(parts)):
        yield "has parts that are out of order"


def times_of(train: PlannedTrain) -> list[int]:
    at_calls = [time for call in train.calls for time in (call.arrive, call.depart)]
    return at_calls + [time for run in train.runs for time in (run.enter, run.leave)]


def require_same_line(instance: Instance, plan: Plan) -> None:
    """Refuse a plan that was made for another railway. One for a variant of the instance passes."""
    if not plan.found:
        raise InputError(
            Fault("the kept plan", f"it is empty, as its solve ended {plan.status}", "Give a plan.")
        )
    stations = dict.fromkeys(station.id for station in instance.stations)
    trains = dict.fromkeys(train.id for train in instance.trains)
    visited = dict.fromkeys(call.at for train in plan.trains for call in train.calls)
    strange = [at for at in visited if at not in stations]
    if 2 * len(strange) > len(visited):
        cause = f"it is for another line: there is no station {strange[0]!r}"
        raise InputError(Fault("the kept plan", cause, suggest(strange[0], stations)))
    if plan.trains and trains.keys().isdisjoint(train.id for train in plan.trains):
        cause = f"it is for another timetable: none of its trains, such as {plan.trains[0].id!r}, runs"
        raise InputError(Fault("the kept plan", cause, suggest(plan.trains[0].id, trains)))
