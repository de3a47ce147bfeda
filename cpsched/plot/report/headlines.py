"""The report's headline figures, and what the cost is made of."""

from math import fsum
from typing import NamedTuple

from cpsched.checker import Verdict
from cpsched.planview.cost import costs
from cpsched.plot.charts.data import ChartData
from cpsched.text.wording import number, percent, span

_KINDS = {
    "delay": "Weighted delay",
    "deviation": "Deviation from the timetable",
    "running_time": "Running time and late starts",
    "routes": "Routes through stations",
    "gaps": "Gaps left by turning short",
    "works_time": "Length of the possessions",
}
"""The kinds of cost whose own name says too little."""


class Headline(NamedTuple):
    name: str
    value: str
    note: str


class CostShare(NamedTuple):
    name: str
    amount: str
    share: str


def headlines(data: ChartData, verdict: Verdict) -> list[Headline]:
    plan = data.plan
    trains = [train for train in plan.trains if not data.is_machine(train.id)]
    late = [train for train in trains if train.delay]
    worst = max(late, key=lambda train: train.delay, default=None)
    cost = "–" if verdict.objective is None else f"{number(verdict.objective)} min"
    closed = sum(part.end - part.start for _, planned in data.granted for part in planned.parts)
    total = sum(train.delay for train in late)
    short = {gap.train for gap in plan.gaps}
    buses = "1 replacement bus" if len(data.buses) == 1 else f"{len(data.buses):,} replacement buses"
    return [
        Headline("Cost", cost, _proof(data, verdict)),
        Headline(
            "Works granted", f"{len(data.granted)} of {len(plan.possessions)}", f"{span(closed)} in all"
        ),
        Headline("Trains late", f"{len(late)} of {len(trains)}", f"{span(total)} in all"),
        Headline("Worst delay", f"{span(worst.delay if worst else 0)}", f"train {worst.id}" if worst else ""),
        Headline("Trains cancelled", str(sum(train.cancelled for train in trains)), ""),
        *([Headline("Turned short", str(len(short)), buses)] if short else []),
    ]


def _proof(data: ChartData, verdict: Verdict) -> str:
    if not verdict.ok:
        return "of a plan that cannot run"
    if data.plan.status == "optimal":
        return "proven least"
    return "not proven least" if data.plan.bound is None else f"no plan costs under {number(data.plan.bound)}"


def cost_shares(data: ChartData) -> list[CostShare]:
    """The kinds of cost that the plan has, the dearest first."""
    amounts = costs(data.instance, data.plan)
    whole = fsum(amounts.values())
    names = _KINDS | ({"delay": "Greatest delay"} if data.instance.objective == "max_delay" else {})
    return [
        CostShare(
            names.get(kind, kind.replace("_", " ").capitalize()), number(amount), percent(amount / whole)
        )
        for kind, amount in sorted(amounts.items(), key=lambda each: -each[1])
        if amount
    ]
