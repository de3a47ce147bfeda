"""Trains wait in order: the plan that needs no search, and that no station is too small for."""

from collections import defaultdict
from heapq import heapify, heappop, heappush

from cpsched.problem.cancellation import checkpoint
from cpsched.problem.conflicts import Held, holds_by_resource, path_holds, related
from cpsched.problem.model import FOREVER, Event, Problem, Schedule
from cpsched.problem.retime import resource_precedences, rule_precedences

_MOST_PUSHES = 200
"""For each event. Far fewer settle any real delay, so more mean that the orders form a deadlock."""


def waiting_in_order(problem: Problem, draft: Schedule) -> Schedule | None:
    """Delay trains until they are clear of the draft's possessions, keeping its routes and orders.

    The result may break a limit on delay, or keep a conflict between the draft's trains, so it is only to
    offer or repair. It is None if waiting cannot help, or if the draft lacks a job that must run.
    """
    if any(path is None and job.skip_cost is None for job, path in zip(problem.jobs, draft, strict=True)):
        return None
    trains = tuple(path if job.timetable else None for job, path in zip(problem.jobs, draft, strict=True))
    works = holds_by_resource(problem, tuple(None if a else b for a, b in zip(trains, draft, strict=True)))
    times = {Event(job, at): t for job, path in enumerate(draft) if path for at, t in enumerate(path.times)}
    arcs = _arcs(problem, draft, trains)
    exposed = [
        held
        for job, path in enumerate(trains)
        for held in (path_holds(problem, job, path) if path else ())
        if held.hold.resource in works
    ]
    moved = list(arcs)
    while _push(times, arcs, moved):
        moved = []
        for held in exposed:
            if event := _clear(problem, times, held, works[held.hold.resource]):
                moved.append(event)
        if any(times[event] > problem.end for event in moved):
            return None
        if not moved:
            return tuple(
                path and path._replace(times=tuple(times[Event(job, at)] for at in range(len(path.times))))
                for job, path in enumerate(draft)
            )
    return None


def _arcs(problem: Problem, draft: Schedule, trains: Schedule) -> dict[Event, list[tuple[Event, int]]]:
    """For each event, the trains' events that must be at least so many ticks after it."""
    arcs: dict[Event, list[tuple[Event, int]]] = defaultdict(list)
    orders = (*resource_precedences(problem, trains), *rule_precedences(problem.rules, draft))
    for first, second, ticks, _ in orders:
        if trains[second.job]:
            arcs[first].append((second, ticks))
    for job, path in enumerate(trains):
        for stage, choice in enumerate(path.choices if path else ()):
            operation = problem.jobs[job].stages[stage][choice]
            start, end = Event(job, stage), Event(job, stage + 1)
            arcs[start].append((end, operation.min_duration))
            if operation.max_duration < FOREVER:
                arcs[end].append((start, -operation.max_duration))
    return arcs


def _push(times: dict[Event, int], arcs: dict[Event, list[tuple[Event, int]]], moved: list[Event]) -> bool:
    """Pass on the delay of these events, the earliest first. Say whether it came to rest."""
    checkpoint()
    heap = [(times[event], event) for event in moved]
    heapify(heap)
    for _ in range(_MOST_PUSHES * len(times) + 1):
        if not heap:
            return True
        _, event = heappop(heap)
        for other, ticks in arcs.get(event, ()):
            if times[event] + ticks > times[other]:
                heappush(heap, (times[other], other))
                times[other] = times[event] + ticks
    return False


def _clear(problem: Problem, times: dict[Event, int], held: Held, closures: list[Held]) -> Event | None:
    """Start a hold after a possession that it overlaps, if there is one, and return the event moved."""
    (job, stage, _), hold = held.step, held.hold
    first = Event(job, stage + hold.start_anchor)
    start, end = (
        times[first] + hold.start_offset,
        times[Event(job, stage + hold.end_anchor)] + hold.end_offset,
    )
    for closure in closures:
        overlaps = closure.start < end and start < closure.end
        if overlaps and related(problem.resources[hold.resource], hold, closure.hold):
            times[first] = closure.end - hold.start_offset
            return first
    return None
