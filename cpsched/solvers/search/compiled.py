"""The kernels compiled by Numba.

`python -m cpsched.solvers.search.compiled` compiles them ahead.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cpsched.problem.model import Hold, Job, Operation, Problem, Resource
from cpsched.processes import available_cores
from cpsched.solvers.search import cache
from cpsched.solvers.search.anneal import anneal
from cpsched.solvers.search.dispatching.moves import dispatch
from cpsched.solvers.search.first_plan import first_plan
from cpsched.solvers.search.kernel import KERNELS
from cpsched.solvers.search.negotiate import negotiate
from cpsched.solvers.search.reordering.moves import reorder
from cpsched.solvers.search.sequencing import Line, sequence
from cpsched.solvers.search.subgradient import Network, Steps, ascend


class Kernels(NamedTuple):
    first_plan: Callable[..., Any]
    anneal: Callable[..., Any]
    negotiate: Callable[..., Any]
    dispatch: Callable[..., Any]
    reorder: Callable[..., Any]
    ascend: Callable[..., Any]
    sequence: Callable[..., Any]


INTERPRETED = Kernels(first_plan, anneal, negotiate, dispatch, reorder, ascend, sequence)
_SECOND_HALF = "negotiate", "reorder", "ascend", "sequence"
"""The kernels that do without the path search, and so lose nothing by being compiled apart from the rest."""

_lock = threading.Lock()
_loaded: list[Kernels] = []


def is_disabled() -> bool:
    return os.environ.get("NUMBA_DISABLE_JIT", "").strip() not in ("", "0")


def is_loaded() -> bool:
    return bool(_loaded)


def is_cached() -> bool:
    """Whether `load` would return in about a second."""
    return is_loaded() or (not is_disabled() and cache.is_ready(cache.folder()))


def compile_in_background() -> None:
    """Fill the cache from one process of its own, unless one is at it. It may outlive this one."""
    with suppress(OSError):
        if not is_disabled() and cache.claim():
            threading.Thread(target=_started(Kernels._fields, is_detached=True).wait, daemon=True).start()


def _started(names: Sequence[str], *, is_detached: bool = False) -> subprocess.Popen[bytes]:
    """A process that compiles these kernels into the cache."""
    quiet = subprocess.DEVNULL
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "cpsched.solvers.search.compiled", *names],
        stdin=quiet,
        stdout=quiet,
        stderr=quiet,
        start_new_session=is_detached,
        env={
            **os.environ,
            "PYTHONPATH": str(Path(__file__).resolve().parents[3]),
            "CPSCHED_CACHE": str(cache.folder().parent),
        },
    )


def why_missing() -> str:
    """Why a solve has had to do without the compiled search, and what to do about it."""
    if is_disabled():
        return "NUMBA_DISABLE_JIT is set. Unset it."
    return (
        "it was not yet compiled for this machine. That takes a minute or two, once, and has been started. "
        f"To compile ahead, run: python -m {__name__}"
    )


def load() -> Kernels:
    """The compiled kernels: from the cache in under a second, or else compiled now."""
    with _lock:
        if not _loaded:
            _loaded.append(_compile())
            cache.mark_ready()
    return _loaded[0]


def _compile(names: Sequence[str] = Kernels._fields) -> Kernels:
    """Compile these kernels, or load them from the cache."""
    numba: Any = import_module("numba")
    caching: Any = import_module("numba.core.caching")
    import_module("cpsched.solvers.search.reordering.simd")

    # Kernels allocate nothing, so they do without reference counts, which are slow to compile.
    options = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
    for function in KERNELS:
        numba.extending.register_jitable(**options)(function)
    # The loops are too short to gain from vectorising, which would take a third of the compile time.
    usual = numba.config.CACHE_DIR, numba.config.LOOP_VECTORIZE
    numba.config.CACHE_DIR, numba.config.LOOP_VECTORIZE = str(cache.folder()), 0
    try:
        kernels = Kernels(*(numba.njit(cache=True, nogil=True, **options)(each) for each in INTERPRETED))
        examples = _example_arguments()
        for name in names:
            kernel = getattr(kernels, name)
            # Numba would compile again if a file were moved or touched. The folder's name covers its text.
            kernel._cache._cache_file = caching.IndexDataCacheFile(str(cache.folder()), name, 0)
            kernel.compile(tuple(map(numba.typeof, examples[name])))
    finally:
        numba.config.CACHE_DIR, numba.config.LOOP_VECTORIZE = usual
    return kernels


def _example_arguments() -> dict[str, tuple[Any, ...]]:
    """For each kernel, arguments of the types that it takes."""
    from cpsched.solvers.search.dispatching.ledger import new_ledger
    from cpsched.solvers.search.price_grid import new_price_grid
    from cpsched.solvers.search.reordering.layout import Layout
    from cpsched.solvers.search.state import new_state
    from cpsched.solvers.search.tabulation import build_tables
    from cpsched.solvers.search.views import View

    problem = Problem((Job("", ((Operation(1, 1, holds=(Hold(0),)),),)),), (Resource(""),), 0, 1)
    tables, whole, real = build_tables(problem), np.zeros(1, dtype=np.int64), np.zeros(1)
    state, rows = new_state(tables, 0, True), whole.reshape(1, 1)
    network = Network(rows, rows, whole, rows, whole, whole, 0, real, real, *(whole,) * 6, real)
    view = View(tables)
    return {
        "first_plan": (view, View(state), View(state.best), View(whole), 0, 0, 0),
        "anneal": (view, View(state), 0, 0.0, 0.0),
        "negotiate": (view, View(new_price_grid(problem, tables, 0)), 0, 0.0, 0.0),
        "dispatch": (view, View(state), View(new_ledger(tables, whole)), 0, 0, 0.0),
        "reorder": (view, View(Layout(problem, tables).new_graph(0)), 0, 0.0, 0.0),
        "ascend": (View(network), 0, Steps(0.0, 0.0, 0.0, 0.0)),
        "sequence": (View(Line(rows, rows, rows, whole, whole, rows, whole, whole, whole)), 0, 0, 0),
    }


def _compile_ahead(cores: int) -> None:
    """With two cores, in two processes. Whatever they fail to compile, `load` then does, and says why."""
    if cores > 1 and not is_cached():
        halves = [name for name in Kernels._fields if name not in _SECOND_HALF], _SECOND_HALF
        for process in [_started(half) for half in halves]:
            process.wait()
    load()


if __name__ == "__main__":
    if is_disabled():
        sys.exit(f"Nothing was compiled: {why_missing()}")
    threading.Thread(target=cache.keep_claim, daemon=True).start()
    if sys.argv[1:]:
        _compile(sys.argv[1:])
        if set(sys.argv[1:]) == set(Kernels._fields):
            cache.mark_ready()
    else:
        _compile_ahead(available_cores())
        print(f"The search is compiled, in {cache.folder()}")
