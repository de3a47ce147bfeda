"""Negotiated congestion: conflicts may stand, at a price that rises for as long as they do.

Each sweep reroutes every job, possessions too, by a shortest path over (operation, tick). It steps through
time, so it suits coarse grids. It knows exclusive resources only.
"""

from typing import NamedTuple

from cpsched.solvers.search.kernel import Array, kernel, shuffle, uniform
from cpsched.solvers.search.state import (
    OUT,
    PLACED,
    SKIPPED,
    WORK,
    Paths,
    copy_path,
    path_value,
    start_value,
)
from cpsched.solvers.search.tables import (
    DUE,
    EARLIEST,
    END_ANCHOR,
    END_OFFSET,
    EVENTS,
    HOLDS,
    HOLDS_END,
    LATEST,
    LEAST,
    MOST,
    NEXT,
    NEXT_END,
    NONE,
    OPS,
    OPS_END,
    PENALTIES,
    PENALTIES_END,
    PREFERRED,
    RATE,
    SKIP_COST,
    STAGE,
    STAGES,
    START_ANCHOR,
    START_OFFSET,
    Tables,
)

_FAR = 1e30
_DECAY = 0.9
_RISE, _SLACK, _JITTER = 0.4, 5.0, 0.01
"""In minutes of one train's delay: the rise for each minute in conflict; how much dearer than the best
schedule a sweep may be before prices fall; and the random cost that varies the choice among equal paths."""
# Columns of `lanes`.
OWN_LANE, FIRST_LANE, LAST_LANE, GROUPED, PADDING = range(5)
# Columns of `windows`.
BASE, LOW, HIGH = range(3)


class PriceGrid(NamedTuple):
    """A lane is a resource as one group sees it: loaded by the holds that exclude that group."""

    now: Paths
    best: Paths
    lanes: Array
    """For each hold: its own lane, its resource's lanes, and a tick of padding if it can have no length."""
    load: Array
    price: Array
    """By lane and tick. The price of a resource is kept in its first lane."""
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
def _ticks(tables: Tables, market: PriceGrid, event: int, index: int) -> tuple[int, int]:
    """The grid ticks that a hold on a job's current path covers."""
    hold, time, span = tables.holds[index], market.now.time, market.span
    start = time[event + hold[START_ANCHOR]] + hold[START_OFFSET] - market.origin
    end = time[event + hold[END_ANCHOR]] + hold[END_OFFSET] + market.lanes[index][PADDING] - market.origin
    return max(0, start), min(span, end)


@kernel
def _load(tables: Tables, market: PriceGrid, job: int, amount: int) -> None:
    if market.now.status[job] != PLACED:
        return
    first = tables.jobs[job][EVENTS]
    for event in range(first, first + tables.jobs[job][STAGES]):
        op = tables.ops[market.now.op[event]]
        for index in range(op[HOLDS], op[HOLDS_END]):
            lanes = market.lanes[index]
            start, end = _ticks(tables, market, event, index)
            market.counters[WORK] += 1
            for lane in range(lanes[FIRST_LANE], lanes[LAST_LANE]):
                if lane != lanes[OWN_LANE] or not lanes[GROUPED]:
                    for tick in range(start, end):
                        market.load[lane][tick] += amount


@kernel
def _toll(tables: Tables, market: PriceGrid, job: int, rise: float) -> tuple[float, int]:
    """What an unloaded job pays on its path, and its ticks in conflict. Their price goes up by `rise`."""
    toll, conflicts, first = 0.0, 0, tables.jobs[job][EVENTS]
    for event in range(first, first + tables.jobs[job][STAGES] * (market.now.status[job] == PLACED)):
        op = tables.ops[market.now.op[event]]
        for index in range(op[HOLDS], op[HOLDS_END]):
            load, price = (
                market.load[market.lanes[index][OWN_LANE]],
                market.price[market.lanes[index][FIRST_LANE]],
            )
            start, end = _ticks(tables, market, event, index)
            for tick in range(start, end):
                if load[tick]:
                    toll += load[tick] * price[tick]
                    conflicts += 1
                    price[tick] += rise
    return toll, conflicts


@kernel
def _price_operation(
    tables: Tables, market: PriceGrid, op: Array, low: int, high: int, end_high: int
) -> None:
    """Split the tolls of an operation into a part for its start (row 0) and a part for its end (row 1)."""
    at_start, at_end, sums = market.tolls[0], market.tolls[1], market.tolls[2]
    end_low, span = low + op[LEAST], market.span
    for step in range(high - low + 1):
        at_start[step] = 0.0
    for step in range(end_high - end_low + 1):
        at_end[step] = 0.0
    for index in range(op[HOLDS], op[HOLDS_END]):
        hold, lanes = tables.holds[index], market.lanes[index]
        load, price = market.load[lanes[OWN_LANE]], market.price[lanes[FIRST_LANE]]
        opens = (end_low if hold[START_ANCHOR] else low) + hold[START_OFFSET] - market.origin
        closes = (end_low if hold[END_ANCHOR] else low) + hold[END_OFFSET] + lanes[PADDING] - market.origin
        opening = (end_high - end_low if hold[START_ANCHOR] else high - low) + 1
        closing = (end_high - end_low if hold[END_ANCHOR] else high - low) + 1
        first, last = max(0, min(span, opens)), max(0, min(span, max(closes + closing, opens + opening) - 1))
        total = sums[0] = 0.0
        for tick in range(first, last):
            total += load[tick] * price[tick]
            sums[tick - first + 1] = total
        market.counters[WORK] += 1 + (last - first) // 8
        if total == 0:
            continue
        before, after = market.tolls[hold[START_ANCHOR]], market.tolls[hold[END_ANCHOR]]
        for step in range(opening):
            before[step] -= sums[min(last, max(first, opens + step)) - first]
        for step in range(closing):
            after[step] += sums[min(last, max(first, closes + step)) - first]


@kernel
def _relax(tables: Tables, market: PriceGrid, first: int, index: int, ceiling: float, jitter: float) -> None:
    """Carry the distances at an operation's start through it, on to its successors."""
    op, window, distance = tables.ops[index], market.windows[index - first], market.distance[index - first]
    base, low, high = window[BASE], window[LOW], window[HIGH]
    timed = op[PENALTIES_END] > op[PENALTIES] or op[PREFERRED] != NONE
    fixed = 0.0 if timed else start_value(tables, op, low, low)
    fixed += jitter * uniform(market.counters)
    allowed, least = ceiling - market.onward[index], _FAR
    first_open, last_open = high + 1, low - 1
    for time in range(low, high + 1):
        own = fixed + (start_value(tables, op, time, time) if timed else 0.0)
        if distance[time - base] + own <= allowed:
            distance[time - base] += own
            least, first_open, last_open = min(least, distance[time - base]), min(first_open, time), time
        else:
            distance[time - base] = _FAR
    low, high, end_high = first_open, last_open, NONE
    for entry in range(op[NEXT], op[NEXT_END]):
        successor = tables.ops[tables.successors[entry]]
        end_high = max(end_high, min(successor[LATEST], successor[DUE] + market.band))
    most = (
        min(op[MOST], op[LEAST] + int((allowed - least) / op[RATE])) if op[RATE] and low <= high else op[MOST]
    )
    end_low, end_high = low + op[LEAST], min(end_high, high + most)
    if low > high or end_low > end_high:
        return
    _price_operation(tables, market, op, low, high, end_high)
    at_start, at_end = market.tolls[0], market.tolls[1]
    for time in range(low, high + 1):
        at_start[time - low] += distance[time - base] - op[RATE] * (time - low)
    best = -1
    for step in range(end_high - end_low + 1):
        # `best` is the cheapest start, counted from `low`, from which this end can be reached.
        newest, oldest = min(step, high - low), max(0, step + op[LEAST] - most)
        if best < oldest:
            best = oldest
            for start in range(oldest + 1, newest):
                best = start if at_start[start] <= at_start[best] else best
        best = newest if at_start[newest] <= at_start[best] else best
        market.leaving[step] = at_start[best] + at_end[step] + op[RATE] * (step + op[LEAST])
        market.started[step] = low + best
    market.counters[WORK] += 2 + (end_high - end_low) // 2
    for entry in range(op[NEXT], op[NEXT_END]):
        _arrive(tables, market, first, index, tables.successors[entry], end_low, end_high)


@kernel
def _arrive(
    tables: Tables, market: PriceGrid, first: int, index: int, successor: int, low: int, high: int
) -> None:
    op, window = tables.ops[successor], market.windows[successor - first]
    distance, came_from, base = (
        market.distance[successor - first],
        market.came_from[successor - first],
        window[BASE],
    )
    since, until = max(low, base), min(high, op[LATEST], base + market.width - 1)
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
        if market.leaving[time - low] < distance[time - base]:
            distance[time - base] = market.leaving[time - low]
            came_from[time - base] = ((market.started[time - low] - market.origin) << 24) + index - first


@kernel
def _reroute(tables: Tables, market: PriceGrid, job: int, ceiling: float, jitter: float) -> None:
    """Give an unloaded job its cheapest path at the current prices, if one costs at most `ceiling`."""
    row, now = tables.jobs[job], market.now
    first, last = row[OPS], row[OPS_END]
    if row[SKIP_COST] != NONE and row[SKIP_COST] < ceiling:
        now.status[job], now.value[job], ceiling = SKIPPED, row[SKIP_COST], row[SKIP_COST]
    for index in range(first, last + 1):
        op, window = tables.ops[index], market.windows[index - first]
        window[BASE], window[LOW], window[HIGH] = op[EARLIEST], 0, -1
        if op[STAGE] == 0:
            window[LOW], window[HIGH] = op[EARLIEST], min(op[LATEST], op[DUE] + market.band)
            for time in range(window[HIGH] - window[LOW] + 1):
                market.distance[index - first][time] = 0.0
    for index in range(first, last):
        if market.windows[index - first][LOW] <= market.windows[index - first][HIGH]:
            _relax(tables, market, first, index, ceiling + jitter * row[STAGES] + 1e-6, jitter)
    slot, window, best, time = last - first, market.windows[last - first], _FAR / 2, 0
    for end in range(window[LOW], window[HIGH] + 1):
        value = market.distance[slot][end - window[BASE]] + jitter * uniform(market.counters)
        if value < best:
            best, time = value, end
    if best > ceiling + jitter * (row[STAGES] + 1) + 1e-6:
        return
    for event in range(row[EVENTS] + row[STAGES], row[EVENTS], -1):
        now.time[event] = time
        packed = market.came_from[slot][time - market.windows[slot][BASE]]
        slot, time = packed & 0xFFFFFF, (packed >> 24) + market.origin
        now.op[event - 1] = first + slot
    now.time[row[EVENTS]] = time
    now.status[job], now.value[job] = PLACED, path_value(tables, now, job)


@kernel
def negotiate(tables: Tables, market: PriceGrid, work: int, best: float, minute_cost: float) -> float:
    """Sweep for an amount of work. A conflict-free schedule better than `best` goes to `market.best`."""
    rise, jitter = _RISE * minute_cost / tables.minute, _JITTER * minute_cost
    now, until = market.now, market.counters[WORK] + work
    while market.counters[WORK] < until:
        shuffle(market.counters, market.order, 0, len(market.order))
        for position in range(len(market.order)):
            job = market.order[position]
            _load(tables, market, job, -1)
            paying = (
                _FAR / 4 if now.status[job] == OUT else now.value[job] + _toll(tables, market, job, 0.0)[0]
            )
            _reroute(tables, market, job, paying, jitter)
            _load(tables, market, job, 1)
        value, conflicts = 0.0, 0
        for position in range(len(market.order)):
            job = market.order[position]
            _load(tables, market, job, -1)
            conflicts += _toll(tables, market, job, rise / 2)[1] + (now.status[job] == OUT)
            _load(tables, market, job, 1)
            value += now.value[job]
        if conflicts == 0 and value < best - 1e-9:
            best = value
            for position in range(len(market.order)):
                job = market.order[position]
                copy_path(tables, now, market.best, job)
        if conflicts == 0 or value >= best + _SLACK * minute_cost:
            market.counters[WORK] += len(market.price) * market.span // 64
            for lane in range(len(market.price)):
                prices = market.price[lane]
                for tick in range(market.span):
                    prices[tick] *= _DECAY
    return best
