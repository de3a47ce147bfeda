"""Improving a large plan one worksite at a time: which site is next, and with what order and start."""

import random
import threading
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from cpsched.problem.cost import job_cost
from cpsched.problem.model import Path
from cpsched.problem.sites import Site, sites
from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import PORTFOLIO, SITE_MOVES
from cpsched.solvers.search.board import Board
from cpsched.solvers.search.dispatcher import Dispatcher
from cpsched.solvers.search.insertion import UNLIMITED
from cpsched.solvers.search.placing import may_split, moved_by
from cpsched.solvers.search.resequencer import Aim, Resequencer
from cpsched.solvers.search.site_moves import SiteMove
from cpsched.solvers.search.site_plans import SitePlans
from cpsched.solvers.search.state import Paths


class _Proposal(NamedTuple):
    site: Site
    promise: int
    """What it would gain, were the stations no hindrance."""
    path: Path
    """That of the possession."""
    aims: list[Aim]


class SiteSearch:
    """All the dispatchers on a board share one, so that each takes another site.

    Every single line is tried first with its own best order, the dearest first. After that they are drawn by
    their cost, with other starts too. The stations may not allow an order, so a site at which one has failed
    needs a greater promise.
    """

    def __init__(self, context: SolveContext, board: Board) -> None:
        self.context, self.data, self._board, self._lock = context, board.data, board, threading.Lock()
        self._random = random.Random(context.options.seed)
        self._costs: dict[Site, int] | None = None
        self._tried: set[Site] = set()
        self._failed: dict[Site, float] = defaultdict(float)
        """Roughly the greatest promise that was not kept."""
        self._starts: dict[Site, list[int]] = {}
        self._fruitless = 0

    @cached_property
    def _plans(self) -> SitePlans:
        return SitePlans(self.context)

    @cached_property
    def _resequencer(self) -> Resequencer:
        passed = {site: each for site, each in self._plans.sequencers.items() if site.passages}
        return Resequencer(self.context, self.data, passed)

    def share(self) -> float:
        """For `reorder`. It falls with each step that gains nothing."""
        if self._board.least == UNLIMITED or self._costs == {}:
            return 0.0
        if self._costs is None or len(self._tried) < len(self._costs):
            return PORTFOLIO.first_orders_share
        return PORTFOLIO.orders_share / (
            1 + self._fruitless / (SITE_MOVES.fruitless_steps * len(self._costs))
        )

    def reorder(self, dispatcher: Dispatcher) -> None:
        """Seek a better order through one single line, and lead the trains to it if there is one."""
        if not dispatcher.catch_up() or not self._lock.acquire(blocking=False):
            dispatcher.step()
            return
        try:
            proposal = self._propose(dispatcher.state.now)
        finally:
            self._lock.release()
        self._fruitless += 1
        if proposal is None:
            dispatcher.step()
            return
        site, promise, path, aims = proposal
        if SiteMove(dispatcher, site).lead(path, aims) > promise * SITE_MOVES.kept_promise:
            self._failed[site], self._fruitless = self._failed[site] / 2, 0
        else:
            self._failed[site] = max(promise, self._failed[site] * SITE_MOVES.wariness)
        self._board.reserved.remove(site)

    def restart(self, dispatcher: Dispatcher) -> None:
        """Move one possession at random."""
        if not dispatcher.catch_up():
            return
        with self._lock:
            if not (free := self._free(sites(self.data.problem))):
                return
            self._board.reserved.add(site := self._random.choice(free))
        SiteMove(dispatcher, site).restart()
        self._board.reserved.remove(site)

    def _free(self, among: Iterable[Site]) -> list[Site]:
        """Those that have few trains in common with the reserved ones."""
        reserved = list(self._board.reserved)
        taken = {each.job for site in reserved for each in site.passages}

        def is_apart(site: Site) -> bool:
            return sum(each.job in taken for each in site.passages) <= SITE_MOVES.common_share * len(
                site.passages
            )

        return [site for site in among if site not in reserved and is_apart(site)]

    def _propose(self, paths: Paths) -> _Proposal | None:
        """It reserves the proposal's site."""
        if self._costs is None:
            self._costs = self._site_costs(paths)
        if not (free := self._free(self._costs)):
            return None
        if untried := [site for site in free if site not in self._tried]:
            site = max(untried, key=self._costs.__getitem__)
        else:
            (site,) = self._random.choices(free, [self._costs[site] ** 0.5 for site in free])
        self._tried.add(site)
        problem, old = self.data.problem, self.data.paths.path(paths, site.job)
        job, start = problem.jobs[site.job], old.times[0] if untried else self._start(site, old)
        found = self._resequencer.resequenced(paths, site, start)
        if (path := moved_by(job, old, found.start - old.times[0])) is None:
            return None
        promise = found.gain + job_cost(job, old, problem.grain)[0] - job_cost(job, path, problem.grain)[0]
        least = SITE_MOVES.least_gain_minutes * self.data.minute_cost
        if promise < least + self._random.uniform(0, 2 * self._failed[site]):
            return None
        self._board.reserved.add(site)
        return _Proposal(site, promise, path, found.aims)

    def _site_costs(self, paths: Paths) -> dict[Site, int]:
        """For the sites that have a single line, in one part, and that cost something."""
        lines = [site for site in self._plans.sequencers if site.line.ends and not may_split(site)]
        costs = self._resequencer.costs(paths) if lines else {}
        return {site: costs[site] for site in lines if costs[site]}

    def _start(self, site: Site, path: Path) -> int | None:
        """For `resequenced`. Of the other starts, those that suit the site alone come most often."""
        if self._random.random() < SITE_MOVES.same_start_chance:
            return self._random.choice((None, path.times[0]))
        if site not in self._starts:
            self._starts[site] = [each.times[0] for each in self._plans.by_cost(site, path)]
        return self._starts[site][int(len(self._starts[site]) * self._random.random() ** 3)]
