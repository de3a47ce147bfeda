"""A Problem as flat tables of integers, which the kernels read."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from cpsched.problem.domain import Domain, full_domain, lower_bound
from cpsched.problem.model import FOREVER, Job, Problem, Sharing, Uses
from cpsched.solvers.search.kernel import Array

# Columns of `jobs`. A pair of columns such as OPS, OPS_END is a range of rows in another table.
OPS, OPS_END, EVENTS, STAGES, SKIP_COST, LOWER_BOUND, SLOPE, END_GOAL = range(8)
ROWS, ROWS_END, STUBS, STUBS_END = range(8, 12)
# Columns of `ops`.
EARLIEST, LATEST, EARLIEST_END, LATEST_END, LEAST, MOST, STAGE, CHOICE, COST, RATE, CHANGE = range(11)
PREFERRED, GOAL, DUE, HOLDS, HOLDS_END, NEXT, NEXT_END, PENALTIES, PENALTIES_END, TIMETABLED = range(11, 21)
# Columns of `holds`, `penalties` and `resources`.
RESOURCE, START_OFFSET, END_OFFSET, GROUP, START_ANCHOR, END_ANCHOR = range(6)
TARGET, LATE, EARLY, STEP = range(4)
SHARING, HEADWAY, SLOTS = range(3)
# Columns of `rows` and `terms`, and the kinds of term.
ROW_LEAST, TERMS, TERMS_END = range(3)
KIND, COEFFICIENT, JOB, POSITION, NEGATED, MASK = range(6)
TIME_TERM, USES_TERM, CONDITION = range(3)

NONE = -FOREVER
"""An absent cost, time or goal."""


class Tables(NamedTuple):
    jobs: Array
    ops: Array
    """The usable operations, in order of job and stage. Each job's are followed by one for its end."""
    holds: Array
    successors: Array
    penalties: Array
    resources: Array
    """With one more row, whose SLOTS is the total room for holds."""
    stubs: Array
    """The operations that a job must use, and on which it surely holds something for a known time."""
    rows: Array
    terms: Array
    masks: Array
    job_rows: Array
    grain: int
    minute: int
    shiftable: int
    """1 if holds are plainly exclusive, durations are fixed or unlimited, and earlier never costs more."""
    chained: int
    """1 if rules or queues pass a delay on from job to job, so that jobs are best put back in time order."""


_WIDTHS = {"jobs": 12, "ops": 21, "holds": 6, "penalties": 5, "resources": 3, "rows": 3, "terms": 6}


def build_tables(problem: Problem) -> Tables:
    """The tables as lists, for the interpreted kernels."""
    chained = bool(problem.rules) or any(each.sharing != Sharing.EXCLUSIVE for each in problem.resources)
    traits = problem.grain, problem.minute, int(_is_shiftable(problem)), int(chained)
    tables = Tables([], [], [], [], [], [], [], [], [], [], [], *traits)
    job_rows = _add_rules(tables, problem)
    for index, job in enumerate(problem.jobs):
        _add_job(tables, job, full_domain(problem, index), lower_bound(problem, index), job_rows[index])
    room, slots = Counter(hold[RESOURCE] for hold in tables.holds), 0
    for index, resource in enumerate(problem.resources):
        tables.resources.append((int(resource.sharing), resource.headway, slots))
        slots += room[index]
    tables.resources.append((0, 0, slots))
    return tables


def _is_shiftable(problem: Problem) -> bool:
    if problem.rules or any(resource.sharing != Sharing.EXCLUSIVE for resource in problem.resources):
        return False
    return all(
        op.max_duration in (op.min_duration, FOREVER)
        and not (op.rate or op.preferred is not None)
        and not any(hold.group for hold in op.holds)
        and not any(penalty.early for penalty in op.penalties)
        for job in problem.jobs
        for stage in job.stages
        for op in stage
    )


def as_arrays(tables: Tables) -> Tables:
    """The same tables for the compiled kernels."""
    import numpy as np

    def array(name: str, rows: Array) -> Array:
        if name not in _WIDTHS:
            return np.array(rows, dtype=np.int64)
        return np.fromiter(chain.from_iterable(rows), np.int64).reshape(-1, _WIDTHS[name])

    fields = tables._asdict().items()
    return tables._replace(**{name: array(name, rows) for name, rows in fields if isinstance(rows, list)})


def _add_job(tables: Tables, job: Job, domain: Domain, least_cost: int, rows: list[int]) -> None:
    ops, first = tables.ops, len(tables.ops)
    dues, slope = _dues(job, domain, tables.grain)
    events = tables.jobs[-1][EVENTS] + tables.jobs[-1][STAGES] + 1 if tables.jobs else 0
    first_stub = len(tables.stubs)
    for stage, spans in enumerate(domain.stages):
        is_last = stage + 1 == len(domain.stages)
        following = [0] if is_last else domain.stages[stage + 1]
        onward = {choice: row for row, choice in enumerate(following, len(ops) + len(spans))}
        for choice, span in spans.items():
            op = job.stages[stage][choice]
            successors = onward if op.successors is None or is_last else op.successors
            ranges = _append(tables.holds, op.holds)
            ranges += _append(tables.successors, [onward[each] for each in successors if each in onward])
            ranges += _append(tables.penalties, op.penalties)
            is_forced = len(spans) == 1 and not domain.may_skip
            if is_forced and op.holds and span.latest <= span.earliest_end + tables.grain:
                tables.stubs.append(len(ops))
            preferred = NONE if op.preferred is None else op.preferred
            goal = job.timetable.times[stage] if job.timetable else preferred
            due = dues[stage][choice]
            change = op.change + op.omission
            ranges += (NONE if op.timetabled is None else op.timetabled,)
            ops.append((*span, stage, choice, op.cost, op.rate, change, preferred, goal, due, *ranges))
    low, high = domain.events()[-1] if domain.stages else (0, 0)
    due = max((dues[-1][c] + span.min_duration for c, span in domain.stages[-1].items())) if dues else 0
    ops.append((low, high, low, high, 0, 0, len(job.stages), 0, 0, 0, 0, NONE, NONE, due, *[0] * 6, NONE))
    skip_cost = NONE if job.skip_cost is None else job.skip_cost
    end_goal = job.timetable.times[-1] if job.timetable else NONE
    ranges = *_append(tables.job_rows, rows), first_stub, len(tables.stubs)
    tables.jobs.append(
        (first, len(ops) - 1, events, len(job.stages), skip_cost, least_cost, slope, end_goal, *ranges)
    )


def _append(table: Array, rows: Sequence[object]) -> tuple[int, ...]:
    """Add rows to a table, and return the range that they take."""
    table.extend(rows)
    return len(table) - len(rows), len(table)


def _dues(job: Job, domain: Domain, grain: int) -> tuple[list[dict[int, int]], int]:
    """The latest start of each operation that costs nothing extra, and the cost per grain of being later.

    They only steer the search, which looks no further than a band beyond these times.
    """
    stages = domain.stages
    dues: list[dict[int, int]] = [{} for _ in stages]
    slope = 0
    for stage in reversed(range(len(stages))):
        after = dues[stage + 1] if stage + 1 < len(stages) else {}
        latest_after = max(after.values(), default=FOREVER)
        for choice, span in stages[stage].items():
            op = job.stages[stage][choice]
            due = (
                latest_after
                if op.successors is None
                else max((after[s] for s in op.successors if s in after), default=FOREVER)
            )
            due = due if due == FOREVER else due - span.min_duration
            for penalty in op.penalties:
                if penalty.late:
                    due, slope = min(due, (penalty.target + 1) * grain - 1), slope or penalty.late
            dues[stage][choice] = due if due == FOREVER else max(due, span.earliest)
    reach = NONE
    for stage, spans in enumerate(stages):
        for choice, span in spans.items():
            if dues[stage][choice] == FOREVER:
                bounded = job.stages[stage][choice].latest < FOREVER and not slope
                dues[stage][choice] = span.latest if bounded else max(reach, span.earliest)
        reach = max(dues[stage][choice] + span.min_duration for choice, span in spans.items())
    return dues, slope


def _add_rules(tables: Tables, problem: Problem) -> list[list[int]]:
    """Add every row of every rule, and return the rows that each job takes part in."""
    job_rows: list[list[int]] = [[] for _ in problem.jobs]

    def add_uses(kind: int, coefficient: int, uses: Uses) -> None:
        mask = -1 if uses.choices is None else len(tables.masks)
        if uses.choices is not None:
            count = len(problem.jobs[uses.job].stages[uses.stage])
            tables.masks.extend(int(choice in uses.choices) for choice in range(count))
        tables.terms.append((kind, coefficient, uses.job, uses.stage, int(uses.negated), mask))

    for row in (row for rule in problem.rules for row in rule.rows):
        first = len(tables.terms)
        for uses in row.when:
            add_uses(CONDITION, 0, uses)
        for coefficient, uses in row.uses:
            add_uses(USES_TERM, coefficient, uses)
        tables.terms.extend((TIME_TERM, coefficient, *event, 0, -1) for coefficient, event in row.times)
        for job in {term[JOB] for term in tables.terms[first:]}:
            job_rows[job].append(len(tables.rows))
        tables.rows.append((row.least, first, len(tables.terms)))
    return job_rows
