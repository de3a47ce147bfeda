"""Lets long pure-Python work, such as building a large model, end when its solve does."""

from collections.abc import Callable
from contextvars import ContextVar


class Abandoned(Exception):
    """The solve that this work was for is over."""


is_over: ContextVar[Callable[[], bool]] = ContextVar("is_over", default=lambda: False)


def checkpoint() -> None:
    if is_over.get()():
        raise Abandoned
