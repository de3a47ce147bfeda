"""The order of solves: widening cost budgets, then the tie-breaks."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from statistics import median_low

from cpsched.problem.cancellation import Abandoned
from cpsched.problem.domain import Domain, domains_within, lower_bound
from cpsched.problem.faults import faults
from cpsched.problem.model import Problem
from cpsched.problem.retime import retime
from cpsched.solvers.context import SolveContext
from cpsched.solvers.milp.backend import Attempt, minimise
from cpsched.solvers.milp.model import Model, TooLarge
from cpsched.solvers.milp.program import Linear
from cpsched.solvers.params import MILP


def solve(context: SolveContext) -> None:
    """A budget narrows the windows, and so the big-Ms, yet keeps every schedule that costs no more."""
    with suppress(Abandoned, TooLarge):
        _try_small_budgets(context)
        if not context.proven:
            budget = context.score.cost if context.score else None
            _solve_within(context, budget, _domains(context, budget), share=1.0)
        if context.status == "optimal":
            _minimise_tie_breaks(context)


def _try_small_budgets(context: SolveContext) -> None:
    """Jobs may be left out even where that is over budget, since that often gives a first schedule."""
    problem, whole = context.problem, _domains(context, None)
    least = sum(lower_bound(problem, job) for job in whole)
    for budget in (least + slack for slack in _slacks(problem)):
        if context.score and context.score.cost <= budget:
            return
        narrow = _domains(context, budget)
        domains = {job: Domain(narrow[job].stages, whole[job].may_skip) for job in whole}
        if domains == whole:
            return
        if budget >= context.bound:
            _solve_within(context, budget, domains, share=MILP.budget_share)


def _slacks(problem: Problem) -> Iterator[int]:
    """What each budget adds to the lower bound, at the median cost of delay."""
    rates = [
        rate
        for job in problem.jobs
        for stage in job.stages
        for operation in stage
        for rate in (operation.rate * problem.grain, *(penalty.late for penalty in operation.penalties))
        if rate
    ]
    for minutes in MILP.budget_minutes if rates else ():
        if MILP.horizon_per_budget * minutes * problem.minute < problem.end - problem.start:
            yield math.ceil(median_low(rates) * minutes * problem.minute / problem.grain)


def _solve_within(
    context: SolveContext, budget: int | None, domains: dict[int, Domain], share: float
) -> None:
    """The domains omit only schedules that cost more than `budget`, so the bound is capped just above it."""
    model = Model(context.problem, domains)
    bound = _minimise(context, model, model.cost, share)
    if budget is not None:
        bound = min(bound, budget + 1)
    if bound == math.inf:
        context.prove_infeasible()
    else:
        context.raise_bound(int(bound))


def _minimise_tie_breaks(context: SolveContext) -> None:
    """Minimise each part of the Score in turn, holding those before it at their best values."""
    assert context.score is not None
    if not context.has_tie_breaks:
        return
    model = Model(context.problem, _domains(context, context.score.cost))
    goal = model.cost
    tie_breaks = model.objective.shift, model.objective.omissions, model.objective.drift
    for level, tie_break in enumerate(tie_breaks, 1):
        if context.expired or not any(context.score[level:]):
            return
        model.program.require(context.score[level - 1] - goal)
        goal = tie_break()
        if context.score[level] > model.program.bounds(goal)[0]:
            seconds, timed = MILP.tie_break_seconds, context.options.work_limit is None
            share = max(seconds, context.seconds) / max(seconds, context.time_left) if timed else 1
            _minimise(context, model, goal, min(1, share))


def _domains(context: SolveContext, budget: int | None) -> dict[int, Domain]:
    if context.expired:
        raise Abandoned
    return domains_within(context.problem, budget)


def _minimise(context: SolveContext, model: Model, goal: Linear, share: float) -> float:
    """Offer each solution that is still feasible once rounded, and return the bound on the goal."""

    def found(columns: Sequence[float]) -> None:
        schedule = model.variables.schedule(columns)
        if not faults(context.problem, schedule):
            context.offer(schedule)
            context.offer(retime(context.problem, schedule))

    values = list(model.variables.values(context.best)) if context.best else []
    fits = all(low <= value <= high for each, value in values for low, high in [model.program.bounds(each)])
    return minimise(model.program, Attempt(goal, found, values if fits else (), share), context)
