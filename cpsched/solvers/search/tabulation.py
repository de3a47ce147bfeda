"""From a Problem to the kernels' tables, and between a Schedule and their paths."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from cpsched.problem.columns import Columns, Ints, columns, ints, starts_of, table
from cpsched.problem.domain import lower_bound
from cpsched.problem.model import FOREVER, Path, Problem, Schedule, Sharing, Uses
from cpsched.problem.spans import Spans
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.state import OUT, PLACED, SKIPPED, Paths
from cpsched.solvers.search.tables import NONE, Tables


def build_tables(problem: Problem) -> Tables:
    """The tables as arrays, for the compiled kernels."""
    flat, spans, count = columns(problem), Spans(problem), len(problem.jobs)
    firsts = starts_of(np.bincount(spans.job, minlength=count) + 1)
    rows, ends = np.arange(len(spans.op)) + spans.job, firsts[1:] - 1
    holds, _ = flat.holds.gather(spans.op)
    penalties, owners = flat.penalties.gather(spans.op)
    penalties[:, t.TARGET] += flat.shift[spans.stage[owners]]
    dues, slopes = _dues(problem, spans, penalties, owners)
    successors, ranges = _successors(spans, rows, ends)

    ops = np.zeros((firsts[-1], t.TIMETABLED + 1), dtype=np.int64)
    ops[rows, t.DUE], ops[rows, t.NEXT], ops[rows, t.NEXT_END] = dues, ranges[:-1], ranges[1:]
    for column, values in _operation_columns(problem, spans):
        ops[rows, column] = values
    ops[ends] = _end_rows(flat, spans, dues)

    may_skip = np.array([job.skip_cost is not None for job in problem.jobs], dtype=bool)
    is_forced = (np.bincount(spans.stage)[spans.stage] == 1) & ~may_skip[spans.job]
    is_stub = (
        is_forced & (flat.holds.counts(spans.op) > 0) & (spans.latest <= spans.earliest_end + problem.grain)
    )
    stubs = starts_of(np.bincount(spans.job[is_stub], minlength=count))
    rule_rows, terms, masks, job_rows = _rule_tables(problem)
    in_rows = starts_of(ints(map(len, job_rows)))
    jobs = [
        *(firsts[:-1], ends, flat.job_stages[:-1] + np.arange(count), np.diff(flat.job_stages)),
        ints(NONE if job.skip_cost is None else job.skip_cost for job in problem.jobs),
        ints(lower_bound(problem, job) for job in range(count)),
        slopes,
        ints(job.timetable.times[-1] if job.timetable else NONE for job in problem.jobs),
        *(in_rows[:-1], in_rows[1:], stubs[:-1], stubs[1:]),
    ]
    room = starts_of(_most_holds(flat, len(problem.resources)))
    is_chained = bool(problem.rules) or bool((flat.sharing != Sharing.EXCLUSIVE).any())
    return Tables(
        np.stack(jobs, axis=1),
        ops,
        holds,
        successors,
        penalties,
        np.stack([np.append(flat.sharing, 0), np.append(flat.headway, 0), room], axis=1),
        rows[is_stub],
        rule_rows,
        terms,
        masks,
        ints(chain.from_iterable(job_rows)),
        problem.grain,
        problem.minute,
        int(not is_chained and _is_earlier_better(flat)),
        int(is_chained),
    )


def as_lists(tables: Tables) -> Tables:
    """The same tables for the interpreted kernels."""
    return Tables(*(each if isinstance(each, int) else each.tolist() for each in tables))


def _most_holds(flat: Columns, resources: int) -> Ints:
    """How many holds each resource can have at once, given that a stage takes only one operation."""
    firsts, uses = np.unique(flat.first_op[flat.op_count > 0], return_counts=True)
    holds, ops = flat.holds.gather(np.arange(len(flat.least)))
    by_op, counts = np.unique(ops * resources + holds[:, t.RESOURCE], return_counts=True)
    shapes = np.searchsorted(firsts, by_op // resources, side="right") - 1
    by_shape, position = np.unique(shapes * resources + by_op % resources, return_inverse=True)
    most, room = np.zeros_like(by_shape), np.zeros(resources, dtype=np.int64)
    np.maximum.at(most, position, counts)
    np.add.at(room, by_shape % resources, most * uses[by_shape // resources])
    return room


def _is_earlier_better(flat: Columns) -> bool:
    is_elastic = (flat.most != flat.least) & (flat.most != FOREVER)
    against = (
        is_elastic,
        flat.rate,
        flat.preferred != NONE,
        flat.holds.rows[:, t.GROUP],
        flat.penalties.rows[:, t.EARLY],
    )
    return not any(each.any() for each in against)


def _operation_columns(problem: Problem, spans: Spans) -> Iterator[tuple[int, Ints]]:
    """One at a time, since together they are as large as the table."""
    flat, op = columns(problem), spans.op
    yield from ((t.EARLIEST, spans.earliest), (t.LATEST, spans.latest))
    yield from ((t.EARLIEST_END, spans.earliest_end), (t.LATEST_END, spans.latest_end))
    yield from ((t.LEAST, spans.least), (t.MOST, spans.most), (t.STAGE, spans.depth))
    yield t.CHOICE, op - flat.first_op[spans.stage]
    for column, values in ((t.COST, flat.cost), (t.RATE, flat.rate), (t.CHANGE, flat.change)):
        yield column, values[op]
    for column, ragged in ((t.HOLDS, flat.holds), (t.PENALTIES, flat.penalties)):
        starts = starts_of(ragged.counts(op))
        yield from ((column, starts[:-1]), (column + 1, starts[1:]))

    def shifted(times: Ints) -> Ints:
        return np.where(times[op] == NONE, NONE, times[op] + flat.shift[spans.stage])

    yield t.TIMETABLED, shifted(flat.timetabled)
    yield t.PREFERRED, (preferred := shifted(flat.preferred))
    booked = (
        job.timetable.times[:-1] if job.timetable else (NONE,) * len(job.stages) for job in problem.jobs
    )
    goal = ints(chain.from_iterable(booked))[spans.stage]
    yield t.GOAL, np.where(goal == NONE, preferred, goal)


def _successors(spans: Spans, rows: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """The rows that follow each operation, and where its own begin. A last stage leads to the job's end."""
    counts = np.bincount(spans.source, minlength=len(rows)) + spans.is_last
    successors = np.repeat(ends[spans.job], counts)
    successors[np.repeat(~spans.is_last, counts)] = rows[spans.target]
    return successors, starts_of(counts)


def _end_rows(flat: Columns, spans: Spans, dues: Ints) -> Ints:
    last, job = spans.is_last, spans.job[spans.is_last]
    rows = np.zeros((len(flat.job_stages) - 1, t.TIMETABLED + 1), dtype=np.int64)
    rows[:, t.STAGE], rows[:, [t.PREFERRED, t.GOAL, t.TIMETABLED]] = np.diff(flat.job_stages), NONE
    for column, best, values in (
        (t.EARLIEST, np.minimum, spans.earliest_end[last]),
        (t.LATEST, np.maximum, spans.latest_end[last]),
        (t.DUE, np.maximum, dues[last] + spans.least[last]),
    ):
        rows[job, column] = values
        best.at(rows[:, column], job, values)
    rows[:, [t.EARLIEST_END, t.LATEST_END]] = rows[:, [t.EARLIEST, t.LATEST]]
    return rows


def _dues(problem: Problem, spans: Spans, penalties: Ints, owners: Ints) -> tuple[Ints, Ints]:
    """The latest start of each operation that costs nothing extra, and each job's cost per grain beyond.

    They only steer the search, which looks no further than a band beyond these times.
    """
    is_late = penalties[:, t.LATE] > 0
    penalties, owners = penalties[is_late], owners[is_late]
    by_depth = np.argsort(-spans.depth[owners], kind="stable")
    paying, last = np.unique(spans.job[owners[by_depth]], return_index=True)
    slopes = np.zeros(len(problem.jobs), dtype=np.int64)
    slopes[paying] = penalties[by_depth[last], t.LATE]

    dues, onward = np.full_like(spans.op, FOREVER), np.where(spans.is_last, FOREVER, -FOREVER)
    np.minimum.at(dues, owners, (penalties[:, t.TARGET] + 1) * problem.grain - 1)
    levels = list(spans.levels())
    for ops, source, target in reversed(levels):
        np.maximum.at(onward, source, dues[target])
        due = np.minimum(dues[ops], np.where(onward[ops] == FOREVER, FOREVER, onward[ops] - spans.least[ops]))
        dues[ops] = np.maximum(due, spans.earliest[ops])
    is_bounded = (columns(problem).latest[spans.op] < FOREVER) & (slopes[spans.job] == 0)
    reach = np.full_like(slopes, NONE)
    for ops, _, _ in levels:
        job = spans.job[ops]
        free = np.where(is_bounded[ops], spans.latest[ops], np.maximum(reach[job], spans.earliest[ops]))
        dues[ops] = np.where(dues[ops] == FOREVER, free, dues[ops])
        reach[job] = NONE
        np.maximum.at(reach, job, dues[ops] + spans.least[ops])
    return dues, slopes


def _rule_tables(problem: Problem) -> tuple[Ints, Ints, Ints, list[list[int]]]:
    """The rows of every rule, their terms and masks, and the rows that each job takes part in."""
    rows: list[tuple[int, ...]] = []
    terms: list[tuple[int, ...]] = []
    masks: list[int] = []
    known: dict[tuple[int, tuple[int, ...]], int] = {}
    job_rows: list[list[int]] = [[] for _ in problem.jobs]

    def add_uses(kind: int, coefficient: int, uses: Uses) -> None:
        job, stage, choices, negated = uses
        mask = -1
        if choices is not None:
            count = len(problem.jobs[job].shapes[stage])
            if (mask := known.setdefault((count, choices), len(masks))) == len(masks):
                masks.extend(choice in choices for choice in range(count))
        terms.append((kind, coefficient, job, stage, negated, mask))

    for row in (row for rule in problem.rules for row in rule.rows):
        first = len(terms)
        for uses in row.when:
            add_uses(t.CONDITION, 0, uses)
        for coefficient, uses in row.uses:
            add_uses(t.USES_TERM, coefficient, uses)
        for coefficient, (job, position) in row.times:
            terms.append((t.TIME_TERM, coefficient, job, position, 0, -1))
        for job in {term[t.JOB] for term in terms[first:]}:
            job_rows[job].append(len(rows))
        rows.append((row.least, first, len(terms)))
    return table(rows, t.TERMS_END + 1), table(terms, t.MASK + 1), ints(masks), job_rows


class PathTable:
    """Copies schedules into the kernels' paths and out of them, whether those are arrays or lists."""

    def __init__(self, problem: Problem, tables: Tables) -> None:
        self._flat, self._jobs, self._choice = columns(problem), tables.jobs, tables.ops[:, t.CHOICE].copy()
        self._first = starts_of(self._flat.op_count)
        job = np.repeat(np.arange(len(self._jobs)), self._jobs[:, t.OPS_END] + 1 - self._jobs[:, t.OPS])
        rows = np.flatnonzero(np.arange(len(job)) != self._jobs[job, t.OPS_END])
        stages = self._flat.job_stages[job[rows]] + tables.ops[rows, t.STAGE]
        self._row = np.full(self._first[-1], -1)
        """For each choice in each stage, its row of `ops`; -1 if it cannot be used."""
        self._row[self._first[stages] + self._choice[rows]] = rows

    def write(self, paths: Paths, schedule: Schedule) -> None:
        """A job whose path uses an operation that the tables lack is left out."""
        jobs, stages, choices, times = self._flat.steps(schedule)
        op, time = np.array(paths.op, dtype=np.int64), np.array(paths.time, dtype=np.int64)
        events, rows = stages + jobs, self._row[self._first[stages] + choices]
        op[events], time[events], time[events + 1] = rows.clip(0), times[:, 0], times[:, 1]
        status = np.where(self._jobs[:, t.SKIP_COST] == NONE, OUT, SKIPPED)
        status[jobs] = PLACED
        status[jobs[rows < 0]] = OUT
        for target, values in zip(paths, (op, time, status), strict=False):
            target[:] = values.tolist() if isinstance(target, list) else values

    def read(self, paths: Paths) -> Schedule:
        """The schedule, with no path for the jobs that are skipped or out."""
        choices, times = self._choice[paths.op].tolist(), np.asarray(paths.time).tolist()
        extents = self._jobs[:, [t.EVENTS, t.STAGES]].tolist()
        return tuple(
            Path(tuple(choices[first : first + stages]), tuple(times[first : first + stages + 1]))
            if status == PLACED
            else None
            for (first, stages), status in zip(extents, paths.status, strict=True)
        )
