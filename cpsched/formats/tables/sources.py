"""The sheets that some files hold: which table each is, and its rows."""

from collections.abc import Callable, Iterator
from typing import TypeVar

from attrs import evolve

from cpsched.errors import InputError
from cpsched.formats.tables import grid, network, planning
from cpsched.formats.tables.reading import read_table
from cpsched.formats.tables.sheets import Sheet, read_sheets
from cpsched.formats.tables.table import ReadContext, TableRow
from cpsched.formats.tables.timetable import (
    TIMETABLE,
    TRAINS,
    carried_down,
    lists_trains,
)
from cpsched.formats.tables.works import POSSESSIONS
from cpsched.text.files import PathLike
from cpsched.text.parsing import key

T = TypeVar("T")

SCHEMAS = {each.name: each for each in (TIMETABLE, POSSESSIONS, *network.SCHEMAS, *planning.SCHEMAS)}
_HEADINGS = {heading for schema in SCHEMAS.values() for heading in schema.headings}
_SHEET_NAMES = {key(n): name for name, each in SCHEMAS.items() for n in (name, *each.sheets.split(",")) if n}
_NOT_INPUT = {"help", "readme", "notes", "about", "notices", "buses"}


class Tables:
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
