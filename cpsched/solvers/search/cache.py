"""The folder in which compiled kernels wait for later runs."""

import hashlib
import json
import os
import platform
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from cpsched.problem.cost import CHANGE_MINUTES
from cpsched.problem.model import FOREVER, Sharing
from cpsched.solvers.search.machine_code import MachineCode

_COMPILED = (
    *("anneal", "first_plan", "insertion", "negotiate", "obstacles", "occupancy", "params", "path", "rules"),
    *("queueing", "resequencing", "sequencing", "shifting", "splitting", "state", "subgradient"),
    *(f"dispatching/{name}" for name in ("commits", "ledger", "moves", "params", "routing", "settling")),
    *(f"dispatching/{name}" for name in ("adopting", "aims", "survey", "trials")),
    *("tables", "unfolding"),
    *(f"reordering/{name}" for name in ("longest_paths", "moves", "params", "precedence", "reinsertion")),
    *("reordering/simd", "reordering/vectors", "compiler", "kernel", "machine_code", "view_types", "views"),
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


@cache
def _name() -> str:
    """The folder is named after all that the machine code depends on."""
    here = Path(__file__).resolve().parent
    key = sys.version, version("numba"), version("llvmlite"), _processor()
    digest = hashlib.sha256(repr((key, FOREVER, CHANGE_MINUTES, list(Sharing))).encode())
    for source in (here / f"{name}.py" for name in _COMPILED):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def home() -> Path:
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
    """Where new code goes: the usual place, unless that is read-only."""
    usual = home() / _name()
    if _is_writable(usual):
        return usual
    spare = _spare_home() / usual.name
    spare.mkdir(exist_ok=True)
    return spare


def read(name: str) -> MachineCode | None:
    """A kernel's code, if it is there and whole. A damaged file would crash the process."""
    for place in (home() / _name(), folder()):
        with suppress(OSError, ValueError):
            digest, content = (place / f"{name}.code").read_bytes().split(b"\n", 1)
            if digest == _digest(content):
                header, code = content.split(b"\n", 1)
                return MachineCode(code, *json.loads(header))
    return None


def write(name: str, code: MachineCode) -> None:
    """Other processes see the whole file or none. If there is no room for it, the next one compiles again."""
    content = json.dumps(code[1:]).encode() + b"\n" + code.object_file
    with suppress(OSError):
        draft = folder() / f"{name}.{os.getpid()}"
        draft.write_bytes(_digest(content) + b"\n" + content)
        draft.replace(folder() / f"{name}.code")


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


def is_ready(names: Iterable[str]) -> bool:
    """Whether it has all these kernels. A cleaner may have taken some away."""
    return all(map(read, names))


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
