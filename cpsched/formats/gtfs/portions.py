"""Trains that divide or join. A feed lists each portion all the way, though coupled they take one path."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise, takewhile

from attrs import evolve

from cpsched.formats.infer.tracks import COUPLED_RUNS
from cpsched.railway import Call, Connection, Instance, Train

CARRIED = "with "
"""In `Train.trips`, marks a trip that runs coupled to the train for part of its way."""

_Run = tuple[str, int | None, str, int | None]
_Place = tuple[str, int]


def without_coupled_runs(instance: Instance) -> Instance:
    """Keep the shared stretch in the longer train. The portion waits for it, or it for the portion."""
    trains = {train.id: train for train in instance.trains}
    runs = {id: _runs(train) for id, train in trains.items()}
    carriers: dict[_Run, list[_Place]] = defaultdict(list)
    connections = list(instance.connections)
    for train in sorted(instance.trains, key=lambda train: -len(train.calls)):
        own = runs[train.id]
        before, head = _shared(train.id, own, carriers, runs, 1)
        after, tail = _shared(train.id, own[head:][::-1], carriers, runs, -1)
        for carrier in dict.fromkeys(filter(None, (before, after))):
            carried = [CARRIED + trip for trip in train.trips]
            trains[carrier] = evolve(trains[carrier], trips=[*trains[carrier].trips, *carried])
        if head + tail == len(own):
            del trains[train.id]
            continue
        for index in range(head, len(own) - tail):
            carriers[own[index]].append((train.id, index))
        first, last = train.calls[head], train.calls[len(own) - tail]
        if before:
            connections.append(Connection(before, train.id, first.at, _dwell(first)))
        if after:
            connections.append(Connection(train.id, after, last.at))
        if head or tail:
            trains[train.id] = clipped(train, head, len(own) - tail)
    turnarounds = [each for each in instance.turnarounds if each.from_ in trains and each.to in trains]
    shortened = evolve(instance, trains=trains.values(), turnarounds=turnarounds)
    left = {(c.from_, c.to, c.at): c for c in connections if c.from_ in trains and c.to in trains}
    return evolve(shortened, connections=[each for each in left.values() if is_timetabled(each, trains)])


def clipped(train: Train, first: int, last: int) -> Train:
    """The train from one of its calls to a later one."""
    start, *middle, end = train.calls[first : last + 1]
    return evolve(train, calls=[evolve(start, arrive=None), *middle, evolve(end, depart=None)])


def is_timetabled(connection: Connection, trains: dict[str, Train]) -> bool:
    """Whether the trains make the connection as they stand."""
    arrivals = (call.arrive for call in trains[connection.from_].calls[1:] if call.at == connection.at)
    departures = (call.depart for call in trains[connection.to].calls[:-1] if call.at == connection.at)
    arrive, depart = next(arrivals, None), next(departures, None)
    return arrive is not None and depart is not None and arrive + connection.time <= depart


def _dwell(call: Call) -> int:
    return (call.depart or 0) - (call.arrive or 0)


def _runs(train: Train) -> list[_Run]:
    return [(here.at, here.depart, there.at, there.arrive) for here, there in pairwise(train.calls)]


def _shared(
    id: str, own: Sequence[_Run], carriers: dict[_Run, list[_Place]], runs: dict[str, list[_Run]], way: int
) -> tuple[str | None, int]:
    """The train that the first of these runs are coupled to, and how many are. `way` is -1 from the end."""
    best: tuple[str | None, int] = None, 0
    for carrier, index in carriers.get(own[0], ()) if own else ():
        pairs = zip(own, runs[carrier][index::way], strict=False)
        same = [run for run, _ in takewhile(lambda pair: pair[0] == pair[1], pairs)]
        while same and same[-1][1 if way < 0 else 3] is None:
            same.pop()
        one_number = carrier.partition("/")[0] == id.partition("/")[0]
        if len(same) > best[1] and (one_number or runs[id] == runs[carrier] or len(same) >= COUPLED_RUNS):
            best = carrier, len(same)
    return best
