"""All that a possession closes. A closure is continuous: it runs through the stations inside its stretch."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

from cpsched.railway.alignment import facing, in_line
from cpsched.railway.network_index import LineTrack, NetworkIndex
from cpsched.railway.works import Possession


class ThroughTrack(NamedTuple):
    """A section track where it runs on through a station that lists no tracks."""

    at: str
    neighbour: str
    track: str


class Extent(NamedTuple):
    """A platform is a (station, track) pair."""

    tracks: frozenset[LineTrack] = frozenset()
    platforms: frozenset[tuple[str, str]] = frozenset()
    cells: frozenset[str] = frozenset()
    through: frozenset[ThroughTrack] = frozenset()


def extent(network: NetworkIndex, possession: Possession) -> Extent:
    """What the possession names, with the tracks that it takes inside stations. A minor one has none."""
    if possession.minor:
        return Extent()
    tracks, named, cells = network.places(possession.closes)
    closed: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for one, other, track in tracks:
        closed[one][other].add(track)
        closed[other][one].add(track)
    platforms, through = set(named), set()
    for at, sides in closed.items():
        inside = set(_inside(network, at, sides))
        station_tracks = network.stations[at].tracks
        if not station_tracks:
            through |= inside
        elif inside and all(_is_blocked(network, at, side, sides) for side in network.neighbours[at]):
            platforms.update((at, track.id) for track in station_tracks)
        else:
            faced = (facing(network, at, each.neighbour).get(each.track) for each in inside)
            platforms.update((at, track) for track in faced if track)
    return Extent(tracks, frozenset(platforms), cells, frozenset(through))


def _is_blocked(network: NetworkIndex, at: str, side: str, sides: dict[str, set[str]]) -> bool:
    return len(sides.get(side, ())) == len(network.section(at, side).tracks)


def _inside(network: NetworkIndex, at: str, sides: dict[str, set[str]]) -> Iterator[ThroughTrack]:
    """The closed tracks that go on closed beyond the station: by id, in line, or into a blockade."""
    for one, other in permutations(sides, 2):
        blocked = _is_blocked(network, at, other, sides) or _is_blocked(network, at, one, sides)
        for track in sides[one]:
            if blocked or sides[other] & {track, in_line(network, at, one, other).get(track)}:
                yield ThroughTrack(at, one, track)
