"""From the end of a solve to a plan that may be returned."""

from attrs import evolve

from cpsched.checker import check
from cpsched.errors import SolverError
from cpsched.problem.lowering import Lowered
from cpsched.railway import Instance, Plan
from cpsched.solvers.context import SolveContext


def plan_of(lowered: Lowered, context: SolveContext) -> Plan:
    """As the solver states it."""
    bound = None if context.infeasible else round(context.bound * lowered.problem.cost_unit, 6)
    if context.best is None:
        return Plan(status=context.status, bound=bound)
    plan = lowered.plan(context.best)
    return evolve(plan, status="optimal" if plan.objective == bound else context.status, bound=bound)


def checked(instance: Instance, plan: Plan, *, is_priced: bool = False) -> Plan:
    """With `is_priced`, the solver's cost includes a price of changes, which the plan's leaves out."""
    if not plan.found:
        return evolve(plan, bound=None) if is_priced else plan
    verdict = check(instance, evolve(plan, objective=None) if is_priced else plan)
    if not verdict.ok or verdict.objective is None:
        raise SolverError(f"the checker rejects the solver's plan: {verdict.conflicts[0].message}")
    if not is_priced:
        return plan
    assert plan.objective is not None and plan.bound is not None
    bound = max(0, round(verdict.objective - (plan.objective - plan.bound), 6))
    return evolve(plan, objective=round(verdict.objective, 6), bound=bound)
