"""From a kernel to machine code, with Numba. It is imported only when there is something to compile."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import cache
from importlib import import_module
from typing import Any
from unittest.mock import patch

import numpy as np

from cpsched.problem.model import Hold, Job, Operation, Problem, Resource
from cpsched.solvers.search.dispatching.ledger import new_ledger
from cpsched.solvers.search.kernel import KERNELS
from cpsched.solvers.search.machine_code import MachineCode
from cpsched.solvers.search.price_grid import new_price_grid
from cpsched.solvers.search.queueing import Queue
from cpsched.solvers.search.reordering.layout import Layout
from cpsched.solvers.search.resequencing import Lines
from cpsched.solvers.search.sequencing import Line
from cpsched.solvers.search.state import new_state
from cpsched.solvers.search.subgradient import Network
from cpsched.solvers.search.tabulation import build_tables, shapes_of
from cpsched.solvers.search.views import View

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": True, "_nrt": False}
"""Kernels allocate nothing and never call Python, so they need no runtime."""


@cache
def _numba() -> Any:
    numba: Any = import_module("numba")
    for extension in ("view_types", "reordering.simd"):
        import_module(f"cpsched.solvers.search.{extension}")
    for function in KERNELS:
        numba.extending.register_jitable(**_OPTIONS)(function)
    return numba


@contextmanager
def _inner_kernels_left_raw(outermost: Callable[..., Any]) -> Iterator[None]:
    """Numba optimises each function with all that it calls, and makes machine code of that.

    Only the outermost's is ever run, and the rest would take two thirds of the time.
    """
    codegen, cpu, locks = (
        import_module(f"numba.core.{name}") for name in ("codegen", "cpu", "compiler_lock")
    )
    inner = {each.__qualname__ for each in KERNELS if each is not outermost}
    library, context = codegen.JITCodeLibrary, cpu.CPUContext
    optimise, finalise = library._optimize_final_module, library._finalize_final_module
    executable = context.get_executable

    def optimised(own: Any) -> None:
        if own.name not in inner:
            optimise(own)

    def finalised(own: Any) -> None:
        if own.name not in inner:
            finalise(own)
        own._finalized = True

    def executed(target: Any, own: Any, *arguments: Any) -> Any:
        # Without machine code, there is no address to which to write its environment.
        with patch.object(own.codegen, "set_env") if own.name in inner else nullcontext():
            return executable(target, own, *arguments)

    with (
        locks.global_compiler_lock,
        patch.object(library, "_optimize_final_module", optimised),
        patch.object(library, "_finalize_final_module", finalised),
        patch.object(context, "get_executable", executed),
    ):
        yield


def compile_kernel(function: Callable[..., Any], examples: Sequence[View | int | float]) -> MachineCode:
    """For arguments like the examples. The function returns a whole or a real number."""
    numba = _numba()
    # The loops are too short to gain from vectorising, which would take a third of the compile time.
    usual, numba.config.LOOP_VECTORIZE = numba.config.LOOP_VECTORIZE, 0
    try:
        kernel, types = numba.njit(**_OPTIONS)(function), tuple(map(numba.typeof, examples))
        with _inner_kernels_left_raw(function):
            kernel.compile(types)
    finally:
        numba.config.LOOP_VECTORIZE = usual
    compiled = kernel.overloads[types]
    return MachineCode(
        compiled.library._get_compiled_object(),
        compiled.fndesc.llvm_func_name,
        {numba.int64: "int", numba.float64: "float"}[compiled.signature.return_type],
        [each.layout if isinstance(each, View) else type(each).__name__ for each in examples],
    )


@cache
def example_arguments() -> dict[str, tuple[View | int | float, ...]]:
    """For each kernel, arguments of the types that it takes."""
    problem = Problem((Job("", ((Operation(1, 1, holds=(Hold(0),)),),)),), (Resource(""),), 0, 1)
    tables, whole, real = build_tables(problem)[0], np.zeros(1, dtype=np.int64), np.zeros(1)
    state, rows = new_state(tables, 0, True), whole.reshape(1, 1)
    network = Network(rows, rows, whole, rows, whole, whole, 0, real, real, *(whole,) * 6, real)
    view = View(tables)
    return {
        "first_plan": (view, View(state), View(state.best), View(whole), 0, 0, 0),
        "anneal": (view, View(state), 0, 0.0, 0.0),
        "negotiate": (view, View(new_price_grid(problem, tables, 0)), 0, 0.0, 0.0),
        "dispatch": (view, View(state), View(new_ledger(tables, whole)), 0, 0, 0.0),
        "reorder": (view, View(Layout(problem, tables).new_graph(0)), 0, 0.0, 0.0),
        "ascend": (View(network), 0, 0.0, 0.0, 0.0, 0.0),
        "sequence": (View(Line(rows, rows, rows, whole, whole, rows, whole, whole, whole)), 0, 0, 0),
        "unfold": (View(shapes_of(problem)), view, 0, 0),
        "arrange": (View(Queue(rows, rows, whole, rows, rows, rows, rows, whole, 0)), 0, 0),
        "resequence": (
            View(
                Lines(rows, rows, rows, whole, rows, rows, whole, whole, rows, rows, rows, *(whole,) * 3, 0)
            ),
            *(0, 0, 0.0),
        ),
    }
