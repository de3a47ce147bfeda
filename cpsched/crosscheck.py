"""Solving one instance with both CP-SAT and the MILP, to see whether their claims hold together."""

from collections.abc import Callable
from functools import partial
from itertools import permutations
from typing import Any, Literal

from attrs import frozen

from cpsched import displib
from cpsched.api import Session
from cpsched.errors import SolverError
from cpsched.railway import Instance, Plan
from cpsched.solvers.context import Progress
from cpsched.solvers.run import Method
from cpsched.status import Status

__all__ = ["Claim", "Crosscheck", "crosscheck"]

_METHODS: tuple[Method, ...] = ("cpsat", "milp")
_TOLERANCE = 1e-7
"""Costs are rounded to six decimals, so a smaller difference is only that of floats."""


@frozen
class Claim:
    """What one method says.

    Attributes:
        method: "cpsat" or "milp".
        status: As a plan's: "optimal" and "infeasible" come with a proof.
        objective: The cost of its best plan, which has passed the checker; None if it found none.
        bound: The lower bound that it proved, if any.
        seconds: How long it took.
        error: Why the method failed, such as a plan that the checker rejects.
    """

    method: str
    status: Status = "unknown"
    objective: float | None = None
    bound: float | None = None
    seconds: float = 0.0
    error: str | None = None


@frozen
class Crosscheck:
    """Whether the methods' claims hold together.

    Attributes:
        verdict: "agree" if both prove the same, and "disagree" if one contradicts the other or fails. It is
            "open" if nothing conflicts, but a limit stopped a method short of its proof.
        message: The verdict and its reason, in a sentence.
        claims: What each method says.
    """

    verdict: Literal["agree", "open", "disagree"]
    message: str
    claims: tuple[Claim, ...]

    @property
    def ok(self) -> bool:
        """Whether nothing conflicts, be the comparison complete or open."""
        return self.verdict != "disagree"


def crosscheck(
    instance: Instance | displib.Displib,
    *,
    time_limit: float = 60.0,
    workers: int | None = None,
    seed: int = 0,
    work_limit: float | None = None,
    progress: Callable[[str, Progress], None] | None = None,
) -> Crosscheck:
    """Solve both ways, each within the limits and knowing nothing of the other, and compare.

    Ctrl-C leaves the comparison open.

    Args:
        instance: A railway instance, or a DISPLIB problem.
        time_limit: In seconds, for each method.
        workers: How many threads CP-SAT uses. The default is every core; the MILP uses one.
        seed: For the solvers' random choices.
        work_limit: A repeatable limit for each method, in units of roughly a second's work.
        progress: Called with the method's name whenever its objective or its bound improves.

    Returns:
        The verdict, with both claims. A method that fails makes it "disagree", and raises nothing.

    Raises:
        InputError: The instance or an option is faulty.
    """
    options = {"time_limit": time_limit, "workers": workers, "seed": seed, "work_limit": work_limit}
    claims, interrupted = [], False
    for method in _METHODS:
        claim = Claim(method)
        if not interrupted:
            claim, interrupted = _claim(instance, method, options, progress)
        claims.append(claim)
    if interrupted:
        return compare(*claims, stopped_by="Ctrl-C")
    # A solve keeps back some of its time limit, so one that ran out ends a little before it.
    if max(claim.seconds for claim in claims) > 0.9 * time_limit - 0.1:
        return compare(*claims)
    return compare(*claims, stopped_by="the work limit" if work_limit else "a limit of precision or size")


def _claim(
    instance: Instance | displib.Displib,
    method: Method,
    options: dict[str, Any],
    progress: Callable[[str, Progress], None] | None,
) -> tuple[Claim, bool]:
    """One method's claim, and whether Ctrl-C was pressed."""
    options = options | {"method": method, "progress": partial(progress, method) if progress else None}
    result: Plan | displib.Result
    try:
        if isinstance(instance, displib.Displib):
            result = displib.solve(instance, **options)
            interrupted = result.interrupted
        else:
            result = (session := Session()).solve(instance, **options)
            interrupted = session.interrupted
    except SolverError as error:
        return Claim(method, error=str(error)), False
    return Claim(method, result.status, result.objective, result.bound, result.seconds), interrupted


def compare(*claims: Claim, stopped_by: str = "the time limit") -> Crosscheck:
    for one, other in permutations(claims, 2):
        if contradiction := _contradiction(one, other):
            return Crosscheck("disagree", contradiction, claims)
    if unproven := [claim.method for claim in claims if claim.status not in ("optimal", "infeasible")]:
        who = " and ".join(unproven)
        message = (
            f"Nothing conflicts, but the comparison is open: {stopped_by} stopped {who} short of a proof."
        )
        return Crosscheck("open", message, claims)
    optimum = claims[0].objective
    proof = "that there is no plan" if optimum is None else f"that the least cost is {optimum:.15g}"
    return Crosscheck("agree", f"Both methods prove {proof}.", claims)


def _contradiction(one: Claim, other: Claim) -> str | None:
    if one.error:
        return f"{one.method} failed: {one.error}"
    if one.objective is None:
        return None
    found = f"{one.method} has a checked plan of cost {one.objective:.15g}"
    if other.status == "infeasible":
        return f"{found}, but {other.method} says that there is none."
    if other.bound is not None and one.objective < other.bound - _TOLERANCE:
        return f"{found}, which beats {other.method}'s bound of {other.bound:.15g}."
    return None
