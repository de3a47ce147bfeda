"""Cost over time, for each method."""

import math
from collections.abc import Sequence
from statistics import median

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from benchmarks.cases import Case
from benchmarks.results import Result, Results
from benchmarks.suites import OURS, THEIRS

_STYLES = {
    "auto": ("#0072B2", "-"),
    "cpsat": ("#D55E00", "--"),
    "milp": ("#009E73", ":"),
    "windows": ("#CC79A7", "-."),
    OURS: ("#0072B2", "-"),
    THEIRS: ("#D55E00", "--"),
}


def cost_over_time(title: str, cases: Sequence[Case], results: Results) -> Figure:
    """The median over cases of the excess above the reference, or else above the best cost of any method."""
    figure = Figure(figsize=(7.5, 4.2), dpi=130, layout="constrained")
    ax = figure.subplots()
    judged = [_with_reference(case, results) for case in cases]
    end = max((result.seconds or 0 for result in results.values()), default=1)
    lowest = 0.0
    for method, (colour, dashes) in _STYLES.items():
        runs = [(case, results[case.name, method]) for case in judged if (case.name, method) in results]
        if not runs:
            continue
        times = sorted({end, *(at for _, result in runs for at, _, _ in result.trace)})
        points = [(at, median(_excess(case, result, at) for case, result in runs)) for at in times]
        points = [point for point in points if math.isfinite(point[1])]
        label = method if points else f"{method} (no plan in the median case)"
        xs, ys = [x for x, _ in points], [y for _, y in points]
        ax.step(xs, ys, where="post", color=colour, linestyle=dashes, linewidth=2, label=label)
        lowest = min(lowest, *ys, 0)
    ax.set_xscale("log")
    ax.set_yscale("symlog", linthresh=0.1, linscale=0.5)
    ax.set_ylim(bottom=1.5 * lowest - 0.02, top=max(1.5 * ax.get_ylim()[1], 1))
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.yaxis.set_major_formatter("{x:g}%")
    above = "the best found" if cases[0].reference is None else "the reference"
    ax.set(title=title, xlabel="seconds", ylabel=f"cost above {above}, median case")
    ax.grid(alpha=0.3)
    ax.legend()
    return figure


def _with_reference(case: Case, results: Results) -> Case:
    costs = [each.cost for (name, _), each in results.items() if name == case.name and each.cost is not None]
    return case._replace(reference=min(costs, default=None)) if case.reference is None else case


def _excess(case: Case, result: Result, seconds: float) -> float:
    costs = [cost for at, cost, _ in result.trace if at <= seconds and cost is not None]
    excess = case.excess(min(costs, default=None))
    return math.inf if excess is None else excess
