"""Child processes that run functions for this one: SCIP's, and a sweep's workers.

They are plain interpreters that speak pickle over their standard streams. Unlike those of
`multiprocessing` they never import the caller's script, so it needs no `__main__` guard. Ctrl-C
does not reach them, and they end when their input closes, so none outlives a killed parent.

A call is `(function, arguments, reports)`. The replies are `(kind, value)`: any number of the kind "report",
and then one "result" or "error".
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

Result = TypeVar("Result")


class ChildLost(RuntimeError):
    """The process could not start, or died."""


class Child:
    """It takes one call at a time. What it prints goes to our standard error or, if `quiet`, nowhere."""

    def __init__(self, *, quiet: bool = False) -> None:
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
        try:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL if quiet else None,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            raise ChildLost from error

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(
        self, function: Callable[..., Result], *arguments: object, report: Callable[..., None] | None = None
    ) -> Result:
        """Return or raise what `function(*arguments)` does in the child. All of it must pickle.

        With `report`, the function gets one more argument: a function that passes a value back to `report`.
        """
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump((function, arguments, report is not None), self._process.stdin)
            self._process.stdin.flush()
            kind, value = pickle.load(self._process.stdout)
            while report and kind == "report":
                report(value)
                kind, value = pickle.load(self._process.stdout)
        except (OSError, ValueError, EOFError, pickle.UnpicklingError) as lost:
            raise ChildLost from lost
        if kind == "error":
            raise value
        return value

    def kill(self) -> None:
        """Any call in progress raises ChildLost."""
        self._process.kill()

    def close(self) -> None:
        """End the process and release its pipes."""
        self.kill()
        with suppress(OSError), self._process:
            pass


def serve() -> None:
    """A child's main function."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must not mix with the replies.
    calls: queue.Queue[Any] = queue.Queue()

    def listen() -> None:
        try:
            while True:
                calls.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    def send(kind: str, value: object) -> None:
        with suppress(BrokenPipeError):
            replies.write(pickle.dumps((kind, value)))
            replies.flush()

    # A thread listens, so that the child ends with its parent even in the middle of a call.
    threading.Thread(target=listen, daemon=True).start()
    while True:
        function, arguments, reports = calls.get()
        try:
            send("result", function(*arguments, *[partial(send, "report")] * reports))
        except Exception as error:
            send("error", error)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
