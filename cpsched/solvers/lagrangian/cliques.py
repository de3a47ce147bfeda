"""The relaxation's rows: sets of intervals of which no two cover the same tick in a feasible schedule.

Each function here keeps that true by itself, and says why. Shortening or dropping an interval always does.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, groupby
from typing import NamedTuple

from cpsched.problem.conflicts import related
from cpsched.problem.domain import Domain, Span
from cpsched.problem.model import FOREVER, Hold, Operation, Problem, Sharing


class Usable(NamedTuple):
    """An operation that its job's domain allows."""

    job: int
    stage: int
    choice: int
    operation: Operation
    span: Span


class Interval(NamedTuple):
    """Ticks that a usable operation covers. As in a Hold, each end is an offset from its start or its end."""

    op: int
    start_anchor: int
    start_offset: int
    end_anchor: int
    end_offset: int

    def least_length(self, span: Span) -> int:
        return self.end_offset - self.start_offset - _lead(span, self.start_anchor, self.end_anchor)


class Clique(NamedTuple):
    members: list[Interval]
    resource: int | None = None
    """The exclusive resource all of whose holds it has, if there is one. Its prices are that resource's."""


Closure = tuple[int, int]
"""A resource, and the group in which possessions hold it."""


def usable_operations(problem: Problem, domains: Sequence[Domain]) -> list[Usable]:
    """In order of job and stage."""
    return [
        Usable(job, stage, choice, problem.jobs[job].stages[stage][choice], span)
        for job, domain in enumerate(domains)
        for stage, spans in enumerate(domain.stages)
        for choice, span in spans.items()
    ]


def _lead(span: Span, anchor: int, other: int) -> int:
    """The most by which one anchor of an operation lies after another."""
    return (anchor - other) * (span.max_duration if anchor > other else span.min_duration)


def _interval(op: int, hold: Hold, reach: int) -> Interval:
    """The hold, cut to `reach` ticks around its operation, since some last for ever."""
    start, end = max(-reach, hold.start_offset), min(reach, hold.end_offset)
    return Interval(op, hold.start_anchor, start, hold.end_anchor, end)


class Cliques:
    """`priced` are the cliques. `barred` has, for each closure, the trains' intervals that it excludes."""

    def __init__(
        self, problem: Problem, ops: Sequence[Usable], possessions: Iterable[int], reach: int
    ) -> None:
        self._problem, self._ops, self._reach = problem, ops, reach
        self._possessions = set(possessions)
        self._holds: dict[int, list[tuple[int, Hold]]] = defaultdict(list)
        for index, usable in enumerate(ops):
            for hold in usable.operation.holds:
                self._holds[hold.resource].append((index, hold))
        self._elapsed = _least_elapsed(ops)
        self.barred: dict[Closure, list[Interval]] = {}
        found = [clique for resource in self._holds for clique in self._of_resource(resource)]
        for closure, works in self._closures().items():
            rivals = self._rivals(closure)
            intervals = (_interval(op, hold, reach) for op, hold in rivals)
            if barred := [each for each in intervals if each.least_length(ops[each.op].span) >= 0]:
                self.barred[closure] = barred
            found += self._with_possessions(rivals, works)
        cut = (Clique(self._without_own_overlaps(members), resource) for members, resource in found)
        self.priced = _maximal([each for each in cut if len({ops[one.op].job for one in each.members}) > 1])

    def _is_exclusive(self, hold: Hold) -> bool:
        return not hold.group and self._problem.resources[hold.resource].sharing == Sharing.EXCLUSIVE

    def _of_resource(self, index: int) -> Iterator[Clique]:
        """Holds with no group exclude each other. In a queue, so do the headways after starts, and ends."""
        resource, holds = self._problem.resources[index], self._holds[index]
        if resource.sharing == Sharing.EXCLUSIVE:
            yield Clique([_interval(op, hold, self._reach) for op, hold in holds if not hold.group], index)
        elif resource.sharing == Sharing.QUEUE:
            starts = [(op, hold.start_anchor, hold.start_offset) for op, hold in holds]
            ends = [(op, hold.end_anchor, hold.end_offset) for op, hold in holds]
            for moments in (starts, ends):
                yield Clique([Interval(op, at, by, at, by + resource.headway) for op, at, by in moments])

    def _closures(self) -> dict[Closure, list[tuple[int, Hold]]]:
        """The possessions' holds on exclusive resources."""
        closures = defaultdict(list)
        for resource, holds in self._holds.items():
            if self._problem.resources[resource].sharing == Sharing.EXCLUSIVE:
                for op, hold in holds:
                    if self._ops[op].job in self._possessions:
                        closures[resource, hold.group].append((op, hold))
        return closures

    def _rivals(self, closure: Closure) -> list[tuple[int, Hold]]:
        """The holds of the other jobs that may not overlap the closure."""
        resource, closing = self._problem.resources[closure[0]], Hold(closure[0], group=closure[1])
        return [
            (op, hold)
            for op, hold in self._holds[closure[0]]
            if self._ops[op].job not in self._possessions and related(resource, hold, closing)
        ]

    def _with_possessions(
        self, rivals: list[tuple[int, Hold]], works: list[tuple[int, Hold]]
    ) -> Iterator[Clique]:
        """Cliques of one possession and many trains, though the trains share the closed resource.

        The trains exclude each other on some other resource that the same operations hold, such as the
        platform itself. Say that this hold ends at most `after` ticks after the one on the closed resource,
        and starts at most `before` ticks before it. Then a train that covers a tick with it collides with
        a possession that has begun `after` ticks before that tick and lasts `before` ticks beyond it.
        """
        beside = [
            [each for each in self._ops[op].operation.holds if self._is_exclusive(each)] for op, _ in rivals
        ]
        counts = Counter(each.resource for holds in beside for each in holds)
        sets: dict[int, list[tuple[Interval, int, int]]] = defaultdict(list)
        for (op, hold), holds in zip(rivals, beside, strict=True):
            if holds:
                other = max(holds, key=lambda each: (counts[each.resource], each.resource))
                own, span = _interval(op, other, self._reach), self._ops[op].span
                after = own.end_offset - hold.end_offset + _lead(span, own.end_anchor, hold.end_anchor)
                before = (
                    hold.start_offset - own.start_offset + _lead(span, hold.start_anchor, own.start_anchor)
                )
                sets[other.resource].append((own, after, before))
        for resource, members in sets.items():
            is_whole = len(members) >= len(self._holds[resource])
            trains, afters, befores = zip(*members, strict=True)
            after, before = max(0, *afters), max(0, *befores)
            for _, holds_of_one in groupby(works, key=lambda each: self._ops[each[0]].job):
                whole = (_interval(op, hold, self._reach) for op, hold in holds_of_one)
                cut = (Interval(op, a, start + after, b, end - before) for op, a, start, b, end in whole)
                yield Clique([*trains, *cut], resource if is_whole else None)

    def _without_own_overlaps(self, clique: list[Interval]) -> list[Interval]:
        """One job's holds may overlap, but must count once. So each ends before any of a later stage starts.

        An operation keeps only one interval. One whose length could be negative is dropped. Going back
        through a job, `later` is the soonest start of a later stage's interval, in least elapsed time.
        """
        ops, kept = self._ops, []
        job = stage = -1
        later = soonest = FOREVER
        for each in sorted({each.op: each for each in clique}.values(), reverse=True):
            usable = ops[each.op]
            span, elapsed = usable.span, self._elapsed[usable.job]
            if usable.job != job:
                job, stage, later, soonest = usable.job, usable.stage, FOREVER, FOREVER
            elif usable.stage != stage:
                stage, later = usable.stage, soonest
            room = later - elapsed[stage + 1] + (0 if each.end_anchor else span.min_duration)
            cut = each if each.end_offset <= room else each._replace(end_offset=room)
            if cut.least_length(span) >= 0:
                kept.append(cut)
                lead = cut.start_anchor * span.min_duration + cut.start_offset
                soonest = min(soonest, elapsed[stage] + lead)
        return kept


def _least_elapsed(ops: Sequence[Usable]) -> Mapping[int, list[int]]:
    """For each job, the running sum of its stages' least durations. Two events are at least so far apart."""
    elapsed = {}
    for job, own in groupby(ops, key=lambda each: each.job):
        stages = groupby(own, key=lambda each: each.stage)
        least = (min(each.span.min_duration for each in stage) for _, stage in stages)
        elapsed[job] = list(accumulate(least, initial=0))
    return elapsed


def _maximal(cliques: list[Clique]) -> list[Clique]:
    """Without those that are part of another, as a ladder's outer cells are. They would only add work."""
    kept: list[Clique] = []
    containing: dict[Interval, list[set[Interval]]] = defaultdict(list)
    for clique in sorted(cliques, key=lambda each: len(each.members), reverse=True):
        members = set(clique.members)
        if not any(members <= other for other in containing[clique.members[0]]):
            kept.append(clique)
            for each in members:
                containing[each].append(members)
    return kept
