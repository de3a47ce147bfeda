"""Negotiated congestion: conflicts may stand, at a price that rises for as long as they do.

Each sweep reroutes every job, possessions too, by a shortest path over (operation, tick). It steps through
time, so it suits coarse grids. It knows exclusive resources only.
"""

from typing import NamedTuple

from cpsched.solvers.search import tables as t
from cpsched.solvers.search.kernel import Array, kernel, shuffle, uniform
from cpsched.solvers.search.params import NEGOTIATION
from cpsched.solvers.search.state import OUT, PLACED, SKIPPED, WORK, Paths, copy_path, path_value, start_value
from cpsched.solvers.search.tables import Tables

_FAR = 1e30
# Columns of `lanes`.
OWN_LANE, FIRST_LANE, LAST_LANE, GROUPED, PADDING = range(5)
# Columns of `windows`.
BASE, LOW, HIGH = range(3)
# Columns of `pins`.
PINNED_OP, PINNED_START = range(2)


class PriceGrid(NamedTuple):
    """A lane is a resource as one group sees it: loaded by the holds that exclude that group."""

    now: Paths
    best: Paths
    lanes: Array
    """For each hold: its own lane, its resource's lanes, and a tick of padding if it can have no length."""
    load: Array
    price: Array
    """By lane and tick. The price of a resource is kept in its first lane."""
    guide: Array
    """Laid out as `price`, but paid with or without a conflict. It fades with each conflict-free sweep."""
    pins: Array
    """For each job, the first operation and the start that it must take, or -1 for any."""
    origin: int
    span: int
    """The grid's first tick and its number of ticks."""
    width: int
    """The most ticks in an operation's window."""
    band: int
    """How far behind its due time an operation may start."""
    onward: Array
    """For each operation, a bound on the cost from its start to the job's end."""
    windows: Array
    distance: Array
    came_from: Array
    leaving: Array
    started: Array
    tolls: Array
    order: Array
    counters: Array


@kernel
def _ticks(tables: Tables, grid: PriceGrid, event: int, index: int) -> tuple[int, int]:
    """The grid ticks that a hold on a job's current path covers."""
    hold, time, span = tables.holds[index], grid.now.time, grid.span
    start = time[event + hold[t.START_ANCHOR]] + hold[t.START_OFFSET] - grid.origin
    end = time[event + hold[t.END_ANCHOR]] + hold[t.END_OFFSET] + grid.lanes[index][PADDING] - grid.origin
    return max(0, start), min(span, end)


@kernel
def _load(tables: Tables, grid: PriceGrid, job: int, amount: int) -> None:
    """Add a job's holds to the lanes that they exclude (`amount` 1), or take them off (-1)."""
    if grid.now.status[job] != PLACED:
        return
    first = tables.jobs[job][t.EVENTS]
    for event in range(first, first + tables.jobs[job][t.STAGES]):
        op = tables.ops[grid.now.op[event]]
        for index in range(op[t.HOLDS], op[t.HOLDS_END]):
            lanes = grid.lanes[index]
            start, end = _ticks(tables, grid, event, index)
            grid.counters[WORK] += 1
            for lane in range(lanes[FIRST_LANE], lanes[LAST_LANE]):
                if lane != lanes[OWN_LANE] or not lanes[GROUPED]:
                    for tick in range(start, end):
                        grid.load[lane][tick] += amount


@kernel
def _toll(tables: Tables, grid: PriceGrid, job: int, rise: float) -> tuple[float, int]:
    """What an unloaded job pays on its path, and its ticks in conflict. Their price goes up by `rise`."""
    toll, conflicts, first = 0.0, 0, tables.jobs[job][t.EVENTS]
    for event in range(first, first + tables.jobs[job][t.STAGES] * (grid.now.status[job] == PLACED)):
        op = tables.ops[grid.now.op[event]]
        for index in range(op[t.HOLDS], op[t.HOLDS_END]):
            lanes = grid.lanes[index]
            load, price = grid.load[lanes[OWN_LANE]], grid.price[lanes[FIRST_LANE]]
            guide = grid.guide[lanes[FIRST_LANE]]
            start, end = _ticks(tables, grid, event, index)
            for tick in range(start, end):
                toll += guide[tick]
                if load[tick]:
                    toll += load[tick] * price[tick]
                    conflicts += 1
                    price[tick] += rise
    return toll, conflicts


@kernel
def _price_operation(tables: Tables, grid: PriceGrid, op: Array, low: int, high: int, end_high: int) -> None:
    """Split the tolls of an operation into a part for its start (row 0) and a part for its end (row 1)."""
    at_start, at_end, sums = grid.tolls[0], grid.tolls[1], grid.tolls[2]
    end_low, span = low + op[t.LEAST], grid.span
    for step in range(high - low + 1):
        at_start[step] = 0.0
    for step in range(end_high - end_low + 1):
        at_end[step] = 0.0
    for index in range(op[t.HOLDS], op[t.HOLDS_END]):
        hold, lanes = tables.holds[index], grid.lanes[index]
        load, price = grid.load[lanes[OWN_LANE]], grid.price[lanes[FIRST_LANE]]
        guide = grid.guide[lanes[FIRST_LANE]]
        opens = (end_low if hold[t.START_ANCHOR] else low) + hold[t.START_OFFSET] - grid.origin
        closes = (end_low if hold[t.END_ANCHOR] else low) + hold[t.END_OFFSET] + lanes[PADDING] - grid.origin
        opening = (end_high - end_low if hold[t.START_ANCHOR] else high - low) + 1
        closing = (end_high - end_low if hold[t.END_ANCHOR] else high - low) + 1
        first, last = max(0, min(span, opens)), max(0, min(span, max(closes + closing, opens + opening) - 1))
        total = sums[0] = 0.0
        for tick in range(first, last):
            total += load[tick] * price[tick] + guide[tick]
            sums[tick - first + 1] = total
        grid.counters[WORK] += 1 + (last - first) // 8
        if total == 0:
            continue
        before, after = grid.tolls[hold[t.START_ANCHOR]], grid.tolls[hold[t.END_ANCHOR]]
        for step in range(opening):
            before[step] -= sums[min(last, max(first, opens + step)) - first]
        for step in range(closing):
            after[step] += sums[min(last, max(first, closes + step)) - first]


@kernel
def _relax(tables: Tables, grid: PriceGrid, first: int, index: int, ceiling: float, jitter: float) -> None:
    """Carry the distances at an operation's start through it, on to its successors."""
    op, window, distance = tables.ops[index], grid.windows[index - first], grid.distance[index - first]
    base, low, high = window[BASE], window[LOW], window[HIGH]
    timed = op[t.PENALTIES_END] > op[t.PENALTIES] or op[t.PREFERRED] != t.NONE
    fixed = 0.0 if timed else start_value(tables, op, low, low)
    fixed += jitter * uniform(grid.counters)
    allowed, least = ceiling - grid.onward[index], _FAR
    first_open, last_open = high + 1, low - 1
    for time in range(low, high + 1):
        own = fixed + (start_value(tables, op, time, time) if timed else 0.0)
        if distance[time - base] + own <= allowed:
            distance[time - base] += own
            least, first_open, last_open = min(least, distance[time - base]), min(first_open, time), time
        else:
            distance[time - base] = _FAR
    low, high, end_high = first_open, last_open, t.NONE
    for entry in range(op[t.NEXT], op[t.NEXT_END]):
        successor = tables.ops[tables.successors[entry]]
        end_high = max(end_high, min(successor[t.LATEST], successor[t.DUE] + grid.band))
    most = op[t.MOST]
    if op[t.RATE] and low <= high:
        most = min(most, op[t.LEAST] + int((allowed - least) / op[t.RATE]))
    end_low, end_high = low + op[t.LEAST], min(end_high, high + most)
    if low > high or end_low > end_high:
        return
    _price_operation(tables, grid, op, low, high, end_high)
    at_start, at_end = grid.tolls[0], grid.tolls[1]
    for time in range(low, high + 1):
        at_start[time - low] += distance[time - base] - op[t.RATE] * (time - low)
    best = -1
    for step in range(end_high - end_low + 1):
        # `best` is the cheapest start, counted from `low`, from which this end can be reached.
        newest, oldest = min(step, high - low), max(0, step + op[t.LEAST] - most)
        if best < oldest:
            best = oldest
            for start in range(oldest + 1, newest):
                best = start if at_start[start] <= at_start[best] else best
        best = newest if at_start[newest] <= at_start[best] else best
        grid.leaving[step] = at_start[best] + at_end[step] + op[t.RATE] * (step + op[t.LEAST])
        grid.started[step] = low + best
    grid.counters[WORK] += 2 + (end_high - end_low) // 2
    for entry in range(op[t.NEXT], op[t.NEXT_END]):
        _arrive(tables, grid, first, index, tables.successors[entry], end_low, end_high)


@kernel
def _arrive(
    tables: Tables, grid: PriceGrid, first: int, index: int, successor: int, low: int, high: int
) -> None:
    """Lower a successor's distances to those in `grid.leaving`, widening its window to take them."""
    op, window = tables.ops[successor], grid.windows[successor - first]
    distance, came_from = grid.distance[successor - first], grid.came_from[successor - first]
    base = window[BASE]
    since, until = max(low, base), min(high, op[t.LATEST], base + grid.width - 1)
    if since > until:
        return
    if window[LOW] > window[HIGH]:
        window[LOW], window[HIGH] = since, since - 1
    for time in range(since, window[LOW]):
        distance[time - base] = _FAR
    for time in range(window[HIGH] + 1, until + 1):
        distance[time - base] = _FAR
    window[LOW], window[HIGH] = min(window[LOW], since), max(window[HIGH], until)
    for time in range(since, until + 1):
        if grid.leaving[time - low] < distance[time - base]:
            distance[time - base] = grid.leaving[time - low]
            came_from[time - base] = ((grid.started[time - low] - grid.origin) << 24) + index - first


@kernel
def _reroute(tables: Tables, grid: PriceGrid, job: int, ceiling: float, jitter: float) -> None:
    """Give an unloaded job its cheapest path at the current prices, if one costs at most `ceiling`."""
    row, now, pin = tables.jobs[job], grid.now, grid.pins[job]
    first, last = row[t.OPS], row[t.OPS_END]
    if row[t.SKIP_COST] != t.NONE and row[t.SKIP_COST] < ceiling:
        now.status[job], now.value[job], ceiling = SKIPPED, row[t.SKIP_COST], row[t.SKIP_COST]
    for index in range(first, last + 1):
        op, window = tables.ops[index], grid.windows[index - first]
        window[BASE], window[LOW], window[HIGH] = op[t.EARLIEST], 0, -1
        if op[t.STAGE] == 0 and pin[PINNED_OP] in (-1, index):
            window[LOW], window[HIGH] = op[t.EARLIEST], min(op[t.LATEST], op[t.DUE] + grid.band)
            if pin[PINNED_OP] == index:
                window[LOW] = max(window[LOW], pin[PINNED_START])
                window[HIGH] = min(window[HIGH], pin[PINNED_START])
            for time in range(window[LOW], window[HIGH] + 1):
                grid.distance[index - first][time - window[BASE]] = 0.0
    for index in range(first, last):
        if grid.windows[index - first][LOW] <= grid.windows[index - first][HIGH]:
            _relax(tables, grid, first, index, ceiling + jitter * row[t.STAGES] + 1e-6, jitter)
    slot, window, best, time = last - first, grid.windows[last - first], _FAR / 2, 0
    for end in range(window[LOW], window[HIGH] + 1):
        value = grid.distance[slot][end - window[BASE]] + jitter * uniform(grid.counters)
        if value < best:
            best, time = value, end
    if best > ceiling + jitter * (row[t.STAGES] + 1) + 1e-6:
        return
    for event in range(row[t.EVENTS] + row[t.STAGES], row[t.EVENTS], -1):
        now.time[event] = time
        packed = grid.came_from[slot][time - grid.windows[slot][BASE]]
        slot, time = packed & 0xFFFFFF, (packed >> 24) + grid.origin
        now.op[event - 1] = first + slot
    now.time[row[t.EVENTS]] = time
    now.status[job], now.value[job] = PLACED, path_value(tables, now, job)


@kernel
def _fade(prices: Array, span: int) -> None:
    for lane in range(len(prices)):
        row = prices[lane]
        for tick in range(span):
            row[tick] *= NEGOTIATION.decay


@kernel
def negotiate(tables: Tables, grid: PriceGrid, work: int, best: float, minute_cost: float) -> float:
    """Sweep for an amount of work. A conflict-free schedule better than `best` goes to `grid.best`."""
    rise, jitter = NEGOTIATION.rise * minute_cost / tables.minute, NEGOTIATION.jitter * minute_cost
    now, until = grid.now, grid.counters[WORK] + work
    while grid.counters[WORK] < until:
        shuffle(grid.counters, grid.order, 0, len(grid.order))
        for position in range(len(grid.order)):
            job = grid.order[position]
            _load(tables, grid, job, -1)
            paying = _FAR / 4 if now.status[job] == OUT else now.value[job] + _toll(tables, grid, job, 0.0)[0]
            _reroute(tables, grid, job, paying, jitter)
            _load(tables, grid, job, 1)
        value, conflicts = 0.0, 0
        for position in range(len(grid.order)):
            job = grid.order[position]
            _load(tables, grid, job, -1)
            conflicts += _toll(tables, grid, job, rise / 2)[1] + (now.status[job] == OUT)
            _load(tables, grid, job, 1)
            value += now.value[job]
        if conflicts == 0 and value < best - 1e-9:
            best = value
            for position in range(len(grid.order)):
                job = grid.order[position]
                copy_path(tables, now, grid.best, job)
        if conflicts == 0 or value >= best + NEGOTIATION.slack * minute_cost:
            grid.counters[WORK] += len(grid.price) * grid.span // 64
            _fade(grid.price, grid.span)
        if conflicts == 0:
            _fade(grid.guide, grid.span)
    return best
