"""Numbers, times and lists as sentences give them. Files spell them as `cpsched.units` does."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from cpsched.units import format_clock

_clock_style: ContextVar[Callable[[int], str] | None] = ContextVar("clock_style", default=None)


def number(value: float | None, places: int = 2) -> str:
    """At most `places` decimals and no trailing zeros; "-" for None."""
    if value is None:
        return "-"
    text = f"{round(value, places) + 0.0:.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(share: float) -> str:
    return f"{number(100 * share, 1)}%"


def in_minutes(seconds: int | None) -> str:
    """A bare number, for a column or an axis whose heading says minutes. A sentence uses `span`."""
    return number(None if seconds is None else seconds / 60)


def span(seconds: int) -> str:
    """Such as "4 min", "2 h 11 min" or "1 min 30 s"."""
    whole, rest = divmod(abs(seconds), 3600)
    parts = ((whole, "h"), (rest // 60, "min"), (rest % 60, "s"))
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 min"


def listed(items: Iterable[str], word: str = "and", *, most: int = 8) -> str:
    """Such as "A, B and C"."""
    names = list(items)
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return f"{', '.join(names[:-1])} {word} {names[-1]}" if len(names) > 1 else "".join(names)


@contextmanager
def clock_style(spell: Callable[[int], str] | None) -> Iterator[None]:
    """Within this, `spell` writes the times of every sentence, whichever layer words it."""
    token = _clock_style.set(spell)
    try:
        yield
    finally:
        _clock_style.reset(token)


def hour(time: int) -> str:
    """A clock time. Outside a `clock_style` it is as files give it, so it may pass 24:00."""
    spell = _clock_style.get()
    return spell(time) if spell else format_clock(time, short=True)


def hours(start: int, end: int) -> str:
    return f"at {hour(start)}" if start == end else f"from {hour(start)} to {hour(end)}"


def period(start: int, end: int) -> str:
    """The short form of `hours`, for lists."""
    return f"{hour(start)}-{hour(end)}"


def daily_period(start: int, end: int) -> str:
    """Hours that recur, and so belong to no one day."""
    return f"{format_clock(start, short=True)}-{format_clock(end, short=True)}"


def lapse(seconds: int) -> str:
    """A difference of two times, to stand before the earlier event: "3 min after"."""
    if not seconds:
        return "just as"
    return f"{span(seconds)} {'after' if seconds > 0 else 'before'}"


def one_line(text: str) -> str:
    """A name without the line breaks and control codes that would upset a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)


def shortened(name: str, most: int = 48) -> str:
    """A name with only what a font can draw, cut to a length that leaves room for the figure."""
    text = "".join(letter if letter.isprintable() else " " for letter in name)
    return text if len(text) <= most else f"{text[: most - 1]}…"
