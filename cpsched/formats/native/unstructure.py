"""From attrs classes to plain data as the files give it, through cattrs converters."""

import datetime
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any

import attrs
from cattrs import Converter
from cattrs.gen import make_dict_unstructure_fn, override

from cpsched.formats.native.structure import SHORTHANDS, file_key
from cpsched.railway import Window
from cpsched.units import Clock, Duration, Minutes, format_clock, format_duration

_Hook = Callable[[Any], Any]
_CLOCKS_KEPT = 4096
"""Times that are kept as text: every minute of more than two days, since a timetable repeats them."""


def to_plain(record: object, *, compact: bool = False) -> dict[str, Any]:
    """JSON data for an attrs object. Fields that take no part in equality are left out.

    `compact` is the style of instance files: no defaults, short times, and every shorthand.
    """
    plain: dict[str, Any] = _converter(compact).unstructure(record)
    return plain


@cache
def _converter(compact: bool) -> Converter:
    converter = Converter()
    for cls, hook in ((float, _number), (int, int), (bool, bool), (datetime.date, datetime.date.isoformat)):
        converter.register_unstructure_hook(cls, hook)
    hooks: dict[Any, _Hook] = {
        Clock: lru_cache(_CLOCKS_KEPT)(partial(format_clock, short=compact)),
        Duration: _duration,
        Minutes: lambda seconds: _number(round(seconds / 60, 4)),
    }
    if compact:
        hooks[tuple[Window, ...]] = lambda windows: _bare_if_one(list(map(converter.unstructure, windows)))
        hooks[tuple[tuple[str, ...], ...]] = lambda lists: [_bare_if_one(list(each)) for each in lists]
    converter.register_unstructure_hook_factory(hooks.__contains__, lambda annotation: hooks[annotation])
    converter.register_unstructure_hook_factory(attrs.has, lambda cls: _record_hook(cls, compact))
    return converter


@cache
def _record_hook(cls: type, compact: bool) -> _Hook:
    fields: dict[str, Any] = {f.name: override(rename=file_key(f), omit=not f.eq) for f in attrs.fields(cls)}
    hook: _Hook = make_dict_unstructure_fn(cls, _converter(compact), compact, **fields)
    keys = SHORTHANDS.get(cls)
    return (lambda record: _shorthand(hook(record), keys)) if compact and keys else hook


def _shorthand(table: dict[str, Any], keys: tuple[str, ...]) -> Any:
    return table[keys[0]] if table == dict.fromkeys(keys, table[keys[0]]) else table


def _bare_if_one(items: list[Any]) -> Any:
    return items[0] if len(items) == 1 else items


def _number(value: float) -> int | float:
    return int(value) if float(value).is_integer() and abs(value) < 1e15 else float(value)


def _duration(seconds: int) -> str:
    """Long durations stay in minutes where one decimal is exact: "19.4min", not "1164s"."""
    in_tenths = abs(seconds) > 120 and seconds % 60 and not seconds % 6
    return f"{seconds / 60:.1f}min" if in_tenths else format_duration(seconds)
