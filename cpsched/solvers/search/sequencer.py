"""The Python side of sequencing: the trains that pass one worksite, as the kernel's tables."""

from collections.abc import Sequence
from typing import NamedTuple

from cpsched.problem.charges import Charge
from cpsched.problem.columns import Ints, ints, table
from cpsched.problem.model import FOREVER
from cpsched.problem.sites import Site, sites
from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import SEQUENCING
from cpsched.solvers.search import compiled
from cpsched.solvers.search import sequencing as s
from cpsched.solvers.search.state import zeros
from cpsched.solvers.search.views import View


class Sequenced(NamedTuple):
    bound: int
    cost: int
    """That of the order, on the single line alone."""
    order: list[int]
    """Jobs. It lacks those that pass before the works or after them."""
    ends: Ints
    """Roughly when each passage ends in that order."""
    work: float


def can_sequence(site: Site) -> bool:
    """Whether the site has a single line or no way round, and not too many trains."""
    has_way_round = any(each.detour for each in site.ways)
    if has_way_round and len(site.passages) ** 2 * len(sites(site.problem)) > SEQUENCING.most_pairs:
        return False
    return bool(site.line.ends) or any(each.detour is None for each in site.ways)


class Sequencer:
    """It needs the compiled kernels. Use it from one thread."""

    def __init__(self, context: SolveContext, site: Site, charges: Sequence[Charge]) -> None:
        self.context = context
        rows: list[tuple[int, ...]] = []
        penalties: list[tuple[int, int, int]] = []
        margins: list[tuple[int, int]] = []
        for position, (ways, charge) in enumerate(zip(site.ways, charges, strict=True)):
            entry, exit, span, head, tail = -FOREVER, FOREVER, -1, 0, 0
            if detour := ways.detour:
                first, last = site.line.ends.get(position, (0, len(detour.least)))
                entry, exit, tail = detour.earliest[first], detour.earliest[last], sum(detour.least[last:])
                head = sum(detour.least[:first])
                span = sum(detour.least[first:last]) if position in site.line.ends else -1
            most = min(s.MOST_COST, FOREVER if charge.skip_cost is None else charge.skip_cost)
            waits = ways.clear, ways.caught, ways.after - tail, ways.resuming - tail
            bands = [*((each.target, FOREVER, each.late) for each in charge.penalties), *charge.bands]
            extent = len(penalties), len(penalties) + len(bands)
            rows.append((entry, exit, span, *waits, most, *extent))
            margins.append((head, tail))
            penalties += sorted((target - tail, width, min(most, late)) for target, width, late in bands)
        trains = zeros(True, len(rows), s.GONE + 1)
        trains[:, : s.RETURN], trains[:, s.RETURN] = table(rows, s.RETURN), -1
        self._tails = ints(tail for _, tail in margins)
        for first, second, to_start, to_end in site.returns:
            (head, tail), lead = margins[second], margins[first][1]
            trains[first, s.RETURN : s.TO_EXIT + 1] = second, lead + to_start + head, lead + to_end - tail
        count, room = len(rows), s.SPARE * SEQUENCING.widths[-1]
        self._jobs = [each.job for each in site.passages]
        self.line = s.Line(
            trains,
            table(penalties, s.LATE + 1),
            site.line.lags.reshape(-1, 4),
            waiting=zeros(True, count),
            bounds=zeros(True, s.GROUP_SIZE + 1),
            labels=zeros(True, s.GROUP_SIZE * SEQUENCING.widths[-1] + room + 2, s.LINK + 1),
            buckets=zeros(True, room),
            order=zeros(True, count + 1),
            counters=zeros(True, s.LABELS + 1),
        )
        self._view = View(self.line)

    def solve(self, start: int, end: int, width: int) -> Sequenced:
        """For works that start by `start`, and last until `end` or later."""
        counters, before = self.line.counters, self.line.counters[s.WORK]
        bound = compiled.load().sequence(self._view, start, end, min(width, SEQUENCING.widths[-1]))
        work = float(counters[s.WORK] - before) / SEQUENCING.work_per_second + SEQUENCING.call_work
        self.context.spend(work)
        order = [self._jobs[train] for train in self.line.order[: counters[s.ORDERED]]]
        ends = self.line.trains[:, s.GONE] + self._tails
        return Sequenced(bound, int(counters[s.TOTAL]), order, ends, work)
