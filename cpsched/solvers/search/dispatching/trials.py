"""What it would take for one train to give way, with the knock-on to its unit's other trains.

A trial changes `state.now` but not the holds, and puts it back. Only `commits.py` changes the schedule.
"""

from cpsched.solvers.search import tables as t
from cpsched.solvers.search.dispatching.aims import aimed_value, take_aims
from cpsched.solvers.search.dispatching.ledger import (
    CHOSEN,
    CLASHING,
    CLASHING_END,
    IN_TRIAL,
    IS_PENDING,
    TRIED,
    UNCHECKED,
    UNCHECKED_END,
    WINNERS,
    Ledger,
)
from cpsched.solvers.search.dispatching.routing import Stretch, route
from cpsched.solvers.search.dispatching.survey import changed_stages, conflicts, follows, held_stages
from cpsched.solvers.search.insertion import UNLIMITED
from cpsched.solvers.search.kernel import kernel
from cpsched.solvers.search.occupancy import (
    forget_found,
    note_found,
)
from cpsched.solvers.search.rules import clear_limits, is_broken, limit_by
from cpsched.solvers.search.state import (
    CHANGE_VALUE,
    HALF_UNIT,
    IS_AIMED,
    PLACED,
    SKIPPED,
    SPARING,
    SPARING_ALL,
    SPARING_FOUND,
    TOLLING,
    WORK,
    State,
    copy_path,
    is_works,
)
from cpsched.solvers.search.tables import Tables

FIRM, OTHER_TRACK, HOLDING_BACK = range(3)
"""How free a train is of those that rules couple to it. It may always delay a later one. With OTHER_TRACK it
may also choose a track that they must follow it to, and with HOLDING_BACK keep an earlier one waiting."""
FORGETFUL, HEEDLESS, MEEK = 4, 8, 16
"""Added to those, for a train that ignores its winners, that pays no tolls, or that gives way to all."""
NO_PARTNER, STUCK = -1, -2


@kernel
def _set_limits(tables: Tables, state: State, ledger: Ledger, job: int, freedom: int) -> bool:
    """As `set_limits`, without the rows that the job's partners could mend after it."""
    clear_limits(tables, state, job)
    may_skip = True
    for entry in range(tables.jobs[job][t.ROWS], tables.jobs[job][t.ROWS_END]):
        row = tables.rows[tables.job_rows[entry]]
        is_firm, is_timed, has_follower = True, False, False
        for index in range(row[t.TERMS], row[t.TERMS_END]):
            other = tables.terms[index][t.JOB]
            is_timed = is_timed or tables.terms[index][t.KIND] == t.TIME_TERM
            if not ledger.jobs[other][IN_TRIAL] and not is_works(tables, other):
                is_firm, has_follower = False, has_follower or follows(tables, row, other, job)
        state.counters[WORK] += 3 * (row[t.TERMS_END] - row[t.TERMS])
        if is_firm or (not has_follower if is_timed else freedom == FIRM):
            pushing = not is_firm and freedom == HOLDING_BACK
            may_skip = limit_by(tables, state, job, row, pushing) and may_skip
    return may_skip


@kernel
def _replan(
    tables: Tables, state: State, ledger: Ledger, job: int, rival: int, how: int, where: Stretch, most: float
) -> bool:
    """Give the job its best path round the rival and its winners, or skip it if that is cheaper."""
    now, skip_cost = state.now, tables.jobs[job][t.SKIP_COST]
    may_skip = _set_limits(tables, state, ledger, job, how % FORGETFUL) and skip_cost != t.NONE
    forget_found(state)
    for index in range(0 if how & FORGETFUL else ledger.jobs[job][WINNERS]):
        if not ledger.jobs[ledger.winners[job][index]][IN_TRIAL]:
            note_found(state, ledger.winners[job][index])
    note_found(state, rival)
    state.counters[SPARING] = SPARING_ALL if how & MEEK else SPARING_FOUND if how & HEEDLESS else TOLLING
    take_aims(tables, state, ledger, job)
    is_routed = route(tables, state, job, where, min(most, float(skip_cost)) if may_skip else most)
    state.counters[SPARING] = state.counters[IS_AIMED] = 0
    if is_routed:
        now.status[job], now.value[job] = PLACED, aimed_value(tables, ledger, now, job)
    if may_skip and (not is_routed or now.value[job] > skip_cost + HALF_UNIT):
        now.status[job], now.value[job] = SKIPPED, skip_cost + CHANGE_VALUE * tables.jobs[job][t.STAGES]
    return is_routed or may_skip


@kernel
def partner_to_move(tables: Tables, state: State, ledger: Ledger, job: int) -> int:
    """A train that must change, since the job breaks a row with it; else NO_PARTNER, or STUCK if none can."""
    for entry in range(tables.jobs[job][t.ROWS], tables.jobs[job][t.ROWS_END]):
        row = tables.rows[tables.job_rows[entry]]
        if is_broken(tables, state, row):
            for index in range(row[t.TERMS], row[t.TERMS_END]):
                other = tables.terms[index][t.JOB]
                if not ledger.jobs[other][IN_TRIAL] and not is_works(tables, other):
                    return other
            return STUCK
    return NO_PARTNER


@kernel
def join_trial(tables: Tables, state: State, ledger: Ledger, job: int) -> None:
    ledger.jobs[job][IN_TRIAL] = 1
    ledger.tried[ledger.counters[TRIED]] = job
    ledger.counters[TRIED] += 1
    copy_path(tables, state.now, ledger.before, job)


@kernel
def end_trial(tables: Tables, state: State, ledger: Ledger, is_chosen: bool) -> None:
    for index in range(ledger.counters[TRIED]):
        job = ledger.tried[index]
        if is_chosen:
            ledger.chosen[index], ledger.counters[CHOSEN] = job, index + 1
            copy_path(tables, state.now, ledger.choice, job)
        copy_path(tables, ledger.before, state.now, job)
        ledger.jobs[job][IN_TRIAL] = 0
    ledger.counters[TRIED] = 0


@kernel
def _try_path(
    tables: Tables, state: State, ledger: Ledger, job: int, rival: int, how: int, focus: int, most: float
) -> float:
    """Replan one train of a trial. Returns what that adds to the price; UNLIMITED if it has no path.

    A train that has no rival but itself is also replanned wherever it waits.
    """
    row, now, is_partner = ledger.jobs[job], state.now, ledger.counters[TRIED] > 0
    _, toll = conflicts(tables, state, ledger, job, row[UNCHECKED], row[UNCHECKED_END] * row[IS_PENDING])
    credit, first, last = now.value[job] + toll, ledger.counters[CLASHING], ledger.counters[CLASHING_END]
    since, until, held = held_stages(tables, state, job) if job == rival else (first, last, -1)
    if focus < 0 and not is_partner:
        focus = first if first < last else held
    where, most = (min(since, first), max(until, last), focus), most + credit
    join_trial(tables, state, ledger, job)
    is_possible = _replan(tables, state, ledger, job, rival, how, where, most)
    if is_partner and not is_possible:
        is_possible = _replan(tables, state, ledger, job, rival, OTHER_TRACK + FORGETFUL, where, most)
    if not is_possible:
        return UNLIMITED
    since, until = changed_stages(tables, ledger.before, now, job)
    _, toll = conflicts(tables, state, ledger, job, min(since, first), max(until, last))
    return now.value[job] + toll - credit


@kernel
def trial(
    tables: Tables, state: State, ledger: Ledger, job: int, rival: int, how: int, focus: int, most: float
) -> float:
    """The price of the job giving way to the rival, or to none if that is itself; UNLIMITED if it cannot.

    The price is the change in cost, and in what the conflicts will cost. Below `most`, the trial is chosen.
    `focus` is the stage of the conflict, or -1.
    """
    price, position, moving = 0.0, 0, job
    while moving >= 0:
        own = how if moving == job else how - how % FORGETFUL
        added = _try_path(
            tables, state, ledger, moving, rival, own, focus if moving == job else -1, most - price
        )
        if added >= UNLIMITED:
            break
        price += added
        moving = NO_PARTNER
        while moving == NO_PARTNER and position < ledger.counters[TRIED]:
            moving = partner_to_move(tables, state, ledger, ledger.tried[position])
            position += moving == NO_PARTNER
        if moving == rival:
            break
    is_chosen = moving == NO_PARTNER and price < most
    end_trial(tables, state, ledger, is_chosen)
    return price if is_chosen else UNLIMITED
