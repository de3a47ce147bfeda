"""The kernels compiled by Numba, and the cache that spares later runs the wait.

`python -m cpsched.solvers.search.compiled` fills the cache.
"""

import hashlib
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from cpsched.problem.model import FOREVER, Hold, Job, Operation, Problem, Resource, Sharing
from cpsched.solvers.search.anneal import anneal
from cpsched.solvers.search.first_plan import first_plan
from cpsched.solvers.search.kernel import KERNELS
from cpsched.solvers.search.negotiate import negotiate


class Kernels(NamedTuple):
    first_plan: Callable[..., Any]
    anneal: Callable[..., Any]
    negotiate: Callable[..., Any]


INTERPRETED = Kernels(first_plan, anneal, negotiate)

_STALE_SECONDS = 20
"""A compiling process renews its claim far more often than this, so an older claim is a dead one's."""
_lock = threading.Lock()
_loaded: list[Kernels] = []
_folders: list[Path] = []


def cache_folder() -> Path:
    """Numba notices changes to one file only, so the folder is named after all that the kernels use."""
    if not _folders:
        here = Path(__file__).resolve().parent
        names = {function.__module__.rpartition(".")[2] for function in KERNELS} | {
            "params",
            "tables",
            "views",
        }
        sources = [here / f"{name}.py" for name in sorted(names)]
        key = here, sys.version, version("numba"), version("numpy"), FOREVER, list(Sharing)
        digest = hashlib.sha256(repr(key).encode())
        for source in sources:
            digest.update(source.read_bytes() + str(source.stat().st_mtime).encode())
        caches = os.environ.get("XDG_CACHE_HOME", "~/.cache")
        home = os.environ.get("CPSCHED_CACHE") or Path(caches, "cpsched")
        folder = Path(home).expanduser() / digest.hexdigest()[:16]
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            folder = Path(tempfile.mkdtemp(prefix="cpsched-"))
        _folders.append(folder)
    return _folders[0]


def is_loaded() -> bool:
    return bool(_loaded)


def is_cached() -> bool:
    return is_loaded() or (cache_folder() / "ready").exists()


def compile_in_background() -> None:
    """Fill the cache from a process of its own, unless one is at it. It may outlive this one."""
    claim = cache_folder() / "compiling"
    with suppress(OSError):
        if claim.exists() and time.time() - claim.stat().st_mtime > _STALE_SECONDS:
            claim.unlink()
        claim.touch(exist_ok=False)
        quiet = subprocess.DEVNULL
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(claim.parent)],
            stdin=quiet,
            stdout=quiet,
            stderr=quiet,
            start_new_session=True,
            env={**os.environ, "PYTHONPATH": str(Path(__file__).resolve().parents[3])},
        )
        threading.Thread(target=process.wait, daemon=True).start()


def load() -> Kernels:
    """The compiled kernels: from the cache in under a second, or else compiled now."""
    with _lock:
        if not _loaded:
            _loaded.append(_compile())
    return _loaded[0]


def _compile() -> Kernels:
    numba: Any = import_module("numba")

    options = {"error_model": "numpy", "no_cfunc_wrapper": True}
    for function in KERNELS:
        numba.extending.register_jitable(**options)(function)
    # The loops are too short to gain from vectorising, which would take a third of the compile time.
    usual = numba.config.CACHE_DIR, numba.config.LOOP_VECTORIZE
    numba.config.CACHE_DIR, numba.config.LOOP_VECTORIZE = str(cache_folder()), 0
    try:
        kernels = Kernels(*(numba.njit(cache=True, nogil=True, **options)(each) for each in INTERPRETED))
        _exercise(kernels)
    finally:
        numba.config.CACHE_DIR, numba.config.LOOP_VECTORIZE = usual
    (cache_folder() / "ready").touch()
    return kernels


def _exercise(kernels: Kernels) -> None:
    """Call each kernel once on the smallest problem, which compiles or loads it."""
    import numpy as np

    from cpsched.solvers.search.price_grid import new_price_grid
    from cpsched.solvers.search.state import new_state
    from cpsched.solvers.search.tables import as_arrays, build_tables
    from cpsched.solvers.search.views import View

    problem = Problem((Job("", ((Operation(1, 1, holds=(Hold(0),)),),)),), (Resource(""),), 0, 1)
    tables = as_arrays(build_tables(problem))
    state = new_state(tables, 0, True)
    view = View(tables)
    kernels.first_plan(view, View(state), View(state.best), View(np.arange(1)), 0)
    kernels.anneal(view, View(state), 0, 0.0, 0.0)
    kernels.negotiate(view, View(new_price_grid(problem, tables, 0)), 0, 0.0, 0.0)


def _keep_claim() -> None:
    while True:
        (cache_folder() / "compiling").touch()
        time.sleep(_STALE_SECONDS / 10)


if __name__ == "__main__":
    _folders.extend(map(Path, sys.argv[1:]))
    threading.Thread(target=_keep_claim, daemon=True).start()
    load()
