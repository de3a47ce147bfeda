"""From trips to trains: a trip that continues another is the same train, and else its unit turns round."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from attrs import evolve

from cpsched.formats.gtfs.links import Change, Transfer, TripLink, timed_changes, trip_links
from cpsched.formats.gtfs.portions import is_timetabled
from cpsched.formats.gtfs.trips import Trip, by_station, day_suffix
from cpsched.formats.infer.ways import Ways
from cpsched.railway import Call, Connection, Train, Turnaround

_THROUGH_DWELL = 600
"""The longest wait of a train that goes on under another number."""
_SAME_NUMBER_DWELL = 3600
_NUMBER_USES = 4
"""A short name shared by more trains than this names their line."""
_REVISED = re.compile(r"(~\d{8}(\.\d+)?)+$")
"""What an export adds to the id of a changed trip."""


def as_train(id: str, trips: Sequence[Trip], step: int = 1) -> Train:
    """Rows in succession at one station are one call. Times are rounded to `step`."""
    joined = by_station(visit for trip in trips for visit in trip.visits)
    joined[0] = joined[0]._replace(arrive=None)
    joined[-1] = joined[-1]._replace(depart=None)
    calls = (
        Call(visit.station, _rounded(visit.arrive, step), _rounded(visit.depart, step), passing=visit.passing)
        for visit in joined
    )
    return Train(id, calls, trips=[trip.key for trip in trips])


def _rounded(time: int | None, step: int) -> int | None:
    return None if time is None else (time + step // 2) // step * step


def join(
    transfers: Sequence[Transfer],
    trips: Sequence[Trip],
    ways: Ways,
    step: int,
    turnaround: int,
    ready: Mapping[str, Train],
) -> tuple[list[Train], list[Turnaround], list[Connection]]:
    """The trains in order of departure. A turnaround takes `turnaround`, or less if so timetabled.

    A portion that leaves or joins a train on its way is tied to it by a connection. `ready` has, by their
    keys, trips that are already trains on the grid.
    """
    trips = sorted(trips, key=lambda trip: (trip.start, trip.end, trip.key))
    links = trip_links(transfers, trips)
    chains = _chains(trips, links, ways)
    trains = [
        evolve(ready[chain[0].key], id=name)
        if len(chain) == 1 and chain[0].key in ready
        else as_train(name, chain, step)
        for name, chain in zip(_names(chains), chains, strict=True)
    ]
    by_trip, by_id = {key: t for t in trains for key in t.trips}, {train.id: train for train in trains}
    turnarounds, changes = [], list(timed_changes(transfers, trips))
    for first, second, kind in links:
        old, new = by_trip[first.key], by_trip[second.key]
        if old is new or kind == "number":
            continue
        if (old.trips[-1], new.trips[0]) == (first.key, second.key):
            layover = (new.calls[0].depart or 0) - (old.calls[-1].arrive or 0)
            turnarounds.append(Turnaround(old.id, new.id, min(turnaround, layover)))
        else:
            time = min(turnaround, second.start - first.end)
            changes.append(Change(first, second, second.visits[0].station, time))
    connections = {
        (old.id, new.id, station): Connection(old.id, new.id, station, time // step * step)
        for first, second, station, time in changes
        if (old := by_trip[first.key]) is not (new := by_trip[second.key])
    }
    return trains, turnarounds, [each for each in connections.values() if is_timetabled(each, by_id)]


def _chains(trips: Sequence[Trip], links: Sequence[TripLink], ways: Ways) -> list[list[Trip]]:
    """The trips of each train. Where a unit divides, the train goes on as the portion that leaves first."""
    onward: dict[str, list[TripLink]] = defaultdict(list)
    for each in sorted(links, key=lambda each: each.second.start):
        onward[each.first.key].append(each)
    chains: dict[str, list[Trip]] = {}
    continued: dict[str, list[Trip]] = {}
    for trip in trips:
        chain = continued.get(trip.key) or chains.setdefault(trip.key, [])
        chain.append(trip)
        for _, following, kind in onward.get(trip.key, ()):
            if (
                kind != "same unit"
                and following.key not in continued
                and _continues(chain, following, kind, ways)
            ):
                continued[following.key] = chain
                break
    return sorted(chains.values(), key=lambda chain: (chain[0].start, -chain[-1].end))


def _continues(chain: list[Trip], trip: Trip, kind: str, ways: Ways) -> bool:
    last = chain[-1]
    if last.visits[-1].station != trip.visits[0].station:
        return False
    wait, ahead = trip.start - last.end, _stations([trip], ways)
    behind = _stations(chain, ways)
    if not set(behind).intersection(ahead[1:]):
        same_number = trip.number and trip.number == last.number
        return kind == "in seat" or wait <= (_SAME_NUMBER_DWELL if same_number else _THROUGH_DWELL)
    # A train that keeps its number may reverse on its way, as long as it is not simply going back.
    going_back = ahead[-1] in behind or behind[0] in ahead
    return bool(trip.number) and trip.number == last.number and not going_back and wait <= _SAME_NUMBER_DWELL


def _stations(trips: Iterable[Trip], ways: Ways) -> list[str]:
    visits = [visit.station for trip in trips for visit in trip.visits]
    return [visits[0], *(each for a, b in pairwise(visits) if a != b for each in ways.between(a, b)[1:])]


def _names(chains: Sequence[list[Trip]]) -> list[str]:
    """The train's number, or else the id of its first trip."""
    firsts = [chain[0] for chain in chains]
    uses = Counter((trip.day, trip.number) for trip in firsts)
    wanted = []
    for trip in firsts:
        numbered = trip.number and uses[trip.day, trip.number] <= _NUMBER_USES
        name = trip.number if numbered else _REVISED.sub("", trip.id) + trip.repeat
        wanted.append(name + day_suffix(trip.day))
    return distinct(wanted)


def distinct(names: Sequence[str]) -> list[str]:
    """The names, with "/2", "/3" and so on after those that repeat."""
    taken, seen, result = set(names), set(), []
    for name in names:
        if name in seen:
            name = next(each for n in range(2, len(taken) + 3) if (each := f"{name}/{n}") not in taken)
            taken.add(name)
        seen.add(name)
        result.append(name)
    return result
