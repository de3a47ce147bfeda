"""The front door: solve an instance, and hand back a checked plan."""

import time
from collections.abc import Callable
from functools import partial

from attrs import evolve

from cpsched import limits
from cpsched.api.outcome import checked, plan_of
from cpsched.api.widening import Widening, first_part
from cpsched.checker import check
from cpsched.errors import Fault, InputError
from cpsched.memory import long_lived, rare_collections
from cpsched.planview.form import require_same_line
from cpsched.problem.cancellation import Abandoned, until
from cpsched.problem.lowering import Lowered, lower
from cpsched.problem.lowering.agreed import Agreed
from cpsched.railway import Instance, Plan
from cpsched.railway.validation import validate
from cpsched.solvers.context import Options, Progress, SolveContext
from cpsched.solvers.run import Method, checked_options, run

CHANGE_COST = 5.0
"""In minutes of delay. It outweighs a saving of a minute or two, which is not worth a new notice to staff
and passengers, but not a real gain."""
_LEAST_LOWERING_SECONDS = 1.0
"""Lowering is given up at the time limit, but not sooner than this: a timetable that holds is then a plan."""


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
        keep: Plan | None = None,
        change_cost: float = CHANGE_COST,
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
            keep: An agreed plan, to change as little as possible.
            change_cost: The price of each train or possession that differs from `keep`.

        Returns:
            The checked plan, or an empty one whose status says why there is none.

        Raises:
            InputError: The instance or an option is faulty.
            SolverError: A solver failed, or a plan contradicts a proof or the checker.
        """
        started = time.monotonic()
        options = checked_options(method, time_limit, workers, seed, work_limit, any_plan)
        validate(instance)
        agreed = None if keep is None else _agreed(instance, keep, change_cost)
        self.interrupted = False
        if keep and change_cost and (verdict := check(instance, keep)).ok:
            cost = round(verdict.objective or 0, 6)
            plan = evolve(
                keep, status="feasible" if cost else "optimal", objective=cost, bound=None if cost else 0
            )
        elif method == "auto" and keep is None and (part := first_part(instance)):
            solve_part = partial(self._solve, method, None, None, instance)
            widening = Widening(part[0], solve_part, options, progress, started)
            plan = widening.run(part[1], start_from if start_from and start_from.found else None)
            self.interrupted = widening.interrupted
        else:
            try:
                plan, _ = self._solve(
                    method, agreed, started, instance, instance, options, start_from or keep, progress
                )
            except Abandoned:
                plan = Plan(status="unknown", bound=0)
            plan = checked(instance, plan, is_priced=agreed is not None)
        return evolve(plan, seconds=round(time.monotonic() - started, 3))

    def _solve(
        self,
        method: Method,
        agreed: Agreed | None,
        started: float | None,
        whole: Instance,
        instance: Instance,
        options: Options,
        first: Plan | None,
        progress: Callable[[Progress], None] | None,
    ) -> tuple[Plan, SolveContext]:
        """Solve with all of this instance's trains, which are all or some of those of `whole`.

        The plan is still to be checked.
        """
        started = time.monotonic() if started is None else started
        with until(started + max(options.time_limit, _LEAST_LOWERING_SECONDS)), long_lived():
            self._lowered = lowered = lower(instance, self._lowered, agreed, whole)
            start = lowered.schedule(first) if first and first.found else None
        redraft = lowered.turned if lowered.turn_choices else None
        context = run(lowered.problem, method, options, start, progress, started, redraft)
        self.interrupted = context.interrupted
        return plan_of(lowered, context), context


def _agreed(instance: Instance, keep: Plan, change_cost: float) -> Agreed:
    if not 0 <= change_cost <= limits.AMOUNT:
        remedy = f"Give a number of minutes from 0 to {limits.AMOUNT:,}."
        raise InputError(Fault("change_cost", f"{change_cost} is not a price", remedy))
    require_same_line(instance, keep)
    return Agreed(keep, change_cost)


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
    keep: Plan | None = None,
    change_cost: float = CHANGE_COST,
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
        keep: An agreed plan. If it still holds it is returned, unless `change_cost` is zero. Otherwise
            the cost plus the price of the changes is made least. The status and the gap to the bound
            then refer to that sum, while the objective leaves the price out.
        change_cost: The price, in minutes, of each train or possession that differs from `keep`.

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
        keep=keep,
        change_cost=change_cost,
    )
