"""What a cell can hold. Each kind is a function from a cell to its value, or to an InputError."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from cpsched import limits
from cpsched.railway import Period
from cpsched.text import parsing
from cpsched.text.parsing import Names, key, refusal, tidy
from cpsched.units import DAY

_KILOMETRES = {"km": 1, "m": 0.001, "metres": 0.001, "meters": 0.001, "mi": 1.609344, "miles": 1.609344}
_SPEEDS = {"kmh": 1, "kph": 1, "kmph": 1, "mph": 1.609344, "ms": 3.6}
_SEPARATORS = re.compile(r"[;,\n+&]| and ")


class Cell(NamedTuple):
    text: str
    row: int
    column: str
    """The heading as written or, without one, the column's letter."""
    unit: str = ""
    """As the heading gives it."""
    comma: bool = False
    """Whether the table writes decimal commas."""

    def holding(self, text: str) -> "Cell":
        return self._replace(text=text.strip())


def text(cell: Cell) -> str:
    return tidy(cell.text)


def moment(cell: Cell) -> str:
    """A time or a date. What it means depends on the rest of its row, so `TableRow.clock` reads it."""
    return tidy(cell.text)


def split(cell: Cell) -> tuple[str, ...]:
    return tuple(filter(None, map(tidy, _SEPARATORS.split(cell.text))))


def boolean(cell: Cell) -> bool:
    return parsing.parse_boolean(cell.text)


def signed_number(cell: Cell) -> float:
    value = parsing.parse_number(cell.text, comma=cell.comma)
    if abs(value) > limits.AMOUNT:
        raise refusal(cell.text, f"is beyond the limit of {limits.AMOUNT:,}", "Write a smaller number.")
    return value


def number(cell: Cell) -> float:
    """A weight may be a percentage, and a cost is in minutes."""
    if cell.text.endswith("%"):
        return round(number(cell.holding(cell.text.rstrip("% "))) / 100, 12)
    amount = re.sub(r"(?<=\d) ?min(?:ute)?s?$", "", cell.text)
    return _not_negative(cell, signed_number(cell.holding(amount)))


def count(cell: Cell) -> int:
    if not number(cell).is_integer():
        raise refusal(cell.text, "is not a whole number", "Write it like 2.")
    return int(number(cell))


def probability(cell: Cell) -> float:
    percent = (
        (cell.unit == "%" or key(cell.unit) in ("percent", "pct"))
        and "%" not in cell.text
        and number(cell) >= 1
    )
    return parsing.parse_probability(f"{cell.text}%" if percent else cell.text)


def _measure(units: dict[str, float], cell: Cell) -> float:
    match = re.fullmatch(r"(.*\d) ?([A-Za-z/]+)", text(cell))
    amount, unit = match.groups() if match else (cell.text, cell.unit)
    if unit and key(unit) not in units:
        raise refusal(unit, "is not a known unit here", f"Use one of {', '.join(units)}.")
    return round(signed_number(cell.holding(amount)) * units.get(key(unit), 1), 6)


kilometres = partial(_measure, _KILOMETRES)
speed = partial(_measure, _SPEEDS)


def is_unit(word: str) -> bool:
    return bool(parsing.unit_seconds(word)) or word == "%" or key(word) in _KILOMETRES | _SPEEDS


def signed_duration(cell: Cell) -> int:
    written = text(cell)
    # A spreadsheet stores a typed 2:30 as 02:30:00.
    typed = re.fullmatch(r"(\d+):(\d\d)|(?!00)(\d\d):(\d\d):00", written)
    if key(cell.unit) in ("mmss", "mss") and typed:
        written = "{}min {}s".format(*filter(None, typed.groups()))
    seconds = parsing.parse_duration(written, unit=parsing.unit_seconds(cell.unit), comma=cell.comma)
    return within_horizon(cell, seconds)


def duration(cell: Cell) -> int:
    return int(_not_negative(cell, signed_duration(cell)))


def brief(cell: Cell) -> int:
    """A headway, dwell or the like, where "2:30" could as well be minutes and seconds."""
    # A spreadsheet stores a typed 2:30 as 02:30:00.
    unclear = re.fullmatch(r"(\d\d?:\d\d)|(0[1-9]:\d\d):00", text(cell))
    clear = key(cell.unit)[:1] == "h" or key(cell.unit) in ("mmss", "mss")
    if unclear and (not cell.unit or unclear[2]) and unclear[0].strip("0:") and not clear:
        cell = cell._replace(text=unclear[1] or unclear[2], unit="min")
    return duration(cell)


def durations(cell: Cell) -> tuple[int, ...]:
    separators = r"[;\n]|, " if cell.comma or ";" in cell.text else r"[;\n,]"
    parts = filter(str.strip, re.split(separators, cell.text))
    return tuple(signed_duration(cell.holding(part)) for part in parts)


def hours(cell: Cell) -> Period:
    ends = re.split(r" ?(?:[-–—]|\.\.|to) ?", text(cell))
    if len(ends) != 2:
        raise refusal(cell.text, "is not a range of hours", 'Write it like "22:00-06:00".')
    start, end = map(parsing.parse_clock, ends)
    return Period(start, within_horizon(cell, end))


def choice(kind: str, *words: str) -> Callable[[Cell], str]:
    names = Names(kind, words)
    return lambda cell: names.find(text(cell))


QUANTITIES = {number, count, probability, kilometres, speed, signed_duration, duration, brief, durations}
"""The kinds that a total may add up."""
NEVER_WORDS = {*QUANTITIES, hours, moment}
"""The kinds in which a word such as "none" can only stand for no value."""


def within_horizon(cell: Cell, seconds: int) -> int:
    if abs(seconds) > limits.HORIZON:
        cause = f"is beyond the limit of {limits.HORIZON // DAY} days"
        raise refusal(cell.text, cause, "Check it, and the timetable's date.")
    return seconds


def _not_negative(cell: Cell, value: float) -> float:
    if value < 0:
        raise refusal(cell.text, "is negative", "Write zero or more.")
    return value
