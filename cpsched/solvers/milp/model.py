"""The whole program for a Problem within given scopes."""

from collections.abc import Mapping

from cpsched.problem.cancellation import checkpoint
from cpsched.problem.conflicts import Disjunction, disjunctions
from cpsched.problem.domain import Domain
from cpsched.problem.model import Problem
from cpsched.solvers.milp.constraints import Constraints, meetings
from cpsched.solvers.milp.objective import Objective
from cpsched.solvers.milp.program import Program
from cpsched.solvers.milp.variables import Variables

MOST_ROWS = 1_000_000
"""SCIP needs several gigabytes for a program of this size, and makes no headway on it."""
_CLASHES_A_ROW = 2
_OPERATIONS_A_BATCH, _MOST_BATCHES = 500, 64


class TooLarge(Exception):
    """The program would have more than `MOST_ROWS` rows."""


class Model:
    def __init__(self, problem: Problem, domains: Mapping[int, Domain]) -> None:
        def watch(pending: int = 0) -> None:
            checkpoint()
            if len(self.program.rows) + pending > MOST_ROWS:
                raise TooLarge

        self.program = Program()
        self.variables = Variables(self.program, problem, domains)
        constraints = Constraints(self.variables)
        for job in range(len(problem.jobs)):
            watch()
            constraints.job(job)
        found: list[Disjunction] = []
        for resources in _batches(problem, domains):
            found += disjunctions(problem, domains, resources)
            watch(len(found) // _CLASHES_A_ROW)
        for meeting, demands in meetings(found).items():
            watch()
            constraints.meeting(meeting, demands)
        constraints.no_swaps()
        for rule in problem.rules:
            watch()
            constraints.rule(rule)
        self.objective = Objective(self.variables)
        self.cost = self.objective.cost()


def _batches(problem: Problem, domains: Mapping[int, Domain]) -> list[range]:
    """The resources in runs, so that too many clashes show before they fill the memory."""
    operations = sum(len(stage) for domain in domains.values() for stage in domain.stages)
    count = len(problem.resources)
    size = 1 + count // min(_MOST_BATCHES, 1 + operations // _OPERATIONS_A_BATCH)
    return [range(first, first + size) for first in range(0, count, size)]
