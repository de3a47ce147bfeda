"""A feed's stops, and the station that each belongs to."""

from collections import defaultdict
from typing import NamedTuple

from cpsched.errors import Fault
from cpsched.formats.gtfs.feed import Feed, decimal
from cpsched.formats.infer.geography import Geography
from cpsched.text.parsing import Names, fold, refusal, tidy

_FILE = "stops.txt"
_SAME_PLACE = 0.5
"""Stops with one name and no parent are one station if they are within so many km."""


class _Stop(NamedTuple):
    row: int
    name: str
    parent: str
    latitude: str
    longitude: str


class Stops:
    """A stop is examined only once a train calls there, so that faults in bus stops do no harm."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        columns = ("stop_name", "parent_station", "stop_lat", "stop_lon")
        rows = feed.rows(_FILE, ("stop_id",), columns)
        self._stops = {id: _Stop(row, *cells) for row, (id, *cells) in rows}
        self._ids = Names("stop", filter(None, self._stops))
        self._stations: dict[str, str] = {}
        self._namesakes: dict[str, list[str]] = defaultdict(list)
        self.geography = Geography()

    def name(self, station: str) -> str | None:
        return tidy(self._stops[station].name) or None

    def names(self) -> dict[str, str]:
        """Every stop's name, by its id."""
        return {id: tidy(stop.name) for id, stop in self._stops.items()}

    def parent(self, stop: str) -> str:
        return self._stops[stop].parent

    def station(self, stop: str) -> str:
        if stop not in self._stations:
            self._stations[stop] = self._find(self._id(stop))
        return self._stations[stop]

    def _id(self, text: str) -> str:
        """Data frames write a number in a column with blanks, as parent_station is, like "12.0"."""
        plain = text.removesuffix(".0")
        return self._ids.find(plain if text not in self._stops and plain in self._stops else text)

    def _find(self, stop: str) -> str:
        line = [stop]
        while parent := self._stops[line[-1]].parent:
            found = self._feed.parsed(self._id, parent, _FILE, self._stops[line[-1]].row, "parent_station")
            if found is None or found == line[-1]:
                break
            if found in line:
                cause = f"stop {found!r} is among its own parents"
                fault = Fault("", cause, "Leave a station's parent blank.")
                self._feed.note_fault(_FILE, self._stops[line[-1]].row, "parent_station", fault)
                break
            line.append(found)
        station = line[-1]
        self._locate(station, stop)
        return station if len(line) > 1 else self._namesake(station)

    def _namesake(self, stop: str) -> str:
        """The first stop in the file with the same name and place, as a platform for each direction has."""
        if not self._namesakes:
            for id, each in self._stops.items():
                if id and not each.parent:
                    self._namesakes[fold(each.name) or id].append(id)
        for other in self._namesakes[fold(self._stops[stop].name) or stop]:
            self._locate(other, other)
            distance = self.geography.straight(stop, other)
            if distance is not None and distance <= _SAME_PLACE:
                return other
        return stop

    def _locate(self, station: str, stop: str) -> None:
        """Note where the station is or, if the feed does not say, where its stop is."""
        positions = self.geography.positions
        if station not in positions and (position := self._position(station) or self._position(stop)):
            positions[station] = position

    def _position(self, id: str) -> tuple[float, float] | None:
        stop = self._stops[id]
        if not stop.latitude or not stop.longitude:
            return None
        north = self._feed.parsed(_degrees, stop.latitude, _FILE, stop.row, "stop_lat")
        east = self._feed.parsed(_degrees, stop.longitude, _FILE, stop.row, "stop_lon")
        return None if north is None or east is None or north == east == 0 else (north, east)


def _degrees(text: str) -> float:
    if abs(degrees := decimal(text)) > 180:
        raise refusal(text, "is not a latitude or a longitude", "Write it in degrees, like 50.8453.")
    return degrees
