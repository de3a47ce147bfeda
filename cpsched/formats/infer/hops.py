"""What the timetable says of each hop between two calls, and whether its trains could take some way."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from cpsched.formats.infer.geography import Geography, Link, link
from cpsched.railway import Call, Train

TOP_SPEED = 350
"""In km/h. No timetable averages more between two stops."""
IN_LINE = 1.04
"""A station lies on a hop if going by it makes the hop no longer than this many times its length."""
_STOP_LOSS = 60
"""Seconds that braking and starting add to a run."""
_SHARE_IN_LINE = 0.3
_SHARE_BY_DETOUR = ((1.2, _SHARE_IN_LINE), (1.4, 0.7), (float("inf"), 0.85))
"""For a way up to so many times the direct distance, the least share of its time that an express needs."""
_SHARE_WITHOUT_DISTANCES = 0.57
_MEASURED_DETOUR = 1.15
_ROUNDING = 60
"""Published times may make a run look so many seconds shorter than it is."""
_UNTIMED = 300.0


class Hops:
    def __init__(self, trains: Sequence[Train], geography: Geography, rows: Sequence[Sequence[str]]) -> None:
        self.geography = geography
        self.times = _hop_times(trains)
        self.complete = _complete_hops(trains)
        self._listed = {call.at for train in trains for call in train.calls if call.passing}
        self._rows = [{id: row for row, id in enumerate(order) if order.count(id) == 1} for order in rows]
        self._sizes: dict[Link, float] = {}
        self._straight: dict[Link, float] = {}

    def time(self, hop: Link) -> float:
        """The usual running time in seconds."""
        return self.times.get(hop) or self.km(hop) * 60 or _UNTIMED

    def km(self, hop: Link) -> float:
        """Zero if it is not known. A length that has been measured since it was last asked for counts."""
        if hop not in self._straight:
            self._straight[hop] = self.geography.straight(*hop) or 0
        return self.geography.measured.get(hop) or self._straight[hop]

    def size(self, hop: Link) -> float:
        """Its km, or else its minutes, which are of about the same size."""
        if hop not in self._sizes:
            self._sizes[hop] = self.geography.distance(*hop) or self.time(hop) / 60
        return self._sizes[hop]

    def length(self, way: Sequence[str]) -> float | None:
        lengths = [self.geography.distance(*step) for step in pairwise(way)]
        return None if None in lengths else sum(filter(None, lengths))

    def in_row_order(self, way: Sequence[str]) -> bool:
        """Whether a grid prints these stations in this order, up or down."""
        found = ([rows[id] for id in way] for rows in self._rows if all(id in rows for id in way))
        return any(each in (sorted(each), sorted(each, reverse=True)) for each in found)

    def are_adjacent_rows(self, hop: Link) -> bool:
        """Whether the stations follow one another in every grid that has both, and there is one."""
        gaps = [abs(rows[hop[0]] - rows[hop[1]]) for rows in self._rows if hop[0] in rows and hop[1] in rows]
        return max(gaps, default=0) == 1

    def is_too_fast(self, hop: Link, km: float | None) -> bool:
        taken = self.times.get(hop)
        return bool(km and taken and km / (taken + _ROUNDING) * 3600 > TOP_SPEED)

    def could_take(self, hop: Link, way: Sequence[str]) -> bool:
        """Whether the hop's trains could have run that way, judged by their time and by the detour."""
        direct, length = self.geography.distance(*hop), self.length(way)
        detour = length / direct if direct and length is not None else None
        if self.is_too_fast(hop, length) and not self.is_too_fast(hop, direct):
            return False
        # Where trains list the stations that they pass, only a short straight way explains a lapse.
        unlisted = sum(station in self._listed for station in way[1:-1]) if hop in self.complete else 0
        if unlisted > 2 or (unlisted and (detour or 1) > IN_LINE):
            return False
        taken, stopping = self.times.get(hop), sum(self.time(link(*step)) for step in pairwise(way))
        if taken is None:
            return (detour or 1) <= _SHARE_BY_DETOUR[0][0]
        if taken >= stopping:
            return True
        if self.in_row_order(way):
            share = _SHARE_IN_LINE
        elif detour is None:
            share = _SHARE_WITHOUT_DISTANCES
        elif hop in self.geography.measured and detour > _MEASURED_DETOUR:
            return False
        else:
            share = next(share for most, share in _SHARE_BY_DETOUR if detour <= most)
        return taken >= share * (stopping - _STOP_LOSS * (len(way) - 2))

    def in_line(self, start: str, middle: str, end: str) -> bool:
        first, second = self.geography.straight(start, middle), self.geography.straight(middle, end)
        whole = self.geography.straight(start, end)
        if not (first and second and whole):
            return self.in_row_order((start, middle, end))
        return max(first, second) < whole and first + second <= IN_LINE * whole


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
