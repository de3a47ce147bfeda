"""Lets compiled kernels take a whole tuple of arrays as one pointer.

Numba passes an array as seven or more words, and a tuple as all of its arrays. With dozens of tables that
makes every call slow, and compiling takes minutes. A `View` is a block of addresses and sizes instead, which
compiled code reads with the same `state.slots[row][column]` and `len(state.slots)` as Python does.

The block is an array of 64-bit words, with the fields in order:

    an integer        one word, its value when the View was made
    an array          three words: the address of its data, its length, and the width of a row
    a named tuple     the words of its own fields

Kernels must keep to these rules, which nothing checks at run time:

- An index is within bounds, and never negative.
- Arrays are changed in place and never resized. Only items of 1-d arrays and of rows are assigned.
- A tuple's class has one layout. Numba tells types apart by name, which is the name of the class.
"""

from typing import Any

import numpy as np


class View:
    """A named tuple of integers, contiguous arrays and such tuples, or one array. It keeps them alive."""

    def __init__(self, value: Any) -> None:
        words: list[int] = []
        self.value = np.array(value) if isinstance(value, list) else value
        self.layout = _describe(self.value, words)
        """The types in it. Code that was compiled for another layout must not be given it."""
        self._words = np.array(words, dtype=np.int64)
        self.address: int = self._words.ctypes.data


def _describe(value: Any, words: list[int]) -> str:
    """Append the words for a value, and return its layout."""
    if isinstance(value, np.ndarray):
        assert value.flags.c_contiguous
        words += [value.ctypes.data, len(value), value.shape[-1]]
        return f"{value.dtype.char}{value.ndim}"
    if isinstance(value, int):
        words.append(value)
        return "int"
    return f"{type(value).__name__}({' '.join(_describe(field, words) for field in value)})"
