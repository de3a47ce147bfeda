"""Annealing over the dispatcher's decisions: reverse or forget some, and settle the conflicts that follow."""

import math

from cpsched.problem.model import FOREVER
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.dispatching.adopting import adopt, recombine
from cpsched.solvers.search.dispatching.commits import commit, reroute
from cpsched.solvers.search.dispatching.ledger import (
    DEPTH,
    LISTED,
    PENDING,
    WINNERS,
    YIELDING,
    Ledger,
    add_winner,
    note_winner,
    save,
    winner_position,
)
from cpsched.solvers.search.dispatching.params import DISPATCH
from cpsched.solvers.search.dispatching.settling import (
    end_dispatch,
    find_ahead,
    follow_prescribed,
    lay_out,
    settle_conflicts,
)
from cpsched.solvers.search.dispatching.survey import (
    find_followers,
    is_late,
    minute_cost,
)
from cpsched.solvers.search.dispatching.trials import (
    FIRM,
    HEEDLESS,
    MEEK,
    NO_PARTNER,
    end_trial,
    join_trial,
    partner_to_move,
    trial,
)
from cpsched.solvers.search.insertion import UNLIMITED, change_in_value
from cpsched.solvers.search.kernel import below, kernel, shuffle, uniform
from cpsched.solvers.search.occupancy import find_near, forget_found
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

LAY_OUT, SETTLE, ADOPT, RESTART, RECOMBINE, RECOVER, MOVE_WORKS, IMPROVE = range(8)
"""What a call of `dispatch` does."""
_HELD_BY_WORKS = 2
"""The DEPTH of a train that gives way to the possession itself."""


@kernel
def _pick_train(tables: Tables, state: State, ledger: Ledger) -> int:
    """Most often a late one, and the later the likelier. If any are listed, one of those."""
    job, listed = 0, ledger.counters[LISTED]
    for _ in range(min(DISPATCH.most_draws, len(tables.jobs))):
        job = (
            ledger.listed[below(state.counters, listed)]
            if listed
            else below(state.counters, len(tables.jobs))
        )
        excess = state.now.value[job] - tables.jobs[job][t.LOWER_BOUND] - HALF_UNIT
        if excess > uniform(state.counters) * DISPATCH.favoured_minutes * minute_cost(tables, job):
            break
    return job


@kernel
def _late_follower(tables: Tables, state: State, job: int) -> int:
    """A late train that a rule puts after this one; or NO_PARTNER."""
    find_followers(tables, state, job)
    for index in range(state.counters[FOUND]):
        other = state.found[index]
        if is_late(tables, state, other) and not is_works(tables, other):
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
    is_possible = trial(tables, state, ledger, job, job, HEEDLESS * below(seed, 2), -1, UNLIMITED) < UNLIMITED
    if not is_possible or ledger.choice.value[job] > state.now.value[job] - HALF_UNIT:
        return False
    commit(tables, state, ledger)
    if rival != job:
        reroute(tables, state, ledger, rival, job, FIRM)
        if uniform(seed) < DISPATCH.flight_chance:
            ledger.counters[YIELDING] = rival + 1
    return True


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
def _release_around(tables: Tables, state: State, ledger: Ledger, job: int) -> None:
    """Let a few late trains that hold each other up run as they like again."""
    seed, group, count = state.counters, state.queue, 1
    group[0], ledger.jobs[job][DEPTH], most = job, 1, 2 + below(seed, DISPATCH.most_released - 1)
    for _ in range(2 * most):
        member = group[below(seed, count)]
        forget_found(state)
        if state.now.status[member] == PLACED:
            find_near(tables, state, state.now, member, 1 + tables.grain, 1 + tables.grain)
        find_partners(tables, state, member, False)
        shuffle(seed, state.found, 0, seed[FOUND])
        for index in range(seed[FOUND]):
            other = state.found[index]
            is_new = count < most and not ledger.jobs[other][DEPTH]
            if is_new and is_late(tables, state, other) and not is_works(tables, other):
                group[count], ledger.jobs[other][DEPTH] = other, 1
                count += 1
    for index in range(count):
        save(tables, state, ledger, group[index])
        ledger.jobs[group[index]][WINNERS] = ledger.jobs[group[index]][DEPTH] = 0
    for index in range(count):
        reroute(tables, state, ledger, group[index], group[index], HEEDLESS)


@kernel
def _move_works(tables: Tables, state: State, ledger: Ledger, job: int) -> bool:
    """Start a possession at another time, or split it otherwise, if the rules let it.

    After a local move, the trains that it held close up. After any other, they are all settled afresh.
    """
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
        if not spread:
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
    seed, keep = state.counters, True
    leeway, work = DISPATCH.leeway_minutes * minute_cost(tables, job), DISPATCH.move_work
    if is_works(tables, job):
        keep = _move_works(tables, state, ledger, job)
        work += DISPATCH.work_per_release * seed[TOUCHED]
    elif uniform(seed) < DISPATCH.group_chance:
        _release_around(tables, state, ledger, job)
    else:
        keep = _hurry(tables, state, ledger, job)
    keep = keep and settle_conflicts(tables, state, ledger, seed[WORK] + work, allowance + leeway)
    keep = keep and change_in_value(state) <= allowance
    end_dispatch(tables, state, ledger, keep)
    return keep


@kernel
def _anchor(tables: Tables, state: State, ledger: Ledger, job: int) -> None:
    """Add to a late train's winners all that it would run into, if it ran as early as its winners let it.

    Without them it would jump its queue whenever it is routed again, and undo an order far from the cause.
    """
    for _ in range(DISPATCH.anchoring_rounds):
        is_possible = trial(tables, state, ledger, job, job, FIRM, -1, UNLIMITED) < UNLIMITED
        if not is_possible or ledger.choice.value[job] > state.now.value[job] - HALF_UNIT:
            return
        forget_found(state)
        if ledger.choice.status[job] == PLACED:
            find_near(tables, state, ledger.choice, job, 0, 0)
        if not state.counters[FOUND]:
            return
        for index in range(state.counters[FOUND]):
            if winner_position(ledger, job, state.found[index]) < 0:
                add_winner(ledger, job, state.found[index], 0)


@kernel
def _recover(tables: Tables, state: State, ledger: Ledger) -> None:
    """Give each late train in turn any better path that is free, as it is once its winner has moved.

    If any are listed, only those.
    """
    listed = ledger.counters[LISTED]
    for position in range(listed if listed else len(ledger.order)):
        job = ledger.listed[position] if listed else ledger.order[position]
        if not is_late(tables, state, job) or is_works(tables, job):
            continue
        if trial(tables, state, ledger, job, job, MEEK, -1, -CHANGE_VALUE / 2) < UNLIMITED:
            commit(tables, state, ledger)
            until = state.counters[WORK] + DISPATCH.work_per_release
            is_settled = settle_conflicts(tables, state, ledger, until, 0.0)
            end_dispatch(tables, state, ledger, is_settled and change_in_value(state) < 0)
        _anchor(tables, state, ledger, job)


@kernel
def dispatch(tables: Tables, state: State, ledger: Ledger, task: int, work: int, temperature: float) -> int:
    """Do an amount of work, and return how many jobs may still be in conflict.

    LAY_OUT starts from `state.spare`, and SETTLE goes on until none are. Only then may the others
    follow. RECOMBINE and RECOVER make one pass, and MOVE_WORKS is IMPROVE with as many moves of possessions
    as can be. ADOPT and RESTART are one move each, of the listed jobs or possession. They take the
    temperature as their allowance, and return 1 if they had to be undone.
    """
    if task == ADOPT:
        return 1 - adopt(tables, state, ledger, work, temperature)
    if task == RESTART:
        return 1 - _try_move(tables, state, ledger, ledger.listed[0], temperature)
    if task == LAY_OUT:
        lay_out(tables, state, ledger, state.spare)
        follow_prescribed(tables, state, ledger)
    if task == RECOMBINE:
        recombine(tables, state, ledger)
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
