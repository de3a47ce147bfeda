"""Look-ups on a network: sections by their ends, ways between stations, and what a closure covers."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from cpsched.graphs import nearest_first
from cpsched.railway.network import Section, Station, Track
from cpsched.railway.trains import Train
from cpsched.railway.works import Closure, Possession, SpeedLimit


class LineTrack(NamedTuple):
    """A section track, with the section's ends in their declared order."""

    from_: str
    to: str
    track: str


class Places(NamedTuple):
    """What closures cover. A platform is a (station, track) pair."""

    tracks: frozenset[LineTrack]
    platforms: frozenset[tuple[str, str]]
    cells: frozenset[str]


class NetworkIndex:
    def __init__(
        self,
        stations: Iterable[Station],
        sections: Iterable[Section],
        changed: tuple[Station, ...] = (),
        trains: Iterable[Train] = (),
    ) -> None:
        self.trains = trains
        """Their timetabled tracks show which station track lies on which line, where nothing else does."""
        self.changed = changed
        """The stations that are not as the instance writes them."""
        self.alignments: dict[tuple[str, ...], dict[str, str]] = {}
        """What `alignment.py` has worked out so far."""
        self._usual: dict[tuple[str, str], tuple[Section, bool, Track | None]] = {}
        self.stations = {station.id: station for station in stations}
        self.neighbours: dict[str, dict[str, Section]] = {id: {} for id in self.stations}
        for section in sections:
            self.neighbours.setdefault(section.from_, {})[section.to] = section
            self.neighbours.setdefault(section.to, {})[section.from_] = section

    def section(self, one: str, other: str) -> Section:
        """The section that joins two stations, whichever way it is declared."""
        return self.neighbours[one][other]

    def usual_way(self, here: str, there: str) -> tuple[Section, bool, Track | None]:
        """The section from a station to its neighbour, whether that is forward, and the usual track."""
        way = self._usual.get((here, there))
        if way is None:
            section = self.neighbours[here][there]
            forward = section.from_ == here
            way = self._usual[here, there] = section, forward, section.usual_track(forward)
        return way

    def length(self, section: Section) -> float | None:
        """In km, where known."""
        if section.length is not None:
            return section.length
        start, end = self.stations[section.from_].km, self.stations[section.to].km
        return None if start is None or end is None else abs(end - start)

    def ways(self, start: str, end: str) -> list[tuple[str, ...]]:
        """The way over the fewest sections, as stations. Two are returned if it is not unique."""
        found: dict[str, list[tuple[str, ...]]] = {start: [(start,)]}
        for steps, at, _ in nearest_first(
            [start], lambda at: ((id, 1) for id in self.neighbours.get(at, ()))
        ):
            if steps:
                before = (way for id in self.neighbours[at] for way in found.get(id, ()) if len(way) == steps)
                found[at] = sorted((*way, at) for way in before)[:2]
            if at == end:
                return found[end]
        return []

    def lines(self, station: str) -> list[str]:
        """The ids of the tracks of the station's widest section."""
        widest = max((each.tracks for each in self.neighbours[station].values()), key=len, default=())
        return [track.id for track in widest]

    def sections_of(self, closure: Closure) -> list[Section]:
        """Nothing, if the closure names no stretch of this network."""
        if closure.from_ is None or closure.to is None:
            return []
        if closure.to in self.neighbours.get(closure.from_, ()):
            return [self.section(closure.from_, closure.to)]
        ways = self.ways(closure.from_, closure.to)
        return [self.section(*pair) for way in ways[:1] for pair in pairwise(way)]

    def closed_lines(self, closures: Iterable[Closure]) -> frozenset[LineTrack]:
        return frozenset(
            LineTrack(section.from_, section.to, track.id)
            for closure in closures
            for section in self.sections_of(closure)
            for track in section.tracks
            if closure.track in (None, track.id)
        )

    def places(self, closures: Sequence[Closure]) -> Places:
        """What the closures name. `extent.py` adds what they take inside the stations on the way."""
        platforms: set[tuple[str, str]] = set()
        cells: set[str] = set()
        for closure in closures:
            cells.update(closure.cells)
            if closure.station is None:
                continue
            station = self.stations[closure.station]
            if closure.throat is None:
                platforms.update((station.id, t.id) for t in station.tracks if closure.track in (None, t.id))
            elif closure.track is not None:
                cells.add(f"{station.id}/{closure.throat}/{closure.track}")
            else:
                for route in station.routes:
                    if station.boundary(route.boundary).side == closure.throat:
                        cells.update(station.cells(route))
        return Places(self.closed_lines(closures), frozenset(platforms), frozenset(cells))

    def slowed(self, possession: Possession, limit: SpeedLimit) -> frozenset[LineTrack]:
        """The section tracks that a speed limit acts on."""
        if limit.on:
            return self.places(limit.on).tracks
        own = self.places(possession.closes).tracks
        if limit.when != "during" or possession.minor:
            return own
        beside = (LineTrack(a, b, track.id) for a, b, _ in own for track in self.section(a, b).tracks)
        return frozenset(beside) - own


def site(possession: Possession) -> str | None:
    """The station that crews travel to for this possession."""
    named = (closure.from_ or closure.station for closure in possession.closes)
    return possession.site or next(filter(None, named), None)
