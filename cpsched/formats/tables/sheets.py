"""A text table or each sheet of a workbook, as rows of text."""

import datetime
import io
import re
import sys
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import closing
from typing import Any

from attrs import frozen

from cpsched import limits
from cpsched.errors import Fault, InputError
from cpsched.formats.tables.rows import NumberedRow, find_delimiter, records
from cpsched.text.decoding import decode
from cpsched.text.files import PathLike, read_bytes
from cpsched.units import DAY, format_clock

UNCOMPUTED = "#UNCOMPUTED!"
"""Stands for a formula whose value the workbook does not hold."""
MOST_ROWS = 1_100_000
"""A little more than a spreadsheet holds."""
MOST_COLUMNS = limits.TRAINS + 10
MOST_CELLS = 20 * limits.CALLS

_RESAVE = "Open it in a spreadsheet program and save it as .xlsx or CSV, without a password."
NARROW = "Remove unused sheets, rows and columns, or narrow it to the days that the works affect."
_MERGED = re.compile(rb"mergeCell\s+ref=[\"']([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)")


@frozen
class Sheet:
    file: str
    name: str | None
    """None for a text file."""
    rows: list[NumberedRow]
    delimiter: str | None = None

    def fault(self, place: str, cause: str, remedy: str) -> Fault:
        sheet = f"sheet {self.name!r}" if self.name else ""
        return Fault(", ".join(filter(None, (sheet, place))), cause, remedy, self.file)


Guard = Callable[[Sheet], None]
"""Sees a sheet from time to time as it grows, so that one past a limit is refused early."""


def read_sheets(path: PathLike, headings: Collection[str], encoding: str | None, guard: Guard) -> list[Sheet]:
    """The sheets that have any content. The file's content, not its name, says what kind it is."""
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
    return [sheet for sheet in sheets if sheet.rows]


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
                visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
                return [_sheet(each, file, archive, data, guard) for each in visible]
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
    del xml
    texts = ((number, [_text(cell, sheet.parent.epoch) for cell in row]) for number, row in _cells(sheet))
    rows = {number: [*row] for number, row in _filled(Sheet(file, sheet.title, []), texts, guard).rows}
    if has_formulas:
        with closing(_open(data, values=False)) as book:
            for (number, values), (_, sources) in zip(_cells(sheet), _cells(book[sheet.title]), strict=True):
                for column, (value, source) in enumerate(zip(values, sources, strict=True)):
                    if source.data_type == "f" and value.value is None and value.data_type == "n":
                        rows[number][column] = UNCOMPUTED
    rows = {number: cells for number, cells in rows.items() if "".join(cells).strip()}
    _fill_merged(rows, merged)
    return Sheet(file, sheet.title, [*rows.items()])


def _cells(sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    sheet.reset_dimensions()  # Some programs state the wrong size.
    count = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        count += len(row)
        limits.require_within(number, MOST_ROWS, "rows", NARROW)
        limits.require_within(count, MOST_CELLS, "cells", NARROW)
        if row:
            yield number, row


def _fill_merged(rows: dict[int, list[str]], ranges: Iterable[tuple[bytes, bytes, bytes]]) -> None:
    """A cell merged downwards holds for each of its rows."""
    from openpyxl.utils import column_index_from_string

    last = max(rows, default=0)
    for letters, top, bottom in ranges:
        column, source = column_index_from_string(letters.decode()) - 1, rows.get(int(top), [])
        for number in range(int(top) + 1, min(int(bottom), last) + 1):
            if number in rows and column < len(source):
                rows[number] += [""] * (column + 1 - len(rows[number]))
                rows[number][column] = source[column]


def _text(cell: Any, epoch: datetime.datetime) -> str:
    """The value in a spelling that has only one meaning."""
    value = cell.value
    if value is None or isinstance(value, str):
        return re.sub("_x00(0[9AD]|5F)_", lambda code: chr(int(code[1], 16)), value or "")
    if isinstance(value, datetime.datetime) and value.year < 1905:  # A time past 24:00.
        from openpyxl.utils.datetime import to_excel

        return format_clock(round(to_excel(value, epoch) * DAY))
    if isinstance(value, datetime.datetime):
        moment = value + datetime.timedelta(seconds=0.5)
        whole_day = value.time() == datetime.time() and "h" not in cell.number_format.lower()
        return value.date().isoformat() if whole_day else moment.isoformat(" ", "seconds")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value, None) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        return format_clock(round(value.total_seconds()))
    if isinstance(value, int) and re.fullmatch("0{2,9}", cell.number_format):  # Shown as 0730 or 007.
        return str(value).zfill(len(cell.number_format))
    return f"{value:.15g}" if isinstance(value, float) else str(value)
