"""The default method: local search and CP-SAT side by side, each given time as it earns it.

Each worker interleaves its subsolvers by fair queueing: the one with the least virtual time takes a step.
They share nothing but the SolveContext.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import TYPE_CHECKING

from attrs import define

from cpsched.memory import release_free_memory
from cpsched.solvers.context import POLL_SECONDS, SolveContext
from cpsched.solvers.params import PORTFOLIO
from cpsched.solvers.search import compiled
from cpsched.solvers.search.board import Board
from cpsched.solvers.search.data import SearchData
from cpsched.solvers.search.dispatcher import Dispatcher, suits_dispatching
from cpsched.solvers.search.drivers import Annealer, Negotiator
from cpsched.solvers.search.flight_search import FlightSearch
from cpsched.solvers.search.redrafts import Redraft, Redrafts
from cpsched.solvers.search.reorderer import Reorderer, can_reorder
from cpsched.solvers.search.site_search import SiteSearch
from cpsched.solvers.search.starts import OtherStarts, wants_compiled
from cpsched.solvers.shares import Shares
from cpsched.solvers.threads import run_threads
from cpsched.solvers.worksites import Worksites

if TYPE_CHECKING:
    from cpsched.solvers.decomposition import Decomposition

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


def warn_uncompiled(context: SolveContext) -> None:
    """Say that a solve had to do without the compiled search, unless that did no harm."""
    if not context.proven and not (context.options.any_plan and context.best):
        _say_once(compiled.why_missing())


def _lns_step(context: SolveContext, seed: int) -> Callable[[], None]:
    """CP-SAT takes half a second to import, so it is left until it is needed."""
    from cpsched.solvers.lns import LNS

    return LNS(context, seed).step


class Portfolio:
    """Worker 0 runs the decomposition beside the searches, and the others only search."""

    def __init__(
        self,
        context: SolveContext,
        data: SearchData,
        dispatcher: Dispatcher | None = None,
        redraft: Redraft | None = None,
    ) -> None:
        self.context, self.data, self._dispatcher, self._redraft = context, data, dispatcher, redraft
        self._board = dispatcher.board if dispatcher else Board(data)
        self._site_search = SiteSearch(context, self._board)
        self.repeatable = context.options.work_limit is not None
        self._breaks_ties = context.options.earlier is None
        self.shares = Shares(context, data, self._board)
        self.proof_workers = max(1, context.options.workers // PORTFOLIO.workers_per_prover)
        self.hard = threading.Event()
        """Set once the decomposition has had its time alone."""
        self.lacks_compiled = False
        """Whether the compiled searches were wanted, and have not become ready."""

    def run(self) -> None:
        """Solve until a proof or a limit. The results are in the context."""
        if wants_compiled(self.context, self.data):
            compiled.load()
        if self.shares.is_vast:
            release_free_memory()
        self.context.begin_search()
        if self.context.expired:
            return
        searchers = range(1, 1 + self.context.options.workers - self.proof_workers)
        run_threads(self.context, [self._prove, *(partial(self._search, worker) for worker in searchers)])
        self._board.flush(self.context)
        if self.shares.proof and not self._breaks_ties:
            self.context.components = self.shares.proof.proven_components()
        if self.lacks_compiled:
            warn_uncompiled(self.context)

    def _prove(self) -> None:
        """The first worker: the proof alone, then with everything else; and at the end, the tie-breaks."""
        context, shares = self.context, self.shares
        try:
            if context.proven and not (context.has_tie_breaks and self._breaks_ties):
                return
            if not shares.is_far_from_proof:
                proof, until = self._proof(), shares.clock() + PORTFOLIO.easy_seconds
                while shares.clock() < until and proof.can_step and not (context.expired or context.proven):
                    proof.step()
        finally:
            self.hard.set()
        provers = [
            _Subsolver("proof", lambda: self._proof().step(), shares.decomposition, PORTFOLIO.easy_seconds)
        ]
        if suits_dispatching(self.data):
            sites = cache(self._worksites)
            provers.append(_Subsolver("worksites", lambda: sites().step(), partial(shares.worksites, sites)))
        self._interleave(0, provers)
        if context.expired and shares.proof is None:
            return
        work = max(PORTFOLIO.tie_break_work, context.work * PORTFOLIO.tie_break_fraction)
        proof, until = self._proof(), context.work + work * self._breaks_ties
        while proof.can_step and not (context.expired or context.infeasible) and context.work < until:
            proof.step()
        context.tie_breaks_proven = proof.finished and proof.tie_breaks_proven

    def _proof(self) -> "Decomposition":
        """CP-SAT takes half a second to import, so it is left until it is needed."""
        from cpsched.solvers.decomposition import Decomposition

        if self.shares.proof is None:
            self.shares.proof = Decomposition(self.context, self.data.minute_cost, self.proof_workers)
        return self.shares.proof

    def _has_compiled(self) -> bool:
        """Whether the kernels are ready, or must be waited for so that the solve repeats."""
        return not compiled.is_disabled() and (self.repeatable or compiled.is_cached())

    def _worksites(self) -> Worksites:
        self.shares.sites = Worksites(self.context, self.data.minute_cost, is_compiled=self._has_compiled())
        return self.shares.sites

    def _search(self, worker: int) -> None:
        if not compiled.is_loaded():
            self.hard.wait(2 * PORTFOLIO.easy_seconds)
        self._interleave(worker, [])

    def _interleave(self, worker: int, subsolvers: list[_Subsolver]) -> None:
        """Step these subsolvers and the searches until the cost is proven or a limit is reached."""
        try:
            self._take_turns(worker, subsolvers)
        finally:
            for each in subsolvers:
                each.finish()

    def _take_turns(self, worker: int, subsolvers: list[_Subsolver]) -> None:
        context, is_compiled = self.context, False
        seed = context.options.seed * 1000 + worker
        lns = cache(partial(_lns_step, context, seed))
        lns_share = partial(self.shares.lns, worker)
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
            before, began = context.score, self.shares.clock()
            with context.surviving_overflow():
                chosen.step()
            chosen.virtual_time += (self.shares.clock() - began + _LEAST_STEP) / share
            is_finder = context.finder == threading.get_ident()
            if is_finder and context.score and (not before or context.score.cost < before.cost):
                self.shares.note_gain(chosen.name, before.cost - context.score.cost if before else 0)
                if worker and context.proven:
                    context.interrupt()
            # One that could not run saves up no time, or it would later shut the others out.
            for idle in subsolvers:
                idle.virtual_time = max(idle.virtual_time, min(each.virtual_time for each, _ in shares))

    def _add_local_searches(self, subsolvers: list[_Subsolver], seed: int, worker: int) -> bool:
        """Add the compiled searches, if they are ready or the solve must be repeatable, and say so.

        Until then, interpreted annealing stands in for them.
        """
        self.lacks_compiled = not self._has_compiled()
        if self.lacks_compiled:
            compiled.compile_in_background()
            if not any(each.name == "anneal" for each in subsolvers):
                slow = Annealer(self.context, self.data, seed, fast=False)
                subsolvers.append(
                    _Subsolver("anneal", slow.step, lambda: PORTFOLIO.interpreted_share, finish=slow.flush)
                )
            return False
        subsolvers[:] = [each for each in subsolvers if each.name != "anneal"]
        subsolvers += self._compiled_searches(seed, worker)
        return True

    def _compiled_searches(self, seed: int, worker: int) -> Iterator[_Subsolver]:
        """Those that suit the problem. The first worker sees to the bounds.

        It dispatches only if it is alone, or if the timetable is so vast that no proof is in sight.
        """
        context, data, shares = self.context, self.data, self.shares
        annealer, negotiator = Annealer(context, data, seed, fast=True), Negotiator(context, data, seed)
        if negotiator.grid:
            start = -PORTFOLIO.negotiation_head_start
            yield _Subsolver("negotiate", negotiator.step, partial(shares.negotiation, worker), start)
        is_first = worker == min(1, context.options.workers - 1)
        if suits_dispatching(data) and (worker or is_first or shares.is_vast):
            dispatcher = (is_first and self._dispatcher) or Dispatcher(context, data, seed, self._board)
            if is_first and not shares.is_vast:
                is_easy = context.is_near_bound and self._dispatcher is not None
                starts, is_late = OtherStarts(context, dispatcher), is_easy or not self._breaks_ties
                yield _Subsolver("starts", starts.step, starts.share, PORTFOLIO.starts_delay * is_late)
                flights, lead = FlightSearch(context, data, seed), shares.is_crowded_round
                yield _Subsolver(
                    "flights", flights.step, flights.share, PORTFOLIO.starts_delay * (is_easy - lead)
                )
            if is_first and self._redraft:
                redrafts = Redrafts(dispatcher, self._redraft)
                yield _Subsolver("redraft", redrafts.step, redrafts.share)
            yield _Subsolver("dispatch", dispatcher.step, shares.dispatching)
            if shares.is_vast:  # Elsewhere annealing does as well.
                sites = self._site_search
                yield _Subsolver(
                    "dispatch",
                    partial(sites.reorder, dispatcher),
                    lambda: shares.dispatching() * sites.share(),
                    PORTFOLIO.orders_delay,
                )
                yield _Subsolver("dispatch", partial(sites.restart, dispatcher), shares.restarting)
        elif suits_dispatching(data) and shares.is_crowded_round:
            # Flights soon reach a local optimum, so this worker seeks another while its proof waits.
            flights = FlightSearch(
                context, data, seed + context.is_resumed * context.options.workers, resumes=False
            )
            yield _Subsolver("flights", flights.step, flights.share, -PORTFOLIO.starts_delay)
        annealing = partial(shares.annealing, worker)
        if not negotiator.grid and can_reorder(data):
            reorderer = Reorderer(context, data, seed)
            yield _Subsolver(
                "reorder", reorderer.step, partial(shares.reordering, worker), finish=reorderer.flush
            )
            annealing = partial(shares.annealing_beside, reorderer, worker)
        yield _Subsolver("anneal", annealer.step, annealing, finish=annealer.flush)
        if not worker:
            from cpsched.solvers.lagrangian.bound import LagrangianBound
            from cpsched.solvers.lagrangian.dives import Dives

            bound = shares.lagrangian = LagrangianBound(context, data.minute_cost)
            yield _Subsolver("bound", bound.step, partial(shares.prices, is_strong=bool(negotiator.grid)))
            if negotiator.grid:
                dives = Dives(context, data, bound, seed)
                yield _Subsolver("negotiate", dives.step, lambda: PORTFOLIO.dive_share * dives.share)
