"""What the parts of one solve share: the limits, the best schedule and the best bound."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from attrs import frozen

from cpsched.errors import SolverError
from cpsched.problem.conflicts import faults
from cpsched.problem.cost import Score, score
from cpsched.problem.model import Problem, Schedule
from cpsched.status import Status

_FINISH_SECONDS, _FINISH_SECONDS_PER_STAGE = 0.1, 5e-5
"""Kept back from the time limit, to tidy and check the plan."""


@frozen
class Progress:
    """The state of a solve, reported whenever its objective or its bound improves."""

    seconds: float
    objective: float | None
    bound: float | None


@frozen(kw_only=True)
class Options:
    time_limit: float = 60.0
    workers: int = 1
    seed: int = 0
    work_limit: float | None = None
    """A budget in units of roughly a second's work. With one worker it makes a solve repeat exactly."""
    any_plan: bool = False
    """Stop at the first feasible schedule."""


class SolveContext:
    """Safe to use from several threads."""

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
        self.infeasible = False
        self.work = 0.0
        self.finder = 0
        """The thread that offered the best schedule."""
        self.interrupted = False
        """Whether Ctrl-C ended the solve."""
        self.settled = False
        """Whether the ties are proven to be broken best."""
        stages = sum(len(job.stages) for job in problem.jobs)
        self._reserve = min(options.time_limit / 5, _FINISH_SECONDS + stages * _FINISH_SECONDS_PER_STAGE)
        self._progress = progress
        self._lock = threading.RLock()
        self._stopped = False
        self._interrupts: list[Callable[[], object]] = []

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def time_left(self) -> float:
        return max(0.0, self.options.time_limit - self._reserve - self.seconds)

    @property
    def work_left(self) -> float:
        limit = self.options.work_limit
        return float("inf") if limit is None else max(0.0, limit - self.work)

    @property
    def progress_made(self) -> float:
        """The share of the solve's budget that is spent. A work limit, being repeatable, counts first."""
        limit = self.options.work_limit
        return 1 - self.time_left / self.options.time_limit if limit is None else self.work / limit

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
    def has_ties(self) -> bool:
        """Whether another schedule of the same cost might be preferred to the best."""
        return self.score is not None and any(self.score[1:])

    def offer(self, schedule: Schedule, *, ties: bool = False) -> bool:
        """Keep the schedule if it breaks no rule and beats the best or, with `ties`, equals it."""
        if any(
            path is None and job.skip_cost is None
            for job, path in zip(self.problem.jobs, schedule, strict=True)
        ):
            return False
        offered = score(self.problem, schedule)

        def wins() -> bool:
            return self.score is None or offered < self.score or (ties and offered == self.score)

        if not wins() or faults(self.problem, schedule, self.best):
            return False
        with self._lock:
            if not wins():
                return False
            before = self.score
            self.best, self.score, self.finder = schedule, offered, threading.get_ident()
            self._require_consistency()
            if before is None or offered.cost < before.cost:
                self._report()
        return True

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

    def _require_consistency(self) -> None:
        if self.score is not None and (self.infeasible or self.bound > self.score.cost):
            raise SolverError("a valid schedule contradicts a solver's proof; please report this instance")

    def _report(self) -> None:
        if self._progress:
            unit = self.problem.cost_unit
            objective = None if self.score is None else round(self.score.cost * unit, 6)
            self._progress(Progress(self.seconds, objective, round(self.bound * unit, 6)))
