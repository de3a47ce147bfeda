"""Teaches Numba the functions of `vectors.py`. Importing this file is all that it takes.

The rows are a few vectors long. LLVM's own vectoriser would spend longer on its tests for overlap and on the
remainder than on the arithmetic, so the vector code is written out.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from cpsched.solvers.search.reordering.vectors import LANES, dot, maximum

_FLOAT, _INDEX = ir.FloatType(), ir.IntType(32)
_VECTOR = ir.VectorType(_FLOAT, LANES)
_ROW = types.CPointer(types.float32)


def _address(builder: Any, row: Any, index: Any) -> Any:
    return builder.gep(builder.bitcast(row, _VECTOR.as_pointer()), [index])


def _load(builder: Any, row: Any, index: Any) -> Any:
    return builder.load(_address(builder, row, index), align=4)


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, LANES), lanes))


def _spread(context: Any, builder: Any, number: Any, kind: Any) -> Any:
    """A vector with the number in every lane."""
    number = context.cast(builder, number, kind, types.float32)
    return _shuffle(builder, builder.insert_element(_VECTOR(None), number, _INDEX(0)), [0] * LANES)


def _each_vector(builder: Any, width: Any) -> Any:
    return cgutils.for_range(builder, builder.udiv(width, width.type(LANES)))


@type_callable(maximum)
def _type_maximum(context: Any) -> Any:
    return lambda target, one, one_plus, other, other_plus, width: types.none


@type_callable(dot)
def _type_dot(context: Any) -> Any:
    return lambda one, other, width: types.float64


@lower_builtin(maximum, _ROW, _ROW, types.Number, _ROW, types.Number, types.int64)
def _maximum(context: Any, builder: Any, call: Any, args: Any) -> Any:
    target, one, _, other, _, width = args
    one_plus, other_plus = (_spread(context, builder, args[at], call.args[at]) for at in (2, 4))
    with _each_vector(builder, width) as loop:
        left = builder.fadd(_load(builder, one, loop.index), one_plus, flags=("nsz",))
        right = builder.fadd(_load(builder, other, loop.index), other_plus, flags=("nsz",))
        greater = builder.select(builder.fcmp_ordered(">", left, right), left, right)
        builder.store(greater, _address(builder, target, loop.index), align=4)
    return context.get_dummy_value()


@lower_builtin(dot, _ROW, _ROW, types.int64)
def _dot(context: Any, builder: Any, call: Any, args: Any) -> Any:
    one, other, width = args
    sums = cgutils.alloca_once(builder, _VECTOR)
    builder.store(_VECTOR(None), sums)
    with _each_vector(builder, width) as loop:
        product = builder.fmul(_load(builder, one, loop.index), _load(builder, other, loop.index))
        builder.store(builder.fadd(builder.load(sums), product), sums)
    total, step = builder.load(sums), LANES // 2
    while step:
        total = builder.fadd(total, _shuffle(builder, total, [lane ^ step for lane in range(LANES)]))
        step //= 2
    return builder.fpext(builder.extract_element(total, _INDEX(0)), ir.DoubleType())
