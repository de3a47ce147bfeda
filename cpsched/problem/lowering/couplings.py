"""The rules that couple jobs: ordered works, turnarounds, connections, turns and counted runs."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import combinations, product

from cpsched.problem.conflicts import applies, is_true, row_value
from cpsched.problem.lowering.context import WORKS, LoweringContext, name_of
from cpsched.problem.lowering.holds import TrackLimit, track_limits
from cpsched.problem.lowering.possessions import PossessionJob
from cpsched.problem.lowering.trains import Kind, Role, TrainJob
from cpsched.problem.model import FOREVER, Event, Hold, Job, LinearRow, Operation, Path, Rule, Schedule, Uses
from cpsched.railway.instance import Instance
from cpsched.railway.network_index import LineTrack
from cpsched.railway.plan import Plan, Turn
from cpsched.railway.trains import Connection

Recover = Callable[[Plan, Schedule], Path | None]
"""Finds a choice's path, given a plan and the paths of the jobs before it."""


def after(first: Event, second: Event, ticks: int, *when: Uses) -> LinearRow:
    return LinearRow(ticks, times=((-1, first), (1, second)), when=when)


def implies(condition: Uses, result: Uses) -> LinearRow:
    return LinearRow(1, uses=((1, result),), when=(condition,))


def _rule(rows: Iterable[LinearRow], *key: Hashable) -> Rule:
    """As for a resource, a key is a kind and then a place."""
    return Rule(name_of(*key), tuple(rows), str(key[0]), key[1:])


def _keeps(rows: list[LinearRow], schedule: Schedule) -> bool:
    return all(row_value(row, schedule) >= row.least for row in rows if applies(row, schedule))


class Couplings:
    """Jobs are the trains, then the possessions, then the choices that the rules need."""

    def __init__(
        self, instance: Instance, context: LoweringContext, trains: list[TrainJob], works: list[PossessionJob]
    ) -> None:
        self.instance, self.context, self.trains, self.works = instance, context, trains, works
        self.jobs = [each.job for each in trains] + [each.job for each in works]
        self.train_index = {train.id: index for index, train in enumerate(instance.trains)}
        self.work_index = {each.id: index for index, each in enumerate(instance.possessions, len(trains))}
        self.recoveries: list[Recover] = []
        self.turns: dict[int, Turn] = {}
        self.rules = [
            *self._splits(),
            *self._ordered_works(),
            *self._machines(),
            *self._turnarounds(),
            *map(self._connection, instance.connections),
            *self._turns(),
            *self._counted_runs(),
        ]

    def _choice(self, name: str, skip_cost: int, recover: Callable[[Plan, Schedule], bool]) -> Uses:
        """A new job that stands for a yes or a no."""
        yes = Path((0,), (0, 0))
        self.jobs.append(Job(name, ((Operation(0, 0, 0, 0),),), skip_cost))
        self.recoveries.append(lambda plan, schedule: yes if recover(plan, schedule) else None)
        return Uses(len(self.jobs) - 1)

    def _working(self, job: int, stage: int = 0) -> Uses:
        graph = self.works[job - len(self.trains)].graph
        return Uses(job, stage, graph.choices(stage, lambda tag: tag.working))

    def _employs(self, job: int, stage: int, crew: str) -> Uses:
        graph = self.works[job - len(self.trains)].graph
        return Uses(job, stage, graph.choices(stage, lambda tag: crew in tag.crews))

    def _end(self, job: int) -> Event:
        return Event(job, len(self.jobs[job].stages))

    def _plays(self, job: int, kind: Kind, at: int, role: Role = Role.NORMAL) -> Uses:
        train = self.trains[job]
        if not train.itinerary.legs:
            return Uses(job)
        stage = train.stage_of[kind, at]
        choices = train.graph.choices(stage, lambda tag: tag.role is role)
        return Uses(job) if len(choices) == len(train.job.stages[stage]) else Uses(job, stage, choices)

    def _arrival(self, job: int, at: int) -> Event:
        return Event(job, self.trains[job].stage_of[Kind.DWELL, at])

    def _departure(self, job: int, at: int) -> Event:
        return Event(job, self.trains[job].stage_of[Kind.DWELL, at] + 1)

    def _last_call(self, job: int) -> int:
        return len(self.trains[job].itinerary.legs)

    def _splits(self) -> Iterator[Rule]:
        for job, lowered in enumerate(self.works, len(self.trains)):
            stages = range(0, len(lowered.job.stages), 2)
            if len(stages) == 1:
                continue
            when = (Uses(job, 0, lowered.graph.choices(0, lambda tag: tag.divided)),)
            rows = [
                LinearRow(
                    sign * lowered.work,
                    tuple((sign * side, Event(job, s + (side > 0))) for s in stages for side in (-1, 1)),
                    tuple((-sign * lowered.overhead, self._working(job, s)) for s in stages),
                    when,
                )
                for sign in (1, -1)
            ]
            for crew, (first, second) in product(self.instance.crews, combinations(stages, 2)):
                on = [self._employs(job, stage, crew.id) for stage in (first, second)]
                if crew.rest and on[0].choices:
                    rows.append(
                        after(Event(job, first + 1), Event(job, second), self.context.up(crew.rest), *on)
                    )
            yield _rule(rows, "split", lowered.possession.id)

    def _ordered_works(self) -> Iterator[Rule]:
        for possession in self.instance.possessions:
            job = self.work_index[possession.id]
            granted = self._working(job)
            for earlier in possession.after:
                other = self.work_index[earlier.possession]
                wait = after(self._end(other), Event(job, 0), self.context.up(earlier.gap), granted)
                rows = [wait, implies(granted, self._working(other))]
                yield _rule(rows, "order", earlier.possession, possession.id)
            if possession.shares is not None:
                pair = (job, self.work_index[possession.shares])
                rows = []
                for one, other in (pair, pair[::-1]):
                    rows.append(implies(self._working(one), self._working(other)))
                    rows.append(after(Event(one, 0), Event(other, 0), 0, self._working(one)))
                yield _rule(rows, "sharing", possession.shares, possession.id)

    def _machines(self) -> Iterator[Rule]:
        for job, train in enumerate(self.instance.trains):
            for served, delivers in ((train.delivers, True), (train.collects, False)):
                if served is None:
                    continue
                work, runs = self.work_index[served], Uses(job)
                if delivers:
                    wait = after(self._arrival(job, self._last_call(job)), Event(work, 0), 0, runs)
                else:
                    wait = after(self._end(work), self._departure(job, 0), 0, runs)
                granted = self._working(work)
                yield _rule(
                    (wait, implies(runs, granted), implies(granted, runs)), "machine", train.id, served
                )

    def _turnarounds(self) -> Iterator[Rule]:
        for turnaround in self.instance.turnarounds:
            first, second = self.train_index[turnaround.from_], self.train_index[turnaround.to]
            last = self._last_call(first)
            arrives, leaves = self._plays(first, Kind.RUN, last - 1), self._plays(second, Kind.RUN, 0)
            ticks = self.context.up(turnaround.time)
            wait = after(self._arrival(first, last), self._departure(second, 0), ticks, arrives, leaves)
            yield _rule((wait, implies(leaves, arrives)), "turnaround", turnaround.from_, turnaround.to)

    def connection_rows(self, connection: Connection) -> tuple[Uses, Uses, LinearRow]:
        """Whether the feeder arrives, whether the other train leaves, and the time that the change needs."""
        first, second = self.train_index[connection.from_], self.train_index[connection.to]
        arrival = [call.at for call in self.instance.trains[first].calls].index(connection.at, 1)
        departure = [call.at for call in self.instance.trains[second].calls].index(connection.at)
        arrives, leaves = self._plays(first, Kind.RUN, arrival - 1), self._plays(second, Kind.RUN, departure)
        ticks = self.context.up(connection.time)
        wait = after(
            self._arrival(first, arrival), self._departure(second, departure), ticks, arrives, leaves
        )
        return arrives, leaves, wait

    def is_kept(self, connection: Connection, schedule: Schedule) -> bool:
        wait = self.connection_rows(connection)[2]
        return applies(wait, schedule) and _keeps([wait], schedule)

    def _connection(self, connection: Connection) -> Rule:
        arrives, leaves, wait = self.connection_rows(connection)
        key = "connection", connection.from_, connection.to, connection.at
        if connection.cost is None:
            return _rule([wait], *key)
        cost = self.context.cost(connection.cost)
        kept = self._choice(name_of(*key), cost, lambda _, paths: self.is_kept(connection, paths))
        if_kept = wait._replace(when=(*wait.when, kept))
        return _rule((if_kept, implies(kept, arrives), implies(kept, leaves)), *key)

    def _turns(self) -> Iterator[Rule]:
        """At each station and side, match the parts that end early with those that start late."""
        sides: dict[tuple[str, str], dict[Role, list[tuple[int, int]]]] = {}
        for job, train in enumerate(self.trains):
            stops = train.itinerary.stops
            for at in range(1, len(stops) - 1) if train.itinerary.gap_cost is not None else ():
                for role, side in ((Role.ENDS, at - 1), (Role.STARTS, at + 1)):
                    if self._plays(job, Kind.DWELL, at, role).choices:
                        place = stops[at].station.id, stops[side].station.id
                        sides.setdefault(place, defaultdict(list))[role].append((job, at))
        for (station, _), parts in sides.items():
            yield from self._matching(station, parts[Role.ENDS], parts[Role.STARTS])

    def _matching(
        self, station: str, ending: list[tuple[int, int]], starting: list[tuple[int, int]]
    ) -> Iterator[Rule]:
        partners: dict[tuple[Role, int, int], list[Uses]] = defaultdict(list)
        waits: dict[tuple[Role, int, int], list[LinearRow]] = defaultdict(list)
        for (old, end), (new, start) in product(ending, starting):
            stop = self.trains[old].itinerary.stops[end]
            ticks = self.context.up(stop.station.turning or 0)
            if old == new or self._earliest(old, end) + ticks > self._latest_start(new, start):
                continue
            turn = Turn(station, self.instance.trains[old].id, self.instance.trains[new].id)
            roles = (
                self._plays(old, Kind.DWELL, end, Role.ENDS),
                self._plays(new, Kind.DWELL, start, Role.STARTS),
            )

            def made(
                plan: Plan, paths: Schedule, turn: Turn = turn, roles: tuple[Uses, Uses] = roles
            ) -> bool:
                return turn in plan.turns and all(is_true(role, paths) for role in roles)

            forms = self._choice(name_of("turn", station, turn.from_, turn.to), 0, made)
            self.turns[forms.job] = turn
            partners[Role.ENDS, old, end].append(forms)
            partners[Role.STARTS, new, start].append(forms)
            wait = after(self._arrival(old, end), self._departure(new, start), ticks, forms, *roles)
            waits[Role.ENDS, old, end].append(wait)
        rows = []
        for role, parts in ((Role.ENDS, ending), (Role.STARTS, starting)):
            for job, at in parts:
                terms = [(1, forms) for forms in partners[role, job, at]]
                terms.append((-1, self._plays(job, Kind.DWELL, at, role)))
                rows += [LinearRow(0, uses=tuple((sign * c, uses) for c, uses in terms)) for sign in (1, -1)]
                rows += waits[role, job, at]
        yield _rule(rows, "turn", station)

    def _earliest(self, job: int, at: int) -> int:
        """A time before which the train cannot arrive at a call: that of the departure before it."""
        itinerary = self.trains[job].itinerary
        leaves = itinerary.stops[at - 1].depart - itinerary.max_early
        return -FOREVER if itinerary.train.start else self.context.down(leaves)

    def _latest_start(self, job: int, at: int) -> int:
        itinerary = self.trains[job].itinerary
        limit = itinerary.max_delay
        return FOREVER if limit is None else self.context.down(itinerary.stops[at].depart + limit)

    def _counted_runs(self) -> Iterator[Rule]:
        for possession in self.instance.possessions:
            for position, limit in enumerate(possession.slow):
                for track, limited in track_limits(self.instance, possession, position):
                    if limited.counted:
                        yield self._counted(self.work_index[possession.id], track, limited, limit.trains or 0)

    def _counted(self, work: int, track: LineTrack, limited: TrackLimit, count: int) -> Rule:
        """A job holds the limit from the end of the works, for ever or until enough runs have entered."""
        granted, end, limit = self._working(work), self._end(work), len(self.jobs)
        resource = self.context.resource(*limited.resource)
        forever = Operation(0, 0, holds=(Hold(resource, 0, FOREVER, WORKS),))
        name = name_of(*limited.resource)
        self.jobs.append(Job(name, ((forever, Operation(holds=(Hold(resource, group=WORKS),))),), 0))
        runs = list(self._runs_on(track))

        def recover(_: Plan, paths: Schedule) -> Path | None:
            if not is_true(granted, paths):
                return None
            start = _time(paths, end)
            entries = sorted(
                t for on, enter in runs if is_true(on, paths) and (t := _time(paths, enter)) >= start
            )
            lifted = [start] + [entry + 1 for entry in entries]
            return Path((1,), (start, lifted[count])) if count < len(lifted) else Path((0,), (start, start))

        self.recoveries.append(recover)
        rows = [implies(granted, Uses(limit)), implies(Uses(limit), granted)]
        rows += [after(*pair, 0, Uses(limit)) for pair in ((end, Event(limit, 0)), (Event(limit, 0), end))]
        counted = []
        for on, enter in runs:
            within = [
                after(Event(limit, 0), enter, 0, on, Uses(limit)),
                after(enter, Event(limit, 1), 1, on, Uses(limit)),
            ]

            def inside(_: Plan, paths: Schedule, within: list[LinearRow] = within) -> bool:
                return applies(within[0], paths) and _keeps(within, paths)

            counts = self._choice(f"{name} counts {self.jobs[on.job].name}", 0, inside)
            rows += [implies(counts, on), *(row._replace(when=(*row.when, counts)) for row in within)]
            counted.append((1, counts))
        rows.append(LinearRow(count, uses=tuple(counted), when=(Uses(limit, 0, (1,)),)))
        return _rule(rows, *limited.resource)

    def _runs_on(self, track: LineTrack) -> Iterator[tuple[Uses, Event]]:
        for job, train in enumerate(self.trains):
            for at, leg in enumerate(train.itinerary.legs):
                if (leg.section.from_, leg.section.to) == track[:2]:
                    stage = train.stage_of[Kind.RUN, at]
                    if choices := train.graph.choices(stage, lambda tag: tag.track == track.track):
                        yield Uses(job, stage, choices), Event(job, stage)


def _time(schedule: Schedule, event: Event) -> int:
    path = schedule[event.job]
    assert path is not None
    return path.times[event.position]
