"""A plan as a graph of events: what each must wait for while every route and order stays as planned."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from attrs import evolve

from cpsched.checker import check
from cpsched.errors import Fault, InputError
from cpsched.problem.lowering import lower
from cpsched.problem.lowering.tags import Kind, Role
from cpsched.problem.model import Resource, Rule
from cpsched.problem.retime import precedences
from cpsched.railway import Instance, Plan
from cpsched.railway.validation import validate
from cpsched.whatif.simulations.plain_line import off_needless_loops
from cpsched.whatif.variants import require_found


class Arc(NamedTuple):
    """Event `second` is at least `lag` seconds after event `first`."""

    first: int
    second: int
    lag: int
    cause: Resource | Rule


class Movement(NamedTuple):
    """A route, dwell or run of a train. It lasts from event `start` to event `start + 1`."""

    job: int
    kind: Kind
    call: int
    start: int
    role: Role
    track: str | None


class PlanGraph:
    """Events are numbered job by job: the trains, then the possessions.

    The arcs are waits only, and join only the events at which trains move and works start or end.
    """

    def __init__(self, instance: Instance, plan: Plan) -> None:
        _require_valid(instance, plan)
        self.instance, self.plan, self.step = instance, plan, instance.resolution
        self.lowered = lower(_elastic(instance))
        self.schedule = off_needless_loops(self.lowered, self.lowered.schedule(plan))
        self.times: list[int] = []
        self.job_of: list[int] = []
        self.first_event: list[int] = []
        self.least: dict[int, int] = {}
        """For each event but a job's last, the least seconds until the job's next."""
        for job, path in enumerate(self.schedule):
            self.first_event.append(base := len(self.times))
            if path:
                self.times += [time * self.step for time in path.times]
                self.job_of += [job] * len(path.times)
                for stage, choice in enumerate(path.choices):
                    operation = self.lowered.problem.jobs[job].stages[stage][choice]
                    self.least[base + stage] = operation.min_duration * self.step
        arcs = [
            Arc(self.event(*first), self.event(*second), ticks * self.step, cause)
            for first, second, ticks, cause in precedences(self.lowered.problem, self.schedule)
        ]
        self.arcs = [*self._between_trains(arcs), *self._before_first_stays(arcs)]

    def _before_first_stays(self, arcs: list[Arc]) -> Iterator[Arc]:
        """A train takes no track before its unit is in. With no dwell, rules hold only its departure."""
        brief = {
            start + 1
            for job, train in enumerate(self.lowered.trains)
            if self.schedule[job] and not train.itinerary.stops[0].call.via_in
            for start in [self.event(job, train.stage_of[Kind.DWELL, 0])]
            if self.times[start] == self.times[start + 1]
        }
        for arc in arcs:
            if arc.cause.kind == "turnaround" and arc.second in brief:
                yield arc._replace(second=arc.second - 1, lag=0)

    def _between_trains(self, arcs: list[Arc]) -> Iterator[Arc]:
        """The arcs, with those of a standing unit passed to its trains.

        Rules tie the ends of a unit's stay to its trains, and these ties are not waits. But a train must
        wait for its unit's place to be free, and a unit keeps that place until its next train takes it.
        """
        trains, ends = self.lowered.trains, set[int]()
        for job, path in enumerate(self.schedule):
            if path and self.lowered.problem.jobs[job].is_derived:
                ends |= {self.event(job, 0), self.event(job, 1)}
            elif path and job < len(trains) and (Kind.LAYOVER, 0) in trains[job].stage_of:
                ends.add(self.event(job, 0))
        tied: dict[int, list[Arc]] = defaultdict(list)
        for arc in arcs:
            if isinstance(arc.cause, Rule) and arc.first in ends:
                tied[arc.first].append(arc)

        def of_trains(event: int) -> list[int]:
            return [arc.second for arc in tied.get(event, ())] if event in ends else [event]

        for arc in arcs:
            if not isinstance(arc.cause, Rule) or ends.isdisjoint(arc[:2]):
                for first, second in product(of_trains(arc.first), of_trains(arc.second)):
                    yield arc._replace(first=first, second=second)
        for start in ends:
            if start + 1 in ends and self.least.get(start):
                for came, goes in product(tied[start], tied[start + 1]):
                    yield Arc(came.second, goes.second, self.least[start], came.cause)

    def event(self, job: int, position: int) -> int:
        return self.first_event[job] + position

    def movements(self, job: int) -> Iterator[Movement]:
        train, path = self.lowered.trains[job], self.schedule[job]
        if not path:
            return
        for (kind, call), stage in train.stage_of.items():
            role, track = train.graph.tags[stage][path.choices[stage]][:2]
            if kind is not Kind.LAYOVER:
                yield Movement(job, kind, call, self.event(job, stage), role, track)

    def runs(self, job: int) -> Iterator[Movement]:
        return (each for each in self.movements(job) if each.kind is Kind.RUN and each.role is not Role.GAP)

    def arrivals(self, job: int) -> list[tuple[int, int]]:
        """The event at which each part of a train ends, and its timetabled time. A machine has none."""
        way = self.lowered.trains[job].itinerary
        if way.train.delivers or way.train.collects:
            return []
        return [
            (each.start, way.stops[each.call].arrive)
            for each in self.movements(job)
            if each.kind is Kind.DWELL
            and (each.role is Role.ENDS or (each.role is Role.NORMAL and each.call == len(way.legs)))
        ]

    def parts(self, index: int) -> list[int]:
        """The event at which each part of a possession starts. The next event is its end."""
        parts = self.plan.possession(self.instance.possessions[index].id).parts
        return [self.event(len(self.instance.trains) + index, 2 * part) for part in range(len(parts))]


def _require_valid(instance: Instance, plan: Plan) -> None:
    validate(instance)
    require_found(plan)
    if conflicts := check(instance, plan).conflicts:
        cause = f"the plan does not hold for this instance ({str(conflicts[0]).rstrip('.')})"
        raise InputError(Fault("", cause, "Use the instance that it was made for, or solve again."))


def _elastic(instance: Instance) -> Instance:
    """Without greatest running times and layovers, which a held train cannot keep, and without speed limits.

    The lowering orders a fast run before or after a speed limit, but a train that meets a limit which
    lasts longer than planned does not wait for it. It runs slowly: see `slow_zones`.
    """
    trains = [
        evolve(train, calls=[evolve(call, max_run=None) for call in train.calls])
        if any(call.max_run is not None for call in train.calls)
        else train
        for train in instance.trains
    ]
    return evolve(
        instance,
        rules=evolve(instance.rules, max_stretch=None, max_layover=None),
        stations=[evolve(station, max_layover=None) for station in instance.stations],
        turnarounds=[evolve(turnaround, max_time=None) for turnaround in instance.turnarounds],
        trains=trains,
        possessions=[evolve(possession, slow=()) for possession in instance.possessions],
    )
