"""Solving a DISPLIB problem: lower it, run the solvers, and check what they find."""

import time
from collections.abc import Callable

from attrs import frozen

from cpsched.displib.checker import check
from cpsched.displib.lowering import lower
from cpsched.displib.model import Displib, Solution
from cpsched.errors import Fault, InputError, SolverError
from cpsched.memory import rare_collections
from cpsched.solvers.context import Progress
from cpsched.solvers.run import Method, checked_options, run
from cpsched.status import Status


@frozen(kw_only=True)
class Result:
    """How the solve of a DISPLIB problem ended.

    Attributes:
        status: Whether a solution was found, and whether it is proven best.
        objective: The solution's cost, in the file's own units. None without a solution.
        bound: No solution costs less. None if there is proven to be no solution.
        seconds: The wall-clock time taken.
        solution: The best solution found, which has passed `check`.
        interrupted: Whether Ctrl-C ended the solve.
    """

    status: Status
    objective: int | None
    bound: int | None
    seconds: float
    solution: Solution | None
    interrupted: bool = False


@rare_collections()
def solve(
    problem: Displib,
    *,
    method: Method = "auto",
    time_limit: float = 60.0,
    workers: int | None = None,
    seed: int = 0,
    work_limit: float | None = None,
    start_from: Solution | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find the cheapest solution of a DISPLIB problem that the limits allow.

    Args:
        problem: The problem, as from `read_problem`.
        method: The solver to use, as for `cpsched.solve`.
        time_limit: The most wall-clock seconds to take.
        workers: How many threads to use. The default is every core.
        seed: The seed of the solvers' random choices.
        work_limit: A repeatable limit, in units of roughly a second's work.
        start_from: A valid solution of this very problem, to improve on.
        progress: Called, from any thread, whenever the objective or the bound improves.

    Returns:
        The status, the bound and the best solution found.

    Raises:
        InputError: An option is out of range, `start_from` is not valid, or the numbers are too large.
        SolverError: The checker rejects the solver's solution, which is a bug.
    """
    started = time.monotonic()
    if start_from is not None:
        require_valid(problem, start_from)
    options = checked_options(method, time_limit, workers, seed, work_limit)
    lowered = lower(problem)
    start = None if start_from is None else lowered.schedule(start_from)
    context = run(lowered.problem, method, options, start, progress, started)
    solution = None if context.best is None else lowered.solution(context.best)
    if solution and not (verdict := check(problem, solution)).ok:
        raise SolverError(f"the checker rejects the solver's solution: {verdict.conflicts[0].message}")
    return Result(
        status=context.status,
        objective=solution.objective_value if solution else None,
        bound=None if context.infeasible else context.bound,
        seconds=round(time.monotonic() - started, 3),
        solution=solution,
        interrupted=context.interrupted,
    )


def require_valid(problem: Displib, start: Solution) -> None:
    """Refuse a starting solution that breaks a rule. What it says of its own cost does not matter."""
    if conflicts := check(problem, start._replace(objective_value=None)).conflicts:
        cause = f"the solution to start from is not valid: {conflicts[0].message}"
        remedy = "Give a solution of this problem; `cpsched check` lists its faults."
        raise InputError(Fault("", cause, remedy))
