"""The stations and sections tables."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple, TypeVar

from attrs import evolve

from cpsched import limits
from cpsched.formats.tables import cells
from cpsched.formats.tables.cells import Cell
from cpsched.formats.tables.closures import station_names, track_ids
from cpsched.formats.tables.table import Kind, TableRow, TableSchema, grouped, stated
from cpsched.railway import Section, Station, StationTrack, Track
from cpsched.railway.network_index import NetworkIndex
from cpsched.text.parsing import Names, fold, key, refusal
from cpsched.text.wording import listed

T = TypeVar("T", Track, StationTrack)
Place = TypeVar("Place", Station, Section)

_MOST_COUNTED = 100
_SLIP = 0.8
"""How alike two names are, at the least, if one letter in five is mistyped."""
_OPPOSITE: dict[str, Any] = {"forward": "backward", "backward": "forward", "both": "both"}


class _Tracks(NamedTuple):
    ids: tuple[str, ...]
    counted: bool
    """Whether the cell gives only how many there are."""


def _tracks(cell: Cell) -> _Tracks:
    ids = cells.split(cell)
    number = {"single": "1", "double": "2"}.get(key(cell.text), cell.text.removesuffix(".0"))
    if number.isdecimal() and 0 < cells.count(cell.holding(number)) <= _MOST_COUNTED:
        return _Tracks(tuple(str(track + 1) for track in range(int(number))), True)
    # A lone word, such as "about 2" or "n/a", is more likely a faulty count than the id of the only track.
    is_list = len(ids) > 1 or (ids and cell.text.endswith(","))
    if not is_list or len({*ids}) < len(ids):
        remedy = f'Write a count up to {_MOST_COUNTED}, different ids like "up, down", or one like "main,".'
        raise refusal(cell.text, "is not a count or a list of tracks", remedy)
    return _Tracks(ids, False)


def _sidings(cell: Cell) -> int:
    return 0 if key(cell.text) in ("no", "none", "nil") else cells.count(cell)


def _crossovers(cell: Cell) -> bool:
    return key(cell.text) != "none" and cells.boolean(cell)


_STATION_FIELDS: dict[str, Kind] = {
    "name": cells.text,
    "km": cells.kilometres,
    "tracks": _tracks,
    "crossovers": _crossovers,
    "crossover_time": cells.brief,
    "turning": cells.brief,
    "headway": cells.brief,
    "platform_headway": cells.brief,
    "reserve_platform": cells.boolean,
    "crossover_headway": cells.brief,
    "sidings": _sidings,
    "shunt_time": cells.brief,
    "max_layover": cells.duration,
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
        "sidings": "number of sidings,stabling sidings",
        "shunt_time": "shunting time",
    },
    sheets="station,stops",
    most=("id", limits.STATIONS, "stations"),
    common_words=("crossover_headway", "sidings", "shunt_time", "max_layover"),
)
_SECTION_FIELDS: dict[str, Kind] = {
    "tracks": _tracks,
    "length": cells.kilometres,
    "speed": cells.speed,
    "headway": cells.brief,
    "meet": cells.brief,
    "one_train": cells.boolean,
    "wrong_road_time": cells.brief,
    "bus_time": cells.duration,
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
        "bus_time": "bus running time",
    },
    sheets="section",
    common_words=("bus_time",),
)
SCHEMAS = (STATIONS, SECTIONS)


class Stations:
    """The stations that tables refer to. Where none are listed, each new name adds one."""

    def __init__(self, given: Iterable[Station], *, complete: bool = True) -> None:
        """A list that is not `complete` takes any new name that is not a likely slip for one of its own."""
        self.by_id: dict[str, Station] = {station.id: station for station in given}
        self._listed = station_names(self.by_id.values())
        self._spellings: dict[str, str] = {}
        self._likely = [fold(id) for id in self.by_id]
        self._names: Names | None = None
        if complete:
            self.close()

    def close(self) -> None:
        """From now on, if there are any stations, a new name is a mistake."""
        if self.by_id:
            self._names = station_names(self.by_id.values())

    def _is_slip(self, name: str) -> bool:
        """Names that differ in their numbers are different stations."""
        near = get_close_matches(name, self._likely, cutoff=_SLIP) if name not in self._spellings else ()
        return any(re.findall(r"\d+", each) == re.findall(r"\d+", name) for each in near)

    def find(self, cell: Cell) -> str:
        name = cells.text(cell)
        if self._names:
            return self._names.find(name)
        if name not in self.by_id:
            if self._listed.matches(name) or self._is_slip(fold(name)):
                return self._listed.find(name)
            name = self._spellings.setdefault(fold(name) or name, name)
            self.by_id.setdefault(name, Station(name))
            limits.require_within(len(self.by_id), limits.STATIONS, "stations", "Narrow the timetable.")
        return name


def read_stations(rows: Sequence[TableRow], known: Iterable[Station]) -> list[Station]:
    """The stations of the rows. One that is `known`, by its id or its name, keeps what they do not state."""
    by_id = {station.id: station for station in known}
    names = station_names(by_id.values())
    for row in rows:
        if "id" not in row and "name" in row:
            row.cells["id"] = row.cells.pop("name")
        if "id" in row and names.matches(cells.text(row.cells["id"])) and (id := row.find("id", names)):
            row.cells["id"] = row.cells["id"].holding(id)
    stations = []
    for id, group in grouped(rows, "id").items():
        old, given = by_id.get(id, Station(id)), stated(group, Station, *_STATION_FIELDS)
        if "tracks" in given:
            given["tracks"] = _laid(given["tracks"], old.tracks, StationTrack)
        stations.append(_corrected(old, given))
    return stations


def _corrected(old: Place, given: dict[str, Any]) -> Place:
    """What the user states is no longer a guess."""
    bases = (f"{name}_from" for name in ("tracks", "crossovers", "sidings") if name in given)
    changes: dict[str, Any] = given | {basis: "user" for basis in bases if getattr(old, basis)}
    return evolve(old, **changes)


def _laid(given: _Tracks, old: Sequence[T], kind: type[T]) -> list[T]:
    """Tracks that stay keep their details. A count says nothing of ids, so it keeps those too."""
    by_id: dict[str, T] = {track.id: track for track in old}
    ids = list(dict.fromkeys((*by_id, *given.ids)))[: len(given.ids)] if given.counted else given.ids
    return [by_id.get(id) or kind(id) for id in ids]


def read_sections(rows: Iterable[TableRow], stations: Stations, known: Iterable[Section]) -> list[Section]:
    """The sections of the rows. One that is `known` keeps what they do not state."""
    line = NetworkIndex((), known)
    sections: dict[frozenset[str], Section] = {}
    for row in rows:
        row.require("from", "to")
        start, end = row.read("from", stations.find), row.read("to", stations.find)
        given = stated([row], Section, *_SECTION_FIELDS)
        if start is None or end is None:
            continue
        old = line.neighbours.get(start, {}).get(end)
        if start == end:
            row.refuse("to", f"the section begins and ends at {start!r}", "Name two neighbouring stations.")
        elif frozenset((start, end)) in sections:
            cause = f"the section between {start!r} and {end!r} is listed twice"
            row.refuse("from", cause, "Keep one row, with the tracks of both directions.")
        elif old is None and "tracks" not in row:
            cause = f"no section joins {start!r} and {end!r} yet, and 'tracks' is not given"
            row.refuse("tracks", cause, "Name two neighbouring stations, or fill it in to add a section.")
        else:
            if old is None and (ways := line.ways(start, end)):
                by = listed(ways[0][1:-1])
                row.note(f"this adds a line from {start} to {end}, and leaves the one through {by} as it is")
            sections[frozenset((start, end))] = _section(row, start, old or Section(start, end, ()), given)
    return list(sections.values())


def _section(row: TableRow, start: str, old: Section, given: dict[str, Any]) -> Section:
    if tracks := given.get("tracks"):
        if start != old.from_ and not tracks.counted:  # The order of a list follows the row's direction.
            old = _reversed(old)
        given["tracks"] = _laid(tracks, old.tracks, Track)
        if not {*old.tracks} <= {*given["tracks"]}:  # The tracks that are left must serve both directions.
            given["tracks"] = [evolve(track, way="both") for track in given["tracks"]]
    section = _corrected(old, given)
    if start == section.from_:
        return _directed(row, section)
    return _reversed(_directed(row, _reversed(section)))


def _reversed(section: Section) -> Section:
    tracks = [evolve(each, way=_OPPOSITE[each.way], blocks=each.blocks[::-1]) for each in section.tracks]
    return evolve(section, from_=section.to, to=section.from_, tracks=tracks)


def _directed(row: TableRow, section: Section) -> Section:
    names = Names("track of this section", (track.id for track in section.tracks))
    ways: dict[str, Any] = {}
    for way in ("forward", "backward") if section.tracks else ():
        named = row.read(f"{way}_only", lambda cell: track_ids(cell, names)) or []
        for id in (track.id for track in section.tracks if track.id in named or None in named):
            if ways.setdefault(id, way) != way:
                cause = f"track {id!r} is one-way in both directions"
                row.refuse(f"{way}_only", cause, "Remove it from one.")
    kept = {each.id: "both" if f"{each.way}_only" in row else each.way for each in section.tracks}
    return evolve(section, tracks=[evolve(each, way=(kept | ways)[each.id]) for each in section.tracks])
