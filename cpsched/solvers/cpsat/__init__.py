"""The plain interval model: the whole Problem in one CP-SAT model. It is the model of record."""

from cpsched.problem.scope import scopes_within
from cpsched.solvers.control import Control
from cpsched.solvers.cpsat.model import Effort, Model

_TIE_WORK = 1.0


def solve(control: Control) -> None:
    problem, effort = control.problem, Effort(workers=control.options.workers)
    if not control.proven:
        known = control.score.cost if control.score else None
        model = Model(problem, scopes_within(problem, known))
        outcome = model.minimise_cost(
            control,
            effort,
            control.best or problem.timetable,
            on_schedule=control.offer,
            on_bound=lambda bound: control.raise_bound(bound) if control.score else None,
        )
        if outcome.schedule is not None:
            control.offer(outcome.schedule)
            control.raise_bound(outcome.bound)
        elif outcome.proven:
            control.prove_infeasible()
    if (
        control.best is not None
        and control.score
        and control.proven
        and control.has_ties
        and not control.expired
    ):
        model = Model(problem, scopes_within(problem, control.score.cost))
        settled = model.break_ties(control, effort._replace(work=_TIE_WORK), control.best, control.score.cost)
        control.offer(settled.schedule or control.best)
