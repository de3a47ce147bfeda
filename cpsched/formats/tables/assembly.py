"""An instance from tables: which sheet is which, and the order in which they build on one another."""

import datetime
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

from attrs import evolve

from cpsched.errors import Fault, InputError
from cpsched.formats.tables import grid, network, planning
from cpsched.formats.tables.sheets import Sheet, read_sheets
from cpsched.formats.tables.table import ReadContext, TableRow, read_table
from cpsched.formats.tables.timetable import TIMETABLE, carried_down, read_trains, row_day
from cpsched.formats.tables.works import POSSESSIONS, read_works
from cpsched.railway import Instance, Possession
from cpsched.railway.network_index import NetworkIndex
from cpsched.text.files import PathLike, faults_in
from cpsched.text.parsing import Names, key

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
    possessions = tables.read("possessions", lambda rows: read_works(rows, instance))
    tables.context.finish()
    return tuple(possessions)


def assemble(
    base: Instance,
    *,
    workbook: PathLike | None = None,
    encoding: str | None = None,
    settings: Mapping[str, str] | None = None,
    **paths: PathLike | None,
) -> Instance:
    """Add the rows of some tables to an instance. A row replaces what has the same id.

    Args:
        base: The instance to add to, which may be empty.
        workbook: A workbook with a sheet for each table, or a timetable alone.
        encoding: The code page of any file that is not Unicode.
        settings: Rules as text, which stand over those of the instance and the tables.
        **paths: A file for any of `timetable`, `possessions`, `stations`, `sections`, `rules`, `crews`,
            `turnarounds` and `connections`. They add to `workbook`.

    Returns:
        The instance, which still needs validating.

    Raises:
        InputError: With every fault found, each naming its file, row and column.
    """
    if unknown := paths.keys() - SCHEMAS.keys():
        raise TypeError(f"assemble() got unexpected tables {sorted(unknown)}")
    tables = _Tables(ReadContext(), encoding)
    if workbook is not None:
        tables.add(workbook, None)
    later = {name: path for name, path in paths.items() if path is not None and name in tables.sheets}
    for name, path in paths.items():
        if path is not None and name not in later:
            tables.add(path, name)
    if not base.trains and "timetable" not in tables.sheets:
        if workbook is not None and not tables.context.faults:
            remedy = "Give the timetable as FILE, and a works list with --possessions."
            tables.context.refuse(Fault("", "there is no timetable in it", remedy, str(workbook)))
        tables.context.finish()
    instance = _built(base, tables, settings or {})
    return assemble(instance, encoding=encoding, settings=settings, **later) if later else instance


def _built(base: Instance, tables: "_Tables", given: Mapping[str, str]) -> Instance:
    context = tables.context
    settings = planning.read_settings(tables.sheets.get("rules", ()), context)
    settings |= planning.parse_settings(given, context)
    instance = _with_railway(planning.with_settings(base, settings), tables)
    whole = not context.faults
    if whole and "timetable" in tables.sheets:
        instance = _with_line(instance, base, settings, tables)
    _note_idle_stations(instance, base, tables)
    if instance.stations or whole:
        possessions = tables.read("possessions", lambda rows: read_works(rows, instance, whole=whole))
        instance = evolve(instance, possessions=_merged(base.possessions, possessions))
    context.finish()
    return instance


class _Tables:
    """The sheets of each kind."""

    def __init__(self, context: ReadContext, encoding: str | None) -> None:
        self.context, self._encoding = context, encoding
        self.sheets: dict[str, list[Sheet]] = {}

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
        if name and name not in self.sheets:
            cause = f"none of its sheets ({', '.join(repr(sheet.name) for sheet in sheets)}) holds {name}"
            self.context.refuse(evolve(sheets[0], name=None).fault("", cause, f"Name the sheet {name!r}."))

    def rows(self, name: str) -> Iterator[TableRow]:
        for sheet in self.sheets.get(name, ()):
            if name != "timetable":
                yield from read_table(sheet, SCHEMAS[name], self.context)
            elif not TIMETABLE.fits(sheet) and (header := grid.find_header(sheet)) is not None:
                yield from grid.read_grid(sheet, header, self.context)
            else:
                yield from carried_down(read_table(sheet, TIMETABLE, self.context))

    def read(self, name: str, reader: Callable[[Iterator[TableRow]], list[T]]) -> list[T]:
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
    if {"id", "from", "to"} <= works and works & {"duration", "start", "earliest_start"}:
        return "possessions"
    calls = TIMETABLE.found_in(sheet.rows[TIMETABLE.header(sheet)][1])
    if TIMETABLE.fits(sheet) and calls & {"arrival", "departure", "time"}:
        return "timetable"
    return "timetable" if grid.is_plainly_grid(sheet) else None


def _with_railway(instance: Instance, tables: _Tables) -> Instance:
    """Everything but the possessions, which need the whole line."""
    context = tables.context
    stations = network.Stations(_merged(instance.stations, tables.read("stations", network.read_stations)))
    sections = tables.read("sections", lambda rows: network.read_sections(rows, stations))
    sections = _merged(instance.sections, sections, lambda section: frozenset((section.from_, section.to)))
    stations.close()
    line = NetworkIndex((), sections)
    context.date, context.timezone = instance.date, instance.timezone
    calls = tables.read("timetable", list)
    if context.date is None:
        dates = (day for day in map(row_day, calls) if isinstance(day, datetime.date))
        context.date = min(dates, default=None)
    trains = _merged(instance.trains, tables.read("timetable", lambda _: read_trains(calls, stations, line)))
    for sheet in tables.sheets.get("timetable", ())[:1] if not (trains or context.faults) else ():
        context.refuse(sheet.fault("", "the timetable has no trains", "Add a row for each call."))
    stations.close()
    ids = Names("train", (train.id for train in trains))
    turnarounds = planning.read_turnarounds(tables.rows("turnarounds"), ids)
    connections = planning.read_connections(tables.rows("connections"), ids, stations)
    return evolve(
        instance,
        date=context.date,
        stations=stations.by_id.values(),
        sections=sections,
        trains=trains,
        crews=_merged(instance.crews, planning.read_crews(tables.rows("crews"), stations)),
        turnarounds=_merged(instance.turnarounds, turnarounds, lambda each: (each.from_, each.to)),
        connections=_merged(instance.connections, connections, lambda each: (each.from_, each.to, each.at)),
    )


def _with_line(instance: Instance, base: Instance, settings: Mapping[str, Any], tables: _Tables) -> Instance:
    """Infer what the tables leave out. An instance file with its own sections keeps its separations."""
    from cpsched.formats.infer import infer_line

    names = [name for name in ("headway", "meet") if base.sections or name in settings]
    stated = {name: getattr(instance.rules, name) for name in names}
    sheet = evolve(tables.sheets["timetable"][0], name=None)
    with faults_in(sheet.file):
        instance, notes = infer_line(instance, **stated)
    for note in notes:
        tables.context.note(sheet, note)
    return instance


def _note_idle_stations(instance: Instance, base: Instance, tables: _Tables) -> None:
    """A row of totals, or a station under two names, would otherwise pass unseen."""
    used = {station.id for station in base.stations}
    used.update(end for section in instance.sections for end in (section.from_, section.to))
    idle = [repr(station.id) for station in instance.stations if station.id not in used]
    if idle and "stations" in tables.sheets:
        listed = ", ".join(idle[:10]) + ", ..." * (len(idle) > 10)
        tables.context.note(tables.sheets["stations"][0], f"stations on no section: {listed}.")


def _merged(
    old: Iterable[T], new: Iterable[T], identity: Callable[[Any], Hashable] = lambda x: x.id
) -> list[T]:
    """Duplicates within `old` are kept, for validation to report."""
    added = {identity(each): each for each in new}
    return [*(added.pop(identity(each), each) for each in old), *added.values()]
