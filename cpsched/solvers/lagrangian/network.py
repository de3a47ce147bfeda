"""The time-expanded network of a Problem, as the arrays that `search/subgradient.py` reads."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from cpsched.problem.domain import Domain, affordable_domain, lower_bound
from cpsched.problem.model import Problem
from cpsched.solvers.lagrangian.cliques import Cliques, Closure, Interval, Usable, usable_operations
from cpsched.solvers.lagrangian.params import LAGRANGIAN
from cpsched.solvers.search import subgradient as k
from cpsched.solvers.search.kernel import Array
from cpsched.solvers.search.subgradient import SCALE, Network

_ROOM = k.FAR // 8
"""The most that each of the few kinds of term in a kernel's sum may come to."""


class _Rows(NamedTuple):
    """The rows of one clique or closure: `offset + tick` for each of the ticks from `first` to `last`."""

    offset: int
    first: int
    last: int


class Relaxation(NamedTuple):
    network: Network
    ops: list[Usable]
    closures: dict[Closure, _Rows]
    resources: list[tuple[int, _Rows]]
    """The rows whose prices are those of a resource. A resource may have several sets."""

    def copy(self) -> "Relaxation":
        """One that can be restricted and priced without disturbing this one."""
        fields = (each if isinstance(each, int) else each.copy() for each in self.network)
        return self._replace(network=Network._make(fields))

    def start_at(self, job: int, node: int) -> tuple[int, int]:
        """The choice and the tick of one of a job's first nodes."""
        ops, index = self.network.ops, self.network.jobs[job, k.OPS]
        while ops[index, k.NODE] + ops[index, k.LATEST] < node:
            index += 1
        return self.ops[index].choice, int(node - ops[index, k.NODE])

    def restrict(self, starts: Sequence[range]) -> None:
        """Hold each possession to these of its first nodes, and bar trains from what it then must close."""
        network = self.network
        barred = np.zeros(len(network.sums), dtype=np.int64)
        for job, nodes in zip(network.possessions, starts, strict=True):
            network.jobs[job, k.STARTS], network.jobs[job, k.STARTS_END] = nodes.start, nodes.stop
            ways = list(self._closed(job, nodes))
            for closure in set(self.closures).intersection(*ways):
                rows = self.closures[closure]
                first = max(rows.first, *(way[closure][0] for way in ways))
                last = min(rows.last, *(way[closure][1] for way in ways))
                if first < last:
                    barred[rows.offset + first : rows.offset + last] = network.dearest
        priced = len(network.prices)
        network.sums[priced + 1 :] = np.cumsum(barred[priced:-1])

    def _closed(self, job: int, nodes: range) -> Iterator[dict[Closure, tuple[int, int]]]:
        """For each operation among the nodes, the ticks that its holds cover from every one of its starts."""
        for index in range(self.network.jobs[job, k.OPS], self.network.jobs[job, k.OPS_END]):
            usable, node = self.ops[index], int(self.network.ops[index, k.NODE])
            span = usable.span
            low, high = max(span.earliest, nodes.start - node), min(span.latest, nodes.stop - 1 - node)
            if low <= high:
                earliest, latest = (low, low + span.min_duration), (high, high + span.max_duration)
                yield {
                    (hold.resource, hold.group): (
                        latest[hold.start_anchor] + hold.start_offset,
                        earliest[hold.end_anchor] + hold.end_offset,
                    )
                    for hold in usable.operation.holds
                }


def relax(problem: Problem, cutoff: int, band: int) -> Relaxation | None:
    """The relaxation of the schedules that cost at most `cutoff`, of which there must be one.

    A train that would cost over `band` more than its lower bound opts out. It is None if the network would
    be too large, or its sums might not fit in 64 bits.
    """
    jobs = range(len(problem.jobs))
    least = [lower_bound(problem, job) for job in jobs]
    slack, possessions = cutoff - sum(least), _possessions(problem)
    slacks = [slack if job in possessions else min(slack, band) for job in jobs]
    domains = [affordable_domain(problem, job, slacks[job]) for job in jobs]
    ops = usable_operations(problem, domains)
    if not 0 < sum(each.span.latest_end - each.span.earliest + 1 for each in ops) <= LAGRANGIAN.most_nodes:
        return None
    cliques = Cliques(problem, ops, possessions, LAGRANGIAN.reach_minutes * problem.minute)
    intervals: list[list[tuple[int, ...]]] = [[] for _ in ops]
    size, resources = 0, []
    for members, resource in cliques.priced:
        rows = _add_rows(members, ops, size, intervals)
        resources += [] if resource is None else [(resource, rows)]
        size = rows.offset + rows.last
    priced, closures = size, {}
    for closure, barred in cliques.barred.items():
        # A row is left out before each, so that their sums do not depend on those of the cliques.
        rows = closures[closure] = _add_rows(barred, ops, size + 1, intervals)
        size = rows.offset + rows.last
    dearest = SCALE * (slack + 1)
    tolls = dearest * size * (len(jobs) + max(map(len, intervals)))
    rates = SCALE * max(each.operation.rate for each in ops) * (abs(problem.start) + abs(problem.end))
    if size > LAGRANGIAN.most_nodes or max(tolls, rates, SCALE * cutoff * len(ops)) > _ROOM:
        return None

    op_table, successors = _op_table(ops, domains, intervals)
    job_table = np.zeros((len(jobs), 5), dtype=np.int64)
    for job, own in enumerate(problem.jobs):
        beyond = least[job] + slacks[job] + 1
        job_table[job, k.OPT_OUT] = SCALE * (beyond if own.skip_cost is None else min(beyond, own.skip_cost))
    job_table[possessions, k.OPT_OUT] = _ROOM // len(jobs)
    _add_ranges(job_table, op_table, ops)
    costs = np.array([SCALE * cost for each in ops for cost in _costs(each, problem.grain, cutoff)])
    network = Network(
        job_table,
        op_table,
        np.array(successors, dtype=np.int64),
        np.array([row for own in intervals for row in own], dtype=np.int64).reshape(-1, 4),
        np.array(possessions, dtype=np.int64),
        costs,
        dearest,
        prices=np.zeros(priced),
        direction=np.zeros(priced),
        sums=np.zeros(size + 1, dtype=np.int64),
        changes=np.zeros(size + 1, dtype=np.int64),
        onward=np.zeros_like(costs),
        leaving=np.zeros((op_table[:, k.LATEST_END] - op_table[:, k.EARLIEST]).max() + 1, dtype=np.int64),
        chosen=np.zeros(len(jobs), dtype=np.int64),
        start_bounds=np.zeros_like(costs),
        usage=np.zeros(len(costs)),
    )
    return Relaxation(network, ops, closures, resources)


def _possessions(problem: Problem) -> list[int]:
    """As for `Problem.closable`, but only those that must run, since each branch gives them a start."""
    works = (not job.timetable and not job.is_choice and job.skip_cost is None for job in problem.jobs)
    return [job for job, is_works in enumerate(works) if is_works] if any(problem.timetable) else []


def _add_rows(
    members: list[Interval], ops: list[Usable], size: int, intervals: list[list[tuple[int, ...]]]
) -> _Rows:
    """Give rows from `size` on to every tick at which an end of a member can lie, and list the members."""
    ticks: list[int] = []
    for op, start_anchor, start_offset, end_anchor, end_offset in members:
        span = ops[op].span
        for anchor, offset in ((start_anchor, start_offset), (end_anchor, end_offset)):
            low, high = (span.earliest + span.min_duration, span.latest_end) if anchor else span[:2]
            ticks += low + offset, high + offset
    rows = _Rows(size - min(ticks), min(ticks), max(ticks))
    for op, start_anchor, start_offset, end_anchor, end_offset in members:
        opens, closes, span = rows.offset + start_offset, rows.offset + end_offset, ops[op].span
        if span.min_duration == span.max_duration:
            # The kernel prices an interval in one pass if both its ends hang on the start.
            row = opens + start_anchor * span.min_duration, 0, closes + end_anchor * span.min_duration, 0
            intervals[op].append(row)
        else:
            intervals[op].append((opens, start_anchor, closes, end_anchor))
    return rows


def _op_table(
    ops: list[Usable], domains: list[Domain], intervals: list[list[tuple[int, ...]]]
) -> tuple[Array, list[int]]:
    """The table of operations, and that of their successors."""
    index_of = {each[:3]: index for index, each in enumerate(ops)}
    table, successors = [], list[int]()
    nodes = listed = 0
    for (job, stage, _, operation, span), own in zip(ops, intervals, strict=True):
        following = [choice for spans in domains[job].stages[stage + 1 : stage + 2] for choice in spans]
        allowed = following if operation.successors is None else operation.successors
        first = len(successors)
        successors += [index_of[job, stage + 1, choice] for choice in following if choice in allowed]
        ranges = first, len(successors), listed, listed + len(own)
        table.append((nodes - span.earliest, *span, SCALE * operation.rate, *ranges))
        nodes, listed = nodes + span.latest - span.earliest + 1, listed + len(own)
    return np.array(table, dtype=np.int64), successors


def _add_ranges(job_table: Array, op_table: Array, ops: list[Usable]) -> None:
    """Fill in each job's operations, and the nodes of its first stage."""
    for job, own in groupby(range(len(ops)), key=lambda index: ops[index].job):
        indices = list(own)
        first, last = op_table[indices[0]], op_table[max(each for each in indices if not ops[each].stage)]
        nodes = first[k.NODE] + first[k.EARLIEST], last[k.NODE] + last[k.LATEST] + 1
        job_table[job, : k.OPT_OUT] = indices[0], indices[-1] + 1, *nodes


def _costs(usable: Usable, grain: int, cutoff: int) -> list[int]:
    """The operation's cost for each start. Capping it keeps it in range, and can only lower the bound."""
    operation, ticks = usable.operation, range(usable.span.earliest, usable.span.latest + 1)
    costs = [operation.cost] * len(ticks)
    for penalty in operation.penalties:
        costs = [cost + penalty.at(tick // grain) for cost, tick in zip(costs, ticks, strict=True)]
    return costs if max(costs) <= cutoff else [min(cost, cutoff + 1) for cost in costs]
