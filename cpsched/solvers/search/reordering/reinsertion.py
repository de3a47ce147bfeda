"""Taking a stretch of a job's route out of a precedence graph, and putting it back where it costs least.

The job may go into any gap in the order of each resource, however narrow, since those behind it will wait.
A label is a way to reach a node in one gap. It carries two vectors:

- The delay that it causes each job, from the tails of those that it holds up. These combine by their
  maximum, so that a train which is held up in ten sections running is paid for once.
- A clock of all that it has waited for. Going ahead of any of that would be a deadlock.

The costs are estimates, as they miss most delays that come back to the job through others. `find_heads`
has the last word on cost and feasibility.
"""

from typing import NamedTuple

from cpsched.problem.model import FOREVER
from cpsched.solvers.search.kernel import MODULUS, Array, kernel
from cpsched.solvers.search.reordering import precedence as p
from cpsched.solvers.search.reordering.longest_paths import drop, link_ring, link_route, node_cost
from cpsched.solvers.search.reordering.params import REORDER
from cpsched.solvers.search.reordering.precedence import (
    AFTER,
    AHEAD,
    BEFORE,
    BEHIND,
    JOB,
    NOWHERE,
    STAGE,
    Graph,
)
from cpsched.solvers.search.reordering.vectors import dot, maximum
from cpsched.solvers.search.tables import Tables

# Columns of `labels`. GAP is the node that it comes behind. PUSHED is the last node of another job that
# the path has put off, and PUSHED_TO is until when.
NODE, GAP, TIME, PARENT, LINK, PUSHED, PUSHED_TO = range(7)
# Columns of `label_costs`. PAID is the path's own cost, BIAS only steers, and RANK adds the delays to both.
PAID, BIAS, RANK = range(3)


class Bias(NamedTuple):
    """What tells paths of like cost apart. It never counts against the ceiling."""

    noise: float
    """The range of a random cost for each node and gap."""
    salt: int
    """Picks those costs. It is below MODULUS."""
    caution: float
    """The price of putting another job off, as a share of what making it late would cost."""


@kernel
def cut_out(graph: Graph, first: int, last: int) -> None:
    """Replace what lies between two nodes of a route by the job's ghost, which takes the least time."""
    nodes, remaining = graph.nodes, graph.remaining
    while nodes[first][AFTER] != last:
        node = nodes[first][AFTER]
        link_route(graph, first, nodes[node][AFTER])
        drop(graph, node)
    remaining[last] = 0
    for node in range(last - 1, first - 1, -1):
        least = FOREVER
        for index in range(nodes[node][p.NEXT], nodes[node][p.NEXT_END]):
            if graph.successors[index] <= last:
                least = min(least, remaining[graph.successors[index]])
        remaining[node] = least + nodes[node][p.LENGTH]
    ghost = graph.jobs[nodes[first][JOB]][p.GHOST]
    nodes[ghost][p.LENGTH] = remaining[first] - nodes[first][p.LENGTH]
    nodes[ghost][STAGE] = nodes[first][STAGE] + 1
    link_route(graph, first, ghost)
    link_route(graph, ghost, last)


@kernel
def _has_passed(graph: Graph, clock: Array, node: int) -> bool:
    return bool(clock[graph.nodes[node][JOB]] >= graph.nodes[node][STAGE])


@kernel
def _head(graph: Graph, label: Array, node: int) -> int:
    """A node's time, given what the label's path did to its job. It matters when that job then overtakes."""
    pushed = label[PUSHED]
    if graph.nodes[pushed][JOB] != graph.nodes[node][JOB] or graph.runs[node] < graph.runs[pushed]:
        return int(graph.heads[node])
    return int(max(graph.heads[node], label[PUSHED_TO] + graph.runs[node] - graph.runs[pushed]))


@kernel
def _noise(bias: Bias, node: int, gap: int) -> float:
    """A hash, so that all the labels of a node and gap get the same. Its mean is zero."""
    mixed = (node * 40_503 + gap) % MODULUS * bias.salt % MODULUS
    return bias.noise * (mixed * mixed % MODULUS / MODULUS - 0.5)


@kernel
def _keep_label(graph: Graph, node: int) -> None:
    """Add the label just written to a node's list, unless one in its gap is as early and as cheap."""
    labels, costs, new = graph.labels, graph.label_costs, graph.counters[p.LABELS]
    gap, time, rank = labels[new][GAP], labels[new][TIME], costs[new][RANK]
    before, other = new, graph.first_label[node]
    labels[new][LINK] = other
    while other >= 0:
        is_rival = labels[other][GAP] == gap
        if is_rival and labels[other][TIME] <= time and costs[other][RANK] <= rank:
            graph.first_label[node] = labels[new][LINK]
            return
        if is_rival and time <= labels[other][TIME] and rank <= costs[other][RANK]:
            labels[before][LINK] = labels[other][LINK]
        else:
            before = other
        other = labels[other][LINK]
    graph.first_label[node] = new
    graph.counters[p.LABELS] += 1


@kernel
def _enter(
    tables: Tables, graph: Graph, label: int, node: int, gap: int, last: int, ceiling: float, bias: Bias
) -> bool:
    """Carry a label on to a node in one gap. Returns False if no later gap can do either."""
    nodes, tails, costs, width = graph.nodes, graph.tails, graph.label_costs, graph.width
    source, this, ahead, new = graph.labels[label], nodes[node], nodes[gap], graph.counters[p.LABELS]
    job, left = this[JOB], nodes[source[NODE]]
    graph.counters[p.WORK] += REORDER.label_work
    # The job enters when the one ahead `leaves`, and so frees its last resource for its `follower` there.
    leaves = NOWHERE if ahead[JOB] == job else ahead[AFTER]
    follower = NOWHERE if nodes[nodes[source[GAP]][BEHIND]][JOB] == job else nodes[source[GAP]][BEHIND]
    time, clock = max(source[TIME] + left[p.LENGTH], this[p.EARLIEST]), graph.clocks[leaves]
    if leaves:
        time = max(time, _head(graph, source, leaves) + ahead[p.RELEASE])
    freed = time + left[p.RELEASE]
    if new == len(graph.labels) or _has_passed(graph, clock, follower) or _has_passed(graph, clock, last):
        return False
    if time > this[p.LATEST] or freed > nodes[follower][p.LATEST]:
        return False
    delays, paid = graph.label_delays[new], costs[label][PAID]
    if this[p.IS_PRICED] and node != last:
        paid += node_cost(tables, graph, node, time)
    maximum(delays, graph.label_delays[label], 0, tails[follower], freed, width)
    maximum(delays, delays, 0, tails[last], time + graph.remaining[node], width)
    if paid + dot(delays, graph.weights[0], width) > ceiling:
        return False
    if nodes[ahead[BEHIND]][JOB] != job:
        maximum(delays, delays, 0, tails[ahead[BEHIND]], time + this[p.LENGTH] + this[p.RELEASE], width)
    cost = paid + dot(delays, graph.weights[0], width)
    if cost > ceiling:
        return True
    entry, steer = graph.labels[new], costs[label][BIAS] + _noise(bias, node, gap)
    entry[NODE], entry[GAP], entry[TIME], entry[PARENT] = node, gap, time, label
    entry[PUSHED], entry[PUSHED_TO] = source[PUSHED], source[PUSHED_TO]
    if nodes[follower][AFTER] and freed > graph.heads[follower]:
        entry[PUSHED], entry[PUSHED_TO] = follower, freed
        push = max(0, freed - _head(graph, source, follower))
        steer += bias.caution * graph.weights[0][nodes[follower][JOB]] * push
    costs[new][PAID], costs[new][BIAS], costs[new][RANK] = paid, steer, cost + steer
    maximum(graph.label_clocks[new], graph.label_clocks[label], 0, clock, 0, width)
    _keep_label(graph, node)
    return True


@kernel
def _extend(
    tables: Tables, graph: Graph, source: int, node: int, last: int, ceiling: float, bias: Bias
) -> None:
    """Carry each label of `source` into each gap of `node`. The stretch's `last` node keeps its place."""
    nodes, ring = graph.nodes, graph.nodes[node][p.RING]
    earliest = nodes[last][AHEAD] if node == last else ring
    while node != last and _has_passed(graph, graph.label_clocks[0], nodes[earliest][BEHIND]):
        earliest = nodes[earliest][BEHIND]
    label = graph.first_label[source]
    while label >= 0:
        gap = earliest
        while True:
            behind = nodes[gap][BEHIND]
            is_open = not _has_passed(graph, graph.label_clocks[label], behind)
            if is_open and not _enter(tables, graph, label, node, gap, last, ceiling, bias):
                break
            is_own_later_hold = nodes[behind][JOB] == nodes[last][JOB] and behind >= last
            if node == last or behind == ring or is_own_later_hold:
                break
            gap = behind
        label = graph.labels[label][LINK]


@kernel
def _link_path(graph: Graph, label: int, last: int) -> None:
    """Going backwards puts a job's two holds in one gap in their right order."""
    while label:
        node, gap, label = graph.labels[label][NODE], graph.labels[label][GAP], graph.labels[label][PARENT]
        link_route(graph, graph.labels[label][NODE], node)
        if gap and node != last:
            link_ring(graph, node, graph.nodes[gap][BEHIND])
            link_ring(graph, gap, node)


@kernel
def put_back(tables: Tables, graph: Graph, job: int, ceiling: float, bias: Bias) -> bool:
    """Replace a job's ghost by the best path that adds at most `ceiling` to the cost, or return False.

    It needs the heads, clocks and tails of the graph as it is.
    """
    nodes, ghost = graph.nodes, graph.jobs[job][p.GHOST]
    first, last = nodes[ghost][BEFORE], nodes[ghost][AFTER]
    for node in range(first, last + 1):
        graph.first_label[node] = -1
    # Label 0 is only ever the start, so its costs and delays stay zero. Its gap is the one behind `first`.
    start = graph.labels[0]
    start[NODE], start[GAP], start[TIME], start[LINK] = first, first, graph.heads[first], -1
    graph.first_label[first], graph.counters[p.LABELS] = 0, 1
    maximum(graph.label_clocks[0], graph.clocks[first], 0, graph.clocks[first], 0, graph.width)
    for node in range(first, last):
        for index in range(nodes[node][p.NEXT], nodes[node][p.NEXT_END]):
            successor = graph.successors[index]
            if graph.first_label[node] >= 0 and successor <= last and graph.remaining[successor] < FOREVER:
                _extend(tables, graph, node, successor, last, ceiling, bias)
    best = label = graph.first_label[last]
    while label >= 0:
        if graph.label_costs[label][RANK] < graph.label_costs[best][RANK]:
            best = label
        label = graph.labels[label][LINK]
    if best >= 0:
        drop(graph, ghost)
        _link_path(graph, best, last)
    return bool(best >= 0)
