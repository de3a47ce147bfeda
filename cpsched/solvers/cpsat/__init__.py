"""The plain interval model: the whole Problem in one CP-SAT model. It is the model of record."""

from cpsched.problem.domain import domains_within
from cpsched.solvers.context import SolveContext
from cpsched.solvers.cpsat.model import Effort, Model

_TIE_WORK = 1.0


def solve(context: SolveContext) -> None:
    problem, effort = context.problem, Effort(workers=context.options.workers)
    if not context.proven:
        known = context.score.cost if context.score else None
        model = Model(problem, domains_within(problem, known))
        outcome = model.minimise_cost(
            context,
            effort,
            context.best or problem.timetable,
            on_schedule=context.offer,
            on_bound=lambda bound: context.raise_bound(bound) if context.score else None,
        )
        if outcome.schedule is not None:
            context.offer(outcome.schedule)
            context.raise_bound(outcome.bound)
        elif outcome.proven:
            context.prove_infeasible()
    if (
        context.best is not None
        and context.score
        and context.proven
        and context.has_ties
        and not context.expired
    ):
        model = Model(problem, domains_within(problem, context.score.cost))
        settled = model.break_ties(context, effort._replace(work=_TIE_WORK), context.best, context.score.cost)
        context.offer(settled.schedule or context.best)
