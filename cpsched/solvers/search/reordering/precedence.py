"""A schedule as a precedence graph: a route for each job and an order on each resource, but no times.

A node is the start of an operation. It waits for its job's node before it, and for the job ahead of it on
its resource to move on. So every time is a longest path, and a deadlock is a cycle.
"""

from typing import NamedTuple

from cpsched.solvers.search.kernel import Array

# Columns of `nodes`. BEFORE and AFTER link a job's route, and are both NOWHERE for a node not in use.
# AHEAD and BEHIND link the nodes on a resource in a ring, which starts and ends at a node of no job: RING.
BEFORE, AFTER, AHEAD, BEHIND, LENGTH, RELEASE, JOB, STAGE = range(8)
# TARGET is the time from which lateness costs. OP is the row in `Tables.ops`, for a node that IS_PRICED.
EARLIEST, LATEST, TARGET, IS_PRICED, RING, OP, NEXT, NEXT_END = range(8, 16)
# Columns of `jobs`. While a stretch of its route is out, its GHOST stands in for it and holds nothing.
ENTRY, EXIT, GHOST = range(3)
# Entries of `counters`. KEPT and SORTED are rows of `orders`: from before the move, and the latest.
SEED, WORK, STAMP, CHANGES, LABELS, KEPT, SORTED = range(7)

NOWHERE = 0
"""The node that stands for a missing link, or for no resource. It waits for nothing and delays nothing."""
NEVER = -1e30
"""The tail of a node towards a job that it cannot delay."""


class Graph(NamedTuple):
    """A job's nodes are numbered in the order of their stages. Times are in ticks from `origin`.

    A *vector* has a column for each job, and a spare one for the nodes of no job.
    """

    nodes: Array
    successors: Array
    jobs: Array
    weights: Array
    """One vector: what a tick of each job's delay costs."""
    orders: Array
    """Three topological orders of the nodes in use, so that a move can sort again and still be undone."""
    sizes: Array
    """The length of each order."""
    heads: Array
    """Each node's earliest time."""
    times: Array
    """The heads from before the move."""
    runs: Array
    """The least running time along its job's route to each node."""
    tails: Array
    """A vector for each node. If it is put off until `time`, each job loses `time + tail`, if positive."""
    clocks: Array
    """A vector clock for each node: the last stage of each job that must come before it."""
    marks: Array
    stack: Array
    changes: Array
    """The node, column and old value of each link that the move has changed."""
    chosen: Array
    """A node of each job that the move takes out."""
    remaining: Array
    """The least running time from each node of a stretch that is out, to its end."""
    first_label: Array
    labels: Array
    label_costs: Array
    label_delays: Array
    label_clocks: Array
    best: Array
    """For each node, its AFTER and its time in the best schedule."""
    counters: Array
    width: int
    """Of a vector."""
    origin: int
