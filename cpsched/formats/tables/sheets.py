"""A text table or each sheet of a workbook, as rows of text."""

import datetime
import io
import re
import sys
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any

from attrs import field, frozen

from cpsched import limits
from cpsched.errors import Fault, InputError
from cpsched.formats.tables.number_formats import shown
from cpsched.formats.tables.rows import NumberedRow, find_delimiter, records
from cpsched.text.decoding import decode
from cpsched.text.files import PathLike, read_bytes
from cpsched.text.wording import listed

UNCOMPUTED = "#UNCOMPUTED!"
"""Stands for a formula whose value the workbook does not hold."""
MOST_ROWS = 1_100_000
"""A little more than a spreadsheet holds."""
MOST_COLUMNS = limits.TRAINS + 10
MOST_CELLS = 20 * limits.CALLS

_RESAVE = "Open it in a spreadsheet program and save it as .xlsx or CSV, without a password."
_STALE = "it is marked as needing calculation, and the values saved with its formulas are used."
NARROW = "Remove unused sheets, rows and columns, or narrow it to the days that the works affect."
_MERGED = re.compile(rb"mergeCell\s+ref=[\"']([A-Z]{1,3})(\d+):([A-Z]{1,3})(\d+)")
_RECALCULATE = re.compile(rb"(?:fullCalcOnLoad|forceFullCalc)=[\"'](?:1|true)|calcCompleted=[\"'](?:0|false)")
"""How a program that writes formulas without calculating them marks its workbook."""
_HIDDEN = re.compile(rb"<(?:\w+:)?(row|col) [^>]*hidden=[\"'](?:1|true)")
_STRIKE = re.compile(rb"strike(?: val=[\"'](?:1|true)[\"'])? ?/>")
_PLACEHOLDERS = (None, 0, "0", datetime.time(), datetime.timedelta())
"""What such a program saves in place of a formula's value."""


@frozen
class Sheet:
    file: str
    name: str | None
    """None for a text file."""
    rows: list[NumberedRow]
    delimiter: str | None = None
    spans: dict[int, list[range]] = field(factory=dict)
    """For a row's number, the columns of each cell that is merged across. Its text is in the first."""
    notes: list[str] = field(factory=list)
    """What the user should hear if the sheet is read."""
    hidden: bool = False

    @property
    def title(self) -> str:
        return f"{self.file}: sheet {self.name!r}" if self.name else self.file

    def spread(self, number: int, row: Sequence[str], width: int, start: int = 0) -> Sequence[str]:
        """The row, with each cell that is merged across from column `start` on in all of its columns."""
        if number not in self.spans:
            return row
        cells = [*row, *[""] * (width - len(row))]
        for span in self.spans[number]:
            if start <= span.start < len(row):
                for column in range(span.start, min(span.stop, len(cells))):
                    cells[column] = row[span.start]
        return cells

    def fault(self, place: str, cause: str, remedy: str) -> Fault:
        sheet = f"sheet {self.name!r}" if self.name else ""
        return Fault(", ".join(filter(None, (sheet, place))), cause, remedy, self.file)


Guard = Callable[[Sheet], None]
"""Sees a sheet from time to time as it grows, so that one past a limit is refused early."""


def read_sheets(path: PathLike, headings: Collection[str], encoding: str | None, guard: Guard) -> list[Sheet]:
    """The sheets that have any content, and the hidden ones without theirs.

    The file's content, not its name, says what kind it is.
    """
    data, file = read_bytes(path), str(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(Fault("", "this is an old (.xls) or password-protected workbook", _RESAVE, file))
    if data.startswith(b"PK\x03\x04"):
        sheets = _workbook(data, file, guard)
    else:
        text = decode(data, file, encoding)
        limits.require_within(text.count("\n"), MOST_ROWS, "lines", NARROW, file)
        delimiter = find_delimiter(text, headings)
        limits.require_within(text.count(delimiter), MOST_CELLS, "cells", NARROW, file)
        if len(text) > MOST_COLUMNS:
            widest = max(line.count(delimiter) + 1 for line in text.split("\n"))
            limits.require_within(widest, MOST_COLUMNS, "columns", NARROW, file)
        # Tuples of shared strings take a quarter of the memory, and the garbage collector skips them.
        rows = ((number, tuple(map(sys.intern, row))) for number, row in records(text, delimiter, file))
        sheets = [_filled(Sheet(file, None, [], delimiter), rows, guard)]
    if not any(sheet.rows for sheet in sheets):
        raise InputError(Fault("", "the file is empty", "Give it a header row and the rows below it.", file))
    return [sheet for sheet in sheets if sheet.rows or sheet.hidden]


def _filled(sheet: Sheet, rows: Iterable[NumberedRow], guard: Guard) -> Sheet:
    due = limits.POSSESSIONS
    for row in rows:
        sheet.rows.append(row)
        if len(sheet.rows) > due:
            guard(sheet)
            due += due // 4
    return sheet


def _workbook(data: bytes, file: str, guard: Guard) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of each feature that it would lose on saving.
            unpacked = sum(member.file_size for member in archive.infolist())
            limits.require_within(unpacked, limits.UNPACKED_BYTES, "unpacked bytes", NARROW, file)
            with closing(_open(data, values=True)) as book:
                return [
                    _sheet(each, file, archive, data, guard)
                    if each.sheet_state == "visible"
                    else Sheet(file, each.title, [], hidden=True)
                    for each in book.worksheets
                ]
    except InputError as error:
        raise error.in_file(file) from None
    except Exception as error:  # A damaged workbook makes openpyxl raise errors of almost any class.
        cause = f"this is not an .xlsx workbook, or it is damaged ({type(error).__name__})"
        raise InputError(Fault("", cause, _RESAVE, file)) from None


def _open(data: bytes, *, values: bool) -> Any:
    import openpyxl

    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)


def _sheet(sheet: Any, file: str, archive: zipfile.ZipFile, data: bytes, guard: Guard) -> Sheet:
    xml = archive.read(sheet._worksheet_path)
    limits.require_within(xml.count(b"<row"), MOST_ROWS, "rows", NARROW)
    limits.require_within(xml.count(b"<c"), MOST_CELLS, "cells", NARROW)
    merged, has_formulas = _MERGED.findall(xml), re.search(rb"[<:]f[ >]", xml) is not None
    settings = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    uncalculated = has_formulas and any(map(_RECALCULATE.search, (*settings, xml)))
    hidden = {"rows" if tag == b"row" else "columns" for tag in _HIDDEN.findall(xml)}
    del xml
    notes = [
        f"its hidden {kind} are read like the others. Delete any that should not count." for kind in hidden
    ]
    texts = ((number, [shown(cell, sheet.parent.epoch) for cell in row]) for number, row in _cells(sheet))
    rows = {number: [*row] for number, row in _filled(Sheet(file, sheet.title, []), texts, guard).rows}
    if has_formulas:
        for number, column, cell in _formulas(sheet, data):
            if (cell.value is None and cell.data_type == "n") or (
                uncalculated and cell.value in _PLACEHOLDERS
            ):
                rows[number][column] = UNCOMPUTED
            elif uncalculated and _STALE not in notes:
                notes.append(_STALE)
    if "xl/styles.xml" in archive.namelist() and _STRIKE.search(archive.read("xl/styles.xml")):
        notes += _struck_through(sheet)
    rows = {number: cells for number, cells in rows.items() if "".join(cells).strip()}
    spans = _fill_merged(rows, merged)
    filled = [(number, cells) for number, cells in rows.items() if "".join(cells).strip()]
    return Sheet(file, sheet.title, [*filled], spans=spans, notes=sorted(notes))


def _formulas(sheet: Any, data: bytes) -> Iterator[tuple[int, int, Any]]:
    """The row, column and saved value of each formula."""
    with closing(_open(data, values=False)) as book:
        for (number, values), (_, sources) in zip(_cells(sheet), _cells(book[sheet.title]), strict=True):
            for column, (value, source) in enumerate(zip(values, sources, strict=True)):
                if source.data_type == "f":
                    yield number, column, value


def _struck_through(sheet: Any) -> list[str]:
    struck = [str(n) for n, row in _cells(sheet) if any(c.value is not None and c.font.strike for c in row)]
    note = f"struck-through cells are read like the others (row {listed(struck)}). Delete what is withdrawn."
    return [note] if struck else []


def _cells(sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    sheet.reset_dimensions()  # Some programs state the wrong size.
    count = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        count += len(row)
        limits.require_within(number, MOST_ROWS, "rows", NARROW)
        limits.require_within(count, MOST_CELLS, "cells", NARROW)
        if row:
            yield number, row


def _fill_merged(rows: dict[int, list[str]], ranges: Iterable[tuple[bytes, ...]]) -> dict[int, list[range]]:
    """A merged cell holds for each of its rows, and hides what lies under it. Returns `Sheet.spans`."""
    from openpyxl.utils import column_index_from_string

    spans: dict[int, list[range]] = {}
    last, covered = max(rows, default=0), 0
    for left, top, right, bottom in ranges:
        span = range(column_index_from_string(left.decode()) - 1, column_index_from_string(right.decode()))
        text = "".join(rows.get(int(top), [])[span.start : span.start + 1])
        numbers = range(int(top), min(int(bottom), last) + 1)
        covered += len(numbers)
        limits.require_within(covered, MOST_CELLS, "merged cells", NARROW)
        for number in filter(rows.__contains__, numbers):
            cells = rows[number]
            cells += [""] * (span.start + 1 - len(cells))
            cells[span.start : span.stop] = [text, *[""] * (min(span.stop, len(cells)) - span.start - 1)]
            if len(span) > 1:
                spans.setdefault(number, []).append(span)
    return spans
