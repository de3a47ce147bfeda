"""Which holds can meet, and what it takes to keep them apart, or to keep a rule."""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from typing import NamedTuple

from cpsched.problem.cancellation import checkpoint
from cpsched.problem.domain import Domain, Span
from cpsched.problem.model import (
    FOREVER,
    Hold,
    LinearRow,
    Path,
    Problem,
    Resource,
    Rule,
    Schedule,
    Sharing,
    Uses,
)


class Step(NamedTuple):
    """One operation of one job."""

    job: int
    stage: int
    choice: int


class Lag(NamedTuple):
    """The second operation's start (0) or end (1) is at least `ticks` after the first's."""

    first_anchor: int
    second_anchor: int
    ticks: int


Order = tuple[Lag, ...] | None
"""What one order of two operations demands; None if that order is impossible."""


class Disjunction(NamedTuple):
    """Two operations of which, if both are used, one must go first."""

    one: Step
    other: Step
    one_first: Order
    other_first: Order
    resource: int
    kind: object
    """Disjunctions of one kind between the same two stages are always settled in the same order."""


class Held(NamedTuple):
    """A hold with its times, or with the earliest start and latest end that it can have."""

    start: int
    end: int
    step: Step
    hold: Hold


def related(resource: Resource, one: Hold, other: Hold) -> bool:
    """Whether two holds of different jobs on a resource need an order."""
    if resource.sharing == Sharing.QUEUE:
        return True
    return one.group != other.group or (one.group == 0 and resource.sharing == Sharing.EXCLUSIVE)


def lags(resource: Resource, first: Hold, second: Hold) -> Order:
    """What it takes for `first` to go first."""
    if resource.sharing == Sharing.EXCLUSIVE:
        return (Lag(first.end_anchor, second.start_anchor, first.end_offset - second.start_offset),)
    if resource.sharing == Sharing.ORDERED and first.group > second.group:
        return None
    return (
        Lag(
            first.start_anchor,
            second.start_anchor,
            first.start_offset - second.start_offset + resource.headway,
        ),
        Lag(first.end_anchor, second.end_anchor, first.end_offset - second.end_offset + resource.headway),
    )


def _neighbours(resource: Resource, holds: list[Held]) -> Iterator[tuple[Held, Held]]:
    """The related pairs of holds that overlap or lie within the headway, the earlier start first."""
    holds.sort()
    if resource.sharing == Sharing.ORDERED:
        highest = 0
        for position, held in enumerate(holds):
            if held.hold.group < highest:
                yield from (
                    (earlier, held)
                    for earlier in holds[:position]
                    if earlier.hold.group > held.hold.group
                    and earlier.end + resource.headway <= held.start
                    and earlier.step.job != held.step.job
                )
            highest = max(highest, held.hold.group)
    count = len(holds)
    for position, held in enumerate(holds):
        reach, position = held.end + resource.headway, position + 1
        while position < count and holds[position].start < reach:
            other = holds[position]
            if other.step.job != held.step.job and related(resource, held.hold, other.hold):
                yield held, other
            position += 1


class TooMany(Exception):
    """There are more disjunctions than the caller has room for."""


def disjunctions(
    problem: Problem,
    domains: Mapping[int, Domain],
    resources: Container[int] | None = None,
    most: int = FOREVER,
) -> list[Disjunction]:
    """The orders to be decided among these jobs, on these resources (by default all).

    Pairs that the windows keep apart are left out, and an order that they rule out is None.
    """
    held: dict[int, list[Held]] = defaultdict(list)
    for job, domain in domains.items():
        for stage, spans in enumerate(domain.stages):
            operations = problem.jobs[job].stages[stage]
            for choice, span in spans.items():
                for hold in operations[choice].holds:
                    if resources is None or hold.resource in resources:
                        start = span[2 * hold.start_anchor] + hold.start_offset
                        end = span[2 * hold.end_anchor + 1] + hold.end_offset
                        held[hold.resource].append(Held(start, end, Step(job, stage, choice), hold))
    found: dict[object, Disjunction] = {}
    for index, holds in held.items():
        resource = problem.resources[index]
        checkpoint()
        for one, other in _neighbours(resource, holds):
            if other.step < one.step:
                one, other = other, one
            a = domains[one.step.job].stages[one.step.stage][one.step.choice]
            b = domains[other.step.job].stages[other.step.stage][other.step.choice]
            forth = _open_lags(lags(resource, one.hold, other.hold), a, b)
            back = _open_lags(lags(resource, other.hold, one.hold), b, a)
            if len(found) > most:
                raise TooMany
            if forth != () and back != ():
                kind = _kind(resource, one.hold, a, other.hold, b)
                known = found.get((one.step, other.step, kind))
                if known:
                    forth, back = _both(known.one_first, forth), _both(known.other_first, back)
                found[one.step, other.step, kind] = Disjunction(
                    one.step, other.step, forth, back, index, kind
                )
    return list(found.values())


def _kind(resource: Resource, one: Hold, one_span: Span, other: Hold, other_span: Span) -> object:
    """Holds that span their operations all order them alike. Others do so only if they are alike."""
    if _spans_operation(resource, one, one_span) and _spans_operation(resource, other, other_span):
        return None
    return resource.sharing, *one[1:3], *one[4:], *other[1:3], *other[4:], resource.headway


def _spans_operation(resource: Resource, hold: Hold, span: Span) -> bool:
    """Whether the hold is exclusive, and covers its whole operation and at least one tick."""
    return (
        resource.sharing == Sharing.EXCLUSIVE
        and hold.start_anchor < hold.end_anchor
        and hold.start_offset <= 0 <= hold.end_offset
        and span.min_duration + hold.end_offset > 0
    )


def _open_lags(order: Order, first: Span, second: Span) -> Order:
    """The lags that the windows do not already ensure; None if they rule one out."""
    if order is None:
        return None
    needed = []
    for lag in order:
        before, after, ticks = 2 * lag[0], 2 * lag[1], lag[2]
        if first[before] + ticks > second[after + 1]:
            return None
        if first[before + 1] + ticks > second[after]:
            needed.append(lag)
    return tuple(needed)


def _both(one: Order, other: Order) -> Order:
    if one is None or other is None:
        return None
    return tuple({lag[:2]: lag for lag in sorted(one + other)}.values())


def path_holds(problem: Problem, job: int, path: Path) -> list[Held]:
    """The holds along a path. The last answer for each job is kept, since most paths stay as they are."""
    memo = problem.jobs[job].memo
    known = memo.get("holds")
    if known and known[0] == job and known[1] == path:
        return known[2]
    stages, times = problem.jobs[job].shapes, path.times
    holds = []
    for stage, choice in enumerate(path.choices):
        step = Step(job, stage, choice)
        for hold in stages[stage][choice].holds:
            start = times[stage + hold.start_anchor] + hold.start_offset
            holds.append(Held(start, times[stage + hold.end_anchor] + hold.end_offset, step, hold))
    memo["holds"] = job, path, holds
    return holds


def holds_by_resource(problem: Problem, schedule: Schedule) -> dict[int, list[Held]]:
    held: dict[int, list[Held]] = defaultdict(list)
    for job, path in enumerate(schedule):
        for each in path_holds(problem, job, path) if path else ():
            held[each.hold.resource].append(each)
    return held


def goes_first(resource: Resource, first: Held, second: Held) -> bool:
    """Whether two holds with known times are properly in this order."""
    if resource.sharing == Sharing.EXCLUSIVE:
        return first.end <= second.start
    if resource.sharing == Sharing.ORDERED and first.hold.group > second.hold.group:
        return False
    return first.start + resource.headway <= second.start and first.end + resource.headway <= second.end


def is_true(uses: Uses, schedule: Schedule) -> bool:
    path = schedule[uses.job]
    return (
        path is not None and (uses.choices is None or path.choices[uses.stage] in uses.choices)
    ) != uses.negated


def applies(row: LinearRow, schedule: Schedule) -> bool:
    for uses in row.when:  # noqa: SIM110 - a generator takes twice as long, and there are very many rows
        if not is_true(uses, schedule):
            return False
    return True


def row_value(row: LinearRow, schedule: Schedule) -> int:
    total = 0
    for coefficient, uses in row.uses:
        total += coefficient * is_true(uses, schedule)
    for coefficient, (job, position) in row.times:
        path = schedule[job]
        assert path is not None
        total += coefficient * path.times[position]
    return total


def is_broken(rule: Rule, schedule: Schedule) -> bool:
    return any(applies(row, schedule) and row_value(row, schedule) < row.least for row in rule.rows)
