"""Changing a precedence graph, with a way to undo it, and the two passes that time it."""

from cpsched.problem.model import FOREVER
from cpsched.solvers.search.insertion import UNLIMITED
from cpsched.solvers.search.kernel import kernel
from cpsched.solvers.search.reordering import precedence as p
from cpsched.solvers.search.reordering.precedence import AFTER, AHEAD, BEFORE, BEHIND, JOB, NOWHERE, Graph
from cpsched.solvers.search.reordering.vectors import maximum
from cpsched.solvers.search.state import start_value
from cpsched.solvers.search.tables import Tables


@kernel
def _change(graph: Graph, node: int, column: int, value: int) -> None:
    entry = graph.changes[graph.counters[p.CHANGES]]
    graph.counters[p.CHANGES] += 1
    entry[0], entry[1], entry[2] = node, column, graph.nodes[node][column]
    graph.nodes[node][column] = value


@kernel
def link_route(graph: Graph, before: int, after: int) -> None:
    _change(graph, before, AFTER, after)
    _change(graph, after, BEFORE, before)


@kernel
def link_ring(graph: Graph, ahead: int, behind: int) -> None:
    _change(graph, ahead, BEHIND, behind)
    _change(graph, behind, AHEAD, ahead)


@kernel
def drop(graph: Graph, node: int) -> None:
    """Take a node out of use. The caller mends the route."""
    if graph.nodes[node][p.RING]:
        link_ring(graph, graph.nodes[node][AHEAD], graph.nodes[node][BEHIND])
    _change(graph, node, BEFORE, NOWHERE)
    _change(graph, node, AFTER, NOWHERE)


@kernel
def keep_changes(graph: Graph) -> None:
    """Make the graph, as `find_heads` last timed it, the one that `undo_changes` goes back to."""
    graph.counters[p.CHANGES], graph.counters[p.KEPT] = 0, graph.counters[p.SORTED]
    for node in range(len(graph.times)):
        graph.times[node] = graph.heads[node]


@kernel
def undo_changes(graph: Graph) -> None:
    for index in range(graph.counters[p.CHANGES] - 1, -1, -1):
        entry = graph.changes[index]
        graph.nodes[entry[0]][entry[1]] = entry[2]
    graph.counters[p.CHANGES], graph.counters[p.SORTED] = 0, graph.counters[p.KEPT]


@kernel
def node_cost(tables: Tables, graph: Graph, node: int, time: int) -> float:
    start = time + graph.origin
    return start_value(tables, tables.ops[graph.nodes[node][p.OP]], start, start)


@kernel
def find_heads(tables: Tables, graph: Graph, with_clocks: bool) -> float:
    """Sort the nodes and time them. Returns the cost, which is unlimited on deadlock or a missed deadline.

    It follows the last order, and brings a node forward only when another waits for it. That is also how
    new nodes come in: a job's end is always in the order, and waits for its whole route.
    """
    nodes, marks, heads, stack, counters = graph.nodes, graph.marks, graph.heads, graph.stack, graph.counters
    old, new = counters[p.SORTED], (counters[p.SORTED] + 1) % 3
    if new == counters[p.KEPT]:
        new = (new + 1) % 3
    counters[p.STAMP] += 1
    counters[p.WORK] += graph.sizes[old]
    old_order, new_order, stamp, count, cost = graph.orders[old], graph.orders[new], counters[p.STAMP], 0, 0.0
    marks[NOWHERE] = stamp
    for position in range(graph.sizes[old]):
        node, depth = old_order[position], 0
        if marks[node] == stamp or not (nodes[node][AFTER] or nodes[node][BEFORE]):
            continue
        while True:
            this = nodes[node]
            before, ahead = this[BEFORE], nodes[this[AHEAD]]
            leaves = NOWHERE if ahead[JOB] == this[JOB] else ahead[AFTER]
            if marks[before] != stamp or marks[leaves] != stamp:
                if depth == len(stack):  # Only a cycle makes a chain of more nodes than there are.
                    return UNLIMITED
                stack[depth] = node
                node, depth = before if marks[before] != stamp else leaves, depth + 1
                continue
            length, free = nodes[before][p.LENGTH], heads[leaves] + ahead[p.RELEASE] * (leaves != NOWHERE)
            head = max(this[p.EARLIEST], heads[before] + length, free)
            if head > this[p.LATEST]:
                return UNLIMITED
            if this[p.IS_PRICED]:
                cost += node_cost(tables, graph, node, head)
            heads[node], marks[node], new_order[count] = head, stamp, node
            count += 1
            if with_clocks:
                graph.runs[node] = graph.runs[before] + length
                maximum(graph.clocks[node], graph.clocks[before], 0, graph.clocks[leaves], 0, graph.width)
                graph.clocks[node][this[JOB]] = this[p.STAGE]
            if not depth:
                break
            depth -= 1
            node = stack[depth]
    counters[p.SORTED], graph.sizes[new] = new, count
    return cost


@kernel
def find_tails(graph: Graph) -> None:
    """Work out what putting off each node would do to each job. It needs the heads.

    A job's delay is taken as the greatest at any of its targets, which is exact if it has one.
    """
    nodes, tails, row = graph.nodes, graph.tails, graph.counters[p.SORTED]
    order = graph.orders[row]
    graph.counters[p.WORK] += graph.sizes[row]
    for position in range(graph.sizes[row] - 1, -1, -1):
        node = order[position]
        this, tail = nodes[node], tails[node]
        left = nodes[this[BEFORE]]
        follower = NOWHERE if nodes[left[BEHIND]][JOB] == this[JOB] else left[BEHIND]
        maximum(tail, tails[this[AFTER]], this[p.LENGTH], tails[follower], left[p.RELEASE], graph.width)
        if this[p.TARGET] < FOREVER:
            tail[this[JOB]] = max(tail[this[JOB]], -max(this[p.TARGET], graph.heads[node]))
