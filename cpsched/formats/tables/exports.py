"""A plan as tables to send on: the revised timetable and the notices, and those of `published/`."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import count

from attrs import evolve

from cpsched.errors import Fault, InputError
from cpsched.formats.tables.published.alterations import alterations_table
from cpsched.formats.tables.published.buses import buses_by_part, buses_table
from cpsched.formats.tables.published.grid import grids
from cpsched.formats.tables.published.grid_writing import write_grids
from cpsched.formats.tables.writing import Table, Value, write_tables
from cpsched.planview.buses import Bus, replacement_buses
from cpsched.planview.view import PlanView, TrainView
from cpsched.railway import Closure, Instance, Possession
from cpsched.railway.instance import network_index
from cpsched.railway.plan import Part, Plan, PlannedPossession
from cpsched.text.files import PathLike
from cpsched.text.parsing import local_time
from cpsched.text.wall_clock import WallClock
from cpsched.units import format_duration

_Fields = dict[str, Value]

_TIMETABLE = (
    *("train", "station", "station name", "arrival", "departure"),
    *("timetabled arrival", "timetabled departure"),
    *("delay (min)", "track", "section track", "passing", "cancelled"),
    *(
        "local arrival",
        "local departure",
        "timetabled train",
        "bus",
        "bus arrival",
        "bus departure",
        "changes",
    ),
)
_NOTICES = (
    *("id", "part", "status", "from", "to", "track", "station", "station track", "throat", "cells"),
    *("start", "end", "local start", "local end", "length (min)", "buffer (min)", "confidence"),
    *("operations", "crews", "speed limits", "local times", "replacement buses"),
)


def export_timetable(instance: Instance, plan: Plan, path: PathLike) -> None:
    """Write the revised timetable, a row for each call. A workbook also has the notices and any buses.

    Args:
        instance: The instance that was solved.
        plan: A plan found for it.
        path: The file to write, ending in .xlsx, .csv or .tsv.

    Raises:
        InputError: The plan lacks a train or a possession, or the file cannot be written.
    """
    view, buses = _view_and_buses(instance, plan)
    table = _table(_TIMETABLE, list(_calls(view, buses)))
    write_tables(path, {"revised timetable": table, **_notices(view, buses)})


def export_notices(instance: Instance, plan: Plan, path: PathLike) -> None:
    """Write the possession notices, a row for each place that each part closes, with any buses.

    Args:
        instance: The instance that was solved.
        plan: A plan found for it.
        path: The file to write, ending in .xlsx, .csv or .tsv.

    Raises:
        InputError: The plan lacks a train or a possession, or the file cannot be written.
    """
    write_tables(path, _notices(*_view_and_buses(instance, plan)))


def export_grid(instance: Instance, plan: Plan, path: PathLike) -> None:
    """Write a grid timetable for each direction and day, with the changes marked and the buses in it.

    Args:
        instance: The instance that was solved.
        plan: A plan found for it.
        path: The file to write, ending in .xlsx, .csv or .tsv.

    Raises:
        InputError: The plan lacks a train or a possession, or the file cannot be written.
    """
    write_grids(path, grids(*_view_and_buses(instance, plan)))


def export_alterations(instance: Instance, plan: Plan, path: PathLike) -> None:
    """Write the list of other platforms, other tracks and short turns, in order of time.

    Args:
        instance: The instance that was solved.
        plan: A plan found for it.
        path: The file to write, ending in .xlsx, .csv or .tsv.

    Raises:
        InputError: The plan lacks a train or a possession, or the file cannot be written.
    """
    write_tables(path, {"alterations": alterations_table(_view_and_buses(instance, plan)[0])})


def export_buses(instance: Instance, plan: Plan, path: PathLike) -> None:
    """Write the replacement buses, a row for each, with the trains that they meet and feed.

    Args:
        instance: The instance that was solved.
        plan: A plan found for it.
        path: The file to write, ending in .xlsx, .csv or .tsv.

    Raises:
        InputError: The plan lacks a train or a possession, or the file cannot be written.
    """
    write_tables(path, {"buses": buses_table(*_view_and_buses(instance, plan))})


def _view_and_buses(instance: Instance, plan: Plan) -> tuple[PlanView, tuple[Bus, ...]]:
    trains, works = {each.id: each for each in plan.trains}, {each.id: each for each in plan.possessions}
    missing = {train.id for train in instance.trains} - trains.keys()
    missing |= {each.id for each in instance.possessions} - works.keys()
    if missing:
        cause = f"the plan, whose status is {plan.status}, has nothing for {min(missing)!r}"
        raise InputError(Fault("", cause, "Solve this instance, and export the plan that is found."))
    plan = evolve(
        plan,
        trains=tuple(trains[each.id] for each in instance.trains),
        possessions=tuple(works[each.id] for each in instance.possessions),
    )
    return PlanView(instance, plan), replacement_buses(instance, plan)


def _table(columns: tuple[str, ...], lines: list[_Fields]) -> Table:
    """Every column is kept even if it is blank, so that other programs can rely on them."""
    return [columns, *([line.get(column) for column in columns] for line in lines)]


def _time(seconds: int) -> timedelta:
    return timedelta(seconds=seconds)


def _minutes(seconds: int) -> float:
    return round(seconds / 60, 2)


def _calls(view: PlanView, buses: Sequence[Bus]) -> Iterator[_Fields]:
    """A train's later parts get ids of their own, or reading the table would join them across the gap.

    A bus stands beside the train that it replaces, since rows of its own would be read as a train.
    """
    clock, taken = WallClock(view.instance.date, view.instance.timezone), set(view.workings)
    by_bus: dict[tuple[str, int], _Fields] = {}
    for bus in buses:
        for call in bus.calls:
            fields = by_bus.setdefault((bus.replaces, call.index), {})
            fields["bus"] = bus.id
            if call is not bus.calls[0]:
                fields["bus arrival"] = clock.stamp(call.arrive)
            if call is not bus.calls[-1]:
                fields["bus departure"] = clock.stamp(call.depart)
    for id, working in view.workings.items():
        name, restarts = id, {first.index for first, _ in working.parts[1:]}
        for index, line in enumerate(_train_calls(working, view.plan, clock)):
            if index in restarts:
                name = next(each for number in count(2) if (each := f"{id}/{number}") not in taken)
                taken.add(name)
            yield line | {"train": name, "timetabled train": id} | by_bus.get((id, index), {})


def _train_calls(working: TrainView, plan: Plan, clock: WallClock) -> Iterator[_Fields]:
    way, train, calls, runs = working.way, working.planned, working.calls, working.runs
    for index, stop in enumerate(way.stops):
        waits = stop.arrive != stop.depart
        comes = index > 0 or waits or stop.call.via_in is not None
        goes = index < len(way.legs) or waits or stop.call.via_out is not None
        line: _Fields = {
            "station": stop.station.id,
            "station name": stop.station.label,
            "timetabled arrival": _time(stop.arrive) if comes else None,
            "timetabled departure": _time(stop.depart) if goes else None,
            "passing": "yes" if stop.call.passing else None,
        }
        if (call := calls.get(index)) is None:
            yield line | {"cancelled": "yes", "changes": "cancelled" if train.cancelled else "not served"}
            continue
        ends, starts = index < len(way.legs) and index not in runs, index > 0 and index - 1 not in runs
        arrives, departs = comes and not starts, goes and not ends
        moved = (arrives and call.arrive != stop.arrive) or (departs and call.depart != stop.depart)
        changes = {
            "retimed": moved,
            "other platform": stop.track not in (None, call.track),
            "other section track": index in runs and runs[index].track != way.legs[index].track.id,
            **_turns(plan, train.id, call.at, ends, starts),
        }
        yield line | {
            "arrival": _time(call.arrive) if arrives else None,
            "departure": _time(call.depart) if departs else None,
            "local arrival": clock.stamp(call.arrive) if arrives else None,
            "local departure": clock.stamp(call.depart) if departs else None,
            "delay (min)": _minutes(call.depart - stop.depart if departs else call.arrive - stop.arrive),
            "track": call.track,
            "section track": runs[index].track if index in runs else None,
            "changes": ", ".join(change for change, applies in changes.items() if applies) or None,
        }


def _turns(plan: Plan, train: str, at: str, ends: bool, starts: bool) -> dict[str, bool]:
    here = [turn for turn in plan.turns if turn.at == at]
    broken = [each for each in plan.broken_connections if (each.at, each.from_) == (at, train)]
    return {
        "ends here": ends,
        "starts here": starts,
        **{f"forms {turn.to}": ends for turn in here if turn.from_ == train},
        **{f"formed from {turn.from_}": starts for turn in here if turn.to == train},
        **{f"no connection to {each.to}": True for each in broken},
    }


def _notices(view: PlanView, buses: Sequence[Bus]) -> dict[str, Table]:
    """The notices and, if there are any, the buses."""
    instance, served = view.instance, buses_by_part(view, buses)
    lines = [
        {"id": id} | _place(instance, closure) | timing | {"replacement buses": served.get((id, number))}
        for id, grant in view.grants.items()
        for number, timing in enumerate(_timings(instance, *grant), 1)
        for closure in grant.request.closes
    ]
    return {"notices": _table(_NOTICES, lines)} | ({"buses": buses_table(view, buses)} if buses else {})


def _place(instance: Instance, closure: Closure) -> _Fields:
    stations = network_index(instance).stations
    ends = {"from": closure.from_, "to": closure.to, "station": closure.station}
    return {
        **{column: stations[id].label for column, id in ends.items() if id is not None},
        "track": None if closure.from_ is None else closure.track or "all",
        "station track": closure.track if closure.throat else closure.station and (closure.track or "all"),
        "throat": closure.throat,
        "cells": ", ".join(closure.cells) or None,
    }


def _timings(instance: Instance, possession: Possession, placed: PlannedPossession) -> Iterator[_Fields]:
    if placed.start is None or placed.end is None:
        yield {"status": "declined"}
        return
    clock = WallClock(instance.date, instance.timezone)
    steps = [f"{each.id} {clock.stamp(each.start)}" for each in placed.operations]
    for number, part in enumerate(placed.parts or (Part(placed.start, placed.end),), 1):
        yield {
            "part": number,
            "status": "granted, track stays open" if possession.minor else "granted",
            "start": _time(part.start),
            "end": _time(part.end),
            "local start": _local(instance, part.start),
            "local end": _local(instance, part.end),
            "local times": f"{clock.stamp(part.start)} to {clock.stamp(part.end)}",
            "length (min)": _minutes(part.end - part.start),
            "buffer (min)": _minutes(placed.buffer),
            "confidence": possession.confidence,
            "operations": ", ".join(steps) if possession.operations else None,
            "crews": ", ".join(part.crews) or None,
            "speed limits": ", ".join(_speed_limits(possession)) or None,
        }


def _local(instance: Instance, seconds: int) -> str | None:
    """With its UTC offset where the instance has a time zone, so that a repeated hour is clear."""
    if instance.date is None:
        return None
    moment = local_time(seconds, instance.date, instance.timezone)
    return moment.isoformat(" ", "seconds" if moment.second else "minutes")


def _speed_limits(possession: Possession) -> Iterator[str]:
    for limit in possession.slow:
        lasts = f" for {format_duration(limit.lasts)}" if limit.lasts else ""
        trains = f" for {limit.trains} trains" if limit.trains else ""
        yield f"{limit.speed:g} km/h {limit.when}{lasts}{trains}"
