"""The cheapest path for one job through the free intervals that the others leave.

A label is an interval in which an operation can start, with the cost of getting there: flat at first,
then rising at a slope. Time is never stepped through, so a fine grid costs nothing.
"""

from cpsched.problem.model import FOREVER
from cpsched.solvers.search.kernel import Array, kernel, uniform
from cpsched.solvers.search.obstacles import (
    END_BY,
    END_FROM,
    START_BY,
    START_FROM,
    accumulate,
    collect,
    free_ends,
    toll_for,
)
from cpsched.solvers.search.state import (
    AIM_RATE,
    AIM_TIME,
    IS_AIMED,
    LABELS,
    SPARING,
    SPARING_FOUND,
    TOLLING,
    WORK,
    State,
    start_value,
)
from cpsched.solvers.search.tables import (
    CHANGE,
    DUE,
    EARLIEST,
    EARLIEST_END,
    EARLY,
    END_GOAL,
    EVENTS,
    GOAL,
    HOLDS,
    HOLDS_END,
    LATE,
    LATEST,
    LATEST_END,
    LEAST,
    MOST,
    NEXT,
    NEXT_END,
    NONE,
    OPS,
    OPS_END,
    PENALTIES,
    PENALTIES_END,
    RATE,
    STAGE,
    STEP,
    TARGET,
    Tables,
)

# Columns of `labels`. FROM_LOW..FROM_HIGH are the starts of the operation before that lead here.
LOW, HIGH, FLAT, CLIMB, PARENT, FROM_LOW, FROM_HIGH, OP, LINK = range(9)


@kernel
def cost_at(state: State, label: int, time: int) -> float:
    row = state.labels[label]
    return state.label_costs[label] + float(row[CLIMB]) * max(0, time - row[FLAT])


@kernel
def _covers(state: State, one: int, other: int) -> bool:
    """Whether `one` is open when `other` opens, and costs no more for as long as both are."""
    a, b = state.labels[one], state.labels[other]
    if not a[LOW] <= b[LOW] <= a[HIGH] or cost_at(state, one, b[LOW]) > cost_at(state, other, b[LOW]):
        return False
    if a[CLIMB] == 0:
        return True
    high = min(a[HIGH], b[HIGH])
    bend = min(high, max(b[LOW], b[FLAT]))
    covers_bend = cost_at(state, one, bend) <= cost_at(state, other, bend)
    return covers_bend and cost_at(state, one, high) <= cost_at(state, other, high)


@kernel
def _keep_label(state: State, slot: int) -> None:
    """Add the label just written to an operation's list, trimming whatever another covers."""
    labels, new = state.labels, state.counters[LABELS]
    other = state.first_label[slot]
    while other >= 0:
        state.counters[WORK] += 1
        if _covers(state, other, new):
            labels[new][LOW] = labels[other][HIGH] + 1
            if labels[new][LOW] > labels[new][HIGH]:
                return
        other = labels[other][LINK]
    labels[new][LINK] = other = state.first_label[slot]
    state.first_label[slot] = before = new
    while other >= 0:
        if _covers(state, new, other):
            labels[other][LOW] = labels[new][HIGH] + 1
        if labels[other][LOW] > labels[other][HIGH]:
            labels[before][LINK] = labels[other][LINK]
        else:
            before = other
        other = labels[other][LINK]
    state.counters[LABELS] += 1


@kernel
def reach(tables: Tables, state: State, op: int, first: int, band: int, ceiling: float, noise: float) -> None:
    """Offer the operation a copy of label 0, which holds an arrival being worked out."""
    new = state.counters[LABELS]
    source, row, limits = state.labels[0], tables.ops[op], state.limits[op - first]
    low = max(source[LOW], limits[EARLIEST])
    high = min(source[HIGH], limits[LATEST], max(row[DUE], limits[EARLIEST]) + band)
    if low > high or new == len(state.labels):
        return
    cost = state.label_costs[0] + start_value(tables, row, low, high)
    if state.counters[IS_AIMED]:
        price = state.prices[row[STAGE]]
        cost += price[AIM_RATE] * float(max(0, low - price[AIM_TIME]))
    if noise > 0 and row[HOLDS_END] > row[HOLDS]:
        # A hash of the operation and this search's salt, so that all its labels get the same noise.
        cost += noise * (0.9 * row[CHANGE] + (op * op * 7919 + op * state.trail[0][0]) % 1009 / 1009)
    label = state.labels[new]
    for column in range(OP):
        label[column] = source[column]
    label[LOW], label[HIGH], label[OP] = low, high, op
    if row[STAGE] == 0 or label[CLIMB] == 0:
        for index in range(row[PENALTIES], row[PENALTIES_END]):
            penalty = tables.penalties[index]
            if penalty[LATE] and tables.grain == 1:
                label[FLAT], label[CLIMB] = max(low, penalty[TARGET]), penalty[LATE]
    state.label_costs[new] = cost
    if cost_at(state, new, low) <= ceiling:
        _keep_label(state, op - first)


@kernel
def extend(
    tables: Tables, state: State, job: int, op: int, band: int, ceiling: float, noise: float, alone: bool
) -> None:
    """Carry every label of an operation through each gap between obstacles, on to its successors."""
    first, row, labels, obstacles = tables.jobs[job][OPS], tables.ops[op], state.labels, state.obstacles
    limits, label = state.limits[op - first], state.first_label[op - first]
    low, high, end_limit = FOREVER, -FOREVER, -FOREVER
    while label >= 0:
        low, high, label = min(low, labels[label][LOW]), max(high, labels[label][HIGH]), labels[label][LINK]
    for index in range(row[NEXT], row[NEXT_END]):
        successor = tables.successors[index]
        end_limit = max(
            end_limit, max(tables.ops[successor][DUE], state.limits[successor - first][EARLIEST]) + band
        )
    end_limit = min(end_limit, limits[LATEST_END], high + row[MOST])
    count = (
        0 if alone and not state.counters[SPARING] else collect(tables, state, job, row, low, high, end_limit)
    )
    if count < 0:
        return
    ends = accumulate(obstacles, count)
    label, arrival = state.first_label[op - first], labels[0]
    while label >= 0:
        source = labels[label]
        for gap in range(ends, count + 1):
            low = source[LOW] if gap == ends else max(source[LOW], obstacles[gap - 1][START_FROM])
            if low > source[HIGH]:
                break
            high = min(source[HIGH], obstacles[gap][START_BY], obstacles[gap][START_FROM] - 1)
            if low > high:
                continue
            end_from = obstacles[gap - 1][END_FROM] if gap > ends else -FOREVER
            end_low = max(low + row[LEAST], limits[EARLIEST_END], end_from)
            end_high = min(high + row[MOST], end_limit, obstacles[gap][END_BY])
            flat = max(low, min(high, source[FLAT])) if source[CLIMB] else high
            state.label_costs[0] = cost_at(state, label, low) + row[RATE] * row[LEAST]
            if state.counters[SPARING] == TOLLING and end_low <= end_high:
                state.label_costs[0] += toll_for(tables, state, job, row, low, end_low)
            arrival[FLAT], arrival[PARENT] = flat + row[LEAST], label
            arrival[FROM_LOW], arrival[FROM_HIGH] = low, high
            arrival[CLIMB] = row[RATE] if row[MOST] > row[LEAST] else source[CLIMB]
            while end_low <= end_high:
                state.counters[WORK] += 4
                arrival[LOW], arrival[HIGH] = free_ends(obstacles, ends, end_low, end_high)
                end_low = max(arrival[LOW], arrival[HIGH]) + 1
                for index in range(row[NEXT], row[NEXT_END]):
                    reach(tables, state, tables.successors[index], first, band, ceiling, noise)
        label = source[LINK]


@kernel
def _cheapest_starts(tables: Tables, op: Array, low: int, high: int) -> tuple[int, int]:
    """The part of a window in which an operation's penalties are least."""
    for index in range(op[PENALTIES], op[PENALTIES_END]):
        penalty = tables.penalties[index]
        if penalty[EARLY]:
            low = max(low, min(high, penalty[TARGET] * tables.grain))
        if penalty[LATE] or (penalty[STEP] and low < penalty[TARGET] * tables.grain):
            free = penalty[TARGET] - (1 if penalty[STEP] else 0)
            high = min(high, (max(free, low // tables.grain) + 1) * tables.grain - 1)
    return low, high


@kernel
def write_stages(
    tables: Tables, state: State, job: int, label: int, low: int, high: int, lingering: bool
) -> None:
    """Write the path that leads to a label, which is to start between `low` and `high`.

    It follows the labels back for the window of each event, and then picks the times going forward.
    """
    now, trail, labels = state.now, state.trail, state.labels
    events, goal = tables.jobs[job][EVENTS], tables.jobs[job][END_GOAL]
    first = last = tables.ops[labels[label][OP]][STAGE]
    while labels[label][PARENT] >= 0:
        trail[first][0], trail[first][1] = low, high
        arrival, label, first = labels[label], labels[label][PARENT], first - 1
        now.op[events + first] = labels[label][OP]
        op = tables.ops[labels[label][OP]]
        low, high = max(arrival[FROM_LOW], low - op[MOST]), min(arrival[FROM_HIGH], high - op[LEAST])
        low, high = _cheapest_starts(tables, op, low, high)
    rate, latest = 0, state.limits[now.op[events] - tables.jobs[job][OPS]][LATEST]
    for stage in range(first, last):
        op = tables.ops[now.op[events + stage]]
        late = op[RATE] > rate or (lingering and op[RATE] == rate and (goal != NONE or op[GOAL] == NONE))
        # Lingering to the last tick of a grain would use up the room for ordering events within it.
        wanted = high - high % tables.grain if late else op[GOAL]
        if not stage and state.counters[SPARING] >= SPARING_FOUND and not op[LEAST] and latest < op[LATEST]:
            wanted = high  # A unit that waits for its train is in nobody's way before it has arrived.
        time = now.time[events + stage] = min(high, max(low, wanted))
        low, high = max(trail[stage + 1][0], time + op[LEAST]), min(trail[stage + 1][1], time + op[MOST])
        rate = op[RATE]
    now.time[events + last] = low


@kernel
def begin_search(tables: Tables, state: State, job: int, low: int, high: int) -> None:
    """Drop all labels, and let the next operations that are reached start between these times."""
    for slot in range(tables.jobs[job][OPS_END] - tables.jobs[job][OPS] + 1):
        state.first_label[slot] = -1
    state.counters[LABELS] = 1
    state.counters[WORK] += 20 + (tables.jobs[job][OPS_END] - tables.jobs[job][OPS]) // 2
    state.trail[0][0] = int(uniform(state.counters) * 1_000_003)
    start = state.labels[0]
    start[LOW], start[HIGH], start[FLAT], start[CLIMB], start[PARENT] = low, high, FOREVER, 0, -1
    state.label_costs[0] = 0.0


@kernel
def end_search(tables: Tables, state: State, job: int, lingering: bool) -> bool:
    """Write the cheapest path that has reached the job's end, or return False."""
    row, labels = tables.jobs[job], state.labels
    best, best_cost, label, goal = -1, 0.0, state.first_label[row[OPS_END] - row[OPS]], row[END_GOAL]
    while label >= 0:
        low = labels[label][LOW]
        away = low if goal == NONE else max(0, low - goal, goal - labels[label][HIGH])
        cost = cost_at(state, label, low) + 1e-8 * away / tables.minute
        if best < 0 or cost < best_cost:
            best, best_cost = label, cost
        label = labels[label][LINK]
    if best < 0:
        return False
    low, high = labels[best][LOW], labels[best][HIGH]
    if labels[best][CLIMB]:
        high = max(low, min(high, labels[best][FLAT]))
    if goal != NONE:
        low = high = min(high, max(low, goal))
    write_stages(tables, state, job, best, low, high, lingering)
    return True


@kernel
def find_path(
    tables: Tables,
    state: State,
    job: int,
    band: int,
    ceiling: float,
    noise: float,
    lingering: bool,
    alone: bool,
) -> bool:
    """Write the job's cheapest path within `state.limits` to `state.now`, or return False.

    It runs at most `band` behind its due times and costs at most `ceiling`. `noise` varies the choice among
    like routes. With `lingering` it waits as early on its way as it can. With `alone` it ignores the others.
    """
    first, last = tables.jobs[job][OPS], tables.jobs[job][OPS_END]
    begin_search(tables, state, job, -FOREVER, FOREVER)
    op = first
    while op < last and tables.ops[op][STAGE] == 0:
        reach(tables, state, op, first, band, ceiling, noise)
        op += 1
    for op in range(first, last):
        if state.first_label[op - first] >= 0:
            extend(tables, state, job, op, band, ceiling, noise, alone)
    return end_search(tables, state, job, lingering)
