"""A schedule as a graph of precedences, and the times nearest the timetable that keep them."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from operator import sub
from typing import NamedTuple

from cpsched.problem.conflicts import (
    Held,
    applies,
    goes_first,
    lags,
    path_holds,
    related,
    row_value,
)
from cpsched.problem.model import FOREVER, Event, Job, Path, Problem, Resource, Rule, Schedule, Sharing
from cpsched.problem.occupation import Occupation


class Precedence(NamedTuple):
    """Event `second` is at least `ticks` after event `first`, because of a resource or a rule."""

    first: Event
    second: Event
    ticks: int
    cause: Resource | Rule


def resource_precedences(resource: Resource, holds: list[Held]) -> Iterator[Precedence]:
    """The orders among a resource's sorted holds, without most of those that others imply."""
    for first, second in _waits(resource, holds):
        for before, after, ticks in lags(resource, first.hold, second.hold) or ():
            yield Precedence(
                Event(first.step.job, first.step.stage + before),
                Event(second.step.job, second.step.stage + after),
                ticks,
                resource,
            )


def _precedences_near(problem: Problem, schedule: Schedule, moving: list[int]) -> Iterator[Precedence]:
    """The orders that can bind while these jobs move towards their timetables."""
    windows: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for job in moving:
        path, timetable = schedule[job], problem.jobs[job].timetable
        assert path is not None
        shifts = [*map(sub, path.times, timetable.times)] if timetable else [FOREVER, -FOREVER]
        for start, end, (_, stage, _), hold in path_holds(problem, job, path):
            own, headway = (
                shifts[stage : stage + 2] if timetable else shifts,
                problem.resources[hold.resource].headway,
            )
            if any(own):
                windows[hold.resource].append((start - max(0, *own) - headway, end - min(0, *own) + headway))
    occupation = Occupation(problem, schedule)
    for index, own_windows in windows.items():
        yield from resource_precedences(problem.resources[index], occupation.on(index, own_windows))


def _waits(resource: Resource, holds: list[Held]) -> Iterator[tuple[Held, Held]]:
    """Sorted holds form platoons that need no order within. Each waits for the last that concerns it."""

    def platoon(held: Held) -> int:
        grouped = held.hold.group and resource.sharing != Sharing.QUEUE
        return held.hold.group if grouped else ~held.step.job

    platoons = [list(members) for _, members in groupby(holds, platoon)]
    for position, members in enumerate(platoons):
        for second in members:
            for earlier in reversed(range(position)):
                others = [first for first in platoons[earlier] if first.step.job != second.step.job]
                if others and related(resource, others[0].hold, second.hold):
                    yield from ((first, second) for first in others if goes_first(resource, first, second))
                    break


def rule_precedences(rules: Iterable[Rule], schedule: Schedule) -> Iterator[Precedence]:
    """The rows in force that put one event after another."""
    for rule in rules:
        for row in rule.rows:
            if sorted(coefficient for coefficient, _ in row.times) == [-1, 1] and applies(row, schedule):
                (_, first), (_, second) = sorted(row.times)
                yield Precedence(first, second, row.least - row_value(row._replace(times=()), schedule), rule)


def precedences(problem: Problem, schedule: Schedule) -> list[Precedence]:
    """All that links the events of different jobs while routes and orders stay as they are."""
    occupation = Occupation(problem, schedule)
    orders = (
        resource_precedences(each, occupation.on(index)) for index, each in enumerate(problem.resources)
    )
    return [*chain.from_iterable(orders), *rule_precedences(problem.rules, schedule)]


def retime(
    problem: Problem,
    schedule: Schedule,
    jobs: Iterable[int] | None = None,
    orders: Iterable[Precedence] | None = None,
    rules: Iterable[Rule] | None = None,
) -> Schedule:
    """Move the jobs' events towards their timetabled times, at no greater cost.

    Routes stay, as do `orders` and `rules`, which are by default all. Other jobs do not move.
    """
    paths = list(schedule)
    rules = list(problem.rules if rules is None else rules)
    moving = [job for job in (range(len(paths)) if jobs is None else jobs) if paths[job]]
    moving = [job for job in moving if paths[job] != problem.jobs[job].timetable]
    edges = [*(_precedences_near(problem, schedule, moving) if orders is None else orders)]
    edges += rule_precedences(rules, schedule)
    pinned = {
        event
        for rule in rules
        for row in rule.rows
        if sorted(coefficient for coefficient, _ in row.times) != [-1, 1] and applies(row, schedule)
        for _, event in row.times
    }
    for sign in (1, -1):
        _pull(problem, paths, moving, edges, pinned, sign)
    return tuple(paths)


def _pull(
    problem: Problem,
    paths: list[Path | None],
    moving: list[int],
    edges: list[Precedence],
    pinned: set[Event],
    sign: int,
) -> None:
    """Move late events earlier (`sign` 1) or early events later (-1), by longest paths on `sign * time`."""
    first_event: dict[int, int] = {}
    times: list[int] = []
    arcs: dict[int, list[tuple[int, int]]] = defaultdict(list)

    def link(first: int, second: int, ticks: int) -> None:
        source, target = (first, second) if sign > 0 else (second, first)
        arcs[source].append((target, ticks))

    for job in moving:
        path = paths[job]
        assert path is not None
        goals = _goals(problem, problem.jobs[job], path, sign)
        if goals == [sign * time for time in path.times]:
            continue
        base = first_event[job] = len(times)
        times += goals
        for stage, choice in enumerate(path.choices):
            operation = problem.jobs[job].shapes[stage][choice]
            link(base + stage, base + stage + 1, operation.min_duration)
            if operation.max_duration < FOREVER:
                link(base + stage + 1, base + stage, -operation.max_duration)

    def now(event: Event) -> int:
        path = paths[event.job]
        assert path is not None
        return sign * path.times[event.position]

    for event in pinned:
        if event.job in first_event:
            times[first_event[event.job] + event.position] = now(event)
    for first, second, ticks, _ in edges:
        source, target = (first, second) if sign > 0 else (second, first)
        if target.job in first_event:
            node = first_event[target.job] + target.position
            if source.job in first_event:
                arcs[first_event[source.job] + source.position].append((node, ticks))
            else:
                times[node] = max(times[node], now(source) + ticks)
    current = [now(Event(job, at)) for job in first_event for at in range(len(problem.jobs[job].stages) + 1)]
    _longest_paths(times, arcs, current)
    for job, base in first_event.items():
        path = paths[job]
        assert path is not None
        paths[job] = Path(path.choices, tuple(sign * time for time in times[base : base + len(path.times)]))


def _longest_paths(times: list[int], arcs: dict[int, list[tuple[int, int]]], feasible: list[int]) -> None:
    queue = deque(sorted(range(len(times)), key=feasible.__getitem__))
    waiting = [True] * len(times)
    while queue:
        node = queue.popleft()
        waiting[node] = False
        for target, ticks in arcs.get(node, ()):
            if times[node] + ticks > times[target]:
                times[target] = times[node] + ticks
                if not waiting[target]:
                    waiting[target] = True
                    queue.append(target)


def _goals(problem: Problem, job: Job, path: Path, sign: int) -> list[int]:
    """How far each event may move on its own account, as a least value of `sign * time`."""
    goals = []
    rate_before = 0
    for position, time in enumerate(path.times):
        operation = job.shapes[position][path.choices[position]] if position < len(path.choices) else None
        rate = operation.rate if operation else 0
        goal = job.timetable.times[position] if job.timetable else problem.start
        limits = [sign * (problem.start if sign > 0 else problem.end)]
        if sign * (rate - rate_before) > 0:
            limits.append(sign * time)
        if operation:
            shift = job.shifts[position]
            goal = goal if operation.preferred is None else operation.preferred + shift
            limits.append(sign * (shift + (operation.earliest if sign > 0 else operation.latest)))
            for penalty in operation.penalties:
                if sign > 0 and penalty.early:
                    limits.append(penalty.target * problem.grain + shift)
                elif sign < 0 and (penalty.late or penalty.step):
                    limits.append(-(penalty.target - bool(penalty.step)) * problem.grain - shift)
        goals.append(min(sign * time, max(sign * goal, *limits)))
        rate_before = rate
    return goals
