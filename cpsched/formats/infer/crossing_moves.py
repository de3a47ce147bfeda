"""Stations where the timetable has trains cross one another's way at once, as over a flyover."""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from attrs import evolve

from cpsched.formats.infer.stays import Stay, units_by_station
from cpsched.railway import Instance, Station
from cpsched.railway.alignment import in_line
from cpsched.railway.instance import stated_network
from cpsched.railway.network_index import NetworkIndex
from cpsched.units import round_up


def allowing_crossing_moves(instance: Instance, stations: Collection[str]) -> Instance:
    """Let moves be simultaneous at those of the stations, which list no tracks, where the timetable's are."""
    units = units_by_station(instance, {})

    def allowing(station: Station) -> Station:
        taken = {stay: "" for unit in units[station.id] for stay in unit}
        return with_crossover_headway(instance, station, taken)

    return evolve(instance, stations=[allowing(s) if s.id in stations else s for s in instance.stations])


def with_crossover_headway(instance: Instance, station: Station, taken: Mapping[Stay, str]) -> Station:
    """With a `crossover_headway` of zero, if a train takes a crossover while another is in its way."""
    sections = stated_network(instance).neighbours[station.id].values()
    if not station.crossovers or station.crossover_headway is not None:
        return station
    if all(len(section.tracks) == 1 for section in sections):
        return station
    network, step = NetworkIndex([station], sections), instance.resolution
    headway = max(step, round_up(instance.rules.meet, step))
    passages = {(stay.came, stay.goes, track): (stay, track) for stay, track in taken.items()}
    kinds = (move.way for each in passages.values() for move in _moves(network, station.id, *each))
    if all(line == inner for line, inner, _ in kinds):
        return station
    moves = sorted(move for stay, track in taken.items() for move in _moves(network, station.id, stay, track))
    for position, one in enumerate(moves, 1):
        for other in map(moves.__getitem__, range(position, len(moves))):
            if other.side != one.side or other.time >= one.time + headway:
                break
            if one.train != other.train and one.way != other.way and _overlap(one, other):
                return evolve(station, crossover_headway=0)
    return station


class _Move(NamedTuple):
    """A train in a throat. Tracks are counted across the section."""

    side: str
    time: int
    train: int
    way: tuple[int, int, bool]
    """The section track, the track in line with the station track, and whether the train arrives."""


def _moves(network: NetworkIndex, at: str, stay: Stay, track: str) -> Iterator[_Move]:
    """As docs/rules.md has them: a train on a loop changes track as it departs."""
    for side, far, arriving in ((stay.came, stay.goes, True), (stay.goes, stay.came, False)):
        if side and side.tracks > 1:
            ids = [each.id for each in network.section(at, side.neighbour).tracks]
            inner, time = track, stay.arrive if arriving else stay.depart
            if track not in ids:
                beyond = in_line(network, at, far.neighbour, side.neighbour) if far and far.tracks > 1 else {}
                inner = beyond.get(far.line if far else "", side.line)
                if inner != side.line and arriving:
                    yield _Move(side.neighbour, time, stay.train, (ids.index(side.line),) * 2 + (True,))
                    time = stay.depart
            yield _Move(side.neighbour, time, stay.train, (ids.index(side.line), ids.index(inner), arriving))


def _overlap(one: _Move, other: _Move) -> bool:
    """Whether two moves share a crossover, or one goes across the track of the other."""
    (low, high), (other_low, other_high) = sorted(one.way[:2]), sorted(other.way[:2])
    shares = max(low, other_low) < min(high, other_high)
    return shares or low < other.way[0] < high or other_low < one.way[0] < other_high
