"""What it would take for one train to give way, with the knock-on to its unit's other trains.

A trial changes `state.now` but not the holds, and puts it back. Only `commit` changes the schedule.
"""

from cpsched.problem.model import FOREVER
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.dispatching.ledger import (
    CHOSEN,
    IN_TRIAL,
    OVERLAP,
    RIVAL,
    RIVAL_STAGE,
    STAGE,
    TRIED,
    WINNERS,
    Ledger,
    note_pending,
    save,
)
from cpsched.solvers.search.dispatching.params import DISPATCH
from cpsched.solvers.search.insertion import UNLIMITED
from cpsched.solvers.search.kernel import kernel
from cpsched.solvers.search.occupancy import (
    ORDERED,
    OWNER,
    START,
    USE,
    USE_BITS,
    first_reaching,
    forget_found,
    note_found,
    occupy,
    overlap,
)
from cpsched.solvers.search.path import find_path
from cpsched.solvers.search.rules import clear_limits, is_broken, limit_by
from cpsched.solvers.search.state import (
    CHANGE_VALUE,
    FOUND,
    HALF_UNIT,
    PLACED,
    SKIPPED,
    SPARING,
    SPARING_ALL,
    SPARING_FOUND,
    TOLLING,
    WORK,
    Paths,
    State,
    copy_path,
    is_works,
    path_value,
)
from cpsched.solvers.search.tables import Tables

FIRM, OTHER_TRACK, HOLDING_BACK = range(3)
"""How free a train is of those that rules couple to it. It may always delay a later one. With OTHER_TRACK it
may also choose a track that they must follow it to, and with HOLDING_BACK keep an earlier one waiting."""
FORGETFUL, HEEDLESS, MEEK = 4, 8, 16
"""Added to those, for a train that ignores its winners, that pays no tolls, or that gives way to all."""
NO_PARTNER, STUCK = -1, -2


@kernel
def conflicts(tables: Tables, state: State, ledger: Ledger, job: int) -> tuple[int, float]:
    """When the job's first conflict begins, or FOREVER, and roughly what all its conflicts will cost.

    One with a possession counts as the earliest, since it settles the train's route.
    """
    now, first, price = state.now, FOREVER, 0.0
    events = tables.jobs[job][t.EVENTS]
    forget_found(state)
    for event in range(events, events + tables.jobs[job][t.STAGES] * (now.status[job] == PLACED)):
        op = tables.ops[now.op[event]]
        for index in range(op[t.HOLDS], op[t.HOLDS_END]):
            hold = tables.holds[index]
            resource = tables.resources[hold[t.RESOURCE]]
            is_ordered, headway = resource[t.SHARING] == ORDERED, resource[t.HEADWAY]
            start = now.time[event + hold[t.START_ANCHOR]] + hold[t.START_OFFSET]
            end = now.time[event + hold[t.END_ANCHOR]] + hold[t.END_OFFSET]
            position, stop = resource[t.SLOTS], resource[t.SLOTS] + state.filled[hold[t.RESOURCE]]
            if not is_ordered:
                position = first_reaching(state, position, stop, start - headway)
            state.counters[WORK] += 4
            while position < stop and (is_ordered or state.slots[position][START] < end + headway):
                slot = state.slots[position]
                position += 1
                other, ticks = slot[OWNER], overlap(resource, hold[t.GROUP], start, end, slot)
                if other == job or ticks <= 0 or now.status[other] != PLACED or ledger.jobs[other][IN_TRIAL]:
                    continue
                note_found(state, other)
                ledger.jobs[other][OVERLAP] = max(ledger.jobs[other][OVERLAP], ticks)
                time = -FOREVER if is_works(tables, other) else max(start, slot[START])
                if time < first:
                    first, ledger.counters[RIVAL], ledger.counters[STAGE] = time, other, event - events
                    ledger.counters[RIVAL_STAGE] = (slot[USE] >> USE_BITS) - tables.jobs[other][t.EVENTS]
    for index in range(state.counters[FOUND]):
        other = state.found[index]
        price += tables.jobs[other][t.SLOPE] * float(ledger.jobs[other][OVERLAP]) / tables.grain
        ledger.jobs[other][OVERLAP] = 0
    return first, price


@kernel
def follows(tables: Tables, job: int, other: int) -> bool:
    """Whether the job is due to end after the other."""
    return tables.ops[tables.jobs[job][t.OPS_END]][t.DUE] > tables.ops[tables.jobs[other][t.OPS_END]][t.DUE]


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
                is_firm, has_follower = False, has_follower or follows(tables, other, job)
        state.counters[WORK] += 3 * (row[t.TERMS_END] - row[t.TERMS])
        if is_firm or (not has_follower if is_timed else freedom == FIRM):
            pushing = not is_firm and freedom == HOLDING_BACK
            may_skip = limit_by(tables, state, job, row, pushing) and may_skip
    return may_skip


@kernel
def _route(tables: Tables, state: State, job: int, most: float) -> bool:
    """Find a path that is not so late as to cost more than `most`. Tolls do not count towards that."""
    row, band, widest = tables.jobs[job], DISPATCH.band_minutes * tables.minute, FOREVER
    if row[t.SLOPE]:
        ticks = tables.grain / row[t.SLOPE]
        widest = int(min(float(FOREVER), (most - row[t.LOWER_BOUND]) * ticks)) + tables.grain
        band += int(min(float(FOREVER), (state.now.value[job] - row[t.LOWER_BOUND]) * ticks))
    for attempt in range(DISPATCH.band_rounds + 1):
        if attempt == DISPATCH.band_rounds or 2 * band >= widest:
            band = widest
        is_found = find_path(tables, state, job, band, UNLIMITED, 0.0, False, True)
        if is_found or band == widest:
            return is_found
        band *= DISPATCH.band_growth
    return False


@kernel
def _replan(
    tables: Tables, state: State, ledger: Ledger, job: int, rival: int, how: int, most: float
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
    is_routed = _route(tables, state, job, min(most, float(skip_cost)) if may_skip else most)
    state.counters[SPARING] = 0
    if is_routed:
        now.status[job], now.value[job] = PLACED, path_value(tables, now, job)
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
def trial(tables: Tables, state: State, ledger: Ledger, job: int, rival: int, how: int, most: float) -> float:
    """The price of the job giving way to the rival, or to none if that is itself; UNLIMITED if it cannot.

    The price is the change in cost, and in what the conflicts will cost. Below `most`, the trial is chosen.
    """
    now, price, position, moving = state.now, 0.0, 0, job
    while moving >= 0:
        price -= now.value[moving] + conflicts(tables, state, ledger, moving)[1]
        join_trial(tables, state, ledger, moving)
        own = how if moving == job else how - how % FORGETFUL
        is_possible = _replan(tables, state, ledger, moving, rival, own, most - price)
        if not is_possible and moving != job:
            is_possible = _replan(tables, state, ledger, moving, rival, OTHER_TRACK + FORGETFUL, most - price)
        if not is_possible:
            break
        price += now.value[moving] + conflicts(tables, state, ledger, moving)[1]
        moving = NO_PARTNER
        while moving == NO_PARTNER and position < ledger.counters[TRIED]:
            moving = partner_to_move(tables, state, ledger, ledger.tried[position])
            position += moving == NO_PARTNER
        if moving == rival:
            break
    is_chosen = moving == NO_PARTNER and price < most
    end_trial(tables, state, ledger, is_chosen)
    return price if is_chosen else UNLIMITED


@kernel
def take_path(tables: Tables, state: State, ledger: Ledger, source: Paths, job: int) -> None:
    """Put the job's path in `source` into the schedule, with its conflicts still to be settled."""
    save(tables, state, ledger, job)
    occupy(tables, state, job, False)
    copy_path(tables, source, state.now, job)
    occupy(tables, state, job, True)
    note_pending(ledger, job, -FOREVER)


@kernel
def commit(tables: Tables, state: State, ledger: Ledger) -> None:
    """Put the chosen trial into the schedule."""
    for index in range(ledger.counters[CHOSEN]):
        take_path(tables, state, ledger, ledger.choice, ledger.chosen[index])


@kernel
def reroute(tables: Tables, state: State, ledger: Ledger, job: int, rival: int, how: int) -> bool:
    """Commit a trial at any price, if it is possible."""
    is_possible = trial(tables, state, ledger, job, rival, how, UNLIMITED) < UNLIMITED
    if is_possible:
        commit(tables, state, ledger)
    return is_possible
