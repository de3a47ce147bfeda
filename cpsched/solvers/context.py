"""What the subsolvers of one solve share: the limits, the best schedule and the best bound."""

import math
import threading
import time
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from attrs import frozen

from cpsched.errors import SolverError
from cpsched.problem.cost import Score, score
from cpsched.problem.faults import faults
from cpsched.problem.model import Path, Problem, Schedule
from cpsched.solvers.params import PACING, PORTFOLIO
from cpsched.status import Status

POLL_SECONDS = 0.05
"""How often a waiting thread looks at the limits. It is too brief for a user to notice."""
_FINISH_SECONDS, _FINISH_SECONDS_PER_STAGE = 0.1, 3e-5
"""Kept back from the time limit, to tidy and check the plan."""
_RETIME_SECONDS_PER_STAGE = 3e-5
"""And to retime it, for up to `PACING.large_stages`."""
_FINISH_PER_SETUP, _LEAST_FINISH = 0.6, 0.4
"""Those are for a slow machine. So no more is kept back than this share of the time to the first plan, which
goes to like work, unless that is less than the second share of the usual."""
_CHECK_SHARE = 0.4
"""Of what is kept back: the part for writing the plan out and checking it."""
_MOST_FINISH_SHARE = 0.3
"""Of the time limit. A search with less than the rest might have no plan to finish."""


class CostOverflow(Exception):
    """A model's costs do not fit CP-SAT's 64-bit integers. The plans and bounds so far still hold."""


@frozen
class Progress:
    """The state of a solve, reported whenever its objective or its bound improves.

    Attributes:
        seconds: The time since the solve began.
        objective: The cost of the best plan so far, or None if there is none yet.
        bound: A proven lower bound on the cost of any plan.
    """

    seconds: float
    objective: float | None
    bound: float | None


class ProvenComponent(NamedTuple):
    """Jobs that cost at least `bound` together, and the resources and rules that showed it; all by name."""

    jobs: frozenset[str]
    bound: int
    resources: frozenset[str]
    rules: frozenset[str]


class Proof(NamedTuple):
    """What a solve has proven. It still holds when more trains are added, with the same unit of cost."""

    bound: int = 0
    components: tuple[ProvenComponent, ...] = ()


@frozen(kw_only=True)
class Options:
    time_limit: float = 60.0
    workers: int = 1
    seed: int = 0
    work_limit: float | None = None
    """A budget in units of roughly a second's work. With one worker it makes a solve repeat exactly."""
    search_limit: float = math.inf
    """Seconds, counted from when there is a feasible schedule and the search proper has begun."""
    hard_search_limit: float = math.inf
    """The same, unless the schedule is then near enough its bound for a quick proof."""
    gain_reserve: float = 0.0
    """Seconds by which the time limit shrinks once the first schedule has been beaten. Only a gain has to be
    checked with the rest of a timetable."""
    any_plan: bool = False
    """Stop at the first feasible schedule."""
    earlier: Proof | None = None
    """For a round of widening. Since another round may follow, no time goes to proving its tie-breaks."""


class SolveContext:
    """The only way for a solver to report. It is safe to use from several threads.

    `best` is always feasible, since `offer` verifies it, and its score only falls. `bound` only rises.
    A bound cannot be verified, but one that a schedule contradicts raises SolverError.
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        progress: Callable[[Progress], None] | None = None,
        started: float | None = None,
    ) -> None:
        self.problem = problem
        self.options = options
        self.started = time.monotonic() if started is None else started
        self.best: Schedule | None = None
        self.score: Score | None = None
        self.bound = 0
        self.components = options.earlier.components if options.earlier else ()
        """Those of the decomposition, once it has ended."""
        self.is_resumed = False
        """Whether the solve began with a feasible schedule."""
        self.infeasible = False
        self.work = 0.0
        self.finder = 0
        """The thread that offered the best schedule."""
        self.interrupted = False
        """Whether Ctrl-C ended the solve."""
        self.overflowed = False
        """Whether a CostOverflow has stopped a subsolver."""
        self.tie_breaks_proven = False
        """Whether no schedule of the same cost has better tie-breaks."""
        stages = sum(len(job.stages) for job in problem.jobs)
        finish = (
            stages * _FINISH_SECONDS_PER_STAGE + min(stages, PACING.large_stages) * _RETIME_SECONDS_PER_STAGE
        )
        self._reserve = min(options.time_limit * _MOST_FINISH_SHARE, _FINISH_SECONDS + finish)
        self._least_reserve = _FINISH_SECONDS + finish * (
            _LEAST_FINISH if stages > PACING.large_stages else 1
        )
        self._deadline = options.time_limit - self._reserve
        self.first_plan_seconds: float | None = None
        self._progress = progress
        self._lock = threading.RLock()
        self._stopped = self._is_searching = False
        self._interrupts: list[Callable[[], object]] = []

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def time_left(self) -> float:
        """Until there is a schedule, only the time to check one is kept back, and none to tidy it."""
        spare = self._reserve * (1 - _CHECK_SHARE) if self.best is None else 0.0
        return max(0.0, self._deadline + spare - self.seconds)

    @property
    def has_time_to_tidy(self) -> bool:
        """False after a first schedule that came late."""
        return (self.first_plan_seconds or 0) <= self.options.time_limit - self._reserve

    @property
    def work_left(self) -> float:
        limit = self.options.work_limit
        return float("inf") if limit is None else max(0.0, limit - self.work)

    @property
    def effort_left(self) -> float:
        """The seconds, or units of work, until the nearer limit."""
        return min(self.time_left, self.work_left)

    @property
    def progress_made(self) -> float:
        """The share of the solve's budget that is spent. A work limit, being repeatable, counts first."""
        limit = self.options.work_limit
        return 1 - self.time_left / (self._deadline + self._reserve) if limit is None else self.work / limit

    @property
    def expired(self) -> bool:
        """Whether a limit has been reached or a stop was asked for."""
        satisfied = self.options.any_plan and self.best is not None
        return self._stopped or satisfied or self.time_left == 0 or self.work_left == 0

    @property
    def status(self) -> Status:
        if self.score is None:
            return "infeasible" if self.infeasible else "unknown"
        return "optimal" if self.bound >= self.score.cost else "feasible"

    @property
    def proven(self) -> bool:
        return self.status in ("optimal", "infeasible")

    @property
    def is_near_bound(self) -> bool:
        """Whether a proof is likely within seconds."""
        gap = math.inf if self.score is None else (self.score.cost - self.bound) * self.problem.cost_unit
        return gap <= PORTFOLIO.easy_minutes

    @property
    def has_tie_breaks(self) -> bool:
        """Whether another schedule of the same cost might be preferred to the best."""
        return self.score is not None and any(self.score[1:])

    def offer(self, schedule: Schedule, *, or_equal: bool = False) -> bool:
        """Keep the schedule if it breaks no rule and beats the best or, with `or_equal`, equals it."""
        if any(
            path is None and job.skip_cost is None
            for job, path in zip(self.problem.jobs, schedule, strict=True)
        ):
            return False
        offered = score(self.problem, schedule)

        def wins() -> bool:
            return self.score is None or offered < self.score or (or_equal and offered == self.score)

        if not wins() or faults(self.problem, schedule, self.best):
            return False
        with self._lock:
            if not wins():
                return False
            before = self.score
            if before is None:
                self.first_plan_seconds = self.seconds
                self._reserve = min(self._reserve, max(self._least_reserve, self.seconds * _FINISH_PER_SETUP))
                self._deadline = self.options.time_limit - self._reserve
            elif offered.cost < before.cost:
                latest = self.options.time_limit - self._reserve - self.options.gain_reserve
                self._deadline = min(self._deadline, latest)
            self.best, self.score, self.finder = schedule, offered, threading.get_ident()
            self._limit_search()
            self._require_consistency()
            if before is None or offered.cost < before.cost:
                self._report()
        return True

    def begin_search(self) -> None:
        """Mark the end of the starting plans, and of loading."""
        self._is_searching = True
        self._limit_search()

    def _limit_search(self) -> None:
        if self._is_searching and self.best is not None:
            limit = min(
                self.options.search_limit, math.inf if self.is_near_bound else self.options.hard_search_limit
            )
            self._deadline = min(self._deadline, self.seconds + limit)

    def raise_bound(self, bound: int) -> None:
        """Record that no schedule of the whole problem costs less than `bound`."""
        with self._lock:
            if bound > self.bound:
                self.bound = bound
                self._require_consistency()
                self._report()

    def prove_infeasible(self) -> None:
        with self._lock:
            self.infeasible = True
            self._require_consistency()

    def spend(self, work: float) -> None:
        with self._lock:
            self.work += work

    def stop(self) -> None:
        """End the solve soon. A back end that is just starting may miss one call, so repeat it."""
        self._stopped = True
        self.interrupt()

    def interrupt(self) -> None:
        """Make the back ends that are running return now, without ending the solve."""
        with self._lock:
            interrupts = list(self._interrupts)
        for interrupt in interrupts:
            interrupt()

    @contextmanager
    def interruptible(self, interrupt: Callable[[], object]) -> Iterator[None]:
        """Wrap a call to a back end, with the function that makes it return."""
        with self._lock:
            self._interrupts.append(interrupt)
        try:
            yield
        finally:
            with self._lock:
                self._interrupts.remove(interrupt)

    @contextmanager
    def surviving_overflow(self) -> Iterator[None]:
        try:
            yield
        except CostOverflow:
            self.overflowed = True

    def _require_consistency(self) -> None:
        if self.score is not None and (self.infeasible or self.bound > self.score.cost):
            raise SolverError("a valid schedule contradicts a solver's proof; please report this instance")

    def _report(self) -> None:
        if self._progress:
            unit = self.problem.cost_unit
            objective = None if self.score is None else round(self.score.cost * unit, 6)
            self._progress(Progress(self.seconds, objective, round(self.bound * unit, 6)))


def spliced(schedule: Schedule, paths: Sequence[Path | None], jobs: Container[int]) -> Schedule:
    """The schedule with these jobs on their new paths. It may not be feasible, so it is only to offer."""
    return tuple(paths[job] if job in jobs else path for job, path in enumerate(schedule))
