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
from cpsched.railway.itinerary import either, itineraries
from cpsched.railway.layovers import formations

_Stay = tuple[object, int, int, str | None]
"""A station or one way over a section, the times between which a train is there, and its track, if one."""
_Booking = tuple[int, int, str, str]
"""The same times, the train and its track."""


class Parts:
    """Chooses sets of trains. With only such a set, the instance is a relaxation of the whole.

    That holds as long as leaving a train out only lifts constraints. So trains that divide or join stay
    together, and all trains that could turn short are always in, since each may need another's unit.
    """

    def __init__(self, instance: Instance, timetable: Plan) -> None:
        self.instance, self.timetable = instance, timetable
        self._booked = {train.id: train for train in timetable.trains}
        self._stays: dict[object, list[_Booking]] = defaultdict(list)
        for train in timetable.trains:
            for call in train.calls:
                self._stays[call.at].append((call.arrive, call.depart, train.id, call.track or ""))
            for run in train.runs:
                self._stays[run.from_, run.to].append((run.enter, run.leave, train.id, run.track))
        self._longest: dict[object, int] = {}
        """For each place whose stays have been sorted. Most are never asked about."""
        self._onward: dict[str, list[tuple[str, int]]] = defaultdict(list)
        """The trains that each one's unit forms, with the seconds to spare."""
        for each in instance.turnarounds:
            old, new = self._booked[each.from_].calls[-1], self._booked[each.to].calls[0]
            self._onward[each.from_].append((each.to, new.depart - old.arrive - each.time))
            if old.at == new.at:
                # A unit stands between its trains, and is seen only if both are there.
                self._stays[old.at] += [
                    (old.depart, new.arrive, id, old.track or "") for id in (each.from_, each.to)
                ]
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

    def with_connections(self, trains: set[str]) -> set[str]:
        """With the trains that they feed, which even a minute's delay may hold up."""
        return trains | {each.to for each in self.instance.connections if each.from_ in trains}

    def queued(self, plan: Plan) -> set[str]:
        """The trains behind the late ones over a closed section, until their gaps absorb the greatest delay.

        That counts for both ways, since either may be the one to wait once more trains take part.
        """
        closed, late = {place for place, *_ in _closures(self.instance)}, defaultdict(list)
        for train in plan.trains:
            for run in (run for run in train.runs if (run.from_, run.to) in closed):
                if run.enter > (due := self._booked[train.id].runs[run.index].enter):
                    late[run.from_, run.to].append((due, run.enter - due))
                    late[run.to, run.from_].append((due, run.enter - due))
        network, found = network_index(self.instance), set()
        for way, own in late.items():
            headway = either(network.section(*way).headway, self.instance.rules.headway)
            last, delay = map(max, zip(*own, strict=True))
            behind = (each for each in self._in_order(way) if each[0] > last)
            found |= {id for at, (due, _, id, _) in enumerate(behind, 1) if due < last + delay + at * headway}
        return found

    def knocked_on(self, trains: set[str], delay: int) -> set[str]:
        """With their units' later trains, as far as so many seconds of delay would be passed on."""
        delays = dict.fromkeys(trains, delay)
        waiting = list(delays)
        for id in waiting:
            for other, spare in self._onward[id]:
                if (left := delays[id] - max(0, spare)) > delays.get(other, 0):
                    delays[other] = left
                    waiting.append(other)
        return set(delays)

    def _layovers(self, changed: dict[str, PlannedTrain], margin: int) -> Iterator[_Stay]:
        """The stays of the units that arrive or leave otherwise than booked."""
        for each in self.instance.turnarounds:
            if each.from_ in changed or each.to in changed:
                booked = self._booked[each.from_].calls[-1], self._booked[each.to].calls[0]
                old, new = (changed.get(id, self._booked[id]).calls for id in (each.from_, each.to))
                if old and new and (old[-1], new[0]) != booked:
                    yield old[-1].at, old[-1].depart - margin, new[0].arrive + margin, None

    def _in_order(self, place: object) -> list[_Booking]:
        booked = self._stays.get(place, [])
        if booked and place not in self._longest:
            booked.sort(key=itemgetter(0))
            self._longest[place] = max(leaves - comes for comes, leaves, _, _ in booked)
        return booked

    def _there(self, stays: Iterable[_Stay]) -> set[str]:
        found: set[str] = set()
        for place, start, end, track in stays:
            if booked := self._in_order(place):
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
    times = defaultdict(list)
    for place, start, end, _ in _closures(instance):
        times[place].append((start, end))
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
        ways = {way for each in closed.tracks for way in (each[:2], each[1::-1])}
        places = [*ways, *{at for at, _ in closed.platforms}]
        length = possession.work_time(instance.resolution) + sum(possession.buffers(instance.resolution))
        for window in possession.start:
            start, end = window.earliest - before, window.latest + length + after
            yield from ((place, start, end, None) for place in places)


def _moves(train: PlannedTrain, booked: PlannedTrain) -> Iterator[_Stay]:
    """The stays that are on another track than booked, or at another time."""
    for call in set(train.calls) - set(booked.calls):
        yield call.at, call.arrive, call.depart, call.track or ""
    for run in set(train.runs) - set(booked.runs):
        yield (run.from_, run.to), run.enter, run.leave, run.track
        yield (run.to, run.from_), run.enter, run.leave, run.track
