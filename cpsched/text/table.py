"""Rows of values as aligned text, for the terminal or for Markdown."""

import re
from collections.abc import Iterable, Sequence

from cpsched.text.wording import number, one_line

_AMOUNT = re.compile(r"[-+]?[\d,.]+ ?(%|x|min|s|h)?( \d+ (min|s))*|-?")


def table(
    header: Sequence[str], rows: Iterable[Sequence[object]], *, sparse: bool = False, markdown: bool = False
) -> str:
    """Columns of amounts are aligned right. With `sparse`, those that hold nothing are left out."""
    columns = []
    for title, *cells in zip(header, *(map(cell, row) for row in rows), strict=True):
        if not sparse or set(cells) - {"", "-"}:
            width = max(map(len, [title, *cells]))
            align = str.rjust if any(cells) and all(map(_AMOUNT.fullmatch, cells)) else str.ljust
            columns.append([align(text, width) for text in (title, *["-" * width] * markdown, *cells)])
    return "\n".join(table_line(cells, markdown=markdown) for cells in zip(*columns, strict=True))


def table_line(cells: Iterable[str], *, markdown: bool = False) -> str:
    """One row of cells that are already padded, for a table that is printed as it grows."""
    return f"| {' | '.join(cells)} |" if markdown else "  ".join(cells).rstrip()


def cell(value: object) -> str:
    return number(value) if value is None or isinstance(value, float) else one_line(str(value))
