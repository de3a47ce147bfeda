"""Annealing over the dispatcher's decisions: reverse or forget some, and settle the conflicts that follow."""

import math

from cpsched.problem.model import FOREVER
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.dispatching.ledger import (
    DEPTH,
    LISTED,
    PENDING,
    WINNERS,
    Ledger,
    note_winner,
    save,
    winner_position,
)
from cpsched.solvers.search.dispatching.params import DISPATCH
from cpsched.solvers.search.dispatching.settling import (
    adopt,
    end_dispatch,
    find_ahead,
    follow_prescribed,
    is_late,
    lay_out,
    settle_conflicts,
)
from cpsched.solvers.search.dispatching.trials import (
    FIRM,
    HEEDLESS,
    MEEK,
    NO_PARTNER,
    commit,
    end_trial,
    follows,
    join_trial,
    partner_to_move,
    reroute,
    trial,
)
from cpsched.solvers.search.insertion import UNLIMITED, change_in_value
from cpsched.solvers.search.kernel import below, kernel, uniform
from cpsched.solvers.search.occupancy import forget_found
from cpsched.solvers.search.path import find_path
from cpsched.solvers.search.rules import find_partners, set_limits
from cpsched.solvers.search.splitting import pin_works
from cpsched.solvers.search.state import (
    CHANGE_VALUE,
    FOUND,
    HALF_UNIT,
    PLACED,
    SPARING,
    SPARING_WORKS,
    TOUCHED,
    WORK,
    State,
    is_works,
    path_value,
)
from cpsched.solvers.search.tables import Tables

LAY_OUT, SETTLE, ADOPT, RESTART, RECOVER, MOVE_WORKS, IMPROVE = range(7)
"""What a call of `dispatch` does."""
_HELD_BY_WORKS = 2
"""The DEPTH of a train that gives way to the possession itself."""


@kernel
def _pick_train(tables: Tables, state: State, ledger: Ledger) -> int:
    """Most often a late one. If any are listed, one of those."""
    job, listed = 0, ledger.counters[LISTED]
    for _ in range(min(DISPATCH.most_draws, len(tables.jobs))):
        job = (
            ledger.listed[below(state.counters, listed)]
            if listed
            else below(state.counters, len(tables.jobs))
        )
        if is_late(tables, state, job):
            break
    return job


@kernel
def _late_follower(tables: Tables, state: State, job: int) -> int:
    """A late train that a rule puts after this one, such as its unit's next; or NO_PARTNER."""
    forget_found(state)
    find_partners(tables, state, job, False)
    for index in range(state.counters[FOUND]):
        other = state.found[index]
        if follows(tables, other, job) and is_late(tables, state, other) and not is_works(tables, other):
            return other
    return NO_PARTNER


@kernel
def _hurry(tables: Tables, state: State, ledger: Ledger, job: int) -> bool:
    """Let a train go ahead of one that it waits behind, or of all. Say whether it gains by that."""
    seed, rival = state.counters, job
    save(tables, state, ledger, job)
    find_ahead(tables, state, job)
    for _ in range(DISPATCH.winner_draws if seed[FOUND] else 0):
        if winner_position(ledger, job, rival) < 0:
            rival = state.found[below(seed, seed[FOUND])]
    if uniform(seed) < DISPATCH.release_chance or is_works(tables, rival):
        ledger.jobs[job][WINNERS], rival = 0, job
    elif rival != job:
        save(tables, state, ledger, rival)
        note_winner(ledger, rival, job)
    hurried, how = job, HEEDLESS * below(seed, 2)
    while hurried != NO_PARTNER:
        if trial(tables, state, ledger, hurried, hurried, how, UNLIMITED) >= UNLIMITED:
            break
        if ledger.choice.value[hurried] > state.now.value[hurried] - HALF_UNIT:
            break
        commit(tables, state, ledger)
        hurried, how = _late_follower(tables, state, hurried), FIRM
    if hurried != job and rival != job:
        reroute(tables, state, ledger, rival, job, FIRM)
    return hurried != job


@kernel
def _release_behind(tables: Tables, state: State, ledger: Ledger, works: int) -> None:
    """Let the trains that a possession holds up, directly or through others, run as they like again."""
    jobs = ledger.jobs
    jobs[works][DEPTH] = 1
    for depth in range(1, DISPATCH.works_depth + 1):
        for job in range(len(jobs)):
            for index in range(0 if jobs[job][DEPTH] else jobs[job][WINNERS]):
                if jobs[ledger.winners[job][index]][DEPTH] == depth:
                    jobs[job][DEPTH] = depth + 1
    jobs[works][DEPTH] = 0
    for position in range(len(ledger.order)):
        job = ledger.order[position]
        if jobs[job][DEPTH] and not is_works(tables, job):
            save(tables, state, ledger, job)
            jobs[job][WINNERS] = 0
            reroute(tables, state, ledger, job, job, HEEDLESS)
            if jobs[job][DEPTH] == _HELD_BY_WORKS and is_late(tables, state, job):
                note_winner(ledger, job, works)  # Or no later move would find the possession through it.
            follower = _late_follower(tables, state, job)
            if follower != NO_PARTNER:
                jobs[follower][DEPTH] = 1
        jobs[job][DEPTH] = 0


@kernel
def _move_works(tables: Tables, state: State, ledger: Ledger, job: int) -> bool:
    """Start a possession at another time, or split it otherwise, if the rules let it."""
    seed, now = state.counters, state.now
    spread = (1 + int(tables.minute * DISPATCH.works_minutes * uniform(seed) ** 2)) * below(seed, 2)
    join_trial(tables, state, ledger, job)
    set_limits(tables, state, job, False)
    pin_works(tables, state, now, job, spread)
    seed[SPARING] = SPARING_WORKS
    is_placed = find_path(tables, state, job, FOREVER, UNLIMITED, 0.0, False, True)
    seed[SPARING] = 0
    if is_placed:
        now.status[job], now.value[job] = PLACED, path_value(tables, now, job)
        is_placed = partner_to_move(tables, state, ledger, job) == NO_PARTNER
    end_trial(tables, state, ledger, is_placed)
    if is_placed:
        commit(tables, state, ledger)
        _release_behind(tables, state, ledger, job)
    return is_placed


@kernel
def _pick_job(tables: Tables, state: State, ledger: Ledger, chance: float) -> int:
    """A train or, with this chance, any possession that it gives way to."""
    job = _pick_train(tables, state, ledger)
    for index in range(ledger.jobs[job][WINNERS] if uniform(state.counters) < chance else 0):
        if is_works(tables, ledger.winners[job][index]):
            return ledger.winners[job][index]
    return job


@kernel
def _try_move(tables: Tables, state: State, ledger: Ledger, job: int, allowance: float) -> bool:
    """Say whether it was kept, which it is if it adds at most `allowance`."""
    seed = state.counters
    leeway = DISPATCH.leeway_minutes * tables.minute * tables.jobs[job][t.SLOPE] / tables.grain
    if not is_works(tables, job):
        keep = _hurry(tables, state, ledger, job)
    else:
        keep = _move_works(tables, state, ledger, job)
    until = seed[WORK] + DISPATCH.move_work + DISPATCH.work_per_release * seed[TOUCHED]
    keep = keep and settle_conflicts(tables, state, ledger, until, allowance + leeway)
    keep = keep and change_in_value(state) <= allowance
    end_dispatch(tables, state, ledger, keep)
    return keep


@kernel
def _recover(tables: Tables, state: State, ledger: Ledger) -> None:
    """Give each late train in turn any better path that is free, as it is once its winner has moved."""
    for position in range(len(ledger.order)):
        job = ledger.order[position]
        if not is_late(tables, state, job) or is_works(tables, job):
            continue
        if trial(tables, state, ledger, job, job, MEEK, -CHANGE_VALUE / 2) < UNLIMITED:
            commit(tables, state, ledger)
            until = state.counters[WORK] + DISPATCH.work_per_release
            is_settled = settle_conflicts(tables, state, ledger, until, 0.0)
            end_dispatch(tables, state, ledger, is_settled and change_in_value(state) < 0)


@kernel
def dispatch(tables: Tables, state: State, ledger: Ledger, task: int, work: int, temperature: float) -> int:
    """Do an amount of work, and return how many jobs may still be in conflict.

    LAY_OUT starts from `state.spare`, and SETTLE goes on until none are. Only then may the others
    follow. RECOVER makes one pass, and MOVE_WORKS is IMPROVE with as many moves of possessions as can be.
    ADOPT and RESTART are one move each, of the listed jobs or possession. They take the temperature as
    their allowance, and return 1 if they had to be undone.
    """
    if task == ADOPT:
        return 1 - adopt(tables, state, ledger, temperature)
    if task == RESTART:
        return 1 - _try_move(tables, state, ledger, ledger.listed[0], temperature)
    if task == LAY_OUT:
        lay_out(tables, state, ledger, state.spare)
        follow_prescribed(tables, state, ledger)
    if task == RECOVER:
        _recover(tables, state, ledger)
    until = state.counters[WORK] + work
    if task <= SETTLE and settle_conflicts(tables, state, ledger, until, UNLIMITED):
        end_dispatch(tables, state, ledger, True)
    while task > RECOVER and state.counters[WORK] < until:
        state.counters[WORK] += 50
        chance = 1.0 if task == MOVE_WORKS else 0.0 if ledger.counters[LISTED] else DISPATCH.works_chance
        job = _pick_job(tables, state, ledger, chance)
        _try_move(tables, state, ledger, job, -temperature * math.log(uniform(state.counters)))
    return ledger.counters[PENDING]
