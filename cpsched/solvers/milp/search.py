"""The order of solves: widening cost budgets, then the tie-breaks."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from statistics import median_low

from cpsched.problem.conflicts import faults
from cpsched.problem.model import Problem
from cpsched.problem.patience import Abandoned
from cpsched.problem.retime import retime
from cpsched.problem.scope import Scope, floor, scopes_within
from cpsched.solvers.control import Control
from cpsched.solvers.milp.backend import Attempt, minimise
from cpsched.solvers.milp.model import Model, TooLarge
from cpsched.solvers.milp.program import Linear

_ALLOWANCES = (10, 40, 160, 640)
"""Minutes of delay that the successive budgets would pay for."""
_TIE_SECONDS = 5.0
"""Each tie-break may take this long, or as long as the solve has taken so far."""


def solve(control: Control) -> None:
    """A budget narrows the windows, and so the big-Ms, yet keeps every schedule that costs no more."""
    with suppress(Abandoned, TooLarge):
        _try_small_budgets(control)
        if not control.proven:
            budget = control.score.cost if control.score else None
            _solve_within(control, budget, _scopes(control, budget), share=1.0)
        if control.status == "optimal":
            _break_ties(control)


def _try_small_budgets(control: Control) -> None:
    """Jobs may be left out even where that is over budget, since that often gives a first schedule."""
    problem, whole = control.problem, _scopes(control, None)
    least = sum(floor(problem, job) for job in whole)
    for budget in (least + slack for slack in _slacks(problem)):
        if control.score and control.score.cost <= budget:
            return
        narrow = _scopes(control, budget)
        scopes = {job: Scope(narrow[job].stages, whole[job].may_skip) for job in whole}
        if scopes == whole:
            return
        if budget >= control.bound:
            _solve_within(control, budget, scopes, share=0.5)


def _slacks(problem: Problem) -> Iterator[int]:
    rates = [
        rate
        for job in problem.jobs
        for stage in job.stages
        for operation in stage
        for rate in (operation.rate * problem.grain, *(penalty.late for penalty in operation.penalties))
        if rate
    ]
    for minutes in _ALLOWANCES if rates else ():
        if 4 * minutes * problem.minute < problem.end - problem.start:
            yield math.ceil(median_low(rates) * minutes * problem.minute / problem.grain)


def _solve_within(control: Control, budget: int | None, scopes: dict[int, Scope], share: float) -> None:
    model = Model(control.problem, scopes)
    bound = _minimise(control, model, model.cost, share)
    if budget is not None:
        bound = min(bound, budget + 1)
    if bound == math.inf:
        control.prove_infeasible()
    else:
        control.raise_bound(int(bound))


def _break_ties(control: Control) -> None:
    assert control.score is not None
    if not control.has_ties:
        return
    model = Model(control.problem, _scopes(control, control.score.cost))
    settled = model.cost
    for level, tie in enumerate((model.objective.shift, model.objective.changes, model.objective.drift), 1):
        if control.expired or not any(control.score[level:]):
            return
        model.program.require(control.score[level - 1] - settled)
        settled = tie()
        if control.score[level] > model.program.bounds(settled)[0]:
            timed = control.options.work_limit is None
            share = max(_TIE_SECONDS, control.seconds) / max(_TIE_SECONDS, control.time_left) if timed else 1
            _minimise(control, model, settled, min(1, share))


def _scopes(control: Control, budget: int | None) -> dict[int, Scope]:
    if control.expired:
        raise Abandoned
    return scopes_within(control.problem, budget)


def _minimise(control: Control, model: Model, goal: Linear, share: float) -> float:
    def found(columns: Sequence[float]) -> None:
        schedule = model.variables.schedule(columns)
        if not faults(control.problem, schedule):
            control.offer(schedule)
            control.offer(retime(control.problem, schedule))

    values = list(model.variables.values(control.best)) if control.best else []
    fits = all(low <= value <= high for each, value in values for low, high in [model.program.bounds(each)])
    return minimise(model.program, Attempt(goal, found, values if fits else (), share), control)
