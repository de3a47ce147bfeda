"""Solving and checking DISPLIB problems (displib.github.io)."""

import time
from collections.abc import Callable

from attrs import frozen

from cpsched.displib.checker import check
from cpsched.displib.files import read_problem, read_solution, write_solution
from cpsched.displib.lowering import lower
from cpsched.displib.model import Displib, Solution
from cpsched.errors import Fault, InputError, SolverError
from cpsched.solvers.context import Progress
from cpsched.solvers.run import Method, checked_options, run
from cpsched.solvers.threads import rare_collections
from cpsched.status import Status

__all__ = [
    "Displib",
    "Result",
    "Solution",
    "check",
    "read_problem",
    "read_solution",
    "solve",
    "write_solution",
]


@frozen(kw_only=True)
class Result:
    status: Status
    objective: int | None
    bound: int | None
    seconds: float
    solution: Solution | None
    interrupted: bool = False
    """Whether Ctrl-C ended the solve."""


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
    """As `cpsched.solve`, but `start_from` must be a valid solution of this very problem."""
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
        raise InputError(
            Fault("", cause, "Give a solution of this problem; `cpsched check` lists its faults.")
        )
