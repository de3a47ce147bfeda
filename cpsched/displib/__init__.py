"""Solving and checking DISPLIB problems (displib.github.io)."""

from cpsched.displib.checker import check
from cpsched.displib.files import read_problem, read_solution, write_solution
from cpsched.displib.model import Displib, Solution
from cpsched.displib.solving import Result, solve

__all__ = [
    "Displib",
    "Result",
    "Solution",
    "check",
    "read_problem",
    "read_solution",
    "solve",
    "write_solution",
]
