"""A sheet read under its header: which column is which, and which rows are entries."""

import re
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches

from cpsched.formats.tables import asides, cells
from cpsched.formats.tables.cells import Cell
from cpsched.formats.tables.rows import NumberedRow, overflow
from cpsched.formats.tables.sheets import UNCOMPUTED, Sheet
from cpsched.formats.tables.table import NEVER_CALCULATED, ReadContext, TableRow, TableSchema
from cpsched.text.parsing import key, tidy
from cpsched.text.wording import listed

_DASHES = {"-", "--", "–", "—"}
NO_VALUE = re.compile(r"none|n/?a|n\.a\.|null|nil|nan|nat|\\n|[-–—_.]+(?::[-–—_.]+)*", re.IGNORECASE)
_ORDINARY_UNITS = {"", "min", "mins", "minutes", "optional", "required"}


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
    body = sheet.rows[at + 1 :] if columns else []
    if body and (units := _units(body[0][1], columns, schema)):
        columns, body = {name: (i, units.get(name, unit)) for name, (i, unit) in columns.items()}, body[1:]
    headings = {name: tidy(header[index]) for name, (index, _) in columns.items()}
    schema.require_within_limit(sheet)
    comma = writes_decimal_commas(sheet)
    # A heading that is merged across, as over a date and a time, takes the cells below it together.
    wide = {span.start: span for span in sheet.spans.get(sheet.rows[at][0], ())}
    _note_unheaded(sheet, at, wide.values(), context)
    labels: set[str] = set()
    for number, written in body:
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


def _units(row: Sequence[str], columns: dict[str, tuple[int, str]], schema: TableSchema) -> dict[str, str]:
    """The unit of each column, if the row holds nothing but units, below quantities."""
    texts = {name: content(row[at]).strip("()[]") for name, (at, _) in columns.items() if at < len(row)}
    units = {name: text for name, text in texts.items() if text}
    quantities = all(schema.columns[name] in cells.NEVER_WORDS for name in units)
    wordless = not re.search(r"\d", "".join(units.values()))
    return units if quantities and wordless and any(map(cells.is_unit, units.values())) else {}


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
    named = row.schema.name in ("stations", "crews")
    if not asides.is_total(label, loosely=not named) or (named and not is_last and "total" not in key(label)):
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
    """The fence of a pasted block of code counts as one."""
    return row[0].startswith(("# ", "```")) and not "".join(row[1:2]).strip()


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
        refuse(*NEVER_CALCULATED)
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
