"""The kernels compiled by Numba.

`python -m cpsched.solvers.search.compiled` compiles them ahead.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cpsched.problem.model import Hold, Job, Operation, Problem, Resource
from cpsched.solvers.search import cache
from cpsched.solvers.search.anneal import anneal
from cpsched.solvers.search.dispatching.moves import SETTLE, dispatch
from cpsched.solvers.search.first_plan import first_plan
from cpsched.solvers.search.kernel import KERNELS
from cpsched.solvers.search.negotiate import negotiate
from cpsched.solvers.search.reordering.moves import reorder
from cpsched.solvers.search.subgradient import Steps, ascend


class Kernels(NamedTuple):
    first_plan: Callable[..., Any]
    anneal: Callable[..., Any]
    negotiate: Callable[..., Any]
    dispatch: Callable[..., Any]
    reorder: Callable[..., Any]
    ascend: Callable[..., Any]


INTERPRETED = Kernels(first_plan, anneal, negotiate, dispatch, reorder, ascend)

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
    """Fill the cache from a process of its own, unless one is at it. It may outlive this one."""
    with suppress(OSError):
        if is_disabled() or not cache.claim():
            return
        quiet = subprocess.DEVNULL
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=quiet,
            stdout=quiet,
            stderr=quiet,
            start_new_session=True,
            env={
                **os.environ,
                "PYTHONPATH": str(Path(__file__).resolve().parents[3]),
                "CPSCHED_CACHE": str(cache.folder().parent),
            },
        )
        threading.Thread(target=process.wait, daemon=True).start()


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
    return _loaded[0]


def _compile() -> Kernels:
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
        for name, dispatcher in zip(Kernels._fields, kernels, strict=True):
            # Numba would compile again if a file were moved or touched. The folder's name covers its text.
            dispatcher._cache._cache_file = caching.IndexDataCacheFile(str(cache.folder()), name, 0)  # type: ignore[attr-defined]
        _exercise(kernels)
    finally:
        numba.config.CACHE_DIR, numba.config.LOOP_VECTORIZE = usual
    cache.mark_ready()
    return kernels


def _exercise(kernels: Kernels) -> None:
    """Call each kernel once on the smallest problem, which compiles or loads it."""
    from cpsched.solvers.lagrangian.network import relax
    from cpsched.solvers.search.dispatching.ledger import new_ledger
    from cpsched.solvers.search.price_grid import new_price_grid
    from cpsched.solvers.search.reordering.layout import Layout
    from cpsched.solvers.search.state import new_state
    from cpsched.solvers.search.tabulation import build_tables
    from cpsched.solvers.search.views import View

    problem = Problem((Job("", ((Operation(1, 1, holds=(Hold(0),)),),)),), (Resource(""),), 0, 1)
    tables = build_tables(problem)
    state = new_state(tables, 0, True)
    view = View(tables)
    kernels.first_plan(view, View(state), View(state.best), View(np.arange(1)), 0, 0, 1)
    kernels.anneal(view, View(state), 0, 0.0, 0.0)
    kernels.dispatch(view, View(state), View(new_ledger(tables, np.arange(1))), SETTLE, 0, 0.0)
    kernels.negotiate(view, View(new_price_grid(problem, tables, 0)), 0, 0.0, 0.0)
    kernels.reorder(view, View(Layout(problem, tables).new_graph(0)), 0, 0.0, 0.0)
    relaxation = relax(problem, 0, 0)
    assert relaxation
    kernels.ascend(View(relaxation.network), 0, Steps(0.0, 0.0, 0.0, 0.0))


if __name__ == "__main__":
    if is_disabled():
        sys.exit(f"Nothing was compiled: {why_missing()}")
    threading.Thread(target=cache.keep_claim, daemon=True).start()
    load()
    print(f"The search is compiled, in {cache.folder()}")
