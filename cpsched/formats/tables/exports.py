"""A plan as tables to send on: the revised timetable and the possession notices."""

from collections.abc import Iterator
from datetime import timedelta

from cpsched.errors import Fault, InputError
from cpsched.formats.tables.writing import Table, Value, write_tables
from cpsched.railway import Closure, Instance, Possession
from cpsched.railway.instance import network_index
from cpsched.railway.itinerary import Itinerary, itineraries
from cpsched.railway.plan import Gap, Part, Plan, PlannedPossession, PlannedTrain
from cpsched.text.files import PathLike
from cpsched.text.parsing import local_time
from cpsched.units import format_clock, format_duration

_Fields = dict[str, Value]

_TIMETABLE = (
    *("train", "station", "station name", "arrival", "departure"),
    *("timetabled arrival", "timetabled departure"),
    *("delay (min)", "track", "section track", "passing", "cancelled", "changes"),
)
_NOTICES = (
    *("id", "part", "status", "from", "to", "track", "station", "station track", "throat", "cells"),
    *("start", "end", "local start", "local end", "length (min)", "buffer (min)", "confidence"),
    *("operations", "crews", "speed limits"),
)
_BUSES = ("train", "from", "to", "departure", "arrival")


def export_timetable(instance: Instance, plan: Plan, path: PathLike) -> None:
    """Write the revised timetable, a row for each call. A workbook also has the notices and any buses.

    Args:
        instance: The instance that was solved.
        plan: A plan found for it.
        path: The file to write, ending in .xlsx, .csv or .tsv.

    Raises:
        InputError: The plan lacks a train or a possession, or the file cannot be written.
    """
    _require_plan_for(instance, plan)
    planned = {train.id: train for train in plan.trains}
    calls = [line for id, way in itineraries(instance).items() for line in _calls(way, planned[id], plan)]
    tables = {"revised timetable": _table(_TIMETABLE, calls), "notices": _notices(instance, plan)}
    if plan.gaps:
        tables["buses"] = _table(_BUSES, [_bus(instance, gap) for gap in plan.gaps])
    write_tables(path, tables)


def export_notices(instance: Instance, plan: Plan, path: PathLike) -> None:
    """Write the possession notices, a row for each place that each part closes.

    Args:
        instance: The instance that was solved.
        plan: A plan found for it.
        path: The file to write, ending in .xlsx, .csv or .tsv.

    Raises:
        InputError: The plan lacks a train or a possession, or the file cannot be written.
    """
    _require_plan_for(instance, plan)
    write_tables(path, {"notices": _notices(instance, plan)})


def _require_plan_for(instance: Instance, plan: Plan) -> None:
    missing = {train.id for train in instance.trains} - {train.id for train in plan.trains}
    missing |= {each.id for each in instance.possessions} - {each.id for each in plan.possessions}
    if missing:
        cause = f"the plan, whose status is {plan.status}, has nothing for {min(missing)!r}"
        raise InputError(Fault("", cause, "Solve this instance, and export the plan that is found."))


def _table(columns: tuple[str, ...], lines: list[_Fields]) -> Table:
    """Every column is kept even if it is blank, so that other programs can rely on them."""
    return [columns, *([line.get(column) for column in columns] for line in lines)]


def _bus(instance: Instance, gap: Gap) -> _Fields:
    stations = network_index(instance).stations
    ends = {"from": stations[gap.from_].label, "to": stations[gap.to].label}
    return {"train": gap.train, **ends, "departure": _time(gap.depart), "arrival": _time(gap.arrive)}


def _time(seconds: int) -> timedelta:
    return timedelta(seconds=seconds)


def _minutes(seconds: int) -> float:
    return round(seconds / 60, 2)


def _calls(way: Itinerary, train: PlannedTrain, plan: Plan) -> Iterator[_Fields]:
    calls, runs = {call.index: call for call in train.calls}, {run.index: run for run in train.runs}
    for index, stop in enumerate(way.stops):
        waits = stop.arrive != stop.depart
        comes = index > 0 or waits or stop.call.via_in is not None
        goes = index < len(way.legs) or waits or stop.call.via_out is not None
        line: _Fields = {
            "train": train.id,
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


def _notices(instance: Instance, plan: Plan) -> Table:
    placed = {each.id: each for each in plan.possessions}
    lines = [
        {"id": possession.id} | _place(instance, closure) | timing
        for possession in instance.possessions
        for timing in _timings(instance, possession, placed[possession.id])
        for closure in possession.closes
    ]
    return _table(_NOTICES, lines)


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
    steps = (f"{each.id} {format_clock(each.start, short=True)}" for each in placed.operations)
    for number, part in enumerate(placed.parts or (Part(placed.start, placed.end),), 1):
        yield {
            "part": number,
            "status": "granted, track stays open" if possession.minor else "granted",
            "start": _time(part.start),
            "end": _time(part.end),
            "local start": _local(instance, part.start),
            "local end": _local(instance, part.end),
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
