"""From a Problem to the kernels' tables, and between a Schedule and their paths."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain
from operator import attrgetter, itemgetter
from typing import TypeVar

import numpy as np

from cpsched.problem.cancellation import checkpoint
from cpsched.problem.columns import Columns, Ints, columns, ints, spread, starts_of, table
from cpsched.problem.domain import lower_bound
from cpsched.problem.model import FOREVER, Path, Problem, Rule, Schedule, Sharing, Uses
from cpsched.solvers.search import tables as t
from cpsched.solvers.search import unfolding as u
from cpsched.solvers.search.state import OUT, PLACED, SKIPPED, Paths, zeros
from cpsched.solvers.search.tables import NONE, Tables
from cpsched.solvers.search.views import View

_Arrays = TypeVar("_Arrays", Tables, u.Shapes)
_COEFFICIENT, _VARIABLE = itemgetter(0), itemgetter(1)
_PLACE_AND_SIGN, _CHOICES = attrgetter("job", "stage", "negated"), attrgetter("choices")


def shapes_of(problem: Problem) -> u.Shapes:
    """What the tables are unfolded from."""
    flat = columns(problem)
    ops = np.zeros((t.TIMETABLED + 1, len(flat.least)), dtype=np.int64)
    ops[t.EARLIEST], ops[t.LATEST], ops[t.LEAST], ops[t.MOST] = (
        flat.earliest,
        flat.latest,
        flat.least,
        flat.most,
    )
    ops[t.COST], ops[t.RATE], ops[t.CHANGE] = flat.cost, flat.rate, flat.change + flat.omission
    ops[t.PREFERRED], ops[t.TIMETABLED] = flat.preferred, flat.timetabled
    for column, lists in ((t.HOLDS, flat.holds), (t.NEXT, flat.successors), (t.PENALTIES, flat.penalties)):
        ops[column], ops[column + 1] = lists.firsts, lists.firsts + lists.counts
    ops[t.NEXT, flat.leads_to_all] = NONE
    bases, stages = starts_of(flat.op_count), np.zeros((len(flat.shift) + 1, u.BASE + 1), dtype=np.int64)
    stages[:-1, u.FIRST], stages[:-1, u.LAST] = flat.first_op, flat.first_op + flat.op_count
    stages[:-1, u.SHIFT], stages[:-1, u.GOAL] = flat.shift, flat.booked[:, 1]
    stages[:, u.BASE] = bases
    return u.Shapes(
        stages,
        ops.T.copy(),
        flat.successors.rows,
        flat.penalties.rows,
        problem.start,
        problem.end,
        spans=zeros(True, np.diff(bases[flat.job_stages]).max(initial=0), u.IS_USABLE + 1),
        rows=zeros(True, bases[-1]),
        counters=zeros(True, u.STUBS + 1),
    )


def _blank_tables(problem: Problem) -> Tables:
    """With room for what is unfolded, and with no resources or rules."""
    flat, count = columns(problem), len(problem.jobs)
    by_stage = partial(flat.by_stage, np.add)
    links = by_stage(flat.successors.counts).sum() + by_stage(1 * flat.leads_to_all)[:-1] @ flat.op_count[1:]
    jobs = zeros(True, count, t.FIRST_HOLD + 1)
    jobs[:, t.EVENTS], jobs[:, t.STAGES] = flat.job_stages[:-1] + np.arange(count), np.diff(flat.job_stages)
    jobs[:, t.SKIP_COST] = ints(NONE if job.skip_cost is None else job.skip_cost for job in problem.jobs)
    jobs[:, t.LOWER_BOUND] = ints(lower_bound(problem, job) for job in range(count))
    jobs[:, t.END_GOAL] = ints(job.timetable.times[-1] if job.timetable else NONE for job in problem.jobs)
    is_chained = bool(problem.rules) or bool((flat.sharing != Sharing.EXCLUSIVE).any())
    return Tables(
        jobs,
        zeros(True, flat.op_count.sum() + count, t.TIMETABLED + 1),
        flat.holds.rows,
        zeros(True, links + flat.op_count[flat.job_stages[1:] - 1].sum() + 1),
        zeros(True, by_stage(flat.penalties.counts).sum(), t.STEP + 1),
        zeros(True, 0, t.SLOTS + 1),
        zeros(True, len(flat.shift)),
        zeros(True, 0, t.WAITER + 1),
        zeros(True, 0, t.MASK + 1),
        zeros(True, 0),
        zeros(True, 0),
        problem.grain,
        problem.minute,
        int(not is_chained and _is_earlier_better(flat)),
        int(is_chained),
    )


def _completed(problem: Problem, tables: Tables) -> Tables:
    """With the resources and the rules. Unfolding needs neither, and may go on meanwhile."""
    flat = columns(problem)
    rows, terms, masks = _rule_tables(problem)
    owners = np.repeat(np.arange(len(rows)), rows[:, t.TERMS_END] - rows[:, t.TERMS])
    jobs, job_rows = np.divmod(np.unique(terms[:, t.JOB] * len(rows) + owners), max(1, len(rows)))
    in_rows = np.searchsorted(jobs, np.arange(len(problem.jobs) + 1))
    room = starts_of(_most_holds(flat, len(problem.resources)))
    tables.jobs[:, t.ROWS], tables.jobs[:, t.ROWS_END] = in_rows[:-1], in_rows[1:]
    return tables._replace(
        resources=np.stack([np.append(flat.sharing, 0), np.append(flat.headway, 0), room], axis=1),
        rows=rows,
        terms=terms,
        masks=masks,
        job_rows=job_rows,
    )


def build_tables(
    problem: Problem,
    compiled_unfold: Callable[..., int] | None = None,
    meanwhile: Callable[[], object] = lambda: None,
) -> tuple[Tables, Ints]:
    """The tables as arrays, and `Shapes.rows`. The kernel is interpreted unless it is given.

    `meanwhile` is called if the compiled kernel would otherwise have to be waited for.
    """
    shapes, tables = shapes_of(problem), _blank_tables(problem)
    if compiled_unfold:
        with ThreadPoolExecutor(1) as pool:
            unfolding = pool.submit(compiled_unfold, View(shapes), View(tables), 0, len(tables.jobs))
            tables = _completed(problem, tables)
            if not unfolding.done():
                meanwhile()
            unfolding.result()
    else:
        listed = as_lists(shapes), as_lists(tables)
        for job in range(len(tables.jobs)):
            checkpoint()
            u.unfold(*listed, job, job + 1)
        for array, values in zip((*shapes, *tables), chain(*listed), strict=True):
            if isinstance(array, np.ndarray) and values:
                array[:] = values
        tables = _completed(problem, tables)
    ops, successors, penalties, stubs = shapes.counters
    used = tables.ops[:ops], tables.holds, tables.successors[:successors], tables.penalties[:penalties]
    return Tables(tables.jobs, *used, tables.resources, tables.stubs[:stubs], *tables[7:]), shapes.rows


def as_lists(arrays: _Arrays) -> _Arrays:
    """The same for the interpreted kernels."""
    return type(arrays)(*(each if isinstance(each, int) else each.tolist() for each in arrays))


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


def _waiters(rule: Rule) -> list[int]:
    """The WAITER of each row."""
    orders = [tuple([event.job for _, event in sorted(row.times)]) if row.times else () for row in rule.rows]
    known = set(orders)
    return [jobs[1] if len(jobs) == 2 and jobs[::-1] not in known else NONE for jobs in orders]


def _rule_tables(problem: Problem) -> tuple[Ints, Ints, Ints]:
    """The rows of every rule, their terms and their masks."""
    rows = [row for rule in problem.rules for row in rule.rows]
    least, times, uses, when = zip(*rows, strict=True) if rows else ((),) * 4
    by_kind = {t.CONDITION: when, t.USES_TERM: uses, t.TIME_TERM: times}
    counts = np.stack([ints(map(len, each)) for each in by_kind.values()], axis=1)
    firsts = starts_of(counts.ravel())
    terms = zeros(True, firsts[-1], t.MASK + 1)
    conditions, used, timed = (spread(firsts[:-1][at::3], counts[:, at])[0] for at in range(3))
    terms[conditions, t.KIND], terms[used, t.KIND], terms[timed, t.KIND] = by_kind
    for places, each in ((used, uses), (timed, times)):
        terms[places, t.COEFFICIENT] = ints(map(_COEFFICIENT, chain.from_iterable(each)))
    terms[timed, t.JOB : t.POSITION + 1] = table(map(_VARIABLE, chain.from_iterable(times)), 2)
    terms[timed, t.MASK] = -1
    tested = [*chain.from_iterable(when), *map(_VARIABLE, chain.from_iterable(uses))]
    terms[np.append(conditions, used), t.JOB :], masks = _tests(columns(problem), tested)
    waiters = ints(chain.from_iterable(map(_waiters, problem.rules)))
    return np.stack([ints(least), firsts[:-1:3], firsts[3::3], waiters], axis=1), terms, masks


def _tests(flat: Columns, tested: list[Uses]) -> tuple[Ints, Ints]:
    """The columns of terms from JOB on, and the masks that they share."""
    found = zeros(True, len(tested), 4)
    found[:, :3] = table(map(_PLACE_AND_SIGN, tested), 3)
    counts = flat.op_count[flat.job_stages[found[:, 0]] + found[:, 1]].tolist()
    keys = list(zip(counts, map(_CHOICES, tested), strict=True))
    masks: list[bool] = []
    starts = dict.fromkeys(keys, -1)
    for count, choices in starts:
        if choices is not None:
            starts[count, choices] = len(masks)
            masks += (choice in choices for choice in range(count))
    found[:, 3] = ints(map(starts.__getitem__, keys))
    return found, ints(masks)


class PathTable:
    """Copies schedules into the kernels' paths and out of them, whether those are arrays or lists."""

    def __init__(self, problem: Problem, tables: Tables, rows: Ints) -> None:
        self._flat, self._jobs, self._choice = columns(problem), tables.jobs, tables.ops[:, t.CHOICE]
        self._first, self._row = starts_of(self._flat.op_count), rows
        self._events, _ = spread(tables.jobs[:, t.EVENTS], tables.jobs[:, t.STAGES])
        """The one at which each stage starts."""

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

    def path(self, paths: Paths, job: int) -> Path:
        """That of one job, which is placed."""
        first, stages = self._jobs[job, [t.EVENTS, t.STAGES]].tolist()
        choices, times = (
            self._choice[paths.op[first : first + stages]],
            paths.time[first : first + stages + 1],
        )
        return Path(tuple(choices.tolist()), tuple(times.tolist()))

    def put(self, paths: Paths, job: int, path: Path) -> None:
        """Write one job's path, unless it uses an operation that the tables lack."""
        first, stage = self._jobs[job, t.EVENTS], self._flat.job_stages[job]
        rows = self._row[self._first[stage : stage + len(path.choices)] + path.choices]
        if rows.min() >= 0:
            paths.op[first : first + len(rows)], paths.status[job] = rows, PLACED
            paths.time[first : first + len(path.times)] = path.times

    def read(self, paths: Paths) -> Schedule:
        """The schedule, with no path for the jobs that are skipped or out.

        A job that runs as timetabled gets that very path, which is quick to compare and to write again.
        """
        flat, paths = self._flat, Paths(*map(np.asarray, paths))
        events, (choices, starts, ends) = self._events, flat.booked.T
        differs = (self._choice[paths.op[events]] != choices) | (paths.time[events] != starts)
        differs |= paths.time[events + 1] != ends
        is_off = np.diff(starts_of(differs)[flat.job_stages]) > 0
        schedule = list(flat.timetable)
        for job in np.flatnonzero(is_off | (paths.status != PLACED)).tolist():
            schedule[job] = self.path(paths, job) if paths.status[job] == PLACED else None
        return tuple(schedule)
