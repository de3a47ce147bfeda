"""A quick first plan: keep the given paths that fit, and route the other jobs round them."""

from cpsched.solvers.search.insertion import UNLIMITED, end_move, improve, put_back_all, settle, take_out
from cpsched.solvers.search.kernel import Array, kernel
from cpsched.solvers.search.occupancy import find_near, forget_found, occupy
from cpsched.solvers.search.params import INSERTION
from cpsched.solvers.search.rules import find_partners
from cpsched.solvers.search.state import (
    DRIFT_VALUE,
    FOUND,
    OUT,
    PLACED,
    WORK,
    WORK_LIMIT,
    Paths,
    State,
    copy_path,
)
from cpsched.solvers.search.tables import LOWER_BOUND, Tables


@kernel
def _keep_if_free(tables: Tables, state: State, given: Paths, job: int) -> None:
    copy_path(tables, given, state.now, job)
    state.now.status[job] = OUT
    settle(tables, state, job, given.status[job])
    forget_found(state)
    if given.status[job] == PLACED:
        find_near(tables, state, state.now, job, 0, 0)
    if find_partners(tables, state, job, True) or state.counters[FOUND]:
        settle(tables, state, job, OUT)


@kernel
def _fit_in(tables: Tables, state: State, job: int, until: int) -> None:
    if state.now.status[job] == OUT and state.counters[WORK] < until:
        state.counters[WORK_LIMIT] = until
        take_out(tables, state, job)
        put_back_all(tables, state, UNLIMITED, 0.0, INSERTION.first_plan_evictions, 0)
        state.counters[WORK_LIMIT] = 0
        end_move(tables, state, True)


@kernel
def first_plan(
    tables: Tables, state: State, given: Paths, order: Array, in_turn: int, tidying: int, work: int
) -> int:
    """Start afresh from `given`, taking jobs in `order`. Returns how many could not be placed.

    A job whose path does not fit is routed round all those that do or, with `in_turn`, round only those
    before it in the order, so that the later ones wait behind it.

    Then, up to `tidying` times, give a job any free path that is cheaper or nearer its timetable.
    It routes nothing more once it has done `work`.
    """
    now, until = state.now, state.counters[WORK] + work
    for resource in range(len(state.filled)):
        state.filled[resource] = 0
    for position in range(len(order)):
        job = order[position]
        now.status[job] = OUT
        occupy(tables, state, job, True)
    for position in range(len(order)):
        job = order[position]
        if given.status[job] != OUT:
            _keep_if_free(tables, state, given, job)
        if in_turn:
            _fit_in(tables, state, job, until)
    for position in range(len(order)):
        _fit_in(tables, state, order[position], until)
    for position in range(2 * len(order)):
        job = order[position % len(order)]
        if state.counters[WORK] >= until:
            break
        if tidying and now.status[job] != OUT and now.value[job] > tables.jobs[job][LOWER_BOUND]:
            tidying -= 1
            improve(tables, state, job, DRIFT_VALUE / tables.minute / 2)
            end_move(tables, state, True)
    missing = 0
    for position in range(len(order)):
        job = order[position]
        missing += now.status[job] == OUT
    return missing
