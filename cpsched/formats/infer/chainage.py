"""The order of the stations, the direction of the sections, and km along the line."""

from collections import Counter
from itertools import pairwise

from attrs import evolve

from cpsched.formats.infer.geography import Link, link
from cpsched.formats.infer.graph import Cost, Graph
from cpsched.railway import Instance, Section, Station


def arranged(instance: Instance, given: set[Link], origin: str | None) -> Instance:
    """Stations and sections in order down the main line and then each branch, pointing away from km 0.

    Given sections keep their direction, and given km are kept and set the direction of the others.
    """
    sections = {link(section.from_, section.to): section for section in instance.sections}
    stations = {station.id: station for station in instance.stations}
    stated = {id: station.km for id, station in stations.items() if station.km is not None}
    graph = Graph(sections)

    def size(ends: Link) -> float:
        return sections[ends].length or 1

    reach: dict[str, float] = {}
    order: list[str] = []
    calls = Counter(call.at for train in instance.trains for call in train.calls)
    named = {id: index for index, id in enumerate(stations)}
    for start in [*filter(None, [origin]), *stations]:
        if start not in reach:
            one = _farthest(graph, start, size)
            ends = [one, _farthest(graph, one, size)]
            root = start if start == origin else _first_end(ends, stated, calls, named)
            tree = list(graph.outward(root, size))
            reach.update((station, distance) for station, _, distance in tree)
            order += _main_line_first(tree)
    if sections and not stated and all(section.length for section in sections.values()):
        stations = {id: evolve(station, km=round(reach[id], 3)) for id, station in stations.items()}
    along = stated if len(stated) == len(stations) else reach
    rank = {id: index for index, id in enumerate(order)}
    starts = _starts(graph, along, by_stretch=along is reach)
    laid = [
        each if ends in given else _pointed(each, starts[ends], stations) for ends, each in sections.items()
    ]
    laid.sort(key=lambda section: max(rank[section.from_], rank[section.to]))
    return evolve(instance, stations=[stations[id] for id in order], sections=laid)


def _farthest(graph: Graph, start: str, size: Cost) -> str:
    return list(graph.outward(start, size))[-1][0]


def _first_end(ends: list[str], km: dict[str, float], calls: Counter[str], named: dict[str, int]) -> str:
    """The end with the lower km, else the busier one, else the one that is named first."""
    if all(end in km for end in ends):
        return min(ends, key=km.__getitem__)
    return min(ends, key=lambda end: (-calls[end], named[end]))


def _main_line_first(tree: list[tuple[str, str, float]]) -> list[str]:
    """Depth first, taking at each junction the line that goes farthest."""
    extent = {station: distance for station, _, distance in tree}
    onward: dict[str, list[str]] = {station: [] for station in extent}
    for station, before, _ in reversed(tree[1:]):
        extent[before] = max(extent[before], extent[station])
        onward[before].append(station)
    order, stack = [], [tree[0][0]]
    while stack:
        order.append(stack.pop())
        stack += sorted(onward[order[-1]], key=extent.__getitem__)
    return order


def _starts(graph: Graph, along: dict[str, float], *, by_stretch: bool) -> dict[Link, str]:
    """The end of each section that is nearer to km 0.

    With `by_stretch`, all sections between two junctions point one way, also on the far side of a circle,
    so that each track keeps its id.
    """
    starts: dict[Link, str] = {}
    for stretch in graph.stretches(()) if by_stretch else map(list, graph.links()):
        way = stretch if along[stretch[0]] <= along[stretch[-1]] else stretch[::-1]
        starts |= {link(start, end): start for start, end in pairwise(way)}
    return starts


def _pointed(section: Section, start: str, stations: dict[str, Station]) -> Section:
    """From `start`, and with a length only where the stations' km do not give it."""
    end = section.to if start == section.from_ else section.from_
    one, other, length = stations[start].km, stations[end].km, section.length
    if one is not None and other is not None and length and abs(abs(other - one) - length) < 0.002:
        length = None
    return evolve(section, from_=start, to=end, length=length)
