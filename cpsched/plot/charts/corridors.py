"""Corridors: the ways through a network that can lie along one distance axis."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate, pairwise
from statistics import fmean, median

from cpsched.errors import Fault, InputError
from cpsched.plot.charts.chart import AxisRow
from cpsched.plot.charts.data import ChartData
from cpsched.text.wording import number

Way = tuple[str, ...]
Link = frozenset[str]

_LEAST_GAP = 0.55
"""Of the mean section. Shorter ones are stretched to this, so that every station's name can be read."""
_THROAT = 0.12
"""The share of a section's height that stands for the throat of a station with routes."""


class Corridor:
    """Stations in order, each at its height on the diagram. The mean section is about 1 high."""

    def __init__(self, data: ChartData, way: Way) -> None:
        self.data, self.way = data, way
        self.links = _links(way)
        lengths = [data.network_index.length(data.network_index.section(*pair)) for pair in pairwise(way)]
        usual = median([each for each in lengths if each] or [1])
        filled = [usual if each is None else each for each in lengths]
        mean = fmean(filled or [1]) or 1
        least = _LEAST_GAP * min(1, len(way) / 25)
        heights = [max(each / mean, least) for each in filled]
        self.y = dict(zip(way, accumulate(heights, initial=0.0), strict=True))
        self.band = max(sum(heights), 1) / 90
        """Half the height of a bar drawn along a station."""

    @property
    def name(self) -> str:
        return " – ".join(map(self.data.label, dict.fromkeys((self.way[0], self.way[-1]))))

    def rows(self) -> tuple[AxisRow, ...]:
        stations = [self.data.network_index.stations[id] for id in self.way]
        return tuple(
            AxisRow(self.y[s.id], s.label, "" if s.km is None else number(s.km, 1)) for s in stations
        )

    def has(self, one: str, other: str) -> bool:
        return frozenset((one, other)) in self.links

    def edge(self, station: str, towards: str) -> float:
        """Where the section to a neighbour begins, beyond the station's throat."""
        throat = _THROAT if self.data.network_index.stations[station].routes else 0
        return self.y[station] + throat * (self.y[towards] - self.y[station])


def named_corridor(data: ChartData, names: Sequence[str]) -> Corridor:
    """The corridor through the named stations, over the fewest sections between each two."""
    ids = [data.station(name, "corridor") for name in ([names] if isinstance(names, str) else names)]
    if len(set(ids)) < 2:
        raise InputError(Fault("corridor", "it has no two ends", "Name at least two different stations."))
    way = ids[:1]
    for start, end in pairwise(ids):
        ways = data.network_index.ways(start, end)
        if len(ways) != 1:
            cause = f"{'several ways join' if ways else 'no way joins'} {start!r} and {end!r}"
            remedy = "Name a station between them." if ways else "Name stations that sections join."
            raise InputError(Fault("corridor", cause, remedy))
        way += ways[0][1:]
    if twice := [id for id, times in Counter(way).items() if times > 1]:
        cause = f"it passes {twice[0]!r} twice"
        raise InputError(Fault("corridor", cause, "Name the stations in their order along one line."))
    return Corridor(data, tuple(way))


def corridors(data: ChartData, highlight: Collection[str] = ()) -> Iterator[Corridor]:
    """Corridors that between them cover every section, the one with most works and changes first."""
    interest = _interest(data, highlight)
    ways = sorted({way for train in data.instance.trains for way in _legs([c.at for c in train.calls])})
    ways += [(section.from_, section.to) for section in data.instance.sections]
    order = {station.id: index for index, station in enumerate(data.instance.stations)}
    if not interest:
        yield from (Corridor(data, (id,)) for id in order)
    unseen = dict(interest)
    while unseen:
        way = max(ways, key=lambda way: sum(unseen.get(link, 0) for link in _links(way)))
        way = _extended(data, _extended(data, way, unseen)[::-1], unseen)
        for link in _links(way):
            unseen.pop(link, None)
        yield Corridor(data, way if order[way[0]] < order[way[-1]] else way[::-1])


def _links(way: Sequence[str]) -> set[Link]:
    return set(map(frozenset, pairwise(way)))


def _interest(data: ChartData, highlight: Collection[str]) -> dict[Link, float]:
    """Highlighted trains count most, then works, then changed trains, then plain traffic."""
    interest = {frozenset((section.from_, section.to)): 1.0 for section in data.instance.sections}
    for train in data.instance.trains:
        for link in _links([call.at for call in train.calls]):
            interest[link] += 1e9 if train.id in highlight else 100 if train.id in data.changed else 1
    for closed in data.extents.values():
        for link in {frozenset(track[:2]) for track in closed.tracks}:
            interest[link] += 1e6
        for at in {at for at, _ in closed.platforms}:
            for neighbour in data.network_index.neighbours[at]:
                interest[frozenset((at, neighbour))] += 1e4
    return interest


def _legs(stations: list[str]) -> Iterator[Way]:
    """A train's way, cut wherever it would come to a station again."""
    way: list[str] = []
    for station in stations:
        if station in way:
            yield tuple(way)
            way = way[-1:]
        way.append(station)
    yield tuple(way)


def _extended(data: ChartData, way: Way, unseen: dict[Link, float]) -> Way:
    """Carry the way on from its last station, for as long as sections not yet shown follow."""
    while True:
        links = {
            id: frozenset((way[-1], id)) for id in data.network_index.neighbours[way[-1]] if id not in way
        }
        onward = {id: unseen[link] for id, link in links.items() if link in unseen}
        if not onward:
            return way
        way = (*way, max(onward, key=onward.__getitem__))
