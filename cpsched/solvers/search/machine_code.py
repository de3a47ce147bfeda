"""Calling a compiled kernel without Numba, which would take a second and 100 MB to start."""

import ctypes
import sys
from importlib import import_module
from typing import Any, NamedTuple

from cpsched.solvers.search.views import View

_NUMBERS: dict[str, Any] = {"int": ctypes.c_int64, "float": ctypes.c_double}


class MachineCode(NamedTuple):
    object_file: bytes
    symbol: str
    result: str
    arguments: list[str]
    """Each is "int", "float" or the layout of a `View`."""


class Linked:
    """A kernel in memory, as a function that releases the GIL.

    Numba's functions take the addresses of their result and of an exception first, and return a status.
    """

    def __init__(self, code: MachineCode) -> None:
        llvm: Any = import_module("llvmlite.binding")
        if sys.platform != "linux":
            # Elsewhere the process may lack some routines that the code calls. Numba registers its own.
            import_module("numba.core.registry").cpu_target.target_context.refresh()
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
        self._code, self._engine = code, llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
        self._engine.finalize_object()
        kinds = (_NUMBERS.get(each, ctypes.c_void_p) for each in code.arguments)
        prototype = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, *kinds)
        self._function = prototype(self._engine.get_function_address(code.symbol))

    def __call__(self, *arguments: Any) -> Any:
        code, exception = self._code, ctypes.c_void_p()
        result = _NUMBERS[code.result]()
        passed = (_passed(*pair) for pair in zip(arguments, code.arguments, strict=True))
        if self._function(ctypes.byref(result), ctypes.byref(exception), *passed):
            raise RuntimeError(f"the compiled kernel {code.symbol} raised an exception")
        return result.value


def _passed(argument: Any, kind: str) -> Any:
    if kind in _NUMBERS:
        return argument
    if not isinstance(argument, View) or argument.layout != kind:
        raise TypeError(f"the kernel was compiled for a view of {kind}")
    return argument.address
