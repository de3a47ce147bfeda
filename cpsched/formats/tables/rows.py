"""The rows of a delimited text file, whichever delimiter it uses."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice
from operator import itemgetter

from cpsched.errors import Fault, InputError
from cpsched.text.decoding import decode
from cpsched.text.parsing import key

TITLE_ROWS = 50
"""How many rows with content are searched for the header."""

NumberedRow = tuple[int, Sequence[str]]
"""A row's number, as a spreadsheet shows it, and its cells."""

_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_CHUNK = 1 << 18


def find_delimiter(text: str, headings: Collection[str]) -> str:
    """The delimiter under which some early row shows most of `headings`, given as keys."""
    if (declared := _DECLARED.match(text)) and declared[1] in ",;\t|:":
        return declared[1]
    lines = [line[:4000] for line in text[:100_000].split("\n") if line.strip(' ,;\t|"')][:TITLE_ROWS]

    def merit(delimiter: str) -> tuple[int, int]:
        rows = [line.split(delimiter) for line in lines]
        known = (len({key(cell) for cell in row} & {*headings}) for row in rows if len(row) > 1)
        return max(known, default=0), sum(map(len, rows))

    return max(",;\t|", key=merit)


def records(text: str, delimiter: str, file: object) -> Iterator[tuple[int, list[str]]]:
    """Each row that has any content. Cells keep their spaces."""
    if '" ' in text:
        text = re.sub(rf'" +(?=[{re.escape(delimiter)}\n]|\Z)', '"', text)
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            if any(cells) and not "".join(cells).isspace():
                yield number, cells
    except csv.Error as error:
        cause = "a quotation mark is misplaced or never closed"
        if "limit" in str(error):
            cause = f"a cell is longer than {csv.field_size_limit():,} characters, or {cause}"
        remedy = 'Put the whole cell in quotes, and double any quote inside it ("").'
        raise InputError(Fault(f"row {number + 1}", cause, remedy, str(file))) from None


def _lines(text: str) -> Iterator[str]:
    """A piece at a time, so that a large file is never held twice."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK)
        end = len(text) if end < 0 else end
        yield from [f"{line}\n" for line in text[start:end].split("\n")]
        start = end + 1


def overflow(number: int, file: object) -> Fault:
    remedy = "Put quotes round a cell that holds the delimiter, or give the extra column a heading."
    return Fault(f"row {number}", "the row has more cells than the header", remedy, str(file))


def read_columns(
    data: bytes,
    file: object,
    columns: Sequence[str],
    *,
    required: Collection[str] = (),
    encoding: str | None = None,
) -> Iterator[tuple[int, tuple[str, ...]]]:
    """Stream a large file: each row's number, and its stripped cells in the order of `columns`.

    A column that the file lacks is blank, unless it is `required`. An empty file has no rows.
    """
    text = decode(data, file, encoding)
    del data
    wanted = [key(column) for column in columns]
    rows = records(text, find_delimiter(text, wanted), file)
    header = _header(rows, file, wanted, required)
    if not header:
        return
    width = len(header)
    pick = itemgetter(*(header.index(name) if name in header else -1 for name in wanted), -1)
    strip = str.strip
    for number, cells in rows:
        if len(cells) != width:
            if "".join(cells[width:]).strip():
                raise InputError(overflow(number, file))
            cells += [""] * (width - len(cells))
        cells.append("")
        yield number, tuple(map(strip, pick(cells)[:-1]))


def _header(
    rows: Iterable[NumberedRow], file: object, wanted: list[str], required: Collection[str]
) -> list[str]:
    """Use up the rows as far as the header, and return its keys."""
    nearest: tuple[int, list[str]] | None = None
    for number, cells in islice(rows, TITLE_ROWS):
        header = [key(cell) for cell in cells]
        missing = [column for column in required if key(column) not in header]
        if not missing and {*header} & {*wanted}:
            if twice := next((name for name in wanted if header.count(name) > 1), None):
                cause = f"two columns are headed {cells[header.index(twice)].strip()!r}"
                raise InputError(Fault(f"row {number}", cause, "Remove or rename one.", str(file)))
            return header
        if nearest is None or len(missing) < len(nearest[1]):
            nearest = number, missing
    if nearest is None or not required:
        return []
    cause = f"the header has no column {', '.join(map(repr, nearest[1]))}"
    raise InputError(Fault(f"row {nearest[0]}", cause, "Add it, or correct its spelling.", str(file)))
