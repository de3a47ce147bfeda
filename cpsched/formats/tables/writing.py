"""Writing tables as CSV, TSV or XLSX. Text always stays text."""

import csv
import datetime
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cpsched.errors import Fault, InputError
from cpsched.text.files import PathLike, replacing
from cpsched.units import format_clock

Value = str | int | float | datetime.timedelta | None
"""A timedelta is a clock time."""
Table = Sequence[Sequence[Value]]
"""The header, then the rows."""

DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_HIDDEN_FORMULA = re.compile(r"([;\n\r]\s*)(?=[=+\-@])")
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def require_table_name(path: PathLike) -> str:
    """The file's extension, which must be that of a table."""
    suffix = Path(path).suffix.lower()
    if suffix not in (*DELIMITERS, ".xlsx"):
        remedy = "End it in .xlsx, .csv or .tsv."
        raise InputError(Fault("", "the name does not say what to write", remedy, str(path)))
    return suffix


def write_tables(path: PathLike, tables: Mapping[str, Table]) -> None:
    """A workbook gets a sheet for each table, and a text file the first table."""
    suffix = require_table_name(path)
    with replacing(path) as draft:
        if suffix == ".xlsx":
            _write_workbook(draft, tables)
            return
        # Without the byte-order mark, Excel misreads accented names.
        with open(draft, "w", encoding="utf-8-sig", newline="") as file:
            rows = next(iter(tables.values()))
            csv.writer(file, delimiter=DELIMITERS[suffix]).writerows(map(_inert, row) for row in rows)


def shown(value: Value) -> str:
    if isinstance(value, datetime.timedelta):
        return format_clock(round(value.total_seconds()))
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else _UNWRITABLE.sub(" ", str(value))


def _inert(value: Value) -> str:
    """An apostrophe keeps a spreadsheet from running the text, even one that splits it at semicolons."""
    text = shown(value)
    if isinstance(value, int | float):
        return text
    return "'" * bool(_FORMULA.match(text)) + _HIDDEN_FORMULA.sub(r"\1'", text)


def _write_workbook(path: Path, tables: Mapping[str, Table]) -> None:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    for name, (header, *rows) in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        sheet.print_title_rows = "1:1"
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(header))}{len(rows) + 1}"
        for number, column in enumerate(zip(header, *rows[:2000], strict=True), 1):
            width = max(len(shown(value)) for value in column)
            sheet.column_dimensions[get_column_letter(number)].width = min(width, 110) + 4
        titles = [_cell(sheet, title) for title in header]
        for title in titles:
            title.font = Font(bold=True)
        sheet.append(titles)
        for row in rows:
            sheet.append([_cell(sheet, value) for value in row])
    book.save(path)


def _cell(sheet: Any, value: Value) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if value is None or isinstance(value, int | float):
        return value
    if isinstance(value, datetime.timedelta) and value.days >= 0:  # Excel cannot show a negative time.
        cell = WriteOnlyCell(sheet, value)  # type: ignore[arg-type]
        cell.number_format = "[hh]:mm:ss"
        return cell
    return text_cell(sheet, shown(value))


def text_cell(sheet: Any, text: str) -> Any:
    """A cell that no spreadsheet takes for a formula, a number or a time."""
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, shown(text))
    cell.data_type, cell.number_format = "s", "@"
    return cell
