"""Many solves of related instances within one time limit."""

import time

from cpsched.api import Session
from cpsched.railway import Instance, Plan

_PROBE_SHARE = 1 / 3
"""Of the time left, what one question may use. A hard one then leaves time for the others."""


class OutOfTime(Exception):
    """The time limit has passed."""


class SolveBudget:
    def __init__(
        self, time_limit: float, workers: int | None = None, seed: int = 0, work_limit: float | None = None
    ) -> None:
        self.deadline = time.monotonic() + time_limit
        self.open_questions = 0
        """How many calls of `probe` ended with neither a plan nor a proof."""
        self._workers, self._seed, self._work_limit = workers, seed, work_limit
        self._session = Session()
        self._answers: dict[Instance, Plan] = {}

    @property
    def time_left(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    def solve(
        self, instance: Instance, seconds: float, start_from: Plan | None = None, *, any_plan: bool = False
    ) -> Plan:
        plan = self._session.solve(
            instance,
            time_limit=max(seconds, 0.01),
            workers=self._workers,
            seed=self._seed,
            work_limit=self._work_limit,
            start_from=start_from,
            any_plan=any_plan,
        )
        if self._session.interrupted:
            raise KeyboardInterrupt
        return plan

    def probe(self, instance: Instance, start_from: Plan | None = None, share: float = _PROBE_SHARE) -> Plan:
        """Any plan, or a proof that there is none."""
        if instance in self._answers:
            return self._answers[instance]
        if not self.time_left:
            raise OutOfTime
        plan = self.solve(instance, self.time_left * share, start_from, any_plan=True)
        if plan.status == "unknown":
            self.open_questions += 1
        else:
            self._answers[instance] = plan
        return plan

    def refutes(self, instance: Instance) -> bool:
        return self.probe(instance).status == "infeasible"
