"""Transfers and links between trips, for the trips that are rewritten."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from math import ceil
from typing import NamedTuple

from cpsched.formats.gtfs.editing import FeedRow
from cpsched.formats.gtfs.revised.days import ARRIVAL, DEPARTURE, TRANSFERS, TRIP_ENDS, DatedTrip, ServiceDays
from cpsched.formats.infer.notes import semicolon_list
from cpsched.units import DAY

TIMED, LEAST_TIME, IN_SEAT, SAME_UNIT = "1", "2", "4", "5"
"""Values of transfer_type. The last two link the trips of one unit."""
_OVERLAP = 3 * 3600
"""A trip that leaves up to this long before the other arrives is still that day's, and not the next day's."""


class _End(NamedTuple):
    """A trip at the stop of a transfer."""

    trip: DatedTrip
    time: int


def _kind(row: FeedRow) -> str:
    return row.get("transfer_type", "").removesuffix(".0")


def _is_link(row: FeedRow) -> bool:
    return _kind(row) in (IN_SEAT, SAME_UNIT)


def rewrite_portions(days: ServiceDays) -> None:
    """Trips that divide from one trip, or join to form one, must share a service: rewrite all or none."""
    groups: dict[tuple[str, str], list[str]] = defaultdict(list)
    for row in filter(_is_link, days.transfers):
        old, new = (row.get(column, "") for column in TRIP_ENDS)
        groups["from", old].append(new)
        groups["to", new].append(old)
    portions: dict[str, set[str]] = defaultdict(set)
    for group in groups.values():
        for id in group:
            portions[id].update(group)
    waiting = list(days.rewritten)
    while waiting:
        id, day = waiting.pop()
        for other in portions[id]:
            if (other, day) not in days.rewritten and days.on(other, day):
                days.rewritten.add((other, day))
                waiting.append((other, day))


def copy_transfers(days: ServiceDays) -> list[str]:
    """Repeat each transfer for the copies that still make it. Returns notes."""
    rewritten: dict[str, set[int]] = defaultdict(set)
    for id, day in days.rewritten:
        rewritten[id].add(day)
    missed = []
    for row in days.transfers:
        old, new = (row.get(column, "") for column in TRIP_ENDS)
        if not (rewritten[old] or rewritten[new]):
            continue
        if not (old and new):
            side = int(not old)
            for day in sorted(rewritten[old or new]):
                for end in _ends(days, row, side, days.on(old or new, day)):
                    days.edits.add(TRANSFERS, row | {TRIP_ENDS[side]: end.trip.id})
            continue
        later = _days_between(days, row)
        for day in sorted(rewritten[old] | {day - later for day in rewritten[new]}):
            ends = _ends(days, row, 0, days.on(old, day)), _ends(days, row, 1, days.on(new, day + later))
            for arrival, departure in product(*ends):
                is_promise = _is_link(row) or _kind(row) == TIMED
                if is_promise and departure.time < arrival.time:
                    missed.append(f"{old} to {new}")
                else:
                    ids = dict(zip(TRIP_ENDS, (arrival.trip.id, departure.trip.id), strict=True))
                    days.edits.add(TRANSFERS, row | ids)
    if not missed:
        return []
    pairs = semicolon_list(list(dict.fromkeys(missed)))
    return [f"Left out the timed transfers and links between trips that can no longer be made: {pairs}."]


def _days_between(days: ServiceDays, row: FeedRow) -> int:
    """How many service days after the first trip's the second trip's is."""
    times = [
        end.time
        for side, column in enumerate(TRIP_ENDS)
        if (trip := days.timetabled(row[column], 0))
        for end in _ends(days, row, side, [trip])
    ]
    return ceil((times[0] - times[1] - _OVERLAP) / DAY) if len(times) == 2 else 0


def _ends(days: ServiceDays, row: FeedRow, side: int, trips: Sequence[DatedTrip]) -> Iterator[_End]:
    """Those of the trips that arrive at the transfer's first stop (side 0), or leave its second (side 1)."""
    stop, column = row.get(("from_stop_id", "to_stop_id")[side], ""), (ARRIVAL, DEPARTURE)[side]
    for trip in trips:
        if _is_link(row) and (trip.repeat or trip.service_day != trip.day):
            continue
        if not stop:
            if (trip.to_destination, trip.from_origin)[side] or not _is_link(row):
                yield _End(trip, (trip.end, trip.start)[side])
            continue
        # A trip does not arrive where it now starts, nor leave where it now ends.
        rows = trip.rows[: None if trip.to_destination else -1] if side else trip.rows[not trip.from_origin :]
        at = [
            r for r in rows if stop in (r["stop_id"], days.stops.get(r["stop_id"], {}).get("parent_station"))
        ]
        if at:
            yield _End(trip, trip.time(at[0] if side or not _is_link(row) else at[-1], column))


def add_turns(days: ServiceDays, turns: Sequence[tuple[DatedTrip, DatedTrip]]) -> None:
    """In a feed that follows its units, say that one turns short and that nobody stays aboard."""
    has_links = any(map(_is_link, days.transfers))
    for old, new in turns:
        if has_links or old.header.get("block_id"):
            days.edits.add(TRANSFERS, transfer(old, old.rows[-1], new, new.rows[0], SAME_UNIT))


def transfer(old: DatedTrip, arrival: FeedRow, new: DatedTrip, departure: FeedRow, kind: str) -> FeedRow:
    stops = {"from_stop_id": arrival["stop_id"], "to_stop_id": departure["stop_id"]}
    return stops | {"from_trip_id": old.id, "to_trip_id": new.id, "transfer_type": kind}
