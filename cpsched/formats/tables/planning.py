"""The rules, crews, turnarounds and connections tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, get_args

from attrs import evolve, fields_dict

from cpsched.errors import Fault, InputError, suggest
from cpsched.formats.tables import cells
from cpsched.formats.tables.network import Stations
from cpsched.formats.tables.reading import read_table, without_placeholders
from cpsched.formats.tables.sheets import Sheet
from cpsched.formats.tables.table import ReadContext, TableRow, TableSchema, agreed, grouped, stated
from cpsched.railway import Connection, Crew, Instance, Journey, Period, Rules, Turnaround
from cpsched.railway.instance import Objective
from cpsched.text import parsing
from cpsched.text.parsing import Names, key, tidy

SETTINGS = TableSchema(
    "settings",
    {
        "name": cells.text,
        "description": cells.text,
        "date": lambda cell: parsing.parse_date(cell.text),
        "timezone": lambda cell: parsing.parse_timezone(cell.text).key,
        "resolution": cells.brief,
        "objective": cells.choice("objective", *get_args(Objective)),
        **dict.fromkeys(("headway", "meet", "platform_headway", "reservation", "release"), cells.brief),
        **dict.fromkeys(("max_early", "max_stretch", "wrong_road_time", "crossover_time"), cells.brief),
        **dict.fromkeys(("works_margin", "shunt_time", "bus_transfer"), cells.brief),
        **dict.fromkeys(("max_delay", "max_layover"), cells.duration),
        "bus_speed": cells.speed,
        **dict.fromkeys(("one_train", "keep_order", "works_overlap", "assume_crossovers"), cells.boolean),
        **dict.fromkeys(("cancel_cost", "gap_cost"), cells.number),
    },
    required=(),
)
RULES = TableSchema(
    "rules",
    dict.fromkeys(("rule", "value", "unit", "meaning"), cells.text),
    required=("rule", "value"),
    aliases={"rule": "setting,key,parameter,name"},
    sheets="settings",
)
CREWS = TableSchema(
    "crews",
    {
        **dict.fromkeys(("id", "from", "to"), cells.text),
        **dict.fromkeys(("date", "shift_start", "shift_end"), cells.moment),
        **dict.fromkeys(("rest", "travel", "journey_time"), cells.duration),
    },
    required=("id",),
    aliases={
        "id": "crew,machine,name",
        "date": "day",
        "shift_start": "start",
        "shift_end": "end",
        "travel": "travel time",
    },
    sheets="crew,machines",
)
TURNAROUNDS = TableSchema(
    "turnarounds",
    {"from": cells.text, "to": cells.text, "time": cells.brief, "max_time": cells.duration},
    required=("from", "to"),
    aliases={
        "from": "from train",
        "to": "to train,forms",
        "time": "min time,least time,turnaround time",
        "max_time": "greatest time,longest time,max layover",
    },
    sheets="turnaround",
    common_words=("max_time",),
)
CONNECTIONS = TableSchema(
    "connections",
    {**dict.fromkeys(("from", "to", "at"), cells.text), "time": cells.brief, "cost": cells.number},
    required=("from", "to", "at"),
    aliases={"from": "from train", "to": "to train", "at": "station", "time": "min time,transfer time"},
    sheets="connection",
)
SCHEMAS = (RULES, CREWS, TURNAROUNDS, CONNECTIONS)


def read_settings(sheets: Sequence[Sheet], context: ReadContext) -> dict[str, Any]:
    """The values of a table with a row for each rule."""
    rows = []
    for sheet in sheets:
        for note in sheet.notes:
            context.note(sheet, note)
    for row in (row for sheet in sheets for row in read_table(sheet, RULES, context)):
        if "value" not in row or not row.require("rule"):
            continue
        label = tidy(row.cells["rule"].text)
        if match := SETTINGS.identify(label):
            unit = row.get("unit") or match[2] or row.cells["value"].unit
            value = row.cells["value"]._replace(unit=unit)
            rows.append(without_placeholders(evolve(row, schema=SETTINGS, cells={match[1]: value})))
        else:
            row.refuse("rule", f"{label!r} is not a known rule", suggest(key(label), SETTINGS.columns))
    values = agreed(rows, *SETTINGS.columns) | stated(rows, Rules, *fields_dict(Rules))
    for row in (row for row in rows if "date" in row and context.date not in (None, values.get("date"))):
        row.note(f"this date is not used, as the first day is already {context.date}")
    return values


def parse_settings(given: Mapping[str, str], context: ReadContext) -> dict[str, Any]:
    """The values of rules that are given as text outside any file."""
    values = {}
    for label, written in given.items():
        text = str(written).strip()
        try:
            if (match := SETTINGS.identify(label)) is None:
                raise parsing.refusal(label, "is not a known rule", suggest(key(label), SETTINGS.columns))
            name, kind = match[1], SETTINGS.columns[match[1]]
            if text.lower() == "none" and name in fields_dict(Rules) and kind in cells.QUANTITIES:
                values[name] = fields_dict(Rules)[name].default
            else:
                values[name] = kind(cells.Cell(text, 0, label, match[2]))
            if name == "date" and context.date not in (None, values[name]):
                raise parsing.refusal(text, f"is not the first day, {context.date}", "Leave it out.")
        except InputError as error:
            context.refuse(Fault("", error.faults[0].cause, error.faults[0].remedy, f"{label}={text}"))
    return values


def with_settings(instance: Instance, settings: dict[str, Any]) -> Instance:
    """A date that the instance already has, as from --date, stands."""
    rules = {name: value for name, value in settings.items() if name in fields_dict(Rules)}
    own = {name: value for name, value in settings.items() if name not in rules}
    own["date"] = instance.date or own.get("date")
    return evolve(instance, rules=evolve(instance.rules, **rules), **own)


def read_crews(rows: Iterable[TableRow], stations: Stations, known: Iterable[Crew]) -> list[Crew]:
    """Each row of a crew may give a shift and a journey. The shifts given are all that the crew has."""
    by_id = {crew.id.casefold(): crew for crew in known}
    crews = []
    for id, group in grouped(rows, "id").items():
        old = by_id.get(id.casefold(), Crew(id))
        journeys = [journey for row in group if (journey := _journey(row, stations))]
        given = [{each.from_, each.to} for each in journeys]
        kept = [each for each in old.journeys if {each.from_, each.to} not in given]
        shifts = [shift for row in group if (shift := _shift(row))]
        if not shifts and "date" in group[0]:
            group[0].note("a date without a shift's start and end is not used")
        own = stated(group, Crew, "rest", "travel")
        crews.append(evolve(old, shifts=shifts or old.shifts, journeys=dict.fromkeys(kept + journeys), **own))
    return crews


def _fills_in(row: TableRow, *names: str) -> bool:
    """Whether it has all of some columns that only make sense together."""
    return any(name in row for name in names) and row.require(*names)


def _shift(row: TableRow) -> Period | None:
    if not _fills_in(row, "shift_start", "shift_end"):
        return None
    start = row.clock("shift_start")
    end = row.clock("shift_end", after=start, on=row.day_of("shift_start"))
    if start is None or end is None:
        return None
    if end <= start:
        row.refuse("shift_end", "the shift does not end after it starts", "Correct it, or add its date.")
    return Period(start, end)


def _journey(row: TableRow, stations: Stations) -> Journey | None:
    if not _fills_in(row, "from", "to", "journey_time"):
        return None
    start, end, time = row.read("from", stations.find), row.read("to", stations.find), row.get("journey_time")
    return Journey(start, end, time or 0) if start and end else None


def _pair(row: TableRow, trains: Names) -> tuple[str, str]:
    row.require(*row.schema.required)
    return row.find("from", trains) or "", row.find("to", trains) or ""


def read_turnarounds(
    rows: Iterable[TableRow], trains: Names, known: Iterable[Turnaround]
) -> list[Turnaround]:
    old = {(each.from_, each.to): each for each in known}
    groups: dict[tuple[str, str], list[TableRow]] = {}
    for row in rows:
        groups.setdefault(_pair(row, trains), []).append(row)
    return [
        evolve(old.get(pair) or Turnaround(*pair), **_times(pair, group, Turnaround, "time", "max_time"))
        for pair, group in groups.items()
    ]


def read_connections(
    rows: Iterable[TableRow], trains: Names, stations: Stations, known: Iterable[Connection]
) -> list[Connection]:
    old = {(each.from_, each.to, each.at): each for each in known}
    groups: dict[tuple[str, str, str], list[TableRow]] = {}
    for row in rows:
        groups.setdefault((*_pair(row, trains), row.read("at", stations.find) or ""), []).append(row)
    return [
        evolve(old.get(link) or Connection(*link), **_times(link, group, Connection, "time", "cost"))
        for link, group in groups.items()
    ]


def _times(link: tuple[str, ...], rows: list[TableRow], cls: type, *names: str) -> dict[str, Any]:
    """Rows whose trains are unknown need not be about one link, so they need not agree."""
    if all(link):
        return stated(rows, cls, *names)
    for row in rows:
        agreed([row], *names)
    return {}
