"""Lets compiled kernels take a whole tuple of arrays as one pointer.

Numba passes an array as seven or more words, and a tuple as all of its arrays. With dozens of tables that
makes every call slow, and compiling takes minutes. A `View` is a block of addresses and sizes instead, which
compiled code reads with the same `state.slots[row][column]` and `len(state.slots)` as Python does.

The block is an array of 64-bit words, with the fields in order:

    an integer        one word, its value when the View was made
    an array          three words: the address of its data, its length, and the width of a row
    a named tuple     the words of its own fields

In compiled code every view is a pointer into that block, and its Numba type holds the offsets. A row of a
2-d array is a bare pointer, so it can be indexed but has no `len`. The rest of this file teaches Numba the
four operations: for each, a template gives the type of the result, and a lowering emits the LLVM code.

Kernels must keep to these rules, which nothing checks at run time:

- An index is within bounds, and never negative.
- Arrays are changed in place and never resized. Only items of 1-d arrays and of rows are assigned.
- A tuple's class has one layout. Numba tells types apart by name, which is the name of the class.

The templates come from `numba.core`, which is no stable interface. tests/solvers/test_views.py tries each
operation, and must pass before the cap on Numba's version is raised.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
    signature,
)
from numba.extending import NativeValue, lower_builtin, lower_getattr_generic, models, register_model, unbox

_WORD = ir.IntType(64)
_ADDRESS, _LENGTH, _WIDTH = range(3)


class _TupleType(types.Type):
    """The type of a named tuple's view. `fields` gives each field's offset in words, and its type."""

    def __init__(self, name: str, fields: dict[str, tuple[int, Any]]) -> None:
        self.fields = fields
        super().__init__(f"view {name}")


class _ArrayType(types.Type):
    """The type of an array's view. `item` is what indexing gives: a number, or a pointer to a row."""

    def __init__(self, dtype: Any, dimensions: int) -> None:
        self.dtype, self.item = dtype, dtype if dimensions == 1 else types.CPointer(dtype)
        super().__init__(f"view {dtype} {dimensions}d")


class View:
    """A named tuple of integers, contiguous arrays and such tuples, or one array. It keeps them alive."""

    def __init__(self, value: Any) -> None:
        words: list[int] = []
        # Numba's dispatcher reads an argument's type from this attribute.
        self._numba_type_ = _describe(value, words)
        self._kept = value, np.array(words, dtype=np.int64)
        self.address = self._kept[1].ctypes.data


def _describe(value: Any, words: list[int]) -> Any:
    """Append the words for a value, and return its type."""
    if isinstance(value, np.ndarray):
        assert value.flags.c_contiguous
        words += [value.ctypes.data, len(value), value.shape[-1]]
        return _ArrayType(getattr(types, value.dtype.name), value.ndim)
    if isinstance(value, int):
        words.append(value)
        return types.int64
    first = len(words)
    fields = {name: (len(words) - first, _describe(field, words)) for name, field in value._asdict().items()}
    return _TupleType(type(value).__name__, fields)


def _word(builder: Any, block: Any, offset: int) -> Any:
    """Load a word. The block never changes, and saying so lets LLVM move the load out of loops."""
    word = builder.load(builder.gep(block, [_WORD(offset)]))
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return word


def _element(context: Any, builder: Any, kinds: Any, array: Any, index: Any) -> Any:
    """The address of an item, or of the first item of a row."""
    index = context.cast(builder, index, kinds[1], types.int64)
    if kinds[0].item != kinds[0].dtype:
        index = builder.mul(index, _word(builder, array, _WIDTH))
    data = builder.inttoptr(
        _word(builder, array, _ADDRESS), context.get_data_type(kinds[0].dtype).as_pointer()
    )
    return builder.gep(data, [index])


@register_model(_TupleType)
@register_model(_ArrayType)
class _Model(models.PrimitiveModel):
    """Both kinds of view are held as one pointer to words, with no reference count."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(_TupleType)
@unbox(_ArrayType)
def _unbox(kind: Any, view: Any, context: Any) -> Any:
    """Turn a Python `View` into its pointer. The caller's reference keeps the memory alive."""
    number = context.pyapi.object_getattr_string(view, "address")
    address = context.pyapi.long_as_longlong(number)
    context.pyapi.decref(number)
    return NativeValue(context.builder.inttoptr(address, _WORD.as_pointer()))


@infer_getattr
class _Fields(AttributeTemplate):
    """Types `view.name`."""

    key = _TupleType

    def generic_resolve(self, kind: Any, name: str) -> Any:  # type: ignore[override]
        return kind.fields[name][1]


@lower_getattr_generic(_TupleType)
def _field(context: Any, builder: Any, kind: Any, block: Any, name: str) -> Any:
    """An integer field is loaded. Any other is a pointer further into the same block."""
    offset, field = kind.fields[name]
    return _word(builder, block, offset) if field == types.int64 else builder.gep(block, [_WORD(offset)])


@infer_global(len)
class _Length(AbstractTemplate):
    """Types `len(array)`. Returning None leaves other types to Numba's own templates."""

    def generic(self, args: Any, keywords: Any) -> Any:
        return signature(types.int64, *args) if isinstance(args[0], _ArrayType) else None


@infer_global(operator.getitem)
class _Get(AbstractTemplate):
    """Types `array[index]`."""

    def generic(self, args: Any, keywords: Any) -> Any:
        return signature(args[0].item, args[0], types.int64) if isinstance(args[0], _ArrayType) else None


@infer_global(operator.setitem)
class _Set(AbstractTemplate):
    """Types `array[index] = value`, so that Numba casts the value to the array's type."""

    def generic(self, args: Any, keywords: Any) -> Any:
        array = args[0]
        return (
            signature(types.none, array, types.int64, array.item) if isinstance(array, _ArrayType) else None
        )


@lower_builtin(len, _ArrayType)
def _length(context: Any, builder: Any, call: Any, args: Any) -> Any:
    return _word(builder, args[0], _LENGTH)


@lower_builtin(operator.getitem, _ArrayType, types.Integer)
def _get(context: Any, builder: Any, call: Any, args: Any) -> Any:
    """Load the item of a 1-d array, or give the address of the row of a 2-d one."""
    address = _element(context, builder, call.args, *args)
    return builder.load(address) if call.args[0].item == call.args[0].dtype else address


@lower_builtin(operator.setitem, _ArrayType, types.Integer, types.Any)
def _set(context: Any, builder: Any, call: Any, args: Any) -> Any:
    builder.store(args[2], _element(context, builder, call.args, *args[:2]))
    return context.get_dummy_value()
