"""Putting a chosen trial into the schedule, and noting whom that may hinder or set free."""

from cpsched.solvers.search import tables as t
from cpsched.solvers.search.dispatching.ledger import (
    CHOSEN,
    IS_FREED,
    Ledger,
    note_pending,
    save,
    winner_position,
)
from cpsched.solvers.search.dispatching.params import DISPATCH
from cpsched.solvers.search.dispatching.survey import changed_stages, find_followers, is_late
from cpsched.solvers.search.dispatching.trials import trial
from cpsched.solvers.search.insertion import UNLIMITED
from cpsched.solvers.search.kernel import kernel
from cpsched.solvers.search.occupancy import (
    change_path,
    find_near,
    forget_found,
)
from cpsched.solvers.search.state import (
    FOUND,
    HALF_UNIT,
    PLACED,
    Paths,
    State,
    is_works,
)
from cpsched.solvers.search.tables import Tables


@kernel
def take_path(tables: Tables, state: State, ledger: Ledger, source: Paths, job: int) -> None:
    """Put the job's path in `source` into the schedule, with its conflicts still to be settled."""
    save(tables, state, ledger, job)
    first, last = changed_stages(tables, state.now, source, job)
    change_path(tables, state, source, job)
    note_pending(ledger, job, first, last)


@kernel
def _free(tables: Tables, state: State, ledger: Ledger, job: int) -> None:
    if is_late(tables, state, job) and not is_works(tables, job):
        note_pending(ledger, job, 0, 0)
        ledger.jobs[job][IS_FREED] = 1


@kernel
def _free_those_behind(tables: Tables, state: State, ledger: Ledger, job: int) -> None:
    """Mark the trains that wait for the job where it is now, if its chosen path leaves them room."""
    now, choice, events = state.now, ledger.choice, tables.jobs[job][t.EVENTS]
    is_leaving = choice.status[job] != PLACED
    for event in range(events, events + tables.jobs[job][t.STAGES] + 1):
        later = choice.time[event] - now.time[event]
        is_leaving = is_leaving or not 0 <= later < DISPATCH.freeing_minutes * tables.minute
    forget_found(state)
    if is_leaving and now.status[job] == PLACED:
        find_near(tables, state, now, job, 0, 1)
    for index in range(state.counters[FOUND]):
        if winner_position(ledger, state.found[index], job) >= 0:
            _free(tables, state, ledger, state.found[index])
    if choice.value[job] < now.value[job] - HALF_UNIT:
        find_followers(tables, state, job)
        for index in range(state.counters[FOUND]):
            _free(tables, state, ledger, state.found[index])


@kernel
def commit(tables: Tables, state: State, ledger: Ledger) -> None:
    """Put the chosen trial into the schedule."""
    for index in range(ledger.counters[CHOSEN]):
        _free_those_behind(tables, state, ledger, ledger.chosen[index])
        take_path(tables, state, ledger, ledger.choice, ledger.chosen[index])
    ledger.jobs[ledger.chosen[0]][IS_FREED] = 0


@kernel
def reroute(tables: Tables, state: State, ledger: Ledger, job: int, rival: int, how: int) -> bool:
    """Commit a trial at any price, if it is possible."""
    note_pending(ledger, job, 0, tables.jobs[job][t.STAGES])
    is_possible = trial(tables, state, ledger, job, rival, how, -1, UNLIMITED) < UNLIMITED
    if is_possible:
        commit(tables, state, ledger)
    return is_possible
