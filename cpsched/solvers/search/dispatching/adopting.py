"""Taking over paths from another schedule, in `state.spare`: all at once, or the pieces that gain."""

from cpsched.solvers.search import tables as t
from cpsched.solvers.search.dispatching.aims import aimed_value
from cpsched.solvers.search.dispatching.commits import reroute, take_path
from cpsched.solvers.search.dispatching.ledger import LISTED, OFFER, Ledger
from cpsched.solvers.search.dispatching.params import DISPATCH
from cpsched.solvers.search.dispatching.settling import end_dispatch, follow_prescribed, settle_conflicts
from cpsched.solvers.search.dispatching.survey import conflicts
from cpsched.solvers.search.dispatching.trials import FIRM, NO_PARTNER, partner_to_move
from cpsched.solvers.search.insertion import change_in_value
from cpsched.solvers.search.kernel import kernel
from cpsched.solvers.search.rules import find_partners
from cpsched.solvers.search.state import FOUND, HALF_UNIT, PLACED, TOUCHED, TOUCHED_AT, WORK, State, is_works
from cpsched.solvers.search.tables import Tables

_OPEN, _DECLINED = 1, 2
"""Values of OFFER. A path that was in a losing piece may still join another, but starts none."""


@kernel
def _settle_taken(tables: Tables, state: State, ledger: Ledger, work: int, allowance: float) -> bool:
    """Mend what the touched jobs break. Say whether that was possible, and adds at most `allowance`."""
    count = state.counters[TOUCHED]
    for index in range(count):
        job = state.touched[index]
        is_sound = partner_to_move(tables, state, ledger, job) == NO_PARTNER
        if not is_sound and (is_works(tables, job) or not reroute(tables, state, ledger, job, job, FIRM)):
            return False
    until = state.counters[WORK] + work + DISPATCH.work_per_release * (1 + count)
    return settle_conflicts(tables, state, ledger, until, allowance) and change_in_value(state) <= allowance


@kernel
def adopt(tables: Tables, state: State, ledger: Ledger, work: int, allowance: float) -> bool:
    """Give the listed jobs their paths, follow what is prescribed, and settle the rest.

    That is one move, which may do `work` beyond the usual. Say whether it was kept, which it is if it adds
    at most `allowance`.
    """
    for index in range(ledger.counters[LISTED]):
        job = ledger.listed[index]
        if state.spare.status[job] == PLACED:
            state.spare.value[job] = aimed_value(tables, ledger, state.spare, job)
        take_path(tables, state, ledger, state.spare, job)
    follow_prescribed(tables, state, ledger)
    keep = _settle_taken(tables, state, ledger, work, allowance)
    end_dispatch(tables, state, ledger, keep)
    return keep


@kernel
def _take_piece(tables: Tables, state: State, ledger: Ledger, first: int) -> int:
    """Take a job's path, and that of each job on offer which is then in the way. Returns how many."""
    take_path(tables, state, ledger, state.spare, first)
    count = 0
    while count < state.counters[TOUCHED]:
        job = state.touched[count]
        conflicts(tables, state, ledger, job, 0, tables.jobs[job][t.STAGES])
        find_partners(tables, state, job, True)
        for index in range(state.counters[FOUND]):
            other = state.found[index]
            if ledger.jobs[other][OFFER] and not state.marks[other][TOUCHED_AT]:
                take_path(tables, state, ledger, state.spare, other)
        count += 1
    return count


@kernel
def recombine(tables: Tables, state: State, ledger: Ledger) -> None:
    """Each listed job that would gain starts a piece, which is kept if it gains as a whole."""
    jobs, listed = ledger.jobs, ledger.counters[LISTED]
    for index in range(listed):
        jobs[ledger.listed[index]][OFFER] = _OPEN
    for index in range(listed):
        job = ledger.listed[index]
        if jobs[job][OFFER] == _OPEN and state.spare.value[job] < state.now.value[job] - HALF_UNIT:
            count = _take_piece(tables, state, ledger, job)
            keep = _settle_taken(tables, state, ledger, 0, -HALF_UNIT)
            for member in range(count):
                jobs[state.touched[member]][OFFER] = 0 if keep else _DECLINED
            end_dispatch(tables, state, ledger, keep)
    for index in range(listed):
        jobs[ledger.listed[index]][OFFER] = 0
