"""Cutting an instance down to some trains, or to the line between stations."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby, pairwise, product

from attrs import evolve

from cpsched.errors import Fault, InputError
from cpsched.formats.gtfs.joining import distinct
from cpsched.formats.gtfs.portions import clipped, is_timetabled
from cpsched.formats.infer.geography import Link, link
from cpsched.formats.infer.ways import Ways
from cpsched.railway import Connection, Instance, Train, Turnaround

_DETOUR = 1.3
"""A way that through trains take is the line between two stations if it is at most this much longer."""


def corridor(instance: Instance, ways: Ways, stations: Sequence[str]) -> set[Link]:
    """The sections from each station to the next: the way most trains go, or else the shortest."""
    lengths = {ends: ways.geography.distance(*ends) or 1 for ends in ways.graph.links()}
    graph, labels = ways.graph, {station.id: station.label for station in instance.stations}

    def length(way: Sequence[str]) -> float:
        return sum(lengths[link(*step)] for step in pairwise(way))

    links: set[Link] = set()
    for start, end in pairwise(stations):
        shortest = graph.way(start, end, lengths.__getitem__)
        if shortest is None or start == end:
            cause = f"no line leads from {labels[start]!r} to {labels[end]!r} on this date"
            raise InputError(Fault("between", cause, "Name two different stations that trains join."))
        through = Counter(filter(None, (_way(train, start, end) for train in instance.trains)))
        usual = (way for way, _ in through.most_common() if length(way) <= _DETOUR * length(shortest))
        links.update(link(*step) for step in pairwise(next(usual, tuple(shortest))))
    return links


def _way(train: Train, start: str, end: str) -> tuple[str, ...]:
    stations = tuple(call.at for call in train.calls)
    if start not in stations or end not in stations:
        return ()
    first, last = stations.index(start), stations.index(end)
    return stations[first : last + 1] if first < last else stations[last : first + 1][::-1]


def from_time(instance: Instance, since: int, trains: Collection[str]) -> Instance:
    """With these trains cut to start at their last call before `since`."""

    def rest(train: Train) -> Train:
        begun = [
            i for i, call in enumerate(train.calls[:-1]) if call.depart is not None and call.depart <= since
        ]
        return clipped(train, begun[-1], len(train.calls) - 1) if train.id in trains and begun else train

    cut = {train.id: rest(train) for train in instance.trains}
    shortened = {train.id for train in instance.trains if len(train.calls) > len(cut[train.id].calls)}
    return evolve(
        instance,
        trains=cut.values(),
        turnarounds=[each for each in instance.turnarounds if each.to not in shortened],
        connections=[each for each in instance.connections if is_timetabled(each, cut)],
    )


def narrowed(instance: Instance, trains: Collection[str], links: set[Link] | None) -> Instance:
    """Only these trains, clipped to `links`, and only the stations and sections that are left."""
    whole = {train.id: train for train in instance.trains if train.id in trains}
    cut = [piece for train in whole.values() for piece in _pieces(train, links)]
    pieces: dict[str, list[Train]] = {}
    for piece, id in zip(cut, distinct([piece.id for piece in cut]), strict=True):
        pieces.setdefault(piece.id, []).append(evolve(piece, id=id))
    turnarounds = [
        Turnaround(one.id, other.id, _between(one, other))
        for parts in pieces.values()
        for one, other in pairwise(parts)
    ]
    for each in instance.turnarounds:
        if each.from_ in pieces and each.to in pieces:
            one, other = pieces[each.from_][-1], pieces[each.to][0]
            away = _between(one, other) - _between(whole[each.from_], whole[each.to])
            turnarounds.append(Turnaround(one.id, other.id, each.time + away))
    used = links or {link(here.at, there.at) for train in cut for here, there in pairwise(train.calls)}
    stations = {station for ends in used for station in ends}
    return evolve(
        instance,
        stations=[station for station in instance.stations if station.id in stations],
        sections=[section for section in instance.sections if link(section.from_, section.to) in used],
        trains=sorted((each for parts in pieces.values() for each in parts), key=_start),
        turnarounds=turnarounds,
        connections=_connections(instance, pieces),
    )


def _connections(instance: Instance, pieces: dict[str, list[Train]]) -> Iterator[Connection]:
    for connection in instance.connections:
        for one, other in product(pieces.get(connection.from_, ()), pieces.get(connection.to, ())):
            between_pieces = evolve(connection, from_=one.id, to=other.id)
            if is_timetabled(between_pieces, {one.id: one, other.id: other}):
                yield between_pieces


def _start(train: Train) -> int:
    return train.calls[0].depart or 0


def _between(earlier: Train, later: Train) -> int:
    return _start(later) - (earlier.calls[-1].arrive or 0)


def _pieces(train: Train, links: set[Link] | None) -> Iterator[Train]:
    calls = train.calls
    if links is None:
        yield train
        return
    inside = [link(here.at, there.at) in links for here, there in pairwise(calls)]
    for kept, group in groupby(range(len(inside)), inside.__getitem__):
        if kept:
            runs = list(group)
            yield clipped(train, runs[0], runs[-1] + 1)
