"""Plans from the Lagrangian bound's lowest branches. They raise no bound, and the context verifies them.

Negotiation moves one job at a time, so it seldom takes a possession far once the trains have settled round
it. The bound knows which starts are promising. A dive fixes the starts in one of its branches, which gives a
leaf. A trial negotiates the trains round the most promising leaf, with that leaf's prices as a guide.
"""

import math

import numpy as np
from attrs import define

from cpsched.solvers.context import SolveContext
from cpsched.solvers.lagrangian.bound import LagrangianBound
from cpsched.solvers.lagrangian.params import DIVES, LAGRANGIAN
from cpsched.solvers.lagrangian.tree import Branch, Tree
from cpsched.solvers.params import PACING
from cpsched.solvers.search import compiled
from cpsched.solvers.search import subgradient as k
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.data import SearchData
from cpsched.solvers.search.kernel import Array
from cpsched.solvers.search.negotiate import FIRST_LANE, PriceGrid
from cpsched.solvers.search.price_grid import new_price_grid
from cpsched.solvers.search.state import OUT
from cpsched.solvers.search.views import View

Starts = tuple[range, ...]
"""For each possession, the nodes at which it may start."""


@define(eq=False)
class _Leaf:
    starts: Starts
    bound: int
    prices: Array
    trials: int = 0

    def rank(self, cost: int) -> float:
        return self.bound + DIVES.setback * self.trials * (cost - self.bound)


class Dives:
    """Waits for the bound's tree, and must be stepped by the same thread as the bound."""

    def __init__(self, context: SolveContext, data: SearchData, bound: LagrangianBound, seed: int) -> None:
        self.context, self.data, self._bound, self._seed = context, data, bound, seed
        self._diver: _Diver | None = None
        self._share, self._idle_work = 1.0, 0.0

    @property
    def share(self) -> float:
        """Zero until the tree has grown, and unless it has the best bound. Its branches say little then."""
        tree = self._bound.tree
        if tree is None or tree.bound < self.context.bound:
            return 0.0
        return self._share if self._bound.share < 1 or tree.work >= DIVES.tree_work else 0.0

    def step(self) -> None:
        """Make one dive, or negotiate for a slice of time."""
        context, tree, before = self.context, self._bound.tree, self.context.score
        assert tree and before
        if self._diver is None:
            grid = new_price_grid(context.problem, self.data.arrays, self._seed)
            if grid is None:
                self._share = 0.0
                return
            self._diver = _Diver(context, self.data, tree, grid)
        work, has_gained = self._diver.step(before.cost)
        context.spend(work)
        self._idle_work += work
        if has_gained:
            self._share, self._idle_work = 1.0, 0.0
        elif self._idle_work >= DIVES.patience_work:
            self._share, self._idle_work = self._share * LAGRANGIAN.share_decay, 0.0


class _Diver:
    """It has its own copy of the relaxation, since the tree may be in the middle of a run."""

    def __init__(self, context: SolveContext, data: SearchData, tree: Tree, grid: PriceGrid) -> None:
        self._context, self._data, self._tree, self._grid = context, data, tree, grid
        self._relaxation = tree.relaxation.copy()
        self._network_view = View(self._relaxation.network)
        self._grid_views = View(data.arrays), View(grid)
        self._lanes = dict(zip(data.arrays.holds[:, t.RESOURCE], grid.lanes[:, FIRST_LANE], strict=True))
        self._dived: set[Starts] = set()
        self._leaves: dict[Starts, _Leaf] = {}
        self._dives_due, self._slices_left = DIVES.dives_per_trial, 0

    def step(self, cost: int) -> tuple[float, bool]:
        """Return the work done, and whether it found a plan that costs less than `cost`."""
        if not self._slices_left:
            self._leaves = {starts: leaf for starts, leaf in self._leaves.items() if leaf.bound < cost}
            fresh = (each for each in self._tree.branches if each.starts not in self._dived)
            if (self._dives_due or not self._leaves) and (branch := min(fresh, default=None)):
                self._dives_due = max(0, self._dives_due - 1)
                return self._dive(branch, cost), False
            if not self._leaves:
                return PACING.slice_seconds, False
            self._begin_trial(min(self._leaves.values(), key=lambda leaf: leaf.rank(cost)))
        work = int(PACING.slice_seconds * PACING.work_per_second)
        best = compiled.load().negotiate(*self._grid_views, work, float(cost), self._data.minute_cost)
        has_gained = best < cost and self._context.offer(self._data.paths.read(self._grid.best))
        self._slices_left = DIVES.trial_slices if has_gained else self._slices_left - 1
        return PACING.slice_seconds, has_gained

    def _dive(self, branch: Branch, cost: int) -> float:
        """Give each possession in turn its most used start, unless that cannot gain. Return the work."""
        network, starts, work = self._relaxation.network, list(branch.starts), LAGRANGIAN.work_per_branch
        self._dived.add(branch.starts)
        network.prices[:] = branch.prices
        for position, nodes in enumerate(starts):
            if len(nodes) > 1:
                work += DIVES.fixing_iterations * self._tree.iteration_work
                if self._ascend(starts, DIVES.fixing_iterations) >= cost:
                    return work
                most_used = int(network.usage[nodes].argmax())
                starts[position] = nodes[most_used : most_used + 1]
        bound = self._ascend(starts, DIVES.leaf_iterations)
        self._leaves.setdefault(tuple(starts), _Leaf(tuple(starts), bound, network.prices.astype(np.float32)))
        return work + DIVES.leaf_iterations * self._tree.iteration_work

    def _ascend(self, starts: list[range], iterations: int) -> int:
        """The bound for these starts, in units of cost."""
        network = self._relaxation.network
        self._relaxation.restrict(starts)
        network.direction[:], network.usage[:] = 0.0, 0.0
        return math.ceil(
            compiled.load().ascend(self._network_view, iterations, *self._tree.steps(iterations)) / k.SCALE
        )

    def _begin_trial(self, leaf: _Leaf) -> None:
        """Empty the grid, pin the possessions to the leaf's starts, and lay its prices on the resources."""
        grid, tables, relaxation = self._grid, self._data.arrays, self._relaxation
        leaf.trials += 1
        self._dives_due, self._slices_left = DIVES.dives_per_trial, DIVES.trial_slices
        grid.now.status[:], grid.load[:], grid.price[:], grid.guide[:] = OUT, 0, 0.0, 0.0
        for job, nodes in zip(relaxation.network.possessions, leaf.starts, strict=True):
            choice, tick = relaxation.start_at(job, nodes.start)
            first, last = tables.jobs[job, [t.OPS, t.OPS_END]]
            grid.pins[job] = first + np.argmax(tables.ops[first:last, t.CHOICE] == choice), tick
        for resource, (offset, first, last) in relaxation.resources:
            ticks = np.arange(max(first, grid.origin), min(last, grid.origin + grid.span))
            guide = grid.guide[self._lanes[resource]]
            guide[ticks - grid.origin] += DIVES.guide / k.SCALE * leaf.prices[offset + ticks]
