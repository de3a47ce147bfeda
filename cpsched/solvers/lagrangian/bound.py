"""A bound from prices on each resource and tick, with branching on the possessions' starts.

Jobs may overlap, but pay for the ticks that they cover, so each takes its cheapest path alone. At the best
prices this is the time-indexed LP. That LP spreads a possession thinly over its window, where it closes
nothing, so the windows are halved, always in the branch with the lowest bound.

Take an optimal schedule. It costs at most the cutoff, which is the cost of a known one. No bound passes it:

1. It covers each row of a clique at most once (`cliques.py`). So for any prices of zero or more, its cost is
   at least its cost plus its tolls, less the sum of the prices. A job's own overlapping holds are cut so
   that they count once, holds of one group are in no clique unless something else keeps them apart, and a
   hold of no length covers no row. Rules, ordered resources and overtaking in a queue are left out.
2. The branches divide the possessions' first operations and starts among them, so it is in one. In that
   branch no train covers a tick that a possession closes from all its starts, so those rows may have any
   price, with nothing taken off.
3. Each job's cost and tolls are at least the least over its network, or its price for opting out. The
   network has every path in `affordable_domain`. A train that is skipped, or on any other path, costs at
   least that price, and its tolls are not negative. A possession's domain has all the slack of the cutoff,
   so it has no other path. Costs are the Problem's own, without tie-breaks. A peak is no sum over jobs, so a
   problem with one gets no bound.
4. So each iteration in that branch gives a bound. It stays true in the half that holds the schedule, and
   the least over the open branches is true whichever that is.
5. Prices are cut to integers before they are used, and all sums are exact. Costs are whole, so the bound is
   rounded up. How the prices move, and which window is halved, bear only on how high it gets.
"""

import heapq
import math
from statistics import fmean
from typing import NamedTuple

import numpy as np
from attrs import define, evolve

from cpsched.problem.model import Problem
from cpsched.solvers.context import SolveContext
from cpsched.solvers.lagrangian.network import Relaxation, relax
from cpsched.solvers.lagrangian.params import LAGRANGIAN
from cpsched.solvers.params import PACING
from cpsched.solvers.search import compiled
from cpsched.solvers.search.kernel import Array
from cpsched.solvers.search.subgradient import SCALE, STARTS, STARTS_END, Steps
from cpsched.solvers.search.views import View


class _Window(NamedTuple):
    """The nodes at which a branch lets one possession start."""

    nodes: range
    bounds: Array
    """For each, a bound on the branch's schedules that start there."""
    spread: float = 0.0
    """How far from their mean the relaxation's starts lay. Halving a wide mix gains the most."""


class _Split(NamedTuple):
    """How a branch came about: the window that was halved, its spread, and the parent's bound."""

    position: int
    spread: float
    bound: int


@define(eq=False)
class _Branch:
    bound: int
    """In `SCALE`ths of a unit of cost."""
    windows: tuple[_Window, ...]
    prices: Array
    split: _Split | None = None
    """None for the root."""
    runs: int = 0

    def __lt__(self, other: "_Branch") -> bool:
        return self.bound < other.bound


class LagrangianBound:
    """Raises the context's bound in short steps. It needs a schedule, and builds nothing until it steps."""

    def __init__(self, context: SolveContext, minute_cost: float) -> None:
        self.context, self.minute_cost = context, minute_cost
        self.finished = not _suits(context.problem)
        self._tree: Tree | None = None
        self._share, self._work, self._gain = 1.0, 0.0, 0

    @property
    def share(self) -> float:
        """Its claim on a worker's time: 1 while it gains, and ever less while it does not."""
        return 0.0 if self.finished or self.context.score is None else self._share

    def step(self) -> None:
        """Build the network, or work on the lowest branches for a slice of time."""
        context = self.context
        assert context.score
        if self._tree is None:
            relaxation = relax(
                context.problem, context.score.cost, int(LAGRANGIAN.band_minutes * self.minute_cost)
            )
            context.spend(_operations(context.problem) / LAGRANGIAN.operations_per_work)
            self._tree = relaxation and Tree(relaxation, self.minute_cost / context.problem.minute)
            self.finished = relaxation is None
            return
        work = self._tree.grow(PACING.slice_seconds, context.score.cost)
        context.spend(work)
        self._gain += max(0, self._tree.bound - context.bound)
        context.raise_bound(self._tree.bound)
        self.finished = self._tree.is_exhausted
        self._work += work
        if self._work >= LAGRANGIAN.review_work:
            is_gaining = self._gain >= LAGRANGIAN.least_gain * (context.score.cost - context.bound)
            self._share = 1.0 if is_gaining else self._share * LAGRANGIAN.share_decay
            self._work, self._gain = 0.0, 0


def _operations(problem: Problem) -> int:
    return sum(len(stage) for job in problem.jobs for stage in job.stages)


def _suits(problem: Problem) -> bool:
    return problem.is_coarse and not problem.has_peak and _operations(problem) <= LAGRANGIAN.most_operations


class Tree:
    """The open branches. The one whose prices are in the network is `_current`, and is not in the heap."""

    def __init__(self, relaxation: Relaxation, tick_cost: float) -> None:
        self._relaxation, self._network = relaxation, relaxation.network
        network = self._network
        self._view, self._step_unit = View(network), SCALE * tick_cost
        self._iteration_work = (len(network.costs) + len(network.prices)) / LAGRANGIAN.nodes_per_work
        starts = [range(job[STARTS], job[STARTS_END]) for job in network.jobs[network.possessions]]
        windows = tuple(_Window(nodes, np.zeros(len(nodes), dtype=np.int64)) for nodes in starts)
        self._heap: list[_Branch] = []
        self._gains: list[list[float]] = [[] for _ in windows]
        """For each possession, what halving its window has gained, per unit of spread."""
        self._steps, self._left = Steps(0.0, 0.0, 0.0, 0.0), 0
        """The current branch's next step, and the iterations left in its run."""
        self.is_exhausted = False
        self._begin(_Branch(0, windows, network.prices))

    @property
    def bound(self) -> int:
        """In units of cost."""
        return -(-min([self._current, *self._heap[:1]]).bound // SCALE)

    def grow(self, work: float, cost: int) -> float:
        """Iterate for about this much work, or until the bound reaches `cost`. Return the work done."""
        done = 0.0
        while done < work and not self.is_exhausted and self.bound < cost:
            iterations = min(self._left, math.ceil((work - done) / self._iteration_work))
            bound = compiled.load().ascend(self._view, iterations, self._steps)
            self._current.bound = max(self._current.bound, bound)
            self._steps = self._steps._replace(step=self._steps.step * self._steps.decay**iterations)
            self._left -= iterations
            done += iterations * self._iteration_work
            if not self._left:
                self._end()
                self._choose()
                done += LAGRANGIAN.work_per_branch
        return done

    def _begin(self, branch: _Branch) -> None:
        """Put a branch into the network, and plan its run."""
        network, params = self._network, LAGRANGIAN
        self._relaxation.restrict([window.nodes for window in branch.windows])
        network.prices[:], network.direction[:] = branch.prices, 0.0
        for nodes, bounds, _ in branch.windows:
            network.start_bounds[nodes], network.usage[nodes] = bounds, 0.0
        self._current = branch
        self._left = (params.branch_iterations if branch.split else params.root_iterations) * 2**branch.runs
        step = params.first_step * self._step_unit / 2**branch.runs
        decay = (params.last_step / params.first_step) ** (1 / self._left)
        self._steps = Steps(step, decay, params.smoothing, params.usage_smoothing)

    def _end(self) -> None:
        """Take what the run found into the current branch, and return that to the heap."""
        network, branch = self._network, self._current
        branch.windows = tuple(
            _Window(nodes, network.start_bounds[nodes], _spread(network.usage[nodes]))
            for nodes, _, _ in branch.windows
        )
        branch.bound = max([branch.bound, *(int(window.bounds.min()) for window in branch.windows)])
        branch.prices = network.prices.astype(np.float32)
        if branch.split and not branch.runs:
            position, spread, before = branch.split
            self._gains[position].append((branch.bound - before) / spread)
        branch.runs += 1
        heapq.heappush(self._heap, branch)

    def _choose(self) -> None:
        """Begin on the lowest branch. One that has had its run is split first, if it can be."""
        branch = heapq.heappop(self._heap)
        while branch.runs and (position := self._best_split(branch)) is not None:
            for half in _halves(branch, position):
                heapq.heappush(self._heap, half)
            branch = heapq.heappop(self._heap)
        room = min(LAGRANGIAN.most_branches, LAGRANGIAN.most_prices // (1 + len(branch.prices)))
        self.is_exhausted = len(self._heap) > room or branch.runs > LAGRANGIAN.polishes
        self._begin(branch)

    def _best_split(self, branch: _Branch) -> int | None:
        """The window whose halving promises the most, going by pseudo-costs. An untried one comes first."""

        def promise(position: int) -> tuple[bool, float]:
            gains = self._gains[position]
            return not gains, branch.windows[position].spread * (1 + fmean(gains or [0]))

        wide = [position for position, window in enumerate(branch.windows) if len(window.nodes) > 1]
        return max(wide, key=promise, default=None)


def _spread(usage: Array) -> float:
    """The mean distance of a mix of starts from its centre, and a little more."""
    mix, starts = usage / (usage.sum() or 1.0), np.arange(len(usage))
    return float((mix * abs(starts - (mix * starts).sum())).sum()) + LAGRANGIAN.least_spread


def _halves(branch: _Branch, position: int) -> list[_Branch]:
    nodes, bounds, spread = branch.windows[position]
    middle, split = len(nodes) // 2, _Split(position, spread, branch.bound)
    halves = []
    for part in (slice(middle), slice(middle, None)):
        windows = list(branch.windows)
        windows[position] = _Window(nodes[part], bounds[part])
        bound = max(branch.bound, int(bounds[part].min()))
        halves.append(evolve(branch, bound=bound, windows=tuple(windows), split=split, runs=0))
    return halves
