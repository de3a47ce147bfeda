"""Each operation that `view_types` teaches Numba, held against what Python does with the same tuple."""

import gc
from typing import Any, NamedTuple

import numpy as np
import pytest

from cpsched.solvers.search.compiler import compile_kernel
from cpsched.solvers.search.machine_code import Linked
from cpsched.solvers.search.views import View


class Inner(NamedTuple):
    scale: int
    reals: Any


class Outer(NamedTuple):
    table: Any
    inner: Inner
    narrow: Any
    empty: Any
    last: int


def sample():
    inner = Inner(-3, np.array([0.5, 1.5]))
    return Outer(np.arange(12).reshape(4, 3), inner, np.ones((2, 5), np.int32), np.zeros((0, 6)), 1 << 50)


def read(outer, which):
    if which < 3:
        return float((len(outer.table), len(outer.inner.reals), len(outer.empty))[which])
    if which == 3:
        return outer.inner.reals[1]
    return float((outer.table[2][1], outer.narrow[1][4] + 0, outer.inner.scale, outer.last)[which - 4])


def everything(reader, outer):
    return [reader(outer, which) for which in range(8)]


def run(function, *arguments):
    return Linked(compile_kernel(function, arguments))(*arguments)


def write(outer):
    row = outer.table[3]
    row[2] = outer.last
    outer.narrow[1][0] -= 8
    outer.inner.reals[0] = outer.inner.scale
    return row[2] + outer.table[3][2]


@pytest.fixture(scope="module")
def compiled_read():
    return Linked(compile_kernel(read, (View(sample()), 0)))


def test_reads_match_python_after_all_other_references_are_gone(compiled_read):
    view = View(sample())
    gc.collect()
    assert everything(compiled_read, view) == everything(read, sample()) == [4, 2, 0, 1.5, 7, 1, -3, 1 << 50]


def test_one_compilation_serves_every_size_and_value(compiled_read):
    wider = sample()._replace(table=np.arange(35).reshape(5, 7), last=9)
    assert everything(compiled_read, View(wider)) == everything(read, wider)


def test_a_view_of_other_types_is_refused(compiled_read):
    with pytest.raises(TypeError, match="compiled for a view of Outer"):
        compiled_read(View(sample()._replace(narrow=np.ones((2, 5)))), 0)


def test_writes_are_cast_and_reach_only_their_own_items():
    ours, pythons = sample(), sample()
    assert run(write, View(ours)) == write(pythons)
    assert ours.table.tolist() == pythons.table.tolist()
    assert ours.narrow.tolist() == [[1] * 5, [-7, 1, 1, 1, 1]]
    assert ours.inner.reals.tolist() == [-3.0, 1.5]


def test_a_lone_array_is_a_view_too():
    assert run(lambda array: array[len(array) - 1], View([4, 5, 6])) == 6


def test_an_array_with_gaps_is_refused():
    with pytest.raises(AssertionError):
        View(np.arange(12).reshape(4, 3)[:, 1])
