"""The track as a graph that a train can run over.

A segment is a straight piece of track between two nodes. A move is a segment run in one direction: segment
s has the moves 2s and 2s + 1, so `move ^ 1` is the way back. Searches go from move to move, which is how
they keep a train from turning through a sharp angle.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from math import pi, radians

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cpsched import limits
from cpsched.errors import Fault, InputError
from cpsched.formats.maps.drawing import Drawing, Use, Way
from cpsched.formats.maps.plane import metres, pairs, projected, scale, square
from cpsched.graphs import nearest_first

SEGMENT = 100
"""Metres. Longer ones are divided, so that there is a node near every point of the track."""
_SWITCH_TURN = radians(50)
"""Real switches turn by under 15 degrees, but a rough drawing shows more."""
_BEND = radians(100)
"""Where there is no choice of way, anything short of turning back is a roughly drawn curve."""
_KINK = 40
"""Metres. Plain track that doubles back for less has two nodes drawn in the wrong order."""
_SPECK = 1
"""Metres. The direction of a shorter segment means nothing, so its two nodes are taken as one."""
_LINE_GAP = 60
"""Metres. A map of lines draws their centres, so a branch ends beside the line that it joins."""
START = -1
"""Stands before the first moves of a search."""


class Network:
    def __init__(self, ways: Sequence[Way], drawing: Drawing) -> None:
        self.of_lines = drawing.of_lines
        ways = sorted(ways, key=_precedence)
        self.points, ends, way_of = _segments(ways)
        described = np.array([(way.use, way.tracks) for way in ways])[way_of]
        if self.of_lines:
            joins = _joins(self.points, ends, way_of)
            ends = np.vstack([ends, joins])
            described = np.vstack([described, np.tile([Use.CROSSOVER, 0], (len(joins), 1))])
        self.ends = ends
        self._uses, self._tracks = described.T.tolist()
        one, other = self.points[ends].T
        self._lengths: list[float] = metres(one, other).tolist()
        self._tails: list[int] = ends.ravel().tolist()
        self._headings = np.angle(np.stack([other - one, one - other], axis=1)).ravel()
        self._by_tail = np.argsort(ends.ravel(), kind="stable")
        self._first = np.concatenate([[0], np.cumsum(np.bincount(ends.ravel(), minlength=len(self.points)))])
        self._tree = shapely.STRtree(shapely.linestrings(pairs(self.points[ends])))
        self._switches = set(projected(drawing.switches).tolist())
        self._diamonds = set(projected(drawing.diamonds).tolist())
        self._stops = set(projected([place.position for place in drawing.places if place.is_stop]).tolist())
        self._onward: dict[int, list[int]] = {}

    def tail(self, move: int) -> int:
        return self._tails[move]

    def head(self, move: int) -> int:
        return self._tails[move ^ 1]

    def length(self, move: int) -> float:
        return self._lengths[move >> 1]

    def use(self, move: int) -> int:
        return self._uses[move >> 1]

    def tracks(self, move: int) -> int:
        return self._tracks[move >> 1]

    def direction(self, move: int) -> complex:
        return complex(np.exp(1j * self._headings[move]))

    def leaving(self, node: int) -> list[int]:
        return self._by_tail[self._first[node] : self._first[node + 1]].tolist()

    def is_dead_end(self, move: int) -> bool:
        return len(self.leaving(self.head(move))) == 1

    def is_stop(self, node: int) -> bool:
        """Whether the map says that trains stop there."""
        return bool(self._stops) and self.points[node] in self._stops

    def near(self, point: complex, radius: float) -> np.ndarray:
        """The segments within `radius` metres, and some just beyond."""
        return np.sort(self._tree.query(square(point, radius)))

    def distance(self, point: complex) -> float:
        """Metres to the nearest track."""
        _, distances = self._tree.query_nearest(shapely.Point(point.real, point.imag), return_distance=True)
        return float(distances[0] * scale(point))

    def onward(self, move: int) -> list[int]:
        """The moves that a train can make next, the straightest first."""
        if move not in self._onward:
            turns = self._turns(move)
            limit = _BEND if len(turns) == 1 or self.of_lines else _SWITCH_TURN
            if len(turns) == 1 and min(self.length(move), self.length(turns[0][1])) < _KINK:
                limit = pi
            moves = [each for turn, each in turns if turn <= limit]
            if len(turns) == 3 and self.points[self.head(move)] in self._diamonds:
                moves = moves[:1]
            self._onward[move] = moves
        return self._onward[move]

    def surely_onward(self, move: int) -> list[int]:
        """As `onward`, but two tracks that cross have slips only if the map calls the crossing a switch."""
        moves, node = self.onward(move), self.head(move)
        if len(moves) < 2 or len(arms := self.leaving(node)) != 4 or self.points[node] in self._switches:
            return moves
        turns = [self._turns(arm ^ 1) for arm in arms]
        return moves[:1] if all(2 * least < second for (least, _), (second, _), _ in turns) else moves

    def reach(
        self, starts: Mapping[int, float], limit: float, onward: Callable[[int], Iterable[int]] | None = None
    ) -> dict[int, float]:
        """The metres to the head of each move that begins within `limit`, given those of the first moves."""
        following = onward or self.onward

        def steps(move: int) -> Iterable[tuple[int, float]]:
            if move == START:
                return starts.items()
            return (
                [(each, self._lengths[each >> 1]) for each in following(move)] if found[move] < limit else ()
            )

        found: dict[int, float] = {}
        for distance, move, _ in nearest_first([START], steps):
            found[move] = distance
        del found[START]
        return found

    def follow(self, move: int, ahead: float, limit: float) -> dict[int, float]:
        """As `reach`, but keeping to the one track: the running line if there is one, else straight on."""
        return self.reach({move: ahead}, limit, lambda last: sorted(self.onward(last), key=self.use)[:1])

    def to_switch(self, move: int, limit: float) -> list[int]:
        """The move and those that follow it, up to the next switch or dead end, or for `limit` metres."""
        chain, length = [move], 0.0
        while length < limit and len(arms := self.leaving(self.head(chain[-1]))) == 2:
            chain.append(arms[arms[0] == chain[-1] ^ 1])
            length += self.length(chain[-1])
        return chain

    def _turns(self, move: int) -> list[tuple[float, int]]:
        heading = self._headings[move]
        others = (each for each in self.leaving(self.head(move)) if each != move ^ 1)
        return sorted((abs((self._headings[each] - heading + pi) % (2 * pi) - pi), each) for each in others)


def _precedence(way: Way) -> tuple[int, int]:
    return way.use, way.tracks or 1_000


def _segments(ways: Sequence[Way]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nodes' points, each segment's two nodes, and its way. Ways join where they share a position."""
    points, nodes = np.unique(projected([at for way in ways for at in way.positions]), return_inverse=True)
    way_of = np.repeat(np.arange(len(ways)), [len(way.positions) for way in ways])
    within = way_of[:-1] == way_of[1:]
    specks = np.flatnonzero(within & (metres(points[nodes[:-1]], points[nodes[1:]]) < _SPECK))
    links = coo_array((np.ones(len(specks)), (nodes[specks], nodes[specks + 1])), shape=(len(points),) * 2)
    groups = connected_components(links, directed=False)[1]
    points, nodes = points[np.unique(groups, return_index=True)[1]], groups[nodes].astype(np.int64)
    real = within & (nodes[:-1] != nodes[1:])
    if not real.any():
        raise InputError(Fault("", "the map's railway has no length", "Check the units of its coordinates."))
    ends = np.sort(np.stack([nodes[:-1], nodes[1:]], axis=1)[real], axis=1)
    _, distinct = np.unique(ends[:, 0] * len(points) + ends[:, 1], return_index=True)
    ends, way_of = ends[distinct], way_of[:-1][real][distinct]

    one, other = points[ends].T
    parts = np.ceil(metres(one, other) / SEGMENT).astype(int)
    remedy = "Cut the map down to the lines that the timetable uses."
    limits.require_within(parts.sum(), limits.MAP_SEGMENTS, "pieces of track", remedy)
    whole = np.repeat(np.arange(len(ends)), parts)
    rank = np.arange(len(whole)) - (np.cumsum(parts) - parts)[whole]
    inner = rank > 0
    added = (one[whole] + (other - one)[whole] * rank / parts[whole])[inner]
    tails = np.where(inner, len(points) + np.cumsum(inner) - 1, ends[whole, 0])
    heads = np.where(rank == parts[whole] - 1, ends[whole, 1], np.roll(tails, -1))
    return np.concatenate([points, added]), np.stack([tails, heads], axis=1), way_of[whole]


def _joins(points: np.ndarray, ends: np.ndarray, way_of: np.ndarray) -> np.ndarray:
    """On a map of lines, segments from the end of each line to the other lines that it nearly touches."""
    tree = shapely.STRtree(shapely.linestrings(pairs(points[ends])))
    degrees = np.bincount(ends.ravel())
    joins = set()
    for segment, side in np.argwhere(degrees[ends] == 1):
        node = ends[segment, side]
        at = points[node]
        outward = at - points[ends[segment, 1 - side]]
        near = tree.query(shapely.Point(at.real, at.imag), "dwithin", _LINE_GAP / scale(at))
        for way in set(way_of[near].tolist()) - {way_of[segment]}:
            others = np.unique(ends[near[way_of[near] == way]])
            # The nearest node ahead, so that a train need not turn back to take the join.
            behind = ((points[others] - at) / outward).real < 0
            joins.add(tuple(sorted((node, others[np.lexsort((abs(points[others] - at), behind))[0]]))))
    return np.array(sorted(joins), dtype=int).reshape(-1, 2)
