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
_DUST = 1e-7


@frozen
class Claim:
    """What one method says. An objective is that of a plan which has passed the checker."""

    method: str
    status: Status = "unknown"
    objective: float | None = None
    bound: float | None = None
    seconds: float = 0.0
    error: str | None = None
    """Why the method failed, such as a plan that the checker rejects."""


@frozen
class Crosscheck:
    verdict: Literal["agree", "open", "disagree"]
    """It is "open" if nothing conflicts, but a limit stopped a method short of its proof."""
    message: str
    claims: tuple[Claim, ...]

    @property
    def ok(self) -> bool:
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

    `progress` is given the method's name too. Ctrl-C leaves the comparison open.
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
    if other.bound is not None and one.objective < other.bound - _DUST:
        return f"{found}, which beats {other.method}'s bound of {other.bound:.15g}."
    return None
