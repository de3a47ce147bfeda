"""What a feed says of trips that belong together: transfers, blocks and train numbers."""

import logging
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from cpsched.formats.gtfs.feed import Feed, whole
from cpsched.formats.gtfs.trips import Trip, Visit

log = logging.getLogger(__name__)

Kind = Literal["in seat", "same unit", "block", "number"]

_KINDS: dict[str, Kind] = {"4": "in seat", "5": "same unit"}
_TIMED, _FILE = "1", "transfers.txt"
_LONGEST_CHANGE = 600
"""Where a timed transfer does not name both trips, it binds the trains that leave within this time."""


class Transfer(NamedTuple):
    """A row of transfers.txt. Blank ids stand for any."""

    kind: str
    trips: tuple[str, str]
    routes: tuple[str, str]
    stops: tuple[str, str]
    time: int


class TripLink(NamedTuple):
    """The unit of `first` goes on as `second`."""

    first: Trip
    second: Trip
    kind: Kind


class Change(NamedTuple):
    """`second` waits for the passengers of `first`."""

    first: Trip
    second: Trip
    station: str
    time: int


def read_transfers(feed: Feed, listed: Collection[str]) -> list[Transfer]:
    """The transfers that tie trains together. `listed` holds the id of every trip."""
    ends = [f"{end}_{what}_id" for what in ("trip", "route", "stop") for end in ("from", "to")]
    found, unknown = [], []
    for row, cells in feed.rows(_FILE, (), (*ends, "transfer_type", "min_transfer_time"), needed=False):
        kind = str(feed.parsed(whole, cells[6] or "0", _FILE, row, "transfer_type"))
        if kind in (_TIMED, *_KINDS):
            unknown += [(id, row) for id in cells[:2] if id not in listed and (id or kind != _TIMED)]
            time = feed.parsed(whole, cells[7], _FILE, row, "min_transfer_time") if cells[7] else 0
            trips, routes, stops = ((cells[at], cells[at + 1]) for at in (0, 2, 4))
            found.append(Transfer(kind, trips, routes, stops, time or 0))
    feed.raise_faults()
    if unknown:
        text = "%s: left out the transfers of trips that are not in trips.txt, such as %r in row %d."
        log.warning(text, feed.file(_FILE), *unknown[0])
    return found


def trip_links(transfers: Sequence[Transfer], trips: Sequence[Trip]) -> list[TripLink]:
    """The links between trips, which come in order of departure. Only transfers divide or join a unit."""
    rank = {trip.key: index for index, trip in enumerate(trips)}
    found: dict[tuple[str, str], TripLink] = {}
    going_on, formed = set(), set()
    for each in (*_stated(transfers, trips), *_implied(trips)):
        first, second = each.first.key, each.second.key
        is_free = each.kind in _KINDS.values() or (first not in going_on and second not in formed)
        if is_free and each.first.end <= each.second.start and rank[first] < rank[second]:
            found.setdefault((first, second), each)
            going_on.add(first)
            formed.add(second)
    return list(found.values())


def _stated(transfers: Sequence[Transfer], trips: Sequence[Trip]) -> Iterator[TripLink]:
    """A trip that would start before its unit arrives is that of the next service day."""
    by_id = defaultdict(list)
    for trip in trips:
        by_id[trip.id].append(trip)
    for transfer in transfers:
        taken = set()
        for first in by_id[transfer.trips[0]] if transfer.kind in _KINDS else ():
            later = (t for t in by_id[transfer.trips[1]] if t.start >= first.end and t.key not in taken)
            second = next(later, None)
            if second and second.start - first.end < 24 * 3600 and second.day - first.day in (0, 1):
                taken.add(second.key)
                yield TripLink(first, second, _KINDS[transfer.kind])


def _implied(trips: Sequence[Trip]) -> Iterator[TripLink]:
    kinds: tuple[Kind, ...] = ("block", "number")
    for kind in kinds:
        groups = defaultdict(list)
        for trip in trips:
            if value := getattr(trip, kind):
                groups[trip.day, value].append(trip)
        for group in groups.values():
            if kind == "block" or _is_one_run(group):
                yield from (TripLink(first, second, kind) for first, second in pairwise(group))


def _is_one_run(trips: list[Trip]) -> bool:
    """Whether trips with one number follow on from each other, as against sharing a line's name."""
    hops = Counter((trip.visits[0].station, trip.visits[-1].station) for trip in trips)
    return max(hops.values()) == 1


def timed_changes(transfers: Sequence[Transfer], trips: Sequence[Trip]) -> Iterator[Change]:
    """The timed transfers within a station. Each arrival is paired with the next departure that fits."""
    timed = [transfer for transfer in transfers if transfer.kind == _TIMED]
    calls: dict[str, list[tuple[Trip, int]]] = defaultdict(list)
    for trip in trips if timed else ():
        for index, visit in enumerate(trip.visits):
            if visit.arrive is not None and not visit.passing:
                for key in {f"trip {trip.id}", f"stop {visit.stop}", f"stop {visit.station}"}:
                    calls[key].append((trip, index))

    def side(transfer: Transfer, end: int) -> Iterator[tuple[Trip, int, Visit]]:
        id, route, stop = transfer.trips[end], transfer.routes[end], transfer.stops[end]
        for trip, index in calls.get(f"trip {id}" if id else f"stop {stop}", ()):
            visit, moves = trip.visits[index], index < len(trip.visits) - 1 if end else index > 0
            if moves and route in ("", trip.route) and stop in ("", visit.stop, visit.station):
                yield trip, index, visit

    for transfer in timed:
        named = all(transfer.trips)
        leaving = sorted(side(transfer, 1), key=lambda each: each[2].depart or 0)
        for first, at, arrival in side(transfer, 0):
            for second, index, departure in leaving:
                wait = (departure.depart or 0) - (arrival.arrive or 0)
                back = second.visits[index + 1].station == first.visits[at - 1].station
                fits = wait < 12 * 3600 if named else wait <= _LONGEST_CHANGE and not back
                if fits and wait >= 0 and second is not first and departure.station == arrival.station:
                    yield Change(first, second, arrival.station, min(transfer.time, wait))
                    break
