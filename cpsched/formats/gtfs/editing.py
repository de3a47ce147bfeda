"""A copy of a feed with some rows changed and some added. Other files are copied as they are."""

import csv
import io
import zipfile
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import chain, count

from cpsched.errors import InputError
from cpsched.formats.gtfs.feed import Feed
from cpsched.formats.tables.rows import find_delimiter, records
from cpsched.text.decoding import decode
from cpsched.text.files import PathLike, replacing
from cpsched.text.parsing import key, tidy

FeedRow = dict[str, str]

_LANDMARKS = {
    "trips.txt": ("trip_id", "service_id"),
    "stop_times.txt": ("trip_id", "stop_id"),
    "stops.txt": ("stop_id",),
    "routes.txt": ("route_id", "route_type"),
    "shapes.txt": ("shape_id",),
    "calendar.txt": ("service_id", "start_date"),
    "calendar_dates.txt": ("service_id", "date"),
    "transfers.txt": ("transfer_type",),
    "translations.txt": ("table_name",),
    "attributions.txt": ("organization_name",),
}
"""Columns that tell a file's header row from a title above it. In other files it is the first row."""
_SPELT = (
    *chain(*_LANDMARKS.values()),
    *("arrival_time", "departure_time", "stop_sequence", "pickup_type", "drop_off_type", "exception_type"),
    *("trip_short_name", "trip_headsign", "stop_headsign", "block_id", "direction_id", "end_date"),
    *("from_trip_id", "to_trip_id", "from_stop_id", "to_stop_id", "min_transfer_time", "agency_id"),
    *("stop_name", "stop_lat", "stop_lon", "parent_station", "route_short_name", "route_long_name"),
    *("shape_pt_lat", "shape_pt_lon", "shape_pt_sequence", "shape_dist_traveled", "attribution_id"),
    *("field_name", "record_id", "record_sub_id", "field_value"),
)
_STANDARD = {key(column): column for column in _SPELT}


class Edits:
    def __init__(self, feed: Feed) -> None:
        self.feed = feed
        self._added: dict[str, list[FeedRow]] = defaultdict(list)
        self._changed: dict[str, dict[str, dict[str, FeedRow]]] = defaultdict(lambda: defaultdict(dict))
        self._ids: dict[tuple[str, str], set[str]] = {}

    def columns(self, name: str) -> list[str]:
        """The header; nothing, if the feed lacks the file, or it is no table and names no trips."""
        try:
            return self._table(name)[0] if name.endswith(".txt") else []
        except InputError:
            if b"trip_id" in self.feed.read(name).partition(b"\n")[0].lower():
                raise
            return []

    def rows(self, name: str) -> Iterator[FeedRow]:
        header, rows = self._table(name)
        return (dict(zip(header, map(str.strip, cells), strict=True)) for _, cells in rows)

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

    def values(self, name: str, column: str) -> set[str]:
        header, rows = self._table(name)
        at = header.index(column) if column in header else None
        return set() if at is None else {cells[at].strip() for _, cells in rows}

    def new_id(self, name: str, column: str, wanted: str) -> str:
        """`wanted`, with a number after it if the column, or an earlier call, has it already."""
        if (name, column) not in self._ids:
            names = (name, "calendar.txt", "calendar_dates.txt") if column == "service_id" else (name,)
            self._ids[name, column] = {value for each in names for value in self.values(each, column)}
        taken = self._ids[name, column]
        id = next(each for each in chain([wanted], (f"{wanted}.{n}" for n in count(2))) if each not in taken)
        taken.add(id)
        return id

    def add(self, name: str, row: FeedRow) -> None:
        self._added[name].append(row)

    def change(self, name: str, column: str, value: str, cells: FeedRow) -> None:
        """Set these cells in the rows that have `value` in `column`."""
        self._changed[name][column][value] = cells

    def write(self, path: PathLike) -> None:
        with replacing(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
            for name in sorted({*self.feed.names(), *self._added}):
                if name not in self._added and name not in self._changed:
                    archive.writestr(name, self._copy(name))
                    continue
                with io.TextIOWrapper(archive.open(name, "w"), "utf-8", newline="") as file:
                    csv.writer(file).writerows(self._edited(name))

    def _copy(self, name: str) -> bytes:
        """A file in a code page becomes UTF-8, as the edited files do, so that the feed has one encoding."""
        data = self.feed.read(name)
        try:
            data.decode()
        except UnicodeDecodeError:
            with suppress(InputError):
                return decode(data, self.feed.file(name), self.feed.encoding).encode()
        return data

    def _edited(self, name: str) -> Iterator[list[str]]:
        header, rows = self._table(name)
        added = self._added.get(name, [])
        filled = (column for row in added for column, value in row.items() if value)
        extra = list(dict.fromkeys(column for column in filled if column not in header))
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
        if name not in self.feed:
            return [], iter(())
        file, landmarks = self.feed.file(name), {key(column) for column in _LANDMARKS.get(name, ())}
        text = decode(self.feed.read(name), file, self.feed.encoding)
        rows = records(text, find_delimiter(text, _STANDARD), file)
        found = next((cells for _, cells in rows if landmarks <= set(map(key, cells))), [])
        header = [_STANDARD.get(key(cell)) or tidy(cell).lower().replace(" ", "_") for cell in found]
        width = len(header)
        return header, ((number, cells[:width] + [""] * (width - len(cells))) for number, cells in rows)
