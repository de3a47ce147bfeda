"""From trips to trains: a trip that continues another is the same train, and else its unit turns round."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from cpsched.formats.gtfs.feed import Feed
from cpsched.formats.gtfs.trips import Trip, by_station, day_suffix
from cpsched.formats.infer.ways import Ways
from cpsched.railway import Call, Train, Turnaround

_THROUGH_DWELL = 600
"""The longest wait of a train that goes on under another number."""
_SAME_NUMBER_DWELL = 3600
_NUMBER_USES = 4
"""A short name shared by more trains than this names their line."""
_IN_SEAT, _SAME_UNIT = "4", "5"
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
    feed: Feed, trips: Sequence[Trip], ways: Ways, step: int, turnaround: int
) -> tuple[list[Train], list[Turnaround]]:
    """The trains in order of departure. A turnaround takes `turnaround`, or less if so timetabled."""
    trips = sorted(trips, key=lambda trip: (trip.start, trip.end, trip.key))
    successor = _successors(feed, trips)
    chains: dict[str, list[Trip]] = {}
    continued: dict[str, list[Trip]] = {}
    for trip in trips:
        chain = continued.get(trip.key) or chains.setdefault(trip.key, [])
        chain.append(trip)
        following, kind = successor.get(trip.key, (None, ""))
        if following and kind != _SAME_UNIT and _continues(chain, following, kind, ways):
            continued[following.key] = chain
    chains = dict(sorted(chains.items(), key=lambda item: (item[1][0].start, -item[1][-1].end)))
    names = _names(list(chains.values()))
    trains = {key: as_train(name, chains[key], step) for name, key in zip(names, chains, strict=True)}
    turnarounds = []
    for train in trains.values():
        following, kind = successor.get(train.trips[-1], (None, ""))
        if following and kind != "number":
            formed = trains[following.key]
            layover = (formed.calls[0].depart or 0) - (train.calls[-1].arrive or 0)
            turnarounds.append(Turnaround(train.id, formed.id, min(turnaround, layover)))
    return list(trains.values()), turnarounds


def _successors(feed: Feed, trips: Sequence[Trip]) -> dict[str, tuple[Trip, str]]:
    """The trip that each one's unit works next, and how the feed shows it."""
    successor: dict[str, tuple[Trip, str]] = {}
    taken = set()
    rank = {trip.key: index for index, trip in enumerate(trips)}
    for first, second, kind in _linked(feed, trips):
        in_order = first.end <= second.start and rank[first.key] < rank[second.key]
        if in_order and first.key not in successor and second.key not in taken:
            successor[first.key] = second, kind
            taken.add(second.key)
    return successor


def _linked(feed: Feed, trips: Sequence[Trip]) -> Iterator[tuple[Trip, Trip, str]]:
    by_id = defaultdict(list)
    for trip in trips:
        if not trip.repeat:
            by_id[trip.id].append(trip)
    columns = ("from_trip_id", "to_trip_id", "transfer_type")
    for _, (one, other, kind) in feed.rows("transfers.txt", (), columns, needed=False):
        if kind in (_IN_SEAT, _SAME_UNIT):
            pairs = ((first, second) for first in by_id[one] for second in by_id[other])
            yield from ((first, second, kind) for first, second in pairs if first.day == second.day)
    for kind in ("block", "number"):
        groups = defaultdict(list)
        for trip in trips:
            if value := getattr(trip, kind):
                groups[trip.day, value].append(trip)
        for group in groups.values():
            if kind == "block" or _is_one_run(group):
                yield from ((first, second, kind) for first, second in pairwise(group))


def _is_one_run(trips: list[Trip]) -> bool:
    """Whether trips with one number follow on from each other, as against sharing a line's name."""
    hops = Counter((trip.visits[0].station, trip.visits[-1].station) for trip in trips)
    return max(hops.values()) == 1


def _continues(chain: list[Trip], trip: Trip, kind: str, ways: Ways) -> bool:
    last = chain[-1]
    if last.visits[-1].station != trip.visits[0].station:
        return False
    wait, ahead = trip.start - last.end, _stations([trip], ways)
    behind = _stations(chain, ways)
    if not set(behind).intersection(ahead[1:]):
        same_number = trip.number and trip.number == last.number
        return kind == _IN_SEAT or wait <= (_SAME_NUMBER_DWELL if same_number else _THROUGH_DWELL)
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
