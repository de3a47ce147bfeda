"""Works lists: one possession for each id."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from attrs import evolve

from cpsched import limits
from cpsched.formats.tables import cells, overruns
from cpsched.formats.tables.cells import Cell
from cpsched.formats.tables.closures import ClosureReader
from cpsched.formats.tables.table import Kind, TableRow, TableSchema, agreed, grouped
from cpsched.railway import After, Closure, Instance, Possession, SpeedLimit, Split, Window, Work
from cpsched.text.parsing import Names
from cpsched.text.wording import hour
from cpsched.units import DAY, format_duration

_PLACES = ("from", "to", "track", "station", "station_track", "throat", "cells")
_TIMES = ("start", "earliest_start", "latest_start", "preferred_start", "end")
_PLAIN: dict[str, Kind] = {
    "confidence": cells.probability,
    "category": cells.count,
    "buffer_per": cells.choice("choice", "operation", "chain"),
    "margin_before": cells.brief,
    "margin_after": cells.brief,
    "bars": cells.choice("choice", "all", "entry"),
    "minor": cells.boolean,
    "hours": cells.hours,
    "normal_hours": cells.hours,
    "overtime_cost": cells.number,
    "value": cells.number,
}
"""The columns that are fields of Possession as they stand."""
_SPEEDS: dict[str, Kind] = {
    "speed_before": cells.speed,
    "speed_during": cells.speed,
    "speed_after": cells.speed,
    "speed_after_lasts": cells.duration,
    "speed_after_trains": cells.count,
}
_SPLIT: dict[str, Kind] = {
    "split_least": cells.duration,
    "split_setup": cells.duration,
    "split_parts": cells.count,
}

POSSESSIONS = TableSchema(
    "possessions",
    {
        **dict.fromkeys(("id", *_PLACES, *_TIMES, "date", "end_date", "operation"), cells.text),
        **dict.fromkeys(("crews", "site", "after", "shares"), cells.text),
        "cells": cells.split,
        "duration": cells.duration,
        "after_gap": cells.duration,
        **_PLAIN,
        **overruns.COLUMNS,
        **_SPEEDS,
        **_SPLIT,
    },
    required=("id",),
    aliases={
        "id": "possession id,possession,ref,reference,name,work,works,job",
        "from": "from station,start station",
        "to": "to station,end station",
        "track": "tracks,closed track,track closed,track no,track number",
        "station_track": "station tracks,platform,platforms",
        "start": "start time,starts,begin",
        "end": "end time,ends,finish,latest end,latest finish",
        "earliest_start": "earliest,start earliest,not before",
        "latest_start": "latest,start latest",
        "preferred_start": "preferred",
        "date": "start date,day",
        "hours": "working hours",
        "crews": "crew",
        "speed_during": "speed limit",
        "split_setup": "setup",
        **overruns.ALIASES,
    },
    sheets="possession,works,works list,closures",
    most=("id", limits.POSSESSIONS, "possessions"),
)


class _Timing(NamedTuple):
    """When one row lets the possession run. `latest` is None where only its `end` is known."""

    earliest: int
    latest: int | None
    preferred: int | None
    end: int | None


def read_works(rows: Iterable[TableRow], instance: Instance, *, whole: bool = True) -> list[Possession]:
    groups = grouped(rows, "id")
    closures = ClosureReader(instance, whole=whole)
    names = Names("possession", [*(possession.id for possession in instance.possessions), *groups])
    crews = Names("crew", (crew.id for crew in instance.crews))
    calls = (call for train in instance.trains for call in train.calls)
    times = [time for call in calls for time in (call.arrive, call.depart) if time is not None]
    span = (min(times), max(times)) if times else None
    possessions = []
    for id, group in groups.items():
        possession = _possession(id, group, closures, instance.resolution)
        possessions.append(evolve(possession, **_couplings(group, closures, names, crews)))
        if span:
            _note_missing_day(possession, group[0], *span)
    return possessions


def _note_missing_day(possession: Possession, row: TableRow, first: int, last: int) -> None:
    """Works that reach a day that the timetable lacks would seem to hold up no train there."""
    repeat = ((last - first) // DAY + 1) * DAY
    length = possession.work_time(1)
    if any(w.earliest < last - repeat or w.latest + length > first + repeat for w in possession.start):
        span = f"{hour(first)} to {hour(last)}"
        message = f"{possession.id!r} reaches a day on which the timetable has no trains: it covers {span}"
        row.context.note(row.sheet, f"{message}, and does not repeat. Add that day's trains to count them.")


def _possession(id: str, rows: list[TableRow], closures: ClosureReader, step: int) -> Possession:
    places = [closures.read(row) for row in rows]
    timings = [_timing(row) for row in rows]
    _require_one_request(id, rows, places, timings)
    closes = dict.fromkeys(closure for each in places for closure in each)
    plain = [name for name in _PLAIN if name != "confidence"]
    possession = Possession(
        id, closes, (), slow=_speed_limits(rows), split=_split(rows), **agreed(rows, *plain), **_work(rows)
    )
    timed = {timing: row for row, timing in zip(rows, timings, strict=True) if timing}
    for timing, row in timed.items():
        possession = _with_fixed_end(possession, timing, row)
    if not possession.operations and not any("duration" in row or "end" in row for row in rows):
        rows[0].refuse("duration", f"{id!r} has no duration", "Give a duration, or a start and an end.")
    if len(timed) > 1:
        rows[0].context.note(rows[0].sheet, f"{id!r} has {len(timed)} windows, and needs only one of them.")
    return evolve(possession, start=[_window(possession, timing, row, step) for timing, row in timed.items()])


def _require_one_request(
    id: str, rows: list[TableRow], places: list[list[Closure]], timings: list[_Timing | None]
) -> None:
    """Each window closes every place, so rows that pair them up differently are separate possessions."""
    if not any(name in row for row in rows for name in _PLACES):
        rows[0].refuse("from", f"{id!r} closes nothing", "Fill in from and to, or station.")
    if not any(name in row for row in rows for name in _TIMES):
        remedy = "Fill in start, or earliest_start and latest_start."
        rows[0].refuse("earliest_start", f"{id!r} has no start", remedy)
    closed: dict[_Timing, set[Closure]] = {}
    for place, timing in zip(places, timings, strict=True):
        if place and timing:
            closed.setdefault(timing, set()).update(place)
    for row, timing in zip(rows, timings, strict=True):
        if timing in closed and closed[timing] != next(iter(closed.values())):
            cause = f"the rows of {id!r} give different places at different times"
            row.refuse("id", cause, "Give separate possessions their own ids, or make the times agree.")


def _work(rows: list[TableRow]) -> dict[str, Any]:
    """The duration and overrun, or the chain of operations with theirs."""
    if not any("operation" in row for row in rows):
        return {"overrun": overruns.read_overrun(rows), **agreed(rows, "duration", "confidence")}
    steps = [row for row in rows if any(name in row for name in ("operation", "duration", *overruns.COLUMNS))]
    chain = []
    for name, own in grouped(steps, "operation").items():
        if not any("duration" in row for row in own):
            own[0].require("duration")
        given = {"duration": 0, **agreed(own, "duration", "confidence")}
        chain.append(Work(name, overrun=overruns.read_overrun(own), **given))
    levels = {row.get("confidence") for row in rows} - {None}
    if len(levels) == 1:
        return {"operations": [evolve(work, confidence=None) for work in chain], "confidence": levels.pop()}
    return {"operations": chain, **agreed([row for row in rows if "operation" not in row], "confidence")}


def _timing(row: TableRow) -> _Timing | None:
    if not any(name in row for name in _TIMES):
        return None
    fixed = "start" in row and "earliest_start" not in row and "latest_start" not in row
    if "start" in row and not fixed:
        remedy = "Clear start, or call it preferred_start; or clear earliest_start and latest_start."
        row.refuse("start", "the row has both a fixed start and a window", remedy)
    elif not fixed:
        row.require("earliest_start", *(() if "end" in row else ("latest_start",)))
    first = "start" if fixed else "earliest_start"
    earliest = row.clock(first)
    following = partial(row.clock, after=earliest, on=row.day_of(first))
    latest = earliest if fixed else following("latest_start")
    preferred = following("preferred_start")
    end = row.clock("end", on="end_date") if "end_date" in row else following("end")
    if earliest is None or (latest is None and end is None):
        return None
    if latest is not None and (latest < earliest or _far_overnight(row, "latest_start", earliest, latest)):
        remedy = "Swap the two, or write the next day's time like 33:00 or with its date."
        row.refuse("latest_start", "the latest start is before the earliest, so the window is empty", remedy)
    elif end is not None and end <= earliest:
        row.refuse("end", "the end is not after the start", "Correct it, or write it with its date.")
    elif preferred is not None and not earliest <= preferred <= (latest if latest is not None else end or 0):
        row.refuse("preferred_start", "the preferred start is outside the window", "Move it inside.")
    else:
        if end is not None and "end_date" not in row and _far_overnight(row, "end", earliest, end):
            row.context.note(row.sheet, f"row {row.number}: the end is taken to be on the next day.")
        return _Timing(earliest, latest, preferred, end)
    return None


def _far_overnight(row: TableRow, name: str, earliest: int, time: int) -> bool:
    """Whether it was moved to the next day, and so far that two swapped times are as likely."""
    day = row.day_of("start" if "start" in row else "earliest_start")
    return time - earliest > DAY // 2 and name in row and row.clock(name, on=day) != time


def _with_fixed_end(possession: Possession, timing: _Timing, row: TableRow) -> Possession:
    """A start and an end give the duration."""
    if timing.end is None or timing.latest != timing.earliest:
        return possession
    length = timing.end - timing.earliest
    if possession.duration is None and not possession.operations:
        return evolve(possession, duration=length)
    if length != possession.work_time(1):
        lengths = f"{format_duration(length)}, but the work takes {format_duration(possession.work_time(1))}"
        remedy = "Make them agree. For a window to work within, head the start column earliest_start."
        row.refuse("end", f"from start to end is {lengths}", remedy)
    return possession


def _window(possession: Possession, timing: _Timing, row: TableRow, step: int) -> Window:
    """After an earliest start, `end` is when the track must be back, buffer included."""
    earliest, latest, preferred, end = timing
    if end is None or latest == earliest:
        return Window(earliest, latest or earliest, preferred)
    if possession.duration is None and not possession.operations:
        row.require("duration")
    length = possession.work_time(step) + (possession.split.setup if possession.split else 0)
    # Validation reports a bad overrun.
    with suppress(ArithmeticError, AssertionError, IndexError, ValueError):
        length += sum(possession.buffers(step))
    if end - length < earliest:
        cause = f"{format_duration(length)} of work and buffer do not fit in before the end"
        row.refuse("end", cause, f"Move it to {hour(earliest + length)} or later.")
    return Window(earliest, min(end - length, end if latest is None else latest), preferred)


def _speed_limits(rows: list[TableRow]) -> list[SpeedLimit]:
    given = agreed(rows, *_SPEEDS)
    _require_with(rows, "speed_after", "speed_after_lasts", "speed_after_trains")
    ends: dict[str, Any] = {name: given.get(f"speed_after_{name}") for name in ("lasts", "trains")}
    return [
        SpeedLimit(when, given[f"speed_{when}"], **(ends if when == "after" else {}))
        for when in ("before", "during", "after")
        if f"speed_{when}" in given
    ]


def _split(rows: list[TableRow]) -> Split | None:
    given = {name.removeprefix("split_"): value for name, value in agreed(rows, *_SPLIT).items()}
    _require_with(rows, "split_least", "split_setup", "split_parts")
    return Split(**given) if "least" in given else None


def _require_with(rows: Sequence[TableRow], needed: str, *dependants: str) -> None:
    asking = [row for row in rows if any(name in row for name in dependants)]
    if asking and not any(needed in row for row in rows):
        asking[0].require(needed)


def _couplings(
    rows: list[TableRow], closures: ClosureReader, possessions: Names, crews: Names
) -> dict[str, Any]:
    """What it shares with other possessions: crews, an order or a closure."""
    _require_with(rows, "after", "after_gap")
    kinds = {
        "crews": lambda cell: tuple(_choices(need, crews) for need in _listed(cell, crews)),
        "site": lambda cell: closures.stations.find(cells.text(cell)),
        "shares": lambda cell: possessions.find(cells.text(cell)),
    }
    schema = evolve(POSSESSIONS, columns=kinds)
    after = [
        After(earlier, row.get("after_gap") or 0)
        for row in rows
        for earlier in row.read("after", lambda c: [*map(possessions.find, _listed(c, possessions))]) or ()
    ]
    return {"after": dict.fromkeys(after), **agreed([evolve(row, schema=schema) for row in rows], *kinds)}


def _listed(cell: Cell, names: Names) -> tuple[str, ...]:
    """The names in a cell. One that itself holds a comma or "and" is kept whole."""
    if names.matches(cells.text(cell)):
        return (cells.text(cell),)
    parts = [cell.holding(part) for part in re.split("[;\n]", cell.text)]
    return cells.split(cell) if len(parts) == 1 else tuple(n for p in parts for n in _listed(p, names))


def _choices(need: str, crews: Names) -> tuple[str, ...]:
    options = [need] if crews.matches(need) else re.split(r" or |[/|]", need)
    return tuple(crews.find(option.strip()) for option in options)
