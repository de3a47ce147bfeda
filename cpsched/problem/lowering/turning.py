"""The rules by which one train's unit forms another: turnarounds, and turning short."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import NamedTuple

from cpsched.problem.conflicts import is_true
from cpsched.problem.lowering.context import name_of
from cpsched.problem.lowering.rows import JobTable, after, implies, rule
from cpsched.problem.lowering.stations import StationHolds
from cpsched.problem.lowering.tags import KEPT, Kind, Role, TrainTag
from cpsched.problem.lowering.units import Units
from cpsched.problem.model import FOREVER, Event, Job, LinearRow, Operation, Rule, Schedule, Uses
from cpsched.railway.itinerary import either
from cpsched.railway.layovers import layover_stations, stabling
from cpsched.railway.network import Station
from cpsched.railway.plan import Plan, Turn


class CallOf(NamedTuple):
    job: int
    at: int


class TurningUnit(NamedTuple):
    """The job of a unit that turns short. Its operations are the `tracks` that it may keep, then sidings."""

    job: int
    tracks: tuple[str, ...]


class TurnChoice(NamedTuple):
    """What a yes-or-no job stands for: the part that ends at `old` forms the one that starts at `new`."""

    turn: Turn
    old: CallOf
    new: CallOf
    unit: TurningUnit | None


class Turning:
    def __init__(self, table: JobTable, stations: StationHolds, units: Units) -> None:
        self.table, self.trains, self.stations, self.units = table, table.trains, stations, units
        self.instance, self.context = units.instance, stations.context
        self.choices: dict[int, TurnChoice] = {}
        """By the index of the job."""

    def turnarounds(self) -> Iterator[Rule]:
        table, where = self.table, layover_stations(self.instance)
        for turnaround in self.instance.turnarounds:
            first = table.train_index[turnaround.from_]
            old, new = CallOf(first, table.last_call(first)), CallOf(table.train_index[turnaround.to], 0)
            arrives, leaves = table.plays(old.job, Kind.RUN, old.at - 1), table.plays(new.job, Kind.RUN, 0)
            station, most = where.get(turnaround), turnaround.max_time
            if station:
                most = either(most, stabling(self.instance, station).max_layover)
            rows = [*self._times(old, new, turnaround.time, most, arrives, leaves), implies(leaves, arrives)]
            if station:
                rows += [
                    *self._way_back(station, old, new),
                    *self._layover(station, old, new, arrives, leaves),
                ]
            yield rule(rows, "turnaround", turnaround.from_, turnaround.to)

    def _times(
        self, old: CallOf, new: CallOf, least: int, most: int | None, *when: Uses
    ) -> Iterator[LinearRow]:
        arrival, departure = self.table.arrival(*old), self.table.departure(*new)
        yield after(arrival, departure, self.context.up(least), *when)
        if most is not None:
            yield after(departure, arrival, -self.context.down(most), *when)

    def _way_back(self, station: Station, old: CallOf, new: CallOf, *when: Uses) -> Iterator[LinearRow]:
        """Without crossovers, the unit leaves on the track that it came on."""
        lines = self.trains[new.job].itinerary.legs[new.at].section.tracks
        for line in () if station.crossovers else lines:
            leaves, came = (
                self.table.on_track(job, Kind.RUN, at, line.id) for job, at in (new, (old.job, old.at - 1))
            )
            yield LinearRow(1, uses=((1, came),), when=(*when, leaves))

    def _layover(self, station: Station, old: CallOf, new: CallOf, *when: Uses) -> Iterator[LinearRow]:
        """The unit is in its next train's first stage once it is free, and is on one track at a time."""
        table, terms = self.table, stabling(self.instance, station)
        free, needed = table.departure(*old), table.arrival(*new)
        if not terms.is_limited:
            if station.tracks and any(self.trains[j].itinerary.stops[at].min_dwell for j, at in (old, new)):
                yield after(free, needed, 0, *when)
            return
        yield after(Event(new.job, 0), free, 0, *when)
        tracks = [track.id for track in station.tracks]
        keeps = table.on_tracks(new.job, Kind.LAYOVER, 0, tracks)
        yield from map(implies, keeps, table.on_tracks(old.job, Kind.DWELL, old.at, tracks))
        shunts = table.takes(new.job, Kind.LAYOVER, 0, lambda tag: tag.standing not in ("", KEPT))
        yield after(free, needed, 2 * self.context.up(terms.shunt_time), *when, shunts)

    def turns(self) -> Iterator[Rule]:
        """At each station and side, match the parts that end early with those that start late."""
        sides: dict[tuple[str, str], dict[Role, list[CallOf]]] = {}
        for job, train in enumerate(self.trains):
            stops = train.itinerary.stops
            for at in range(1, len(stops) - 1) if train.itinerary.gap_cost is not None else ():
                for role, side in ((Role.ENDS, at - 1), (Role.STARTS, at + 1)):
                    if self.table.plays(job, Kind.DWELL, at, role).choices:
                        place = stops[at].station.id, stops[side].station.id
                        sides.setdefault(place, defaultdict(list))[role].append(CallOf(job, at))
        for (id, _), parts in sides.items():
            station = self.stations.network.stations[id]
            yield rule(self._matching(station, parts[Role.ENDS], parts[Role.STARTS]), "turn", id)

    def _role(self, call: CallOf, role: Role) -> Uses:
        return self.table.plays(call.job, Kind.DWELL, call.at, role)

    def _matching(
        self, station: Station, ending: list[CallOf], starting: list[CallOf]
    ) -> Iterator[LinearRow]:
        units = {old: self._unit(station, old) for old in ending if self.units.is_limited(station)}
        for old, unit in units.items():
            yield from self._arriving_unit(station, old, unit)
        partners: dict[tuple[Role, CallOf], list[Uses]] = defaultdict(list)
        least, most = station.turning or 0, stabling(self.instance, station).max_layover
        for old, new in product(ending, starting):
            if old.job == new.job or self._earliest(*old) + self.context.up(least) > self._latest_start(*new):
                continue
            roles = self._role(old, Role.ENDS), self._role(new, Role.STARTS)
            forms = self._choice(
                TurnChoice(Turn(station.id, *self._ids(old, new)), old, new, units.get(old)), roles
            )
            partners[Role.ENDS, old].append(forms)
            partners[Role.STARTS, new].append(forms)
            yield from self._times(old, new, least, most, forms, *roles)
            yield from self._way_back(station, old, new, forms)
            if old in units:
                yield from self._departing_unit(new, units[old], forms, roles[1])
        for role, parts in ((Role.ENDS, ending), (Role.STARTS, starting)):
            for part in parts:
                terms = [*((1, forms) for forms in partners[role, part]), (-1, self._role(part, role))]
                yield from (
                    LinearRow(0, uses=tuple((sign * c, uses) for c, uses in terms)) for sign in (1, -1)
                )

    def _ids(self, *calls: CallOf) -> list[str]:
        return [self.trains[call.job].itinerary.train.id for call in calls]

    def _choice(self, choice: TurnChoice, roles: tuple[Uses, Uses]) -> Uses:
        def made(plan: Plan, paths: Schedule) -> bool:
            return all(is_true(role, paths) for role in roles) and turn in plan.turns

        turn = choice.turn
        forms = self.table.choice(name_of("turn", turn.at, turn.from_, turn.to), 0, made)
        self.choices[forms.job] = choice
        return forms

    def _unit(self, station: Station, old: CallOf) -> TurningUnit:
        tracks = tuple(track.id for track in station.tracks if track.stop)
        waiting = Operation(earliest=self._earliest(*old))
        shunting = waiting._replace(
            min_duration=2 * self.context.up(stabling(self.instance, station).shunt_time)
        )
        kept = (self.stations.platform(station, id, bool(station.routes), 0) for id in tracks)
        operations = [waiting._replace(holds=held) for held in kept]
        operations += [shunting._replace(holds=held) for _, held in self.units.sidings(station)]
        never = Operation(1, 0)  # A stage needs an operation, even where no unit can stand.
        name = name_of("unit", station.id, *self._ids(old))
        self.table.jobs.append(Job(name, (tuple(operations) or (never,),), 0, is_derived=True))
        self.table.recoveries.append(lambda plan, paths: None)  # `standing.py` finds it a place.
        return TurningUnit(len(self.table.jobs) - 1, tracks)

    def _arriving_unit(self, station: Station, old: CallOf, unit: TurningUnit) -> Iterator[LinearRow]:
        ends, stands = self._role(old, Role.ENDS), Uses(unit.job)
        yield from (implies(ends, stands), implies(stands, ends))
        yield from _together(self.table.arrival(*old), Event(unit.job, 0), ends, stands)
        for track in station.tracks:
            kept = Uses(unit.job, 0, (unit.tracks.index(track.id),) if track.stop else ())
            left = self.table.takes(
                old.job, Kind.DWELL, old.at, TrainTag(Role.ENDS, track.id, None, KEPT).__eq__
            )
            yield from (implies(kept, left), implies(left, kept))

    def _departing_unit(
        self, new: CallOf, unit: TurningUnit, forms: Uses, starts: Uses
    ) -> Iterator[LinearRow]:
        yield from _together(self.table.departure(*new), Event(unit.job, 1), forms, starts, Uses(unit.job))
        for position, track in enumerate(unit.tracks):
            found = self.table.takes(new.job, Kind.DWELL, new.at, partial(_is_kept_on, track))
            yield LinearRow(1, uses=((1, found),), when=(forms, Uses(unit.job, 0, (position,))))
        kept = self.table.takes(new.job, Kind.DWELL, new.at, lambda tag: tag.standing == KEPT)
        yield LinearRow(1, uses=((1, Uses(unit.job, 0, tuple(range(len(unit.tracks))))),), when=(forms, kept))

    def _earliest(self, job: int, at: int) -> int:
        """A time before which the train cannot arrive at a call: that of the departure before it."""
        itinerary = self.trains[job].itinerary
        leaves = itinerary.stops[at - 1].depart - itinerary.max_early
        return -FOREVER if itinerary.train.start else self.context.down(leaves)

    def _latest_start(self, job: int, at: int) -> int:
        itinerary = self.trains[job].itinerary
        limit = itinerary.max_delay
        return FOREVER if limit is None else self.context.down(itinerary.stops[at].depart + limit)


def _is_kept_on(track: str, tag: TrainTag) -> bool:
    return tag.track == track and tag.standing == KEPT


def _together(one: Event, other: Event, *when: Uses) -> tuple[LinearRow, LinearRow]:
    return after(one, other, 0, *when), after(other, one, 0, *when)
