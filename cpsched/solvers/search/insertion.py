"""Taking jobs out of a schedule and putting them back, with a way to undo it all."""

from cpsched.problem.model import FOREVER
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.kernel import below, kernel, uniform
from cpsched.solvers.search.occupancy import change_path, find_near, forget_found, occupy
from cpsched.solvers.search.params import INSERTION
from cpsched.solvers.search.path import find_path
from cpsched.solvers.search.rules import find_partners, set_limits
from cpsched.solvers.search.state import (
    CHANGE_VALUE,
    EVICTIONS,
    FAILURES,
    FOUND,
    HALF_UNIT,
    IN_ORDER,
    OUT,
    PLACED,
    QUEUED,
    SKIPPED,
    SPARING,
    SPARING_WORKS,
    SQUEEZE,
    TOUCHED,
    TOUCHED_AT,
    WORK,
    WORK_LIMIT,
    State,
    copy_path,
    is_works,
    path_value,
    swap_paths,
)
from cpsched.solvers.search.tables import Tables

UNLIMITED = 1e30


@kernel
def touch(tables: Tables, state: State, job: int) -> None:
    """Save the job's path, the first time that a move changes it."""
    if not state.marks[job][TOUCHED_AT]:
        state.marks[job][TOUCHED_AT] = 1
        state.touched[state.counters[TOUCHED]] = job
        state.counters[TOUCHED] += 1
        copy_path(tables, state.now, state.saved, job)


@kernel
def end_move(tables: Tables, state: State, keep: bool) -> None:
    """Keep or undo everything since the last call."""
    for index in range(state.counters[TOUCHED]):
        job = state.touched[index]
        state.marks[job][TOUCHED_AT] = state.marks[job][EVICTIONS] = 0
        if not keep:
            change_path(tables, state, state.saved, job)
    state.counters[TOUCHED] = state.counters[QUEUED] = 0


@kernel
def settle(tables: Tables, state: State, job: int, status: int) -> None:
    """Change a job's status. To place it, its path must already be in `state.now`, and it must be out."""
    now = state.now
    occupy(tables, state, job, False)
    now.status[job] = status
    occupy(tables, state, job, True)
    if status == PLACED:
        now.value[job] = path_value(tables, now, job)
    elif status == SKIPPED:
        now.value[job] = tables.jobs[job][t.SKIP_COST] + CHANGE_VALUE * tables.jobs[job][t.STAGES]
    else:
        now.value[job] = tables.jobs[job][t.LOWER_BOUND]


@kernel
def take_out(tables: Tables, state: State, job: int) -> None:
    """Remove a job and queue it to be put back."""
    touch(tables, state, job)
    settle(tables, state, job, OUT)
    if state.counters[QUEUED] < len(state.queue):
        state.queue[state.counters[QUEUED]] = job
        state.counters[QUEUED] += 1


@kernel
def pin_start(tables: Tables, state: State, job: int, spread: int) -> None:
    """Narrow `state.limits` to a random start: within `spread` of the job's last one, or anywhere if 0."""
    first, count = tables.jobs[job][t.OPS], 0
    while first + count < tables.jobs[job][t.OPS_END] and tables.ops[first + count][t.STAGE] == 0:
        count += 1
    chosen = state.limits[below(state.counters, count)]
    low, high = chosen[t.EARLIEST], chosen[t.LATEST]
    if spread:
        last = state.now.time[tables.jobs[job][t.EVENTS]]
        low, high = last - spread, last + spread
    start = low + below(state.counters, max(1, high - low + 1))
    for slot in range(count):
        limits = state.limits[slot]
        limits[t.EARLIEST], limits[t.LATEST] = max(limits[t.EARLIEST], start), min(limits[t.LATEST], start)


@kernel
def route(tables: Tables, state: State, job: int, ceiling: float, noise: float, alone: bool) -> bool:
    """Find the job's cheapest path within `state.limits` that costs at most `ceiling`."""
    row = tables.jobs[job]
    widest = FOREVER
    if row[t.SLOPE] and ceiling < UNLIMITED:
        grains = (ceiling - row[t.LOWER_BOUND]) / row[t.SLOPE]
        widest = int(min(float(FOREVER), grains * tables.grain + tables.grain))
    lingering = noise > 0 and uniform(state.counters) < 0.5
    band, rounds = INSERTION.first_band_minutes * tables.minute, 0
    while True:
        if rounds == INSERTION.band_rounds or 2 * band >= widest or (not row[t.SLOPE] and rounds):
            band = widest
        if find_path(tables, state, job, band, ceiling + noise * row[t.STAGES], noise, lingering, alone):
            return True
        if band == widest:
            return False
        band, rounds = INSERTION.band_growth * band, rounds + 1


@kernel
def _breaks_rule(tables: Tables, state: State, job: int) -> bool:
    forget_found(state)
    return find_partners(tables, state, job, True) or state.counters[FOUND] > 0


@kernel
def put_back(tables: Tables, state: State, job: int, ceiling: float, noise: float) -> bool:
    """Give a job that is out its cheapest free path, or skip it if that is cheaper. Others do not move."""
    skip_cost = tables.jobs[job][t.SKIP_COST]
    may_skip = set_limits(tables, state, job, False) and skip_cost != t.NONE and skip_cost <= ceiling
    wanted = not may_skip or skip_cost > 0
    ceiling = skip_cost + HALF_UNIT if may_skip else ceiling
    if wanted and route(tables, state, job, ceiling, noise, False):
        settle(tables, state, job, PLACED)
        if not _breaks_rule(tables, state, job) and not (may_skip and state.now.value[job] > ceiling):
            return True
    settle(tables, state, job, SKIPPED if may_skip else OUT)
    return may_skip


@kernel
def improve(tables: Tables, state: State, job: int, gain: float) -> None:
    """Give a job a path that is `gain` cheaper, if one is free. Its own holds are no obstacle until then."""
    now, status = state.now, state.now.status[job]
    copy_path(tables, now, state.spare, job)
    set_limits(tables, state, job, False)
    if not route(tables, state, job, now.value[job] - gain, 0.0, False):
        return
    now.status[job] = PLACED
    better = path_value(tables, now, job) < now.value[job] and not _breaks_rule(tables, state, job)
    now.status[job] = status
    if not better:
        copy_path(tables, state.spare, now, job)
        return
    swap_paths(tables, now, state.spare, job)
    touch(tables, state, job)
    settle(tables, state, job, OUT)
    swap_paths(tables, now, state.spare, job)
    settle(tables, state, job, PLACED)


@kernel
def push_in(tables: Tables, state: State, job: int, noise: float, alone: bool) -> bool:
    """Place a job within `state.limits` and take out those in its way: by rule, and with `alone` on track."""
    if not route(tables, state, job, UNLIMITED, noise, alone):
        return False
    settle(tables, state, job, PLACED)
    forget_found(state)
    if find_partners(tables, state, job, True):
        settle(tables, state, job, OUT)
        return False
    _take_out_colliding(tables, state, job)
    return True


@kernel
def _take_out_colliding(tables: Tables, state: State, job: int) -> None:
    """Take out the jobs already found, and those that the job's path collides with."""
    find_near(tables, state, state.now, job, 0, 0)
    _take_out_found(tables, state)


@kernel
def _take_out_found(tables: Tables, state: State) -> None:
    for index in range(state.counters[FOUND]):
        other = state.found[index]
        if state.now.status[other] != OUT:
            state.marks[other][EVICTIONS] += 1
            take_out(tables, state, other)


@kernel
def _force_in(tables: Tables, state: State, job: int, noise: float, must: bool) -> bool:
    """Place a job that has no free path, disturbing as little as will do.

    First only the jobs that rules couple to it give way. Next the trains on its track do: a unit that has
    arrived must stand somewhere. If it `must` be placed, possessions give way too. Failing that it is
    skipped, together with whatever depends on it, such as the unit's later trains.
    """
    row = tables.jobs[job]
    has_rules = row[t.ROWS_END] > row[t.ROWS]
    for attempt in range(0 if has_rules else 2, 3 if must else 2):
        state.counters[SPARING] = SPARING_WORKS if attempt == 1 else 0
        pushed = push_in(tables, state, job, noise, attempt > 0)
        state.counters[SPARING] = 0
        if pushed:
            return True
    if not has_rules or row[t.SKIP_COST] == t.NONE:
        return False
    settle(tables, state, job, SKIPPED)
    forget_found(state)
    if find_partners(tables, state, job, True):
        settle(tables, state, job, OUT)
        return False
    _take_out_found(tables, state)
    return True


@kernel
def sort_queue(tables: Tables, state: State, first: int) -> None:
    """Put the queue, from `first` on, in the order in which the jobs are due to start."""
    for position in range(first + 1, state.counters[QUEUED]):
        job, place = state.queue[position], position
        due = tables.ops[tables.jobs[job][t.OPS]][t.DUE]
        while place > first and tables.ops[tables.jobs[state.queue[place - 1]][t.OPS]][t.DUE] > due:
            state.queue[place] = state.queue[place - 1]
            place -= 1
        state.queue[place] = job


@kernel
def put_back_all(
    tables: Tables, state: State, allowance: float, noise: float, evictions: int, crowd: int
) -> bool:
    """Put back the queue in order, unless the touched jobs come to cost `allowance` more than they did.

    A job that finds no free path may push others out, up to `evictions` times in all. If it fails even so,
    it stays out. That is tolerated only while the allowance is unlimited. Squeezing, which also
    pushes others out, ends once more than `crowd` jobs are touched.
    """
    now, position = state.now, 0
    while position < state.counters[QUEUED]:
        job = state.queue[position]
        position += 1
        if now.status[job] != OUT:
            continue
        if 0 < state.counters[WORK_LIMIT] <= state.counters[WORK]:
            return False
        ceiling = UNLIMITED if allowance >= UNLIMITED else allowance - change_in_value(state) + now.value[job]
        if ceiling < now.value[job]:
            return False
        if state.counters[TOUCHED] > crowd:
            state.counters[SQUEEZE] = 0
        if put_back(tables, state, job, ceiling, noise):
            if state.counters[SQUEEZE] and not state.counters[IN_ORDER] and now.status[job] == PLACED:
                _take_out_colliding(tables, state, job)
            continue
        pushed = False
        if evictions > 0 and state.marks[job][EVICTIONS] < INSERTION.evictions_per_job:
            evictions -= 1
            set_limits(tables, state, job, True)
            if is_works(tables, job) and state.marks[job][EVICTIONS] + noise > 0:
                pin_start(tables, state, job, 0)
            pushed = _force_in(tables, state, job, noise, allowance >= UNLIMITED)
        if not pushed and allowance < UNLIMITED:
            return False
        if not pushed:
            state.marks[job][FAILURES] += 1
    return True


@kernel
def change_in_value(state: State) -> float:
    """What the current move has added to the cost. A job that is out counts at its lower bound."""
    change = 0.0
    for index in range(state.counters[TOUCHED]):
        job = state.touched[index]
        change += state.now.value[job] - state.saved.value[job]
    return change
