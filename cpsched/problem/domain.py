"""What a job can still do: its usable operations, their time windows, and its least cost."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from cpsched.problem.cancellation import checkpoint
from cpsched.problem.cost import figures
from cpsched.problem.model import FOREVER, Job, Operation, Path, Problem

_NEVER = 1 << 200
"""The cost of a path that does not exist. Real costs can pass FOREVER, but come nowhere near this."""


class Span(NamedTuple):
    """Bounds on one operation, if it is used. Both ends are included."""

    earliest: int
    latest: int
    earliest_end: int
    latest_end: int
    min_duration: int
    max_duration: int

    def bounds(self, anchor: int) -> tuple[int, int]:
        """The window of the start (0) or the end (1)."""
        return (self.earliest_end, self.latest_end) if anchor else (self.earliest, self.latest)


Stages = list[dict[int, Span]]


class Domain(NamedTuple):
    stages: Stages
    """The usable operations of each stage, by choice. The list is empty if the job cannot run."""
    may_skip: bool

    def events(self) -> list[tuple[int, int]]:
        """The window of each event, over all choices."""
        ends = [(self.stages[0], 0)] + [(stage, 1) for stage in self.stages]
        return [hull(span.bounds(anchor) for span in stage.values()) for stage, anchor in ends]

    @property
    def rigid(self) -> bool:
        """Whether the job has exactly one path."""
        return not self.may_skip and all(
            len(stage) == 1
            and all(s.earliest == s.latest and s.earliest_end == s.latest_end for s in stage.values())
            for stage in self.stages or [{}]
        )


def hull(windows: Iterable[tuple[int, int]]) -> tuple[int, int]:
    lows, highs = zip(*windows, strict=True)
    return min(lows), max(highs)


def full_domain(problem: Problem, index: int) -> Domain:
    """Everything that the job's own limits allow."""
    job, key = problem.jobs[index], ("domain", problem.start, problem.end)
    if key not in job.memo:
        start, end = problem.start, problem.end
        stages = [
            {
                choice: Span(max(start, op.earliest), min(end, op.latest), start, end, op[0], op[1])
                for choice, op in enumerate(stage)
            }
            for stage in job.stages
        ]
        job.memo[key] = Domain(propagate(job, stages), job.skip_cost is not None)
    return job.memo[key]


def is_rigid(problem: Problem, index: int) -> bool:
    """Whether the job has exactly one path. Most trains can run a tick late, which is quick to see."""
    job = problem.jobs[index]
    if booked := job.timetable:
        later = booked._replace(times=tuple(time + 1 for time in booked.times))
        if job.allows(booked) and job.allows(later):
            return False
    return full_domain(problem, index).rigid


def fixed_domain(path: Path | None) -> Domain:
    """The domain that allows this path alone."""
    if path is None:
        return Domain([], True)
    steps = zip(path.choices, path.times, path.times[1:], strict=False)
    return Domain([{choice: Span(s, s, e, e, e - s, e - s)} for choice, s, e in steps], False)


def narrowed(job: Job, domain: Domain, narrow: Callable[[int, int, Span], Span | None]) -> Domain:
    """Apply `narrow(stage, choice, span)`, which may drop an operation, and propagate the result."""
    stages = [
        {choice: new for choice, span in stage.items() if (new := narrow(index, choice, span))}
        for index, stage in enumerate(domain.stages)
    ]
    return Domain(propagate(job, stages), domain.may_skip)


def propagate(job: Job, stages: Stages) -> Stages:
    """Tighten each window by what can come before and after it, and drop what cannot be used."""
    checkpoint()
    forward: Stages = []
    anywhere: tuple[int, int] | None = (-FOREVER, FOREVER)
    reach: dict[int, tuple[int, int]] = {}
    for operations, stage in zip(job.stages, stages, strict=False):
        kept: dict[int, Span] = {}
        before, reached, anywhere, reach = anywhere, reach, None, {}
        for choice, (low, high, end_low, end_high, least, most) in stage.items():
            window = _widen(before, reached[choice]) if choice in reached else before
            if window is None:
                continue
            low, high = max(low, window[0]), min(high, window[1])
            ends = max(end_low, low + least), min(end_high, high + most)
            if low > high or ends[0] > ends[1] or least > most:
                continue
            kept[choice] = Span(low, high, ends[0], ends[1], least, most)
            successors = operations[choice].successors
            if successors is None:
                anywhere = _widen(anywhere, ends)
            for successor in successors or ():
                reach[successor] = _widen(reach.get(successor), ends)
        if not kept:
            return []
        forward.append(kept)
    return _propagate_back(job, forward)


def _propagate_back(job: Job, stages: Stages) -> Stages:
    after: dict[int, Span] | None = None
    for index in reversed(range(len(stages))):
        kept: dict[int, Span] = {}
        for choice, (low, high, end_low, end_high, least, most) in stages[index].items():
            if after is not None:
                successors = job.stages[index][choice].successors
                first, last = FOREVER, -FOREVER
                for successor in after if successors is None else successors:
                    span = after.get(successor)
                    if span and span[0] <= end_high and span[1] >= end_low:
                        first, last = min(first, span[0]), max(last, span[1])
                end_low, end_high = max(end_low, first), min(end_high, last)
            low, high = max(low, end_low - most), min(high, end_high - least)
            if low <= high and end_low <= end_high:
                least, most = max(least, end_low - high), min(most, end_high - low)
                kept[choice] = Span(low, high, end_low, end_high, least, most)
        if not kept:
            return []
        stages[index] = after = kept
    return stages


def _widen(window: tuple[int, int] | None, by: tuple[int, int]) -> tuple[int, int]:
    return by if window is None else (min(window[0], by[0]), max(window[1], by[1]))


def _least_cost(operation: Operation, span: Span, grain: int) -> int:
    cost = operation.cost + operation.rate * span.min_duration
    for penalty in operation.penalties:
        if not penalty.peak:
            low, high = span.earliest // grain, span.latest // grain
            cost += min(penalty.at(min(high, max(low, penalty.target - back))) for back in (0, 1))
    return cost


def _least_costs_through(job: Job, stages: Stages, grain: int) -> list[dict[int, int]]:
    """For each operation, a bound on the cost of any path that uses it."""
    own = [
        {choice: _least_cost(operations[choice], span, grain) for choice, span in stage.items()}
        for operations, stage in zip(job.stages, stages, strict=False)
    ]
    if not any(any(costs.values()) for costs in own):
        return own
    onward = [dict(costs) for costs in own]
    before = [dict.fromkeys(costs, _NEVER if index else 0) for index, costs in enumerate(own)]

    def following(index: int, choice: int) -> list[int]:
        successors = job.stages[index][choice].successors
        return list(own[index + 1]) if successors is None else [s for s in successors if s in own[index + 1]]

    for index in reversed(range(len(own) - 1)):
        for choice in own[index]:
            onward[index][choice] += min(
                (onward[index + 1][s] for s in following(index, choice)), default=_NEVER
            )
    for index in range(len(own) - 1):
        for choice, cost in own[index].items():
            for successor in following(index, choice):
                before[index + 1][successor] = min(before[index + 1][successor], before[index][choice] + cost)
    return [{c: b[c] + o[c] for c in b} for b, o in zip(before, onward, strict=True)]


def _through(problem: Problem, index: int) -> list[dict[int, int]]:
    job, key = problem.jobs[index], ("through", problem.start, problem.end)
    if key not in job.memo:
        job.memo[key] = _least_costs_through(job, full_domain(problem, index).stages, problem.grain)
    return job.memo[key]


def lower_bound(problem: Problem, index: int) -> int:
    """A lower bound on the job's cost, without peak penalties. FOREVER if it can neither run nor skip."""
    job, key = problem.jobs[index], ("lower bound", problem.start, problem.end)
    if key not in job.memo:
        booked = job.timetable
        is_free = booked and job.allows(booked) and not figures(job, booked, problem.grain)[0]
        through = [{0: 0}] if is_free else _through(problem, index)
        skipping = _NEVER if job.skip_cost is None else job.skip_cost
        least = min(*(through[0].values() if through else ()), skipping, _NEVER)
        job.memo[key] = FOREVER if least == _NEVER else min(least, FOREVER - 1)
    return job.memo[key]


def affordable_domain(problem: Problem, index: int, slack: int) -> Domain:
    """The domain in which the job costs at most `slack` more than its lower bound."""
    job, grain, through = problem.jobs[index], problem.grain, _through(problem, index)
    limit = lower_bound(problem, index) + slack

    def narrow(stage: int, choice: int, span: Span) -> Span | None:
        operation, spare = job.stages[stage][choice], limit - through[stage][choice]
        if spare < 0:
            return None
        if not operation.rate and not operation.penalties:
            return span
        low, high, end_low, end_high, least, most = span
        if operation.rate:
            most = min(most, least + spare // operation.rate)
        for penalty in operation.penalties:
            first, last = span.earliest // grain, span.latest // grain
            paid = 0 if penalty.peak else penalty.at(min(last, max(first, penalty.target)))
            if penalty.late:
                high = min(high, (penalty.target + (spare + paid) // penalty.late + 1) * grain - 1)
            if penalty.early:
                low = max(low, (penalty.target - (spare + paid) // penalty.early) * grain)
        return Span(low, high, end_low, end_high, least, most)

    stages = narrowed(job, full_domain(problem, index), narrow).stages
    return Domain(stages, job.skip_cost is not None and job.skip_cost <= limit)


def domains_within(
    problem: Problem, cost: int | None, jobs: Iterable[int] | None = None
) -> dict[int, Domain]:
    """Domains that keep every schedule in which these jobs (by default all) cost at most `cost`."""
    indices = list(range(len(problem.jobs)) if jobs is None else jobs)
    if cost is None:
        return {index: full_domain(problem, index) for index in indices}
    slack = cost - sum(lower_bound(problem, index) for index in indices)
    return {index: affordable_domain(problem, index, slack) for index in indices}
