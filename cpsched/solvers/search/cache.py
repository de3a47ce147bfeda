"""The folder in which compiled kernels wait for later runs."""

import hashlib
import os
import platform
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from cpsched.problem.cost import CHANGE_MINUTES
from cpsched.problem.model import FOREVER, Sharing

_COMPILED = (
    *("anneal", "first_plan", "insertion", "kernel", "negotiate", "obstacles", "occupancy"),
    *(f"dispatching/{name}" for name in ("ledger", "moves", "params", "settling", "trials")),
    *(f"reordering/{name}" for name in ("longest_paths", "moves", "params", "precedence", "reinsertion")),
    *("reordering/simd", "reordering/vectors"),
    *(
        "params",
        "path",
        "rules",
        "sequencing",
        "shifting",
        "splitting",
        "state",
        "subgradient",
        "tables",
        "views",
    ),
)
"""The modules whose code or constants end up in the machine code."""
_CPU_FIELDS = ("model name", "flags", "Features", "CPU implementer", "CPU part")
_STALE_SECONDS = 20
"""A compiling process renews its claim far more often than this, so an older claim is a dead one's."""


def _processor() -> list[str]:
    """What tells this processor from others. Numba compiles afresh for each kind."""
    found = [platform.machine(), *(os.environ.get(f"NUMBA_CPU_{each}", "") for each in ("NAME", "FEATURES"))]
    try:
        with open("/proc/cpuinfo", encoding="utf-8", errors="replace") as file:
            return found + sorted({line for line in file if line.startswith(_CPU_FIELDS)})
    except OSError:
        from llvmlite.binding import get_host_cpu_name

        return [*found, get_host_cpu_name()]


def _name() -> str:
    """Numba notices changes to one file only, so the folder is named after all that the kernels use."""
    here = Path(__file__).resolve().parent
    key = sys.version, version("numba"), version("numpy"), _processor()
    digest = hashlib.sha256(repr((key, FOREVER, CHANGE_MINUTES, list(Sharing))).encode())
    for source in (here / f"{name}.py" for name in _COMPILED):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _home() -> Path:
    """The XDG standard has an empty or relative `XDG_CACHE_HOME` ignored."""
    caches = os.environ.get("XDG_CACHE_HOME", "")
    usual = os.path.join(caches if os.path.isabs(caches) else "~/.cache", "cpsched")
    return Path(os.path.expanduser(os.environ.get("CPSCHED_CACHE") or usual)).absolute()


def _is_writable(path: Path) -> bool:
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError:
        return False
    return True


def _spare_home() -> Path:
    """A temporary folder that later runs find again, provided that nobody else can write to it."""
    with suppress(OSError, AttributeError):
        home = Path(tempfile.gettempdir(), f"cpsched-{os.getuid()}")
        home.mkdir(mode=0o700, exist_ok=True)
        found = home.lstat()
        if found.st_uid == os.getuid() and not found.st_mode & 0o077:
            return home
    return Path(tempfile.mkdtemp(prefix="cpsched-"))


@cache
def folder() -> Path:
    """Numba reads only a cache that it could write to, so a read-only one is copied."""
    usual = _home() / _name()
    if _is_writable(usual):
        return usual
    spare = _spare_home() / usual.name
    spare.mkdir(exist_ok=True)
    if is_ready(usual) and not is_ready(spare):
        for file in (*_files(usual), usual / "ready"):
            shutil.copyfile(file, spare / file.name)
    return spare


def _files(path: Path) -> list[Path]:
    return sorted(path.glob("*.nb[ci]"))


def _contents(path: Path) -> str:
    return "".join(f"{file.name} {file.stat().st_size}\n" for file in _files(path))


def is_ready(path: Path) -> bool:
    """Whether the folder holds all that was compiled into it. A cleaner may have taken some away."""
    try:
        return (path / "ready").read_text(encoding="utf-8") == _contents(path) != ""
    except (OSError, ValueError):
        return False


def mark_ready() -> None:
    with suppress(OSError):
        if not is_ready(folder()):
            (folder() / "ready").write_text(_contents(folder()), encoding="utf-8")


def claim() -> bool:
    """Take on the job of compiling, unless a live process has it."""
    file = folder() / "compiling"
    try:
        if file.exists() and time.time() - file.stat().st_mtime > _STALE_SECONDS:
            file.unlink()
        file.touch(exist_ok=False)
    except OSError:
        return False
    return True


def keep_claim() -> None:
    while True:
        (folder() / "compiling").touch()
        time.sleep(_STALE_SECONDS / 10)
