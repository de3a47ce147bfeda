"""The order of solves: widening cost budgets, then the tie-breaks."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from statistics import median_low

from cpsched.problem.cancellation import Abandoned
from cpsched.problem.conflicts import faults
from cpsched.problem.domain import Domain, domains_within, lower_bound
from cpsched.problem.model import Problem
from cpsched.problem.retime import retime
from cpsched.solvers.context import SolveContext
from cpsched.solvers.milp.backend import Attempt, minimise
from cpsched.solvers.milp.model import Model, TooLarge
from cpsched.solvers.milp.program import Linear

_ALLOWANCES = (10, 40, 160, 640)
"""Minutes of delay that the successive budgets would pay for."""
_TIE_SECONDS = 5.0
"""Each tie-break may take this long, or as long as the solve has taken so far."""


def solve(context: SolveContext) -> None:
    """A budget narrows the windows, and so the big-Ms, yet keeps every schedule that costs no more."""
    with suppress(Abandoned, TooLarge):
        _try_small_budgets(context)
        if not context.proven:
            budget = context.score.cost if context.score else None
            _solve_within(context, budget, _scopes(context, budget), share=1.0)
        if context.status == "optimal":
            _break_ties(context)


def _try_small_budgets(context: SolveContext) -> None:
    """Jobs may be left out even where that is over budget, since that often gives a first schedule."""
    problem, whole = context.problem, _scopes(context, None)
    least = sum(lower_bound(problem, job) for job in whole)
    for budget in (least + slack for slack in _slacks(problem)):
        if context.score and context.score.cost <= budget:
            return
        narrow = _scopes(context, budget)
        domains = {job: Domain(narrow[job].stages, whole[job].may_skip) for job in whole}
        if domains == whole:
            return
        if budget >= context.bound:
            _solve_within(context, budget, domains, share=0.5)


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


def _solve_within(
    context: SolveContext, budget: int | None, domains: dict[int, Domain], share: float
) -> None:
    model = Model(context.problem, domains)
    bound = _minimise(context, model, model.cost, share)
    if budget is not None:
        bound = min(bound, budget + 1)
    if bound == math.inf:
        context.prove_infeasible()
    else:
        context.raise_bound(int(bound))


def _break_ties(context: SolveContext) -> None:
    assert context.score is not None
    if not context.has_ties:
        return
    model = Model(context.problem, _scopes(context, context.score.cost))
    settled = model.cost
    for level, tie in enumerate((model.objective.shift, model.objective.changes, model.objective.drift), 1):
        if context.expired or not any(context.score[level:]):
            return
        model.program.require(context.score[level - 1] - settled)
        settled = tie()
        if context.score[level] > model.program.bounds(settled)[0]:
            timed = context.options.work_limit is None
            share = max(_TIE_SECONDS, context.seconds) / max(_TIE_SECONDS, context.time_left) if timed else 1
            _minimise(context, model, settled, min(1, share))


def _scopes(context: SolveContext, budget: int | None) -> dict[int, Domain]:
    if context.expired:
        raise Abandoned
    return domains_within(context.problem, budget)


def _minimise(context: SolveContext, model: Model, goal: Linear, share: float) -> float:
    def found(columns: Sequence[float]) -> None:
        schedule = model.variables.schedule(columns)
        if not faults(context.problem, schedule):
            context.offer(schedule)
            context.offer(retime(context.problem, schedule))

    values = list(model.variables.values(context.best)) if context.best else []
    fits = all(low <= value <= high for each, value in values for low, high in [model.program.bounds(each)])
    return minimise(model.program, Attempt(goal, found, values if fits else (), share), context)
