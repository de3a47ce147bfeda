"""The places that a row of a works list closes."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain, pairwise

from attrs import evolve

from cpsched.errors import InputError
from cpsched.formats.tables import cells
from cpsched.formats.tables.cells import Cell
from cpsched.formats.tables.table import TableRow
from cpsched.railway import Closure, Instance, Station
from cpsched.railway.instance import network_index
from cpsched.text.parsing import Names, key, refusal

_EVERY = {"all", "alltracks", "both", "bothtracks", "alle", "toutes"}
_AROUND_ID = re.compile(r"(?i)^(?:tracks?|platforms?) ?|(?<=\d)\.0$")


def station_names(stations: Iterable[Station], kind: str = "station") -> Names:
    """Stations answer to their names as well as their ids."""
    names = {station.id: station.name for station in stations}
    return Names(kind, names, names)


def track_ids(cell: Cell, names: Names) -> list[str | None]:
    """The tracks in a cell such as "1", "Track 1" or "1, 2". None stands for all."""
    whole = cells.text(cell)
    if names.matches(whole):
        return [names.find(whole)]
    if whole == "*" or key(whole) in _EVERY:
        return [None]
    parts = chain(*([each] if names.matches(each) else each.split("/") for each in cells.split(cell)))
    ids = [names.find(part if names.matches(part) else _AROUND_ID.sub("", part)) for part in parts]
    return [*ids] or [names.find(whole)]


class ClosureReader:
    def __init__(self, instance: Instance, *, whole: bool = True) -> None:
        """Unless the network is `whole`, tracks and ways are left unchecked: other faults come first."""
        self.stations = station_names(instance.stations)
        self._network = network_index(instance)
        self._whole = whole

    def read(self, row: TableRow, old: Sequence[Closure] = ()) -> list[Closure]:
        """A row that gives only a track changes that of the `old` places."""
        where = any(name in row for name in ("from", "to", "station", "cells"))
        if not where and "track" in row and any(each.from_ or each.station for each in old):
            return [closure for each in old for closure in self._on_track(row, each)]
        found = [Closure(cells=row.get("cells") or ())] if "cells" in row else []
        if "from" in row or "to" in row:
            found += self._line(row)
        elif "station" not in row and "track" in row:
            remedy = "Fill in from and to, or station."
            row.refuse("track", "the row does not say where this track is", remedy)
        if "station" in row:
            found += self._station(row)
        elif "throat" in row or "station_track" in row:
            row.require("station")
        return found

    def _on_track(self, row: TableRow, old: Closure) -> list[Closure]:
        place = {"from": old.from_, "to": old.to, "station": old.station, "throat": old.throat}
        given = {name: Cell(text, row.number, name) for name, text in place.items() if text}
        return self.read(evolve(row, cells=given | row.cells)) if given else [old]

    def _line(self, row: TableRow) -> list[Closure]:
        row.require("from", "to")
        start, end = row.find("from", self.stations), row.find("to", self.stations)
        if start is None or end is None or not self._whole:
            return []
        ways = self._network.ways(start, end)
        if start == end:
            remedy = "To close tracks at a station, name it in a `station` column."
            row.refuse("to", f"the stretch begins and ends at {start!r}", remedy)
        elif not ways:
            row.refuse("to", f"no line joins {start!r} and {end!r}", "Name two stations on one line.")
        elif len(ways) > 1:
            remedy = "Give a row with the same id to each part of the way that you mean."
            row.refuse("to", f"two ways join {start!r} and {end!r}", remedy)
        else:
            tracks = row.read("track", lambda cell: self._tracks_along(cell, ways[0])) or [None]
            return [Closure(start, end, track) for track in tracks]
        return []

    def _tracks_along(self, cell: Cell, way: tuple[str, ...]) -> list[str | None]:
        """Every section of the way must have each track, or a part of the request would be ignored."""
        found = []
        for here, there in pairwise(way):
            ids = [track.id for track in self._network.section(here, there).tracks]
            try:
                found.append(track_ids(cell, Names("track", ids)))
            except InputError:
                remedy = f"Write one of {', '.join(ids)}, or leave it blank to close all."
                raise refusal(cell.text, f"is not a track between {here!r} and {there!r}", remedy) from None
        return list(dict.fromkeys(track for tracks in found for track in tracks))

    def _station(self, row: TableRow) -> list[Closure]:
        id = row.find("station", self.stations)
        if id is None or not self._whole:
            return []
        station = self._network.stations[id]
        if not station.tracks:
            remedy = "List its tracks in the stations table, or close the line with from and to."
            row.refuse("station", f"station {id!r} lists no tracks, so none can close", remedy)
            return []
        names = Names(f"track at {id!r}", (track.id for track in station.tracks))
        column = "station_track" if "station_track" in row or "from" in row else "track"
        if column == "station_track" and "track" in row and "from" not in row:
            row.note("without from and to, a track beside a station track is not used")
        tracks = row.read(column, lambda cell: track_ids(cell, names)) or [None]
        throat = row.find("throat", _throats(station))
        return [Closure(track=track, station=id, throat=throat) for track in tracks]


def _throats(station: Station) -> Names:
    return Names(f"throat of {station.id!r}", filter(None, (each.side for each in station.boundaries)))
