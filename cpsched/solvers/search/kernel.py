"""The mark for functions that Numba may compile, and their random numbers."""

from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
Array = Any
"""A NumPy array when compiled, and a list (of lists) when interpreted."""

KERNELS: list[Callable[..., Any]] = []
MODULUS = 2_147_483_647


def kernel(function: Function) -> Function:
    KERNELS.append(function)
    return function


@kernel
def uniform(seed: Array) -> float:
    """The next number in (0, 1) of the Park-Miller sequence, whose state is `seed[0]`."""
    seed[0] = seed[0] * 48_271 % MODULUS
    return seed[0] / MODULUS


@kernel
def below(seed: Array, count: int) -> int:
    return int(uniform(seed) * count)


@kernel
def shuffle(seed: Array, values: Array, first: int, last: int) -> None:
    """Shuffle `values[first:last]` in place."""
    for position in range(last - 1, first, -1):
        other = first + below(seed, position - first + 1)
        values[position], values[other] = values[other], values[position]
