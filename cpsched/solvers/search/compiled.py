"""The kernels as machine code: from the cache, or else compiled by Numba.

`python -m cpsched.solvers.search.compiled` compiles them ahead.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from cpsched.processes import available_cores
from cpsched.solvers.search import cache
from cpsched.solvers.search.anneal import anneal
from cpsched.solvers.search.dispatching.moves import dispatch
from cpsched.solvers.search.first_plan import first_plan
from cpsched.solvers.search.machine_code import Linked, MachineCode
from cpsched.solvers.search.negotiate import negotiate
from cpsched.solvers.search.queueing import arrange
from cpsched.solvers.search.reordering.moves import reorder
from cpsched.solvers.search.resequencing import resequence
from cpsched.solvers.search.sequencing import sequence
from cpsched.solvers.search.subgradient import ascend
from cpsched.solvers.search.unfolding import unfold


class Kernels(NamedTuple):
    first_plan: Callable[..., Any]
    anneal: Callable[..., Any]
    negotiate: Callable[..., Any]
    dispatch: Callable[..., Any]
    reorder: Callable[..., Any]
    ascend: Callable[..., Any]
    sequence: Callable[..., Any]
    unfold: Callable[..., Any]
    arrange: Callable[..., Any]
    resequence: Callable[..., Any]


INTERPRETED = Kernels(
    first_plan, anneal, negotiate, dispatch, reorder, ascend, sequence, unfold, arrange, resequence
)
_SECOND_HALF = "negotiate", "reorder", "ascend", "sequence", "unfold", "arrange", "resequence"
"""The kernels that do without the path search, and so lose nothing by being compiled apart from the rest."""

_lock = threading.Lock()
_loaded: list[Kernels] = []


def is_disabled() -> bool:
    return os.environ.get("NUMBA_DISABLE_JIT", "").strip() not in ("", "0")


def is_loaded() -> bool:
    return bool(_loaded)


def is_cached() -> bool:
    """Whether `load` would return at once."""
    return is_loaded() or (not is_disabled() and cache.is_ready(Kernels._fields))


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
            "CPSCHED_CACHE": str(cache.home()),
        },
    )


def why_missing() -> str:
    """Why a solve has had to do without the compiled search, and what to do about it."""
    if is_disabled():
        return "NUMBA_DISABLE_JIT is set. Unset it."
    return (
        "it was not yet compiled for this machine. That takes about a minute, once, and has been started. "
        f"To compile ahead, run: python -m {__name__}"
    )


def load() -> Kernels:
    """The compiled kernels: from the cache at once, or else compiled now."""
    with _lock:
        if not _loaded:
            _loaded.append(Kernels(*(Linked(_machine_code(name)) for name in Kernels._fields)))
    return _loaded[0]


def _machine_code(name: str) -> MachineCode:
    code = cache.read(name)
    if code is None:
        from cpsched.solvers.search.compiler import compile_kernel, example_arguments

        code = compile_kernel(getattr(INTERPRETED, name), example_arguments()[name])
        cache.write(name, code)
    return code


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
        for each in sys.argv[1:]:
            _machine_code(each)
    else:
        _compile_ahead(available_cores())
        print(f"The search is compiled, in {cache.folder()}")
