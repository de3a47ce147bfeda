"""Running the workers of a solve side by side."""

import ctypes
import gc
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from cpsched.problem.cancellation import Abandoned, is_over
from cpsched.solvers.context import POLL_SECONDS, SolveContext

_YOUNG_OBJECTS = 200_000
"""Made between two collections. Scanning them takes about as long as a slice of the search."""
_is_overdue = threading.Event()


def run_threads(context: SolveContext, tasks: list[Callable[[], None]]) -> None:
    """Run the tasks side by side. This thread stays free to take Ctrl-C, and to enforce the limits."""
    errors: list[BaseException] = []
    finished = [threading.Event() for _ in tasks]

    def guarded(task: Callable[[], None], done: threading.Event) -> None:
        try:
            is_over.set(lambda: context.expired)
            task()
        except Abandoned:
            pass
        except BaseException as error:
            errors.append(error)
            context.stop()
        finally:
            done.set()

    for task, done in zip(tasks, finished, strict=True):
        threading.Thread(target=guarded, args=(task, done), daemon=True).start()
    while not all(done.is_set() for done in finished):
        try:
            next((done for done in finished if not done.is_set()), finished[0]).wait(POLL_SECONDS)
            if context.expired:
                context.stop()
        except KeyboardInterrupt:
            context.interrupted = True
            context.stop()
    if errors:
        raise errors[0]


@contextmanager
def rare_collections() -> Iterator[None]:
    """Run Python's cycle collector less often. A Problem is very many small tuples with no cycles, and
    at the usual rate scanning them takes a third of the time."""
    usual = gc.get_threshold()
    gc.set_threshold(max(usual[0], _YOUNG_OBJECTS) if usual[0] else 0, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextmanager
def long_lived() -> Iterator[None]:
    """What is made here goes to the collector's oldest generation unscanned, if there is much of it.

    That also puts off the next full collection, so one is made before each later use.
    """
    if not gc.isenabled() or gc.get_freeze_count():
        yield
        return
    if _is_overdue.is_set():
        _is_overdue.clear()
        gc.collect()
    gc.disable()
    try:
        yield
    finally:
        if gc.get_count()[0] > 2 * _YOUNG_OBJECTS:
            gc.freeze()
            gc.unfreeze()
            _is_overdue.set()
        gc.enable()


def release_free_memory() -> None:
    """Each thread has a heap of its own under glibc, so the workers cannot use what setting up freed."""
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
