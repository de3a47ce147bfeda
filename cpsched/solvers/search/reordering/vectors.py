"""Arithmetic on rows of 32-bit floats, which `simd.py` compiles to vector instructions.

A row's `width` is a positive multiple of LANES.
"""

from cpsched.solvers.search.kernel import Array

LANES = 8


def maximum(target: Array, one: Array, one_plus: float, other: Array, other_plus: float, width: int) -> None:
    """Set `target`, which may be either row, to the greater of `one + one_plus` and `other + other_plus`."""
    for column in range(width):
        target[column] = max(one[column] + one_plus, other[column] + other_plus)


def dot(one: Array, other: Array, width: int) -> float:
    return float(sum(one[column] * other[column] for column in range(width)))
