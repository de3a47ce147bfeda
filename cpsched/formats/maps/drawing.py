"""A map's railway, whatever its format, and what its tags mean."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from itertools import groupby
from statistics import fmean
from typing import Any, NamedTuple

from cpsched.errors import Fault, InputError, suggest

Position = tuple[float, float]
"""Longitude and latitude."""
Tags = Mapping[str, Any]

_SYSTEMS = {
    "rail": "rail",
    "narrow_gauge": "rail",
    "preserved": "rail",
    "light_rail": "light rail",
    "subway": "metro",
    "tram": "tram",
}
_NAME_KEYS = ("name", "alt_name", "official_name", "short_name", "old_name", "int_name", "uic_name")
_CODE_KEYS = ("railway:ref", "uic_ref", "ref:crs", "gtfs:stop_id")
_MOST_TRACKS = 20
"""A larger figure is not a count of tracks, but a speed or a line's number."""


class Use(IntEnum):
    """What a track is tagged as. Where two ways overlap, the first of these holds."""

    RUNNING = 0
    CROSSOVER = 1
    SIDING = 2
    YARD = 3
    PRIVATE = 4


_SERVICES = {"crossover": Use.CROSSOVER, "siding": Use.SIDING, "yard": Use.YARD, "spur": Use.PRIVATE}


class Way(NamedTuple):
    positions: Sequence[Position]
    use: Use
    tracks: int = 0
    """On a map of lines, its count; 0 where there is none."""


class Place(NamedTuple):
    """A station, or the point on one of its tracks where trains stop."""

    position: Position
    names: tuple[str, ...]
    codes: tuple[str, ...]
    is_stop: bool


class Drawing:
    """The readers add every feature, and it keeps those of the railway."""

    def __init__(self, tracks_property: str | None) -> None:
        self.tracks_property = tracks_property
        self.systems: dict[str, list[Way]] = defaultdict(list)
        """The ways of the railway, the tram and so on, which never count as each other's tracks."""
        self.places: list[Place] = []
        self.switches: list[Position] = []
        self.diamonds: list[Position] = []
        self._properties: set[str] = set()
        self._value: object = None

    @property
    def of_lines(self) -> bool:
        """Whether a way stands for a whole line, and not for one track."""
        return self.tracks_property is not None

    def wants(self, tags: Tags) -> bool:
        """Whether a way with these tags is track or a station."""
        return self._system(tags) is not None or _is_station(tags)

    def add_way(self, positions: Sequence[Position | None], tags: Tags) -> None:
        """None stands for a node that the map leaves out, and breaks the way."""
        if _is_station(tags):
            self.add_area([each for each in positions if each], tags)
        elif system := self._system(tags):
            use, tracks = _use(tags), self._count(tags)
            for _, run in groupby(positions, key=bool):
                if len(part := [each for each in run if each]) > 1 and len(set(part)) > 1:
                    self.systems[system].append(Way(part, use, tracks))

    def add_area(self, outline: Sequence[Position], tags: Tags) -> None:
        if outline and _is_station(tags):
            self.add_point((fmean(x for x, _ in outline), fmean(y for _, y in outline)), tags)

    def add_point(self, position: Position, tags: Tags) -> None:
        railway = tags.get("railway")
        if railway == "switch":
            self.switches.append(position)
        elif railway == "railway_crossing":
            self.diamonds.append(position)
        elif railway == "stop" or (tags.get("public_transport") == "stop_position" and _for_trains(tags)):
            # A stop's `ref` is its platform's number.
            self.places.append(Place(position, _names(tags), _values(tags, _CODE_KEYS), is_stop=True))
        elif _is_station(tags) or (self.of_lines and railway is None and _names(tags)):
            codes = _values(tags, ("ref", *_CODE_KEYS))
            self.places.append(Place(position, _names(tags), codes, is_stop=False))

    def require_railway(self) -> None:
        if not self.systems:
            remedy = "Use a map whose tracks are tagged railway=rail, with their nodes."
            if not self.of_lines:
                remedy += " For a map of lines, name the property that counts their tracks with --map-tracks."
            raise InputError(Fault("", "the map has no railway", remedy))
        name = self.tracks_property
        if name is None or any(way.tracks for ways in self.systems.values() for way in ways):
            return
        if name in self._properties:
            cause = f"the property {name!r} holds no count of tracks, but values such as {self._value!r:.40}"
            remedy = f"Name a property that holds whole numbers from 1 to {_MOST_TRACKS}."
        else:
            cause = f"no line of the map has the property {name!r}"
            remedy = suggest(name, sorted(self._properties)) if self._properties else "Add it to each line."
        raise InputError(Fault("--map-tracks", cause, remedy))

    def _system(self, tags: Tags) -> str | None:
        if self.of_lines and tags.get("railway") is None and tags.get("highway") is None:
            return "rail"
        return _SYSTEMS.get(str(tags.get("railway")))

    def _count(self, tags: Tags) -> int:
        if self.tracks_property is None:
            return 0
        self._properties.update(tags)
        if (value := tags.get(self.tracks_property)) is None:
            return 0
        self._value = value
        try:
            count = float(str(value))
        except ValueError:
            return 0
        return int(count) if count.is_integer() and 1 <= count <= _MOST_TRACKS else 0


def position(lon: Any, lat: Any) -> Position:
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        cause = f"({lon}, {lat}) is not a longitude and a latitude"
        raise InputError(Fault("", cause, "Export the map in WGS 84 (EPSG:4326), with longitude first."))
    return float(lon), float(lat)


def _use(tags: Tags) -> Use:
    if tags.get("usage") in ("industrial", "military", "test"):
        return Use.PRIVATE
    return _SERVICES.get(str(tags.get("service")), Use.RUNNING)


def _for_trains(tags: Tags) -> bool:
    return any(tags.get(mode) == "yes" for mode in ("train", "light_rail", "subway", "tram"))


def _is_station(tags: Tags) -> bool:
    if tags.get("railway") in ("station", "halt", "tram_stop", "service_station"):
        return True
    return tags.get("public_transport") == "station" and _for_trains(tags)


def _names(tags: Tags) -> tuple[str, ...]:
    return _values(tags, [key for key in tags if key.partition(":")[0].lower() in _NAME_KEYS])


def _values(tags: Tags, keys: Iterable[str]) -> tuple[str, ...]:
    return tuple(part.strip() for key in keys if tags.get(key) for part in str(tags[key]).split(";"))
