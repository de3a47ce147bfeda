"""Stations joined by links, with the few searches that inference needs."""

from collections.abc import Callable, Collection, Iterable, Iterator
from math import inf

from cpsched.formats.infer.geography import Link, link
from cpsched.graphs import nearest_first

Cost = Callable[[Link], float]


class Graph:
    """It keeps the order in which links were added, so that every result repeats."""

    def __init__(self, links: Iterable[Link] = ()) -> None:
        self._neighbours: dict[str, dict[str, None]] = {}
        for each in links:
            self.add(each)

    def add(self, ends: Link) -> None:
        for one, other in (ends, ends[::-1]):
            self._neighbours.setdefault(one, {})[other] = None

    def remove(self, ends: Link) -> None:
        for one, other in (ends, ends[::-1]):
            del self._neighbours[one][other]

    def __contains__(self, ends: Link) -> bool:
        return ends[1] in self._neighbours.get(ends[0], ())

    def neighbours(self, station: str) -> list[str]:
        return list(self._neighbours.get(station, ()))

    def links(self) -> list[Link]:
        return [(one, other) for one, others in self._neighbours.items() for other in others if one < other]

    def stretches(self, cuts: Collection[str]) -> list[list[str]]:
        """The stations of each stretch between junctions, dead ends and `cuts`."""
        left = dict.fromkeys(self.links())
        stretches = []
        while left:
            stretch = list(left.popitem()[0])
            for _ in range(2):
                while stretch[-1] not in cuts and len(neighbours := self.neighbours(stretch[-1])) == 2:
                    onward = next((each for each in neighbours if link(stretch[-1], each) in left), None)
                    if onward is None:
                        break
                    del left[link(stretch[-1], onward)]
                    stretch.append(onward)
                stretch.reverse()
            stretches.append(stretch)
        return stretches

    def outward(
        self, start: str, cost: Cost, *, without: Link | None = None
    ) -> Iterator[tuple[str, str, float]]:
        """Each station in reach, nearest first, with the station before it and its distance."""

        def onward(station: str) -> Iterator[tuple[str, float]]:
            for neighbour in self._neighbours.get(station, ()):
                if (ends := link(station, neighbour)) != without:
                    yield neighbour, cost(ends)

        return ((station, before, distance) for distance, station, before in nearest_first([start], onward))

    def way(
        self,
        start: str,
        end: str,
        cost: Cost,
        *,
        without: Link | None = None,
        within: float = inf,
        ahead: Callable[[str], float] = lambda _: 0,
    ) -> list[str] | None:
        """The stations of the cheapest way, if one costs no more than `within`.

        `ahead` is a lower bound on the cost from a station to `end`, which steers the search (A*).
        """

        def onward(station: str) -> Iterator[tuple[str, float]]:
            here = ahead(station)
            for neighbour in self._neighbours.get(station, ()):
                if neighbour not in previous and (ends := link(station, neighbour)) != without:
                    yield neighbour, cost(ends) + ahead(neighbour) - here

        previous: dict[str, str] = {}
        within -= ahead(start)
        for distance, station, before in nearest_first([start], onward):
            if distance > within:
                break
            previous[station] = before
            if station == end:
                way = [end]
                while way[-1] != start:
                    way.append(previous[way[-1]])
                return way[::-1]
        return None
