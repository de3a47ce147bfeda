"""Times for each possession and an order of trains past it, each worked out as if it were the only one."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import accumulate, chain
from typing import TypeVar

from cpsched.problem.charges import full_charges
from cpsched.problem.cost import job_cost
from cpsched.problem.faults import breaks_own_rule
from cpsched.problem.model import Path, Schedule
from cpsched.problem.sites import Site, sites
from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import SEQUENCING
from cpsched.solvers.search.placing import moved, parts_of, splits
from cpsched.solvers.search.sequencer import Sequencer, can_sequence

T = TypeVar("T")


class SitePlans:
    """For the sites at which trains share a single line, or must wait. It needs the compiled kernels."""

    def __init__(self, context: SolveContext) -> None:
        self.context, self.problem = context, context.problem
        chosen = list(filter(can_sequence, sites(self.problem)))
        charged = zip(chosen, full_charges(self.problem, chosen) if chosen else (), strict=True)
        self._sites = {site: Sequencer(context, site, charges) for site, charges in charged}
        self.is_complete = len(chosen) == len(sites(self.problem))
        """Whether that is every site."""

    def __bool__(self) -> bool:
        return bool(self._sites)

    def with_best_times(self, draft: Schedule) -> Schedule:
        """Each possession at the best of some starts and splits. That may break a rule between two."""
        context, paths = self.context, list(draft)
        until = context.work + context.effort_left * SEQUENCING.scan_share

        def improve(site: Site) -> None:
            if (path := draft[site.job]) and context.work < until and not context.expired:
                paths[site.job] = self._best_path(site, path)

        self._for_each_site(improve)
        return tuple(paths)

    def _for_each_site(self, task: Callable[[Site], T]) -> list[T]:
        """On all cores, since the time goes to a kernel."""
        with ThreadPoolExecutor(self.context.options.workers) as pool:
            return list(pool.map(task, self._sites))

    def _best_path(self, site: Site, path: Path) -> Path:
        job, sequencer = self.problem.jobs[site.job], self._sites[site]

        @cache
        def estimate(start: int, end: int) -> int:
            return 0 if self.context.expired else sequencer.solve(start, end, SEQUENCING.scan_width).cost

        def total(each: Path) -> int:
            return job_cost(job, each, self.problem.grain)[0] + sum(
                estimate(*part) for part in parts_of(job, each)
            )

        most = SEQUENCING.most_ordered_parts if site.line.ends else SEQUENCING.most_parts
        divided = (
            each for each in splits(site, estimate, most) if not breaks_own_rule(self.problem, site.job, each)
        )
        return min((path, *moved(site, path), *divided), key=total)

    def giving_way(self, draft: Schedule) -> list[tuple[int, int]]:
        """Each train past the draft's works, with each that goes shortly before it, earliest first."""
        rows = chain.from_iterable(self._for_each_site(partial(self._giving_way, draft)))
        return [row[1:] for row in sorted(rows, key=lambda row: row[0])]

    def _giving_way(self, draft: Schedule, site: Site) -> list[tuple[int, int, int]]:
        """Each pair after the time at which its turn comes."""
        rows, path, dues = [], draft[site.job], {each.job: each.due for each in site.passages}
        for start, end in parts_of(self.problem.jobs[site.job], path) if path else ():
            order = self._sites[site].solve(start, end, SEQUENCING.plan_width).order
            for place, due in enumerate(accumulate((dues[job] for job in order), max)):
                ahead = site.job, *order[max(0, place - SEQUENCING.trains_ahead) : place]
                rows += [(due, order[place], winner) for winner in ahead]
        return rows
