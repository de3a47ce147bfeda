"""The columns of a kind of table, and the values and faults of its rows."""

import datetime
import logging
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any, TypeVar

from attrs import define, field, fields_dict, frozen

from cpsched.errors import Fault, InputError
from cpsched.formats.tables import cells
from cpsched.formats.tables.cells import Cell
from cpsched.formats.tables.rows import TITLE_ROWS
from cpsched.formats.tables.sheets import NARROW, UNCOMPUTED, Sheet
from cpsched.text import parsing
from cpsched.text.parsing import key, tidy
from cpsched.text.wording import listed
from cpsched.units import DAY

log = logging.getLogger(__name__)
T = TypeVar("T")

Kind = Callable[[Cell], Any]
_MOST_FAULTS = 1000
_ERROR = re.compile(r"#(?:[A-ZÄÖÜ¡¿][A-ZÄÖÜ/0_]+[!?]|N/[ABD]|NV|#+)|Err:\d{3}")
NEVER_CALCULATED = (
    "the cell holds a formula that has never been calculated",
    "Open the workbook in a spreadsheet program, recalculate it and save it again.",
)
_CLOCK_CHANGE = (
    "the clocks change. Times without a date are elapsed time, so an hour off the clock beyond the change. "
    "Add dates for clock times."
)
_split_date = lru_cache(maxsize=4096)(parsing.split_date)
parse_clock = lru_cache(maxsize=4096)(parsing.parse_clock)


@frozen
class TableSchema:
    """The columns of one kind of table, and the headings by which they are known."""

    name: str
    columns: Mapping[str, Kind]
    required: tuple[str, ...]
    aliases: Mapping[str, str] = field(factory=dict)
    """Other headings of a column, comma-separated. Of several that a table has, the first counts."""
    sheets: str = ""
    """Other names of its sheet."""
    most: tuple[str, int, str] | None = None
    """A column, the limit on its different values, and what they are."""
    common_words: tuple[str, ...] = ()
    """Columns whose names are so like other headings that a near miss is only remarked on."""

    @cached_property
    def headings(self) -> dict[str, tuple[int, str]]:
        """For the key of each heading, its rank and its column."""
        spellings = {name: [name, *self.aliases.get(name, "").split(",")] for name in self.columns}
        return {key(s): (rank, name) for name in spellings for rank, s in enumerate(spellings[name]) if s}

    def identify(self, heading: str) -> tuple[int, str, str] | None:
        """The rank, column and unit of a heading such as "Duration (min)" or "duration_min"."""
        heading = unicodedata.normalize("NFKC", tidy(heading[:200]))
        if bracketed := re.fullmatch(r"(.+?) ?[(\[](?:in )?(.*)[)\]]", heading):
            splits = [(bracketed[1], bracketed[2]), (heading, "")]
        else:
            suffixed = re.fullmatch(r"(.+?)(?:[ _]in)?[ _,/]+(\S+)", heading)
            splits = [(heading, "")]
            if suffixed and cells.is_unit(suffixed[2]):
                splits.append((suffixed[1], suffixed[2]))
        return next(((*self.headings[key(n)], unit) for n, unit in splits if key(n) in self.headings), None)

    def found_in(self, row: Sequence[str]) -> set[str]:
        return {match[1] for match in map(self.identify, filter(None, row[:500])) if match}

    def header(self, sheet: Sheet) -> int:
        """The position of the row that is most like this table's header."""
        found = [self.found_in(row) for _, row in sheet.rows[:TITLE_ROWS]]
        return max(range(len(found)), key=lambda at: (found[at] >= {*self.required}, len(found[at])))

    def fits(self, sheet: Sheet) -> bool:
        return self.found_in(sheet.rows[self.header(sheet)][1]) >= {*self.required}

    def require_within_limit(self, sheet: Sheet) -> None:
        if self.most is None or len(sheet.rows) <= self.most[1]:
            return
        (name, limit, what), at = self.most, self.header(sheet)
        matches = enumerate(map(self.identify, sheet.rows[at][1]))
        columns = [(match[0], index) for index, match in matches if match and match[1] == name]
        for _, index in sorted(columns)[:1]:
            if len({row[index] for _, row in sheet.rows[at + 1 :] if index < len(row)} - {""}) > limit:
                raise InputError(sheet.fault("", f"the {what} are more than the limit of {limit:,}", NARROW))


@define
class ReadContext:
    """What the tables of one instance share: its date and time zone, and the faults found so far."""

    date: datetime.date | None = None
    timezone: str | None = None
    faults: list[Fault] = field(factory=list)
    notes: dict[str, list[int]] = field(factory=dict)
    """Each with the rows that it is about, if it is said of many."""

    def refuse(self, fault: Fault) -> None:
        self.faults.append(fault)
        if len(self.faults) >= _MOST_FAULTS:
            self.finish()

    def note(self, sheet: Sheet, message: str) -> None:
        self.notes.setdefault(f"{sheet.title}: {message}", [])

    def note_row(self, sheet: Sheet, number: int, clause: str) -> None:
        """Say one thing once, however many rows it holds for."""
        self.notes.setdefault(f"{sheet.title}: {clause}", []).append(number)

    def finish(self) -> None:
        """Raise every fault or, with none, tell the user what was assumed."""
        if self.faults:
            raise InputError(*dict.fromkeys(self.faults))
        for note, numbers in self.notes.items():
            rows = [str(number) for number in sorted({*numbers})]
            log.warning("%s", f"{note} (row{'s' * (len(rows) > 1)} {listed(rows)})." if rows else note)
        self.notes.clear()


@define
class TableRow:
    """The cells that are not blank, by column. A value that cannot be read is a fault, and None."""

    context: ReadContext
    sheet: Sheet
    schema: TableSchema
    number: int
    cells: dict[str, Cell]
    headings: Mapping[str, str] = field(factory=dict)
    cleared: frozenset[str] = frozenset()
    """The columns that say "none", which takes away a value that the instance has."""

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def refuse(self, name: str, cause: str, remedy: str) -> None:
        cell = self.cells.get(name) or Cell("", self.number, self.headings.get(name, name))
        self.context.refuse(self.sheet.fault(f"row {cell.row}, column {cell.column!r}", cause, remedy))

    def note(self, clause: str) -> None:
        self.context.note_row(self.sheet, self.number, clause)

    def read(self, name: str, kind: Callable[[Cell], T]) -> T | None:
        if (cell := self.cells.get(name)) is None:
            return None
        if cell.text == UNCOMPUTED:
            self.refuse(name, *NEVER_CALCULATED)
        elif _ERROR.fullmatch(cell.text):
            remedy = "Mend its formula or widen the column, or type the value in."
            self.refuse(name, f"the cell holds the spreadsheet error {cell.text}", remedy)
        else:
            try:
                return kind(cell)
            except InputError as error:
                self.refuse(name, error.faults[0].cause, error.faults[0].remedy)
        return None

    def get(self, name: str) -> Any:
        return self.read(name, self.schema.columns[name])

    def require(self, *names: str) -> bool:
        blank = [name for name in names if name not in self.cells]
        for name in blank:
            self.refuse(name, f"{name.replace('_', ' ')!r} is not given", "Fill it in, or remove the row.")
        return not blank

    def find(self, name: str, names: parsing.Names) -> str | None:
        return self.read(name, lambda cell: names.find(cells.text(cell)))

    def clock(self, name: str, *, after: int | None = None, on: str = "date") -> int | None:
        """A time, on the day in column `on`. Unless it names its own day, it moves on to be `after`."""
        return self.read(name, lambda cell: self._clock(cell, after, on))

    def day_of(self, name: str) -> str:
        """The column that dates the times which follow the one in `name`: that column, or `date`."""
        with suppress(InputError):
            if name in self and own_date(self.cells[name].text):
                return name
        return "date"

    def _clock(self, cell: Cell, after: int | None, on: str) -> int | None:
        day = self.read(on, read_day)
        if on in self and day is None:
            return None
        date, timezone = self.context.date, self.context.timezone
        if own_date(cell.text):
            return cells.within_horizon(cell, parse_clock(cell.text, date=date, timezone=timezone))
        seconds = parse_clock(cell.text)
        if day is None and "date" in self.headings:
            self.context.note(self.sheet, "times in a row with a blank date count from the first day.")
        later = 0
        if not isinstance(day, datetime.date):
            start = ((day or 1) - 1) * DAY + seconds
            if after is not None and start < after and seconds < DAY:
                later = -((start - after) // DAY)
            self._note_clock_change(cell, cells.within_horizon(cell, start + later * DAY))
            return start + later * DAY
        if date is None:
            remedy = "Give the timetable's first day with --date, or remove the date column."
            raise parsing.refusal(f"{day} {cell.text}", "has a date, but the timetable has none", remedy)
        moment = datetime.datetime.combine(day, datetime.time()) + datetime.timedelta(seconds=seconds)
        if after is not None and seconds < DAY:
            previous = parsing.local_time(after, date, timezone).replace(tzinfo=None)
            later = max(0, -((moment - previous) // datetime.timedelta(days=1)))
        return cells.within_horizon(cell, parsing.elapsed(moment + datetime.timedelta(later), date, timezone))

    def _note_clock_change(self, cell: Cell, seconds: int) -> None:
        date, timezone = self.context.date, self.context.timezone
        if date and timezone and not 4 * 3600 <= seconds < DAY:
            shown = parsing.local_time(seconds, date, timezone)
            if shown.hour != seconds % DAY // 3600:
                self.context.note(self.sheet, _CLOCK_CHANGE)


def own_date(text: str) -> datetime.date | None:
    """The date in a time cell. Spreadsheets put 1899 or 1900 before a bare time."""
    date = _split_date(text)[0]
    return date if date and date.year > 1900 else None


def read_day(cell: Cell) -> datetime.date | int:
    """A date, or the number of a day counted from 1."""
    numbered = re.fullmatch(r"(?:day ?)?([1-9]\d{0,2})", cell.text, re.IGNORECASE)
    return int(numbered[1]) if numbered else own_date(cell.text) or parsing.parse_date(cell.text)


def grouped(rows: Iterable[TableRow], name: str) -> dict[str, list[TableRow]]:
    """The rows of each id, whatever its case, under its first spelling."""
    groups: dict[str, list[TableRow]] = {}
    spellings: dict[str, str] = {}
    for row in rows:
        if row.require(name) and (id := row.read(name, cells.text)):
            groups.setdefault(spellings.setdefault(id.casefold(), id), []).append(row)
    return groups


def stated(rows: Sequence[TableRow], cls: type, *names: str) -> dict[str, Any]:
    """The `agreed` values of some fields of `cls`, and the default of each that the rows clear."""
    cleared = {name for row in rows for name in row.cleared if name in names}
    return {name: fields_dict(cls)[name].default for name in cleared} | agreed(rows, *names)


def agreed(rows: Sequence[TableRow], *names: str) -> dict[str, Any]:
    """The values that rows about one thing give. A row may leave one blank, but not contradict it."""
    values: dict[str, Any] = {}
    sources: dict[str, Cell] = {}
    for row in rows:
        for name in filter(row.cells.__contains__, names):
            if (value := row.get(name)) is None:
                continue
            first = sources.setdefault(name, row.cells[name])
            if values.setdefault(name, value) != value:
                cause = f"{row.cells[name].text!r} differs from {first.text!r} in row {first.row}"
                row.refuse(name, f"{cause}, which has the same id", "Make them agree, or use another id.")
    return values
