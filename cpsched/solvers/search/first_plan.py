"""A quick first plan: keep the given paths that fit, and route the other jobs round them."""

from cpsched.solvers.search.insertion import UNLIMITED, end_move, improve, put_back_all, settle, take_out
from cpsched.solvers.search.kernel import Array, kernel
from cpsched.solvers.search.occupancy import find_near, forget_found, occupy
from cpsched.solvers.search.params import INSERTION
from cpsched.solvers.search.rules import find_partners
from cpsched.solvers.search.state import CHANGE_VALUE, FOUND, OUT, PLACED, Paths, State, copy_path
from cpsched.solvers.search.tables import LOWER_BOUND, Tables


@kernel
def first_plan(tables: Tables, state: State, given: Paths, order: Array, tidying: int) -> int:
    """Start afresh from `given`, taking jobs in `order`. Returns how many could not be placed.

    Then, up to `tidying` times, give a job any free path that is cheaper or nearer its timetable.
    """
    now = state.now
    for resource in range(len(state.filled)):
        state.filled[resource] = 0
    for position in range(len(order)):
        job = order[position]
        now.status[job] = OUT
        occupy(tables, state, job, True)
    for position in range(len(order)):
        job = order[position]
        if given.status[job] == OUT:
            continue
        copy_path(tables, given, now, job)
        now.status[job] = OUT
        settle(tables, state, job, given.status[job])
        forget_found(state)
        if given.status[job] == PLACED:
            find_near(tables, state, now, job, 0, 0)
        if find_partners(tables, state, job, True) or state.counters[FOUND]:
            settle(tables, state, job, OUT)
    for position in range(len(order)):
        job = order[position]
        if now.status[job] == OUT:
            take_out(tables, state, job)
            put_back_all(tables, state, UNLIMITED, 0.0, INSERTION.first_plan_evictions, 0)
            end_move(tables, state, True)
    for position in range(2 * len(order)):
        job = order[position % len(order)]
        if tidying and now.status[job] != OUT and now.value[job] > tables.jobs[job][LOWER_BOUND]:
            tidying -= 1
            improve(tables, state, job, CHANGE_VALUE / 2)
            end_move(tables, state, True)
    missing = 0
    for position in range(len(order)):
        job = order[position]
        missing += now.status[job] == OUT
    return missing
