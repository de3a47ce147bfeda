"""Times for each possession and an order of trains past it, each worked out as if it were the only one."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import accumulate, chain
from typing import TypeVar

from cpsched.problem.charges import full_charges
from cpsched.problem.cost import job_cost
from cpsched.problem.faults import breaks_own_rule
from cpsched.problem.model import Path, Schedule
from cpsched.problem.sites import Site, sites
from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import SEQUENCING
from cpsched.solvers.search.placing import moved, moved_near, parts_of, path_of, splits
from cpsched.solvers.search.queuer import Queuer, cuts_line
from cpsched.solvers.search.sequencer import Sequencer, can_sequence

T = TypeVar("T")


class SitePlans:
    """For the sites at which trains share a single line, or must wait. It needs the compiled kernels."""

    def __init__(self, context: SolveContext) -> None:
        self.context, self.problem = context, context.problem
        chosen = list(filter(can_sequence, sites(self.problem)))
        charged = list(zip(chosen, full_charges(self.problem, chosen) if chosen else (), strict=True))
        self.sequencers = {site: Sequencer(context, site, charges) for site, charges in charged}
        self._queuers = {site: Queuer(context, site, charges) for site, charges in charged if cuts_line(site)}
        self.is_complete = len(chosen) == len(sites(self.problem))
        """Whether that is every site."""
        self._estimates: dict[tuple[Site, int, int], int] = {}

    def __bool__(self) -> bool:
        return bool(self.sequencers)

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
            return list(pool.map(task, self.sequencers))

    def _estimate(self, site: Site, start: int, end: int) -> int:
        """What one part costs the trains."""
        if (key := (site, start, end)) not in self._estimates and not self.context.expired:
            queuer, sequencer = self._queuers.get(site), self.sequencers[site]
            self._estimates[key] = (
                queuer.cost([(start, end)])
                if queuer
                else sequencer.solve(start, end, SEQUENCING.scan_width).cost
            )
        return self._estimates.get(key, 0)

    def _total(self, site: Site, path: Path) -> int:
        job = self.problem.jobs[site.job]
        (own, _), parts = job_cost(job, path, self.problem.grain), parts_of(job, path)
        if site in self._queuers:
            return own + self._queuers[site].cost(parts)
        return own + sum(self._estimate(site, *part) for part in parts)

    def _splits(self, site: Site, pause_minutes: int) -> Iterator[Path]:
        """One for each number of parts."""
        job, queuer = self.problem.jobs[site.job], self._queuers.get(site)
        most = SEQUENCING.most_ordered_parts if site.line.ends else SEQUENCING.most_parts
        for path in splits(site, partial(self._estimate, site), most, pause_minutes * self.problem.minute):
            paths = [path, path_of(job, queuer.improved(parts_of(job, path))) if queuer else None]
            valid = [each for each in paths if each and not breaks_own_rule(self.problem, site.job, each)]
            if valid:
                yield min(valid, key=partial(self._total, site))

    def _best_path(self, site: Site, path: Path) -> Path:
        divided = self._splits(site, SEQUENCING.pause_minutes[0])
        spread = self.by_cost(site, path)
        near = (each for best in spread[: SEQUENCING.refined_starts] for each in moved_near(site, best))
        return min((spread[0], *near, *divided), key=partial(self._total, site))

    def by_cost(self, site: Site, path: Path) -> list[Path]:
        """The possession on this path and at some other starts, the cheapest first."""
        return sorted((path, *moved(site, path)), key=partial(self._total, site))

    def other_splits(self) -> Iterator[tuple[int, Path]]:
        """Each possession's job and its splits, the likeliest first. Only dispatching tells which is best."""
        for pause in SEQUENCING.pause_minutes:
            for site in self.sequencers:
                for path in sorted(self._splits(site, pause), key=partial(self._total, site)):
                    yield site.job, path

    def giving_way(self, draft: Schedule) -> list[tuple[int, int]]:
        """Each train past the draft's works, with each that goes shortly before it, earliest first."""
        rows = chain.from_iterable(self._for_each_site(partial(self._giving_way, draft)))
        return [row[1:] for row in sorted(rows, key=lambda row: row[0])]

    def _giving_way(self, draft: Schedule, site: Site) -> list[tuple[int, int, int]]:
        """Each pair after the time at which its turn comes."""
        rows, path, dues = [], draft[site.job], {each.job: each.due for each in site.passages}
        for start, end in parts_of(self.problem.jobs[site.job], path) if path else ():
            order = self.sequencers[site].solve(start, end, SEQUENCING.plan_width).order
            for place, due in enumerate(accumulate((dues[job] for job in order), max)):
                ahead = site.job, *order[max(0, place - SEQUENCING.trains_ahead) : place]
                rows += [(due, order[place], winner) for winner in ahead]
        return rows
