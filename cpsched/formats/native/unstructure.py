"""From attrs classes to plain data in the files' spelling, driven by their annotations."""

import datetime
from collections.abc import Callable
from functools import cache
from typing import Any, get_args, get_origin

import attrs

from cpsched.formats.native.structure import SHORTHANDS, file_key
from cpsched.railway.validation.values import required_type
from cpsched.units import Clock, Duration, Minutes, format_clock, format_duration

_Writer = Callable[[Any], Any]

_BARE_IF_ONE = {"start"}
"""Lists that are written without brackets if they have one item, as are lists within lists."""


def to_plain(record: object, *, compact: bool = False) -> dict[str, Any]:
    """JSON data for an attrs object. Fields that take no part in equality are left out.

    `compact` is the style of instance files: no defaults, short times, and every shorthand.
    """
    cls: type = type(record)
    plain: dict[str, Any] = _record(cls, compact)(record)
    return plain


def plain_number(value: float) -> int | float:
    return int(value) if float(value).is_integer() and abs(value) < 1e15 else float(value)


@cache
def _record(cls: type, compact: bool) -> _Writer:
    fields = [
        (f.name, file_key(f), f.default, _writer(f.type, compact, bare=compact and f.name in _BARE_IF_ONE))
        for f in attrs.fields(cls)
        if f.eq
    ]

    def write(record: object) -> dict[str, Any]:
        table = {}
        for name, key, default, write_field in fields:
            value = getattr(record, name)
            if not (compact and value == default):
                table[key] = None if value is None else write_field(value)
        return table

    return write


def _writer(annotation: Any, compact: bool, *, bare: bool = False) -> _Writer:
    annotation = required_type(annotation)
    if attrs.has(annotation):
        write = _record(annotation, compact)
        return _shorthand(write, SHORTHANDS[annotation]) if compact and annotation in SHORTHANDS else write
    if get_origin(annotation) is tuple:
        item = get_args(annotation)[0]
        write = _writer(item, compact, bare=compact)
        return lambda items: write(items[0]) if bare and len(items) == 1 else list(map(write, items))
    writers: dict[Any, _Writer] = {
        Clock: lambda seconds: format_clock(seconds, short=compact),
        Duration: _duration,
        Minutes: lambda seconds: plain_number(round(seconds / 60, 4)),
        float: plain_number,
        int: int,
        bool: bool,
        datetime.date: datetime.date.isoformat,
    }
    return writers.get(annotation, lambda value: value)


def _duration(seconds: int) -> str:
    """Long durations stay in minutes where one decimal is exact: "19.4min", not "1164s"."""
    in_tenths = abs(seconds) > 120 and seconds % 60 and not seconds % 6
    return f"{seconds / 60:.1f}min" if in_tenths else format_duration(seconds)


def _shorthand(write: _Writer, keys: tuple[str, ...]) -> _Writer:
    def shorten(record: object) -> Any:
        table = write(record)
        return table[keys[0]] if table == dict.fromkeys(keys, table[keys[0]]) else table

    return shorten
