"""A station's running lines and loops, its crossovers and its sidings."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from attrs import frozen

from cpsched.formats.known_track import KnownStation
from cpsched.formats.maps.cuts import (
    LOOP,
    LOOP_REACH,
    PLATFORM,
    STATION_LIMIT,
    Gate,
    gates_across,
    gates_at,
    stops_on,
)
from cpsched.formats.maps.drawing import Use
from cpsched.formats.maps.network import Network
from cpsched.formats.maps.plane import metres
from cpsched.formats.maps.routes import End
from cpsched.graphs import nearest_first

_SIDING = 80
"""Metres. A shorter dead end holds no unit, and only protects the line."""
_STAGGER = 200
"""Metres between the cuts that look for a loop which lies before or after the platforms."""


class Approach(NamedTuple):
    """A section at one of its stations."""

    end: End
    tracks: list[Gate]
    limit: float
    """Metres within which its switches are the station's."""


@frozen(kw_only=True)
class MappedStation(KnownStation):
    platforms: int | None = None
    """How many of its tracks trains stop on, if the map marks that."""


def survey_station(network: Network, approaches: Sequence[Approach]) -> MappedStation:
    layouts: list[_Layout] = []
    for approach in sorted(approaches, key=lambda each: (-len(each.tracks), each.end.aside)):
        if not any(layout.take(approach) for layout in layouts):
            layouts.append(_Layout(network, approach))
    tracks = [gate for layout in layouts for gate in layout.tracks()]
    if all(len(approach.tracks) == 1 for approach in approaches):
        crossovers = len(tracks) > len(layouts)
    else:
        crossovers = any(layout.has_crossover() for layout in layouts)
    taken = {gate.move >> 1 for gate in tracks}
    sidings = {siding for layout in layouts for siding in layout.sidings(taken)}
    platforms = sum(gate in layout.stopping for layout in layouts for gate in set(tracks)) or None
    return MappedStation(tracks=len(taken), crossovers=crossovers, sidings=len(sidings), platforms=platforms)


class _Layout:
    """The tracks that lie side by side. A station where lines cross on two levels has two such."""

    def __init__(self, network: Network, approach: Approach) -> None:
        self.network = network
        self.gates = gates_at(network, approach.end) or approach.tracks
        self.stopping = self._with_stops()
        self.limits = [float(STATION_LIMIT)] * 2
        """Ahead of the gates, and behind them."""
        self.served = [False, False]
        self.sections: list[list[Gate]] = []
        """The gates of each section's running lines."""
        self._add(approach, approach.tracks, 0)

    def _with_stops(self) -> set[Gate]:
        """A stop beyond a switch belongs to the track that runs straight on to it, and not to both."""
        claims = defaultdict(list)
        for gate in self.gates:
            for node, distance in stops_on(self.network, gate).items():
                claims[node].append((self.network.use(gate.move), distance, gate))
        return {min(rivals)[2] for rivals in claims.values()}

    def take(self, approach: Approach) -> bool:
        """Add the approach, if its tracks are among these."""
        for side in (0, 1):
            # Its own cut may lie a little before this one, or after it.
            lines = [(gate, self._line(gate, PLATFORM)) for gate in self.gates]
            gates = []
            for track in approach.tracks:
                on = [gate for gate, line in lines if track.move ^ side in line]
                if on:
                    gates.append(min(on, key=lambda gate: (gate.move != track.move ^ side, gate in gates)))
            if gates:
                self._add(approach, gates, side)
                return True
        return False

    def _add(self, approach: Approach, gates: list[Gate], side: int) -> None:
        self.sections.append(gates)
        self.served[side] = True
        self.limits[side] = min(self.limits[side], approach.limit)

    def _sides(self, gate: Gate) -> tuple[Gate, Gate]:
        return gate, gate.reversed(self.network)

    def _line(self, gate: Gate, limit: float) -> set[int]:
        """The moves of the gate's track on both sides of it, all in its direction."""
        ahead, behind = (self.network.follow(*each, limit) for each in self._sides(gate))
        return ahead.keys() | {move ^ 1 for move in behind}

    def _running(self) -> list[Gate]:
        return sorted({gate for section in self.sections for gate in section})

    def tracks(self) -> list[Gate]:
        running = self._running()
        lines = {move for gate in running for move in self._line(gate, LOOP_REACH)}
        terminus = not all(self.served) and all(self._ends_soon(gate) for gate in running)
        loops = [
            gate for gate in self.gates if gate not in running and self._holds_trains(gate, lines, terminus)
        ]
        if not loops:
            loops = max(self._staggered_loops(running[0], lines), key=len, default=[])
        return running + loops

    def _ends_soon(self, gate: Gate) -> bool:
        reached = (self.network.follow(*each, STATION_LIMIT) for each in self._sides(gate))
        return any(max(each.values()) < PLATFORM for each in reached)

    def _holds_trains(self, gate: Gate, lines: set[int], terminus: bool) -> bool:
        """Whether it is a loop, or a platform's dead end."""
        use = self.network.use(gate.move)
        joins = self._joins(gate, lines)
        if use < Use.YARD and len(joins) == 2:
            return sum(joins) >= (LOOP if use != Use.CROSSOVER else PLATFORM)
        if joins and gate in self.stopping:
            return True
        return (
            len(joins) == 1
            and joins[0] >= _SIDING
            and (use == Use.RUNNING or (terminus and use == Use.SIDING))
        )

    def _joins(self, gate: Gate, lines: set[int]) -> list[float]:
        """The metres to a running line, on each side on which the gate's track joins one."""
        joins = []
        for side, start in enumerate(self._sides(gate)):
            reached = self.network.reach(dict([start]), LOOP_REACH)
            on_line = [
                far - self.network.length(move) for move, far in reached.items() if move ^ side in lines
            ]
            if on_line:
                joins.append(min(on_line))
        return joins

    def _staggered_loops(self, line: Gate, lines: set[int]) -> Iterable[list[Gate]]:
        network = self.network
        for side, start in enumerate(self._sides(line)):
            due = _STAGGER
            for move, distance in network.follow(*start, PLATFORM).items():
                if due <= distance <= self.limits[side]:
                    due += _STAGGER
                    middle = network.points[network.ends[move >> 1]].mean()
                    gates = gates_across(network, middle, network.direction(move ^ side))
                    yield [
                        gate
                        for gate in gates
                        if gate.move not in lines
                        and network.use(gate.move) in (Use.RUNNING, Use.SIDING)
                        and len(joins := self._joins(gate, lines)) == 2
                        and sum(joins) >= PLATFORM
                    ]

    def has_crossover(self) -> bool:
        """Whether one of its tracks leads to two running lines of one section."""
        network = self.network
        if any(len(set(section)) < len(section) for section in self.sections):
            return True
        lines = {gate: self._line(gate, STATION_LIMIT) for gate in self._running()}
        for gate in self.gates:
            reached = {
                move ^ side
                for side, start in enumerate(self._sides(gate))
                for move in network.reach(dict([start]), self.limits[side], network.surely_onward)
            }
            touched = {line for line, moves in lines.items() if not reached.isdisjoint(moves)}
            if any(len(touched.intersection(section)) > 1 for section in self.sections):
                return True
        return False

    def sidings(self, taken: set[int]) -> Iterable[int]:
        """A segment of each dead end and yard track that a unit can reach, other than those `taken`."""
        network = self.network
        lines = [
            network.head(move)
            for gate in self._running()
            for side, start in enumerate(self._sides(gate))
            for move, distance in network.follow(*start, self.limits[side]).items()
            if distance <= self.limits[side]
        ]
        centre = network.points[network.tail(self.gates[0].move)]
        found = set()

        def branches(node: int) -> Iterable[tuple[int, float]]:
            if metres(network.points[node], centre) > STATION_LIMIT:
                return
            for move in network.leaving(node):
                if network.use(move) == Use.PRIVATE or len(network.leaving(node)) == 2:
                    continue
                chain = network.to_switch(move, LOOP_REACH)
                length, segments = sum(map(network.length, chain)), {each >> 1 for each in chain}
                use = max(map(network.use, chain))
                dead_end = network.is_dead_end(chain[-1])
                stands = use == Use.YARD or (dead_end and use == Use.SIDING)
                if stands and length >= _SIDING and taken.isdisjoint(segments):
                    found.add(min(segments))
                if use != Use.PRIVATE and (use != Use.RUNNING or length < LOOP or taken & segments):
                    yield network.head(chain[-1]), length

        for _ in nearest_first(lines, branches):
            pass
        return found
