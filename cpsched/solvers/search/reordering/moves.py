"""Annealing over the order of trains, for lines on which one changed meet moves many others.

A move takes a few neighbouring jobs out of the precedence graph for a window of time, so that all the
others close up. It puts each back where it delays everyone least. The others keep their meets, and only
their times change, so a move does not undo what earlier ones have tuned.
"""

import math

from cpsched.solvers.search.insertion import UNLIMITED
from cpsched.solvers.search.kernel import MODULUS, below, kernel, shuffle, uniform
from cpsched.solvers.search.reordering import precedence as p
from cpsched.solvers.search.reordering.longest_paths import find_heads, find_tails, keep_changes, undo_changes
from cpsched.solvers.search.reordering.params import REORDER
from cpsched.solvers.search.reordering.precedence import AFTER, AHEAD, BEFORE, BEHIND, JOB, Graph
from cpsched.solvers.search.reordering.reinsertion import Bias, cut_out, put_back
from cpsched.solvers.search.tables import Tables


@kernel
def _pick_node(graph: Graph) -> int:
    """A node in use, and most often one that waits for another job."""
    row, node = graph.counters[p.KEPT], p.NOWHERE
    for _ in range(REORDER.most_draws):
        node = graph.orders[row][below(graph.counters, graph.sizes[row])]
        before = graph.nodes[node][BEFORE]
        ready = max(graph.nodes[node][p.EARLIEST], graph.times[before] + graph.nodes[before][p.LENGTH])
        if graph.times[node] > ready:
            break
    return node


@kernel
def _pick_window(graph: Graph, node: int) -> tuple[int, int]:
    """A window of time round the node, in proportion to its job's running time."""
    running, step = 0, graph.jobs[graph.nodes[node][JOB]][p.ENTRY]
    while step:
        running, step = running + graph.nodes[step][p.LENGTH], graph.nodes[step][AFTER]
    growth = (REORDER.most_window / REORDER.least_window) ** uniform(graph.counters)
    length = int(running * REORDER.least_window * growth)
    start = graph.times[node] - below(graph.counters, length)
    return start, start + length


@kernel
def _pick_neighbour(graph: Graph, node: int, start: int, end: int) -> int:
    """Go some way along the node's route, and pick the node ahead or behind there: more often the nearer."""
    nodes, times, seed = graph.nodes, graph.times, graph.counters
    way = AFTER if uniform(seed) < 0.5 else BEFORE
    for _ in range(below(seed, REORDER.partner_steps)):
        if nodes[node][way] and start <= times[nodes[node][way]] <= end:
            node = nodes[node][way]
    ahead, behind = nodes[node][AHEAD], nodes[node][BEHIND]
    is_nearer = (times[behind] - times[node]) * uniform(seed) < (times[node] - times[ahead]) * uniform(seed)
    return int(behind if not nodes[ahead][AFTER] or (nodes[behind][AFTER] and is_nearer) else ahead)


@kernel
def _pick_partners(graph: Graph, node: int, start: int, end: int) -> int:
    """Fill `graph.chosen` with the node and with nodes of other jobs near it. Returns their number."""
    nodes, seed, chosen, count = graph.nodes, graph.counters, graph.chosen, 1
    wanted, chosen[0] = 1 + below(seed, REORDER.most_jobs), node
    for _ in range(REORDER.draws_per_partner * wanted):
        if count == wanted:
            break
        if count == 1 and uniform(seed) < REORDER.ahead_chance:
            other = nodes[node][AHEAD]
        else:
            other = _pick_neighbour(graph, chosen[below(seed, count)], start, end)
        is_new = nodes[other][AFTER] != p.NOWHERE
        for index in range(count):
            is_new = is_new and nodes[chosen[index]][JOB] != nodes[other][JOB]
        if is_new:
            chosen[count] = other
            count += 1
    return count


@kernel
def _cut_window(graph: Graph, node: int, start: int, end: int) -> None:
    """Take out the node and what its job does in the window. The job's entry and exit always stay."""
    nodes, times, job = graph.nodes, graph.times, graph.jobs[graph.nodes[node][JOB]]
    first = nodes[job[p.EXIT]][BEFORE] if node >= job[p.EXIT] else max(nodes[node][BEFORE], job[p.ENTRY])
    while first != job[p.ENTRY] and times[nodes[first][AFTER]] > start:
        first = nodes[first][BEFORE]
    last = nodes[first][AFTER]
    while last != job[p.EXIT] and (last <= node or times[last] < end):
        last = nodes[last][AFTER]
    cut_out(graph, first, last)


@kernel
def _try_move(tables: Tables, graph: Graph, limit: float, temperature: float) -> float:
    """Change the graph and return its cost. It gives up once that is sure to be above `limit`."""
    seed, node = graph.counters, _pick_node(graph)
    start, end = _pick_window(graph, node)
    count = _pick_partners(graph, node, start, end)
    shuffle(seed, graph.chosen, 1 if uniform(seed) < REORDER.lead_chance else 0, count)
    for index in range(count):
        _cut_window(graph, graph.chosen[index], start, end)
    noise = REORDER.noise * temperature * uniform(seed) ** 2 + REORDER.least_noise
    bias = Bias(noise, below(seed, MODULUS), REORDER.caution * uniform(seed))
    for index in range(count):
        cost = find_heads(tables, graph, True)
        if cost > limit:
            return UNLIMITED
        find_tails(graph)
        if not put_back(tables, graph, graph.nodes[graph.chosen[index]][JOB], limit - cost, bias):
            return UNLIMITED
    return find_heads(tables, graph, False)


@kernel
def reorder(tables: Tables, graph: Graph, work: int, temperature: float, best: float) -> float:
    """Make moves for an amount of work. A schedule cheaper than `best` goes to `graph.best`.

    The graph must hold a feasible schedule, and does so again after each move. Returns the best cost.
    """
    counters = graph.counters
    until = counters[p.WORK] + work
    cost = find_heads(tables, graph, False)
    keep_changes(graph)
    while True:
        if cost < best:
            best = cost
            for node in range(len(graph.times)):
                graph.best[node][0], graph.best[node][1] = graph.nodes[node][AFTER], graph.times[node]
        if counters[p.WORK] >= until:
            return best
        counters[p.WORK] += REORDER.move_work
        limit = cost - temperature * math.log(uniform(counters))
        tried = _try_move(tables, graph, limit, temperature)
        if tried <= limit:
            cost = tried
            keep_changes(graph)
        else:
            undo_changes(graph)
