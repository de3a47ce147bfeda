"""An instance from tables: which sheet is which, and the order in which they build on one another."""

import datetime
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import nullcontext
from itertools import groupby
from typing import Any, TypeVar

from attrs import evolve

from cpsched.errors import Fault, InputError, suggest
from cpsched.formats.tables import grid, network, planning
from cpsched.formats.tables.closures import station_names
from cpsched.formats.tables.refitting import refitted
from cpsched.formats.tables.sheets import Sheet, read_sheets
from cpsched.formats.tables.table import ReadContext, TableRow, read_table
from cpsched.formats.tables.timetable import (
    TIMETABLE,
    TRAINS,
    amend_trains,
    carried_down,
    lists_trains,
    read_trains,
    row_day,
)
from cpsched.formats.tables.works import POSSESSIONS, read_works
from cpsched.railway import Instance, Possession
from cpsched.railway.network_index import NetworkIndex
from cpsched.text.files import PathLike, faults_in
from cpsched.text.parsing import Names, key
from cpsched.text.wording import listed

T = TypeVar("T")

SCHEMAS = {each.name: each for each in (TIMETABLE, POSSESSIONS, *network.SCHEMAS, *planning.SCHEMAS)}
_HEADINGS = {heading for schema in SCHEMAS.values() for heading in schema.headings}
_SHEET_NAMES = {key(n): name for name, each in SCHEMAS.items() for n in (name, *each.sheets.split(",")) if n}
_NOT_INPUT = {"help", "readme", "notes", "about", "notices", "buses"}


def read_possessions(
    path: PathLike, instance: Instance, *, encoding: str | None = None
) -> tuple[Possession, ...]:
    """Read the possessions of a works list.

    Args:
        path: A CSV, TSV or XLSX file.
        instance: The instance whose network, crews and date the rows refer to. It is not changed.
        encoding: The file's code page, if it is not Unicode.

    Raises:
        InputError: With every fault found, each naming its row and column.
    """
    tables = _Tables(ReadContext(instance.date, instance.timezone), encoding)
    tables.add(path, "possessions")
    works = tables.read("possessions", lambda rows: read_works(rows, instance))
    tables.context.finish()
    return tuple(works.possessions)


def assemble(
    base: Instance,
    *,
    workbook: PathLike | None = None,
    encoding: str | None = None,
    settings: Mapping[str, str] | None = None,
    map: PathLike | None = None,
    map_tracks: str | None = None,
    **paths: PathLike | None,
) -> Instance:
    """Add the rows of some tables to an instance. A row changes only what it states.

    Args:
        base: The instance to add to, which may be empty.
        workbook: A workbook with a sheet for each table, or a timetable alone.
        encoding: The code page of any file that is not Unicode.
        settings: Rules as text, which stand over those of the instance and the tables.
        map: A map to take the track from. The stations and sections tables stand over it.
        map_tracks: For a map of lines, the property that holds the number of tracks.
        **paths: A file for any of `timetable`, `possessions`, `stations`, `sections`, `rules`, `crews`,
            `turnarounds` and `connections`. They add to `workbook`.

    Returns:
        The instance, which still needs validating.

    Raises:
        InputError: With every fault found, each naming its file, row and column.
    """
    if unknown := paths.keys() - SCHEMAS.keys():
        raise TypeError(f"assemble() got unexpected tables {sorted(unknown)}")
    tables = _Tables(ReadContext(base.date), encoding)
    if workbook is not None:
        tables.add(workbook, None)
    later = {name: path for name, path in paths.items() if path is not None and name in tables.sheets}
    for name, path in paths.items():
        if path is not None and name not in later:
            tables.add(path, name)
    tables.note_passed_over()
    if not base.trains and "timetable" not in tables.sheets:
        if workbook is not None and not tables.context.faults:
            remedy = "Give the timetable as FILE, and a works list with --possessions."
            tables.context.refuse(Fault("", "there is no timetable in it", remedy, str(workbook)))
        tables.context.finish()
    instance = _built(base, tables, settings or {}, None if map is None else (map, map_tracks))
    return (
        assemble(instance, encoding=encoding, settings=settings, map_tracks=None, **later)
        if later
        else instance
    )


def _built(
    base: Instance, tables: "_Tables", given: Mapping[str, str], map: tuple[PathLike, str | None] | None
) -> Instance:
    context = tables.context
    settings = planning.read_settings(tables.sheets.get("rules", ()), context)
    settings |= planning.parse_settings(given, context)
    instance = planning.with_settings(base, settings)
    context.date, context.timezone = instance.date, instance.timezone
    stations, sections = tables.read("stations", list), tables.read("sections", list)
    calls = tables.read("timetable", list)
    # A row without tracks can only change a section, which inference may be about to lay.
    instance = _with_railway(
        instance, stations, [r for r in sections if "tracks" in r or not calls], calls, tables
    )
    if not context.faults and (calls or map):
        instance = _with_line(instance, base, settings, tables) if calls else instance
        instance = _with_map(instance, *map, context) if map else instance
        instance = _with_network(instance, stations, sections, tables)
    whole = not context.faults
    instance = _with_planning(instance, tables)
    _note_idle_stations(instance, base, tables)
    if "possessions" in tables.sheets and (instance.stations or whole):
        works = tables.read("possessions", lambda rows: read_works(rows, instance, whole=whole))
        kept = [each for each in base.possessions if each.id not in works.replaced]
        instance = evolve(instance, possessions=_merged(kept, works.possessions))
    context.finish()
    return instance


class _Tables:
    """The sheets of each kind."""

    def __init__(self, context: ReadContext, encoding: str | None) -> None:
        self.context, self._encoding = context, encoding
        self.sheets: dict[str, list[Sheet]] = {}
        self.passed_over: list[tuple[str, Sheet]] = []
        """The sheets of other kinds, in a workbook that was given for one."""
        self.row_orders: list[list[str]] = []
        """The stations of each grid that has been read, from top to bottom."""

    def add(self, path: PathLike, name: str | None) -> None:
        """Take the table `name` from a file or, with no name, every table."""

        def guard(sheet: Sheet) -> None:
            if kind := (name if sheet.name is None else None) or _kind(sheet):
                SCHEMAS[kind].require_within_limit(sheet)

        try:
            sheets = read_sheets(path, _HEADINGS, self._encoding, guard)
        except InputError as error:
            self.context.faults += error.faults
            return
        for sheet in (sheet for sheet in sheets if sheet.hidden):
            self.context.note(sheet, "not used, as it is hidden.")
        sheets = [sheet for sheet in sheets if not sheet.hidden]
        if len(sheets) == 1:
            if len(sheets[0].rows) == 1:
                self.context.note(sheets[0], "there are no rows below the header.")
            self.sheets[name or _kind(sheets[0]) or "timetable"] = sheets
            return
        kinds = [(_kind(sheet), sheet) for sheet in sheets if key(sheet.name or "") not in _NOT_INPUT]
        if name and all(kind != name for kind, _ in kinds):
            kinds = [(kind or (name if _could_be(name, sheet) else None), sheet) for kind, sheet in kinds]
        for kind, sheet in kinds:
            if kind is None:
                self.context.note(sheet, f"not used. To use it, name it one of {', '.join(SCHEMAS)}.")
            elif name in (None, kind):
                self.sheets.setdefault(kind, []).append(sheet)
            else:
                self.passed_over.append((kind, sheet))
        if name and name not in self.sheets:
            cause = f"none of its sheets ({', '.join(repr(sheet.name) for sheet in sheets)}) holds {name}"
            self.context.refuse(evolve(sheets[0], name=None).fault("", cause, f"Name the sheet {name!r}."))

    def note_passed_over(self) -> None:
        for kind, sheet in self.passed_over:
            if all(each.title != sheet.title for each in self.sheets.get(kind, ())):
                self.context.note(sheet, f"not used. To use it, give this file for the {kind} too.")

    def rows(self, name: str) -> Iterator[TableRow]:
        for sheet in self.sheets.get(name, ()):
            for note in sheet.notes:
                self.context.note(sheet, note)
            if name != "timetable":
                yield from read_table(sheet, SCHEMAS[name], self.context)
            elif lists_trains(sheet):
                continue
            elif not TIMETABLE.fits(sheet) and (header := grid.find_header(sheet)) is not None:
                yield from grid.read_grid(sheet, header, self.context, self.row_orders)
            else:
                yield from carried_down(read_table(sheet, TIMETABLE, self.context))

    def train_rows(self) -> Iterator[TableRow]:
        for sheet in filter(lists_trains, self.sheets.get("timetable", ())):
            yield from read_table(sheet, TRAINS, self.context)

    def read(self, name: str, reader: Callable[[Iterator[TableRow]], T]) -> T:
        try:
            return reader(self.rows(name))
        except InputError as error:
            raise error.in_file(self.sheets[name][0].file) from None


def _could_be(name: str, sheet: Sheet) -> bool:
    schema = SCHEMAS[name]
    return schema.fits(sheet) and len(schema.found_in(sheet.rows[schema.header(sheet)][1])) > 1


def _kind(sheet: Sheet) -> str | None:
    """By its name or, for timetables and works lists, by its header."""
    if named := _SHEET_NAMES.get(key(sheet.name or "")):
        return named
    works = POSSESSIONS.found_in(sheet.rows[POSSESSIONS.header(sheet)][1])
    if {"id", "from", "to"} <= works and works & {
        "duration",
        "start",
        "earliest_start",
        "end_date",
        "days",
        "when",
    }:
        return "possessions"
    calls = TIMETABLE.found_in(sheet.rows[TIMETABLE.header(sheet)][1])
    if TIMETABLE.fits(sheet) and calls & {"arrival", "departure", "time"}:
        return "timetable"
    return "timetable" if grid.is_plainly_grid(sheet) else None


def _with_railway(
    base: Instance, stations: list[TableRow], sections: list[TableRow], calls: list[TableRow], tables: _Tables
) -> Instance:
    """The network as far as it is stated, and the trains."""
    context = tables.context
    # A table that only says something of a few stations, such as where trains may turn, lists no line.
    complete = bool(base.stations) or any("km" in row or "name" in row for row in stations)
    known = _stations(base, stations, complete=complete)
    instance = _with_sections(base, known, sections, tables)
    if sections:
        known.close()
    if context.date is None:
        dates = (day for day in map(row_day, calls) if isinstance(day, datetime.date))
        context.date = min(dates, default=None)
    line = NetworkIndex((), instance.sections)
    known.by_id |= {station.id: station for station in instance.stations}
    with faults_in(tables.sheets["timetable"][0].file) if calls else nullcontext():
        trains = _merged(instance.trains, read_trains(calls, known, line, instance.trains))
    for sheet in tables.sheets.get("timetable", ())[:1] if not (trains or context.faults) else ():
        context.refuse(sheet.fault("", "the timetable has no trains", "Add a row for each call."))
    trains = _merged(trains, amend_trains(tables.train_rows(), trains)) if trains else trains
    return evolve(instance, date=context.date, stations=known.by_id.values(), trains=trains)


def _stations(instance: Instance, rows: list[TableRow], *, complete: bool = True) -> network.Stations:
    merged = _merged(instance.stations, network.read_stations(rows, instance.stations))
    return network.Stations(merged, complete=complete)


def _with_sections(
    before: Instance, stations: network.Stations, rows: list[TableRow], tables: _Tables
) -> Instance:
    read = network.read_sections(rows, stations, before.sections)
    sections = _merged(before.sections, read, lambda section: frozenset((section.from_, section.to)))
    instance = evolve(before, stations=stations.by_id.values(), sections=sections)
    sheets = [*tables.sheets.get("sections", ()), *tables.sheets.get("stations", ())]
    if not sheets or tables.context.faults:
        return instance
    instance, notes = refitted(before, instance)
    for note in notes:
        tables.context.note(sheets[0], note)
    return instance


def _with_network(
    instance: Instance, stations: list[TableRow], sections: list[TableRow], tables: _Tables
) -> Instance:
    """What the tables state stands over what inference and a map have made of it."""
    return _with_sections(instance, _stations(instance, stations), sections, tables)


def _with_planning(instance: Instance, tables: _Tables) -> Instance:
    stations, ids = (
        network.Stations(instance.stations),
        Names("train", (train.id for train in instance.trains)),
    )
    turnarounds = planning.read_turnarounds(tables.rows("turnarounds"), ids, instance.turnarounds)
    connections = planning.read_connections(tables.rows("connections"), ids, stations, instance.connections)
    return evolve(
        instance,
        crews=_merged(instance.crews, planning.read_crews(tables.rows("crews"), stations, instance.crews)),
        turnarounds=_merged(instance.turnarounds, turnarounds, lambda each: (each.from_, each.to)),
        connections=_merged(instance.connections, connections, lambda each: (each.from_, each.to, each.at)),
    )


def _with_map(instance: Instance, path: PathLike, tracks: str | None, context: ReadContext) -> Instance:
    from cpsched.formats.infer import with_map

    with faults_in(path):
        mapped, notes = with_map(evolve(instance, possessions=()), path, tracks)
    for note in notes:
        context.note(Sheet(str(path), None, []), note)
    return evolve(mapped, possessions=instance.possessions)


def _with_line(instance: Instance, base: Instance, settings: Mapping[str, Any], tables: _Tables) -> Instance:
    """Infer what the tables leave out. An instance file with its own sections keeps its separations."""
    from cpsched.formats.infer import infer_line

    names = [name for name in ("headway", "meet") if base.sections or name in settings]
    stated = {name: getattr(instance.rules, name) for name in names}
    sheet = evolve(tables.sheets["timetable"][0], name=None)
    stations = station_names(instance.stations)
    printed = ((id for name in order for id in stations.matches(name)[:1]) for order in tables.row_orders)
    row_order = [[id for id, _ in groupby(order)] for order in printed]
    with faults_in(sheet.file):
        instance, notes = infer_line(instance, row_order=row_order, **stated)
    for note in notes:
        tables.context.note(sheet, note)
    return instance


def _note_idle_stations(instance: Instance, base: Instance, tables: _Tables) -> None:
    """A misspelt station, or one under two names, would otherwise pass unseen."""
    used = {station.id for station in base.stations}
    used.update(end for section in instance.sections for end in (section.from_, section.to))
    idle = [station.id for station in instance.stations if station.id not in used]
    if idle and "stations" in tables.sheets:
        nearest = f" {suggest(idle[0], sorted(used))}" if used and len(idle) == 1 else ""
        message = f"stations on no section: {listed(map(repr, idle))}.{nearest}"
        tables.context.note(tables.sheets["stations"][0], message)


def _merged(
    old: Iterable[T], new: Iterable[T], identity: Callable[[Any], Hashable] = lambda x: x.id
) -> list[T]:
    """Duplicates within `old` are kept, for validation to report."""
    added = {identity(each): each for each in new}
    return [*(added.pop(identity(each), each) for each in old), *added.values()]
