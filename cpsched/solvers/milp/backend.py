"""Running SCIP in a child process, within a solve's limits.

In OR-Tools 9.15 neither SCIP nor HiGHS obeys an interrupter, and SCIP prints errors whenever it has a
callback. A child can be kept quiet and stopped at any moment, and its solutions so far are not lost.
"""

import atexit
import math
import os
import queue
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from cpsched.errors import SolverError
from cpsched.processes import Child, ChildLost
from cpsched.solvers.context import POLL_SECONDS, SolveContext
from cpsched.solvers.milp.messages import ScipRequest, ScipResult
from cpsched.solvers.milp.program import Linear, Program
from cpsched.solvers.params import MILP

_LONGEST = 1e7
"""Stands for a limit of infinity, which SCIP's parameters cannot hold."""


class Attempt(NamedTuple):
    """What to minimise, with what help, and on what share of the time or work that is left."""

    goal: Linear
    found: Callable[[Sequence[float]], None]
    hint: Iterable[tuple[Linear, int]] = ()
    share: float = 1.0


_idle: list[Child] = []


@atexit.register
def end_children() -> None:
    """End the children that are kept to spare the next solve their start-up."""
    while _idle:
        _idle.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def _child() -> Child:
    with suppress(IndexError):
        while not (child := _idle.pop()).alive:
            child.close()
        return child
    return Child(quiet=True)


def minimise(program: Program, attempt: Attempt, context: SolveContext) -> float:
    """Report each solution found, and return a whole lower bound on the goal: infinity if infeasible."""
    if program.contradictory:
        return math.inf
    least = program.bounds(attempt.goal)[0]
    if not program.columns:
        attempt.found(())
        return least
    result = _run(_request(program, attempt, context), attempt.found, context)
    if result.failure and context.best is None:
        raise SolverError(f"SCIP failed: {result.failure}. Try another method.")
    context.spend(result.nodes / MILP.nodes_per_work + len(program.rows) / MILP.rows_per_work)
    return max(least, result.bound)


def _request(program: Program, attempt: Attempt, context: SolveContext) -> ScipRequest:
    """A work limit becomes a limit on nodes, which repeats exactly."""
    seconds = min(_LONGEST, MILP.time_share * context.time_left - MILP.reply_seconds)
    if context.options.work_limit is None:
        seconds, nodes = seconds * attempt.share, None
    else:
        nodes = math.ceil(min(_LONGEST, context.work_left) * attempt.share * MILP.nodes_per_work)
    hint = {column: value - each.constant for each, value in attempt.hint for column in each.terms}
    return ScipRequest(program, attempt.goal, hint, time.time() + seconds, nodes, context.options.seed)


def _solve_in_child(request: ScipRequest, found: Callable[[list[float]], None]) -> ScipResult:
    """A failure goes back as text, since MathOpt's errors may not pickle."""
    try:
        from cpsched.solvers.milp import scip

        return scip.solve(request, found)
    except Exception as error:
        return ScipResult(failure=str(error) or repr(error))


def _run(request: ScipRequest, found: Callable[[Sequence[float]], None], context: SolveContext) -> ScipResult:
    """A thread waits on the child, so that this one can take its solutions and watch the limits."""
    child, reusable = _child(), False
    answers: queue.SimpleQueue[list[float] | ScipResult] = queue.SimpleQueue()

    def ask() -> None:
        try:
            answers.put(child.call(_solve_in_child, request, report=answers.put))
        except ChildLost:
            answers.put(ScipResult(failure="its process ended, perhaps for lack of memory"))

    try:
        threading.Thread(target=ask, daemon=True).start()
        while not context.expired:
            try:
                answer = answers.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            if isinstance(answer, ScipResult):
                reusable = not answer.failure and len(request.program.rows) <= MILP.reusable_rows
                return answer
            found(answer)
        return ScipResult()
    finally:
        if reusable:
            _idle.append(child)
        else:
            child.close()
