"""The rows of a sweep, and how they rank."""

import math
from collections.abc import Iterable
from typing import Any

from attrs import evolve, field, frozen

from cpsched.railway import Instance, Plan
from cpsched.status import Status
from cpsched.units import Clock, Minutes


@frozen(kw_only=True)
class SweepRow:
    """One window of a sweep. The figures that need a plan are None without one."""

    start: Clock | None
    """As asked for or, where starts are not swept, as the solver chose."""
    duration: Minutes
    """The work, without buffer."""
    confidence: float | None = None
    status: Status
    objective: float | None = None
    bound: float | None = None
    rank: int | None = None
    """1 for the best window."""
    delayed: int | None = None
    cancelled: int | None = None
    worst_delay: Minutes | None = None
    cost_per_hour: float | None = None
    """What the possession adds to the objective, per hour of work."""
    buffer: Minutes = 0
    risk: float | None = None
    """The probability of a late hand-back. None if nothing is known to overrun."""
    mean_extra_delay: float | None = None
    expected_cost: float | None = None
    """With simulation, the objective plus the mean cost of overruns."""
    seconds: float = field(default=0.0, eq=False)
    plan: Plan | None = field(default=None, eq=False, repr=False)
    instance: Instance | None = field(default=None, eq=False, repr=False)
    """The instance with this window filled in, which `plan` is a plan for."""


def ranked(rows: Iterable[SweepRow]) -> list[SweepRow]:
    """The rows in their own order, each that has a plan with its rank."""
    result = list(rows)
    planned = [index for index, row in enumerate(result) if row.objective is not None]
    for rank, index in enumerate(sorted(planned, key=lambda index: _merit(result[index])), 1):
        result[index] = evolve(result[index], rank=rank)
    return result


def _merit(row: SweepRow) -> tuple[float, int, float]:
    """The least cost; then the most work for it, and the least risk."""
    costs = (row.expected_cost, row.objective, math.inf)
    return next(cost for cost in costs if cost is not None), -row.duration, row.risk or 0


def figures(plan: Plan) -> dict[str, Any]:
    """The headline figures of a solve, as fields of a SweepRow or a Practice."""
    result: dict[str, Any] = {"status": plan.status, "bound": plan.bound, "seconds": plan.seconds}
    if not plan.found:
        return result
    return result | {
        "objective": plan.objective,
        "delayed": sum(train.delay > 0 for train in plan.trains),
        "cancelled": sum(train.cancelled for train in plan.trains),
        "worst_delay": max((train.delay for train in plan.trains), default=0),
        "plan": plan,
    }
