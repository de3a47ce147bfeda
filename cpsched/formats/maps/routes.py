"""The way that a train takes from one station to the next."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cpsched.formats.maps.drawing import Use
from cpsched.formats.maps.network import START, Network
from cpsched.formats.maps.plane import metres, scale
from cpsched.graphs import nearest_first

ON_TRACK = 500
"""Metres. A station farther than this from every track is not on the map's railway."""
_STATION_WIDTH = 200
"""Metres by which a station's farthest platform may be farther from its point than the nearest track."""
_ASIDE = 5
"""The cost of a metre between the station and the track, in metres of running, so that none stops short."""
_AVOIDANCE: dict[int, float] = {
    Use.RUNNING: 1.0,
    Use.CROSSOVER: 1.2,
    Use.SIDING: 1.2,
    Use.YARD: 3.0,
    Use.PRIVATE: 3.0,
}
_WINDING = 2.5
_DETOUR = 1_000
"""A route longer than `_WINDING` times the straight line, plus these metres, goes round a hole in the map."""
_FINISH = -2


class End(NamedTuple):
    """Where a route meets a station."""

    point: complex
    move: int
    """The move that it lies on, away from the station."""
    ahead: float
    """Metres to the head of that move."""
    aside: float
    """Metres to the station's own point."""


class Route(NamedTuple):
    moves: list[int]
    first: End
    last: End
    length: float


def running_cost(network: Network, move: int) -> float:
    return network.length(move) * _AVOIDANCE[network.use(move)]


def longest_plausible(one: complex, other: complex) -> float:
    return _WINDING * metres(one, other) + _DETOUR


def find_route(network: Network, one: complex, other: complex) -> Route | None:
    """The shortest way without reversing, on running lines where it can be. An A* search."""
    firsts, lasts = _ends(network, one), _ends(network, other)
    limit, unit = longest_plausible(one, other), float(scale((one + other) / 2))

    def left(move: int) -> float:
        return unit * abs(network.points.item(network.head(move)) - other)

    def steps(move: int) -> Iterable[tuple[int, float]]:
        if move == START:
            for each, end in firsts.items():
                yield each, _end_cost(network, end) + end.ahead + left(each)
            return
        here = left(move)
        if end_ := lasts.get(move ^ 1):
            # The track beyond the station is refunded. The constant keeps that from making a step negative.
            overrun = network.length(move) - end_.ahead
            yield _FINISH, _end_cost(network, end_) - overrun - here + 2 * ON_TRACK
        if here + unit * abs(network.points.item(network.head(move)) - one) <= limit:
            for each in network.onward(move):
                yield each, running_cost(network, each) + left(each) - here

    before = {}
    for _, move, previous in nearest_first([START], steps):
        before[move] = previous
        if move == _FINISH:
            break
    else:
        return None
    moves = [before[_FINISH]]
    while before[moves[-1]] != START:
        moves.append(before[moves[-1]])
    moves.reverse()
    first, last = firsts[moves[0]], lasts[moves[-1] ^ 1]
    length = sum(map(network.length, moves[1:])) + first.ahead + last.ahead - network.length(moves[-1])
    return Route(moves, first, last, abs(length))


def _end_cost(network: Network, end: End) -> float:
    return _ASIDE * end.aside + _STATION_WIDTH * (_AVOIDANCE[network.use(end.move)] - 1)


def _ends(network: Network, station: complex) -> dict[int, End]:
    """The point nearest to the station of each track that passes it, in both directions."""
    nearest = network.distance(station)
    if nearest > ON_TRACK:
        return {}
    segments = network.near(station, nearest + _STATION_WIDTH)
    one, other = network.points[network.ends[segments]].T
    shares = ((station - one) / (other - one)).real.clip(0, 1)
    feet = one + shares * (other - one)
    asides = dict(zip(segments.tolist(), metres(feet, station).tolist(), strict=True))
    ends = {}
    for (segment, aside), share, foot in zip(asides.items(), shares.tolist(), feet.tolist(), strict=True):
        if aside > nearest + _STATION_WIDTH:
            continue
        if share in (0, 1):
            # The track comes nearer still if a train can run on towards the station.
            straight_on = network.onward(2 * segment + 1 - int(share))[:1]
            if any(asides.get(move >> 1, np.inf) < aside - 1e-6 for move in straight_on):
                continue
        length = network.length(2 * segment)
        ends[2 * segment] = End(foot, 2 * segment, (1 - share) * length, aside)
        ends[2 * segment + 1] = End(foot, 2 * segment + 1, share * length, aside)
    return ends
