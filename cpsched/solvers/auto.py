"""The default method: local search and CP-SAT side by side, each given time as it earns it."""

import threading
import time
from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING

from attrs import define

from cpsched.solvers.context import SolveContext
from cpsched.solvers.search import compiled
from cpsched.solvers.search.drivers import Annealer, Negotiator, SearchData
from cpsched.solvers.threads import run_threads

if TYPE_CHECKING:
    from cpsched.solvers.decomposition import Decomposition

_EASY_SECONDS = 0.3
"""The proof runs alone for this long, so that an easy problem never loads the compiled search."""
_FEW_JOBS, _CROWDED_MINUTES = 20, 8
_HEAD_START = 0.3
"""Negotiation finds nothing until its prices have built up, so its first seconds are not counted."""
_SMALL_SHARE = 0.15
_TIE_WORK = 2.0
"""The least work that ties may take once the cost is proven."""


@define
class _Activity:
    name: str
    step: Callable[[], None]
    share: Callable[[], float]
    """Its claim on a worker's time now; zero while it cannot run."""
    virtual_time: float = 0.0
    """The time that it has had, divided by its share. The activity with least goes next."""
    finish: Callable[[], None] = lambda: None


def solve(context: SolveContext, bench: SearchData) -> None:
    _Portfolio(context, bench).run()


def _neighbourhoods(context: SolveContext, seed: int) -> Callable[[], None]:
    """CP-SAT takes half a second to import, so it is left until it is needed."""
    from cpsched.solvers.lns import LNS

    return LNS(context, seed).step


class _Portfolio:
    def __init__(self, context: SolveContext, bench: SearchData) -> None:
        self.context, self.bench = context, bench
        self.repeatable = context.options.work_limit is not None
        self.lower_bound = context.bound
        self.leader = ""
        """The activity that last lowered the cost."""
        self.began = self.improved = self._clock()
        self.proof_workers = max(1, context.options.workers // 3)
        self.hard = threading.Event()

    def _looks_hard(self) -> bool:
        """Whether the first plan is so far above the bound that the proof is unlikely to end soon."""
        score, jobs = self.context.score, len(self.context.problem.jobs)
        crowded = jobs * _CROWDED_MINUTES * self.bench.minute_cost
        return jobs >= _FEW_JOBS and score is not None and score.cost - self.lower_bound > crowded

    def run(self) -> None:
        if not self.repeatable and not self.context.proven and self._looks_hard() and compiled.is_cached():
            compiled.load()
        searchers = range(1, 1 + self.context.options.workers - self.proof_workers)
        run_threads(self.context, [self._prove, *(partial(self._search, worker) for worker in searchers)])

    def _clock(self) -> float:
        return self.context.work if self.repeatable else time.monotonic()

    def _prove(self) -> None:
        """The first worker: proofs, then a share of everything else; and at the end, the ties."""
        context = self.context
        try:
            if context.proven and not context.has_ties:
                return
            from cpsched.solvers.decomposition import Decomposition

            began = self._clock()
            relaxation = Decomposition(context, self.bench.minute_cost, self.proof_workers)
            while self._clock() < began + _EASY_SECONDS and not context.expired and not context.proven:
                relaxation.step()
        finally:
            self.hard.set()
        self._work(
            0,
            [
                _Activity(
                    "proof",
                    relaxation.step,
                    partial(self._proof_share, relaxation),
                    virtual_time=_EASY_SECONDS,
                )
            ],
        )
        until = context.work + max(_TIE_WORK, context.work / 4)
        while not (relaxation.finished or context.expired or context.infeasible) and context.work < until:
            relaxation.step()
        context.settled = relaxation.finished and relaxation.ties_proven

    def _search(self, worker: int) -> None:
        if not compiled.is_loaded():
            self.hard.wait(2 * _EASY_SECONDS)
        self._work(worker, [])

    def _work(self, worker: int, activities: list[_Activity]) -> None:
        context, equipped = self.context, False
        if context.expired or context.proven:
            return
        seed = context.options.seed * 1000 + worker
        neighbourhoods = cache(partial(_neighbourhoods, context, seed))
        claim = partial(self._neighbourhood_share, worker)
        activities.append(_Activity("neighbourhoods", lambda: neighbourhoods()(), claim, virtual_time=1.0))
        while not context.expired and not context.proven:
            if not equipped and (worker or context.options.workers == 1 or compiled.is_loaded()):
                equipped = self._equip(activities, seed, worker)
            shares = [(activity, share) for activity in activities if (share := activity.share())]
            if not shares:
                time.sleep(0.05)
                continue
            activity, share = min(shares, key=lambda pair: pair[0].virtual_time)
            before, began = context.score, self._clock()
            activity.step()
            activity.virtual_time += (self._clock() - began + 1e-3) / share
            if (
                context.finder == threading.get_ident()
                and context.score
                and (not before or context.score.cost < before.cost)
            ):
                self.leader, self.improved = activity.name, self._clock()
                if worker and context.proven:
                    context.interrupt()
            for idle in activities:
                idle.virtual_time = max(idle.virtual_time, min(each.virtual_time for each, _ in shares))
        for activity in activities:
            activity.finish()

    def _equip(self, activities: list[_Activity], seed: int, worker: int) -> bool:
        """Add the compiled searches, if they are ready or the solve must be repeatable."""
        if not self.repeatable and not compiled.is_cached():
            compiled.compile_in_background()
            if not any(activity.name == "anneal" for activity in activities):
                slow = Annealer(self.context, self.bench, seed, fast=False)
                activities.append(_Activity("anneal", slow.step, lambda: 0.3, finish=slow.flush))
            return False
        activities[:] = [activity for activity in activities if activity.name != "anneal"]
        annealer, negotiator = (
            Annealer(self.context, self.bench, seed, fast=True),
            Negotiator(self.context, self.bench, seed),
        )
        if negotiator.market:
            activities.insert(
                0,
                _Activity(
                    "negotiate",
                    negotiator.step,
                    partial(self._search_share, "negotiate", "anneal", worker),
                    -_HEAD_START,
                ),
            )
        activities.append(
            _Activity(
                "anneal",
                annealer.step,
                partial(self._search_share, "anneal", "negotiate", worker),
                finish=annealer.flush,
            )
        )
        return True

    @property
    def _stalled(self) -> bool:
        """Whether the cost has stood still for a third of the time so far."""
        now = self._clock()
        return now - self.improved > max(1.0, (now - self.began) / 3)

    def _search_share(self, name: str, rival: str, worker: int) -> float:
        """A stalled search leaves the first worker to CP-SAT, if it has another to go on with."""
        share = _SMALL_SHARE if self.leader == rival else 1.0
        return (
            share * _SMALL_SHARE
            if self._stalled and not worker and self.context.options.workers > 1
            else share
        )

    def _neighbourhood_share(self, worker: int) -> float:
        if self.context.best is None:
            return 0.0
        if self.leader == "neighbourhoods" or self.context.problem.rules or not compiled.is_loaded():
            return 0.3 if worker and compiled.is_loaded() else 1.0
        return 0.02 if worker else 0.5 if self._stalled else _SMALL_SHARE

    def _proof_share(self, relaxation: "Decomposition") -> float:
        """Large while every part is easy, and while the bound has closed most of the gap."""
        context = self.context
        if context.score is None:
            return 1.0
        closed = (context.bound - self.lower_bound) / max(1, context.score.cost - self.lower_bound)
        easy = 8.0 if not relaxation.struggling else 1.0 if self._stalled else _SMALL_SHARE
        return max(easy, 8 * closed**3)
