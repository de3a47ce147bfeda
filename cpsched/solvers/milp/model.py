"""The whole program for a Problem within given domains."""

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
_DISJUNCTIONS_A_ROW = 2
"""Disjunctions share rows, so this many count as one when the size is forecast."""
_OPERATIONS_A_BATCH, _MOST_BATCHES = 500, 64
"""Each batch scans every operation, so a small problem has few batches, and none has many."""


class TooLarge(Exception):
    """The program would have more than `MOST_ROWS` rows."""


class Model:
    """It shares no constraint with the CP-SAT model, so that each can check the other."""

    def __init__(self, problem: Problem, domains: Mapping[int, Domain]) -> None:
        def check_size(pending: int = 0) -> None:
            checkpoint()
            if len(self.program.rows) + pending > MOST_ROWS:
                raise TooLarge

        self.program = Program()
        self.variables = Variables(self.program, problem, domains)
        constraints = Constraints(self.variables)
        for job in range(len(problem.jobs)):
            check_size()
            constraints.job(job)
        found: list[Disjunction] = []
        for resources in _batches(problem, domains):
            found += disjunctions(problem, domains, resources)
            check_size(len(found) // _DISJUNCTIONS_A_ROW)
        for meeting, demands in meetings(found).items():
            check_size()
            constraints.meeting(meeting, demands)
        constraints.no_swaps()
        for rule in problem.rules:
            check_size()
            constraints.rule(rule)
        self.objective = Objective(self.variables)
        self.cost = self.objective.cost()


def _batches(problem: Problem, domains: Mapping[int, Domain]) -> list[range]:
    """The resources in runs, so that too many disjunctions show before they fill the memory."""
    operations = sum(len(stage) for domain in domains.values() for stage in domain.stages)
    count = len(problem.resources)
    size = 1 + count // min(_MOST_BATCHES, 1 + operations // _OPERATIONS_A_BATCH)
    return [range(first, first + size) for first in range(0, count, size)]
