"""Best-first branching on the possessions' starts. `bound.py` says why each branch's bound is true."""

import heapq
import math
from statistics import fmean
from typing import NamedTuple

import numpy as np
from attrs import define, evolve

from cpsched.solvers.lagrangian.network import Relaxation
from cpsched.solvers.lagrangian.params import LAGRANGIAN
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
class Branch:
    bound: int
    """In `SCALE`ths of a unit of cost."""
    windows: tuple[_Window, ...]
    prices: Array
    split: _Split | None = None
    """None for the root."""
    runs: int = 0

    @property
    def starts(self) -> tuple[range, ...]:
        return tuple(window.nodes for window in self.windows)

    def __lt__(self, other: "Branch") -> bool:
        return self.bound < other.bound


class Tree:
    """The open branches. The one whose prices are in the network is `_current`, and is not in the heap."""

    def __init__(self, relaxation: Relaxation, tick_cost: float) -> None:
        self.relaxation, self._network = relaxation, relaxation.network
        network = self._network
        self._view, self._step_unit = View(network), SCALE * tick_cost
        self.iteration_work = (len(network.costs) + len(network.prices)) / LAGRANGIAN.nodes_per_work
        starts = [range(job[STARTS], job[STARTS_END]) for job in network.jobs[network.possessions]]
        windows = tuple(_Window(nodes, np.zeros(len(nodes), dtype=np.int64)) for nodes in starts)
        self._heap: list[Branch] = []
        self._gains: list[list[float]] = [[] for _ in windows]
        """For each possession, what halving its window has gained, per unit of spread."""
        self._steps, self._left = Steps(0.0, 0.0, 0.0, 0.0), 0
        """The current branch's next step, and the iterations left in its run."""
        self.work, self.is_exhausted = 0.0, False
        self._begin(Branch(0, windows, network.prices.astype(np.float32)))

    @property
    def bound(self) -> int:
        """In units of cost."""
        return -(-min([self._current, *self._heap[:1]]).bound // SCALE)

    @property
    def branches(self) -> list[Branch]:
        """The open ones, in no order."""
        return [self._current, *self._heap]

    def steps(self, iterations: int, factor: float = 1.0) -> Steps:
        """The steps of a run of this length, scaled by a factor."""
        params = LAGRANGIAN
        step, decay = params.first_step * factor, (params.last_step / params.first_step) ** (1 / iterations)
        return Steps(step * self._step_unit, decay, params.smoothing, params.usage_smoothing)

    def grow(self, work: float, cost: int) -> float:
        """Iterate for about this much work, or until the bound reaches `cost`. Return the work done."""
        done = 0.0
        while done < work and not self.is_exhausted and self.bound < cost:
            iterations = min(self._left, math.ceil((work - done) / self.iteration_work))
            bound = compiled.load().ascend(self._view, iterations, *self._steps)
            self._current.bound = max(self._current.bound, bound)
            self._steps = self._steps._replace(step=self._steps.step * self._steps.decay**iterations)
            self._left -= iterations
            done += iterations * self.iteration_work
            if not self._left:
                self._end()
                self._choose()
                done += LAGRANGIAN.work_per_branch
        self.work += done
        return done

    def _begin(self, branch: Branch) -> None:
        """Put a branch into the network, and plan its run."""
        network, params = self._network, LAGRANGIAN
        self.relaxation.restrict(branch.starts)
        network.prices[:], network.direction[:] = branch.prices, 0.0
        for nodes, bounds, _ in branch.windows:
            network.start_bounds[nodes], network.usage[nodes] = bounds, 0.0
        self._current = branch
        self._left = (params.branch_iterations if branch.split else params.root_iterations) * 2**branch.runs
        self._steps = self.steps(self._left, 0.5**branch.runs)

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

    def _best_split(self, branch: Branch) -> int | None:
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


def _halves(branch: Branch, position: int) -> list[Branch]:
    nodes, bounds, spread = branch.windows[position]
    middle, split = len(nodes) // 2, _Split(position, spread, branch.bound)
    halves = []
    for part in (slice(middle), slice(middle, None)):
        windows = list(branch.windows)
        windows[position] = _Window(nodes[part], bounds[part])
        bound = max(branch.bound, int(bounds[part].min()))
        halves.append(evolve(branch, bound=bound, windows=tuple(windows), split=split, runs=0))
    return halves
