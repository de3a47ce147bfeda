"""The part of a large timetable that closures can touch."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from attrs import evolve

from cpsched.railway import Instance, Plan, PlannedTrain
from cpsched.railway.extent import extent
from cpsched.railway.instance import margins, network_index
from cpsched.railway.layovers import formations

_Stay = tuple[object, int, int]
"""A station or a section, with the times between which a train is there."""


class Parts:
    """Chooses sets of trains. With only such a set, the instance is a relaxation of the whole.

    That holds as long as leaving a train out only lifts constraints. So trains that divide or join stay
    together, and all trains that could turn short are always in, since each may need another's unit.
    """

    def __init__(self, instance: Instance, timetable: Plan) -> None:
        self.instance, self.timetable = instance, timetable
        self._booked = {train.id: train for train in timetable.trains}
        self._stays: dict[object, list[tuple[int, int, str]]] = defaultdict(list)
        for train in timetable.trains:
            for place, start, end in _stays(train):
                self._stays[place].append((start, end, train.id))
        for stays in self._stays.values():
            stays.sort()
        self._longest = {
            place: max(end - start for start, end, _ in own) for place, own in self._stays.items()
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
        instance, network = self.instance, network_index(self.instance)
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
        for possession in instance.possessions:
            closed, (before, after) = extent(network, possession), margins(instance, possession)
            places = [*({frozenset(each[:2]) for each in closed.tracks}), *{at for at, _ in closed.platforms}]
            length = possession.work_time(instance.resolution) + sum(possession.buffers(instance.resolution))
            for window in possession.start:
                start, end = window.earliest - before, window.latest + length + after
                chosen |= self._there((place, start, end) for place in places)
        return self.completed(chosen)

    def completed(self, trains: set[str]) -> set[str]:
        """With the rest of each formation."""
        while missing := [each for each in self._formations if each & trains and each - trains]:
            trains = trains.union(*missing)
        return trains

    def near(self, plan: Plan, margin: int) -> set[str]:
        """The trains that are coupled to one that the plan changes, or within `margin` seconds of it."""
        changed = [train for train in plan.trains if train != self._booked[train.id]]
        stays = (
            (place, start - margin, end + margin)
            for train in changed
            for place, start, end in _moves(train, self._booked[train.id])
        )
        return self._there(stays).union(*(self._coupled[train.id] for train in changed))

    def _there(self, stays: Iterable[_Stay]) -> set[str]:
        found: set[str] = set()
        for place, start, end in stays:
            if booked := self._stays.get(place):
                first, last = (
                    bisect_left(booked, (time,)) for time in (start - self._longest[place], end + 1)
                )
                found.update(id for _, leaves, id in booked[first:last] if start <= leaves)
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


def _stays(train: PlannedTrain) -> Iterator[_Stay]:
    yield from ((call.at, call.arrive, call.depart) for call in train.calls)
    yield from ((frozenset((run.from_, run.to)), run.enter, run.leave) for run in train.runs)


def _moves(train: PlannedTrain, booked: PlannedTrain) -> set[_Stay]:
    """The stays that are on another track than booked, or at another time."""
    calls, runs = set(train.calls) - set(booked.calls), set(train.runs) - set(booked.runs)
    return set(_stays(PlannedTrain(train.id, calls=tuple(calls), runs=tuple(runs))))
