"""Sparing Python's cycle collector needless work, and giving free memory back."""

import ctypes
import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_YOUNG_OBJECTS = 200_000
"""Made between two collections. Scanning them takes about as long as a slice of the search."""
_is_overdue = threading.Event()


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
def no_collections() -> Iterator[None]:
    """For work that makes very many objects and no cycles. Those that it also frees are never scanned."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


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
    with no_collections():
        yield
        if gc.get_count()[0] > 2 * _YOUNG_OBJECTS:
            gc.freeze()
            gc.unfreeze()
            _is_overdue.set()


def release_free_memory() -> None:
    """Each thread has a heap of its own under glibc, so the workers cannot use what setting up freed."""
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
