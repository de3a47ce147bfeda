"""Which hops between calls are sections, and which stations the other hops pass.

Hops are taken shortest first. One becomes a section unless the sections so far give a way that the
train could have taken. The result is then mended where it needs an impossible speed or a needless reversal.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise, permutations
from math import dist, inf
from statistics import median

from cpsched.formats.infer.geography import Geography, Link, link, point
from cpsched.formats.infer.graph import Graph
from cpsched.formats.infer.hops import Hops, times_of
from cpsched.railway import Section, Train

_ALTERNATE_STOPS = 6
"""The most sections between two stations that are served by alternate trains on one line."""
_DETOUR, _LOCAL_DETOUR = 1.8, 25
"""No way is sought that is both so many times the direct distance and so many km longer, unless a train
is seen to take one as long. A slow train would otherwise be sent round the country by a fast line."""
_SLOWEST_WAY = 4
"""Nor one on which stopping trains need so many times as long."""
_REVERSING = 180
"""The least time in which a train changes direction."""
_MENDING_ROUNDS = 3


class Ways:
    """The sections that the trains imply, with any that are given."""

    def __init__(
        self,
        trains: Sequence[Train],
        geography: Geography,
        given: Iterable[Section] = (),
        row_order: Sequence[Sequence[str]] = (),
    ) -> None:
        self.geography = geography
        self._points = {station: point(position) for station, position in geography.positions.items()}
        self.hops = hops = Hops(trains, geography, row_order)
        self._given = Graph(link(section.from_, section.to) for section in given)
        self.graph = Graph(self._given.links())
        self._passed: dict[Link, list[str]] = {}
        self._ways: dict[tuple[str, str], list[str]] = {}
        self._needed: set[Link] = set()
        """Sections that were added to mend a way, and so must stay."""
        patterns = list(dict.fromkeys(tuple(call.at for call in train.calls) for train in trains))
        self._seen = self._skipping(patterns)
        for hop in sorted(hops.times, key=lambda hop: (hop in self._seen, hops.size(hop), hop)):
            if hop not in self._given and not self._absorb(hop):
                self.graph.add(hop)
        served: dict[str, set[int]] = defaultdict(set)
        for number, stations in enumerate(patterns):
            for station in stations:
                served[station].add(number)
        dwells = _dwells(trains)
        for _ in range(_MENDING_ROUNDS):
            self._prune()
            while self._interleave(served):
                self._prune()
            if not self._mend_speeds() + self._mend_reversals(dwells):
                break
        self._insert_unserved()

    def between(self, start: str, end: str) -> list[str]:
        """The stations of a hop, with both its ends. The caller must not change the list."""
        way = self._passed.get(link(start, end))
        if way is None:
            return [start, end]
        if (start, end) not in self._ways:
            stations = {start: None}
            for step in pairwise(way if way[0] == start else way[::-1]):
                for station in self.between(*step)[1:]:
                    # Two steps may overlap, and the train does not go there and back.
                    while station in stations:
                        stations.popitem()
                    stations[station] = None
            self._ways[start, end] = list(stations)
        return self._ways[start, end]

    def time(self, hop: Link) -> float:
        """The usual running time in seconds."""
        return self.hops.time(hop)

    def split(self, way: Sequence[str]) -> None:
        """Put the stations inside `way` on the section between its ends."""
        hop = link(way[0], way[-1])
        self.graph.remove(hop)
        self._lay(hop, way)
        for step in pairwise(way):
            self.graph.add(link(*step))
            self._passed.pop(link(*step), None)

    def _lay(self, hop: Link, way: Sequence[str]) -> None:
        self._passed[hop] = list(way)
        self._ways.clear()

    def _skipping(self, patterns: list[tuple[str, ...]]) -> dict[Link, float]:
        """The hops that some other train is seen to make with calls on the way, and that way's size."""
        found: dict[Link, float] = {}
        tried = set()
        for stations in patterns:
            for first, start in enumerate(stations):
                for last in range(first + 2, len(stations)):
                    hop = link(start, stations[last])
                    if hop in self.hops.times and hop not in found:
                        way = stations[first : last + 1]
                        if way not in tried and len(set(way)) == len(way) and self.hops.could_take(hop, way):
                            found[hop] = sum(self.hops.size(link(*step)) for step in pairwise(way))
                        tried.add(way)
        return found

    def _absorb(self, hop: Link) -> bool:
        """Lay the hop over other sections, if its trains could have run that way."""
        way = self._given.way(*hop, self.hops.size, ahead=self._ahead(hop[1]))
        if way is None and not self.hops.are_adjacent_rows(hop):
            way = self._likely_way(hop)
        if way:
            self._lay(hop, way)
        return bool(way)

    def _likely_way(self, hop: Link) -> list[str] | None:
        """The shortest way or else the quickest, if the hop's trains could have taken it."""
        hops, longest = self.hops, self._longest(hop)
        way = self.graph.way(*hop, hops.size, without=hop, within=longest, ahead=self._ahead(hop[1]))
        if way is None or hops.could_take(hop, way):
            return way
        way = self.graph.way(*hop, hops.time, without=hop, within=_SLOWEST_WAY * hops.time(hop))
        return way if way and (hops.length(way) or 0) <= longest and hops.could_take(hop, way) else None

    def _longest(self, hop: Link) -> float:
        if (direct := self.geography.distance(*hop)) is None:
            return inf
        return max(_DETOUR * direct, direct + _LOCAL_DETOUR, _DETOUR * self._seen.get(hop, 0))

    def _ahead(self, end: str) -> Callable[[str], float]:
        points = self._points
        if end not in points:
            return lambda _: 0
        goal = points[end]
        return lambda station: dist(points[station], goal) if station in points else 0

    def _prune(self) -> None:
        """Absorb the sections that later ones have made needless."""
        # No train would go round by the ends of a long stretch, to avoid one section of it.
        stretches = (each for each in self.graph.stretches(()) if len(each) - 1 <= _ALTERNATE_STOPS)
        suspects = {link(*step) for each in stretches for step in pairwise(each)}
        for hop in sorted(self.graph.links(), key=self.time, reverse=True):
            if hop not in self._given and hop not in self._needed and hop in suspects and self._absorb(hop):
                self.graph.remove(hop)

    def _interleave(self, served: dict[str, set[int]]) -> bool:
        """Put on one line two stations that lie in a row, though no train calls at both."""
        changed = False
        for start in dict.fromkeys(station for ends in self.graph.links() for station in ends):
            for near, far in permutations(self.graph.neighbours(start), 2):
                hop, onward = link(start, far), link(near, far)
                if hop in self._given or hop in self.hops.complete or onward in self._passed:
                    continue
                if hop not in self.graph or link(start, near) not in self.graph:
                    continue
                if not served[near].isdisjoint(served[far]) or not self.hops.in_line(start, near, far):
                    continue
                around = self.graph.way(near, far, lambda _: 1, without=hop, within=_ALTERNATE_STOPS)
                if around and start not in around:
                    if self.geography.distance(*onward) is None:
                        rest = self.time(hop) - self.time(link(start, near))
                        self.hops.times.setdefault(onward, max(60, rest))
                    self.split([start, near, far])
                    changed = True
        return changed

    def _mend_speeds(self) -> int:
        """A way grows when its own sections are absorbed. Judge each again, as it has ended up."""
        hops, spoilt = self.hops, []
        for hop in self._passed:
            length, direct = hops.length(self.between(*hop)), self.geography.distance(*hop)
            is_too_fast = hops.is_too_fast(hop, length) and not hops.is_too_fast(hop, direct)
            if is_too_fast or (length or 0) > self._longest(hop):
                spoilt.append(hop)
        restored = 0
        for hop in sorted(spoilt, key=hops.size):
            if not self._absorb(hop):
                self._keep(hop)
                restored += 1
        return restored

    def _keep(self, hop: Link) -> None:
        self._passed.pop(hop, None)
        self._ways.clear()
        self.graph.add(hop)
        self._needed.add(hop)

    def _mend_reversals(self, dwells: dict[tuple[str, str, str], float]) -> int:
        """Where trains would turn back without the time for it, join the station to the line beyond."""
        mended = 0
        for (before, at, after), dwell in dwells.items():
            ways = self.between(at, before), self.between(at, after)
            if ways[0][1] != ways[1][1] or link(at, ways[0][1]) in self._given:
                continue
            spare = sum(
                self.time(link(at, way[-1])) - sum(self.time(link(*step)) for step in pairwise(way))
                for way in ways
            )
            shared = sum(one == other for one, other in zip(*ways, strict=False))
            onward = [[at, *way[shared:]] for way in ways if way[shared:]]
            if dwell + max(0, spare) >= _REVERSING or not onward:
                continue
            way = min(onward, key=lambda way: self.hops.size(link(at, way[1])))
            self._keep(link(at, way[1]))
            if len(way) > 2:
                self._lay(link(at, way[-1]), way)
            mended += 1
        return mended

    def _insert_unserved(self) -> None:
        """A station that no train names lies on the one section that spans its km."""
        km = self.geography.km
        for station in [each for each in km if not self.graph.neighbours(each)]:
            spanning = [
                (one, other)
                for one, other in self.graph.links()
                if one in km and other in km and (km[one] - km[station]) * (km[other] - km[station]) < 0
            ]
            if len(spanning) == 1 and spanning[0] not in self._given:
                self.split([spanning[0][0], station, spanning[0][1]])


def _dwells(trains: Sequence[Train]) -> dict[tuple[str, str, str], float]:
    """For three different stations that trains call at in turn, their usual dwell at the middle one."""
    seen = defaultdict(list)
    for train in trains:
        for before, call, after in zip(train.calls, train.calls[1:], train.calls[2:], strict=False):
            if len({before.at, call.at, after.at}) == 3 and (times := times_of(call)):
                one, other = link(before.at, after.at)
                seen[one, call.at, other].append(times[1] - times[0])
    return {stations: median(each) for stations, each in seen.items()}
