"""The Python side of reordering: it paces the kernel in rounds, and offers what it finds."""

import statistics
from functools import cached_property

from attrs import frozen

from cpsched.problem.cost import cost
from cpsched.problem.domain import lower_bound
from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import PACING
from cpsched.solvers.search import compiled
from cpsched.solvers.search.data import SearchData
from cpsched.solvers.search.insertion import UNLIMITED
from cpsched.solvers.search.reordering.layout import Layout, suits
from cpsched.solvers.search.reordering.precedence import WORK, Graph
from cpsched.solvers.search.rounds import Rounds
from cpsched.solvers.search.state import HALF_UNIT
from cpsched.solvers.search.views import View


@frozen
class RoundParams:
    """Where reordering runs, and its rounds. The rest is as for annealing, in `PacingParams`."""

    most_cells: int = 4_000_000
    """Operations times jobs, to which a move's time and the memory are in proportion. Beyond this, a minute
    puts each job back too few times to beat annealing, whose moves do not grow with the problem."""
    temperatures: tuple[float, ...] = (3.0, 1.0)
    """Each round's first in turn, as a multiple of the mean excess cost. A hot round can change which train
    overtakes which, and a cooler one builds on the best schedule."""
    round_cells_per_second: int = 400_000
    """A large problem's first round is longer, so that it puts each job back some tens of times."""
    usual_width: int = 32
    """A unit of work takes the usual time with vectors this wide, and longer in proportion with wider."""


ROUNDS = RoundParams()


def can_reorder(data: SearchData) -> bool:
    return _cells(data) <= ROUNDS.most_cells and suits(data.problem, data.arrays)


def _cells(data: SearchData) -> int:
    return len(data.arrays.ops) * len(data.arrays.jobs)


class Reorderer:
    """Anneals a precedence graph, in ever longer rounds that each begin at the best schedule.

    It needs a problem that it `can_reorder`, and a schedule in the context before its first step.
    """

    def __init__(self, context: SolveContext, data: SearchData, seed: int) -> None:
        self.context, self.data, self._seed = context, data, seed
        self._rounds = Rounds(context, data.minute_cost, _cells(data) / ROUNDS.round_cells_per_second)
        self._waited = 0.0
        self._best = UNLIMITED
        """Of this round."""

    @property
    def has_cooled(self) -> bool:
        """Whether its first round is over. On a large problem, annealing gains faster until then."""
        return self._rounds.count > 1

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self.data.problem, self.data.arrays)

    @cached_property
    def _graph(self) -> Graph:
        return self._layout.new_graph(self._seed)

    @cached_property
    def _views(self) -> tuple[object, object]:
        return View(self.data.arrays), View(self._graph)

    def _begin_round(self) -> None:
        """Go back to the best schedule of any worker, and heat up in proportion to its jobs' excess costs."""
        self.flush()
        problem, best = self.data.problem, self.context.best
        assert best is not None
        self._best = UNLIMITED
        self._layout.write(self._graph, best)
        excesses = (cost(problem, best, [job]) - lower_bound(problem, job) for job in range(len(best)))
        typical = statistics.fmean([excess for excess in excesses if excess > 0] or [0])
        turn = (self._seed + self._rounds.count + 1) % len(ROUNDS.temperatures)
        self._rounds.begin(typical * ROUNDS.temperatures[turn])

    def step(self) -> None:
        """Anneal for a slice of work."""
        counters = self._graph.counters
        if self._rounds.is_over:
            self._begin_round()
        rate = PACING.work_per_second * min(1.0, ROUNDS.usual_width / self._graph.width)
        work, before = int(PACING.slice_seconds * rate), counters[WORK]
        self._best = compiled.load().reorder(*self._views, work, self._rounds.temperature, self._best)
        seconds = int(counters[WORK] - before) / rate
        self._rounds.spend(seconds)
        self._waited += seconds
        if self._waited >= len(self._graph.nodes) * PACING.offer_seconds_per_event:
            self.flush()

    def flush(self) -> None:
        """Offer the best schedule of this round, if it is cheaper than the context's."""
        score = self.context.score
        if score and self._best < score.cost - HALF_UNIT:
            self._waited = 0.0
            self.context.offer(self._layout.read_best(self._graph))
