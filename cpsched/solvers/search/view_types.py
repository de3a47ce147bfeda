"""Teaches Numba to read a `View`. Importing this file is all that it takes.

In compiled code every view is a pointer into its block of words, and its Numba type holds the offsets. A row
of a 2-d array is a bare pointer, so it can be indexed but has no `len`. There are four operations: for each,
a template gives the type of the result, and a lowering emits the LLVM code.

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
from numba.extending import lower_builtin, lower_getattr_generic, models, register_model, typeof_impl

from cpsched.solvers.search.views import View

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


@typeof_impl.register(View)
def _type_of_view(view: View, context: Any) -> Any:
    return _described(view.value)[0]


def _described(value: Any) -> tuple[Any, int]:
    """A value's type, and how many words it takes."""
    if isinstance(value, np.ndarray):
        return _ArrayType(getattr(types, value.dtype.name), value.ndim), _WIDTH + 1
    if isinstance(value, int):
        return types.int64, 1
    fields, offset = {}, 0
    for name, field in value._asdict().items():
        kind, words = _described(field)
        fields[name], offset = (offset, kind), offset + words
    return _TupleType(type(value).__name__, fields), offset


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
