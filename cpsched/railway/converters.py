"""Lets a field that holds a tuple be given any iterable."""

from collections.abc import Iterable
from typing import Any


def as_tuple(values: Iterable[Any]) -> tuple[Any, ...]:
    """Plain `tuple` would do, but type checkers cannot read it as an attrs converter."""
    return tuple(values)


def names(values: Iterable[str] | str) -> tuple[str, ...]:
    return (values,) if isinstance(values, str) else tuple(values)
