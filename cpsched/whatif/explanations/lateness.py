"""Why a train is late: each share of its delay, with the chain of waits that leads back to a possession."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
from attrs import evolve

from cpsched.problem.conflicts import path_holds
from cpsched.problem.lowering.context import TRAINS, WORKS
from cpsched.problem.lowering.tags import Kind, Role
from cpsched.railway import Instance, Plan
from cpsched.text.wording import hour, span
from cpsched.whatif.explanations.shares import Loss, Shares
from cpsched.whatif.results import Cause, Lateness
from cpsched.whatif.simulations.graph import Arc, Movement, PlanGraph
from cpsched.whatif.simulations.slow_zones import slow_zones
from cpsched.whatif.variants import find

Chain = list[Cause]

_LONGEST_CHAIN = 100
_WAITS = {
    "meet": "for opposing {other} to clear the track",
    "through track": "for {other} to clear the track",
    "track": "for {other} to clear the track",
    "headway": "to keep its headway behind {other}",
    "kept order": "to stay behind {other}",
    "platform": "for {other} to clear its station track",
    "siding": "for the unit of {other} to leave the siding",
    "crossover": "for {other} to clear the crossover",
    "junction": "for {other} to clear the junction",
    "boundary": "to keep its headway from {other} in the throat",
    "cell": "for {other} to clear its route",
    "turnaround": "for its unit, which comes in as {other}",
    "turn": "for the unit of {other}, which turns short",
    "connection": "for the connection from {other}",
}
"""Why a train waits, by the kind of the resource or rule that holds it."""


def why_late(instance: Instance, plan: Plan, train: str) -> Lateness:
    """Say why a train of a plan is late or cancelled.

    Args:
        instance: The network, its trains and the possessions.
        plan: A plan for `instance`.
        train: The train's id.

    Returns:
        The causes, whose shares add up to the delay. A train that is on time has none.

    Raises:
        InputError: If there is no such train, the instance is faulty, or the plan does not hold for it.
    """
    job = instance.trains.index(find(instance.trains, train, "train"))
    return _Tracer(PlanGraph(instance, plan)).lateness(job)


def why_all_late(instance: Instance, plan: Plan) -> dict[str, Lateness]:
    """`why_late` for every train that is late or cancelled.

    Args:
        instance: The network, its trains and the possessions.
        plan: A plan for `instance`.

    Returns:
        The causes, by train id.

    Raises:
        InputError: If the instance is faulty, or the plan is empty or does not hold for it.
    """
    tracer = _Tracer(PlanGraph(instance, plan))
    hit = {train.id for train in plan.trains if train.delay or train.cancelled}
    return {train.id: tracer.lateness(job) for job, train in enumerate(instance.trains) if train.id in hit}


def _root(chain: Chain) -> str | None:
    return next((cause.possession for cause in reversed(chain) if cause.possession), None)


def _best(chains: Iterator[Chain]) -> Chain:
    """The first to reach a possession, or else the first."""
    first: Chain = []
    for chain in chains:
        if _root(chain):
            return chain
        first = first or chain
    return first


class _Tracer:
    def __init__(self, graph: PlanGraph) -> None:
        self._graph, self._trains = graph, graph.lowered.trains
        self._planned = {train.id: train for train in graph.plan.trains}
        self._moves = {each.start: each for job in range(len(self._trains)) for each in graph.movements(job)}
        self._closed: dict[int, list[tuple[int, int, str]]] = defaultdict(list)
        for job, possession in enumerate(graph.instance.possessions, len(self._trains)):
            path = graph.schedule[job]
            for held in path_holds(graph.lowered.problem, job, path) if path else ():
                if held.hold.group == WORKS:
                    self._closed[held.hold.resource].append((held.start, held.end, possession.id))
        self._slowed: dict[int, tuple[int, float, str]] = {}
        self._limit_ends: dict[int, str] = {}
        self._read_speed_limits()
        self._shares = Shares(graph, graph.least | {event: each[0] for event, each in self._slowed.items()})

    def _read_speed_limits(self) -> None:
        def time(event: int) -> np.ndarray:
            return np.array([self._graph.times[event]], dtype=float)

        for zone in slow_zones(self._graph):
            ends = [end for _, end in zone.periods(time)]
            bound = zone.binds(time, lambda event: time(event + 1))
            for (event, least), binds in zip(zone.least.items(), bound, strict=True):
                if binds[0] and least > self._slowed.get(event, (self._graph.least[event],))[0]:
                    self._slowed[event] = least, zone.limit.speed, zone.possession
                elif any(end == time(event) for end in ends):
                    self._limit_ends[event] = zone.possession

    def lateness(self, job: int) -> Lateness:
        planned, times = self._planned[self._name(job)], self._graph.times
        if planned.cancelled:
            chain = self._why_cancelled(job)
            return Lateness(planned.id, planned.delay, True, tuple(chain), _root(chain))
        causes: Chain = []
        by_works: Counter[str] = Counter()
        if planned.delay:
            event, _ = max(self._graph.arrivals(job), key=lambda arrival: times[arrival[0]] - arrival[1])
            for loss in self._shares.at(event):
                first, *rest = chain = self._chain(loss, {loss.event}, _LONGEST_CHAIN)
                causes += [evolve(first, share=loss.share), *dict.fromkeys(rest)]
                if works := _root(chain):
                    by_works[works] += loss.share
        root = max(by_works, key=by_works.__getitem__, default=None)
        return Lateness(planned.id, planned.delay, False, tuple(causes), root)

    def _chain(self, loss: Loss, seen: set[int], depth: int) -> Chain:
        if loss.slow:
            return self._lost(loss.slow, loss.seconds)
        chains = (self._follow(arc, seen, depth) for arc in loss.waits)
        return _best(chains) or [self._unforced(loss.event, loss.seconds)]

    def _trace(self, event: int, seen: set[int], depth: int) -> Chain:
        """Why another train is late at an event: the chain of its greatest loss to works, if it has one."""

        def chains() -> Iterator[Chain]:
            for loss in sorted(self._shares.at(event), key=lambda loss: -loss.share):
                if loss.slow or loss.event not in seen:
                    seen.update(() if loss.slow else {loss.event})
                    yield self._chain(loss, seen, depth)

        return _best(chains())

    def _follow(self, arc: Arc, seen: set[int], depth: int) -> Chain:
        graph = self._graph
        job, other, time = graph.job_of[arc.second], graph.job_of[arc.first], graph.times[arc.second]
        name, waits = (
            self._name(job),
            f"{self._name(job)} is held {self._place(arc.second)} until {hour(time)}",
        )
        if other >= len(self._trains):
            works = graph.instance.possessions[other - len(self._trains)].id
            text = f"{waits} by {works}, which ends at {hour(graph.times[arc.first])}"
            return [Cause(text, name, time, possession=works)]
        reason = _WAITS.get(arc.cause.kind, "for {other}").format(other=self._name(other))
        chain = [Cause(f"{waits}, {reason}", name, time, other_train=self._name(other))]
        earlier = self._trace(arc.first, seen, depth - 1) if depth else []
        if _root(earlier):
            return chain + earlier
        diverted = self._diversion(arc.first) or self._diversion(arc.second)
        if not diverted and not self._shares.at(arc.first):
            locked = self._trains[other].itinerary.train.locked
            text = f"{self._name(other)} is {'locked to its timetable' if locked else 'on time there'}"
            return [*chain, Cause(text, self._name(other), graph.times[arc.first])]
        return chain + earlier + diverted

    def _lost(self, move: Movement, lost: int) -> Chain:
        """The reason why a movement that takes its least time is slower than timetabled."""
        name, time = self._name(move.job), self._graph.times[move.start]
        loses = f"{name} loses {span(lost)} {self._stretch(move)}"
        if move.start in self._slowed:
            _, speed, works = self._slowed[move.start]
            return [Cause(f"{loses} in the {speed:g} km/h limit of {works}", name, time, possession=works)]
        way = self._trains[move.job].itinerary
        if move.kind is Kind.RUN and self._graph.least[move.start] > way.legs[move.call].min_run:
            return [Cause(f"{loses} by changing track", name, time), *self._diversion(move.start)]
        if move.kind in (Kind.ROUTE_IN, Kind.ROUTE_OUT):
            return [Cause(f"{loses} on a slower route", name, time), *self._diversion(move.start)]
        return [Cause(f"{loses}, where its least time is longer than the timetable allows", name, time)]

    def _unforced(self, event: int, lost: int) -> Cause:
        name, time = self._name(self._graph.job_of[event]), self._graph.times[event]
        if works := self._limit_ends.get(event):
            text = (
                f"{name} waits {self._place(event)} until {hour(time)}, when the speed limit of {works} ends"
            )
            return Cause(text, name, time, possession=works)
        job = self._graph.job_of[event]
        if any(end < event - 1 and self._graph.times[end] == time for end, _ in self._graph.arrivals(job)):
            text = (
                f"{name} starts again {self._place(event)} at {hour(time)}, once its earlier part has arrived"
            )
            return Cause(text, name, time)
        return Cause(f"{name} loses {span(lost)} {self._place(event)}, where nothing holds it up", name, time)

    def _diversion(self, event: int) -> Chain:
        """The closure, nearest to the event, that takes the train off its timetabled track."""
        graph, job = self._graph, self._graph.job_of[event]
        path, usual = graph.schedule[job], self._trains[job].job.timetable
        assert path and usual
        for stage, works in sorted(
            self._closures(job), key=lambda hit: abs(graph.event(job, hit[0]) - event)
        ):
            move, tags = self._moves.get(graph.event(job, stage)), self._trains[job].graph.tags[stage]
            taken, due = tags[path.choices[stage]], tags[usual.choices[stage]]
            if move and move.role is not Role.GAP and (taken.track, taken.route) != (due.track, due.route):
                takes = "another route" if move.track == due.track else f"track {move.track}"
                text = f"{self._name(job)} takes {takes} {self._stretch(move)}, as {works} closes its own"
                return [Cause(text, self._name(job), graph.times[move.start], possession=works)]
        return []

    def _closures(self, job: int) -> Iterator[tuple[int, str]]:
        """The stages of the timetabled path that meet a possession, on time or as late as the train is."""
        train, path = self._trains[job].job, self._graph.schedule[job]
        assert train.timetable
        for times in (train.timetable.times, *([path.times] if path else [])):
            for held in path_holds(self._graph.lowered.problem, job, train.timetable._replace(times=times)):
                for start, end, works in self._closed[held.hold.resource]:
                    if held.hold.group == TRAINS and held.start < end and start < held.end:
                        yield held.step.stage, works

    def _why_cancelled(self, job: int) -> Chain:
        way, instance = self._trains[job].itinerary, self._graph.instance
        name, time = way.train.id, way.stops[0].depart
        if works := way.train.delivers or way.train.collects:
            return [Cause(f"{name} is not needed, as {works} is declined", name, time, possession=works)]
        for _, works in self._closures(job):
            return [Cause(f"{name} would run into {works}", name, time, possession=works)]
        for feeder in (each.from_ for each in instance.turnarounds if each.to == name):
            other = instance.trains.index(find(instance.trains, feeder, "train"))
            calls = self._planned[feeder].calls
            if not calls or calls[-1].index < len(instance.trains[other].calls) - 1:
                stranded = Cause(f"{name} has no unit, as {feeder} does not bring it", name, time, feeder)
                return [stranded, *self._why_cancelled(other)]
        return [Cause(f"{name} meets no closure itself, but makes room for other trains", name, time)]

    def _name(self, job: int) -> str:
        return self._trains[job].itinerary.train.id

    def _place(self, event: int) -> str:
        """Where a train stands just before an event."""
        move = self._moves.get(event - 1)
        move = self._moves.get(event, move) if move is None or move.role is Role.GAP else move
        assert move is not None
        stops = self._trains[move.job].itinerary.stops
        if move.kind is Kind.RUN:
            return f"before {stops[move.call + 1].station.label}"
        return f"{'before' if move.kind is Kind.ROUTE_IN else 'at'} {stops[move.call].station.label}"

    def _stretch(self, move: Movement) -> str:
        stops = self._trains[move.job].itinerary.stops
        if move.kind is Kind.RUN:
            return f"from {stops[move.call].station.label} to {stops[move.call + 1].station.label}"
        return f"at {stops[move.call].station.label}"
