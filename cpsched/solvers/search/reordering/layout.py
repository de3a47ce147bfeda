"""Which problems a precedence graph can state, and the way between their schedules and graphs."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from cpsched.problem.model import FOREVER, Job, Operation, Path, Problem, Schedule, Stage
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.kernel import Array
from cpsched.solvers.search.reordering import precedence as p
from cpsched.solvers.search.reordering.params import REORDER
from cpsched.solvers.search.reordering.vectors import LANES
from cpsched.solvers.search.state import first_random
from cpsched.solvers.search.tabulation import as_lists

_CACHE_LINE = 64
"""In bytes. Vectors start on one, so that no load straddles two."""


def suits(problem: Problem, tables: t.Tables) -> bool:
    """Whether every job runs, holds one resource at a time, and may wait on it until the next is free."""
    return bool(tables.shiftable and problem.jobs) and not problem.has_peak and all(map(_suits, problem.jobs))


def _suits(job: Job) -> bool:
    """A job must have one release time for each resource, so that only its last hold there binds others.

    That time must be positive, or a feasible schedule could swap two jobs, which is a cycle.
    """
    if job.skip_cost is not None or len(job.stages) < 2 or len(job.stages[0]) + len(job.stages[-1]) > 2:
        return False
    holds = {hold for stage in job.stages for op in stage for hold in op.holds}
    if len(holds) > len({hold.resource for hold in holds}):
        return False
    if any(
        hold.start_offset or hold.start_anchor or not hold.end_anchor or hold.end_offset <= 0
        for hold in holds
    ):
        return False
    return len(job.stages[-1][0].holds) <= 1 and all(
        len(op.holds) <= 1 if op.max_duration == FOREVER else index and _is_padding(op, following)
        for index, (stage, following) in enumerate(pairwise(job.stages))
        for op in stage
    )


def _is_padding(op: Operation, following: Stage) -> bool:
    """Whether it only carries a route over a stage, and asks nothing that its successors do not."""
    successors = following if op.successors is None else [following[each] for each in op.successors]
    is_implied = all(op.earliest <= each.earliest and each.latest <= op.latest for each in successors)
    return is_implied and not (op.max_duration or op.holds or op.penalties or op.cost)


class Layout:
    """The nodes of a problem that `suits`: NOWHERE, the rings, and each job's operations, end and ghost."""

    def __init__(self, problem: Problem, tables: t.Tables) -> None:
        self.problem, self.tables = problem, as_lists(tables)
        self.nodes = [self._blank(ring) for ring in range(1 + len(problem.resources))]
        self.successors: list[int] = []
        self.jobs: list[tuple[int, int, int]] = []
        self._node_of: dict[tuple[int, int, int], int] = {}
        """By job, stage and choice. Padding has no node."""
        self._choices: dict[tuple[int, int], tuple[int, ...]] = {}
        """The choices that lead from a node to a successor: any padding, and then the successor's own."""
        for job in range(len(problem.jobs)):
            self._add_job(job)

    def _blank(self, ring: int = p.NOWHERE) -> list[int]:
        """A node of no job, which no clock has reached and nothing can make late."""
        node = [0] * (p.NEXT_END + 1)
        node[p.AHEAD] = node[p.BEHIND] = node[p.RING] = ring
        node[p.STAGE] = node[p.LATEST] = node[p.TARGET] = FOREVER
        node[p.JOB] = len(self.problem.jobs)
        return node

    def _add_job(self, job: int) -> None:
        tables, stages, row = self.tables, self.problem.jobs[job].stages, self.tables.jobs[job]
        node_of: dict[int, int] = {}
        for index in range(row[t.OPS], row[t.OPS_END] + 1):
            stage, choice = tables.ops[index][t.STAGE], tables.ops[index][t.CHOICE]
            if stage >= len(stages) - 1 or stages[stage][choice].max_duration:
                node_of[index] = self._node_of[job, stage, choice] = len(self.nodes)
                self.nodes.append(self._node(job, index))
        for index, node in node_of.items():
            self.nodes[node][p.NEXT] = len(self.successors)
            for successor, choices in dict(self._onward(index, node_of)).items():
                self.successors.append(successor)
                self._choices[node, successor] = choices
            self.nodes[node][p.NEXT_END] = len(self.successors)
        self.jobs.append((node_of[row[t.OPS]], node_of[row[t.OPS_END] - 1], len(self.nodes)))
        self.nodes.append(self._blank())
        self.nodes[-1][p.JOB] = job

    def _node(self, job: int, index: int) -> list[int]:
        node, op, origin = self._blank(), self.tables.ops[index], self.problem.start
        node[p.JOB], node[p.STAGE], node[p.OP], node[p.LENGTH] = job, op[t.STAGE], index, op[t.LEAST]
        node[p.EARLIEST], node[p.LATEST] = op[t.EARLIEST] - origin, op[t.LATEST] - origin
        for hold in self.tables.holds[op[t.HOLDS] : op[t.HOLDS_END]]:
            node[p.RING], node[p.RELEASE] = 1 + hold[t.RESOURCE], hold[t.END_OFFSET]
        penalties = self.tables.penalties[op[t.PENALTIES] : op[t.PENALTIES_END]]
        targets = (each[t.TARGET] * self.problem.grain - origin for each in penalties if each[t.LATE])
        node[p.TARGET], node[p.IS_PRICED] = min(targets, default=FOREVER), int(bool(penalties or op[t.COST]))
        return node

    def _onward(self, index: int, node_of: dict[int, int]) -> Iterator[tuple[int, tuple[int, ...]]]:
        """The nodes that may follow an operation, each with the choices that lead to it."""
        op = self.tables.ops[index]
        for successor in self.tables.successors[op[t.NEXT] : op[t.NEXT_END]]:
            ways = [(node_of[successor], ())] if successor in node_of else self._onward(successor, node_of)
            yield from ((node, (self.tables.ops[successor][t.CHOICE], *rest)) for node, rest in ways)

    def new_graph(self, seed: int) -> p.Graph:
        """A graph with no schedule in it. Kernels cannot allocate, so scratch space is sized here."""
        count, jobs = len(self.nodes), len(self.jobs)
        width = (jobs // LANES + 1) * LANES
        labels = REORDER.labels_per_node * max(ghost - entry for entry, _, ghost in self.jobs)

        def integers(*shape: int) -> Array:
            return np.zeros(shape, np.int64)

        def vectors(rows: int, value: float) -> Array:
            room = np.full(rows * width + _CACHE_LINE, value, np.float32)
            first = -room.ctypes.data % _CACHE_LINE // room.itemsize
            return room[first : first + rows * width].reshape(rows, width)

        graph = p.Graph(
            nodes=np.array(self.nodes, np.int64),
            successors=np.array(self.successors, np.int64),
            jobs=np.array(self.jobs, np.int64),
            weights=vectors(1, 0),
            orders=integers(3, count),
            sizes=integers(3),
            heads=integers(count),
            times=integers(count),
            runs=integers(count),
            tails=vectors(count, p.NEVER),
            clocks=vectors(count, -1),
            marks=integers(count),
            stack=integers(count),
            changes=integers(12 * count, 3),  # Taking a node out and putting it back changes twelve links.
            chosen=integers(jobs),
            remaining=integers(count),
            first_label=integers(count),
            labels=integers(labels, 7),
            label_costs=np.zeros((labels, 3)),
            label_delays=vectors(labels, 0),
            label_clocks=vectors(labels, 0),
            best=integers(count, 2),
            counters=integers(7),
            width=width,
            origin=self.problem.start,
        )
        graph.weights[0, :jobs] = [job[t.SLOPE] / self.problem.grain for job in self.tables.jobs]
        graph.counters[p.SEED] = first_random(seed)
        return graph

    def write(self, graph: p.Graph, schedule: Schedule) -> None:
        """Give the graph the routes and orders of a feasible schedule."""
        nodes, used = graph.nodes, []
        nodes[:] = self.nodes
        rings: defaultdict[int, list[tuple[int, int, int]]] = defaultdict(list)
        for job, path in enumerate(schedule):
            assert path is not None
            keys = ((job, stage, choice) for stage, choice in enumerate((*path.choices, 0)))
            route = [self._node_of[key] for key in keys if key in self._node_of]
            used += route
            nodes[route[1:], p.BEFORE], nodes[route[:-1], p.AFTER] = route[:-1], route[1:]
            for node in route:
                ring, stage = self.nodes[node][p.RING], self.nodes[node][p.STAGE]
                if ring:
                    rings[ring].append((path.times[stage], path.times[stage + 1], node))
        for ring, holds in rings.items():
            line = [ring, *(node for _, _, node in sorted(holds)), ring]
            nodes[line[1:], p.AHEAD], nodes[line[:-1], p.BEHIND] = line[:-1], line[1:]
        graph.orders[0, : len(used)], graph.sizes[0] = used, len(used)
        graph.counters[p.KEPT] = graph.counters[p.SORTED] = 0

    def read_best(self, graph: p.Graph) -> Schedule:
        best, paths = graph.best.tolist(), []
        for node, _, _ in self.jobs:
            choices, times = [0], [best[node][1] + graph.origin]
            while after := best[node][0]:
                choices += self._choices[node, after]
                times += [best[after][1] + graph.origin] * len(self._choices[node, after])
                node = after
            paths.append(Path(tuple(choices[:-1]), tuple(times)))
        return tuple(paths)
