"""What `solve` says beyond the plan. Each remark takes further solves, within the one time limit."""

import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from cpsched import whatif
from cpsched.checker import check
from cpsched.cli import common
from cpsched.formats.native.unstructure import to_plain
from cpsched.railway import Instance, Plan
from cpsched.whatif.explanations import sentences
from cpsched.whatif.results import Explanation, Grant, WorksCost
from cpsched.whatif.variants import without_works

_RESERVED_SHARE = 0.1
"""Of the time limit, what the main solve leaves for a remark that is likely to be needed."""
_SPARE_SECONDS = 6.0
"""The seconds that a remark may take if the main solve has left them, so that easy cases stay quick."""


class Remarks:
    def __init__(self, instance: Instance, time_limit: float, workers: int | None) -> None:
        self._deadline = time.monotonic() + time_limit
        self._instance, self._workers = instance, workers
        self._reserve = time_limit * _RESERVED_SHARE
        self._conflicts = len(check(without_works(instance)).conflicts)
        self.works_cost = WorksCost(None, None, self._conflicts, False) if self._conflicts else None
        self.granting_costs: tuple[Grant, ...] = ()
        self.explanation: Explanation | None = None

    @property
    def time_for_solving(self) -> float:
        requests = self._instance.possessions
        needed = bool(self._conflicts and requests) + any(each.value is not None for each in requests)
        return max(self._reserve, self._deadline - time.monotonic() - needed * self._reserve)

    def gather(self, plan: Plan, *, may_solve: bool) -> None:
        """Ctrl-C keeps the remarks made so far."""
        if not may_solve:
            return
        instance, declined = self._instance, any(each.declined for each in plan.possessions)
        with suppress(KeyboardInterrupt), common.status_line() as status:
            if plan.status == "infeasible":
                status("there is no plan; finding out why")
                self.explanation = whatif.explain(instance, **self._budget(1))
            if plan.found and self._conflicts:
                status("costing the timetable without works")
                self.works_cost = whatif.works_cost(instance, plan, **self._budget(1 + declined))
            if declined:
                status("costing the declined requests")
                self.granting_costs = whatif.granting_costs(instance, plan, **self._budget(1))

    def _budget(self, remarks_left: int) -> dict[str, Any]:
        share = (self._deadline - time.monotonic()) / remarks_left
        return {
            "time_limit": max(0.01, min(share, max(self._reserve, _SPARE_SECONDS))),
            "workers": self._workers,
        }

    def as_json(self) -> dict[str, Any]:
        names = ("works_cost", "granting_costs", "explanation")
        made = {name: remark for name in names if (remark := getattr(self, name))}
        return {
            name: list(map(to_plain, remark)) if isinstance(remark, tuple) else to_plain(remark)
            for name, remark in made.items()
        }

    def paragraphs(self) -> Iterator[str]:
        if self.works_cost:
            yield "\n".join(sentences.works_cost_lines(self.works_cost))
        if self.granting_costs:
            yield "\n".join(sentences.grant_lines(self.granting_costs))
        if self.explanation:
            yield "\n".join(sentences.explanation_lines(self.explanation, short=True))
