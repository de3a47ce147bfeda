"""The front door: solve an instance, and hand back a checked plan."""

import time
from collections.abc import Callable

from attrs import evolve

from cpsched.checker import check
from cpsched.errors import SolverError
from cpsched.problem.lowering import Lowered, lower
from cpsched.railway import Instance, Plan
from cpsched.railway.validation import validate
from cpsched.solvers.context import Progress
from cpsched.solvers.run import Method, checked_options, run
from cpsched.solvers.threads import rare_collections


class Session:
    """Solves variants of one instance, keeping the work that they share. Use it from one thread.

    Attributes:
        interrupted: Whether Ctrl-C ended the last solve.
    """

    def __init__(self) -> None:
        self.interrupted = False
        self._lowered: Lowered | None = None

    @rare_collections()
    def solve(
        self,
        instance: Instance,
        *,
        method: Method = "auto",
        time_limit: float = 60.0,
        workers: int | None = None,
        seed: int = 0,
        work_limit: float | None = None,
        start_from: Plan | None = None,
        progress: Callable[[Progress], None] | None = None,
        any_plan: bool = False,
    ) -> Plan:
        """As `cpsched.solve`, reusing what this instance shares with the last one.

        Args:
            instance: The variant to solve.
            method: "auto", "cpsat", "milp" or "windows".
            time_limit: In seconds, for this solve.
            workers: How many threads to use. The default is every core.
            seed: For the random choices of the search.
            work_limit: A repeatable limit, in units of roughly a second's work.
            start_from: A plan to begin with, such as that of the last variant.
            progress: Called, from any thread, whenever the objective or the bound improves.
            any_plan: Stop at the first valid plan, to learn only whether there is one.

        Returns:
            The checked plan, or an empty one whose status says why there is none.

        Raises:
            InputError: The instance or an option is faulty.
            SolverError: A solver failed, or a plan contradicts a proof or the checker.
        """
        started = time.monotonic()
        options = checked_options(method, time_limit, workers, seed, work_limit, any_plan)
        validate(instance)
        self._lowered = lowered = lower(instance, self._lowered)
        start = lowered.schedule(start_from) if start_from and start_from.found else None
        context = run(lowered.problem, method, options, start, progress, started)
        self.interrupted = context.interrupted
        bound = None if context.infeasible else round(context.bound * lowered.problem.cost_unit, 6)
        plan = Plan() if context.best is None else lowered.plan(context.best)
        if context.best is not None and not (verdict := check(instance, plan)).ok:
            raise SolverError(f"the checker rejects the solver's plan: {verdict.conflicts[0].message}")
        status = "optimal" if plan.objective is not None and plan.objective == bound else context.status
        return evolve(plan, status=status, bound=bound, seconds=round(time.monotonic() - started, 3))


def solve(
    instance: Instance,
    *,
    method: Method = "auto",
    time_limit: float = 60.0,
    workers: int | None = None,
    seed: int = 0,
    work_limit: float | None = None,
    start_from: Plan | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Plan:
    """Place the possessions and replan the trains at least cost.

    Ctrl-C returns the best plan so far.

    Args:
        instance: The railway, its trains and the possessions to place.
        method: "auto" is the one to plan with. "cpsat", "milp" and "windows" are for checks and comparisons.
        time_limit: In seconds, for the whole solve.
        workers: How many threads to use. The default is every core.
        seed: For the random choices of the search.
        work_limit: A limit in units of roughly a second's work. With one worker, the same `seed` then gives
            the same plan every time, unless the time limit comes first.
        start_from: A plan to begin with. It may be for a variant of the instance, and is then repaired.
        progress: Called, from any thread, whenever the objective or the bound improves.

    Returns:
        A plan that has passed the checker, if one was found. Its status is "optimal" or "infeasible" only
        with a proof, and is otherwise "feasible" or "unknown".

    Raises:
        InputError: The instance or an option is faulty.
        SolverError: A solver failed, or a plan contradicts a proof or the checker.
    """
    return Session().solve(
        instance,
        method=method,
        time_limit=time_limit,
        workers=workers,
        seed=seed,
        work_limit=work_limit,
        start_from=start_from,
        progress=progress,
    )
