"""The rows of a sweep, and how they rank."""

import datetime
import math
from collections.abc import Iterable
from typing import Any

from attrs import evolve, field, frozen

from cpsched.railway import Instance, Plan
from cpsched.status import Status
from cpsched.units import Clock, Minutes


@frozen(kw_only=True)
class SweepRow:
    """One window of a sweep. The figures that need a plan are None without one.

    Attributes:
        start: Seconds from midnight: as asked for or, where starts are not swept, as the solver chose.
        duration: The seconds of work, without buffer.
        confidence: The chance that the buffer is sized to cover, if one is stated.
        status: How the window's solve ended.
        objective: The cost of the plan, in minutes.
        bound: No plan costs less than this.
        rank: 1 for the best window.
        delayed: How many trains arrive late.
        cancelled: How many trains are cancelled.
        worst_delay: The greatest delay of a train, in seconds.
        cost_per_hour: What the possession adds to the objective, per hour of work.
        buffer: The seconds added to the work for overruns.
        risk: The probability of a late hand-back. None if nothing is known to overrun.
        mean_extra_delay: With simulation, the mean minutes that overruns add over all trains.
        expected_cost: With simulation, the objective plus the mean cost of overruns.
        seconds: The wall-clock time that solving took.
        plan: The best plan found for this window.
        instance: The instance with this window filled in, which `plan` is a plan for.
        date: The day, where dates are swept. `start` counts from its midnight. Days with the same trains
            share the `plan` and `instance` of the first of them.
    """

    start: Clock | None
    duration: Minutes
    confidence: float | None = None
    status: Status
    objective: float | None = None
    bound: float | None = None
    rank: int | None = None
    delayed: int | None = None
    cancelled: int | None = None
    worst_delay: Minutes | None = None
    cost_per_hour: float | None = None
    buffer: Minutes = 0
    risk: float | None = None
    mean_extra_delay: float | None = None
    expected_cost: float | None = None
    seconds: float = field(default=0.0, eq=False)
    plan: Plan | None = field(default=None, eq=False, repr=False)
    instance: Instance | None = field(default=None, eq=False, repr=False)
    date: datetime.date | None = None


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
