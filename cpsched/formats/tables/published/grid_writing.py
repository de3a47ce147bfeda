"""Writing grid timetables: a sheet for each in a workbook, or one below another in a text file."""

import re
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from cpsched.formats.tables.writing import require_table_name, shown, text_cell, write_tables
from cpsched.text.files import PathLike, replacing

_FILLS = {"retimed": "FFE699", "platform": "D9C8F0", "cancelled": "F4B6B6", "bus": "BDD7EE"}
"""Pale, so that black text stays legible. The text says the same, for those who cannot tell them apart."""
_LONGEST_SHEET_NAME = 31
_LEAST_WIDTH, _NOTE_WIDTH = 8, 14
"""In characters: of any train's column, and of one with changes to wrap in its heading."""
_LINE_HEIGHT = 13
"""In points, for the small type of the changes."""


class Entry(NamedTuple):
    text: str
    mark: str | None = None
    """The kind of change: "retimed", "platform", "cancelled" or "bus"."""


class Grid(NamedTuple):
    name: str
    """For its sheet."""
    title: str
    rows: Sequence[Sequence[Entry]]
    """The trains, their changes, and then the stations. The first two columns are labels."""
    key: Sequence[Entry]


def write_grids(path: PathLike, grids: Sequence[Grid]) -> None:
    grids = grids or [Grid("timetable", "There are no trains.", [[Entry("train")], [Entry("changes")]], [])]
    if require_table_name(path) == ".xlsx":
        with replacing(path) as draft:
            _write_workbook(draft, grids)
    else:
        write_tables(path, {"grid": list(_text_rows(grids))})


def _text_rows(grids: Sequence[Grid]) -> Iterator[list[str]]:
    for grid in grids:
        yield [grid.title]
        yield from ([entry.text for entry in row] for row in grid.rows)
        yield []
    yield from ([entry.text] for entry in grids[0].key)


def _write_workbook(path: Path, grids: Sequence[Grid]) -> None:
    from openpyxl import Workbook

    book, taken = Workbook(write_only=True), set[str]()
    for grid in grids:
        sheet = book.create_sheet(_sheet_name(grid.name, taken))
        _lay_out(sheet, grid)
        for row in _styled_rows(sheet, grid):
            sheet.append(row)
    book.save(path)


def _sheet_name(wanted: str, taken: set[str]) -> str:
    """Excel allows only short names, without some signs, that differ in more than case."""
    plain = " ".join(re.sub(r"[\[\]:*?/\\']", " ", shown(wanted)).split())
    suffixes = (f" ({number})" if number > 1 else "" for number in count(1))
    names = (plain[: _LONGEST_SHEET_NAME - len(suffix)].rstrip() + suffix for suffix in suffixes)
    name = next(each for each in names if each.casefold() not in taken)
    taken.add(name.casefold())
    return name


def _lay_out(sheet: Any, grid: Grid) -> None:
    from textwrap import wrap

    from openpyxl.utils import get_column_letter

    sheet.freeze_panes = "C4"
    sheet.print_title_rows, sheet.print_title_cols = "2:3", "A:B"
    sheet.oddHeader.center.text = shown(grid.title)[:200].replace("&", "&&")
    sheet.page_setup.orientation = "landscape"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToWidth = 0
    lines = 1
    for number, (heading, changes, *times) in enumerate(zip(*grid.rows, strict=True), 1):
        least = 0 if number <= 2 else _NOTE_WIDTH if changes.text else _LEAST_WIDTH
        width = max(least, *(len(entry.text) + 2 for entry in (heading, *times)))
        sheet.column_dimensions[get_column_letter(number)].width = width
        lines = max(lines, len(wrap(changes.text, width)))
    sheet.row_dimensions[3].height = _LINE_HEIGHT * lines + 2


def _styled_rows(sheet: Any, grid: Grid) -> Iterator[list[Any]]:
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

    fills = {mark: PatternFill("solid", fgColor=colour) for mark, colour in _FILLS.items()}
    rule = Side("thin", color="BFBFBF")
    border, centred = Border(rule, rule, rule, rule), Alignment("center", "center", wrap_text=True)
    fonts = {0: Font(name="Calibri", size=11, bold=True), 1: Font(name="Calibri", size=9)}

    def cell(entry: Entry, **style: Any) -> Any:
        made = text_cell(sheet, entry.text)
        for name, value in (style | {"fill": fills.get(entry.mark or "")}).items():
            if value:
                setattr(made, name, value)
        return made

    yield [cell(Entry(grid.title), font=Font(name="Calibri", size=14, bold=True))]
    for number, row in enumerate(grid.rows):
        yield [
            cell(entry, border=border, font=fonts.get(number), alignment=centred if column else None)
            for column, entry in enumerate(row)
        ]
    yield []
    yield from ([cell(entry)] for entry in grid.key)
