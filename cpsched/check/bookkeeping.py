"""What a plan states about itself, against what follows from its times."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from math import isclose

from attrs import evolve

from cpsched.check.cost import objective
from cpsched.check.ties import broken_connections
from cpsched.check.verdict import Conflict, conflict, hour
from cpsched.check.workings import Grant, Reading, Working
from cpsched.railway import BrokenConnection, Gap, Instance, Plan, PlannedPossession, PlannedWork
from cpsched.railway.units import format_duration, round_up


def completed(instance: Instance, plan: Plan) -> Plan:
    """The plan with all that follows from its calls, runs and parts filled in."""
    reading = Reading(instance, plan)
    workings = reading.workings.values()
    return evolve(
        plan,
        objective=objective(reading),
        trains=tuple(evolve(working.planned, delay=_delay(working)) for working in workings),
        possessions=tuple(_summary(grant, reading.step) for grant in reading.grants.values()),
        gaps=tuple(gap for working in workings for gap in _gaps(working)),
        broken_connections=tuple(_broken(reading)),
    )


def entries(reading: Reading) -> Iterator[Conflict]:
    """Check what each train and possession states."""
    for id, working in reading.workings.items():
        if working.planned.delay != _delay(working):
            stated, true = format_duration(working.planned.delay), format_duration(_delay(working))
            yield conflict(
                "bookkeeping", f"{id} is said to be {stated} late, but is {true} late", trains=[id]
            )
    for grant in reading.granted():
        summary = _summary(grant, reading.step)
        truths = {
            "start": hour(grant.start),
            "end": hour(grant.end),
            "buffer": format_duration(summary.buffer),
            "operations": ", ".join(f"{w.id} {hour(w.start)}-{hour(w.end)}" for w in summary.operations),
        }
        for name, true in truths.items():
            if getattr(grant.planned, name) != getattr(summary, name):
                text = f"The {name} of {grant.id} should be stated as {true or 'none'}"
                yield conflict("bookkeeping", text, possessions=[grant.id])


def totals(reading: Reading, cost: float) -> Iterator[Conflict]:
    """Check what the plan states as a whole. It must fit the instance."""
    plan = reading.plan
    gaps = [gap for working in reading.workings.values() for gap in _gaps(working)]
    for fault, stray in _differences(plan.gaps, gaps):
        for gap in stray:
            text = f"The gap of {gap.train} from {gap.from_} to {gap.to}, with its timetabled times, {fault}"
            yield conflict("bookkeeping", text, trains=[gap.train])
    for fault, stray in _differences(plan.broken_connections, _broken(reading)):
        for tie in stray:
            text = f"The broken connection from {tie.from_} to {tie.to} at {tie.at} {fault}"
            yield conflict("bookkeeping", text, trains=[tie.from_, tie.to])
    stated = plan.objective
    if stated is not None and not (isinstance(stated, int | float) and isclose(stated, cost, abs_tol=1e-4)):
        yield conflict("bookkeeping", f"The objective is stated as {stated}, but the plan costs {cost:.10g}")


def _differences(stated: tuple, true: list) -> list[tuple[str, Counter]]:
    listed, found = Counter(stated), Counter(true)
    return [("is not listed", found - listed), ("is listed, but is not in the plan", listed - found)]


def _delay(working: Working) -> int:
    return max([0, *working.lateness()])


def _gaps(working: Working) -> Iterator[Gap]:
    if not working.parts:
        return
    stops = working.way.stops
    ends = [0, *(call.index for part in working.parts for call in part), working.last]
    for first, last in list(pairwise(ends))[::2]:
        if first < last:
            here, there = stops[first], stops[last]
            yield Gap(working.id, here.station.id, there.station.id, here.depart, there.arrive)


def _broken(reading: Reading) -> list[BrokenConnection]:
    return [BrokenConnection(tie.at, tie.from_, tie.to) for tie in broken_connections(reading)]


def _summary(grant: Grant, step: int) -> PlannedPossession:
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
