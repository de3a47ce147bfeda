"""The part of a large timetable that closures can touch."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Iterator
from itertools import chain
from operator import itemgetter

from attrs import evolve

from cpsched.railway import Instance, Plan, PlannedTrain
from cpsched.railway.extent import extent
from cpsched.railway.instance import margins, network_index
from cpsched.railway.itinerary import itineraries
from cpsched.railway.layovers import formations

_Stay = tuple[object, int, int, str | None]
"""A station or a section, the times between which a train is there, and its track; None for any."""


class Parts:
    """Chooses sets of trains. With only such a set, the instance is a relaxation of the whole.

    That holds as long as leaving a train out only lifts constraints. So trains that divide or join stay
    together, and all trains that could turn short are always in, since each may need another's unit.
    """

    def __init__(self, instance: Instance, timetable: Plan) -> None:
        self.instance, self.timetable = instance, timetable
        self._booked = {train.id: train for train in timetable.trains}
        self._stays: dict[object, list[tuple[int, int, str, str | None]]] = defaultdict(list)
        for train in timetable.trains:
            for place, start, end, track in _stays(train):
                self._stays[place].append((start, end, train.id, track))
        for each in instance.turnarounds:
            old, new = self._booked[each.from_].calls[-1], self._booked[each.to].calls[0]
            if old.at == new.at:
                # A unit stands between its trains, and is seen only if both are there.
                self._stays[old.at] += [
                    (old.depart, new.arrive, id, old.track or "") for id in (each.from_, each.to)
                ]
        for stays in self._stays.values():
            stays.sort(key=itemgetter(0))
        self._longest = {
            place: max(end - start for start, end, *_ in own) for place, own in self._stays.items()
        }
        self._coupled: dict[str, set[str]] = defaultdict(set)
        pairs = [(each.from_, each.to) for each in instance.turnarounds]
        for one, other in pairs + [(each.from_, each.to) for each in instance.connections]:
            self._coupled[one].add(other)
            self._coupled[other].add(one)
        members: dict[int, set[str]] = defaultdict(set)
        for turnaround, number in formations(list(instance.turnarounds)).items():
            members[number] |= {turnaround.from_, turnaround.to}
        self._formations = [each for each in members.values() if len(each) > 2]

    def first(self) -> set[str]:
        """The trains that pass a closed place while it may be closed, and those that must be in any part."""
        instance = self.instance
        turning = {station.id for station in instance.stations if station.turning is not None}
        chosen = {
            train.id
            for train in instance.trains
            if train.delivers
            or train.collects
            or (
                (train.gap_cost, instance.rules.gap_cost) != (None, None)
                and any(call.at in turning for call in train.calls[1:-1])
            )
        }
        chosen |= self._there(_closures(instance))
        return self.completed(chosen)

    def completed(self, trains: set[str]) -> set[str]:
        """With the rest of each formation."""
        while missing := [each for each in self._formations if each & trains and each - trains]:
            trains = trains.union(*missing)
        return trains

    def near(self, plan: Plan, margin: int, wary: Container[str] | None = None) -> set[str]:
        """The trains that are coupled to one that the plan changes, or within `margin` seconds of it.

        With `wary`, that is on its own track only, unless it is one of those, which may have to take another.
        """
        changed = [train for train in plan.trains if train != self._booked[train.id]]
        stays = (
            (place, start - margin, end + margin, None if wary is None or train.id in wary else track)
            for train in changed
            for place, start, end, track in _moves(train, self._booked[train.id])
        )
        layovers = self._layovers({train.id: train for train in changed}, margin)
        return self._there(chain(stays, layovers)).union(*(self._coupled[train.id] for train in changed))

    def _layovers(self, changed: dict[str, PlannedTrain], margin: int) -> Iterator[_Stay]:
        """The stays of the units that arrive or leave otherwise than booked."""
        for each in self.instance.turnarounds:
            if each.from_ in changed or each.to in changed:
                booked = self._booked[each.from_].calls[-1], self._booked[each.to].calls[0]
                old, new = (changed.get(id, self._booked[id]).calls for id in (each.from_, each.to))
                if old and new and (old[-1], new[0]) != booked:
                    yield old[-1].at, old[-1].depart - margin, new[0].arrive + margin, None

    def _there(self, stays: Iterable[_Stay]) -> set[str]:
        found: set[str] = set()
        for place, start, end, track in stays:
            if booked := self._stays.get(place):
                times = start - self._longest[place], end + 1
                first, last = (bisect_left(booked, time, key=itemgetter(0)) for time in times)
                found.update(
                    id for _, leaves, id, on in booked[first:last] if start <= leaves and track in (None, on)
                )
        return found

    def instance_of(self, trains: Collection[str]) -> Instance:
        whole = self.instance
        return evolve(
            whole,
            trains=[train for train in whole.trains if train.id in trains],
            turnarounds=[each for each in whole.turnarounds if each.from_ in trains and each.to in trains],
            connections=[each for each in whole.connections if each.from_ in trains and each.to in trains],
        )

    def with_timetable(self, plan: Plan, trains: Collection[str] | None = None) -> Plan:
        """A plan for these trains, or all. Those that it lacks run as timetabled."""
        planned = self._booked | {train.id: train for train in plan.trains}
        ids = (id for id in self._booked if trains is None or id in trains)
        return evolve(plan, trains=tuple(planned[id] for id in ids), objective=None)


def passing_works(instance: Instance) -> int:
    """How many trains are due on a section while it may be closed. It is quick, and all are in any part."""
    closed = defaultdict(list)
    for place, start, end, _ in _closures(instance):
        closed[place].append((start, end))
    times = {(each.from_, each.to): closed[frozenset((each.from_, each.to))] for each in instance.sections}
    return sum(
        any(
            start <= leg.leave and leg.enter <= end
            for leg in train.legs
            for start, end in times[leg.section.from_, leg.section.to]
        )
        for train in itineraries(instance).values()
    )


def _closures(instance: Instance) -> Iterator[_Stay]:
    """Each place that may be closed, for as long as it may be."""
    network = network_index(instance)
    for possession in instance.possessions:
        closed, (before, after) = extent(network, possession), margins(instance, possession)
        places = [*({frozenset(each[:2]) for each in closed.tracks}), *{at for at, _ in closed.platforms}]
        length = possession.work_time(instance.resolution) + sum(possession.buffers(instance.resolution))
        for window in possession.start:
            start, end = window.earliest - before, window.latest + length + after
            yield from ((place, start, end, None) for place in places)


def _stays(train: PlannedTrain) -> Iterator[_Stay]:
    yield from ((call.at, call.arrive, call.depart, call.track or "") for call in train.calls)
    yield from ((frozenset((run.from_, run.to)), run.enter, run.leave, run.track) for run in train.runs)


def _moves(train: PlannedTrain, booked: PlannedTrain) -> set[_Stay]:
    """The stays that are on another track than booked, or at another time."""
    calls, runs = set(train.calls) - set(booked.calls), set(train.runs) - set(booked.runs)
    return set(_stays(PlannedTrain(train.id, calls=tuple(calls), runs=tuple(runs))))
