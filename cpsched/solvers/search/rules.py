"""The Problem's rules, as seen by one job while all the others stay as they are."""

from cpsched.problem.model import FOREVER
from cpsched.solvers.search.kernel import Array, kernel
from cpsched.solvers.search.occupancy import note_found
from cpsched.solvers.search.state import OUT, PLACED, State
from cpsched.solvers.search.tables import (
    CHOICE,
    COEFFICIENT,
    CONDITION,
    EARLIEST,
    EVENTS,
    JOB,
    KIND,
    LATEST,
    LATEST_END,
    MASK,
    NEGATED,
    OPS,
    OPS_END,
    POSITION,
    ROW_LEAST,
    ROWS,
    ROWS_END,
    STAGE,
    TERMS,
    TERMS_END,
    TIME_TERM,
    Tables,
)

_SKIPPING = -1


@kernel
def _truth(tables: Tables, term: Array, choice: int) -> bool:
    used = choice != _SKIPPING and (term[MASK] < 0 or tables.masks[term[MASK] + choice] == 1)
    return used != (term[NEGATED] == 1)


@kernel
def _shortfall(tables: Tables, state: State, row: Array, without: int) -> int:
    """What the job `without` must add to the row; -FOREVER if it is not in force or not yet decided."""
    now, short = state.now, row[ROW_LEAST]
    for index in range(row[TERMS], row[TERMS_END]):
        term = tables.terms[index]
        job = term[JOB]
        if job == without:
            continue
        if now.status[job] == OUT:
            return -FOREVER
        event = tables.jobs[job][EVENTS] + term[POSITION]
        if term[KIND] == TIME_TERM:
            short -= term[COEFFICIENT] * now.time[event]
        elif _truth(
            tables, term, tables.ops[now.op[event]][CHOICE] if now.status[job] == PLACED else _SKIPPING
        ):
            short -= term[COEFFICIENT]
        elif term[KIND] == CONDITION:
            return -FOREVER
    return short


@kernel
def _left_short(tables: Tables, row: Array, job: int, stage: int, choice: int, short: int) -> int:
    """The shortfall after the job's choice in one stage. Conditions on other stages are taken as true."""
    for index in range(row[TERMS], row[TERMS_END]):
        term = tables.terms[index]
        if (
            term[JOB] == job
            and term[KIND] != TIME_TERM
            and (choice == _SKIPPING or term[MASK] < 0 or term[POSITION] == stage)
        ):
            if _truth(tables, term, choice):
                short -= term[COEFFICIENT]
            elif term[KIND] == CONDITION:
                return -FOREVER
    return short


@kernel
def set_limits(tables: Tables, state: State, job: int, pushing: bool) -> bool:
    """Fill `state.limits` for a job, and say whether the rules let it be skipped.

    A row on one of the job's times becomes a window, and a row on one stage bans operations. Operations
    that would put a row on several of its times in force are banned too: only CP-SAT can use them. With
    `pushing`, rows that would hold the job early are left out, for the other jobs to give way instead.
    """
    first, last = tables.jobs[job][OPS], tables.jobs[job][OPS_END]
    for op in range(first, last + 1):
        for column in range(LATEST_END + 1):
            state.limits[op - first][column] = tables.ops[op][column]
    may_skip = True
    for entry in range(tables.jobs[job][ROWS], tables.jobs[job][ROWS_END]):
        row = tables.rows[tables.job_rows[entry]]
        short = _shortfall(tables, state, row, job)
        if short == -FOREVER:
            continue
        times = sign = event = 0
        stage, scattered = -1, False
        for index in range(row[TERMS], row[TERMS_END]):
            term = tables.terms[index]
            if term[JOB] == job and term[KIND] == TIME_TERM:
                times, sign, event = times + 1, term[COEFFICIENT], term[POSITION]
            elif term[JOB] == job and term[MASK] >= 0 and (stage < 0 or term[KIND] == CONDITION):
                scattered = scattered or (stage >= 0 and stage != term[POSITION])
                stage = term[POSITION]
        if scattered and times != 1:
            continue
        if times == 0 and _left_short(tables, row, job, stage, _SKIPPING, short) > 0:
            may_skip = False
        if times == 1 and stage != event - 1:
            stage = event
        for op in range(first, last + 1):
            if tables.ops[op][STAGE] != max(stage, 0) or (times == 1 and sign < 0 and pushing):
                continue
            left = _left_short(tables, row, job, stage, tables.ops[op][CHOICE], short)
            limits, anchor = state.limits[op - first], 2 * (event - stage)
            if left == -FOREVER:
                continue
            if times > 1 or (times == 0 and left > 0):
                limits[LATEST] = -FOREVER
            elif times == 1 and sign > 0:
                limits[EARLIEST + anchor] = max(limits[EARLIEST + anchor], -(-left // sign))
            elif times == 1:
                limits[LATEST + anchor] = min(limits[LATEST + anchor], left // sign)
    return may_skip


@kernel
def find_partners(tables: Tables, state: State, job: int, broken_only: bool) -> bool:
    """Note the jobs that share a row with this one. Say whether a row is broken that has no other job."""
    alone = False
    for entry in range(tables.jobs[job][ROWS], tables.jobs[job][ROWS_END]):
        row = tables.rows[tables.job_rows[entry]]
        if broken_only and _shortfall(tables, state, row, -1) <= 0:
            continue
        others = False
        for index in range(row[TERMS], row[TERMS_END]):
            if tables.terms[index][JOB] != job:
                others = True
                note_found(state, tables.terms[index][JOB])
        alone = alone or not others
    return alone
