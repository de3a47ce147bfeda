"""Why an instance has no plan, and what would give it one."""

from cpsched.railway import Instance
from cpsched.railway.validation import validate
from cpsched.whatif.budget import OutOfTime, SolveBudget
from cpsched.whatif.explanations.fixes import FixSearch, SizedFix
from cpsched.whatif.explanations.iis import find_iis, part_is_refuted
from cpsched.whatif.explanations.members import restrict
from cpsched.whatif.results import Explanation


def explain(
    instance: Instance,
    *,
    time_limit: float = 60.0,
    workers: int | None = None,
    seed: int = 0,
    work_limit: float | None = None,
) -> Explanation:
    """Find a minimal set of trains, possessions and limits that cannot hold together, and the fixes.

    Every claim has been proven by a solve.

    Args:
        instance: The network, its trains and the possessions.
        time_limit: The seconds for all the solves. If they pass, the set may be larger than it need be and
            fixes may be missing, and the result says so.
        workers: How many cores to use. By default all.
        seed: The seed of the search.
        work_limit: Stop each solve after this much work, about a second a unit. With one worker the result
            then repeats exactly.

    Returns:
        The set and the fixes or, if the instance has a plan, just the status "feasible".

    Raises:
        InputError: If the instance is faulty.
    """
    validate(instance)
    budget = SolveBudget(time_limit, workers, seed, work_limit)
    try:
        status = "infeasible" if part_is_refuted(instance, budget) else budget.probe(instance, share=1).status
    except OutOfTime:
        status = "unknown"
    if status == "unknown":
        return Explanation(status="unknown", complete=False)
    if status != "infeasible":
        return Explanation(status="feasible")
    members, minimal = find_iis(instance, budget)
    found: list[SizedFix] = []
    asked = budget.open_questions
    try:
        for each in FixSearch(instance, budget).fixes(members):
            found.append(each)
        complete = budget.open_questions == asked
    except OutOfTime:
        complete = False
    found.sort(key=lambda each: (each.seconds is None, each.seconds or 0))
    return Explanation(
        status="infeasible",
        members=tuple(members),
        minimal=minimal,
        fixes=tuple(dict.fromkeys(each.fix for each in found)),
        complete=complete,
        instance=restrict(instance, members),
    )
