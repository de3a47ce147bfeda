"""The Problem as a mixed-integer linear program with big-M orderings."""

from cpsched.solvers.milp.search import solve

__all__ = ["solve"]
