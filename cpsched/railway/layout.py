"""Derive a station's tracks, routes and cells from a track plan of nodes and links."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from attrs import evolve, field, frozen

from cpsched.errors import Fault, InputError, suggest
from cpsched.graphs import nearest_first
from cpsched.railway.network import Route, Station, StationTrack

_Way = tuple[str, bool, tuple[int, ...]]
"""The node reached, whether the links are run as drawn, and the positions of those taken."""


@frozen
class Link:
    """The track between two adjacent nodes. Draw all links of a station the same way, say left to right."""

    from_: str
    """The node at one end."""
    to: str
    """The node at the other end."""
    length: float
    """In km."""
    speed: float | None = field(default=None, kw_only=True)
    """In km/h."""
    track: str | None = field(default=None, kw_only=True)
    """The id of the station track that this link is, if trains stand on it."""


def with_layout(station: Station, links: Iterable[Link]) -> Station:
    """The station with the tracks and routes that the links give. Its boundaries' ids must be nodes.

    A node where three or more links meet is a turnout, and is one cell together with those links:
    "station/node". Any other link is the cell "station/from..to". Each boundary gets an arrival and
    a departure route for every track that it reaches without reversing, by the shortest way. A route
    ends where the track begins, so the throat is freed once the train is on its platform.

    Args:
        station: The station, with its boundaries.
        links: Its track plan.

    Raises:
        InputError: If the links do not join every boundary and every track.
    """
    links = tuple(links)
    _refuse(station, _link_faults(station, links))
    degrees = Counter(node for link in links for node in (link.from_, link.to))
    turnouts = {node for node, degree in degrees.items() if degree > 2}
    routes = []
    for boundary in station.boundaries:
        for track, way in _ways_to_tracks(boundary.id, links).items():
            route = Route(
                boundary.id,
                track,
                way="in",
                length=round(sum(link.length for link in way), 6),
                speed=min((link.speed for link in way if link.speed), default=None),
                cells=[f"{station.id}/{cell}" for cell in _cells(way, turnouts)],
            )
            routes += [route, evolve(route, way="out", cells=route.cells[::-1], to_next_signal=True)]
    _refuse(station, _reach_faults(station, links, routes))
    given = {track.id: track for track in station.tracks}
    tracks = [given.get(link.track, StationTrack(link.track)) for link in links if link.track]
    return evolve(station, tracks=tracks, routes=routes, reserve_platform=True)


def _cells(way: Iterable[Link], turnouts: set[str]) -> list[str]:
    cells = []
    for link in way:
        cells += [node for node in (link.from_, link.to) if node in turnouts] or [f"{link.from_}..{link.to}"]
    return list(dict.fromkeys(cells))


def _ways_to_tracks(start: str, links: tuple[Link, ...]) -> dict[str, list[Link]]:
    """The shortest way to each track, running with the links or against them but never both."""
    leaving: dict[tuple[str, bool], list[int]] = defaultdict(list)
    for index, link in enumerate(links):
        leaving[link.from_, True].append(index)
        leaving[link.to, False].append(index)

    def onward(way: _Way) -> Iterator[tuple[_Way, float]]:
        node, forward, taken = way
        for index in leaving.pop((node, forward), ()):
            if not (link := links[index]).track:
                yield (link.to if forward else link.from_, forward, (*taken, index)), link.length

    found: dict[str, list[Link]] = {}
    starts: list[_Way] = [(start, False, ()), (start, True, ())]
    for _, (node, forward, taken), _ in nearest_first(starts, onward):
        for track in filter(None, (links[index].track for index in leaving[node, forward])):
            found.setdefault(track, [links[index] for index in taken])
    return found


def _link_faults(station: Station, links: tuple[Link, ...]) -> Iterator[tuple[str, str]]:
    nodes = dict.fromkeys(node for link in links for node in (link.from_, link.to))
    tracks = Counter(link.track for link in links if link.track)
    for link in links:
        if not link.length > 0 or not (link.speed is None or link.speed > 0):
            yield f"link {link.from_}-{link.to} has a length or speed of zero or less", "Make it positive."
    for id in (id for id, count in tracks.items() if count > 1):
        yield f"more than one link is track {id!r}", "Join them into one link, or give each its own id."
    for track in station.tracks:
        if track.id not in tracks:
            yield f"no link is track {track.id!r}", suggest(track.id, tracks)
    for boundary in station.boundaries:
        if boundary.id not in nodes:
            yield f"boundary {boundary.id!r} is not a node of any link", suggest(boundary.id, nodes)
    if not station.boundaries:
        yield "it has no boundaries", "Give it a Boundary for each node where a line comes in."


def _reach_faults(
    station: Station, links: tuple[Link, ...], routes: list[Route]
) -> Iterator[tuple[str, str]]:
    remedy = "Add the missing links, and draw all links the same way."
    for boundary in station.boundaries:
        if all(route.boundary != boundary.id for route in routes):
            yield f"boundary {boundary.id!r} reaches no track", remedy
    for link in links:
        if link.track and all(route.track != link.track for route in routes):
            yield f"no boundary reaches track {link.track!r}", remedy


def _refuse(station: Station, problems: Iterable[tuple[str, str]]) -> None:
    faults = [Fault(f"station {station.id!r}", cause, remedy) for cause, remedy in problems]
    if faults:
        raise InputError(*faults)
