"""The plain interval model: the whole Problem in one CP-SAT model. It is the model of record."""

from collections.abc import Callable, Mapping
from functools import partial

from cpsched.problem.domain import Domain, domains_within
from cpsched.solvers.context import SolveContext
from cpsched.solvers.cpsat.model import Effort, Model
from cpsched.solvers.params import CPSAT


def solve(context: SolveContext) -> None:
    """The domains keep every schedule as cheap as the best known, so the model's bound is the problem's."""
    problem, effort = context.problem, Effort(workers=context.options.workers)
    if not context.proven:
        known = context.score.cost if context.score else None
        model = Model(problem, domains_within(problem, known))
        result = model.minimise_cost(
            context,
            effort,
            context.best or problem.timetable,
            on_schedule=context.offer,
            on_bound=lambda bound: context.raise_bound(bound) if context.score else None,
        )
        if result.schedule is not None:
            context.offer(result.schedule)
            context.raise_bound(result.bound)
        elif result.proven:
            context.prove_infeasible()
    if context.proven:
        improve_tie_breaks(context, partial(domains_within, problem))


def improve_tie_breaks(context: SolveContext, domains: Callable[[int], Mapping[int, Domain]]) -> None:
    """Offer the best tie-breaks at the best schedule's cost, within the domains for that cost."""
    if context.best and context.score and context.has_tie_breaks and not context.expired:
        model = Model(context.problem, domains(context.score.cost))
        effort = Effort(CPSAT.tie_break_work, context.options.workers)
        context.offer(model.minimise_tie_breaks(context, effort, context.best).schedule or context.best)
