"""Ruin and recreate: take out a few jobs that are in each other's way, put them back, and anneal."""

import math

from cpsched.solvers.search.insertion import (
    UNLIMITED,
    change_in_value,
    end_move,
    improve,
    push_in,
    put_back_all,
    route,
    sort_queue,
    take_out,
)
from cpsched.solvers.search.kernel import below, kernel, shuffle, uniform
from cpsched.solvers.search.occupancy import find_near, forget_found
from cpsched.solvers.search.params import ANNEAL
from cpsched.solvers.search.rules import find_partners, set_limits
from cpsched.solvers.search.shifting import apply_shift, shifted_value
from cpsched.solvers.search.splitting import pin_works
from cpsched.solvers.search.state import (
    FAILURES,
    FOUND,
    HALF_UNIT,
    IN_ORDER,
    OUT,
    PLACED,
    QUEUED,
    SHIFT_WORK,
    SQUEEZE,
    TOUCHED,
    WORK,
    Paths,
    State,
    copy_path,
    is_works,
)
from cpsched.solvers.search.tables import EVENTS, LOWER_BOUND, STAGES, Tables


@kernel
def _noise(state: State, temperature: float) -> float:
    return ANNEAL.noise * temperature * uniform(state.counters) ** 2 + ANNEAL.least_noise


@kernel
def _excess(tables: Tables, state: State, job: int) -> float:
    return state.now.value[job] - tables.jobs[job][LOWER_BOUND]


@kernel
def _pick_job(tables: Tables, state: State, incomplete: bool) -> int:
    """Most often a job that is out or costs more than it must."""
    count = len(tables.jobs)
    job = below(state.counters, count)
    for step in range(count if incomplete and uniform(state.counters) < ANNEAL.repair_chance else 0):
        if state.now.status[(job + step) % count] == OUT:
            return (job + step) % count
    if uniform(state.counters) < ANNEAL.costly_chance:
        for _ in range(min(ANNEAL.most_draws, 4 * count)):
            other = below(state.counters, count)
            is_possession = is_works(tables, other) and tables.jobs[other][STAGES] > 1  # Not a bare choice.
            if is_possession or _excess(tables, state, other) > HALF_UNIT:
                return other
    return job


@kernel
def _take_out_some(tables: Tables, state: State, most: int) -> None:
    """Take out up to `most` of the jobs just found."""
    shuffle(state.counters, state.found, 0, state.counters[FOUND])
    for index in range(state.counters[FOUND]):
        if most > 0 and state.now.status[state.found[index]] != OUT:
            take_out(tables, state, state.found[index])
            most -= 1


@kernel
def _ruin(tables: Tables, state: State, job: int, size: int, noise: float) -> None:
    """Take out the job, and others near its path, near the path that it would like, or near theirs."""
    seed = state.counters
    take_out(tables, state, job)
    if state.saved.status[job] != PLACED or uniform(seed) < 0.5:
        set_limits(tables, state, job, True)
        if route(tables, state, job, UNLIMITED, noise, True):
            forget_found(state)
            find_near(tables, state, state.now, job, 0, 0)
            _take_out_some(tables, state, 1 + below(seed, size))
    for _ in range(2 * size):
        if seed[QUEUED] > size:
            break
        centre = state.queue[below(seed, seed[QUEUED])]
        forget_found(state)
        find_partners(tables, state, centre, False)
        if state.saved.status[centre] == PLACED:
            reach = 1 + int(tables.minute * ANNEAL.reach_minutes * uniform(seed) ** 4)
            find_near(tables, state, state.saved, centre, reach, reach)
        _take_out_some(tables, state, 1 + below(seed, 2))
    first = 0 if uniform(seed) < 0.5 and state.saved.status[job] != OUT else 1
    shuffle(seed, state.queue, first, seed[QUEUED])


@kernel
def _move_works(tables: Tables, state: State, job: int, noise: float) -> bool:
    """Move a possession or its parts, and take out the trains that it hits or was holding up."""
    seed, placed = state.counters, state.now.status[job] == PLACED
    take_out(tables, state, job)
    set_limits(tables, state, job, True)
    is_local = placed and uniform(seed) < 0.5
    spread = 1 + int(tables.minute * ANNEAL.works_minutes * uniform(seed) ** 2) if is_local else 0
    pin_works(tables, state, state.saved, job, spread)
    if not push_in(tables, state, job, noise, True):
        return False
    if placed:
        _take_out_delayed(tables, state, job)
    shuffle(seed, state.queue, 1, seed[QUEUED])
    return True


@kernel
def _take_out_delayed(tables: Tables, state: State, job: int) -> None:
    """Take out the trains that cost extra and ran while the possession did, but no longer would."""
    saved, now, first = state.saved, state.now, tables.jobs[job][EVENTS]
    start, end = saved.time[first], saved.time[first + tables.jobs[job][STAGES]]
    new_start, new_end = now.time[first], now.time[first + tables.jobs[job][STAGES]]
    for other in range(len(tables.jobs)):
        if now.status[other] == OUT or is_works(tables, other) or _excess(tables, state, other) < HALF_UNIT:
            continue
        events = tables.jobs[other][EVENTS]
        leaves, arrives = now.time[events], now.time[events + tables.jobs[other][STAGES]]
        if leaves <= end and arrives >= start and not new_start < leaves < arrives < new_end:
            take_out(tables, state, other)


@kernel
def _let_others_recover(tables: Tables, state: State, most: int) -> None:
    """Reroute, one at a time, the late jobs that were close behind, or coupled to, those that moved."""
    index = 0
    while index < state.counters[TOUCHED] and most > 0:
        moved = state.touched[index]
        index += 1
        change = state.now.value[moved] - state.saved.value[moved]
        if state.saved.status[moved] != PLACED or abs(change) < HALF_UNIT:
            continue
        forget_found(state)
        find_near(tables, state, state.saved, moved, 0, 1 + tables.grain)
        find_partners(tables, state, moved, False)
        count = state.counters[FOUND]
        for position in range(count):
            state.queue[position] = state.found[position]
        for position in range(count):
            job = state.queue[position]
            if most > 0 and _excess(tables, state, job) > HALF_UNIT:
                most -= 1
                improve(tables, state, job, HALF_UNIT)


@kernel
def _weight_out(state: State, paths: Paths) -> int:
    """The touched jobs that are out, each weighted by how often it has failed."""
    weight = 0
    for index in range(state.counters[TOUCHED]):
        job = state.touched[index]
        if paths.status[job] == OUT:
            weight += 1 + state.marks[job][FAILURES]
    return weight


@kernel
def _try_move(tables: Tables, state: State, incomplete: bool, temperature: float) -> float:
    """Make one move, and keep or undo it. Returns the change in value."""
    seed, job = state.counters, _pick_job(tables, state, incomplete)
    repairing = state.now.status[job] == OUT
    noise = 0.0 if uniform(seed) < ANNEAL.noiseless_chance else _noise(state, temperature)
    allowance = UNLIMITED if repairing else -temperature * math.log(uniform(seed))
    if is_works(tables, job) and uniform(seed) < ANNEAL.works_chance:
        ruined = _move_works(tables, state, job, noise)
    else:
        ruined = True
        _ruin(tables, state, job, 1 + int(ANNEAL.most_ruined * uniform(seed) ** 2), noise)
    if tables.chained and uniform(seed) < ANNEAL.in_order_chance:
        sort_queue(tables, state, 1 if is_works(tables, job) else 0)
    lenient = uniform(seed) < ANNEAL.leeway_chance
    leeway = allowance + (ANNEAL.leeway * temperature if lenient else 0)
    if not repairing and uniform(seed) < ANNEAL.squeeze_chance:
        seed[SQUEEZE] = 1 + int(tables.minute * ANNEAL.squeeze_minutes * uniform(seed) ** 2)
    keep = ruined and put_back_all(
        tables, state, leeway, noise, ANNEAL.evictions, seed[TOUCHED] + below(seed, ANNEAL.most_ruined)
    )
    seed[SQUEEZE] = 0
    if keep and repairing:
        keep = _weight_out(state, state.now) <= _weight_out(state, state.saved)
    elif keep and (lenient or change_in_value(state) <= allowance):
        _let_others_recover(tables, state, ANNEAL.most_recovered)
    change = change_in_value(state)
    keep = keep and change <= allowance
    end_move(tables, state, keep)
    return change if keep else 0.0


@kernel
def _try_shifting_move(tables: Tables, state: State, temperature: float) -> float:
    """As `_try_move`, but the jobs that are put back may delay those behind them."""
    seed = state.counters
    noise = _noise(state, temperature)
    allowance = -temperature * math.log(uniform(seed))
    _ruin(tables, state, _pick_job(tables, state, False), 1 + int(2 * uniform(seed) ** 4), noise)
    seed[IN_ORDER], seed[SQUEEZE] = 1, int(tables.minute * ANNEAL.shift_minutes * uniform(seed) ** 2)
    placed = put_back_all(tables, state, allowance + ANNEAL.leeway * temperature, noise, 0, len(tables.jobs))
    seed[IN_ORDER] = seed[SQUEEZE] = 0
    change = change_in_value(state) + shifted_value(tables, state) if placed else UNLIMITED
    if change <= allowance:
        apply_shift(tables, state)
    end_move(tables, state, change <= allowance)
    return change if change <= allowance else 0.0


@kernel
def anneal(tables: Tables, state: State, work: int, temperature: float, best: float) -> float:
    """Make moves for an amount of work. A schedule better than `best` goes to `state.best`.

    Returns the best value.
    """
    until = state.counters[WORK] + work
    value = _total(state)
    while True:
        if value < best - 1e-9:
            best = value = _total(state)
            for job in range(len(tables.jobs)):
                copy_path(tables, state.now, state.best, job)
        if state.counters[WORK] >= until:
            return best
        state.counters[WORK] += 50
        before = state.counters[WORK]
        may_shift = len(state.nodes) > 0 and value < UNLIMITED
        if may_shift and state.counters[SHIFT_WORK] < ANNEAL.shifting_share * before:
            change = _try_shifting_move(tables, state, temperature)
            state.counters[SHIFT_WORK] += state.counters[WORK] - before
        else:
            change = _try_move(tables, state, value >= UNLIMITED, temperature)
        value = _total(state) if value >= UNLIMITED else value + change


@kernel
def _total(state: State) -> float:
    """The schedule's value, or UNLIMITED while a job is out."""
    total = 0.0
    for job in range(len(state.now.status)):
        if state.now.status[job] == OUT:
            return UNLIMITED
        total += state.now.value[job]
    return total
