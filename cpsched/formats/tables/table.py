"""A sheet read under its header: which column is which, and the values and faults of each row."""

import datetime
import logging
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from functools import cached_property, lru_cache
from typing import Any, TypeVar

from attrs import define, field, fields_dict, frozen

from cpsched.errors import Fault, InputError
from cpsched.formats.tables import asides, cells
from cpsched.formats.tables.cells import Cell
from cpsched.formats.tables.rows import TITLE_ROWS, NumberedRow, overflow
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
_NEVER_CALCULATED = (
    "the cell holds a formula that has never been calculated",
    "Open the workbook in a spreadsheet program, recalculate it and save it again.",
)
_DASHES = {"-", "--", "–", "—"}
NO_VALUE = re.compile(r"none|n/?a|n\.a\.|null|nil|nan|nat|\\n|[-–—_.]+(?::[-–—_.]+)*", re.IGNORECASE)
_ORDINARY_UNITS = {"", "min", "mins", "minutes", "optional", "required"}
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
            self.refuse(name, *_NEVER_CALCULATED)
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


def content(text: str) -> str:
    """A cell without stray spaces, or the apostrophe that keeps it from being a formula. A dash is blank."""
    text = text.strip()
    if text in _DASHES or not (text.isascii() or tidy(text)):
        return ""
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text


def column_letter(index: int) -> str:
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def writes_decimal_commas(sheet: Sheet) -> bool:
    """By the numbers that can be read only one way or, with none, by the delimiter."""
    if sheet.name is not None:
        return False
    clear = re.compile(r"-?(?:0([.,])\d+|\d+([.,])(?:\d\d?|\d{4,}))(?: ?[a-z]+)?")
    matches = (clear.fullmatch(cell.strip()) for _, row in sheet.rows[:2000] for cell in row)
    marks = {match[1] or match[2] for match in matches if match}
    return "," in marks if marks else sheet.delimiter == ";"


def read_table(sheet: Sheet, schema: TableSchema, context: ReadContext) -> Iterator[TableRow]:
    """The rows below the header."""
    at = schema.header(sheet)
    header = sheet.rows[at][1]
    columns = _columns(sheet, sheet.rows[at], schema, context)
    headings = {name: tidy(header[index]) for name, (index, _) in columns.items()}
    schema.require_within_limit(sheet)
    comma = writes_decimal_commas(sheet)
    # A heading that is merged across, as over a date and a time, takes the cells below it together.
    wide = {span.start: span for span in sheet.spans.get(sheet.rows[at][0], ())}
    _note_unheaded(sheet, at, wide.values(), context)
    labels: set[str] = set()
    for number, written in sheet.rows[at + 1 :] if columns else ():
        if written == header or _is_comment(written):
            continue
        if sheet.name is None and "".join(written[len(header) :]).strip():
            context.refuse(overflow(number, sheet.file))
            continue
        row = sheet.spread(number, written, len(header))
        filled = {
            name: Cell(text, number, headings[name], unit, comma)
            for name, (index, unit) in columns.items()
            if index < len(row)
            and (text := _joined(row, wide[index]) if index in wide else content(row[index]))
        }
        if not filled:
            continue
        entry = TableRow(context, sheet, schema, number, filled, headings)
        label = next(filter(str.strip, written)).strip()
        is_last = number == sheet.rows[-1][0] and len(sheet.rows) > at + 3
        if _is_banner(sheet, number, written, len(header)):
            entry.note("a heading that is merged across the table is no entry")
        elif label not in labels and _is_total(entry, label, is_last):
            entry.note("a row of totals is no entry, and is left out")
        elif without_placeholders(entry).cells:
            labels.add(label)
            yield entry


def _joined(row: Sequence[str], span: range) -> str:
    return ", ".join(dict.fromkeys(filter(None, map(content, row[span.start : span.stop]))))


def without_placeholders(row: TableRow) -> TableRow:
    """Take out each word for no value that stands where a time or a quantity belongs."""
    for name in [name for name, cell in row.cells.items() if NO_VALUE.fullmatch(cell.text)]:
        if row.schema.columns[name] in cells.NEVER_WORDS:
            cell = row.cells.pop(name)
            if cell.text.lower() == "none":
                row.cleared |= {name}
            else:
                row.context.note_row(row.sheet, cell.row, f"{cell.text!r} is taken for a blank cell")
    return row


def _is_banner(sheet: Sheet, number: int, row: Sequence[str], width: int) -> bool:
    spans = sheet.spans.get(number, ())
    return any(len(span) > max(2, width // 2) for span in spans) and sum(map(bool, row)) == 1


def _is_total(row: TableRow, label: str, is_last: bool) -> bool:
    """It holds only quantities, after a word such as "Total" or, at the foot of the table, after nothing."""
    kinds = row.schema.columns
    if is_last and all(kinds[name] in cells.QUANTITIES for name in row.cells):
        return True
    # A station or a crew needs nothing but its name, so only the plainest words can rule one out.
    if not asides.is_total(label, loosely=row.schema.name not in ("stations", "crews")):
        return False
    others = [(kinds[name], cell.text) for name, cell in row.cells.items() if cell.text != label]
    if any(kind is cells.moment and ":" in text for kind, text in others):
        return "station" not in row and len(others) <= 2 and asides.is_total(label)
    return all(kind in cells.QUANTITIES or asides.is_quantity(text) for kind, text in others)


def _note_unheaded(sheet: Sheet, at: int, wide: Iterable[range], context: ReadContext) -> None:
    header, body = sheet.rows[at][1], [row for _, row in sheet.rows[at + 1 :]]
    width = max(map(len, body), default=0) if sheet.name else len(header)
    covered = {index for span in wide for index in span}
    blank = [i for i in range(width) if i not in covered and not "".join(header[i : i + 1]).strip()]
    used = [column_letter(i) for i in blank if any(i < len(row) and content(row[i]) for row in body)]
    if used:
        context.note(sheet, f"columns without a heading are not used: {listed(used)}.")


def _is_comment(row: Sequence[str]) -> bool:
    return row[0].startswith("# ") and not "".join(row[1:2]).strip()


def _columns(
    sheet: Sheet, header: NumberedRow, schema: TableSchema, context: ReadContext
) -> dict[str, tuple[int, str]]:
    """The position and unit of each column. There are none if the header is at fault."""
    number, row = header
    before = len(context.faults)

    def refuse(cause: str, remedy: str) -> None:
        context.refuse(sheet.fault(f"row {number}", cause, remedy))

    matches = sorted((*match, at) for at, text in enumerate(row) if (match := schema.identify(text)))
    columns: dict[str, tuple[int, str]] = {}
    ranks: dict[str, int] = {}
    for rank, name, unit, index in matches:
        if ranks.get(name) == rank:
            refuse(f"two columns are headed {tidy(row[index])!r}", "Remove or rename one.")
        ranks.setdefault(name, rank)
        columns.setdefault(name, (index, unit))
    used = {index for index, _ in columns.values()}
    extra = [tidy(text) for index, text in enumerate(row) if index not in used and tidy(text)]
    absent = {key(name): name for name in schema.columns if name not in columns}
    if UNCOMPUTED in extra:
        refuse(*_NEVER_CALCULATED)
    for name, (index, unit) in columns.items():
        zoned = schema.columns[name] is cells.moment and key(unit) in ("utc", "gmt", "z")
        if zoned or (schema.columns[name] is cells.number and key(unit) not in _ORDINARY_UNITS):
            context.note(sheet, f"column {tidy(row[index])!r} is read as it stands, without its unit.")
    for heading in extra:
        for near in get_close_matches(key(heading.partition("(")[0]), absent, n=1, cutoff=0.85):
            if absent[near] in schema.common_words:
                context.note(sheet, f"if column {heading!r} means {absent[near]!r}, head it so.")
                continue
            remedy = f"Write {absent.pop(near)!r}, or give it a clearly different heading to have it ignored."
            refuse(f"column {heading!r} looks misspelt", remedy)
    if missing := [name for name in schema.required if key(name) in absent]:
        remedy = f"A {schema.name} table needs a header row with {', '.join(schema.required)}."
        refuse(f"there is no column {' or '.join(map(repr, missing))}", remedy)
    if extra:
        context.note(sheet, f"columns not used: {', '.join(map(repr, extra))}.")
    return columns if len(context.faults) == before else {}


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
