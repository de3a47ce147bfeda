"""The checker of DISPLIB solutions. It replays the events, and shares no code with the solvers."""

from collections import defaultdict
from typing import NamedTuple

from cpsched.displib.model import Displib, Event, Operation, Solution


class Violation(NamedTuple):
    rule: str
    trains: tuple[int, ...]
    place: str | None
    """The resource, if one is involved."""
    time: int | None
    message: str


class Verdict(NamedTuple):
    conflicts: tuple[Violation, ...]
    objective: int
    """Recomputed from the events."""

    @property
    def ok(self) -> bool:
        return not self.conflicts


def check(problem: Displib, solution: Solution) -> Verdict:
    """Judge a solution by replaying its events in their listed order.

    Args:
        problem: The problem that it claims to solve.
        solution: The events. Its `objective_value`, if it has one, must be their cost.

    Returns:
        The broken rules as `conflicts`, the recomputed `objective`, and `ok` if no rule is broken.
    """
    replay = _Replay(problem)
    for event in solution.events:
        replay.take(event)
    replay.finish()
    objective = _objective(problem, solution)
    if solution.objective_value not in (None, objective):
        message = f"objective_value is {solution.objective_value}, but the events cost {objective}"
        replay.violations.append(Violation("objective", (), None, None, message))
    return Verdict(tuple(replay.violations), objective)


def _objective(problem: Displib, solution: Solution) -> int:
    starts = {(event.train, event.operation): event.time for event in solution.events}
    total = 0
    for component in problem.objective:
        start = starts.get((component.train, component.operation))
        if start is not None and start >= component.threshold:
            total += component.coeff * (start - component.threshold) + component.increment
    return total


class _Replay:
    def __init__(self, problem: Displib) -> None:
        self.trains = problem.trains
        self.violations: list[Violation] = []
        self.now = 0
        self.latest: dict[int, Event] = {}
        self.users: defaultdict[str, set[int]] = defaultdict(set)
        self.releases: defaultdict[str, dict[int, int]] = defaultdict(dict)
        """For each resource, when each train that has left it lets it go."""

    def take(self, event: Event) -> None:
        if event.time < self.now:
            self.reject("time order", event, f"but is listed after an event at {self.now}")
        self.now = event.time
        if event.train >= len(self.trains) or event.operation >= len(self.trains[event.train]):
            self.reject("reference", event, "but the problem has no such operation")
            return
        operation = self.trains[event.train][event.operation]
        if event.time < operation.start_lb:
            self.reject("start bound", event, f"before its start_lb of {operation.start_lb}")
        if operation.start_ub is not None and event.time > operation.start_ub:
            self.reject("start bound", event, f"after its start_ub of {operation.start_ub}")
        if event.train in self.latest:
            self.leave(self.latest[event.train], event)
        elif event.operation != 0:
            self.reject("route", event, "without starting at its entry")
        self.enter(operation, event)
        self.latest[event.train] = event

    def leave(self, before: Event, event: Event) -> None:
        operation = self.trains[before.train][before.operation]
        if event.operation not in operation.successors:
            self.reject("route", event, f"which is no successor of operation {before.operation}")
        if event.time < before.time + operation.min_duration:
            end = before.time + operation.min_duration
            self.reject("duration", event, f"but operation {before.operation} lasts until {end} at least")
        for resource, release_time in operation.resources:
            self.users[resource].discard(event.train)
            releases = self.releases[resource]
            releases[event.train] = max(releases.get(event.train, 0), event.time + release_time)

    def enter(self, operation: Operation, event: Event) -> None:
        for resource in dict.fromkeys(usage.resource for usage in operation.resources):
            for other in sorted(self.users[resource] - {event.train}):
                self.reject("resource", event, f"while train {other} uses {resource}", resource, other)
            pending = {train: free for train, free in self.releases[resource].items() if free > event.time}
            for other, free in pending.items():
                if other != event.train:
                    why = f"but train {other} releases {resource} only at {free}"
                    self.reject("release time", event, why, resource, other)
            self.releases[resource] = pending
            self.users[resource].add(event.train)

    def finish(self) -> None:
        for train, operations in enumerate(self.trains):
            if train not in self.latest or operations[self.latest[train].operation].successors:
                message = f"train {train} never reaches its exit"
                self.violations.append(Violation("route", (train,), None, None, message))

    def reject(self, rule: str, event: Event, why: str, place: str | None = None, *others: int) -> None:
        message = f"train {event.train} starts operation {event.operation} at {event.time}, {why}"
        self.violations.append(Violation(rule, (event.train, *others), place, event.time, message))
