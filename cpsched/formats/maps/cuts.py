"""A line drawn across a station, and the tracks that cross it."""

from math import radians
from typing import NamedTuple

import numpy as np

from cpsched.formats.maps.network import Network
from cpsched.formats.maps.plane import scale
from cpsched.formats.maps.routes import End

STATION_LIMIT = 1_200
"""Metres from its platforms within which switches are a station's: a goods loop, and its throat."""
LOOP = 150
"""Metres between its switches. A shorter track holds no train, and is a crossover."""
LOOP_REACH = 2_000
"""Metres within which a station's track has joined the line, if it ever does."""
PLATFORM = 400
"""Metres from a station's point to the far end of a platform."""
_HALF_WIDTH = 200
_ISLAND = 45
"""Metres. Tracks farther apart than the widest platform belong together only if they connect."""
_ADJOINING = 20
"""The same where the map marks the tracks on which trains stop, and so leaves less doubt."""
_SKEW = radians(40)
"""A track at a greater angle belongs to another line."""
_SHORT_OF = 150
"""Metres by which a dead end may stop short of the cut, and still be at the platforms."""
_BUFFERS = 30
"""Metres by which a cut keeps clear of the end of the track."""


class Gate(NamedTuple):
    """One track at a cut."""

    move: int
    ahead: float
    """Metres from the cut to the head of the move."""

    def reversed(self, network: Network) -> "Gate":
        return Gate(self.move ^ 1, max(0.0, network.length(self.move) - self.ahead))


def gates_at(network: Network, end: End) -> list[Gate]:
    """The station's tracks where a route ends, from left to right and in the direction that it leaves in."""
    direction = network.direction(end.move)
    behind = network.follow(end.move ^ 1, network.length(end.move) - end.ahead, _BUFFERS)
    shift = max(0.0, _BUFFERS - max(behind.values()))
    return gates_across(network, end.point + direction * shift / scale(end.point), direction)


def gates_across(network: Network, point: complex, direction: complex) -> list[Gate]:
    segments = network.near(point, _HALF_WIDTH + _SHORT_OF)
    local = (network.points[network.ends[segments]] - point) / direction * scale(point)
    crossing: list[tuple[float, Gate]] = []
    for segment, (tail, head) in zip(segments.tolist(), local.tolist(), strict=True):
        move = 2 * segment
        if tail.real > head.real:
            move, tail, head = move + 1, head, tail
        if tail.real > _SHORT_OF or head.real < -_SHORT_OF or abs(np.angle(head - tail)) > _SKEW:
            continue
        if tail.real <= 0 < head.real or network.is_dead_end(move ^ 1 if tail.real > 0 else move):
            share = min(1.0, max(0.0, tail.real / (tail.real - head.real)))
            if abs(side := (tail + share * (head - tail)).imag) <= _HALF_WIDTH:
                crossing.append((side, Gate(move, (1 - share) * network.length(move))))
    return _belonging(network, sorted(crossing))


def _belonging(network: Network, crossing: list[tuple[float, Gate]]) -> list[Gate]:
    """Those that lie side by side with the middle one or with a stop, or connect with these."""
    stopping = {gate for _, gate in crossing if stops_on(network, gate)}
    groups: list[list[tuple[float, Gate]]] = []
    for side, gate in crossing:
        if not groups or side - groups[-1][-1][0] > (_ADJOINING if stopping else _ISLAND):
            groups.append([])
        groups[-1].append((side, gate))
    if len(groups) > 1:
        middle = min(groups, key=lambda group: min(abs(side) for side, _ in group))
        reached = _around(network, middle + [each for each in crossing if each[1] in stopping])
        groups = [group for group in groups if not reached.isdisjoint(_around(network, group))]
    return [gate for group in groups for _, gate in group]


def stops_on(network: Network, gate: Gate) -> dict[int, float]:
    """The metres along the gate's track to each node where trains stop."""
    return {
        network.head(move): distance
        for start in (gate, gate.reversed(network))
        for move, distance in network.follow(*start, PLATFORM).items()
        if distance <= PLATFORM and network.is_stop(network.head(move))
    }


def _around(network: Network, group: list[tuple[float, Gate]]) -> set[int]:
    starts = dict(each for _, gate in group for each in (gate, gate.reversed(network)))
    return set(network.reach(starts, LOOP_REACH))
