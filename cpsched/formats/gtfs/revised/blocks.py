"""Blocks that say which unit works what, once trains run late or turn short."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from cpsched.formats.gtfs.revised.days import ARRIVAL, DEPARTURE, TRIPS, DatedTrip, ServiceDays
from cpsched.formats.infer.notes import semicolon_list


def reassign_blocks(days: ServiceDays, turns: Sequence[tuple[DatedTrip, DatedTrip]]) -> list[str]:
    """Give each unit's run of trips a block of its own, on the days that have changed. Returns notes.

    A unit follows its block as far as it can, and at a turn goes over to the other train's. Of the runs
    that a block falls into, the one with most unchanged trips keeps the id, so that few are rewritten.
    """
    touched = {(days.headers[id].get("block_id", ""), day) for id, day in days.rewritten}
    following = {old: new for old, new in turns if _block(old) or _block(new)}
    trips = dict.fromkeys(trip for pair in following.items() for trip in pair)
    overlaps = []
    for block, day in sorted(each for each in touched if each[0]):
        members = _members(days, block, day)
        trips |= dict.fromkeys(members)
        for old, new in pairwise(trip for trip in members if trip.service_day == day):
            if old.to_destination and new.from_origin:
                if old.end <= new.start:
                    following[old] = new
                else:
                    overlaps.append(f"{old.original} and {new.original}")
    units = list(_units(list(trips), following))
    for unit in units:
        for old, new in pairwise(unit):
            _part_layover(days, old, new)
    _name(days, units)
    if not overlaps:
        return []
    return [
        f"These trips of one block would overlap, so the block is divided: {semicolon_list(overlaps)}. "
        "The later trip keeps its times, and needs another unit."
    ]


def _block(trip: DatedTrip) -> str:
    return trip.header.get("block_id", "")


def _members(days: ServiceDays, block: str, day: int) -> list[DatedTrip]:
    """In the timetable's order, which is the unit's however late a trip now is."""
    originals = filter(None, (days.timetabled(id, day) for id in days.blocks[block] if days.on(id, day)))
    ordered = sorted(originals, key=lambda trip: (trip.start, trip.end))
    return [trip for each in ordered for trip in days.on(each.original, day) if not trip.repeat]


def _units(trips: list[DatedTrip], following: dict[DatedTrip, DatedTrip]) -> Iterator[list[DatedTrip]]:
    formed = set(following.values())
    for trip in trips:
        if trip not in formed:
            unit = [trip]
            while unit[-1] in following:
                unit.append(following[unit[-1]])
            yield unit


def _part_layover(days: ServiceDays, old: DatedTrip, new: DatedTrip) -> None:
    """Both trips may state the wait between them, but then they must agree on it."""
    last, first = old.rows[-1], new.rows[0]
    ends, starts = old.time(last, DEPARTURE), new.time(first, ARRIVAL)
    if starts < ends and (old.end, ends) != (starts, new.start):
        for trip, row, kept, moved in ((old, last, ARRIVAL, DEPARTURE), (new, first, DEPARTURE, ARRIVAL)):
            if trip.time(row, kept) != trip.time(row, moved):
                row[moved] = row[kept]
                days.rewrite(trip)


def _name(days: ServiceDays, units: list[list[DatedTrip]]) -> None:
    claims: Counter[tuple[int, str]] = Counter()
    for number, unit in enumerate(units):
        for trip in unit:
            if _block(trip) and trip.service_day == trip.day:
                claims[number, _block(trip)] += not days.is_rewritten(trip)
    names: dict[int, str] = {}
    taken = set()
    for (number, block), _ in claims.most_common():
        if number not in names and (block, units[number][0].day) not in taken:
            names[number] = block
            taken.add((block, units[number][0].day))
    for number, unit in enumerate(units):
        name = names.get(number, "")
        if not name and len(unit) > 1:
            wanted = f"{next(filter(None, map(_block, unit)))}~{days.stamp(unit[0].service_day)}"
            name = days.edits.new_id(TRIPS, "block_id", wanted)
        for trip in unit:
            if _block(trip) != name:
                trip.header["block_id"] = name
                days.rewrite(trip)
