"""The usual printed timetable: stations down, trains across."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from attrs import evolve

from cpsched import limits
from cpsched.formats.tables import asides
from cpsched.formats.tables.cells import Cell
from cpsched.formats.tables.placeholders import TIMES, drop_midnights
from cpsched.formats.tables.reading import (
    NO_VALUE,
    column_letter,
    content,
    without_placeholders,
    writes_decimal_commas,
)
from cpsched.formats.tables.rows import TITLE_ROWS, NumberedRow
from cpsched.formats.tables.sheets import NARROW, UNCOMPUTED, Sheet
from cpsched.formats.tables.table import ReadContext, TableRow
from cpsched.formats.tables.timetable import TIMETABLE, TRAIN_COLUMNS, call_times
from cpsched.text.parsing import key, tidy
from cpsched.text.wording import listed

_MARKS = {
    **dict.fromkeys(("a", "arr", "arrive", "arrives", "arrival", "an"), "arrival"),
    **dict.fromkeys(("d", "dep", "depart", "departs", "departure", "ab"), "departure"),
}
_MARKED = re.compile(r"(.+?),? (?:\((\w+)\.?\)|(arr\w*|dep\w*|(?-i:[ad]|an|ab))\.?)", re.IGNORECASE)
_NO_CALL = re.compile(r"[-–—|¦│.…·:<>~↓↑ ]*")
_TIME = re.compile(rf"\d[:.h]\d\d|^\d{{4}}$|{UNCOMPUTED}")
_TWO_TIMES = re.compile(r"(\d\d?[:.]\d\d(?::\d\d)?(?: ?[ap]m)?)\s*[-–/\s]\s*(\d\d?[:.]\d\d.*)", re.IGNORECASE)
_REMARKS = {"note", "notes", "remark", "remarks", "comment", "comments", "type", "operator", "zone", "route"}


class _StationRow(NamedTuple):
    """A row of the grid that belongs to a station."""

    station: Cell
    mark: str
    """The column that its times would have in a row per call."""
    km: Cell | None
    cells: Sequence[str]


def _at(row: Sequence[str], index: int) -> str:
    return content(row[index]) if index < len(row) else ""


def _column_name(text: str) -> str | None:
    match = TIMETABLE.identify(text)
    return match[1] if match else None


def _is_aside(heading: str) -> bool:
    return key(heading) in _REMARKS or asides.is_total(heading)


def _is_header(row: Sequence[str]) -> bool:
    first = next(text for text in row if text.strip())
    named = _column_name(first) in ("station", "train") or key(first) in ("stations", "stationtrain")
    return named and sum(bool(text.strip()) for text in row) > 1


def find_header(sheet: Sheet) -> int | None:
    """The position of the row of train ids, if the sheet is a grid."""
    rows = [row for _, row in sheet.rows[:TITLE_ROWS]]
    at = next((at for at, row in enumerate(rows) if _is_header(row)), None)
    if at is None:
        body = next((at for at, row in enumerate(rows) if at and _at(row, 0) and _has_time(row)), None)
        if body is None:
            return None
        at = max(range(body), key=lambda above: (sum(map(bool, rows[above][1:])), above))
    other = TIMETABLE.found_in(rows[at]) - {"station", "train", "km", "track"}
    return at if not other and any(map(_has_time, rows[at + 1 :])) else None


def is_plainly_grid(sheet: Sheet) -> bool:
    """Whether most of what lies below a header is times, so that no name need say so."""
    if (header := find_header(sheet)) is None:
        return False
    filled = [text for _, row in sheet.rows[header + 1 :][:TITLE_ROWS] for text in row[1:] if key(text)]
    return 2 * sum(bool(re.search(r"\d:\d\d", text)) for text in filled) > len(filled)


def _has_time(row: Sequence[str]) -> bool:
    return any(_TIME.search(text.strip()) for text in row[1:])


def read_grid(sheet: Sheet, header: int, context: ReadContext, orders: list[list[str]]) -> Iterator[TableRow]:
    """A row for each call. A new header starts a new grid, as for the other direction.

    `orders` gains the stations of each grid, as they are written and from top to bottom.
    """
    rows = sheet.rows[header:]
    later = (at for at in range(1, len(rows)) if _starts_grid(rows[at - 1][1], rows[at][1], rows[0][1]))
    for start, end in pairwise([0, *later, len(rows)]):
        yield from _Grid(sheet, rows[start], rows[start + 1 : end], context).calls(orders)


def _starts_grid(above: Sequence[str], row: Sequence[str], first: Sequence[str]) -> bool:
    if _is_header(row):
        return not _is_header(above)
    filled = [text.strip() for text in row if not _NO_CALL.fullmatch(text.strip())]
    same_corner = key(row[0]) == key(first[0]) and not _is_header(first)
    has_calls = any(key(text) in _MARKS or re.search(r"\d[:.]\d\d", text) for text in filled)
    return same_corner and bool(filled) and not has_calls


class _Grid:
    def __init__(
        self, sheet: Sheet, header: NumberedRow, body: list[NumberedRow], context: ReadContext
    ) -> None:
        self._sheet, self._context, self._body = sheet, context, body
        self._number, self._header = header
        self._comma = writes_decimal_commas(sheet)
        width = max(len(row) for _, row in [header, *body])
        names = {_column_name(text): at for at, text in reversed([*enumerate(self._header)])}
        used = [at for at in range(width) if any(_at(row, at) for _, row in body)]
        self._km = names.get("km")
        self._label = names.get("station", next((at for at in used if at != self._km), 0))
        self._marks = next((at for at in used if at != self._label and self._holds_marks(at)), None)
        aside = (self._label, self._km, self._marks, names.get("track"))
        self._trains = [at for at in used if at not in aside and not _is_aside(_at(self._header, at))]
        if unused := [at for at in used if at not in (*aside[:3], *self._trains)]:
            context.note(sheet, f"columns not used: {listed(repr(_at(self._header, at)) for at in unused)}.")
        start = min(self._trains, default=width)
        self._body = [(number, sheet.spread(number, row, width, start)) for number, row in body]
        # A train's id may be merged over a column of arrivals and one of departures.
        pairs = (span for span in sheet.spans.get(self._number, ()) if len(span) == 2)
        self._paired = {span[0] for span in pairs if {*span} <= {*self._trains}}
        self._trains = [at for at in self._trains if at - 1 not in self._paired]

    def _holds_marks(self, column: int) -> bool:
        return all(key(text) in _MARKS for _, row in self._body if (text := _at(row, column)))

    def _cell(self, text: str, number: int, column: int, unit: str = "") -> Cell:
        return Cell(text, number, tidy(_at(self._header, column)) or column_letter(column), unit, self._comma)

    def _refuse(self, column: int, cause: str, remedy: str) -> None:
        place = f"row {self._number}, column {column_letter(column)!r}"
        self._context.refuse(self._sheet.fault(place, cause, remedy))

    def calls(self, orders: list[list[str]]) -> Iterator[TableRow]:
        limits.require_within(len(self._trains), limits.TRAINS, "trains", NARROW, self._sheet.file)
        lines, facts = self._lines()
        ids = [_at(self._header, column) for column in self._trains]
        if self._is_transposed(ids, lines):
            cause = "this grid seems to have trains down and stations across"
            self._refuse(self._label, cause, 'Transpose it or, if it has not, head this column "station".')
            return
        orders.append([line.station.text for line in lines])
        trains = []
        for column, id in zip(self._trains, ids, strict=True):
            if not id:
                self._refuse(column, "the column has no train id", "Head it with one, or clear it.")
                continue
            shared = {"train": self._cell(id, self._number, column)}
            for (name, unit), (number, row) in facts.items():
                if text := _at(row, column):
                    shared[name] = self._cell(text, number, column, unit)
            trains.append([*map(without_placeholders, self._rows(lines, column, shared))])
        drop_midnights(trains, either_way=True)
        for rows in trains:
            yield from self._either_way([row for row in rows if any(name in row for name in TIMES)])

    def _columns(self) -> list[int]:
        return [*self._trains, *(at + 1 for at in self._paired)]

    def _is_transposed(self, ids: list[str], lines: list[_StationRow]) -> bool:
        """Train ids have digits, and few station names do."""
        if _column_name(_at(self._header, self._label)) == "station" or re.search(r"\d", "".join(ids)):
            return False
        return bool(lines) and all(re.search(r"\d", line.station.text) for line in lines)

    def _lines(self) -> tuple[list[_StationRow], dict[tuple[str, str], NumberedRow]]:
        """The rows of stations, and those that say something of each train, such as its weight."""
        lines: list[_StationRow] = []
        facts: dict[tuple[str, str], NumberedRow] = {}
        for number, row in self._body:
            label = tidy(_at(row, self._label))
            match = TIMETABLE.identify(label)
            if match and match[1] in TRAIN_COLUMNS:
                if any(name == match[1] for name, _ in facts):
                    self._context.note_row(
                        self._sheet, number, f"{label!r} is given again, and the last counts"
                    )
                facts[match[1:]] = (number, row)
                continue
            texts = [text for at in self._columns() if (text := _at(row, at))]
            if _is_header(row) or all(key(text) in _MARKS for text in texts):
                continue
            if key(label) in _REMARKS or asides.sums_up_train(label):
                self._context.note_row(self._sheet, number, f"{label!r} is no station, and is left out")
                continue
            mark = "" if self._marks is None else key(_at(row, self._marks))
            if (marked := _MARKED.fullmatch(label)) and key(marked[2] or marked[3]) in _MARKS:
                label, mark = marked[1], key(marked[2] or marked[3])
            if not label and lines:
                label = lines[-1].station.text
            km = None
            if self._km is not None and _at(row, self._km):
                unit = (TIMETABLE.identify(self._header[self._km]) or (0, "", ""))[2]
                km = self._cell(_at(row, self._km), number, self._km, unit)
            station = self._cell(label, number, self._label)
            lines.append(_StationRow(station, _MARKS.get(mark, "time"), km, row))
        return lines, facts

    def _rows(self, lines: list[_StationRow], column: int, shared: dict[str, Cell]) -> Iterator[TableRow]:
        """The train's calls from top to bottom. A station's two lines, if marked, make one."""
        sides = [(column, "arrival"), (column + 1, "departure")] if column in self._paired else [(column, "")]
        written = ((line, _at(line.cells, at), mark or line.mark) for line in lines for at, mark in sides)
        calling = [
            each for each in written if not (_NO_CALL.fullmatch(each[1]) or NO_VALUE.fullmatch(each[1]))
        ]
        for _, same in groupby(calling, lambda each: each[0].station.text.casefold()):
            rows: list[TableRow] = []
            for line, text, mark in same:
                times = _times(self._cell(text, line.station.row, column), mark)
                if not rows or "time" in times or any(name in rows[-1] for name in (*times, "time")):
                    place = {"station": line.station, "km": line.km}
                    own = {name: cell for name, cell in place.items() if cell and cell.text}
                    number = line.station.row
                    rows.append(TableRow(self._context, self._sheet, TIMETABLE, number, shared | own))
                rows[-1].cells.update(times)
            yield from rows

    def _either_way(self, down: list[TableRow]) -> list[TableRow]:
        """A train is read upwards if only then do its times run forwards."""
        if not down or not _faults(down) or ("departure" in down[0] and "arrival" in down[-1]):
            return down
        if _faults(down[::-1]) >= _faults(down):
            return down
        self._context.note(self._sheet, "trains whose times rise up the page are read from the bottom.")
        return down[::-1]


def _times(cell: Cell, mark: str) -> dict[str, Cell]:
    if pair := _TWO_TIMES.fullmatch(cell.text):
        return {"arrival": cell.holding(pair[1]), "departure": cell.holding(pair[2])}
    if cell.text.startswith("(") and cell.text.endswith(")"):
        return {mark: cell.holding(cell.text[1:-1]), "passing": cell.holding("yes")}
    return {mark: cell}


def _faults(rows: list[TableRow]) -> int:
    trial = evolve(rows[0].context, faults=[], notes={})
    list(call_times(evolve(row, context=trial) for row in rows))
    return len(trial.faults)
