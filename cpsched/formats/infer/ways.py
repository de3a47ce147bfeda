"""Which hops between calls are sections, and which stations the other hops pass.

Hops are taken shortest first. One becomes a section unless the sections so far give a way that the
train could have taken, judged by its time and, where the stations' places are known, by the detour.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise, permutations
from statistics import median

from cpsched.formats.infer.geography import Geography, Link, link
from cpsched.formats.infer.graph import Graph
from cpsched.railway import Call, Section, Train

_STOP_LOSS = 60
"""Seconds that braking and starting add to a run."""
_SHARE_BY_DETOUR = ((1.2, 0.3), (1.4, 0.7), (float("inf"), 0.85))
"""For a way up to so many times the direct distance, the least share of its time that an express needs."""
_SHARE_WITHOUT_DISTANCES = 0.57
_MEASURED_DETOUR = 1.15
_IN_LINE = 1.04
"""A station lies on a hop if going by it makes the hop no longer than this many times its length."""
_ALTERNATE_STOPS = 6
"""The most sections between two stations that are served by alternate trains on one line."""
_UNTIMED = 300.0


class Ways:
    """The sections that the trains imply, with any that are given."""

    def __init__(self, trains: Sequence[Train], geography: Geography, given: Iterable[Section] = ()) -> None:
        self.geography = geography
        self._given = Graph(link(section.from_, section.to) for section in given)
        self.graph = Graph(self._given.links())
        self._times = _hop_times(trains)
        self._passed: dict[Link, list[str]] = {}
        self._listed = {call.at for train in trains for call in train.calls if call.passing}
        self._complete = _complete_hops(trains)
        patterns = list(dict.fromkeys(tuple(call.at for call in train.calls) for train in trains))
        skipping = self._skipping(patterns)
        for hop in sorted(self._times, key=lambda hop: (hop in skipping, self._size(hop), hop)):
            if hop not in self._given and not self._absorb(hop):
                self.graph.add(hop)
        while self._prune() or self._interleave(patterns):
            pass
        self._insert_unserved()

    def between(self, start: str, end: str) -> list[str]:
        """The stations of a hop, with both its ends."""
        way = self._passed.get(link(start, end))
        if way is None:
            return [start, end]
        steps = pairwise(way if way[0] == start else way[::-1])
        return [start, *(station for step in steps for station in self.between(*step)[1:])]

    def time(self, hop: Link) -> float:
        """The usual running time in seconds."""
        return self._times.get(hop) or (self.geography.distance(*hop) or 0) * 60 or _UNTIMED

    def _size(self, hop: Link) -> float:
        """Its km, or else its minutes, which are of about the same size."""
        return self.geography.distance(*hop) or self.time(hop) / 60

    def _skipping(self, patterns: list[tuple[str, ...]]) -> set[Link]:
        """The hops that some other train is seen to make with calls on the way."""
        found = set()
        for stations in patterns:
            for first, start in enumerate(stations):
                for last in range(first + 2, len(stations)):
                    hop = link(start, stations[last])
                    if hop in self._times and hop not in found:
                        way = stations[first : last + 1]
                        if len(set(way)) == len(way) and self._could_take(hop, way):
                            found.add(hop)
        return found

    def _absorb(self, hop: Link) -> bool:
        """Lay the hop over other sections, if its trains could have run that way."""
        way = self._given.way(*hop, self._size)
        if way is None:
            ways = (self.graph.way(*hop, cost, without=hop) for cost in (self._size, self.time))
            way = next((each for each in ways if each and self._could_take(hop, each)), None)
        if way:
            self._passed[hop] = way
        return bool(way)

    def _could_take(self, hop: Link, way: Sequence[str]) -> bool:
        steps = [link(*step) for step in pairwise(way)]
        direct, lengths = self.geography.distance(*hop), [self.geography.distance(*step) for step in steps]
        detour = sum(filter(None, lengths)) / direct if direct and None not in lengths else None
        # Where trains list the stations that they pass, only a short straight way explains a lapse.
        unlisted = sum(station in self._listed for station in way[1:-1]) if hop in self._complete else 0
        if unlisted > 2 or (unlisted and (detour or 1) > _IN_LINE):
            return False
        taken, stopping = self._times.get(hop), sum(map(self.time, steps))
        if taken is not None and taken >= stopping:
            return True
        if detour is None:
            share = _SHARE_WITHOUT_DISTANCES
        elif hop in self.geography.measured and detour > _MEASURED_DETOUR:
            return False
        else:
            share = next(share for most, share in _SHARE_BY_DETOUR if detour <= most)
        return taken is None or taken >= share * (stopping - _STOP_LOSS * (len(steps) - 1))

    def _prune(self) -> bool:
        """Absorb the sections that later ones have made needless."""
        pruned = False
        for hop in sorted(self.graph.links(), key=self.time, reverse=True):
            if hop not in self._given and self._absorb(hop):
                self.graph.remove(hop)
                pruned = True
        return pruned

    def _interleave(self, patterns: list[tuple[str, ...]]) -> bool:
        """Put on one line two stations that lie in a row, though no train calls at both."""
        for start in dict.fromkeys(station for ends in self.graph.links() for station in ends):
            for near, far in permutations(self.graph.neighbours(start), 2):
                hop, onward = link(start, far), link(near, far)
                if hop in self._given or hop in self._complete or not self._in_line(start, near, far):
                    continue
                if onward in self._passed or any(near in each and far in each for each in patterns):
                    continue
                around = self.graph.way(near, far, lambda _: 1, without=hop)
                if around and start not in around and len(around) - 1 <= _ALTERNATE_STOPS:
                    self._split(hop, near)
                    return True
        return False

    def _in_line(self, start: str, middle: str, end: str) -> bool:
        first, second = self.geography.straight(start, middle), self.geography.straight(middle, end)
        whole = self.geography.straight(start, end)
        if not (first and second and whole):
            return False
        return max(first, second) < whole and first + second <= _IN_LINE * whole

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
                self._split(spanning[0], station)

    def _split(self, hop: Link, station: str) -> None:
        self.graph.remove(hop)
        self._passed[hop] = [hop[0], station, hop[1]]
        for end in hop:
            self.graph.add(link(end, station))


def _complete_hops(trains: Sequence[Train]) -> set[Link]:
    """The hops made mostly by trains that list stations which they pass."""
    votes: Counter[Link] = Counter()
    for train in trains:
        vote = 1 if any(call.passing for call in train.calls) else -1
        for here, there in pairwise(train.calls):
            votes[link(here.at, there.at)] += vote
    return {hop for hop, vote in votes.items() if vote > 0}


def times_of(call: Call) -> tuple[int, int] | None:
    """The arrival and the departure, if the call has either."""
    if call.arrive is not None:
        return call.arrive, call.arrive + (call.min_dwell or 0) if call.depart is None else call.depart
    return None if call.depart is None else (call.depart - (call.min_dwell or 0), call.depart)


def _hop_times(trains: Sequence[Train]) -> dict[Link, float | None]:
    """The median time of every hop, or None if no train is timed at both its ends."""
    seen: dict[Link, list[int]] = defaultdict(list)
    for train in trains:
        for here, there in pairwise(train.calls):
            if here.at != there.at:
                times, start, end = seen[link(here.at, there.at)], times_of(here), times_of(there)
                if start and end:
                    times.append(end[0] - start[1])
    return {hop: max(30.0, median(times)) if times else None for hop, times in seen.items()}
