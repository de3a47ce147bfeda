"""Clock times, durations and costs.

Times and durations are whole seconds. A clock time counts from midnight of the first day, so it may
pass 24:00 or be negative.
"""

import re
from datetime import timedelta
from typing import Annotated

from cpsched.errors import Fault, InputError

DAY = 86_400

Clock = Annotated[int, "clock"]
Duration = Annotated[int, "duration"]
Minutes = Annotated[int, "minutes"]
"""A duration, held in seconds, that plan files give as a number of minutes."""

TimeLike = int | str | timedelta

_CLOCK = re.compile(r"(-?)(\d+):([0-5]\d)(?::([0-5]\d))?")
_AMOUNT = re.compile(r"(\d+(?:\.\d+)?)\s*(d|h|min|s)\s*")
_TWO_DIGITS = [f"{number:02d}" for number in range(60)]
_UNIT = {"d": DAY, "h": 3600, "min": 60, "s": 1}


def clock(value: TimeLike) -> int:
    """Seconds from midnight for "07:28", a timedelta, or a number of seconds."""
    if not isinstance(value, str):
        return duration(value)
    match = _CLOCK.fullmatch(value.strip())
    if not match:
        raise InputError(Fault("", f"{value!r} is not a clock time", 'Write it like "07:30".'))
    sign, hours, minutes, seconds = match.groups()
    return (-1 if sign else 1) * (int(hours) * 3600 + int(minutes) * 60 + int(seconds or 0))


def duration(value: TimeLike) -> int:
    """Seconds for "1h 30min", a timedelta, or a number of seconds."""
    if isinstance(value, timedelta):
        return round(value.total_seconds())
    if not isinstance(value, str):
        return int(value)
    text = value.strip().removeprefix("-")
    if not text or _AMOUNT.sub("", text):
        raise InputError(Fault("", f"{value!r} is not a duration", 'Write it like "90min" or "4h".'))
    seconds = round(sum(float(amount) * _UNIT[unit] for amount, unit in _AMOUNT.findall(text)))
    return -seconds if value.strip().startswith("-") else seconds


def optional_clock(value: TimeLike | None) -> int | None:
    return value if value is None or type(value) is int else clock(value)


def optional_duration(value: TimeLike | None) -> int | None:
    return value if value is None or type(value) is int else duration(value)


def amount(value: float) -> float:
    """A weight or cost. Six decimals are kept, so that solvers can work in exact integers."""
    return round(float(value), 6)


def optional_amount(value: float | None) -> float | None:
    return None if value is None else amount(value)


def round_up(seconds: float, step: int) -> int:
    """The first multiple of `step` at or above `seconds`, forgiving floating-point dust."""
    return int(-(-round(seconds, 6) // step)) * step


def format_clock(seconds: int, *, short: bool = False) -> str:
    """`HH:MM:SS`, or with `short` `HH:MM` where the seconds are zero."""
    hours, rest = divmod(abs(seconds), 3600)
    text = f"{'-' if seconds < 0 else ''}{hours:02d}:{_TWO_DIGITS[rest // 60]}"
    return text if short and rest % 60 == 0 else f"{text}:{_TWO_DIGITS[rest % 60]}"


def format_duration(seconds: int) -> str:
    """The duration in the largest unit that keeps it whole: "4h", "31min", "90s"."""
    if seconds and seconds % 3600 == 0:
        return f"{seconds // 3600}h"
    return f"{seconds // 60}min" if seconds % 60 == 0 else f"{seconds}s"
