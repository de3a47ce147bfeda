"""A sweep's rows as a grid of starts by durations."""

import math
from collections.abc import Callable, Hashable, Iterable
from typing import NamedTuple, TypeVar

from cpsched.errors import Fault, InputError
from cpsched.text.wording import hour, number, percent, span
from cpsched.whatif.sweeps.rows import SweepRow, ranked

Key = TypeVar("Key", bound=Hashable)

SHADES = ("#fffbe8", "#fee391", "#fe9929", "#cc4c02", "#662506")
"""From cheap to dear. They darken steadily, so they read in grey too."""


class HeatCell(NamedTuple):
    column: int
    row: int
    cost: float | None
    text: str
    note: str
    best: bool


class HeatMap(NamedTuple):
    starts: list[str]
    durations: list[str]
    cells: list[HeatCell]
    low: float
    high: float
    key: str
    """What the marks in the cells mean."""


def best_of_each(rows: Iterable[SweepRow], key: Callable[[SweepRow], Key]) -> dict[Key, SweepRow]:
    """Of the rows with the same key, the best. One left open counts before one proven infeasible."""
    best: dict[Key, SweepRow] = {}
    for row in sorted(ranked(rows), key=lambda row: (row.rank or math.inf, row.status == "infeasible")):
        best.setdefault(key(row), row)
    if not best:
        raise InputError(Fault("sweep", "it has no rows", "Give the results of a sweep that has run."))
    return best


def heat_map(rows: Iterable[SweepRow]) -> HeatMap:
    rows = list(rows)
    best = best_of_each(rows, lambda row: (row.start, row.duration))
    order = sorted({start for start, _ in best}, key=lambda start: math.inf if start is None else start)
    starts = {start: index for index, start in enumerate(order)}
    durations = {time: index for index, time in enumerate(sorted({time for _, time in best}))}
    cells = [
        HeatCell(
            starts[row.start], durations[row.duration], row.objective, _text(row), _note(row), row.rank == 1
        )
        for row in best.values()
    ]
    costs = [cell.cost for cell in cells if cell.cost is not None] or [0]
    statuses = {row.status for row in best.values()}
    marks = {"feasible": "≤ not proven least", "infeasible": "× impossible", "unknown": "? no plan found"}
    key = ["Framed: the best window"] * any(cell.best for cell in cells)
    key += [mark for status, mark in marks.items() if status in statuses]
    key += ["each cell at its best confidence"] * (len(best) < len(rows))
    low, high = min(costs), max(costs) if max(costs) > min(costs) else min(costs) + 1
    return HeatMap(list(map(_start, starts)), list(map(span, durations)), cells, low, high, " · ".join(key))


def _start(start: int | None) -> str:
    return "any" if start is None else hour(start)


def _text(row: SweepRow) -> str:
    if row.objective is None:
        return "×" if row.status == "infeasible" else "?"
    return "≤" * (row.status != "optimal") + number(row.objective, 1)


def _note(row: SweepRow) -> str:
    lines = [f"Start {_start(row.start)}, {span(row.duration)}"]
    if row.confidence is not None:
        lines.append(f"confidence {percent(row.confidence)}, buffer {span(row.buffer)}")
    if row.objective is None:
        return "\n".join([*lines, "impossible" if row.status == "infeasible" else "no plan found in time"])
    lines.append(
        f"cost {number(row.objective)}, {'proven' if row.status == 'optimal' else 'not proven'} least"
    )
    if row.delayed is not None:
        lines.append(f"{row.delayed} delayed, {row.cancelled or 0} cancelled")
    return "\n".join(lines)
