"""A sweep's rows as a grid: starts by durations, or weekdays by weeks."""

import datetime
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable
from typing import NamedTuple, TypeVar

from attrs import evolve

from cpsched.errors import Fault, InputError
from cpsched.text.wall_clock import WallClock
from cpsched.text.wording import number, percent, span
from cpsched.units import DAY
from cpsched.whatif.sweeps.rows import SweepRow, ranked

Key = TypeVar("Key", bound=Hashable)

SHADES = ("#fffbe8", "#fee391", "#fe9929", "#cc4c02", "#662506")
"""From cheap to dear. They darken steadily, so they read in grey too."""
_MARKS = {"feasible": "≤ not proven least", "infeasible": "× impossible", "unknown": "? no plan found"}
_WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


class HeatCell(NamedTuple):
    column: int
    row: int
    cost: float | None
    text: str
    note: str
    best: bool
    detail: str = ""
    """In a calendar, the day's cheapest window."""
    corner: str = ""
    """In a calendar, the day of the month."""


class HeatMap(NamedTuple):
    title: str
    across: str
    down: str
    """What the columns and the rows stand for."""
    columns: list[str]
    rows: list[str]
    cells: list[HeatCell]
    low: float
    high: float
    key: str
    """What the marks in the cells mean."""
    is_calendar: bool = False
    """A calendar's first row is at the top."""


def best_of_each(rows: Iterable[SweepRow], key: Callable[[SweepRow], Key]) -> dict[Key, SweepRow]:
    """Of the rows with the same key, the best. One left open counts before one proven infeasible."""
    best: dict[Key, SweepRow] = {}
    for row in sorted(ranked(rows), key=lambda row: (row.rank or math.inf, row.status == "infeasible")):
        best.setdefault(key(row), row)
    if not best:
        raise InputError(Fault("sweep", "it has no rows", "Give the results of a sweep that has run."))
    return best


def heat_maps(rows: Iterable[SweepRow]) -> list[HeatMap]:
    """Those that say something: a calendar if days were compared, and then the windows if those were."""
    rows = list(rows)
    days = {row.date for row in rows}
    if len(days) < 2:
        return [heat_map(rows)]
    several_a_day = len({(row.date, row.start, row.duration) for row in rows}) > len(days)
    return [calendar(rows), heat_map(rows)] if several_a_day else [calendar(rows)]


def heat_map(rows: Iterable[SweepRow]) -> HeatMap:
    rows = list(rows)
    best = best_of_each(rows, lambda row: (row.start, row.duration))
    order = sorted({start for start, _ in best}, key=lambda start: math.inf if start is None else start)
    starts = {start: index for index, start in enumerate(order)}
    durations = {time: index for index, time in enumerate(sorted({time for _, time in best}))}
    cells = [_cell(row, starts[row.start], durations[row.duration]) for row in best.values()]
    key = _key(best.values(), "window")
    key += ["each cell at its best confidence"] * (len({row.confidence for row in rows}) > 1)
    key += ["each cell on its cheapest day"] * (len({row.date for row in rows}) > 1)
    names = list(map(_start, starts)), list(map(span, durations))
    return HeatMap("Cost of each window", "Start", "Duration", *names, cells, *_range(cells), " · ".join(key))


def calendar(rows: Iterable[SweepRow]) -> HeatMap:
    """The cheapest window of each day, a week to a row."""
    rows = list(rows)
    best = {day: row for day, row in best_of_each(rows, lambda row: row.date).items() if day}
    if not best:
        remedy = "Sweep over dates, or draw the heat map of starts and durations."
        raise InputError(Fault("sweep", "no row has a date", remedy))
    bounds: dict[datetime.date | None, float] = defaultdict(lambda: math.inf)
    for row in rows:
        if row.status in ("feasible", "unknown"):
            bounds[row.date] = min(bounds[row.date], row.bound or 0)
    for day, row in best.items():
        if row.objective is not None and bounds[day] < row.objective:
            best[day] = evolve(row, status="feasible")  # Another of its windows may yet be cheaper.
    first = min(best) - datetime.timedelta(days=min(best).weekday())
    durations_vary = len({row.duration for row in rows}) > 1
    cheapest = {_outcome(row) for row in best.values() if row.rank == 1}
    cells = []
    for day, row in sorted(best.items()):
        window = _start(row.start) + f", {span(row.duration)}" * durations_vary
        cell = _cell(row, day.weekday(), (day - first).days // 7)._replace(best=_outcome(row) in cheapest)
        cells.append(cell._replace(detail="" if row.objective is None else window, corner=str(day.day)))
    mondays = (first + datetime.timedelta(weeks=week) for week in range(cells[-1].row + 1))
    weeks = [f"{monday.day} {monday:%b %Y}" for monday in mondays]
    key = " · ".join(["Each day's least cost, and its start", *_key(best.values(), "days")])
    return HeatMap("Cost of each day", "", "Week from", _WEEKDAYS, weeks, cells, *_range(cells), key, True)


def _outcome(row: SweepRow) -> tuple[float | None, float | None, int]:
    """Days that agree in this are equally good, as those with the same trains are."""
    return row.objective, row.expected_cost, row.duration


def _cell(row: SweepRow, column: int, line: int) -> HeatCell:
    return HeatCell(column, line, row.objective, _text(row), _note(row), row.rank == 1)


def _range(cells: list[HeatCell]) -> tuple[float, float]:
    costs = [cell.cost for cell in cells if cell.cost is not None] or [0]
    return min(costs), max(costs) if max(costs) > min(costs) else min(costs) + 1


def _key(rows: Collection[SweepRow], what: str) -> list[str]:
    statuses = {row.status for row in rows}
    key = [f"Framed: the best {what}"] * bool(statuses & {"optimal", "feasible"})
    key += [mark for status, mark in _MARKS.items() if status in statuses]
    return key + ["+1 the next day"] * any((row.start or 0) >= DAY for row in rows)


def _start(start: int | None) -> str:
    """A start outside the sweep's day says how many days later it is, as in "01:00 +1"."""
    if start is None:
        return "any"
    return WallClock().time_of_day(start) + (f" {start // DAY:+}" if start // DAY else "")


def _text(row: SweepRow) -> str:
    if row.objective is None:
        return "×" if row.status == "infeasible" else "?"
    return "≤" * (row.status != "optimal") + number(row.objective, 1)


def _note(row: SweepRow) -> str:
    lines = [WallClock(row.date).day(0)] if row.date else []
    lines.append(f"Start {_start(row.start)}, {span(row.duration)}")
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
