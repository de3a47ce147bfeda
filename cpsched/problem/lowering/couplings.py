"""The rules that couple jobs: ordered works, machines, connections and counted runs."""

from collections.abc import Iterator
from itertools import combinations, product

from cpsched.problem.conflicts import applies, is_true
from cpsched.problem.lowering.context import WORKS, name_of
from cpsched.problem.lowering.holds import TrackLimit, track_limits
from cpsched.problem.lowering.possessions import PossessionJob
from cpsched.problem.lowering.rows import JobTable, after, implies, keeps, rule
from cpsched.problem.lowering.stations import StationHolds
from cpsched.problem.lowering.tags import Kind, TrainJob
from cpsched.problem.lowering.turning import Turning
from cpsched.problem.lowering.units import Units
from cpsched.problem.model import FOREVER, Event, Hold, Job, LinearRow, Operation, Path, Rule, Schedule, Uses
from cpsched.railway.network_index import LineTrack
from cpsched.railway.plan import Plan
from cpsched.railway.trains import Connection


class Couplings:
    """Jobs are the trains, then the possessions, then the choices that the rules need."""

    def __init__(
        self, stations: StationHolds, units: Units, trains: list[TrainJob], works: list[PossessionJob]
    ) -> None:
        context = stations.context
        self.table = table = JobTable(trains, works)
        self.instance, self.context, self.trains, self.works = units.instance, context, trains, works
        self.jobs, self.recoveries, self.train_index = table.jobs, table.recoveries, table.train_index
        self.work_index = {
            each.id: index for index, each in enumerate(self.instance.possessions, len(trains))
        }
        self.turning = turning = Turning(table, stations, units)
        self.rules = [
            *self._splits(),
            *self._ordered_works(),
            *self._machines(),
            *turning.turnarounds(),
            *map(self._connection, self.instance.connections),
            *turning.turns(),
            *self._counted_runs(),
        ]

    def _working(self, job: int, stage: int = 0) -> Uses:
        graph = self.works[job - len(self.trains)].graph
        return Uses(job, stage, graph.choices(stage, lambda tag: tag.working))

    def _employs(self, job: int, stage: int, crew: str) -> Uses:
        graph = self.works[job - len(self.trains)].graph
        return Uses(job, stage, graph.choices(stage, lambda tag: crew in tag.crews))

    def _end(self, job: int) -> Event:
        return Event(job, len(self.jobs[job].stages))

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
            yield rule(rows, "split", lowered.possession.id)

    def _ordered_works(self) -> Iterator[Rule]:
        for possession in self.instance.possessions:
            job = self.work_index[possession.id]
            granted = self._working(job)
            for earlier in possession.after:
                other = self.work_index[earlier.possession]
                wait = after(self._end(other), Event(job, 0), self.context.up(earlier.gap), granted)
                rows = [wait, implies(granted, self._working(other))]
                yield rule(rows, "order", earlier.possession, possession.id)
            if possession.shares is not None:
                pair = (job, self.work_index[possession.shares])
                rows = []
                for one, other in (pair, pair[::-1]):
                    rows.append(implies(self._working(one), self._working(other)))
                    rows.append(after(Event(one, 0), Event(other, 0), 0, self._working(one)))
                yield rule(rows, "sharing", possession.shares, possession.id)

    def _machines(self) -> Iterator[Rule]:
        for job, train in enumerate(self.instance.trains):
            for served, delivers in ((train.delivers, True), (train.collects, False)):
                if served is None:
                    continue
                work, runs = self.work_index[served], Uses(job)
                if delivers:
                    wait = after(self.table.arrival(job, self.table.last_call(job)), Event(work, 0), 0, runs)
                else:
                    wait = after(self._end(work), self.table.departure(job, 0), 0, runs)
                granted = self._working(work)
                yield rule(
                    (wait, implies(runs, granted), implies(granted, runs)), "machine", train.id, served
                )

    def connection_rows(self, connection: Connection) -> tuple[Uses, Uses, LinearRow]:
        """Whether the feeder arrives, whether the other train leaves, and the time that the change needs."""
        first, second = self.train_index[connection.from_], self.train_index[connection.to]
        arrival = [call.at for call in self.instance.trains[first].calls].index(connection.at, 1)
        departure = [call.at for call in self.instance.trains[second].calls].index(connection.at)
        arrives, leaves = (
            self.table.plays(first, Kind.RUN, arrival - 1),
            self.table.plays(second, Kind.RUN, departure),
        )
        ticks = self.context.up(connection.time)
        wait = after(
            self.table.arrival(first, arrival),
            self.table.departure(second, departure),
            ticks,
            arrives,
            leaves,
        )
        return arrives, leaves, wait

    def is_kept(self, connection: Connection, schedule: Schedule) -> bool:
        wait = self.connection_rows(connection)[2]
        return applies(wait, schedule) and keeps([wait], schedule)

    def _connection(self, connection: Connection) -> Rule:
        arrives, leaves, wait = self.connection_rows(connection)
        key = "connection", connection.from_, connection.to, connection.at
        if connection.cost is None:
            return rule([wait], *key)
        cost = self.context.cost(connection.cost)
        kept = self.table.choice(name_of(*key), cost, lambda _, paths: self.is_kept(connection, paths))
        if_kept = wait._replace(when=(*wait.when, kept))
        return rule((if_kept, implies(kept, arrives), implies(kept, leaves)), *key)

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
                return applies(within[0], paths) and keeps(within, paths)

            counts = self.table.choice(f"{name} counts {self.jobs[on.job].name}", 0, inside)
            rows += [implies(counts, on), *(row._replace(when=(*row.when, counts)) for row in within)]
            counted.append((1, counts))
        rows.append(LinearRow(count, uses=tuple(counted), when=(Uses(limit, 0, (1,)),)))
        return rule(rows, *limited.resource)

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
