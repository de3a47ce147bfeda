"""Settling conflicts in the order in which they would arise."""

from cpsched.problem.model import FOREVER
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.dispatching.commits import commit, reroute
from cpsched.solvers.search.dispatching.ledger import (
    CLASHING,
    CLASHING_END,
    FORGETTINGS,
    IS_FREED,
    IS_PENDING,
    NOT_BEFORE,
    PENDING,
    PRESCRIBED,
    RIVAL,
    RIVAL_STAGE,
    RIVAL_STAGE_END,
    STAGE,
    UNCHECKED,
    UNCHECKED_END,
    WINNERS,
    YIELDING,
    Ledger,
    note_pending,
    note_winner,
    restore_winners,
    save,
    winner_position,
)
from cpsched.solvers.search.dispatching.params import DISPATCH
from cpsched.solvers.search.dispatching.survey import (
    conflicts,
    is_late,
    minute_cost,
)
from cpsched.solvers.search.dispatching.trials import (
    FIRM,
    FORGETFUL,
    HOLDING_BACK,
    MEEK,
    NO_PARTNER,
    OTHER_TRACK,
    partner_to_move,
    trial,
)
from cpsched.solvers.search.insertion import UNLIMITED, change_in_value, end_move, settle
from cpsched.solvers.search.kernel import kernel, uniform
from cpsched.solvers.search.occupancy import find_near, forget_found, occupy
from cpsched.solvers.search.state import (
    CHANGE_VALUE,
    FOUND,
    HALF_UNIT,
    OUT,
    PLACED,
    TOUCHED,
    WORK,
    Paths,
    State,
    copy_path,
    is_works,
)
from cpsched.solvers.search.tables import Tables


@kernel
def find_ahead(tables: Tables, state: State, job: int) -> None:
    """Note the jobs that this one follows as closely as it may."""
    forget_found(state)
    if state.now.status[job] == PLACED:
        find_near(tables, state, state.now, job, 1 + tables.grain, 0)


@kernel
def lay_out(tables: Tables, state: State, ledger: Ledger, given: Paths) -> None:
    """Start afresh from paths that may be in conflict. A late train keeps its winners, and gains those
    that it waits behind."""
    now = state.now
    end_dispatch(tables, state, ledger, True)
    for resource in range(len(state.filled)):
        state.filled[resource] = 0
    for position in range(len(ledger.order)):
        job = ledger.order[position]
        copy_path(tables, given, now, job)
        now.status[job] = OUT
        occupy(tables, state, job, True)
        settle(tables, state, job, given.status[job])
        if not is_late(tables, state, job):
            ledger.jobs[job][WINNERS] = 0
    for position in range(len(ledger.order)):
        job = ledger.order[position]
        if now.status[job] == OUT or partner_to_move(tables, state, ledger, job) != NO_PARTNER:
            reroute(tables, state, ledger, job, job, FIRM)
        time, _ = conflicts(tables, state, ledger, job, 0, tables.jobs[job][t.STAGES])
        if time < FOREVER and not is_works(tables, job):
            note_pending(ledger, job, ledger.counters[CLASHING], ledger.counters[CLASHING_END])
        if is_late(tables, state, job):
            find_ahead(tables, state, job)
            for index in range(state.counters[FOUND]):
                note_winner(ledger, job, state.found[index])


@kernel
def follow_prescribed(tables: Tables, state: State, ledger: Ledger) -> None:
    """Route trains one by one round the winners that are prescribed for them, and clear that list."""
    rows, count = ledger.prescribed, ledger.counters[PRESCRIBED]
    for index in range(count):
        job = rows[index][0]
        note_winner(ledger, job, rows[index][1])
        for freedom in range(HOLDING_BACK + 1 if index + 1 == count or rows[index + 1][0] != job else 0):
            if reroute(tables, state, ledger, job, job, freedom):
                break
    ledger.counters[PRESCRIBED] = 0


@kernel
def _repeats(ledger: Ledger, job: int, rival: int) -> int:
    position = winner_position(ledger, job, rival)
    return ledger.repeats[job][position] if position >= 0 else 0


@kernel
def _giving_way(
    tables: Tables, state: State, ledger: Ledger, job: int, rival: int, stage: int, how: int, best: float
) -> float:
    """The lower of `best` and the price of the job giving way in this stage, whose trial is then chosen."""
    if is_works(tables, job):
        return best
    row, repeats = tables.jobs[job], _repeats(ledger, job, rival)
    surcharge = DISPATCH.repeat_minutes * repeats * minute_cost(tables, job)
    scale = 1 + DISPATCH.noise * (2 * uniform(state.counters) - 1)
    # Rules tie a train's first two stages and its last to its unit's other trains, and whether it runs.
    is_tied = stage == row[t.STAGES] - 1 or row[t.SKIP_COST] != t.NONE
    freest = HOLDING_BACK if stage < 2 or how else OTHER_TRACK if is_tied else FIRM
    for freedom in range(1 + freest * (row[t.ROWS_END] > row[t.ROWS])):
        if freedom == FIRM or best > HALF_UNIT:
            extra = surcharge + freedom * CHANGE_VALUE
            most = UNLIMITED if best >= UNLIMITED else (best - extra) / scale
            price = trial(tables, state, ledger, job, rival, how + freedom, stage, most)
            best = price * scale + extra if price < UNLIMITED else best
    return best


@kernel
def _settle_conflict(tables: Tables, state: State, ledger: Ledger, job: int) -> bool:
    """Settle the conflict just found. If neither can give way, each tries again without its winners.

    So they do at once if they keep meeting, since then only one can give way, and it is pushed back again.
    If that keeps happening too, one of them gives way to all.
    """
    rival, stage, rival_stage = ledger.counters[RIVAL], ledger.counters[STAGE], ledger.counters[RIVAL_STAGE]
    note_pending(ledger, rival, rival_stage, ledger.counters[RIVAL_STAGE_END])
    is_circling = max(_repeats(ledger, job, rival), _repeats(ledger, rival, job)) >= DISPATCH.most_repeats
    is_stuck = ledger.jobs[job][FORGETTINGS] + ledger.jobs[rival][FORGETTINGS] >= DISPATCH.most_forgettings
    for attempt in range(is_circling, 3):
        best, how = UNLIMITED, 0 if attempt == 0 else MEEK if attempt == 1 else FORGETFUL
        if how == MEEK and not is_stuck:
            continue
        for one, other, where in ((job, rival, stage), (rival, job, rival_stage)):
            best = _giving_way(tables, state, ledger, one, other, where, how, best)
        if best < UNLIMITED:
            loser = ledger.chosen[0]
            save(tables, state, ledger, job)
            save(tables, state, ledger, rival)
            if how:
                ledger.jobs[loser][WINNERS] = 0
                ledger.jobs[loser][FORGETTINGS] += 1
            note_winner(ledger, loser, rival if loser == job else job)
            commit(tables, state, ledger)
            return True
    return False


@kernel
def _close_up(tables: Tables, state: State, ledger: Ledger, job: int) -> None:
    """Let a freed train run earlier if it can. It also passes the train that its flight is passing."""
    ledger.jobs[job][IS_FREED], yielding = 0, ledger.counters[YIELDING] - 1
    is_passing = yielding >= 0 and winner_position(ledger, job, yielding) >= 0
    if is_passing:
        save(tables, state, ledger, job)
        save(tables, state, ledger, yielding)
        note_winner(ledger, yielding, job)
    is_possible = trial(tables, state, ledger, job, job, FIRM, -1, UNLIMITED) < UNLIMITED
    if is_possible and ledger.choice.value[job] < state.now.value[job] - HALF_UNIT:
        commit(tables, state, ledger)
        if is_passing:
            reroute(tables, state, ledger, yielding, job, FIRM)


@kernel
def settle_conflicts(tables: Tables, state: State, ledger: Ledger, until: int, allowance: float) -> bool:
    """Say whether all are settled before the work reaches `until`, or the move costs more than `allowance`.

    With an unlimited allowance, a train whose conflict cannot be settled is left out.
    """
    jobs, pending = ledger.jobs, ledger.pending
    while ledger.counters[PENDING] and state.counters[WORK] < until:
        place = 0
        for index in range(ledger.counters[PENDING]):
            if jobs[pending[index]][NOT_BEFORE] < jobs[pending[place]][NOT_BEFORE]:
                place = index
        state.counters[WORK] += ledger.counters[PENDING] // 8
        job = pending[place]
        row = jobs[job]
        if row[IS_FREED]:
            _close_up(tables, state, ledger, job)
            continue
        time, _ = conflicts(tables, state, ledger, job, row[UNCHECKED], row[UNCHECKED_END])
        row[UNCHECKED], row[UNCHECKED_END] = ledger.counters[CLASHING], ledger.counters[CLASHING_END]
        if time == FOREVER:
            ledger.counters[PENDING] -= 1
            pending[place], jobs[job][IS_PENDING] = pending[ledger.counters[PENDING]], 0
        elif time > jobs[job][NOT_BEFORE]:
            jobs[job][NOT_BEFORE] = time
        elif allowance < UNLIMITED and change_in_value(state) > allowance:
            return False
        else:
            train = ledger.counters[RIVAL] if is_works(tables, job) else job
            if not _settle_conflict(tables, state, ledger, job):
                if allowance < UNLIMITED:
                    return False
                save(tables, state, ledger, train)
                settle(tables, state, train, OUT)
    return ledger.counters[PENDING] == 0


@kernel
def end_dispatch(tables: Tables, state: State, ledger: Ledger, keep: bool) -> None:
    """Keep or undo everything since the last call."""
    for index in range(ledger.counters[PENDING]):
        row = ledger.jobs[ledger.pending[index]]
        row[IS_PENDING] = row[IS_FREED] = 0
    ledger.counters[PENDING] = ledger.counters[YIELDING] = 0
    for index in range(state.counters[TOUCHED]):
        ledger.jobs[state.touched[index]][FORGETTINGS] = 0
        if not keep:
            restore_winners(ledger, state.touched[index])
    end_move(tables, state, keep)
