"""A section's tracks and crossovers.

Its tracks are as many trains as could run from one station to the other side by side: a maximum flow in
which each node carries one. A branch alongside adds none, since it does not reach the other station.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

import numpy as np
import shapely
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from cpsched.formats.maps.cuts import LOOP, PLATFORM, STATION_LIMIT, Gate, gates_at
from cpsched.formats.maps.drawing import Use
from cpsched.formats.maps.network import Network
from cpsched.formats.maps.plane import metres, pairs, scale
from cpsched.formats.maps.routes import Route, running_cost

_CORRIDOR = 600
"""Metres by which the tracks of one line may part, at a flyover or on a hill. Beyond is another line."""
_PARTED = 3_000
"""The same for two single tracks with no other station on either: a line doubled on an easier gradient."""
_LONGER = 1.4
_SLACK = 200
"""A track may be `_LONGER` times the shortest, plus these metres."""
_THROAT = 600
"""Metres from a station, and at most a quarter of the section, in which tracks may share a lead."""
_SHARING = 1_000_000
"""The cost of sharing a node there: more than that of any way round it."""
_ANY = 100
"""More tracks than any section has."""
_CROSSOVER = 1_000
"""Metres. The longest connection between two tracks, which may be a loop that lies between them."""
_ONE_SITE = 500
"""Metres within which crossovers are one place to change track, as a facing and a trailing one are."""
_BREAK = 1_000
"""Metres. Two ends of a running line that face each other across less are a hole in the map."""
_SOURCE, _SINK = -1, -2


class SectionTrack(NamedTuple):
    first: list[Gate]
    """Where each track leaves the first station. Tracks that share a lead have the same gate."""
    last: list[Gate]
    crossovers: list[float]
    """Metres from the first station."""
    broken: bool
    """Whether there would be another track, but for a gap in it."""


def station_limit(route: Route) -> float:
    """Metres from either end within which crossovers are the station's."""
    return min(STATION_LIMIT, route.length / 2)


def survey_section(network: Network, route: Route, stations: np.ndarray) -> SectionTrack:
    """`stations` are the points of all stations, on the map or in the timetable."""
    firsts, lasts = gates_at(network, route.first), gates_at(network, route.last)
    corridor = _Corridor(network, route, firsts, lasts, _CORRIDOR, stations)
    tracks = corridor.tracks()
    if len(tracks) == 1 and min(len(firsts), len(lasts)) > 1:
        wider = _Corridor(network, route, firsts, lasts, _PARTED, stations)
        if len(parted := wider.tracks()) == 2:
            corridor, tracks = wider, parted
    if not tracks:
        ends = [[Gate(end.move, end.ahead)] for end in (route.first, route.last)]
        return SectionTrack(ends[0], ends[1], [], broken=False)
    gaps = corridor.gaps()
    limit = station_limit(route)
    places = [
        (start + finish) / 2
        for start, finish in _connections(network, tracks, corridor.from_first)
        if finish > limit and start < route.length - limit
    ]
    return SectionTrack(
        [Gate(track[0], dict(firsts)[track[0]]) for track in tracks],
        [Gate(track[-1] ^ 1, dict(lasts)[track[-1] ^ 1]) for track in tracks],
        _sites(place for place in places if route.length > 2 * limit),
        broken=bool(gaps) and len(corridor.tracks(gaps)) > len(tracks),
    )


class _Corridor:
    """The moves that lead from one station towards the other, near the route."""

    def __init__(
        self,
        network: Network,
        route: Route,
        firsts: list[Gate],
        lasts: list[Gate],
        width: float,
        stations: np.ndarray,
    ) -> None:
        self.network, self.route, self.width, self.stations = network, route, width, stations
        nodes = [network.tail(route.moves[0]), *map(network.head, route.moves)]
        self.line = shapely.LineString(pairs(network.points[nodes]))
        shapely.prepare(self.line)
        self.limit = _LONGER * route.length + _SLACK
        self.entries = {gate.move for gate in firsts}
        self.exits = {gate.move ^ 1 for gate in lasts}
        self.from_first = self._reach(firsts, self.exits)
        to_last = self._reach(lasts, {move ^ 1 for move in self.entries})
        self.to_last = {move ^ 1: distance for move, distance in to_last.items()}
        """Metres from the tail of each move."""

    def _reach(self, gates: list[Gate], finish: set[int]) -> dict[int, float]:
        network = self.network
        found = network.reach(dict(gates), self.limit, lambda m: () if m in finish else network.onward(m))
        heads = network.points[[network.head(move) for move in found]]
        inside = self._within(heads, self.width)
        if self.width > _CORRIDOR:
            near = self.stations[self._within(self.stations, self.width)]
            for station in near[~self._within(near, _CORRIDOR)]:
                inside &= metres(heads, station) > PLATFORM
        return {move: found[move] for move, kept in zip(found, inside, strict=True) if kept}

    def _within(self, points: np.ndarray, width: float) -> np.ndarray:
        return shapely.dwithin(
            self.line, shapely.points(pairs(points)), width / scale(self.route.first.point)
        )

    def gaps(self) -> list[tuple[int, int]]:
        """Pairs of moves: one into a dead end, and one out of a dead end that faces it."""
        network = self.network
        ends = [m for m in self.from_first if network.use(m) == Use.RUNNING and network.is_dead_end(m)]
        starts = [m for m in self.to_last if network.use(m) == Use.RUNNING and network.is_dead_end(m ^ 1)]
        gaps = []
        for end in set(ends) - self.exits:
            for start in set(starts) - self.entries:
                width = metres(network.points[network.head(end)], network.points[network.tail(start)])
                missing = self.route.length - self.from_first[end] - self.to_last[start]
                if width <= _BREAK and missing > -_SLACK:
                    gaps.append((end, start))
        return sorted(gaps)

    def tracks(self, gaps: Sequence[tuple[int, int]] = ()) -> list[list[int]]:
        """The moves of each track, with `gaps` bridged."""
        network = self.network
        moves = [
            move
            for move, distance in self.from_first.items()
            if distance + self.to_last.get(move, np.inf) - network.length(move) <= self.limit
        ]
        if gaps:
            moves = sorted(self.from_first.keys() | self.to_last.keys())
        # Each node is split in two, 2n and 2n + 1, and the arc between them limits its flow.
        arcs: list[tuple[int, int, int, int]] = []
        for move in moves:
            tail = _SOURCE if move in self.entries else 2 * network.tail(move) + 1
            head = _SINK if move in self.exits else 2 * network.head(move)
            arcs.append((tail, head, 1 if tail < 0 and head < 0 else _ANY, self._cost(move)))
        arcs += [(2 * network.head(end) + 1, 2 * network.tail(start), 1, 0) for end, start in gaps]
        throat = min(_THROAT, self.route.length / 4)
        in_throat = {
            network.head(move): min(self.from_first.get(move, np.inf), self.to_last.get(move, np.inf))
            < throat
            for move in moves
        }
        for node in sorted(in_throat.keys() | {network.tail(start) for _, start in gaps}):
            arcs.append((2 * node, 2 * node + 1, 1, 0))
            if in_throat.get(node):
                arcs.append((2 * node, 2 * node + 1, _ANY, _SHARING))
        tracks = [[moves[arc] for arc in path if arc < len(moves)] for path in _cheapest_flow(arcs)]
        return [track for track in tracks if self._is_line(track)] or tracks[:1]

    def _cost(self, move: int) -> int:
        """Measured from cut to cut. A bay or a crossover is the last choice for a running line's end."""
        network = self.network
        cost = running_cost(network, move)
        if move in self.entries:
            cost += self.from_first.get(move, 0) - network.length(move)
            cost += PLATFORM * self._is_short(move ^ 1)
        if move in self.exits:
            cost += self.to_last.get(move, 0) - network.length(move)
            cost += PLATFORM * self._is_short(move)
        return max(0, round(cost))

    def _is_short(self, inward: int) -> bool:
        network = self.network
        plain = {move >> 1 for side in (0, 1) for move in network.to_switch(inward ^ side, LOOP)}
        if sum(network.length(2 * segment) for segment in plain) < LOOP:
            return True
        return max(network.follow(inward, 0, PLATFORM).values()) < PLATFORM

    def _is_line(self, track: Sequence[int]) -> bool:
        """A way through yards or a works is no running line, though a stray tag does not make it a yard."""
        lengths = [0.0, 0.0]
        for move in track:
            lengths[self.network.use(move) >= Use.YARD] += self.network.length(move)
        return lengths[0] > lengths[1]


def _cheapest_flow(arcs: Sequence[tuple[int, int, int, int]]) -> list[list[int]]:
    """The arcs that each unit of a maximum flow takes. An arc is a tail, a head, a capacity and a cost."""
    table = np.array(arcs, dtype=np.int64).reshape(-1, 4)
    nodes, ends = np.unique(table[:, :2].ravel(), return_inverse=True)
    if nodes[:2].tolist() != [_SINK, _SOURCE]:
        return []
    solver = SimpleMinCostFlow()
    ids = solver.add_arcs_with_capacity_and_unit_cost(ends[::2], ends[1::2], table[:, 2], table[:, 3] + 1)
    solver.set_node_supply(1, _ANY)
    solver.set_node_supply(0, -_ANY)
    solver.solve_max_flow_with_min_cost()
    leaving: dict[int, list[int]] = defaultdict(list)
    for arc, flow in enumerate(solver.flows(ids).tolist()):
        leaving[arcs[arc][0]] += [arc] * flow
    paths = []
    while leaving[_SOURCE]:
        path = [leaving[_SOURCE].pop()]
        while (node := arcs[path[-1]][1]) != _SINK:
            path.append(leaving[node].pop())
        paths.append(path)
    return paths


def _connections(
    network: Network, tracks: Sequence[Sequence[int]], distances: Mapping[int, float]
) -> Iterable[tuple[float, float]]:
    """Where a train can leave one track and where it joins another, as metres from the first station."""
    track_of = {move: number for number, track in enumerate(tracks) for move in track}

    def onward(move: int) -> Iterable[int]:
        return () if move in track_of else network.surely_onward(move)

    for number, track in enumerate(tracks):
        for move, following in pairwise(track):
            if turnouts := [each for each in network.surely_onward(move) if each != following]:
                starts = {each: network.length(each) for each in turnouts if each not in track_of}
                for each in network.reach(starts, _CROSSOVER, onward):
                    if track_of.get(each, number) != number:
                        yield distances[move], distances[each] - network.length(each)


def _sites(places: Iterable[float]) -> list[float]:
    groups: list[list[float]] = []
    for place in sorted(places):
        if not groups or place - groups[-1][0] > _ONE_SITE:
            groups.append([])
        groups[-1].append(place)
    return [fmean(group) for group in groups]
