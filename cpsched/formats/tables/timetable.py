"""Timetables with a row for each call. A grid is turned into such rows first."""

import datetime
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import groupby, pairwise
from typing import Any

from attrs import evolve

from cpsched import limits
from cpsched.errors import InputError
from cpsched.formats.tables import cells, overruns
from cpsched.formats.tables.closures import track_ids
from cpsched.formats.tables.network import Stations
from cpsched.formats.tables.placeholders import TIMES, drop_midnights
from cpsched.formats.tables.sheets import Sheet
from cpsched.formats.tables.table import Kind, TableRow, TableSchema, agreed, grouped, own_date, stated
from cpsched.railway import Call, Station, Train, Window
from cpsched.railway.network_index import NetworkIndex
from cpsched.text.parsing import Names, parse_date
from cpsched.text.wording import hour, listed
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
    "locked": cells.boolean,
}
_TRAIN_TIMES = ("earliest_start", "latest_start", "preferred_start", "latest_arrival")
TRAIN_COLUMNS = (*_TRAIN_FIELDS, *_TRAIN_TIMES, *overruns.COLUMNS, "date")
"""What is said of a whole train, on any of its rows."""

TIMETABLE = TableSchema(
    "timetable",
    {
        **dict.fromkeys(("train", "station", "track", "allowed_tracks", "section_track"), cells.text),
        **dict.fromkeys((*TIMES, "date", *_TRAIN_TIMES), cells.moment),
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
    common_words=("locked",),
)
TRAINS = evolve(
    TIMETABLE,
    columns={name: TIMETABLE.columns[name] for name in ("train", *TRAIN_COLUMNS)},
    required=("train",),
)
"""A table with a row for each train, which changes trains that have their calls from elsewhere."""
_LONGEST_OVERNIGHT = DAY // 2
_LONGEST_UNMARKED = 20 * 3600
_LONGEST_EARLY_START = 3 * 3600
"""Nobody fixes a train's start at midnight and timetables it later than this."""


def lists_trains(sheet: Sheet) -> bool:
    """Whether it has a row for each train, and no calls."""
    found = TIMETABLE.found_in(sheet.rows[TIMETABLE.header(sheet)][1])
    return "train" in found and len(found) > 1 and found <= TRAINS.columns.keys() - {"date"}


def row_day(row: TableRow) -> datetime.date | str | None:
    """The day that a row names, if any. What cannot be read is reported with its times."""
    with suppress(InputError):
        for name in TIMES:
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


def read_trains(
    rows: list[TableRow], stations: Stations, network: NetworkIndex, known: Iterable[Train]
) -> list[Train]:
    """The trains of the rows. One that is `known` keeps what they do not state."""
    by_id = {train.id.casefold(): train for train in known}
    groups = grouped((row for row in rows if not row.get("cancelled")), "train")
    for id, group in grouped((row for row in rows if row.get("cancelled")), "train").items():
        if id not in groups and id.casefold() in by_id:
            group[0].note(
                f"train {id!r} is left out of this table only, and still runs as the instance has it"
            )
    runs: dict[str, list[TableRow]] = {}
    for id, group in groups.items():
        days = _daily_runs(_in_sequence(group))
        for run in days:
            name = f"{id}@{row_day(run[0])}" if len(days) > 1 else id
            runs.setdefault(name, []).extend(run)
    drop_midnights(list(runs.values()))
    trains = []
    for id, run in runs.items():
        old = by_id.get(id.casefold())
        if old and (len(run) == 1 or not any(name in row for row in run for name in TIMES)):
            calls = _amended_calls(old, run, stations, network)
        else:
            calls = _calls(id, run, stations, network, old)
        trains.append(_with_facts(evolve(old, calls=calls) if old else Train(id, calls), run))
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


def amend_trains(rows: Iterable[TableRow], trains: Sequence[Train]) -> list[Train]:
    """The trains that a table of `TRAINS` changes. An id stands for its runs on every day."""
    runs: dict[str, list[Train]] = {}
    for train in trains:
        for id in {train.id, train.id.partition("@")[0]}:
            runs.setdefault(id, []).append(train)
    names = Names("train", runs)
    changed: dict[str, Train] = {}
    for group in grouped(rows, "train").values():
        for train in runs.get(group[0].find("train", names) or "", ()):
            changed[train.id] = _with_facts(changed.get(train.id, train), group)
    return list(changed.values())


def _with_facts(train: Train, rows: list[TableRow]) -> Train:
    overrun = overruns.read_overrun(rows, train.overrun)
    return evolve(train, overrun=overrun, **_train_times(rows, train), **stated(rows, Train, *_TRAIN_FIELDS))


def _station(row: TableRow, stations: Stations) -> str | None:
    if not row.require("station") or not (at := row.read("station", stations.find)):
        return None
    if (km := row.get("km")) is not None:
        if (known := stations.by_id[at].km) is None:
            stations.by_id[at] = evolve(stations.by_id[at], km=km)
        elif km != known:
            row.note("a km is not used where its station already has another")
    return at


def _details(row: TableRow, station: Station) -> dict[str, Any]:
    return {**stated([row], Call, *_CALL_FIELDS), **_tracks(row, station)}


def _amended_calls(old: Train, rows: list[TableRow], stations: Stations, network: NetworkIndex) -> list[Call]:
    """Rows that give no whole run change only the calls that they name."""
    calls, index = list(old.calls), -1
    for row, (arrive, depart) in zip(rows, call_times(rows), strict=True):
        if "station" not in row and row.cells.keys() <= TRAINS.columns.keys():
            continue
        if not (at := _station(row, stations)):
            continue
        places = [place for place, call in enumerate(calls) if call.at == at]
        if not places:
            remedy = "To change its way, give all its calls with their times."
            row.refuse("station", f"train {old.id!r} does not call at {at!r}", remedy)
            continue
        index = next((place for place in places if place > index), places[0])
        given = _details(row, stations.by_id[at])
        given |= {name: time for name, time in (("arrive", arrive), ("depart", depart)) if time is not None}
        if "section_track" in row and index + 1 < len(calls):
            given["line"] = _section_track(row, network, at, calls[index + 1].at)
        calls[index] = evolve(calls[index], **given)
    return calls


def _kept_calls(old: Train | None, rows: list[TableRow], stations: Stations) -> dict[str, list[Call]]:
    """By station, the calls that the train had. On a new way, they lose what ties them to the old one."""
    if old is None:
        return {}
    way = [at for at, _ in groupby(row.read("station", stations.find) for row in rows)]
    same = way == [call.at for call in old.calls]
    if lost := [call.at for call in old.calls if call.at not in way and not call.passing]:
        rows[0].note(f"these are now all the calls of train {old.id!r}, which had {listed(lost)} too")
    kept: dict[str, list[Call]] = {}
    for call in old.calls:
        plain = Call(call.at, tracks=call.tracks, min_dwell=call.min_dwell, max_dwell=call.max_dwell)
        if call.at in stations.by_id and stations.by_id[call.at].crossovers:
            plain = evolve(plain, track=call.track)
        kept.setdefault(call.at, []).append(call if same else plain)
    return kept


def _calls(
    id: str, rows: list[TableRow], stations: Stations, network: NetworkIndex, old: Train | None
) -> list[Call]:
    kept = _kept_calls(old, rows, stations)
    before = len(rows[0].context.faults)
    calls: list[Call] = []
    above = rows[0]
    for row, (arrive, depart) in zip(rows, call_times(rows), strict=True):
        if not (at := _station(row, stations)):
            continue
        details = _details(row, stations.by_id[at])
        if not calls or calls[-1].at != at:
            if calls and "section_track" in above:
                calls[-1] = evolve(calls[-1], line=_section_track(above, network, calls[-1].at, at))
            if kept.get(at):
                calls.append(evolve(kept[at].pop(0), arrive=arrive, depart=depart, **details))
            else:
                calls.append(Call(at, arrive, depart, **details))
        elif (merged := _joined(calls[-1], row, depart)) is not None:
            calls[-1] = evolve(merged, **details)
        else:
            cause = f"train {id!r} calls at {at!r} twice running"
            row.refuse("station", cause, "Keep one row, with the arrival and the departure.")
        above = row
    if "section_track" in above:
        above.note("a section track is for the section that follows, so it is not used at a last call")
    calls = _with_plain_ends(calls, rows)
    is_lone = len(calls) == 1 and not (calls[0].via_in or calls[0].via_out)
    if is_lone and len(rows[0].context.faults) == before:
        rows[0].refuse("train", f"train {id!r} has only one call", "Add its other calls, or check its id.")
    return calls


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
        for name in filter(row.cells.__contains__, TIMES):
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


def _train_times(rows: list[TableRow], train: Train) -> dict[str, Any]:
    def time(name: str, after: int | None = None) -> int | None:
        giving = [row for row in rows if name in row]
        agreed(giving, name)
        return giving[0].clock(name, after=after) if giving else None

    earliest = time("earliest_start")
    latest, preferred = time("latest_start", earliest), time("preferred_start", earliest)
    asking = [row for row in rows if any(name in row for name in _TRAIN_TIMES[:3])]
    if asking and train.start is None:
        asking[0].require("earliest_start", "latest_start")
    leaves = train.calls[0].depart if train.calls else None
    given = {"earliest": earliest, "latest": latest, "preferred": preferred}
    start = train.start
    if earliest == latest == 0 and (leaves or 0) > _LONGEST_EARLY_START:
        asking[0].note("a start window of 00:00 to 00:00 is taken for none")
    elif start is not None:
        start = evolve(start, **{name: time for name, time in given.items() if time is not None})
    elif earliest is not None and latest is not None:
        start = Window(earliest, latest, preferred)
    arrival = time("latest_arrival", start.earliest if start else leaves)
    if arrival is None and not any("latest_arrival" in row.cleared for row in rows):
        arrival = train.latest_arrival
    return {"start": start, "latest_arrival": arrival}
