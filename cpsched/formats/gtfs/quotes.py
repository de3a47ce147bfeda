"""Stray quotation marks, which many feeds have in their names."""

import csv
import re

_CELL = re.compile(r'\s*"(.*?)"\s*(?:,|$)|([^,]*)(?:,|$)')
"""A quoted cell ends at the first quote that stands before a comma."""


def mended(data: bytes) -> tuple[bytes, list[int]]:
    """A comma-separated file with its stray quotes taken as text, and the lines that had some."""
    if b'"' not in data or b"\0" in data[:100] or b"," not in data.partition(b"\n")[0]:
        return data, []
    mark = b"\xef\xbb\xbf" * data.startswith(b"\xef\xbb\xbf")
    # Latin-1 keeps every byte, whatever the real encoding is.
    lines = [line.decode("latin-1") for line in data[len(mark) :].splitlines(keepends=True)]
    faulty, start = [], 0
    while (index := _first_fault(lines, start)) is not None:
        text = lines[index].rstrip("\r\n")
        cells = (match[2] or (match[1] or "").replace('""', '"') for match in _CELL.finditer(text))
        line = ",".join('"' + cell.replace('"', '""') + '"' for cell in cells).removesuffix(',""')
        if _cells(text) != _cells(line):
            faulty.append(index + 1)
        lines[index], start = line + lines[index][len(text) :], index + 1
    return (mark + "".join(lines).encode("latin-1") if start else data), faulty


def _cells(line: str) -> list[str] | None:
    try:
        return next(csv.reader([re.sub(r'" +(?=,|$)', '"', line)], skipinitialspace=True, strict=True), [])
    except csv.Error:
        return None


def _first_fault(lines: list[str], start: int) -> int | None:
    """The line on which the first unreadable row from `start` begins."""
    reader = csv.reader(map(lines.__getitem__, range(start, len(lines))), skipinitialspace=True, strict=True)
    done = 0
    try:
        for _ in reader:
            done = reader.line_num
    except csv.Error:
        return start + done
    return None
