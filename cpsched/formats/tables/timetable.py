"""Timetables with a row for each call. A grid is turned into such rows first."""

import datetime
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any

from attrs import evolve

from cpsched import limits
from cpsched.errors import InputError
from cpsched.formats.tables import cells, overruns
from cpsched.formats.tables.closures import track_ids
from cpsched.formats.tables.network import Stations
from cpsched.formats.tables.table import Kind, TableRow, TableSchema, agreed, grouped, own_date
from cpsched.railway import Call, Station, Train, Window
from cpsched.railway.network_index import NetworkIndex
from cpsched.text.parsing import Names, parse_date
from cpsched.text.wording import hour
from cpsched.units import DAY

_CALL_FIELDS: dict[str, Kind] = {
    "passing": cells.boolean,
    **dict.fromkeys(("min_dwell", "max_dwell", "min_run", "max_run"), cells.brief),
    **dict.fromkeys(("via_in", "via_out"), cells.text),
}
_TRAIN_FIELDS: dict[str, Kind] = {
    **dict.fromkeys(("weight", "cancel_cost", "gap_cost"), cells.number),
    "speed": cells.speed,
    "max_delay": cells.duration,
    "max_early": cells.brief,
    "confidence": cells.probability,
    "delivers": cells.text,
    "collects": cells.text,
}
_TRAIN_TIMES = ("earliest_start", "latest_start", "preferred_start", "latest_arrival")
TRAIN_COLUMNS = (*_TRAIN_FIELDS, *_TRAIN_TIMES, *overruns.COLUMNS, "date")
"""What is said of a whole train, on any of its rows."""

TIMETABLE = TableSchema(
    "timetable",
    {
        **dict.fromkeys(("train", "station", "arrival", "departure", "time", "date"), cells.text),
        **dict.fromkeys(("track", "allowed_tracks", "section_track", *_TRAIN_TIMES), cells.text),
        "sequence": cells.number,
        "cancelled": cells.boolean,
        "km": cells.kilometres,
        **_CALL_FIELDS,
        **_TRAIN_FIELDS,
        **overruns.COLUMNS,
    },
    required=("train", "station"),
    aliases={
        "train": "train id,train number,train no,train nr,train #,headcode,trip id,trip,service,id",
        "station": "station id,stop id,at,stop,station name,stop name,location",
        "arrival": "arrive,arrives,arr,arrival time",
        "departure": "depart,departs,dep,departure time",
        "date": "day,service date",
        "track": "platform,station track",
        "sequence": "seq,stop sequence",
        "passing": "pass",
        "weight": "priority weight",
        **overruns.ALIASES,
    },
    sheets="timetables,trains,calls,schedule,revised timetable",
    most=("train", limits.TRAINS, "trains"),
)
_TIMES = ("arrival", "departure", "time")
_LONGEST_OVERNIGHT = DAY // 2
_LONGEST_UNMARKED = 20 * 3600


def row_day(row: TableRow) -> datetime.date | str | None:
    """The day that a row names, if any. What cannot be read is reported with its times."""
    with suppress(InputError):
        for name in _TIMES:
            if name in row and (date := own_date(row.cells[name].text)):
                return date
        if "date" in row:
            return parse_date(row.cells["date"].text)
    return row.cells["date"].text if "date" in row else None


def carried_down(rows: Iterable[TableRow]) -> Iterator[TableRow]:
    """A blank train is that of the row above, and so is a blank date within one train."""
    above: TableRow | None = None
    for row in rows:
        if above and "train" in above:
            train = row.cells.setdefault("train", above.cells["train"])
            if "date" in above and train.text == above.cells["train"].text:
                row.cells.setdefault("date", above.cells["date"])
        yield (above := row)


def read_trains(rows: list[TableRow], stations: Stations, network: NetworkIndex) -> list[Train]:
    groups = grouped((row for row in rows if not row.get("cancelled")), "train")
    trains = []
    for id, group in groups.items():
        runs = _daily_runs(_in_sequence(group))
        for run in runs:
            trains.append(_train(f"{id}@{row_day(run[0])}" if len(runs) > 1 else id, run, stations, network))
    for above, train in pairwise(trains):
        if _leaves_within(above, 20, 24) and _leaves_within(train, 0, 4) and not row_day(rows[0]):
            message = f"train {train.id!r} is taken to run on the first morning, not after {above.id!r}"
            rows[0].context.note(rows[0].sheet, f"{message}. For the night after, write times like 24:10.")
    return trains


def _leaves_within(train: Train, first_hour: int, last_hour: int) -> bool:
    depart = train.calls[0].depart if train.calls else None
    return depart is not None and first_hour * 3600 <= depart < last_hour * 3600


def _in_sequence(rows: list[TableRow]) -> list[TableRow]:
    if not any("sequence" in row for row in rows):
        return rows
    for row in rows:
        row.require("sequence")
    repeats = len({row.get("sequence") for row in rows}) < len(rows)
    return sorted(rows, key=lambda row: (str(row_day(row)).zfill(10) * repeats, row.get("sequence") or 0))


def _daily_runs(rows: list[TableRow]) -> list[list[TableRow]]:
    """One id may run on several days. It starts again where the day changes and it is back at its origin."""
    runs = [[rows[0]]]
    way = [row.cells["station"].text.casefold() if "station" in row else "" for row in rows]
    for index, (above, row) in enumerate(pairwise(rows), 1):
        only_arrives = "arrival" in above and "departure" not in above
        ended = only_arrives and "departure" in row and "arrival" not in row
        again = way[index : index + 2] == way[:2] and ("arrival" in row) == ("arrival" in rows[0])
        if (again or (ended and way[index] != way[index - 1])) and row_day(row) != row_day(runs[-1][0]):
            runs.append([])
        runs[-1].append(row)
    return runs


def _train(id: str, rows: list[TableRow], stations: Stations, network: NetworkIndex) -> Train:
    before = len(rows[0].context.faults)
    calls: list[Call] = []
    above = rows[0]
    for row, (arrive, depart) in zip(rows, call_times(rows), strict=True):
        if not row.require("station") or not (at := row.read("station", stations.find)):
            continue
        if (km := row.get("km")) is not None and stations.by_id[at].km is None:
            stations.by_id[at] = evolve(stations.by_id[at], km=km)
        details = {**agreed([row], *_CALL_FIELDS), **_tracks(row, stations.by_id[at])}
        if not calls or calls[-1].at != at:
            if calls and "section_track" in above:
                calls[-1] = evolve(calls[-1], line=_section_track(above, network, calls[-1].at, at))
            calls.append(Call(at, arrive, depart, **details))
        elif (merged := _joined(calls[-1], row, depart)) is not None:
            calls[-1] = evolve(merged, **details)
        else:
            cause = f"train {id!r} calls at {at!r} twice running"
            row.refuse("station", cause, "Keep one row, with the arrival and the departure.")
        above = row
    calls = _with_plain_ends(calls, rows)
    is_lone = len(calls) == 1 and not (calls[0].via_in or calls[0].via_out)
    if is_lone and len(rows[0].context.faults) == before:
        rows[0].refuse("train", f"train {id!r} has only one call", "Add its other calls, or check its id.")
    times = _train_times(rows, calls)
    return Train(id, calls, overrun=overruns.read_overrun(rows), **times, **agreed(rows, *_TRAIN_FIELDS))


def _joined(call: Call, row: TableRow, depart: int | None) -> Call | None:
    """A departure written on the row below its arrival."""
    if "arrival" in row or depart is None or call.arrive is None:
        return None
    return evolve(call, depart=depart) if call.depart in (None, call.arrive) else None


def _with_plain_ends(calls: list[Call], rows: list[TableRow]) -> list[Call]:
    """A lone `time` is a departure at the origin and an arrival at the destination."""
    if len(calls) > 1 and "time" in rows[0] and calls[0].arrive == calls[0].depart:
        calls[0] = evolve(calls[0], arrive=None)
    if len(calls) > 1 and "time" in rows[-1] and calls[-1].arrive == calls[-1].depart:
        calls[-1] = evolve(calls[-1], depart=None)
    return calls


def call_times(rows: Iterable[TableRow]) -> Iterator[tuple[int | None, int | None]]:
    """The arrival and departure of each row, running on past midnight."""
    last: int | None = None
    for row in rows:
        times: dict[str, int | None] = {}
        for name in filter(row.cells.__contains__, _TIMES):
            time = times[name] = row.clock(name, after=last)
            if time is not None and (last is None or _follows(row, name, time, last)):
                last = time
        yield times.get("arrival", times.get("time")), times.get("departure", times.get("time"))


def _follows(row: TableRow, name: str, time: int, last: int) -> bool:
    if 0 <= time - last <= _LONGEST_OVERNIGHT:
        return True
    written, shown = row.cells[name].text, hour(last)
    if time < last or row.clock(name) != time:
        what = "its arrival" if name == "departure" and "arrival" in row else "the train's previous time"
        remedy = "Correct the time or the order of the rows. Write a later day's time like 31:00."
        row.refuse(name, f"the {name} {written!r} is before {what}, {shown}", remedy)
        return False
    if time - last > _LONGEST_UNMARKED and time < DAY and not own_date(written):
        remedy = "Correct the time. If the wait is meant, write the time with its date."
        row.refuse(name, f"the {name} {written!r} is just before {shown}, or almost a day after it", remedy)
        return False
    return True


def _tracks(row: TableRow, station: Station) -> dict[str, Any]:
    if "track" not in row and "allowed_tracks" not in row:
        return {}
    if not station.tracks:
        row.context.note(row.sheet, "platforms are not used at stations that list no tracks.")
        return {}
    names = Names(f"track at {station.id!r}", (track.id for track in station.tracks))
    allowed = row.read("allowed_tracks", lambda cell: track_ids(cell, names)) or []
    given = {"track": row.find("track", names), "tracks": tuple(filter(None, allowed))}
    return {name: value for name, value in given.items() if value}


def _section_track(row: TableRow, network: NetworkIndex, here: str, there: str) -> str | None:
    section = network.neighbours.get(here, {}).get(there)
    if section is None:
        row.context.note(row.sheet, "section tracks are not used where no section is given.")
        return None
    ids = (track.id for track in section.tracks)
    return row.find("section_track", Names(f"track between {here!r} and {there!r}", ids))


def _train_times(rows: list[TableRow], calls: list[Call]) -> dict[str, Any]:
    def time(name: str, after: int | None = None) -> int | None:
        giving = [row for row in rows if name in row]
        agreed(giving, name)
        return giving[0].clock(name, after=after) if giving else None

    earliest = time("earliest_start")
    latest, preferred = time("latest_start", earliest), time("preferred_start", earliest)
    asking = [row for row in rows if any(name in row for name in _TRAIN_TIMES[:3])]
    if asking:
        asking[0].require("earliest_start", "latest_start")
    start = None if earliest is None or latest is None else Window(earliest, latest, preferred)
    leaves = calls[0].depart if calls and earliest is None else earliest
    return {"start": start, "latest_arrival": time("latest_arrival", leaves)}
