"""The default method: local search and CP-SAT side by side, each given time as it earns it.

Each worker interleaves its subsolvers by fair queueing: the one with the least virtual time takes a step.
They share nothing but the SolveContext. Under a work limit the clock is work, so that a run repeats.
"""

import logging
import threading
import time
from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING

from attrs import define

from cpsched.solvers.context import POLL_SECONDS, SolveContext
from cpsched.solvers.params import PORTFOLIO
from cpsched.solvers.search import compiled
from cpsched.solvers.search.data import SearchData
from cpsched.solvers.search.dispatching.driver import Dispatcher, suits_dispatching
from cpsched.solvers.search.drivers import Annealer, Negotiator
from cpsched.solvers.search.starts import try_other_starts
from cpsched.solvers.threads import run_threads

if TYPE_CHECKING:
    from cpsched.solvers.decomposition import Decomposition
    from cpsched.solvers.worksites import Worksites

log = logging.getLogger(__name__)

_LEAST_STEP = 1e-3
"""Charged for every step, so that one which takes no time cannot keep the worker."""


@define
class _Subsolver:
    name: str
    step: Callable[[], None]
    share: Callable[[], float]
    """Its claim on a worker's time now; zero while it cannot run."""
    virtual_time: float = 0.0
    """The time that it has had, divided by its share."""
    finish: Callable[[], None] = lambda: None


@cache
def _say_once(why: str) -> None:
    log.warning("The plan may be dearer than it need be, since the compiled search did not run: %s", why)


def _lns_step(context: SolveContext, seed: int) -> Callable[[], None]:
    """CP-SAT takes half a second to import, so it is left until it is needed."""
    from cpsched.solvers.lns import LNS

    return LNS(context, seed).step


class Portfolio:
    """Worker 0 runs the decomposition beside the searches, and the others only search."""

    def __init__(self, context: SolveContext, data: SearchData, dispatcher: Dispatcher | None = None) -> None:
        self.context, self.data, self._dispatcher = context, data, dispatcher
        self.repeatable = context.options.work_limit is not None
        self.first_bound = context.bound
        self.leader = ""
        """The subsolver that last lowered the cost."""
        self.began = self.improved = self._clock()
        self.proof_workers = max(1, context.options.workers // PORTFOLIO.workers_per_prover)
        self._is_large = sum(len(job.stages) for job in context.problem.jobs) > PORTFOLIO.large_stages
        self.hard = threading.Event()
        """Set once the decomposition has had its time alone."""
        self.lacks_compiled = False
        """Whether the compiled searches were wanted, and have not become ready."""

    def _looks_hard(self) -> bool:
        """Whether the first plan is so far above the bound that the proof is unlikely to end soon."""
        score, jobs = self.context.score, len(self.context.problem.jobs)
        crowded = jobs * PORTFOLIO.hard_minutes * self.data.minute_cost
        return jobs >= PORTFOLIO.hard_jobs and score is not None and score.cost - self.first_bound > crowded

    def run(self) -> None:
        """Solve until a proof or a limit. The results are in the context."""
        if not self.repeatable and not self.context.proven and self._looks_hard() and compiled.is_cached():
            compiled.load()
        self.context.begin_search()
        searchers = range(1, 1 + self.context.options.workers - self.proof_workers)
        run_threads(self.context, [self._prove, *(partial(self._search, worker) for worker in searchers)])
        if self.lacks_compiled and not self.context.proven and not self.context.options.any_plan:
            _say_once(compiled.why_missing())

    def _clock(self) -> float:
        return self.context.work if self.repeatable else time.monotonic()

    def _prove(self) -> None:
        """The first worker: the proof alone, then with everything else; and at the end, the tie-breaks."""
        context = self.context
        try:
            if context.proven and not context.has_tie_breaks:
                return
            from cpsched.solvers.decomposition import Decomposition
            from cpsched.solvers.worksites import Worksites

            until = self._clock() + PORTFOLIO.easy_seconds
            proof = Decomposition(context, self.data.minute_cost, self.proof_workers)
            while self._clock() < until and not (context.expired or context.proven or proof.finished):
                proof.step()
        finally:
            self.hard.set()
        share = partial(self._proof_share, proof)
        provers = [_Subsolver("proof", proof.step, share, PORTFOLIO.easy_seconds)]
        if context.problem.closable and self.data.arrays.chained:
            sites = cache(partial(Worksites, context, self.data.minute_cost))
            provers.append(
                _Subsolver("worksites", lambda: sites().step(), partial(self._sites_share, proof, sites))
            )
        self._interleave(0, provers)
        until = context.work + max(PORTFOLIO.tie_break_work, context.work * PORTFOLIO.tie_break_fraction)
        while not (proof.finished or context.expired or context.infeasible) and context.work < until:
            proof.step()
        context.tie_breaks_proven = proof.finished and proof.tie_breaks_proven

    def _search(self, worker: int) -> None:
        if not compiled.is_loaded():
            self.hard.wait(2 * PORTFOLIO.easy_seconds)
        self._interleave(worker, [])

    def _interleave(self, worker: int, subsolvers: list[_Subsolver]) -> None:
        """Step these subsolvers and the searches until the cost is proven or a limit is reached."""
        context, is_compiled = self.context, False
        if context.expired or context.proven:
            return
        seed = context.options.seed * 1000 + worker
        lns = cache(partial(_lns_step, context, seed))
        lns_share = partial(self._lns_share, worker)
        subsolvers.append(_Subsolver("lns", lambda: lns()(), lns_share, PORTFOLIO.lns_delay))
        while not context.expired and not context.proven:
            # Loading takes a while, so the first worker leaves it to another, and goes on with the proof.
            if not is_compiled and (worker or context.options.workers == 1 or compiled.is_loaded()):
                is_compiled = self._add_local_searches(subsolvers, seed, worker)
            shares = [(each, share) for each in subsolvers if (share := each.share())]
            if not shares:
                time.sleep(POLL_SECONDS)
                continue
            chosen, share = min(shares, key=lambda pair: pair[0].virtual_time)
            before, began = context.score, self._clock()
            with context.surviving_overflow():
                chosen.step()
            chosen.virtual_time += (self._clock() - began + _LEAST_STEP) / share
            is_finder = context.finder == threading.get_ident()
            if is_finder and context.score and (not before or context.score.cost < before.cost):
                self.leader, self.improved = chosen.name, self._clock()
                if worker and context.proven:
                    context.interrupt()
            # One that could not run saves up no time, or it would later shut the others out.
            for idle in subsolvers:
                idle.virtual_time = max(idle.virtual_time, min(each.virtual_time for each, _ in shares))
        for each in subsolvers:
            each.finish()

    def _add_local_searches(self, subsolvers: list[_Subsolver], seed: int, worker: int) -> bool:
        """Add the compiled searches, if they are ready or the solve must be repeatable, and say so.

        Until then, interpreted annealing stands in for them.
        """
        self.lacks_compiled = compiled.is_disabled() or not (self.repeatable or compiled.is_cached())
        if self.lacks_compiled:
            compiled.compile_in_background()
            if not any(each.name == "anneal" for each in subsolvers):
                slow = Annealer(self.context, self.data, seed, fast=False)
                subsolvers.append(
                    _Subsolver("anneal", slow.step, lambda: PORTFOLIO.interpreted_share, finish=slow.flush)
                )
            return False
        subsolvers[:] = [each for each in subsolvers if each.name != "anneal"]
        annealer = Annealer(self.context, self.data, seed, fast=True)
        if suits_dispatching(self.data) and worker >= min(1, self.context.options.workers - 1):
            dispatcher = (worker <= 1 and self._dispatcher) or Dispatcher(self.context, self.data, seed)
            if worker <= 1:
                try_other_starts(self.context, annealer, dispatcher)
            subsolvers.append(
                _Subsolver("dispatch", dispatcher.step, self._dispatch_share, finish=dispatcher.flush)
            )
        negotiator = Negotiator(self.context, self.data, seed)
        if negotiator.grid:
            share, start = partial(self._search_share, "anneal", worker), -PORTFOLIO.negotiation_head_start
            subsolvers.insert(0, _Subsolver("negotiate", negotiator.step, share, start))
        share = partial(self._search_share, "negotiate", worker)
        subsolvers.append(_Subsolver("anneal", annealer.step, share, finish=annealer.flush))
        return True

    @property
    def _stalled(self) -> bool:
        """Whether the cost has stood still for a good part of the time so far."""
        now, params = self._clock(), PORTFOLIO
        return now - self.improved > max(params.stall_seconds, (now - self.began) * params.stall_fraction)

    def _search_share(self, rival: str, worker: int) -> float:
        """A stalled search leaves the first worker to CP-SAT, if it has another to go on with."""
        is_led = self.leader == rival or (self.leader == "dispatch" and not self._stalled)
        share = PORTFOLIO.small_share if is_led else 1.0
        gives_way = self._stalled and not worker and self.context.options.workers > 1
        return share * PORTFOLIO.small_share if gives_way else share

    def _dispatch_share(self) -> float:
        """Large at first, and for as long as it makes the gains."""
        if self.context.best is None:
            return 0.0
        return 1.0 if self.leader in ("", "dispatch") else PORTFOLIO.small_share

    def _lns_share(self, worker: int) -> float:
        """Large while it leads, and where the compiled searches are missing or cannot explore the rules."""
        if self.context.best is None:
            return 0.0
        if self._is_large and compiled.is_loaded() and suits_dispatching(self.data) and not self._stalled:
            return 0.0
        if self.leader == "lns" or self.context.problem.rules or not compiled.is_loaded():
            return PORTFOLIO.lns_helper_share if worker and compiled.is_loaded() else 1.0
        if worker:
            return PORTFOLIO.lns_idle_share
        return PORTFOLIO.lns_stalled_share if self._stalled else PORTFOLIO.small_share

    def _sites_share(self, proof: "Decomposition", sites: Callable[[], "Worksites"]) -> float:
        """Nothing unless the proof is far from done. Then large, unless its own bound lags behind."""
        context = self.context
        is_far = context.score and context.bound < (1 - PORTFOLIO.worksite_gap) * context.score.cost
        if not (is_far and (proof.struggling or self._is_large)) or sites().finished:
            return 0.0
        return 1.0 if self._is_large or sites().bound >= context.bound else PORTFOLIO.small_share

    def _proof_share(self, proof: "Decomposition") -> float:
        """Large while every component is easy, and while the bound has closed most of the gap."""
        context = self.context
        if proof.finished:
            return 0.0
        if context.score is None:
            return 1.0
        if not proof.struggling:
            return 1.0 if self._is_large else PORTFOLIO.proof_share
        closed = (context.bound - self.first_bound) / max(1, context.score.cost - self.first_bound)
        return max(1.0 if self._stalled else PORTFOLIO.small_share, PORTFOLIO.proof_share * closed**3)
