"""Trains wait in order: the plan that needs no search, and that no station is too small for."""

from collections import defaultdict
from collections.abc import Iterable
from heapq import heapify, heappop, heappush

from cpsched.problem.cancellation import checkpoint
from cpsched.problem.conflicts import Held, holds_by_resource, related
from cpsched.problem.model import FOREVER, Event, Job, Path, Problem, Schedule
from cpsched.problem.occupation import Occupation
from cpsched.problem.retime import Precedence, resource_precedences, rule_precedences

_MOST_PUSHES = 200
"""For each event. Far fewer settle any real delay, so more mean that the orders form a deadlock."""


def waiting_in_order(
    problem: Problem, draft: Schedule, most_holds: int = FOREVER, *, is_punctual: bool = False
) -> Schedule | None:
    """Delay trains until they are clear of the draft's possessions, keeping its routes and orders.

    The result may break a limit on delay, or keep a conflict between the draft's trains, so it is only to
    offer or repair. It is None if waiting cannot help, if the draft lacks a job that must run, or if the
    delay reaches more than `most_holds`. With `is_punctual`, it is also None once a train's wait for the
    works is seen to pass its limit.
    """
    if any(path is None and job.skip_cost is None for job, path in zip(problem.jobs, draft, strict=True)):
        return None
    trains = tuple(path if job.timetable else None for job, path in zip(problem.jobs, draft, strict=True))
    works = holds_by_resource(problem, tuple(None if a else b for a, b in zip(trains, draft, strict=True)))
    delays = _Delays(problem, draft, trains, most_holds)
    exposed = [held for resource in works for held in delays.occupation.on(resource)]
    moved = delays.unsettled
    while delays.push(moved):
        moved = [event for held in exposed if (event := delays.clear(held, works[held.hold.resource]))]
        if any(delays.times[job][at] > problem.end for job, at in moved):
            return None
        if is_punctual and any(map(delays.is_too_late, moved)):
            return None
        if not moved:
            return tuple(
                path and Path(path.choices, tuple(times))
                for path, times in zip(draft, delays.times, strict=True)
            )
    return None


def with_late_works(problem: Problem, draft: Schedule) -> Schedule:
    """The draft with each possession at its latest start, if that is a matter of moving it."""

    def latest(job: Job, path: Path) -> Path:
        starts = (
            (op.latest, choice) for choice, op in enumerate(job.stages[0]) if op.holds and op.latest < FOREVER
        )
        start, choice = max(starts, default=(path.times[0], path.choices[0]))
        moved = Path((choice, *path.choices[1:]), tuple(time + start - path.times[0] for time in path.times))
        return moved if job.allows(moved) else path

    return tuple(
        latest(job, path) if path and not (job.timetable or job.is_choice) else path
        for job, path in zip(problem.jobs, draft, strict=True)
    )


class _Delays:
    """The events' times, and the arcs that pass delay on. A train's are made when delay first reaches it."""

    def __init__(self, problem: Problem, draft: Schedule, trains: Schedule, most_holds: int) -> None:
        self.problem, self.trains, self.occupation = problem, trains, Occupation(problem, trains)
        self.times = [list(path.times) if path else [] for path in draft]
        self._arcs: dict[Event, list[tuple[Event, int]]] = defaultdict(list)
        """For each event, the trains' events that must be at least so many ticks after it."""
        self._reached: set[int] = set()
        self._linked: dict[int, int] = {}
        """For each resource, the time from which its holds have their arcs."""
        self._holds_left = most_holds
        self._longest = max((path.times[-1] - path.times[0] for path in trains if path), default=0)
        self._add(rule_precedences(problem.rules, draft))
        self.unsettled = [
            first for first, arcs in self._arcs.items() if any(self._lacks(first, *arc) for arc in arcs)
        ]
        """The events that others do not yet follow by enough."""
        for job, path in enumerate(trains):
            if path and path != problem.jobs[job].timetable:
                self.unsettled += [Event(job, at) for at in range(len(path.times))]

    def _lacks(self, first: Event, second: Event, ticks: int) -> bool:
        return self.times[first.job][first.position] + ticks > self.times[second.job][second.position]

    def _add(self, orders: Iterable[Precedence]) -> None:
        for first, second, ticks, _ in orders:
            if self.trains[second.job]:
                self._arcs[first].append((second, ticks))

    def _reach(self, job: int, path: Path) -> None:
        self._reached.add(job)
        for stage, choice in enumerate(path.choices):
            operation = self.problem.jobs[job].shapes[stage][choice]
            start, end = Event(job, stage), Event(job, stage + 1)
            self._arcs[start].append((end, operation.min_duration))
            if operation.max_duration < FOREVER:
                self._arcs[end].append((start, -operation.max_duration))
            for resource, *_ in operation.holds:
                if path.times[0] < self._linked.get(resource, FOREVER):
                    self._linked[resource] = since = path.times[0] - self._longest
                    holds = self.occupation.on(resource, [(since, FOREVER)])
                    self._holds_left -= len(holds)
                    self._add(resource_precedences(self.problem.resources[resource], holds))

    def push(self, moved: list[Event]) -> bool:
        """Pass on the delay of these events, the earliest first. Say whether it came to rest."""
        checkpoint()
        times = self.times
        heap = [(times[event.job][event.position], event) for event in moved]
        heapify(heap)
        pushes = 0
        while heap and self._holds_left >= 0 and pushes <= _MOST_PUSHES * len(self._arcs):
            _, event = heappop(heap)
            if event.job not in self._reached and (path := self.trains[event.job]):
                checkpoint()
                self._reach(event.job, path)
            time, pushes = times[event.job][event.position], pushes + 1
            for other, ticks in self._arcs.get(event, ()):
                if time + ticks > times[other.job][other.position]:
                    heappush(heap, (times[other.job][other.position], other))
                    times[other.job][other.position] = time + ticks
        return not heap

    def is_too_late(self, event: Event) -> bool:
        job, path, stage = self.problem.jobs[event.job], self.trains[event.job], event.position
        if path is None or stage == len(path.choices):
            return False
        return (
            self.times[event.job][stage] > job.shapes[stage][path.choices[stage]].latest + job.shifts[stage]
        )

    def clear(self, held: Held, closures: list[Held]) -> Event | None:
        """Start a hold after a possession that it overlaps, if there is one, and return the event moved."""
        (job, stage, _), hold, times = held.step, held.hold, self.times[held.step.job]
        start = times[stage + hold.start_anchor] + hold.start_offset
        end = times[stage + hold.end_anchor] + hold.end_offset
        for closure in closures:
            overlaps = closure.start < end and start < closure.end
            if overlaps and related(self.problem.resources[hold.resource], hold, closure.hold):
                times[stage + hold.start_anchor] = closure.end - hold.start_offset
                return Event(job, stage + hold.start_anchor)
        return None
