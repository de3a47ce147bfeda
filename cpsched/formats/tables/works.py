"""Works lists: one possession for each id."""

import datetime
import re
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

from attrs import evolve

from cpsched import limits
from cpsched.formats.tables import cells, overruns, repeats
from cpsched.formats.tables.cells import Cell
from cpsched.formats.tables.closures import ClosureReader
from cpsched.formats.tables.nights import nightly
from cpsched.formats.tables.table import Kind, TableRow, TableSchema, agreed, grouped, stated
from cpsched.formats.tables.timings import TIMES, read_timing, window_of, with_fixed_end
from cpsched.railway import After, Closure, Instance, Period, Possession, SpeedLimit, Split, Work
from cpsched.railway.instance import loaded_time
from cpsched.text.parsing import Names, local_time
from cpsched.text.wording import hour, hours
from cpsched.units import DAY

_PLACES = ("from", "to", "track", "station", "station_track", "throat", "cells")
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
        **dict.fromkeys(("id", *_PLACES, "operation", "days", "nights", "when"), cells.text),
        **dict.fromkeys((*TIMES, "date", "end_date", "last_date", "except"), cells.moment),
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
        "start": "start time,starts,begin,daily start,nightly start,from time,time from",
        "end": "end time,ends,finish,latest end,latest finish,daily end,nightly end,to time,time to",
        "earliest_start": "earliest,start earliest,not before",
        "latest_start": "latest,start latest",
        "preferred_start": "preferred",
        "date": "start date,day,first date,first day,first night,"
        "from date,date from,valid from,dates,date range",
        "end_date": "to date,date to,until,valid to,valid until,finish date",
        "last_date": "last day,last night,repeat until",
        "days": "weekdays,days of week,days of the week,repeat,repeats,repeat on,every,recurrence",
        "nights": "any nights,number of nights,no of nights,nights needed,nights required,any",
        "except": "except dates,not on,excluding",
        "hours": "working hours",
        "crews": "crew",
        "speed_during": "speed limit",
        "split_setup": "setup",
        **overruns.ALIASES,
    },
    sheets="possession,works,works list,closures",
    most=("id", limits.POSSESSIONS, "possessions"),
    common_words=("days", "nights", "when", "last_date", "except"),
)


class Works(NamedTuple):
    possessions: list[Possession]
    replaced: set[str]
    """The ids of the instance's possessions that these stand in for, as when works now repeat."""


def read_works(rows: Iterable[TableRow], instance: Instance, *, whole: bool = True) -> Works:
    """The possessions of the rows. One that the instance has keeps what they do not state."""
    groups = grouped(rows, "id")
    reader = _Reader(instance, groups, whole)
    families = {id: reader.possessions(id, group) for id, group in groups.items()}
    possessions = [each for family in families.values() for each in family]
    limits.require_within(len(possessions), limits.POSSESSIONS, "possessions", "Narrow the dates.")
    ids = {each.id for each in possessions}
    replaced = {each.id for id in groups for each in reader.known(id)} - ids
    members = {id: [each.id for each in reader.known(id)] for id in reader.names_of_works}
    members |= {id: [each.id for each in family] for id, family in families.items()}
    return Works([_with_nights_named(each, members) for each in possessions], replaced)


def _with_nights_named(possession: Possession, members: dict[str, list[str]]) -> Possession:
    """To follow works that repeat is to follow their last night, and to share them is to share each."""
    after = [
        evolve(each, possession=id)
        for each in possession.after
        for id in members.get(each.possession, [each.possession])[-1:]
    ]
    shares = possession.shares
    if shares and (nights := members.get(shares)):
        own = f"{shares}@{possession.id.rpartition('@')[2]}"
        shares = own if own in nights else nights[0] if len(nights) == 1 else shares
    return evolve(possession, after=after, shares=shares)


class _Reader:
    def __init__(self, instance: Instance, ids: Iterable[str], whole: bool) -> None:
        self._closures = ClosureReader(instance, whole=whole)
        self._step, self._loaded = instance.resolution, loaded_time(instance)
        starts = (train.calls[0].depart or 0 for train in instance.trains if train.calls)
        self._last_day = max(starts, default=0) // DAY
        self._crews = Names("crew", (crew.id for crew in instance.crews))
        self._by_id = {each.id.casefold(): each for each in instance.possessions}
        self._nights: dict[str, list[Possession]] = {}
        for each in (each for each in instance.possessions if "@" in each.id):
            self._nights.setdefault(each.id.rpartition("@")[0].casefold(), []).append(each)
        own = [each.id for each in instance.possessions]
        self.names_of_works = [*own, *filter(None, (id.rpartition("@")[0] for id in own))]
        spellings = {id.casefold(): id for id in self.names_of_works}
        self._names = Names(
            "possession", [*self.names_of_works, *(spellings.get(id.casefold(), id) for id in ids)]
        )

    def known(self, id: str) -> list[Possession]:
        """The instance's possession of that id, or those of each of its nights."""
        old = self._by_id.get(id.casefold())
        return [old] if old else self._nights.get(id.casefold(), [])

    def possessions(self, id: str, rows: list[TableRow]) -> list[Possession]:
        for row in rows:
            repeats.spell_out(row)
        known = self.known(id)
        if known and not any(name in row for row in rows for name in (*TIMES, *repeats.DAY_COLUMNS)):
            return [self._work(old, rows, [None] * len(rows)) for old in known]
        if known and len(rows) == 1 and (len(known) == 1 or repeats.repeats(rows[0])):
            _complete_times(rows[0], known[0])
        _share_days(rows)
        old = Possession(id, (), ())
        if known:
            own = [each for each in known[0].after if each.possession not in {k.id for k in known}]
            old = evolve(known[0], id=known[0].id if id.casefold() in self._by_id else id, after=own)
            if any("start" in row and "end" in row for row in rows):
                old = evolve(old, duration=None)
        if any(map(repeats.repeats, rows)):
            return self._repeating(old, rows)
        return [self._single(old, rows)]

    def _single(self, old: Possession, rows: list[TableRow]) -> Possession:
        timings = [read_timing(row) for row in rows]
        possession = self._work(old, rows, timings)
        if not any(name in row for row in rows for name in TIMES):
            remedy = "Fill in start, or earliest_start and latest_start, or a date for a whole day."
            rows[0].refuse("earliest_start", f"{old.id!r} has no start", remedy)
        timed = {timing: row for row, timing in zip(rows, timings, strict=True) if timing}
        for timing, row in timed.items():
            possession = with_fixed_end(possession, timing, row)
            length = (timing.end or timing.earliest) - timing.earliest
            if "end_date" in row and "start" in row and length > DAY and row.cells["end"].text != "24:00":
                row.note(
                    "the track stays closed from the first date to the last. For each night, give `days`"
                )
        if len(timed) > 1:
            rows[0].context.note(
                rows[0].sheet, f"{old.id!r} has {len(timed)} windows, and needs only one of them."
            )
        windows = [window_of(possession, timing, row, self._step) for timing, row in timed.items()]
        possession = evolve(possession, start=windows)
        if self._loaded:
            _note_missing_day(possession, rows[0], self._loaded)
        return possession

    def _repeating(self, old: Possession, rows: list[TableRow]) -> list[Possession]:
        timed = [any(name in row for name in TIMES) for row in rows]
        found = [
            repeats.read_repeat(r, self._last_day) if t else None for r, t in zip(rows, timed, strict=True)
        ]
        work = self._work(old, rows, found)
        given = {repeat: row for row, repeat in zip(rows, found, strict=True) if repeat}
        return nightly(work, given, self._loaded, self._step) if given else []

    def _work(self, old: Possession, rows: list[TableRow], timings: Sequence[Hashable]) -> Possession:
        """All but its start."""
        places = [self._closures.read(row, old.closes) for row in rows]
        if not old.start and not any(name in row for row in rows for name in _PLACES):
            rows[0].refuse("from", f"{old.id!r} closes nothing", "Fill in from and to, or station.")
        _require_one_request(old.id, rows, places, timings)
        possession = evolve(
            old,
            closes=dict.fromkeys(closure for each in places for closure in each) or old.closes,
            slow=_speed_limits(rows, old.slow),
            split=_split(rows, old.split),
            **stated(rows, Possession, *(name for name in _PLAIN if name != "confidence")),
            **_length(rows, old),
            **_couplings(rows, old, self._closures, self._names, self._crews),
        )
        lasts = possession.operations or possession.duration is not None
        if not lasts and not any("duration" in row or "end" in row for row in rows):
            rows[0].refuse(
                "duration", f"{old.id!r} has no duration", "Give a duration, or a start and an end."
            )
        return possession


def _share_days(rows: list[TableRow]) -> None:
    """Give times to whole days, and give each timed row the days on which the others repeat."""
    timed = [row for row in rows if any(name in row for name in TIMES)]
    if pattern := next(filter(repeats.repeats, rows), None):
        for row in timed:
            own = repeats.repeats(row)
            if not any(name in row for name in repeats.DAY_COLUMNS) or (own and "date" not in row):
                dates = ("date", "end_date", "last_date") if own else repeats.DAY_COLUMNS
                row.cells |= {n: pattern.cells[n] for n in dates if n in pattern and n not in row}
            elif not own and "end_date" not in row:  # One further night.
                row.cells["last_date"] = row.cells["date"]
    # Beside a row with times, one with only a date merely repeats that row's, unless it names other days.
    days = {tuple(row.cells[n].text for n in repeats.DAY_COLUMNS if n in row) for row in timed}
    for row in rows:
        own_days = tuple(row.cells[n].text for n in repeats.DAY_COLUMNS if n in row)
        if not timed or row in timed:
            repeats.fill_whole_days(row)
        elif own_days and own_days not in days:
            row.note("days without times are not used, as other rows of the same id have times")


def _complete_times(row: TableRow, old: Possession) -> None:
    """A row that changes one end of the only window, or only its days, keeps the rest of it."""
    daily = repeats.repeats(row)
    if "start" in row or not old.start or (not daily and (len(old.start) > 1 or "end_date" in row)):
        return
    window, context = old.start[0], row.context
    fixed = window.earliest == window.latest and "earliest_start" not in row and "latest_start" not in row
    kept = {"start": window.earliest} if fixed else {"earliest_start": window.earliest}
    if not fixed and "end" not in row:
        kept["latest_start"] = window.latest
    if window.preferred is not None and not any(name in row for name in TIMES):
        kept["preferred_start"] = window.preferred
    for name, time in kept.items():
        if daily or "date" in row:
            shown = local_time(
                time, context.date or datetime.date.min, context.timezone if context.date else None
            )
            row.cells.setdefault(name, Cell(f"{shown:%H:%M:%S}", row.number, name))
        else:
            row.cells.setdefault(name, Cell(hour(time), row.number, name))


def _note_missing_day(possession: Possession, row: TableRow, loaded: Period) -> None:
    """Works that reach a day that the timetable lacks would seem to hold up no train there."""
    length = possession.work_time(1)
    if any(w.earliest < loaded.start or w.latest + length > loaded.end for w in possession.start):
        covered = f"it is whole only {hours(max(0, loaded.start), loaded.end)}"
        message = f"{possession.id!r} reaches a day on which the timetable has no trains: {covered}"
        row.context.note(row.sheet, f"{message}, and does not repeat. Add that day's trains to count them.")


def _require_one_request(
    id: str, rows: list[TableRow], places: list[list[Closure]], timings: Sequence[Hashable]
) -> None:
    """Each window closes every place, so rows that pair them up differently are separate possessions."""
    closed: dict[Hashable, set[Closure]] = {}
    for place, timing in zip(places, timings, strict=True):
        if place and timing:
            closed.setdefault(timing, set()).update(place)
    for row, timing in zip(rows, timings, strict=True):
        if timing in closed and closed[timing] != next(iter(closed.values())):
            cause = f"the rows of {id!r} give different places at different times"
            row.refuse("id", cause, "Give separate possessions their own ids, or make the times agree.")


def _length(rows: list[TableRow], old: Possession) -> dict[str, Any]:
    """The duration and overrun, or the chain of operations with theirs."""
    if not any("operation" in row for row in rows):
        given = stated(rows, Possession, "duration", "confidence")
        unchained = {"operations": ()} if "duration" in given else {}
        return {"overrun": overruns.read_overrun(rows, old.overrun), **unchained, **given}
    steps = [row for row in rows if any(name in row for name in ("operation", "duration", *overruns.COLUMNS))]
    known = {work.id.casefold(): work for work in old.operations}
    chain = {}
    for name, own in grouped(steps, "operation").items():
        if name.casefold() not in known and not any("duration" in row for row in own):
            own[0].require("duration")
        work = known.get(name.casefold(), Work(name, 0))
        overrun = overruns.read_overrun(own, work.overrun)
        chain[name.casefold()] = evolve(work, overrun=overrun, **agreed(own, "duration", "confidence"))
    levels = {row.get("confidence") for row in rows} - {None}
    plain = {"duration": None, "overrun": None}
    if chain.keys() < known.keys():  # Some operations change, and the chain stays.
        chain = known | chain
    elif len(levels) == 1:
        operations = [evolve(work, confidence=None) for work in chain.values()]
        return {**plain, "operations": operations, "confidence": levels.pop()}
    shared = agreed([row for row in rows if "operation" not in row], "confidence")
    return {**plain, "operations": chain.values(), **shared}


def _speed_limits(rows: list[TableRow], old: Sequence[SpeedLimit]) -> list[SpeedLimit]:
    given = agreed(rows, *_SPEEDS)
    cleared = {name for row in rows for name in row.cleared}
    limits = [each for each in old if f"speed_{each.when}" not in cleared]
    if all(each.when != "after" for each in limits):
        _require_with(rows, "speed_after", "speed_after_lasts", "speed_after_trains")
    for when in ("before", "during", "after"):
        changes: dict[str, Any] = {"speed": given[f"speed_{when}"]} if f"speed_{when}" in given else {}
        if changes and all(each.when != when for each in limits):
            limits.append(SpeedLimit(when, **changes))
        if when == "after" and given.keys() & {"speed_after_lasts", "speed_after_trains"}:
            changes |= {name: given.get(f"speed_after_{name}") for name in ("lasts", "trains")}
        limits = [evolve(each, **changes) if each.when == when else each for each in limits]
    return limits


def _split(rows: list[TableRow], old: Split | None) -> Split | None:
    given = {name.removeprefix("split_"): value for name, value in agreed(rows, *_SPLIT).items()}
    if old and not any("split_least" in row.cleared for row in rows):
        return evolve(old, **given)
    _require_with(rows, "split_least", "split_setup", "split_parts")
    return Split(**given) if "least" in given else None


def _require_with(rows: Sequence[TableRow], needed: str, *dependants: str) -> None:
    asking = [row for row in rows if any(name in row for name in dependants)]
    if asking and not any(needed in row for row in rows):
        asking[0].require(needed)


def _couplings(
    rows: list[TableRow], old: Possession, closures: ClosureReader, possessions: Names, crews: Names
) -> dict[str, Any]:
    """What it shares with other possessions: crews, an order or a closure."""
    if not old.after:
        _require_with(rows, "after", "after_gap")
    kinds = {
        "crews": lambda cell: tuple(_choices(need, crews) for need in _listed(cell, crews)),
        "site": lambda cell: closures.stations.find(cells.text(cell)),
        "shares": lambda cell: possessions.find(cells.text(cell)),
    }
    schema = evolve(POSSESSIONS, columns=kinds)
    gaps = {each.possession: each.gap for each in old.after}
    # A gap in a row that names no earlier possession holds for all of them.
    general = agreed([row for row in rows if "after" not in row], "after_gap").get("after_gap")
    named = [
        (earlier, row.get("after_gap") if "after_gap" in row else general)
        for row in rows
        for earlier in row.read("after", lambda c: [*map(possessions.find, _listed(c, possessions))]) or ()
    ]
    pairs = named or [(earlier, general) for earlier in gaps]
    after = [After(earlier, gaps.get(earlier, 0) if gap is None else gap) for earlier, gap in pairs]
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
