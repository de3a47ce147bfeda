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
    """Solves variants of one instance, keeping the work that they share. Use it from one thread."""

    def __init__(self) -> None:
        self.interrupted = False
        """Whether Ctrl-C ended the last solve."""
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
        """As `cpsched.solve`. With `any_plan`, stop at the first valid plan."""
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

    The plan has passed the checker. Its status is "optimal" or "infeasible" only with a proof, and is
    otherwise "feasible" or "unknown". Ctrl-C returns the best plan so far.

    `time_limit` is in seconds and covers the whole solve. `workers` defaults to every core. With one
    worker, a `seed` and a `work_limit` (in units of roughly a second's work) give the same plan every
    time. `start_from` may be a plan for a variant of the instance. `progress` is called, from any
    thread, whenever the objective or the bound improves.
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
