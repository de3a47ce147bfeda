"""A copy of a feed with some rows changed and some added. Other files are copied as they are."""

import csv
import io
import zipfile
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import chain

from cpsched.formats.gtfs.feed import Feed
from cpsched.formats.tables.rows import find_delimiter, records
from cpsched.text.decoding import decode
from cpsched.text.files import PathLike, replacing
from cpsched.text.parsing import key, tidy

FeedRow = dict[str, str]

_LANDMARKS = {
    "trips.txt": ("trip_id", "service_id"),
    "stop_times.txt": ("trip_id", "stop_id"),
    "calendar.txt": ("service_id", "start_date"),
    "calendar_dates.txt": ("service_id", "date"),
    "transfers.txt": ("transfer_type",),
}
"""The files that can be edited, with columns that tell their header row."""
_SPELT = (
    *chain(*_LANDMARKS.values()),
    *("arrival_time", "departure_time", "stop_sequence", "pickup_type", "drop_off_type", "exception_type"),
    *("route_id", "trip_short_name", "trip_headsign", "block_id", "end_date", "from_trip_id", "to_trip_id"),
)
_STANDARD = {key(column): column for column in _SPELT}


class Edits:
    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._added: dict[str, list[FeedRow]] = defaultdict(list)
        self._changed: dict[str, dict[str, dict[str, FeedRow]]] = defaultdict(lambda: defaultdict(dict))

    def values(self, name: str, column: str) -> set[str]:
        return {value for _, (value,) in self._feed.rows(name, (column,))}

    def grouped(self, name: str, column: str, values: Collection[str]) -> dict[str, dict[int, FeedRow]]:
        """For each of the values, the rows that have it in `column`, by their numbers."""
        groups: dict[str, dict[int, FeedRow]] = {value: {} for value in values}
        header, rows = self._table(name)
        if column in header:
            at = header.index(column)
            for number, cells in rows:
                if cells[at].strip() in groups:
                    groups[cells[at].strip()][number] = dict(zip(header, map(str.strip, cells), strict=True))
        return groups

    def numbered(self, name: str, numbers: Collection[int]) -> dict[int, FeedRow]:
        header, rows = self._table(name)
        return {n: dict(zip(header, map(str.strip, cells), strict=True)) for n, cells in rows if n in numbers}

    def add(self, name: str, row: FeedRow) -> None:
        self._added[name].append(row)

    def change(self, name: str, column: str, value: str, cells: FeedRow) -> None:
        """Set these cells in the rows that have `value` in `column`."""
        self._changed[name][column][value] = cells

    def write(self, path: PathLike) -> None:
        with replacing(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
            for name in sorted({*self._feed.names(), *self._added}):
                if name not in self._added and name not in self._changed:
                    archive.writestr(name, self._feed.read(name))
                    continue
                with io.TextIOWrapper(archive.open(name, "w"), "utf-8", newline="") as file:
                    csv.writer(file).writerows(self._edited(name))

    def _edited(self, name: str) -> Iterator[list[str]]:
        header, rows = self._table(name)
        added = self._added.get(name, [])
        extra = list(dict.fromkeys(column for row in added for column in row if column not in header))
        yield header + extra
        changes = [(header.index(column), cells) for column, cells in self._changed.get(name, {}).items()]
        for _, cells in rows:
            for at, by_value in changes:
                for column, value in by_value.get(cells[at].strip(), {}).items():
                    cells[header.index(column)] = value
            yield cells + [""] * len(extra)
        yield from ([row.get(column, "") for column in header + extra] for row in added)

    def _table(self, name: str) -> tuple[list[str], Iterator[tuple[int, list[str]]]]:
        """The header in GTFS's spelling, and the rows cut or filled to its width."""
        if name not in self._feed:
            return [], iter(())
        file, landmarks = self._feed.file(name), {key(column) for column in _LANDMARKS[name]}
        text = decode(self._feed.read(name), file, self._feed.encoding)
        rows = records(text, find_delimiter(text, _STANDARD), file)
        found = next((cells for _, cells in rows if landmarks <= set(map(key, cells))), [])
        header = [_STANDARD.get(key(cell)) or tidy(cell).lower().replace(" ", "_") for cell in found]
        width = len(header)
        return header, ((number, cells[:width] + [""] * (width - len(cells))) for number, cells in rows)
