"""Numbers, times and lists as sentences give them. Files spell them as `cpsched.units` does."""

from collections.abc import Iterable

from cpsched.units import format_clock


def number(value: float | None, places: int = 2, *, grouped: bool = False) -> str:
    """At most `places` decimals and no trailing zeros; "-" for None. `grouped` separates the thousands."""
    if value is None:
        return "-"
    text = f"{round(value, places) + 0.0:{',' * grouped}.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def minutes(seconds: int) -> str:
    return f"{round(seconds / 60, 2):.10g} min"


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


def hour(time: int) -> str:
    return format_clock(time, short=True)


def hours(start: int, end: int) -> str:
    return f"at {hour(start)}" if start == end else f"from {hour(start)} to {hour(end)}"


def lapse(seconds: int) -> str:
    """A difference of two times, to stand before the earlier event: "3 min after"."""
    if not seconds:
        return "just as"
    return f"{span(seconds)} {'after' if seconds > 0 else 'before'}"
