"""The kernels of the Lagrangian bound: each job's cheapest path at given prices, and the prices' steps.

Costs, tolls and bounds are integers, in `SCALE`ths of a unit of cost. Only the steps use floating point.
`solvers/lagrangian/bound.py` says why the bound is true.
"""

from typing import NamedTuple

from cpsched.solvers.search.kernel import Array, kernel

SCALE = 1 << 12
FAR = 1 << 60
"""The cost from a node that leads nowhere. The network is built only if real sums stay well below it."""

# Columns of `jobs`. The job may start at the nodes from STARTS to STARTS_END, or pay OPT_OUT instead.
OPS, OPS_END, STARTS, STARTS_END, OPT_OUT = range(5)
# Columns of `ops`. The operation's node for a start at tick `t` is NODE + t.
NODE, EARLIEST, LATEST, EARLIEST_END, LATEST_END, LEAST, MOST, RATE = range(8)
NEXT, NEXT_END, INTERVALS, INTERVALS_END = range(8, 12)
# Columns of `intervals`. One covers the rows from OPENS + its start anchor's tick to CLOSES + its end's.
OPENS, START_ANCHOR, CLOSES, END_ANCHOR = range(4)


class Network(NamedTuple):
    """A node is an operation with a start tick. A row is a clique or a closure with a tick."""

    jobs: Array
    ops: Array
    """In order of job and stage, as their nodes are."""
    successors: Array
    intervals: Array
    possessions: Array
    """The jobs whose starts are branched on."""
    costs: Array
    """By node: the operation's fixed cost and penalties."""
    dearest: int
    """The highest price, at which no train would use a row."""
    prices: Array
    direction: Array
    """These two are by row, for the cliques' rows only."""
    sums: Array
    """The sum of the prices before each row. The closures' rows come last, and the caller sets theirs."""
    changes: Array
    """By row: how many more of the chosen intervals cover it than cover the row before."""
    onward: Array
    """By node: the least that the job pays from there to its end."""
    leaving: Array
    chosen: Array
    """By job: the node at which its cheapest path starts, or -1."""
    start_bounds: Array
    """By a possession's node: the best bound so far on the schedules in which it starts there."""
    usage: Array
    """By a possession's node: how often it has lately started there."""


class Steps(NamedTuple):
    """How the prices move, as `ascend` takes it. The step shrinks by `decay` with each iteration."""

    step: float
    decay: float
    smoothing: float
    usage_smoothing: float


@kernel
def _leave(network: Network, op: Array, first: int, last: int) -> None:
    """Set `leaving[tick - first]` to all that depends on the operation's end, for the ticks given."""
    leaving, sums, onward, count = network.leaving, network.sums, network.onward, last - first + 1
    rest = FAR if op[NEXT_END] > op[NEXT] else 0
    for step in range(count):
        leaving[step] = rest
    for entry in range(op[NEXT], op[NEXT_END]):
        successor = network.ops[network.successors[entry]]
        node = successor[NODE] + first
        for step in range(max(0, successor[EARLIEST] - first), min(count, successor[LATEST] - first + 1)):
            leaving[step] = min(leaving[step], onward[node + step])
    rate = op[RATE]
    if rate:
        for step in range(count):
            leaving[step] += rate * (first + step)
    for index in range(op[INTERVALS], op[INTERVALS_END]):
        interval = network.intervals[index]
        opens, closes = interval[OPENS] + first, interval[CLOSES] + first
        if interval[START_ANCHOR]:
            for step in range(count):
                leaving[step] -= sums[opens + step]
        if interval[END_ANCHOR]:
            for step in range(count):
                leaving[step] += sums[closes + step]


@kernel
def _price_operation(network: Network, op: Array) -> None:
    """Set `onward` for each start of the operation, given that of its successors."""
    leaving, sums, onward, costs = network.leaving, network.sums, network.onward, network.costs
    first, count, rate = op[EARLIEST], op[LATEST] - op[EARLIEST] + 1, op[RATE]
    ends, node = op[LATEST_END] - first - op[LEAST] + 1, op[NODE] + first
    _leave(network, op, first + op[LEAST], op[LATEST_END])
    # Make each entry the least of the `width` from it on, which are the ends that one start can reach.
    covered, width = 1, op[MOST] - op[LEAST] + 1
    if width >= ends:
        for step in range(ends - 2, -1, -1):
            leaving[step] = min(leaving[step], leaving[step + 1])
    else:
        while covered < width:
            shift = min(covered, width - covered)
            for step in range(ends - shift):
                leaving[step] = min(leaving[step], leaving[step + shift])
            covered += shift
    for index in range(op[INTERVALS], op[INTERVALS_END]):
        interval = network.intervals[index]
        opens, closes = interval[OPENS] + first, interval[CLOSES] + first
        if not interval[START_ANCHOR] and not interval[END_ANCHOR]:
            for step in range(count):
                leaving[step] += sums[closes + step] - sums[opens + step]
        elif not interval[START_ANCHOR]:
            for step in range(count):
                leaving[step] -= sums[opens + step]
        elif not interval[END_ANCHOR]:
            for step in range(count):
                leaving[step] += sums[closes + step]
    for step in range(count):
        onward[node + step] = min(FAR, leaving[step] + costs[node + step] - rate * (first + step))


@kernel
def _load_path(network: Network, index: int, start: int) -> None:
    """Follow the cheapest path from a node, and add the ends of its intervals to `changes`."""
    while index >= 0:
        op = network.ops[index]
        first, last = start + op[LEAST], min(start + op[MOST], op[LATEST_END])
        end = first
        if last > first:
            _leave(network, op, first, last)
            for tick in range(first + 1, last + 1):
                if network.leaving[tick - first] < network.leaving[end - first]:
                    end = tick
        for entry in range(op[INTERVALS], op[INTERVALS_END]):
            interval = network.intervals[entry]
            network.changes[interval[OPENS] + (end if interval[START_ANCHOR] else start)] += 1
            network.changes[interval[CLOSES] + (end if interval[END_ANCHOR] else start)] -= 1
        index, start, least = -1, end, FAR
        for entry in range(op[NEXT], op[NEXT_END]):
            successor = network.ops[network.successors[entry]]
            node = successor[NODE] + end
            if successor[EARLIEST] <= end <= successor[LATEST] and network.onward[node] < least:
                index, least = network.successors[entry], network.onward[node]


@kernel
def _route(network: Network, job: int) -> int:
    """Load the job's cheapest path, unless opting out is cheaper, and return what it pays."""
    row = network.jobs[job]
    for index in range(row[OPS_END] - 1, row[OPS] - 1, -1):
        _price_operation(network, network.ops[index])
    least, chosen = row[OPT_OUT], -1
    for node in range(row[STARTS], row[STARTS_END]):
        if network.onward[node] < least:
            least, chosen = network.onward[node], node
    network.chosen[job] = chosen
    if chosen >= 0:
        index = row[OPS]
        while network.ops[index][NODE] + network.ops[index][LATEST] < chosen:
            index += 1
        _load_path(network, index, chosen - network.ops[index][NODE])
    return least


@kernel
def _note_starts(network: Network, job: int, bound: int, smoothing: float) -> None:
    """A possession that is held to one start pays that start's price in place of its least."""
    row, chosen = network.jobs[job], network.chosen[job]
    others = bound - (network.onward[chosen] if chosen >= 0 else row[OPT_OUT])
    for node in range(row[STARTS], row[STARTS_END]):
        network.start_bounds[node] = max(network.start_bounds[node], others + network.onward[node])
        network.usage[node] += smoothing * ((node == chosen) - network.usage[node])


@kernel
def ascend(
    network: Network, iterations: int, step: float, decay: float, smoothing: float, usage_smoothing: float
) -> int:
    """Route every job, and move the prices along the mean of the recent excess loads. Give the best bound."""
    prices, direction, sums, changes = network.prices, network.direction, network.sums, network.changes
    best, total = -FAR, 0
    for row in range(len(prices)):
        total += int(prices[row])
        sums[row + 1] = total
    for _ in range(iterations):
        bound = -total
        for job in range(len(network.jobs)):
            bound += _route(network, job)
        best = max(best, bound)
        for position in range(len(network.possessions)):
            _note_starts(network, network.possessions[position], bound, usage_smoothing)
        excess, total = -1, 0
        for row in range(len(prices)):
            excess += changes[row]
            changes[row] = 0
            direction[row] += smoothing * (excess - direction[row])
            prices[row] = min(network.dearest, max(0.0, prices[row] + step * direction[row]))
            total += int(prices[row])
            sums[row + 1] = total
        step *= decay
    return best
