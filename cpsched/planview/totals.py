"""What follows from a plan's times: its cost, delays, gaps, buffers and broken connections."""

from collections.abc import Iterator
from itertools import pairwise

from attrs import evolve

from cpsched.planview.connections import broken_connections
from cpsched.planview.cost import objective
from cpsched.planview.view import PlanView, PossessionView, TrainView
from cpsched.railway import (
    BrokenConnection,
    Gap,
    Instance,
    Plan,
    PlannedPossession,
    PlannedTrain,
    PlannedWork,
)
from cpsched.units import round_up


def completed(instance: Instance, plan: Plan) -> Plan:
    """The plan with all that follows from its calls, runs and parts filled in."""
    view = PlanView(instance, plan)
    workings = view.workings.values()
    return evolve(
        plan,
        objective=objective(view),
        trains=tuple(map(_with_delay, workings)),
        possessions=tuple(summary_of(grant, view.step) for grant in view.grants.values()),
        gaps=tuple(gap for working in workings for gap in gaps_of(working)),
        broken_connections=tuple(broken_of(view)),
    )


def _with_delay(working: TrainView) -> PlannedTrain:
    delay = delay_of(working)
    return working.planned if working.planned.delay == delay else evolve(working.planned, delay=delay)


def delay_of(working: TrainView) -> int:
    return max([0, *working.lateness()])


def gaps_of(working: TrainView) -> Iterator[Gap]:
    if not working.parts or len(working.runs) == working.last:
        return
    stops = working.way.stops
    ends = [0, *(call.index for part in working.parts for call in part), working.last]
    for first, last in list(pairwise(ends))[::2]:
        if first < last:
            here, there = stops[first], stops[last]
            yield Gap(working.id, here.station.id, there.station.id, here.depart, there.arrive)


def broken_of(view: PlanView) -> list[BrokenConnection]:
    return [
        BrokenConnection(coupling.at, coupling.from_, coupling.to) for coupling in broken_connections(view)
    ]


def summary_of(grant: PossessionView, step: int) -> PlannedPossession:
    if not grant.granted:
        return grant.planned
    request, operations = grant.request, []
    buffers = request.buffers(step)
    start = grant.start + round_up(request.split.setup if request.split else 0, step)
    for work, buffer in zip(request.operations, buffers, strict=False):
        end = start + round_up(work.duration, step) + buffer
        operations.append(PlannedWork(work.id, start, end, buffer))
        start = end
    return evolve(
        grant.planned, start=grant.start, end=grant.end, buffer=sum(buffers), operations=tuple(operations)
    )
