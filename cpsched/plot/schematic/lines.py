"""Which lines a schematic shows, and in what order their tracks lie."""

from collections.abc import Iterator, Sequence
from itertools import combinations, groupby, pairwise

from cpsched.plot.charts.corridors import Corridor, Link, Way, corridors
from cpsched.plot.charts.data import ChartData
from cpsched.plot.schematic.shapes import Schematic, SchematicLine
from cpsched.plot.schematic.tiles import Side, TileBuilder
from cpsched.railway.alignment import in_line

_WHOLE_NETWORK = 120
"""Up to so many stations, all are shown. That is about a dozen strips."""
_AROUND_WORKS = 5
"""The stations shown on each side of the works of a larger network, where trains wait or change track."""


def schematic(data: ChartData, corridor: Corridor | None = None) -> Schematic:
    """The corridor or, without one, the whole network or the parts of a large one that have works."""
    ways = [corridor.way] if corridor else _ways(data)
    lines = tuple(_line(data, way) for way in ways)
    shown, stations = len({id for way in ways for id in way}), len(data.instance.stations)
    omitted = f"It shows {shown:,} of the {stations:,} stations." * (shown < stations)
    return Schematic(" · ".join(filter(None, (data.instance.name, "The track"))), lines, omitted)


def _ways(data: ChartData) -> list[Way]:
    if len(data.instance.stations) > _WHOLE_NETWORK:
        return list(_around_works(data)) or [next(corridors(data)).way]
    seen: set[Link] = set()
    ways = [way for corridor in corridors(data) for way in _unseen(corridor.way, seen)]
    return ways + [(id,) for id, neighbours in data.network_index.neighbours.items() if not neighbours]


def _unseen(way: Way, seen: set[Link]) -> Iterator[Way]:
    """The stretches of a way that are not yet shown. They then count as seen."""
    for is_seen, group in groupby(pairwise(way), lambda pair: frozenset(pair) in seen):
        if not is_seen:
            pairs = list(group)
            seen.update(map(frozenset, pairs))
            yield pairs[0][0], *(there for _, there in pairs)


def _around_works(data: ChartData) -> Iterator[Way]:
    links = {frozenset(track[:2]) for closed in data.extents.values() for track in closed.tracks}
    stations = {at for closed in data.extents.values() for at, _ in closed.platforms}
    seen: set[Link] = set()
    for way in (corridor.way for corridor in corridors(data)):
        if not links and not stations:
            return
        works = {
            n + end for n, pair in enumerate(pairwise(way)) if frozenset(pair) in links for end in (0, 1)
        }
        works |= {n for n, id in enumerate(way) if id in stations}
        near = {n + step for n in works for step in range(-_AROUND_WORKS, _AROUND_WORKS + 1)}
        for is_near, group in groupby(range(len(way)), near.__contains__):
            if is_near:
                yield from _unseen(tuple(way[n] for n in group), seen)
        links -= seen
        stations -= set(way)


def _line(data: ChartData, way: Way) -> SchematicLine:
    orders = list(_track_orders(data, way))
    behind = [None, *map(Side, way, orders)]
    ahead = [*map(Side, way[1:], orders), None]
    tiles = (TileBuilder(data, *each).tile() for each in zip(way, behind, ahead, strict=True))
    return SchematicLine(Corridor(data, way).name, tuple(tiles))


def _track_orders(data: ChartData, way: Way) -> Iterator[list[str]]:
    """Each section's tracks from the top down: as listed, or reversed if those in line would then cross."""
    network = data.network_index
    before: list[str] = []
    for n, (here, there) in enumerate(pairwise(way)):
        order = [track.id for track in network.section(here, there).tracks]
        onward = in_line(network, here, way[n - 1], there) if n else {}
        joined = [onward[id] for id in before if id in onward]
        before = order[::-1] if _crossings(joined, order[::-1]) < _crossings(joined, order) else order
        yield before


def _crossings(tracks: Sequence[str], order: list[str]) -> int:
    return sum(order.index(upper) > order.index(lower) for upper, lower in combinations(tracks, 2))
