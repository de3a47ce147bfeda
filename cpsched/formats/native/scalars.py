"""Single values of a TOML or JSON file. Each reader raises an InputError whose place the caller fills in."""

import datetime
import math
import re
from collections.abc import Callable
from contextvars import ContextVar
from functools import lru_cache
from typing import Any

from attrs import Factory, frozen

from cpsched import limits, units
from cpsched.errors import Fault, InputError, suggest
from cpsched.text import parsing

_PLAIN_CLOCK = re.compile(r"-?[0-9]{2,5}:[0-5][0-9](:[0-5][0-9])?")
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")
_MOMENTS = (datetime.time, datetime.date)


@frozen
class TimeOrigin:
    """What a time with a date is counted from."""

    date: datetime.date | None = None
    timezone: str | None = None
    dated: set[int] = Factory(set)
    """The clock times read so far that came with a date."""


time_origin: ContextVar[TimeOrigin | None] = ContextVar("time_origin", default=None)


def mismatch(value: object, wanted: str, remedy: str) -> InputError:
    if isinstance(value, dict | list):
        found = "a table" if isinstance(value, dict) else "a list"
    else:
        found = f"{value!r:.60}" if isinstance(value, str) else f"{str(value).lower():.60}"
    return InputError(Fault("", f"{'null' if value is None else found} is not {wanted}", remedy))


def text(value: object) -> str:
    if type(value) is int:
        return str(value)
    if not isinstance(value, str):
        raise mismatch(value, "text", "Write one name in quotes.")
    if not value.isprintable() and _NOT_TEXT.search(value):
        raise mismatch(value, "valid text", "Remove the broken character.")
    return value


def name(value: object) -> str:
    return text(value).strip()


def boolean(value: object) -> bool:
    if not isinstance(value, str | int):
        raise mismatch(value, "true or false", "Write one of those.")
    return value if isinstance(value, bool) else parsing.parse_boolean(str(value))


def number(value: object) -> float:
    if isinstance(value, str):
        return parsing.parse_number(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise mismatch(value, "a number", "Write it like 12 or 0.5.")
    if abs(value) > 1e300 or math.isnan(value):
        raise mismatch(value, "a finite number", "Give a number, or leave the key out for no limit.")
    return float(value)


def whole_number(value: object) -> int:
    if not number(value).is_integer():
        raise mismatch(value, "a whole number", "Round it.")
    return int(number(value))


def probability(value: object) -> float:
    return parsing.parse_probability(value) if isinstance(value, str) else number(value)


def date(value: object) -> datetime.date:
    if not isinstance(value, str | int | datetime.date):
        raise mismatch(value, "a date", "Write it like 2026-02-04.")
    return value if type(value) is datetime.date else parsing.parse_date(str(value))


def clock(value: object) -> int:
    if isinstance(value, _MOMENTS):
        value = str(value)
    if not isinstance(value, str):
        raise mismatch(value, "a clock time", 'Write it in quotes, like "07:30".')
    if (seconds := _plain_clock(value)) is not None:
        return seconds
    known = time_origin.get() or TimeOrigin()
    seconds = parsing.parse_clock(value, date=known.date, timezone=known.timezone)
    if parsing.split_date(value)[0]:
        known.dated.add(seconds)
    return seconds


@lru_cache(maxsize=8192)
def _plain_clock(value: str) -> int | None:
    return units.clock(value) if _PLAIN_CLOCK.fullmatch(value) else None


def duration(value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, str | int | float | datetime.time):
        raise mismatch(value, "a duration", 'Write it like "90min" or "4h".')
    return _parse_duration(str(value))


_parse_duration = lru_cache(maxsize=1024)(parsing.parse_duration)


def minutes(value: object) -> int:
    if abs(number(value)) * 60 > 4 * limits.HORIZON:
        raise mismatch(value, "a likely number of minutes", "Correct it.")
    return round(number(value) * 60)


def choice(choices: tuple[str, ...]) -> Callable[[Any], str]:
    by_key = {parsing.key(each): each for each in choices}

    def read(value: object) -> str:
        if (found := by_key.get(parsing.key(text(value)))) is None:
            raise mismatch(value, "a choice here", suggest(text(value)[:100], choices))
        return found

    return read
