"""Lets long pure-Python work, such as building a large model, end when its solve does."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Abandoned(Exception):
    """The solve that this work was for is over."""


is_over: ContextVar[Callable[[], bool]] = ContextVar("is_over", default=lambda: False)


@contextmanager
def until(deadline: float) -> Iterator[None]:
    """Abandon this thread's work once the monotonic clock has passed the deadline."""
    token = is_over.set(lambda: time.monotonic() > deadline)
    try:
        yield
    finally:
        is_over.reset(token)


def checkpoint() -> None:
    if is_over.get()():
        raise Abandoned
