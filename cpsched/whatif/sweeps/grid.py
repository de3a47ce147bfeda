"""The windows of a sweep, and the instance that each stands for."""

import datetime
import re
from collections.abc import Callable, Iterable
from itertools import islice, product
from typing import Any, NamedTuple, TypeGuard

from attrs import evolve

from cpsched import limits, units
from cpsched.errors import Fault, InputError
from cpsched.railway import Instance, Possession
from cpsched.text.parsing import parse_clock, parse_date, parse_duration, parse_probability
from cpsched.units import DAY, TimeLike, format_clock, format_duration
from cpsched.whatif.variants import changed, with_work_time

Times = TimeLike | Iterable[TimeLike] | None
Levels = float | str | Iterable[float | str] | None
Dates = datetime.date | str | Iterable[datetime.date | str] | None

_FEWER = "Use a wider step or a shorter range, then sweep again around the best windows."
_DAY_STEP = re.compile(r"(.*\.\..*)/\s*(\d{1,6})\s*d(?:ays?)?\s*")


class GridPoint(NamedTuple):
    """One window. What is None stays as the possession has it."""

    start: int | None = None
    duration: int | None = None
    confidence: float | None = None
    date: datetime.date | None = None


def baseline(point: GridPoint) -> GridPoint | None:
    """What stands for the window's day without the possession: no work on its date, or else None."""
    return GridPoint(duration=0, date=point.date) if point.date else None


def is_window(point: GridPoint | None) -> TypeGuard[GridPoint]:
    """Whether it is not a `baseline`."""
    return point is not None and point.duration != 0


def grid(
    instance: Instance,
    possession: Possession,
    starts: Times,
    durations: Times,
    confidences: Levels,
    dates: Dates = None,
) -> list[GridPoint]:
    """Every combination, in an order that keeps similar windows together."""

    def clock(text: str) -> int:
        return parse_clock(text, date=instance.date, timezone=instance.timezone)

    readers = {
        "start": lambda: _axis(starts, units.clock, clock, parse_duration, wrap=DAY),
        "duration": lambda: _axis(durations, units.duration, parse_duration, parse_duration),
        "confidence": lambda: _axis(confidences, float, parse_probability, parse_probability),
        "dates": lambda: _dates(dates),
    }
    axes: dict[str, list[Any]] = {}
    faults: list[Fault] = []
    for name, read in readers.items():
        try:
            axes[name] = read()
            if name != "dates":
                _require_sense(
                    instance, possession, name, [value for value in axes[name] if value is not None]
                )
        except InputError as error:
            faults += [evolve(fault, place=name) for fault in error.faults]
    if faults:
        raise InputError(*faults)
    size = len(axes["start"]) * len(axes["duration"]) * len(axes["confidence"]) * len(axes["dates"])
    limits.require_within(size, limits.SWEEP_ROWS, "windows", _FEWER)
    combinations = product(axes["dates"], axes["duration"], axes["start"], axes["confidence"])
    return [
        GridPoint(start, duration, confidence, date) for date, duration, start, confidence in combinations
    ]


def variant(instance: Instance, id: str, point: GridPoint) -> Instance:
    """The instance in which the possession is granted in this window."""

    def placed(possession: Possession) -> Possession:
        if point.start is not None:
            possession = evolve(possession, start=point.start)
        if point.duration is not None:
            possession = with_work_time(possession, point.duration, instance.resolution)
        if point.confidence is not None:
            chain = [evolve(work, confidence=None) for work in possession.operations]
            possession = evolve(possession, confidence=point.confidence, operations=chain)
        return evolve(possession, value=None)

    return changed(instance, "possessions", {id}, placed)


def _dates(given: Dates) -> list[datetime.date] | list[None]:
    """In order. A range takes every day, or every seventh with "/7d"."""
    if given is None:
        return [None]
    items = [given] if isinstance(given, str | datetime.date) else islice(given, limits.SWEEP_ROWS + 1)
    days: set[int] = set()
    for item in items:
        if isinstance(item, datetime.date):
            days.add(item.toordinal())
            continue
        for text in filter(str.strip, re.split("[,;]", item)):
            span, step = match.groups() if (match := _DAY_STEP.fullmatch(text)) else (text, "1")
            ends = [parse_date(each).toordinal() for each in span.split("..", 1)]
            if ends[-1] < ends[0] or not int(step):
                remedy = 'Write FIRST..LAST, like "2026-02-02..2026-03-29", with "/7d" for one day a week.'
                raise InputError(Fault("", f"the range {text!r} does not run forwards", remedy))
            chosen = range(ends[0], ends[-1] + 1, int(step))
            limits.require_within(len(days) + len(chosen), limits.SWEEP_ROWS, "windows", _FEWER)
            days.update(chosen)
    if not days:
        raise InputError(Fault("", "the list is empty", "Give at least one date, or leave it out."))
    return [datetime.date.fromordinal(day) for day in sorted(days)]


def _axis(
    given: Any,
    convert: Callable[[Any], float],
    parse: Callable[[str], float],
    parse_step: Callable[[str], float],
    wrap: int = 0,
) -> list[Any]:
    """The distinct values of a list, in which a text may hold several values and ranges."""
    if given is None:
        return [None]
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    values: list[float] = []
    for item in islice(items, limits.SWEEP_ROWS + 1):
        if not isinstance(item, str):
            values.append(convert(item))
            continue
        for text in filter(str.strip, item.split(";" if ";" in item else ",")):
            values += _range(text, parse, parse_step, wrap) if ".." in text else [parse(text)]
            limits.require_within(len(values), limits.SWEEP_ROWS, "windows", _FEWER)
    if not values:
        raise InputError(Fault("", "the list is empty", "Give at least one value, or leave it out."))
    return list(dict.fromkeys(values))


def _range(
    text: str, parse: Callable[[str], float], parse_step: Callable[[str], float], wrap: int
) -> list[float]:
    first_text, _, rest = text.partition("..")
    last_text, slash, step_text = rest.rpartition("/")
    if not slash:
        remedy = 'Write FIRST..LAST/STEP, like "06:00..18:00/1h", "2h..6h/30min" or "0.5..0.9/0.1".'
        raise InputError(Fault("", f"the range {text!r} has no step", remedy))
    first, last, step = parse(first_text), parse(last_text), parse_step(step_text)
    if 0 <= last < first < wrap:
        last += wrap
    if step <= 0 or last < first:
        remedy = "Put the lower value first, and use a step above zero."
        raise InputError(Fault("", f"the range {text!r} does not run forwards", remedy))
    count = int(round((last - first) / step, 9)) + 1
    limits.require_within(count, limits.SWEEP_ROWS, "windows", _FEWER)
    return [round(first + index * step, 12) for index in range(count)]


def _require_sense(instance: Instance, possession: Possession, name: str, values: list[Any]) -> None:
    step = instance.resolution
    on_grid = f"Use multiples of the instance's resolution, {format_duration(step)}."
    least = step * len(possession.works)
    for value in values:
        if name == "confidence":
            if not any(work.overrun for work in possession.works):
                cause = f"possession {possession.id!r} has no overrun, so confidence changes nothing"
                raise InputError(Fault("", cause, "Give it an `overrun`, or leave confidence out."))
            if not 0 < value < 1:
                raise InputError(Fault("", f"{value:g} is not above 0 and below 1", "Write it like 0.9."))
            continue
        shown = format_clock(value) if name == "start" else format_duration(value)
        if abs(value) > limits.HORIZON:
            raise InputError(Fault("", f"{shown} is past {limits.HORIZON // DAY} days", "Check its unit."))
        if name == "duration" and value < least:
            remedy = f"Give at least {format_duration(least)}; in Python a bare number is seconds."
            raise InputError(Fault("", f"{shown} is too short", remedy))
        if name == "start" and value % step:
            raise InputError(Fault("", f"{shown} is off the time grid", on_grid))
