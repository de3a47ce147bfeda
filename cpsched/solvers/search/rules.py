"""The Problem's rules, as seen by one job while all the others stay as they are."""

from cpsched.problem.model import FOREVER
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.kernel import Array, kernel
from cpsched.solvers.search.occupancy import note_found
from cpsched.solvers.search.state import OUT, PLACED, State
from cpsched.solvers.search.tables import Tables

_SKIPPING = -1


@kernel
def _truth(tables: Tables, term: Array, choice: int) -> bool:
    used = choice != _SKIPPING and (term[t.MASK] < 0 or tables.masks[term[t.MASK] + choice] == 1)
    return used != (term[t.NEGATED] == 1)


@kernel
def _shortfall(tables: Tables, state: State, row: Array, without: int) -> int:
    """What the job `without` must add to the row; -FOREVER if it is not in force or not yet decided."""
    now, short = state.now, row[t.ROW_LEAST]
    for index in range(row[t.TERMS], row[t.TERMS_END]):
        term = tables.terms[index]
        job = term[t.JOB]
        if job == without:
            continue
        if now.status[job] == OUT:
            return -FOREVER
        event = tables.jobs[job][t.EVENTS] + term[t.POSITION]
        if term[t.KIND] == t.TIME_TERM:
            short -= term[t.COEFFICIENT] * now.time[event]
            continue
        choice = tables.ops[now.op[event]][t.CHOICE] if now.status[job] == PLACED else _SKIPPING
        if _truth(tables, term, choice):
            short -= term[t.COEFFICIENT]
        elif term[t.KIND] == t.CONDITION:
            return -FOREVER
    return short


@kernel
def _left_short(tables: Tables, row: Array, job: int, stage: int, choice: int, short: int) -> int:
    """The shortfall after the job's choice in one stage. Conditions on other stages are taken as true."""
    for index in range(row[t.TERMS], row[t.TERMS_END]):
        term = tables.terms[index]
        if (
            term[t.JOB] == job
            and term[t.KIND] != t.TIME_TERM
            and (choice == _SKIPPING or term[t.MASK] < 0 or term[t.POSITION] == stage)
        ):
            if _truth(tables, term, choice):
                short -= term[t.COEFFICIENT]
            elif term[t.KIND] == t.CONDITION:
                return -FOREVER
    return short


@kernel
def clear_limits(tables: Tables, state: State, job: int) -> None:
    first = tables.jobs[job][t.OPS]
    for op in range(first, tables.jobs[job][t.OPS_END] + 1):
        for column in range(t.LATEST_END + 1):
            state.limits[op - first][column] = tables.ops[op][column]


@kernel
def first_op(tables: Tables, job: int, stage: int) -> int:
    """The first of a job's operations in a stage."""
    low, high = tables.jobs[job][t.OPS], tables.jobs[job][t.OPS_END]
    while low < high:
        middle = (low + high) // 2
        if tables.ops[middle][t.STAGE] < stage:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def limit_by(tables: Tables, state: State, job: int, row: Array, pushing: bool) -> bool:
    """Narrow `state.limits` to what a row leaves the job, and say whether it lets the job be skipped.

    A row on one of the job's times becomes a window, and a row on one stage bans operations. Operations
    that would put a row on several of its times in force are banned too: only CP-SAT can use them. With
    `pushing`, a row that would hold the job early is left out, for the other jobs to give way instead.
    """
    short = _shortfall(tables, state, row, job)
    if short == -FOREVER:
        return True
    times = sign = event = 0
    stage, scattered = -1, False
    for index in range(row[t.TERMS], row[t.TERMS_END]):
        term = tables.terms[index]
        if term[t.JOB] == job and term[t.KIND] == t.TIME_TERM:
            times, sign, event = times + 1, term[t.COEFFICIENT], term[t.POSITION]
        elif term[t.JOB] == job and term[t.MASK] >= 0 and (stage < 0 or term[t.KIND] == t.CONDITION):
            scattered = scattered or (stage >= 0 and stage != term[t.POSITION])
            stage = term[t.POSITION]
    if (scattered and times != 1) or (times == 1 and sign < 0 and pushing):
        return True
    may_skip = times > 0 or _left_short(tables, row, job, stage, _SKIPPING, short) <= 0
    if times == 1 and (stage < 0 or stage != event - 1):
        stage = event
    first = tables.jobs[job][t.OPS]
    for op in range(first_op(tables, job, stage), tables.jobs[job][t.OPS_END] + 1):
        if tables.ops[op][t.STAGE] != max(stage, 0):
            break
        left = _left_short(tables, row, job, stage, tables.ops[op][t.CHOICE], short)
        limits, anchor = state.limits[op - first], 2 * (event - stage)
        if left == -FOREVER:
            continue
        if times > 1 or (times == 0 and left > 0):
            limits[t.LATEST] = -FOREVER
        elif times == 1 and sign > 0:
            limits[t.EARLIEST + anchor] = max(limits[t.EARLIEST + anchor], -(-left // sign))
        elif times == 1:
            limits[t.LATEST + anchor] = min(limits[t.LATEST + anchor], left // sign)
    return may_skip


@kernel
def set_limits(tables: Tables, state: State, job: int, pushing: bool) -> bool:
    """Fill `state.limits` from all the job's rows, and say whether they let it be skipped."""
    clear_limits(tables, state, job)
    may_skip = True
    for entry in range(tables.jobs[job][t.ROWS], tables.jobs[job][t.ROWS_END]):
        may_skip = limit_by(tables, state, job, tables.rows[tables.job_rows[entry]], pushing) and may_skip
    return may_skip


@kernel
def is_broken(tables: Tables, state: State, row: Array) -> bool:
    return _shortfall(tables, state, row, -1) > 0


@kernel
def find_partners(tables: Tables, state: State, job: int, broken_only: bool) -> bool:
    """Note the jobs that share a row with this one. Say whether a row is broken that has no other job."""
    alone = False
    for entry in range(tables.jobs[job][t.ROWS], tables.jobs[job][t.ROWS_END]):
        row = tables.rows[tables.job_rows[entry]]
        if broken_only and not is_broken(tables, state, row):
            continue
        others = False
        for index in range(row[t.TERMS], row[t.TERMS_END]):
            if tables.terms[index][t.JOB] != job:
                others = True
                note_found(state, tables.terms[index][t.JOB])
        alone = alone or not others
    return alone
