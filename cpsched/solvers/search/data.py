"""What the searches of one solve share."""

from functools import cached_property

import numpy as np

from cpsched.problem.columns import columns
from cpsched.problem.model import FOREVER, Problem, Schedule
from cpsched.problem.sites import sites
from cpsched.solvers.params import PACING
from cpsched.solvers.search import compiled
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.state import OUT, Paths
from cpsched.solvers.search.tabulation import PathTable, as_lists, build_tables


class SearchData:
    """A problem's tables, in both forms, for all the searches of one solve."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        flat = columns(problem)
        is_fast = compiled.is_loaded() or (
            flat.op_count.sum() > PACING.most_unfolded and compiled.is_cached()
        )
        self.stages = len(flat.shift)
        if self.stages > PACING.large_stages and not is_fast:
            compiled.compile_in_background()
        self.has_timetable = any(job.timetable for job in problem.jobs)
        tables, rows = build_tables(problem, compiled.load().unfold if is_fast else None, self._survey_sites)
        self.arrays, self.paths = tables, PathTable(problem, tables, rows)
        jobs = tables.jobs
        rates, starts = np.maximum(jobs[:, t.SLOPE], jobs[:, t.MOST_RATE]), jobs[:, t.FIRST_HOLD]
        paying = sorted(rates[rates > 0].tolist()) or [1]
        self.minute_cost = paying[len(paying) // 2] * problem.minute / problem.grain
        """What a minute of a typical train's delay costs."""
        is_works = (jobs[:, t.END_GOAL] == t.NONE) & (jobs[:, t.SLOPE] == 0) & (starts < FOREVER)
        self.order: list[int] = np.lexsort((starts, ~is_works)).tolist()
        """Possessions, then trains by their start, then bare choices."""

    def _survey_sites(self) -> object:
        """The first plan of a large timetable needs the trains' ways past each site, and those are kept."""
        is_large = self.has_timetable and self.stages > PACING.large_stages
        return [site.ways for site in sites(self.problem)] if is_large else None

    @cached_property
    def lists(self) -> t.Tables:
        return as_lists(self.arrays)

    def give(self, target: Paths, paths: Schedule, as_given: bool) -> None:
        """Copy in the paths that keep their jobs' own limits. With `as_given`, no path means skipped."""
        jobs = self.problem.jobs
        valid = tuple(
            path if path and job.allows(path) else None for job, path in zip(jobs, paths, strict=True)
        )
        self.paths.write(target, valid)
        for job, path in enumerate(valid):
            if path is None:
                is_free_choice = jobs[job].skip_cost == 0 and jobs[job].is_choice
                if paths[job] is not None or not (as_given or is_free_choice):
                    target.status[job] = OUT
