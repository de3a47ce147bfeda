"""What the works cost apart from the timetable, and what granting a declined request would cost."""

from cpsched.checker import check
from cpsched.railway import Instance, Plan
from cpsched.whatif.budget import SolveBudget
from cpsched.whatif.results import Grant, WorksCost
from cpsched.whatif.variants import find, require_found, with_possession, without_works


def works_cost(
    instance: Instance, plan: Plan, *, time_limit: float = 10.0, workers: int | None = None
) -> WorksCost:
    """Divide the plan's objective into the least cost without works, and the rest.

    Args:
        instance: The network, its trains and the possessions.
        plan: A plan for `instance`.
        time_limit: The seconds for solving the timetable without works, if it has conflicts or a cost.
        workers: How many cores to use. By default all.

    Returns:
        The two parts, and whether they are proven.

    Raises:
        InputError: If the plan is empty.
    """
    require_found(plan)
    objective = plan.objective or 0.0
    bare = without_works(instance)
    verdict = check(bare)
    if verdict.ok and verdict.objective == 0:
        return WorksCost(0.0, objective, 0, True)
    if instance.possessions:
        plan = SolveBudget(time_limit, workers).solve(bare, time_limit, start_from=plan)
    if plan.objective is None:
        return WorksCost(None, None, len(verdict.conflicts), plan.status == "infeasible")
    works = round(objective - plan.objective, 6)
    return WorksCost(plan.objective, works, len(verdict.conflicts), plan.status == "optimal")


def granting_costs(
    instance: Instance, plan: Plan, *, time_limit: float = 10.0, workers: int | None = None
) -> tuple[Grant, ...]:
    """Solve once more for each declined request, with it granted.

    Args:
        instance: The network, its trains and the possessions.
        plan: A plan for `instance`.
        time_limit: The seconds for all the solves together.
        workers: How many cores to use. By default all.

    Returns:
        One entry for each request that the plan declines, in the plan's order.
    """
    declined = [possession.id for possession in plan.possessions if possession.declined]
    if not declined:
        return ()
    objective, budget = plan.objective or 0.0, SolveBudget(time_limit, workers)
    grants = []
    for index, id in enumerate(declined):
        value = find(instance.possessions, id, "possession").value or 0.0
        share = budget.time_left / (len(declined) - index)
        forced = budget.solve(with_possession(instance, id, value=None), share, start_from=plan)
        if forced.objective is None:
            grants.append(Grant(id, value, forced.status, None, None))
            continue
        cost = round(forced.objective - (objective - value), 6)
        grants.append(Grant(id, value, forced.status, cost, forced.possession(id).start))
    return tuple(grants)
