"""Each subsolver's claim on a worker's time, from who is gaining. A share is zero while one cannot run."""

import time
from collections.abc import Callable
from itertools import takewhile
from typing import TYPE_CHECKING

from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import PACING, PORTFOLIO
from cpsched.solvers.search import compiled
from cpsched.solvers.search.board import Board
from cpsched.solvers.search.data import SearchData
from cpsched.solvers.search.insertion import UNLIMITED
from cpsched.solvers.search.reorderer import Reorderer
from cpsched.solvers.search.starts import is_vast
from cpsched.solvers.search.tables import LOWER_BOUND
from cpsched.solvers.worksites import Worksites

if TYPE_CHECKING:
    from cpsched.solvers.decomposition import Decomposition
    from cpsched.solvers.lagrangian.bound import LagrangianBound


class Shares:
    """Under a work limit the clock is work, so that a run repeats."""

    def __init__(self, context: SolveContext, data: SearchData, board: Board) -> None:
        self.context, self.is_vast, self._board = context, is_vast(data), board
        self.leader = ""
        """The subsolver that last lowered the cost."""
        self.first_bound = int(data.arrays.jobs[:, LOWER_BOUND].sum())
        self.proof: Decomposition | None = None
        self.sites: Worksites | None = None
        self.lagrangian: LagrangianBound | None = None
        self._gains: list[tuple[float, bool, int]] = []
        """When each came, whether from dispatching, and how large it was."""
        self._began = self._improved = self.clock()
        self._least_stall = (
            PORTFOLIO.stall_seconds + PORTFOLIO.stall_seconds_per_stage * data.stages * self.is_vast
        )

    def clock(self) -> float:
        return time.monotonic() if self.context.options.work_limit is None else self.context.work

    def note_gain(self, name: str, gain: int) -> None:
        self.leader, self._improved = name, self.clock()
        self._gains.append((self._improved, name in ("starts", "dispatch"), gain))

    def _recent_gains(self) -> tuple[int, int]:
        """By dispatching, and by the rest. Who gained last says little: it polishes every plan a bit."""
        since = self.clock() - self._stall_time
        recent = list(takewhile(lambda each: each[0] >= since, reversed(self._gains)))
        dispatched = sum(gain for _, is_dispatched, gain in recent if is_dispatched)
        return dispatched, sum(gain for *_, gain in recent) - dispatched

    @property
    def _is_dispatching_ahead(self) -> bool:
        """Whether it makes most of the gains, and large ones. On a vast timetable it is taken to at first."""
        if self.is_vast and self.clock() - self._began < self._least_stall:
            return True
        (own, others), score = self._recent_gains(), self.context.score
        return score is not None and own > max(others, PORTFOLIO.leading_gain * score.cost)

    @property
    def _stall_time(self) -> float:
        return max(self._least_stall, (self.clock() - self._began) * PORTFOLIO.stall_fraction)

    @property
    def is_stalled(self) -> bool:
        """Whether the cost has stood still for a good part of the time so far."""
        return self.clock() - self._improved > self._stall_time

    @property
    def _has_wide_gap(self) -> bool:
        score = self.context.score
        return score is not None and self.context.bound < (1 - PORTFOLIO.worksite_gap) * score.cost

    @property
    def is_crowded_round(self) -> bool:
        """Whether a round of widening has just begun, with a plan so dear that only searching will pay."""
        context, minute_cost = self.context, self._board.data.minute_cost
        if context.options.earlier is None or context.score is None or context.is_near_bound:
            return False
        crowded = len(context.problem.jobs) * PORTFOLIO.crowded_minutes * minute_cost
        return (
            context.score.cost - context.bound > crowded
            and self.clock() - self._began < PORTFOLIO.crowded_seconds
        )

    @property
    def is_far_from_proof(self) -> bool:
        """Whether the decomposition had better wait for a search, or for the worksites' quicker bound."""
        if self.is_crowded_round:
            return True
        is_rising = self.sites is None or (self.sites.is_gaining and not self.sites.finished)
        is_rising = is_rising or (self._is_left_to_dispatching and self._is_dispatching_ahead)
        return self.is_vast and is_rising and self._has_wide_gap and not self.context.is_near_bound

    @property
    def _is_left_to_dispatching(self) -> bool:
        return self._board.data.stages > PACING.immense_stages and self._board.least < UNLIMITED

    @property
    def _is_proof_outrun(self) -> bool:
        """Whether the decomposition trails the worksites' bound on an immense timetable, far from a proof.

        It would never catch up, and its models would grow by 100s of MB.
        """
        if not (self._is_left_to_dispatching and self._has_wide_gap) or self.context.is_near_bound:
            return False
        return self.context.bound > (self.proof.bound if self.proof else self.first_bound)

    def search(self, worker: int, *, is_led: bool = False) -> float:
        """A stalled search leaves the first worker to CP-SAT, if it has another to go on with."""
        gives_way = self.is_stalled and not worker and self.context.options.workers > 1
        return PORTFOLIO.small_share ** (is_led + gives_way)

    def annealing(self, worker: int) -> float:
        """On a vast timetable it takes much memory, so it starts only when dispatching slows down."""
        if (
            self.is_vast
            and self.context.best
            and (self._is_dispatching_ahead or self._is_left_to_dispatching)
        ):
            return 0.0
        return self.search(worker, is_led=self.leader == "negotiate" or self._is_dispatching_ahead)

    def reordering(self, worker: int) -> float:
        """Whichever search leads, since the others polish its plans while it is too hot to gain."""
        return self.search(worker) if self.context.best else 0.0

    def annealing_beside(self, reorderer: Reorderer, worker: int) -> float:
        """Beside reordering, annealing finds the first plan, and moves jobs' entries and exits."""
        return self.search(worker, is_led=reorderer.has_cooled and self.leader != "anneal")

    def negotiation(self, worker: int) -> float:
        """Annealing often polishes its plans, so only the first worker takes that for a lead."""
        return self.search(worker, is_led=self.leader == "anneal" and not worker)

    def dispatching(self) -> float:
        """Large unless the others gain more."""
        if self.context.best is None:
            return 0.0
        own, others = self._recent_gains()
        return PORTFOLIO.small_share if others > own else 1.0

    def restarting(self) -> float:
        """Once dispatching has slowed down."""
        is_due = self._board.least < UNLIMITED and not self._is_dispatching_ahead
        return self.dispatching() * (PORTFOLIO.restart_share if self._is_left_to_dispatching else 1) * is_due

    def lns(self, worker: int) -> float:
        """Large while it leads, and where the compiled searches are missing or cannot explore the rules."""
        is_compiled = compiled.is_loaded()
        is_early = self.is_vast and is_compiled and not self.is_stalled
        if self.context.best is None or is_early or self._is_left_to_dispatching:
            return 0.0
        if self.leader == "lns" or self.context.problem.rules or not is_compiled:
            return PORTFOLIO.lns_helper_share if worker and is_compiled else 1.0
        if worker:
            return PORTFOLIO.lns_idle_share
        return PORTFOLIO.lns_stalled_share if self.is_stalled else PORTFOLIO.small_share

    def worksites(self, sites: Callable[[], Worksites]) -> float:
        """Nothing unless the proof is far from done. Then large, while its own bound leads and rises.

        On an immense timetable, all but a first bound waits for a time while the plan is improving fast.
        """
        is_due = self.is_vast or (self.proof and self.proof.struggling)
        if not (is_due and self._has_wide_gap) or sites().finished:
            return 0.0
        if self._is_left_to_dispatching:
            if not sites().is_begun:
                return PORTFOLIO.first_orders_share
            is_early = self.clock() - self._began < self._least_stall
            if (is_early and self._is_dispatching_ahead) or not (sites().is_gaining or sites().is_ordering):
                return PORTFOLIO.small_share
            return PORTFOLIO.worksite_share if sites().is_gaining else PORTFOLIO.ordering_share
        is_leading = self.is_vast or sites().bound >= self.context.bound
        return 1.0 if is_leading and sites().is_gaining else PORTFOLIO.small_share

    def prices(self, *, is_strong: bool) -> float:
        """For the Lagrangian bound: zero while the proof is easy. Where it is weak, it waits longer."""
        is_due = self.proof and (self.proof.timeouts if is_strong else self.proof.struggling)
        return PORTFOLIO.bound_share * self.lagrangian.share if is_due and self.lagrangian else 0.0

    def decomposition(self) -> float:
        """Large while every component is easy, and while its bound has closed most of the gap."""
        context, proof = self.context, self.proof
        if self._is_proof_outrun:
            return 0.0
        if proof is None:
            return 0.0 if self.is_far_from_proof else PORTFOLIO.small_share
        if not proof.can_step:
            return 0.0
        if context.score is None:
            return 1.0
        if self.lagrangian and self.lagrangian.is_leading and context.bound > proof.bound:
            # Its steps are long and cannot be broken off, so it waits for the quicker bound to level out.
            return 0.0
        if self.is_vast and context.bound > proof.bound:
            return PORTFOLIO.small_share
        if not proof.struggling:
            return 1.0 if self.is_vast else PORTFOLIO.proof_share
        closed = (proof.bound - self.first_bound) / max(1, context.score.cost - self.first_bound)
        return max(1.0 if self.is_stalled else PORTFOLIO.small_share, PORTFOLIO.proof_share * closed**3)
