"""Other ways to turn trains at a blockade: for other starts of the works, and with more or fewer waiting."""

from collections.abc import Callable, Iterator

from cpsched.problem.model import Path, Schedule
from cpsched.problem.sites import Site, sites
from cpsched.solvers.params import PACING, PORTFOLIO
from cpsched.solvers.search.dispatcher import Dispatcher
from cpsched.solvers.search.drivers import Annealer
from cpsched.solvers.search.placing import moved_by, parts_of, with_path, with_works_of

Redraft = Callable[[Schedule, float], Schedule | None]
"""Makes a draft from the timetable and placed possessions, with knowledge that a Problem does not hold.
The number is how many times over a train's wait for the works, or a unit's long layover, counts."""


class Redrafts:
    """One turn changes the partners of all that follow, so no small move leads from one set of turns to
    another. Each step drafts a whole set, which the compiled searches then make good and retime."""

    def __init__(self, dispatcher: Dispatcher, redraft: Redraft) -> None:
        self.context, self._dispatcher, self._redraft = dispatcher.context, dispatcher, redraft
        self._annealer = Annealer(self.context, dispatcher.data, 0, fast=True)
        self._drafts, self._is_due = self._variants(), True
        self._tried: set[Schedule] = set()
        self._fruitless = 0

    def share(self) -> float:
        """It falls with each draft that gains nothing."""
        return PORTFOLIO.starts_share / (1 + self._fruitless) if self._is_due and self.context.best else 0.0

    def step(self) -> None:
        context, before = self.context, self.context.score
        works, reluctance = next(self._drafts, (None, 0.0))
        self._is_due, self._fruitless = works is not None, self._fruitless + 1
        draft = works and self._redraft(works, reluctance)
        context.spend(self._dispatcher.data.stages * PACING.redraft_seconds_per_stage)
        if draft and draft not in self._tried:
            self._tried.add(draft)
            settled = self._dispatcher.settle(draft, as_given=True, seconds=PACING.slice_seconds)
            if settled is None or None in (path for path, old in zip(settled, draft, strict=True) if old):
                self._annealer.begin(settled or draft, as_given=True)
        if before and context.score and context.score.cost < before.cost:
            self._fruitless = 0

    def _best_works(self) -> Schedule:
        assert self.context.best is not None
        return with_works_of(self.context.problem, self.context.best)

    def _variants(self) -> Iterator[tuple[Schedule, float]]:
        """Each possession in turn at its quietest starts, and then the best times with other waits."""
        queues = {site: _quietest(site, self._best_works()[site.job]) for site in sites(self.context.problem)}
        for reluctance in PACING.reluctances:
            for _ in range(PACING.redrafted_starts):
                for site, paths in queues.items():
                    if path := next(paths, None):
                        works = self._best_works()
                        works = self._annealer.place_works(with_path(works, site.job, path))
                        yield from ((works, each) for each in PACING.reluctances[:2])
            yield self._best_works(), reluctance


def _quietest(site: Site, path: Path | None) -> Iterator[Path]:
    """The possession's other starts, by how many trains each would meet.

    Each is as a window opens or right behind a train, since to start later only holds the same trains longer.
    """
    job, trains = site.problem.jobs[site.job], list(zip(site.passages, site.ways, strict=True))

    def met(each: Path) -> int:
        parts = parts_of(job, each)
        return sum(start < ways.clear and train.due < end for start, end in parts for train, ways in trains)

    starts = sorted({*(opens for opens, _ in site.windows), *(ways.clear for ways in site.ways)})
    paths = (moved_by(job, path, start - path.times[0]) for start in starts) if path else ()
    return iter(sorted((each for each in paths if each and each != path), key=met))
