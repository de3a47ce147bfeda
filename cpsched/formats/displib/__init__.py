"""DISPLIB, the public format for train dispatching problems (displib.github.io)."""

from cpsched.formats.displib.files import is_displib, read_problem, read_solution, write_solution
from cpsched.formats.displib.lowering import lower
from cpsched.formats.displib.model import Displib, Solution

__all__ = ["Displib", "Solution", "is_displib", "lower", "read_problem", "read_solution", "write_solution"]
