"""Each operation that `views` teaches Numba, held against what Python does with the same tuple."""

import gc
from typing import Any, NamedTuple

import numba
import numpy as np
import pytest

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


def read(outer):
    lengths = len(outer.table), len(outer.inner.reals), len(outer.empty)
    return lengths, outer.table[2][1], outer.narrow[1][4], outer.inner.reals[1], outer.inner.scale, outer.last


def write(outer):
    row = outer.table[3]
    row[2] = outer.last
    outer.narrow[1][0] -= 8
    outer.inner.reals[0] = outer.inner.scale
    return row[2] + outer.table[3][2]


@pytest.fixture(scope="module")
def compiled_read():
    return numba.njit(read)


def test_reads_match_python_after_all_other_references_are_gone(compiled_read):
    view = View(sample())
    gc.collect()
    assert compiled_read(view) == read(sample()) == ((4, 2, 0), 7, 1, 1.5, -3, 1 << 50)


def test_one_compilation_serves_every_size_and_value(compiled_read):
    wider = sample()._replace(table=np.arange(35).reshape(5, 7), last=9)
    assert [compiled_read(View(each)) for each in (sample(), wider)] == [read(sample()), read(wider)]
    assert len(compiled_read.signatures) == 1


def test_writes_are_cast_and_reach_only_their_own_items():
    ours, pythons = sample(), sample()
    assert numba.njit(write)(View(ours)) == write(pythons)
    assert ours.table.tolist() == pythons.table.tolist()
    assert ours.narrow.tolist() == [[1] * 5, [-7, 1, 1, 1, 1]]
    assert ours.inner.reals.tolist() == [-3.0, 1.5]


def test_a_lone_array_is_a_view_too():
    assert numba.njit(lambda array: array[len(array) - 1])(View(np.array([4, 5, 6]))) == 6


def test_an_array_with_gaps_is_refused():
    with pytest.raises(AssertionError):
        View(np.arange(12).reshape(4, 3)[:, 1])
