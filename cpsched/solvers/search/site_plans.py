"""A start for each possession and an order of trains past it, each worked out as if it were the only one."""

from collections.abc import Iterator
from itertools import accumulate

from cpsched.problem.charges import full_charges
from cpsched.problem.model import Path, Schedule
from cpsched.problem.sites import Site, sites
from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import SEQUENCING
from cpsched.solvers.search.sequencer import Sequencer, can_sequence


class SitePlans:
    """For the sites at which trains share a single line. It needs the compiled kernels."""

    def __init__(self, context: SolveContext) -> None:
        self.context, self.problem = context, context.problem
        chosen = list(filter(can_sequence, sites(self.problem)))
        charged = zip(chosen, full_charges(self.problem, chosen) if chosen else (), strict=True)
        self._sites = {site: Sequencer(context, site, charges) for site, charges in charged}
        self.is_complete = len(chosen) == len(sites(self.problem))
        """Whether that is every site."""

    def __bool__(self) -> bool:
        return bool(self._sites)

    def with_best_starts(self, draft: Schedule) -> Schedule:
        """Each possession at the best of some starts. That may break a rule between possessions."""
        paths = list(draft)
        for site, sequencer in self._sites.items():
            if path := draft[site.job]:
                tried = {
                    each: sequencer.solve(each.times[0], each.times[1], SEQUENCING.scan_width).cost
                    for each in dict.fromkeys((path, *self._moved(site, path)))
                    if each is path or not self.context.expired
                }
                paths[site.job] = min(tried, key=tried.__getitem__)
        return tuple(paths)

    def _moved(self, site: Site, path: Path) -> Iterator[Path]:
        job, total = self.problem.jobs[site.job], sum(latest - earliest for earliest, latest in site.windows)
        step = SEQUENCING.scan_minutes * self.problem.minute
        step *= 1 + total // (step * SEQUENCING.most_starts)
        starts = [start for earliest, latest in site.windows for start in range(earliest, latest + 1, step)]
        for start in starts[:: 1 + len(starts) // (2 * SEQUENCING.most_starts)]:
            times = tuple(time + start - path.times[0] for time in path.times)
            closing = (choice for choice, op in enumerate(job.stages[0]) if op.holds)
            moved = (Path((choice, *path.choices[1:]), times) for choice in closing)
            if allowed := next(filter(job.allows, moved), None):
                yield allowed

    def _orders(self, draft: Schedule) -> Iterator[tuple[Site, list[int]]]:
        """The best order of trains past each of the draft's works."""
        for site, sequencer in self._sites.items():
            path = draft[site.job]
            if path and self.problem.jobs[site.job].stages[0][path.choices[0]].holds:
                yield site, sequencer.solve(path.times[0], path.times[1], SEQUENCING.plan_width).order

    def giving_way(self, draft: Schedule) -> list[tuple[int, int]]:
        """Each train past the draft's works, with each that goes shortly before it, earliest first."""
        pairs = []
        for site, order in self._orders(draft):
            dues = {each.job: each.due for each in site.passages}
            for place, due in enumerate(accumulate((dues[job] for job in order), max)):
                ahead = site.job, *order[max(0, place - SEQUENCING.trains_ahead) : place]
                pairs += [(due, order[place], winner) for winner in ahead]
        return [pair[1:] for pair in sorted(pairs, key=lambda pair: pair[0])]
