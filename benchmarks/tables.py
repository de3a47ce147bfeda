"""Results as Markdown."""

import math
from collections.abc import Iterable, Iterator, Sequence
from statistics import mean, median

from benchmarks.cases import Case
from benchmarks.results import Result, Results
from cpsched.text.table import table
from cpsched.text.wording import number as figure

__all__ = ["details", "figure", "markdown", "ratio", "summary"]

BASELINE = "cpsat"
_LEGEND = (
    "Times are seconds. `Reached` is when a method first matched plain CP-SAT's final cost, and `sooner` is "
    "CP-SAT's own such time divided by that. `Sooner than its end` divides CP-SAT's whole run time instead. "
    "The medians count a method that never got there as 0, and one that found a plan where CP-SAT found none "
    "by its first plan against CP-SAT's run time. Excess is over the cases with a plan."
)


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Columns with no figure in them are left out."""
    return table(header, rows, sparse=True, markdown=True)


def ratio(top: float | None, bottom: float | None) -> str:
    return "-" if top is None or not bottom else f"{top / bottom:.1f}x"


def _percent(value: float | None) -> str:
    return "-" if value is None else f"{round(value, 2) + 0.0:.2f}%"


def _gap(result: Result) -> float | None:
    if result.cost is None or result.bound is None:
        return None
    return 100 * (result.cost - result.bound) / result.cost if result.cost else 0


def details(cases: Sequence[Case], results: Results) -> str:
    """A row for each case and method."""
    header = ["case", "reference", "method", "status", "cost", "excess", "bound", "gap", "time"]
    rows = []
    for case in cases:
        baseline = results.get((case.name, BASELINE), Result("unknown"))
        lead = [case.name, figure(case.reference)]
        for (name, method), result in results.items():
            if name == case.name:
                reached = result.reached(baseline.cost)
                costs = figure(result.cost), _percent(case.excess(result.cost)), figure(result.bound)
                times = figure(result.seconds), figure(result.first_plan), figure(reached)
                sooner = ratio(baseline.reached(baseline.cost), reached)
                memory = figure(result.megabytes, 0)
                rows.append(
                    [*lead, method, result.status, *costs, _percent(_gap(result)), *times, sooner, memory]
                )
                lead = ["", "-" if case.reference is None else ""]
    return markdown([*header, "first plan", "reached", "sooner", "MB"], rows)


def summary(cases: Sequence[Case], results: Results) -> str:
    """A row for each group of cases and method."""
    header = ["group", "method", "plans", "proven", "mean excess", "worst excess", "at or below reference"]
    header += ["mean gap", "worst gap", "longest time", "latest first plan"]
    header += ["median sooner", "sooner than its end", "most MB"]
    groups = dict.fromkeys(case.group for case in cases)
    rows = [
        [group if len(groups) > 1 else "-", method, *_aggregates(members, method, results)]
        for group in groups
        for method in dict.fromkeys(method for _, method in results)
        if (members := [case for case in cases if case.group == group and (case.name, method) in results])
    ]
    return f"{markdown(header, rows)}\n\n{_LEGEND}"


def _aggregates(cases: Sequence[Case], method: str, results: Results) -> Iterator[str]:
    own = [results[case.name, method] for case in cases]
    excesses = _known(case.excess(result.cost) for case, result in zip(cases, own, strict=True))
    yield f"{sum(result.cost is not None for result in own)}/{len(own)}"
    yield str(sum(result.status in ("optimal", "infeasible") for result in own))
    yield _percent(mean(excesses) if excesses else None)
    yield _percent(max(excesses, default=None))
    yield str(sum(excess < 1e-6 for excess in excesses)) if excesses else "-"
    gaps = _known(map(_gap, own))
    yield _percent(mean(gaps) if gaps else None)
    yield _percent(max(gaps, default=None))
    yield figure(max(_known(result.seconds for result in own), default=None))
    yield figure(max(_known(result.first_plan for result in own), default=None))
    pairs = [
        (results[c.name, method], results[c.name, BASELINE]) for c in cases if (c.name, BASELINE) in results
    ]
    for to_its_end in (False, True):
        speed_ups = _known(_speed_up(*pair, to_its_end) for pair in pairs)
        yield ratio(median(speed_ups), 1) if speed_ups and method != BASELINE else "-"
    yield figure(max(_known(result.megabytes for result in own), default=None), 0)


def _speed_up(result: Result, baseline: Result, to_its_end: bool) -> float | None:
    planned = baseline.cost is not None
    theirs = baseline.reached(baseline.cost) if planned and not to_its_end else baseline.seconds
    ours = result.reached(baseline.cost if planned else math.inf)
    return None if theirs is None else 0 if ours is None else theirs / max(ours, 0.001)


def _known(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]
