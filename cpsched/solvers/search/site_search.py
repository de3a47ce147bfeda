"""Improving a large plan worksite by worksite: which is next, and with what order and start."""

import random
import threading
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

from cpsched.problem.sites import Site, sites
from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import PORTFOLIO, SITE_MOVES
from cpsched.solvers.search.board import Board
from cpsched.solvers.search.dispatcher import Dispatcher
from cpsched.solvers.search.insertion import UNLIMITED
from cpsched.solvers.search.placing import may_split
from cpsched.solvers.search.resequencer import Resequenced, Resequencer
from cpsched.solvers.search.site_moves import SiteMove
from cpsched.solvers.search.site_plans import SitePlans
from cpsched.solvers.search.state import Paths


def _shares_trains(site: Site, others: Iterable[Site]) -> bool:
    """Whether more than a few of its trains pass one of the others."""
    passing = {each.job for other in others for each in other.passages}
    return sum(each.job in passing for each in site.passages) > SITE_MOVES.common_share * len(site.passages)


class SiteSearch:
    """All the dispatchers on a board share one, so that each takes another site.

    Every single line is tried first with its own best order, the dearest first. After that they are drawn by
    their cost, with other starts too. Leading trains to an order can go wrong by chance, so a site at which
    it fell far short counts as untried again. But the stations may not allow the order, so after any other
    failure a site needs a greater promise.
    """

    def __init__(self, context: SolveContext, board: Board) -> None:
        self.context, self.data, self._board, self._lock = context, board.data, board, threading.Lock()
        self._random = random.Random(context.options.seed)
        self._costs: dict[Site, int] | None = None
        self._tried: set[Site] = set()
        self._moves = Counter[Site]()
        self._failed: dict[Site, float] = defaultdict(float)
        """Roughly the greatest promise that was not kept."""
        self._starts: dict[Site, list[int]] = {}
        self._fruitless = 0

    @cached_property
    def _plans(self) -> SitePlans:
        return self._board.site_plans or SitePlans(self.context)

    @cached_property
    def _resequencer(self) -> Resequencer:
        passed = {site: each for site, each in self._plans.sequencers.items() if site.passages}
        return Resequencer(self.context, self.data, passed)

    @cached_property
    def _lines(self) -> list[Site]:
        """The sites that have a single line, in one part."""
        return [site for site in self._plans.sequencers if site.line.ends and not may_split(site)]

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
        """Seek better orders through single lines that share trains, and lead the trains to any found."""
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
        promise, works, aims = proposal
        gain = SiteMove(dispatcher, works).lead(works, aims)
        self._learn(works, promise, gain)
        self._board.reserved -= {*works}

    def _learn(self, moved: Iterable[Site], promise: float, gain: float) -> None:
        is_kept = gain > max(0, promise * SITE_MOVES.kept_promise)
        self._fruitless *= not is_kept
        for site in moved:
            self._moves[site] += 1
            failed = self._failed[site]
            if promise - gain > self._moves[site] * SITE_MOVES.retry_minutes * self.data.minute_cost:
                self._tried.discard(site)
                self._failed[site] = 0
            else:
                self._failed[site] = failed / 2 if is_kept else max(promise, failed * SITE_MOVES.wariness)

    def restart(self, dispatcher: Dispatcher) -> None:
        """Move one possession at random."""
        if not dispatcher.catch_up():
            return
        with self._lock:
            if not (free := self._free(sites(self.data.problem))):
                return
            self._board.reserved.add(site := self._random.choice(free))
        SiteMove(dispatcher, [site]).restart()
        self._board.reserved.remove(site)

    def _free(self, among: Iterable[Site]) -> list[Site]:
        """Those that have few trains in common with the reserved ones."""
        reserved = list(self._board.reserved)
        return [site for site in among if site not in reserved and not _shares_trains(site, reserved)]

    def _propose(self, paths: Paths) -> Resequenced | None:
        """For one site and those that share its trains. It reserves the ones that change."""
        costs = self._resequencer.take(paths) if self._lines else {}
        if self._costs is None:
            self._costs = {site: costs[site] for site in self._lines if costs[site]}
        if not (free := self._free(self._costs)):
            return None
        untried = [site for site in free if site not in self._tried]
        site = max(untried, key=self._costs.__getitem__) if untried else self._draw(free)
        group = [site, *(each for each in free if each is not site and _shares_trains(each, [site]))]
        self._tried.update(group)
        if untried:
            tolerance, tries = 0.0, SITE_MOVES.first_tries * len(group)
            for each in group:
                self._try(each, self.data.paths.path(paths, each.job).times[0], group)
        else:
            most, tries = SITE_MOVES.tolerance_minutes * self.data.minute_cost, SITE_MOVES.tries
            tolerance = self._random.uniform(0, most)
            self._try(site, self._start(paths, site), group, tolerance)
        for each in (self._draw(group) for _ in range(tries)):
            self._try(each, self._start(paths, each), group)
        found = self._resequencer.result()
        least = SITE_MOVES.least_gain_minutes * self.data.minute_cost - tolerance
        if not found.works or found.gain < least + self._random.uniform(0, 2 * self._failed[site]):
            return None
        self._board.reserved |= {*found.works}
        return found

    def _try(self, site: Site, start: int | None, group: Sequence[Site], allowance: float = 0.0) -> None:
        self._resequencer.try_order(site, start, [each for each in group if each is not site], allowance)

    def _draw(self, among: Sequence[Site]) -> Site:
        assert self._costs is not None
        return self._random.choices(among, [self._costs[site] ** 0.5 for site in among])[0]

    def _start(self, paths: Paths, site: Site) -> int | None:
        """For `try_order`. Of the other starts, those that suit the site alone come most often."""
        path = self.data.paths.path(paths, site.job)
        if self._random.random() < SITE_MOVES.same_start_chance:
            return self._random.choice((None, path.times[0]))
        if site not in self._starts:
            self._starts[site] = [each.times[0] for each in self._plans.by_cost(site, path)]
        return self._starts[site][int(len(self._starts[site]) * self._random.random() ** 3)]
