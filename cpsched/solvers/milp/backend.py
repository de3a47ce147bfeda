"""Running SCIP in a child process, within a solve's limits.

In OR-Tools 9.15 neither SCIP nor HiGHS obeys an interrupter, and SCIP prints errors whenever it has a
callback. A child can be kept quiet and stopped at any moment, and its solutions so far are not lost.
"""

import atexit
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from cpsched.errors import SolverError
from cpsched.solvers.context import SolveContext
from cpsched.solvers.milp.program import Linear, Program

_NODES_PER_WORK, _ROWS_PER_WORK = 200, 5_000
_REUSABLE_ROWS = 20_000
"""A child that has solved a larger program is ended, to hand back its memory."""
_LONGEST = 1e7


class Attempt(NamedTuple):
    """What to minimise, with what help, and on what share of the time or work that is left."""

    goal: Linear
    found: Callable[[Sequence[float]], None]
    hint: Iterable[tuple[Linear, int]] = ()
    share: float = 1.0


class Request(NamedTuple):
    program: Program
    goal: Linear
    hint: dict[int, int]
    deadline: float
    nodes: int | None
    seed: int


class Outcome(NamedTuple):
    bound: float = -math.inf
    nodes: int = 0
    failure: str | None = None


class _Child:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "cpsched.solvers.milp.scip"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,
        )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, request: Request) -> "queue.SimpleQueue[list[float] | Outcome]":
        """Start a solve. The queue receives each solution, and then the outcome."""
        answers: queue.SimpleQueue[list[float] | Outcome] = queue.SimpleQueue()

        def converse() -> None:
            assert self._process.stdin and self._process.stdout
            try:
                pickle.dump(request, self._process.stdin)
                self._process.stdin.flush()
                while not isinstance(answer := pickle.load(self._process.stdout), Outcome):
                    answers.put(answer)
            except (OSError, ValueError, EOFError, pickle.PickleError):
                answer = Outcome(failure="its process ended, perhaps for lack of memory")
            answers.put(answer)

        threading.Thread(target=converse, daemon=True).start()
        return answers

    def end(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:
            pass


_idle: list[_Child] = []


@atexit.register
def end_children() -> None:
    while _idle:
        _idle.pop().end()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def _child() -> _Child:
    with suppress(IndexError):
        while not (child := _idle.pop()).alive:
            child.end()
        return child
    return _Child()


def minimise(program: Program, attempt: Attempt, context: SolveContext) -> float:
    """Report each solution found, and return a whole lower bound on the goal: infinity if infeasible."""
    if program.contradictory:
        return math.inf
    least = program.bounds(attempt.goal)[0]
    if not program.columns:
        attempt.found(())
        return least
    outcome = _run(_request(program, attempt, context), attempt.found, context)
    if outcome.failure and context.best is None:
        raise SolverError(f"SCIP failed: {outcome.failure}. Try another method.")
    context.spend(outcome.nodes / _NODES_PER_WORK + len(program.rows) / _ROWS_PER_WORK)
    return max(least, outcome.bound)


def _request(program: Program, attempt: Attempt, context: SolveContext) -> Request:
    """SCIP is to stop a little early, so that its bound arrives in time."""
    seconds = min(_LONGEST, 0.97 * context.time_left - 0.1)
    if context.options.work_limit is None:
        seconds, nodes = seconds * attempt.share, None
    else:
        nodes = math.ceil(min(_LONGEST, context.work_left) * attempt.share * _NODES_PER_WORK)
    hint = {column: value - each.constant for each, value in attempt.hint for column in each.terms}
    return Request(program, attempt.goal, hint, time.time() + seconds, nodes, context.options.seed)


def _run(request: Request, found: Callable[[Sequence[float]], None], context: SolveContext) -> Outcome:
    child, reusable = _child(), False
    try:
        answers = child.ask(request)
        while not context.expired:
            try:
                answer = answers.get(timeout=0.05)
            except queue.Empty:
                continue
            if isinstance(answer, Outcome):
                reusable = not answer.failure and len(request.program.rows) <= _REUSABLE_ROWS
                return answer
            found(answer)
        return Outcome()
    finally:
        if reusable:
            _idle.append(child)
        else:
            child.end()
