"""What passes between a solve and the child process that runs SCIP."""

import math
from typing import NamedTuple

from cpsched.solvers.milp.program import Linear, Program


class ScipRequest(NamedTuple):
    program: Program
    goal: Linear
    hint: dict[int, int]
    deadline: float
    """By `time.time`, so that the time to start the child and send the program counts."""
    nodes: int | None
    seed: int


class ScipResult(NamedTuple):
    bound: float = -math.inf
    nodes: int = 0
    failure: str | None = None
