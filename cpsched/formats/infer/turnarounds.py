"""Which unit forms which train, where the timetable does not say."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from attrs import evolve

from cpsched.railway import Instance, Train, Turnaround

USUAL_TURNAROUND = 300
_QUICKEST = 120
"""No unit changes ends in fewer seconds."""
_LONGEST = 2 * 3600
"""A unit that would stand longer is taken to go to its depot. Little delay would reach its next train."""


def with_turnarounds(instance: Instance, time: int, routes: Mapping[str, str]) -> tuple[Instance, set[str]]:
    """The instance with inferred turnarounds, and the stations at which they take place."""
    added = _inferred(instance, time, routes)
    ends = {train.id: train.calls[-1].at for train in instance.trains}
    return evolve(instance, turnarounds=[*instance.turnarounds, *added]), {ends[each.from_] for each in added}


def _inferred(instance: Instance, time: int, routes: Mapping[str, str]) -> list[Turnaround]:
    """Pair each departure with the latest free arrival from where it is going.

    The latest, because that passes on the most delay and keeps the fewest units standing. One of the same
    route is preferred, and then one that has had `time`. `routes` gives the route of each trip. A station
    at which the timetable states a reversal is left as it is.
    """
    trains = {train.id: train for train in instance.trains if len(train.calls) > 1}
    stated = [
        (trains[each.from_], trains[each.to])
        for each in instance.turnarounds
        if {each.from_, each.to} <= trains.keys()
    ]
    known = {old.calls[-1].at for old, new in stated if old.calls[-2].at == new.calls[1].at}
    gone_on, formed = {old.id for old, _ in stated}, {new.id for _, new in stated}
    for each in instance.connections:
        if each.cost is None and each.time and each.to in trains and trains[each.to].calls[0].at == each.at:
            formed.add(each.to)
    arrivals: dict[tuple[str, str], list[Train]] = defaultdict(list)
    departures: dict[tuple[str, str], list[Train]] = defaultdict(list)
    for train in trains.values():
        first, last = train.calls[0], train.calls[-1]
        if train.id not in gone_on and last.arrive is not None and last.via_out is None:
            arrivals[last.at, train.calls[-2].at].append(train)
        if train.id not in formed and first.depart is not None and first.via_in is None:
            departures[first.at, train.calls[1].at].append(train)
    return [
        turnaround
        for side, leaving in departures.items()
        if side[0] not in known
        for turnaround in _paired(arrivals[side], leaving, time, routes)
    ]


def _paired(
    arriving: list[Train], leaving: list[Train], time: int, routes: Mapping[str, str]
) -> Iterator[Turnaround]:
    def arrival(train: Train) -> int:
        return max(train.calls[-1].arrive or 0, train.calls[-1].depart or train.calls[-1].arrive or 0)

    def route(train: Train, end: int) -> str | None:
        own = [routes[trip] for trip in train.trips if trip in routes]
        return own[end] if own else None

    coming, standing = sorted(arriving, key=arrival, reverse=True), []
    for new in sorted(leaving, key=lambda train: train.calls[0].depart or 0):
        depart = new.calls[0].depart or 0
        needed = min(depart, depart if new.calls[0].arrive is None else new.calls[0].arrive)
        while coming and arrival(coming[-1]) <= min(needed, depart - _QUICKEST):
            standing.append(coming.pop())
        standing = [old for old in standing if depart - arrival(old) <= _LONGEST]
        merits = [
            (route(old, -1) == route(new, 0), depart - arrival(old) >= time, i)
            for i, old in enumerate(standing)
        ]
        if merits:
            old = standing.pop(max(merits)[-1])
            yield Turnaround(old.id, new.id, min(time, depart - arrival(old)))
