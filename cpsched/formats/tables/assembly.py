"""An instance from tables, in the order in which they build on one another."""

import datetime
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import nullcontext
from itertools import groupby
from typing import Any, TypeVar

from attrs import evolve

from cpsched.errors import Fault, suggest
from cpsched.formats.tables import network, planning
from cpsched.formats.tables.closures import station_names
from cpsched.formats.tables.refitting import refitted
from cpsched.formats.tables.sheets import Sheet
from cpsched.formats.tables.sources import SCHEMAS, Tables
from cpsched.formats.tables.table import ReadContext, TableRow
from cpsched.formats.tables.timetable import (
    amend_trains,
    read_trains,
    row_day,
)
from cpsched.formats.tables.works import read_works
from cpsched.railway import Instance, Possession
from cpsched.railway.network_index import NetworkIndex
from cpsched.text.files import PathLike, faults_in
from cpsched.text.parsing import Names, fold
from cpsched.text.wording import listed

T = TypeVar("T")


MapFile = tuple[PathLike, str | None]
"""A map, and the property of its lines that holds the number of tracks."""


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
    tables = Tables(ReadContext(instance.date, instance.timezone), encoding)
    tables.add(path, "possessions")
    works = tables.read("possessions", lambda rows: read_works(rows, instance))
    tables.context.finish()
    return tuple(works.possessions)


def assemble(
    base: Instance,
    *,
    workbook: PathLike | None = None,
    encoding: str | None = None,
    **paths: PathLike | None,
) -> Instance:
    """Add the rows of some tables to an instance. A row changes only what it states.

    Args:
        base: The instance to add to, which may be empty.
        workbook: A workbook with a sheet for each table, or a timetable alone.
        encoding: The code page of any file that is not Unicode.
        **paths: A file for any of `timetable`, `possessions`, `stations`, `sections`, `rules`, `crews`,
            `turnarounds` and `connections`. They add to `workbook`.

    Returns:
        The instance, which still needs validating.

    Raises:
        InputError: With every fault found, each naming its file, row and column.
    """
    if unknown := paths.keys() - SCHEMAS.keys():
        raise TypeError(f"assemble() got unexpected tables {sorted(unknown)}")
    files = {name: path for name, path in {"workbook": workbook, **paths}.items() if path is not None}
    return with_tables(base, files, encoding, {}, None)


def with_tables(
    base: Instance,
    files: Mapping[str, PathLike],
    encoding: str | None,
    settings: Mapping[str, str],
    map: MapFile | None,
) -> Instance:
    """As `assemble`. The `settings` stand over the tables' rules, and the tables over the `map`."""
    tables, paths = Tables(ReadContext(base.date), encoding), dict(files)
    if (workbook := paths.pop("workbook", None)) is not None:
        tables.add(workbook, None)
    later = {name: path for name, path in paths.items() if name in tables.sheets}
    for name, path in paths.items():
        if name not in later:
            tables.add(path, name)
    tables.note_passed_over()
    if not base.trains and "timetable" not in tables.sheets:
        if workbook is not None and not tables.context.faults:
            remedy = "Give the timetable as FILE, and a works list with --possessions."
            tables.context.refuse(Fault("", "there is no timetable in it", remedy, str(workbook)))
        tables.context.finish()
    instance = _built(base, tables, settings, map)
    return with_tables(instance, later, encoding, settings, None) if later else instance


def _built(base: Instance, tables: Tables, given: Mapping[str, str], map: MapFile | None) -> Instance:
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


def _with_railway(
    base: Instance, stations: list[TableRow], sections: list[TableRow], calls: list[TableRow], tables: Tables
) -> Instance:
    """The network as far as it is stated, and the trains."""
    context = tables.context
    # A table that only says something of a few stations, such as where trains may turn, lists no line.
    complete = bool(base.stations) or any("km" in row or "name" in row for row in stations)
    known = _stations(base, stations, complete=complete)
    instance = _with_sections(base, known, sections, tables)
    # Nor do sections, if the trains call at as many other stations again.
    named = {fold(row.cells["station"].text) for row in calls if "station" in row}
    complete = complete or (bool(sections) and len(named) < 2 * len(instance.stations))
    known = network.Stations(instance.stations, complete=complete)
    if context.date is None:
        dates = (day for day in map(row_day, calls) if isinstance(day, datetime.date))
        context.date = min(dates, default=None)
    line = NetworkIndex((), instance.sections)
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
    before: Instance, stations: network.Stations, rows: list[TableRow], tables: Tables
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
    instance: Instance, stations: list[TableRow], sections: list[TableRow], tables: Tables
) -> Instance:
    """What the tables state stands over what inference and a map have made of it."""
    return _with_sections(instance, _stations(instance, stations), sections, tables)


def _with_planning(instance: Instance, tables: Tables) -> Instance:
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


def _with_line(instance: Instance, base: Instance, settings: Mapping[str, Any], tables: Tables) -> Instance:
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


def _note_idle_stations(instance: Instance, base: Instance, tables: Tables) -> None:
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
