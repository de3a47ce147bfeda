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

from cpsched.problem.model import Problem
from cpsched.solvers.context import SolveContext
from cpsched.solvers.lagrangian.network import relax
from cpsched.solvers.lagrangian.params import LAGRANGIAN
from cpsched.solvers.lagrangian.tree import Tree
from cpsched.solvers.params import PACING


class LagrangianBound:
    """Raises the context's bound in short steps. It needs a schedule, and builds nothing until it steps."""

    def __init__(self, context: SolveContext, minute_cost: float) -> None:
        self.context, self.minute_cost = context, minute_cost
        self.finished = not _suits(context.problem)
        self.tree: Tree | None = None
        self._share, self._work, self._gain = 1.0, 0.0, 0

    @property
    def share(self) -> float:
        """Its claim on a worker's time: 1 while it gains, and ever less while it does not."""
        return 0.0 if self.finished or self.context.score is None else self._share

    @property
    def is_leading(self) -> bool:
        """Whether the best bound is its own, and is still rising well."""
        return self.share == 1 and self.tree is not None and self.tree.bound >= self.context.bound

    def step(self) -> None:
        """Build the network, or work on the lowest branches for a slice of time."""
        context = self.context
        assert context.score
        if self.tree is None:
            relaxation = relax(
                context.problem, context.score.cost, int(LAGRANGIAN.band_minutes * self.minute_cost)
            )
            context.spend(_operations(context.problem) / LAGRANGIAN.operations_per_work)
            self.tree = relaxation and Tree(relaxation, self.minute_cost / context.problem.minute)
            self.finished = relaxation is None
            return
        work = self.tree.grow(PACING.slice_seconds, context.score.cost)
        context.spend(work)
        self._gain += max(0, self.tree.bound - context.bound)
        context.raise_bound(self.tree.bound)
        self.finished = self.tree.is_exhausted
        self._work += work
        if self._work >= LAGRANGIAN.review_work:
            is_gaining = self._gain >= LAGRANGIAN.least_gain * (context.score.cost - context.bound)
            self._share = 1.0 if is_gaining else self._share * LAGRANGIAN.share_decay
            self._work, self._gain = 0.0, 0


def _operations(problem: Problem) -> int:
    return sum(len(shape) for job in problem.jobs for shape in job.shapes)


def _suits(problem: Problem) -> bool:
    return problem.is_coarse and _operations(problem) <= LAGRANGIAN.most_operations and not problem.has_peak
