"""The Python side of queueing: the trains that a possession cuts off, as the kernel's tables."""

from collections.abc import Sequence

from cpsched.problem.charges import Charge
from cpsched.problem.columns import ints, table
from cpsched.problem.model import FOREVER
from cpsched.problem.sites import Site
from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import SEQUENCING
from cpsched.solvers.search import compiled
from cpsched.solvers.search import queueing as q
from cpsched.solvers.search.placing import Part, part_limits
from cpsched.solvers.search.sequencing import LATE, MOST_COST
from cpsched.solvers.search.state import first_random, zeros
from cpsched.solvers.search.views import View


def cuts_line(site: Site) -> bool:
    """Whether no train has a way round."""
    return not any(each.detour for each in site.ways)


class Queuer:
    """It needs the compiled kernels. Use it from one thread."""

    def __init__(self, context: SolveContext, site: Site, charges: Sequence[Charge]) -> None:
        self.context, job = context, site.problem.jobs[site.job]
        rows: list[tuple[int, ...]] = []
        penalties: list[tuple[int, int, int]] = []
        for passage, ways, charge in zip(site.passages, site.ways, charges, strict=True):
            most = min(MOST_COST, FOREVER if charge.skip_cost is None else charge.skip_cost)
            extent = len(penalties), len(penalties) + len(charge.penalties)
            waits = ways.clear, ways.caught, ways.after, ways.resuming
            rows.append((passage.leaves, *waits, most, *extent, -1, 0))
            penalties += [(each.target, FOREVER, min(most, each.late)) for each in charge.penalties]
        trains = table(rows, q.TO_EXIT + 1)
        for first, second, _, to_end in site.returns:
            trains[first, q.RETURN :] = second, to_end
        parts, trial, best = (zeros(True, len(job.stages), q.QUEUE + 1) for _ in range(3))
        self._queue = q.Queue(
            trains,
            table(penalties, LATE + 1),
            zeros(True, len(rows)),
            table(part_limits(site), q.LATEST_END + 1),
            parts,
            trial,
            best,
            ints([first_random(context.options.seed)]),
            site.problem.minute,
        )
        self._view = View(self._queue)

    def cost(self, parts: Sequence[Part]) -> int:
        return self._arrange(parts, 0)

    def improved(self, parts: Sequence[Part]) -> list[Part]:
        """As many parts, as long in all, that cost no more."""
        trains = max(len(self._queue.trains), SEQUENCING.arranged_trains)
        self._arrange(parts, SEQUENCING.arranging_moves * SEQUENCING.arranged_trains // trains)
        return [(start, end) for start, end, _ in self._queue.best[: len(parts)].tolist()]

    def _arrange(self, parts: Sequence[Part], moves: int) -> int:
        for row, part in zip(self._queue.parts, parts, strict=False):
            row[: q.QUEUE] = part
        steps = (1 + moves) * len(self._queue.trains) * len(parts)
        self.context.spend(steps / SEQUENCING.queue_steps_per_second + SEQUENCING.call_work)
        return compiled.load().arrange(self._view, len(parts), moves)
