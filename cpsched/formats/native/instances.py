"""Loading an instance from a TOML or JSON file, from tables, or from both."""

import datetime
import logging
import os
from collections.abc import Mapping
from pathlib import Path

from attrs import evolve

from cpsched.errors import Fault, InputError
from cpsched.formats.native import scalars
from cpsched.formats.native.documents import Document, is_displib
from cpsched.formats.native.idle_keys import idle_notes
from cpsched.formats.native.normalise import across_midnight, normalise
from cpsched.formats.native.structure import Malformed, structure
from cpsched.railway import Instance, Source
from cpsched.railway.validation.findings import Finding, faults
from cpsched.text import parsing
from cpsched.text.files import PathLike, faults_in

log = logging.getLogger(__name__)

TABLE_KEYS = {
    "workbook": "workbook",
    "timetable": "timetable",
    "trains": "timetable",
    **{key: key for key in ("stations", "sections", "possessions", "rules")},
    **{key: key for key in ("crews", "turnarounds", "connections")},
}
"""The keys that may hold a file name, and the kind of table that each names."""
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")

_TIMETABLES = {"timetable", "workbook"}

_Tables = dict[str, Path]


class DisplibFile(InputError):
    """A DISPLIB problem where an instance was wanted."""


def load(
    path: PathLike,
    *,
    possessions: PathLike | None = None,
    timetable: PathLike | None = None,
    stations: PathLike | None = None,
    sections: PathLike | None = None,
    rules: PathLike | None = None,
    crews: PathLike | None = None,
    turnarounds: PathLike | None = None,
    connections: PathLike | None = None,
    settings: Mapping[str, str] | None = None,
    map: PathLike | None = None,
    map_tracks: str | None = None,
    date: datetime.date | str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read and validate an instance.

    The tables given add to it, and a row changes only what it states. Each is CSV, TSV or XLSX.

    Args:
        path: A TOML or JSON file, a workbook, or a timetable table.
        possessions: A works list.
        timetable: A table of trains, with a row for each call or as a grid.
        stations: A table of stations.
        sections: A table of sections. Without any, the line is inferred from a timetable table.
        rules: A table with a row for each rule.
        crews: A table of crews and machines.
        turnarounds: A table of which train's unit forms which.
        connections: A table of where passengers change trains.
        settings: Rules as text, such as `{"gap_cost": "10", "headway": "2min"}`. They are read like the
            rows of a rules table, and stand over those of every file.
        map: A map to take the track from. The stations and sections tables stand over it.
        map_tracks: For a map of lines, the property that holds the number of tracks.
        date: The first day, which times with a date count from.
        encoding: The code page of any file that is not Unicode, such as "cp1250".

    Returns:
        A valid instance.

    Raises:
        InputError: With every fault found, each naming its file and place.
    """
    flags = {
        "possessions": possessions,
        "timetable": timetable,
        "stations": stations,
        "sections": sections,
        "rules": rules,
        "crews": crews,
        "turnarounds": turnarounds,
        "connections": connections,
    }
    given = {kind: Path(table) for kind, table in flags.items() if table is not None}
    if map is None and map_tracks is not None:
        raise InputError(
            Fault("", "it names a property of a map, and no map is given", "Add --map.", "--map-tracks")
        )
    drawn = None if map is None else (map, map_tracks)
    with faults_in(os.fspath(path)):
        instance = _load(Path(path), given, settings or {}, drawn, _first_day(date), encoding)
    for note in idle_notes(instance, turning_may_follow="gap_cost" in (settings or {})):
        log.warning("%s: %s", os.fspath(path), note)
    return instance


def _first_day(date: datetime.date | str | None) -> datetime.date | None:
    with faults_in("--date"):
        return None if date is None else scalars.date(date)


def _load(
    path: Path,
    given: _Tables,
    settings: Mapping[str, str],
    map: tuple[PathLike, str | None] | None,
    date: datetime.date | None,
    encoding: str | None,
) -> Instance:
    if path.suffix.lower() == ".zip" or os.path.isfile(path / "stop_times.txt"):
        remedy = f"If it is a GTFS feed, run `cpsched import gtfs {path} --date YYYY-MM-DD -o FILE` first."
        raise InputError(Fault("", "this is not an instance file", remedy))
    if path.suffix.lower() in _TABLE_SUFFIXES:
        document, base, named = None, Instance(date=date), {"workbook": path}
    else:
        document = Document(path, encoding)
        base, named = _read(document, date)
    tables = named | given
    if not tables and not settings and map is None:
        return _valid(base, document, base, {})
    if "possessions" in tables and not tables.keys() & {*_TIMETABLES, "stations", "sections"}:
        base = _sound_network(base, document)
    from cpsched.formats.tables.assembly import with_tables

    instance = base
    for batch in [named, given] if named.keys() & given.keys() else [tables]:
        # The map comes with the first timetable, and so before any table that corrects it.
        now, map = (map, None) if instance.trains or batch.keys() & _TIMETABLES else (None, map)
        instance = with_tables(instance, batch, encoding, settings, now)
    return _valid(instance, document, base, tables)


def _read(document: Document, date: datetime.date | None) -> tuple[Instance, _Tables]:
    _require_instance(document)
    document.require_known_format()
    named = {
        kind: Path(document.file).parent / document.take(key).strip().replace("\\", "/")
        for key, kind in TABLE_KEYS.items()
        if isinstance(document.get(key), str)
    }
    origin = _time_origin(document, date)
    token = scalars.time_origin.set(origin)
    try:
        instance = structure(document.data, Instance)
    except Malformed as error:
        raise document.error(error.findings) from None
    finally:
        scalars.time_origin.reset(token)
    instance = evolve(instance, date=origin.date, source=_located(instance.source, document))
    return across_midnight(instance, origin.dated), named


def _located(source: Source | None, document: Document) -> Source | None:
    """A relative path counts from the instance file's folder. With no feed there, it stays as written."""
    if source is None or os.path.isabs(source.feed):
        return source
    beside = Path(document.file).parent / source.feed.replace("\\", "/")
    return evolve(source, feed=os.path.realpath(beside)) if os.path.exists(beside) else source


def _require_instance(document: Document) -> None:
    if "status" in document.data and "stations" not in document.data:
        raise InputError(Fault("", "this is a plan, not an instance", "Give the instance first."))
    if document.is_json and "stations" not in document.data and is_displib(document.data):
        remedy = "Give it to `cpsched solve` or `cpsched check`."
        raise DisplibFile(Fault("", "this is a DISPLIB problem, not an instance", remedy, document.file))


def _time_origin(document: Document, date: datetime.date | None) -> scalars.TimeOrigin:
    """Faults in the file's date and time zone are left for structuring and validation to report."""
    zone = document.get("timezone")
    try:
        own = None if document.get("date") is None else scalars.date(document.get("date"))
    except InputError:
        own = None
    if own and date and own != date:
        cause = f"the instance is for {own}, but --date says {date}"
        raise document.error([Finding(("date",), cause, "Leave out --date, or change the file.")])
    return scalars.TimeOrigin(own or date, parsing.tidy(zone) if isinstance(zone, str) else None)


def _sound_network(base: Instance, document: Document | None) -> Instance:
    """A works list is read against the network, so the network's own faults must come first."""
    network = _valid(Instance(stations=base.stations, sections=base.sections), document, base, {})
    return evolve(base, stations=network.stations, sections=network.sections)


def _valid(written: Instance, document: Document | None, base: Instance, tables: _Tables) -> Instance:
    """`base` is the part that came from the document; faults elsewhere belong to a table."""
    if not written.stations and not written.trains:
        remedy = "Add `stations`, `sections` and `trains`, or name a timetable table."
        raise InputError(Fault("", "there is no railway here", remedy))
    instance, findings = normalise(written)
    if not findings:
        return instance
    located = []
    for fault, finding in zip(faults(findings, written), findings, strict=True):
        table = _table_of(finding, written, base, tables)
        if table is not None:
            fault = evolve(fault, file=str(table))
        located.append(document.located(fault, finding) if document and table is None else fault)
    raise InputError(*located)


def _table_of(finding: Finding, written: Instance, base: Instance, tables: _Tables) -> Path | None:
    match finding.path:
        case (str(key), int(index), *_):
            if getattr(written, key)[index] not in getattr(base, key)[index : index + 1]:
                return tables.get(TABLE_KEYS[key]) or tables.get("workbook") or tables.get("timetable")
    return None
