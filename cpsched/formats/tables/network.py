"""The stations and sections tables."""

from collections.abc import Iterable

from cpsched import limits
from cpsched.formats.tables import cells
from cpsched.formats.tables.cells import Cell
from cpsched.formats.tables.closures import station_names, track_ids
from cpsched.formats.tables.table import Kind, TableRow, TableSchema, agreed, grouped
from cpsched.railway import Section, Station, Track
from cpsched.text.parsing import Names, fold, key, refusal

_MOST_COUNTED = 100


def _tracks(cell: Cell) -> tuple[str, ...]:
    """A list of ids, or how many there are."""
    listed = cells.split(cell)
    number = {"single": "1", "double": "2"}.get(key(cell.text), cell.text.removesuffix(".0"))
    if number.isdecimal() and 0 < cells.count(cell.holding(number)) <= _MOST_COUNTED:
        return tuple(str(track + 1) for track in range(int(number)))
    # A lone word, such as "about 2" or "n/a", is more likely a faulty count than the id of the only track.
    is_list = len(listed) > 1 or (listed and cell.text.endswith(","))
    if not is_list or len({*listed}) < len(listed):
        remedy = f'Write a count up to {_MOST_COUNTED}, different ids like "up, down", or one like "main,".'
        raise refusal(cell.text, "is not a count or a list of tracks", remedy)
    return listed


_STATION_FIELDS: dict[str, Kind] = {
    "name": cells.text,
    "km": cells.kilometres,
    "tracks": _tracks,
    "crossovers": cells.boolean,
    "crossover_time": cells.brief,
    "turning": cells.brief,
    "headway": cells.brief,
    "platform_headway": cells.brief,
    "reserve_platform": cells.boolean,
}
STATIONS = TableSchema(
    "stations",
    {"id": cells.text, **_STATION_FIELDS},
    required=(),
    aliases={
        "id": "station id,stop id,code,station code,station,stop",
        "name": "station name,stop name",
        "km": "position,kilometre,kilometer,chainage",
        "tracks": "platforms,number of tracks",
        "crossovers": "crossover",
        "turning": "turning time",
    },
    sheets="station,stops",
    most=("id", limits.STATIONS, "stations"),
)
_SECTION_FIELDS: dict[str, Kind] = {
    "tracks": _tracks,
    "length": cells.kilometres,
    "speed": cells.speed,
    "headway": cells.brief,
    "meet": cells.brief,
    "one_train": cells.boolean,
    "wrong_road_time": cells.brief,
}
SECTIONS = TableSchema(
    "sections",
    {**dict.fromkeys(("from", "to", "forward_only", "backward_only"), cells.text), **_SECTION_FIELDS},
    required=("from", "to"),
    aliases={
        "from": "from station",
        "to": "to station",
        "tracks": "number of tracks,track count",
        "length": "distance,km",
        "speed": "line speed,max speed",
    },
    sheets="section",
)
SCHEMAS = (STATIONS, SECTIONS)


class Stations:
    """The stations that tables refer to. Where none are listed, each new name adds one."""

    def __init__(self, listed: Iterable[Station]) -> None:
        self.by_id = {station.id: station for station in listed}
        self._spellings: dict[str, str] = {}
        self._names: Names | None = None
        self.close()

    def close(self) -> None:
        """From now on, if there are any stations, a new name is a mistake."""
        if self.by_id:
            self._names = station_names(self.by_id.values())

    def find(self, cell: Cell) -> str:
        name = cells.text(cell)
        if self._names:
            return self._names.find(name)
        if name not in self.by_id:
            name = self._spellings.setdefault(fold(name) or name, name)
            self.by_id.setdefault(name, Station(name))
            limits.require_within(len(self.by_id), limits.STATIONS, "stations", "Narrow the timetable.")
        return name


def read_stations(rows: Iterable[TableRow]) -> list[Station]:
    rows = list(rows)
    for row in rows:
        if "id" not in row and "name" in row:
            row.cells["id"] = row.cells.pop("name")
    return [Station(id, **agreed(group, *_STATION_FIELDS)) for id, group in grouped(rows, "id").items()]


def read_sections(rows: Iterable[TableRow], stations: Stations) -> list[Section]:
    sections: dict[frozenset[str], Section] = {}
    for row in rows:
        row.require("from", "to", "tracks")
        start, end = row.read("from", stations.find), row.read("to", stations.find)
        given = agreed([row], *_SECTION_FIELDS)
        given["tracks"] = _directed(row, given["tracks"]) if "tracks" in given else ()
        if start is None or end is None:
            continue
        if start == end:
            row.refuse("to", f"the section begins and ends at {start!r}", "Name two neighbouring stations.")
        elif frozenset((start, end)) in sections:
            cause = f"the section between {start!r} and {end!r} is listed twice"
            row.refuse("from", cause, "Keep one row, with the tracks of both directions.")
        else:
            sections[frozenset((start, end))] = Section(start, end, **given)
    return list(sections.values())


def _directed(row: TableRow, ids: tuple[str, ...]) -> list[Track]:
    names = Names("track of this section", ids)
    tracks = {id: Track(id) for id in ids}
    for way in ("forward", "backward"):
        named = row.read(f"{way}_only", lambda cell: track_ids(cell, names)) or []
        for id in (id for id in ids if id in named or None in named):
            if tracks[id].way != "both":
                cause = f"track {id!r} is one-way in both directions"
                row.refuse(f"{way}_only", cause, "Remove it from one.")
            tracks[id] = Track(id, way=way)
    return list(tracks.values())
