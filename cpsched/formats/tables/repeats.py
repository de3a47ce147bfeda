"""The days of a row of a works list: whole days, works that repeat, and any few nights of a range."""

import datetime
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

from attrs import evolve

from cpsched.errors import InputError
from cpsched.formats.tables.cells import Cell
from cpsched.formats.tables.day_patterns import WEEK, Pattern, parse_dates, parse_pattern, parse_phrase
from cpsched.formats.tables.table import ReadContext, TableRow, own_date, read_day
from cpsched.formats.tables.timings import TIMES, Timing, read_timing
from cpsched.text import parsing
from cpsched.text.parsing import key, refusal
from cpsched.text.wording import hour, plural
from cpsched.units import DAY

DAY_COLUMNS = ("date", "end_date", "last_date", "days", "nights", "except")
_LONGEST_RANGE = 10 * 366
"""In days. A range may be longer than an instance, as only the days with trains are kept."""
_NO_DATE = "Give the timetable's first day with --date."


class Repeat(NamedTuple):
    """A day is counted from the instance's first, which is 0."""

    days: tuple[int, ...]
    needed: int | None
    """How many of the days are needed; by default all."""
    timing: Timing
    """As the clock shows it on each day."""


def spell_out(row: TableRow) -> None:
    """Put what a row says of its days in the columns where it is looked for."""
    if "when" in row and any(name in row for name in TIMES):
        row.note("'when' is not used in a row that has times in other columns")
    elif columns := row.read("when", lambda cell: parse_phrase(cell.text)):
        for name, text in columns.items():
            row.cells.setdefault(name, row.cells["when"].holding(text))
    if "days" in row and re.fullmatch(r"\d{1,3}([.,]\d+)?", row.cells["days"].text):
        del row.cells["days"]
        row.note('a bare number of days is not used. For any 3 days of the range, write "any 3"')
    for name in ("days", "nights"):
        if name in row and key(row.cells[name].text) in ("no", "none", "once", "0", "na"):
            del row.cells[name]
        elif name in row and key(row.cells[name].text) in ("yes", "y", "x", "true"):
            del row.cells[name]
            row.note('"yes" does not say on which days works repeat, and is not used. Write "daily"')
    if "date" in row and "days" not in row and not re.search(r"\d", row.cells["date"].text):
        with suppress(InputError):
            parse_pattern(row.cells["date"].text)
            row.cells["days"] = row.cells.pop("date")
    # A heading such as "until" may stand over times as well as dates.
    if "end_date" in row and "end" not in row and _has_time(row.cells["end_date"]):
        row.cells["end"] = row.cells.pop("end_date")
    if "date" in row and not any(name in row for name in TIMES[:2]) and _has_time(row.cells["date"]):
        row.cells["start"] = row.cells.pop("date")
    for name, column in (("start", "date"), ("end", "end_date")):
        if column not in row and _is_date_alone(row, name):
            row.cells[column] = row.cells.pop(name)
    for name, time in (("earliest_start", "00:00"), ("latest_start", "23:59")):
        if _is_date_alone(row, name):
            row.cells[name] = row.cells[name].holding(f"{own_date(row.cells[name].text)} {time}")
    if "date" in row and "end_date" not in row and not repeats(row):
        with suppress(InputError):
            ((first, last),) = parse_dates((cell := row.cells["date"]).text)
            if first != last:
                row.cells.update(date=cell.holding(str(first)), end_date=cell.holding(str(last)))


def _has_time(cell: Cell) -> bool:
    """Midnight is no time here, as spreadsheets write it after a date alone."""
    return re.search(r"\d:\d\d", cell.text) is not None and re.search(r"[ T]0?0:00(:00)?$", cell.text) is None


def _is_date_alone(row: TableRow, name: str) -> bool:
    with suppress(InputError):
        return (
            name in row and bool(own_date(text := row.cells[name].text)) and not parsing.split_date(text)[1]
        )
    return False


def repeats(row: TableRow) -> bool:
    if any(name in row for name in ("days", "nights", "last_date", "except")):
        return True
    if any(name in row and key(row.cells[name].column).startswith(("daily", "nightly")) for name in TIMES):
        return True
    if "hours" in row and "date" in row and not any(name in row for name in (*TIMES, "duration")):
        return True
    with suppress(InputError):
        return "date" in row and len(parse_dates(row.cells["date"].text)) > 1
    return False


def fill_whole_days(row: TableRow) -> None:
    """Give times to a row that has a date in place of one: a day runs from 00:00 to 24:00.

    With a duration too, the work lies anywhere within the days.
    """
    starts = "start" in row or "earliest_start" in row
    cell = next((row.cells[name] for name in DAY_COLUMNS if name in row), None)
    if cell is None or not (starts or "date" in row or repeats(row)):
        return
    if not any(name in row for name in (*TIMES, "hours")):
        row.note("days without times run from 00:00 to 24:00")
    if repeats(row):
        if not any(name in row for name in TIMES):
            hours = row.get("hours")
            ends = (hours.start, hours.end) if hours else (0, DAY)
            for name, time in zip(
                ("earliest_start" if "duration" in row else "start", "end"), ends, strict=True
            ):
                row.cells[name] = cell.holding(hour(time))
        return
    if not starts and "latest_start" not in row:
        long = (row.get("duration") or 0) >= DAY and "end" not in row and "end_date" not in row
        row.cells["earliest_start" if "duration" in row and not long else "start"] = cell.holding("00:00")
        if "end" not in row and not long:
            row.cells["end"] = row.cells.get("end_date", cell).holding("24:00")
    elif "end_date" in row and "end" not in row:
        if "duration" in row and "start" in row:
            row.note("an end date is not used beside a start and a duration")
        else:
            row.cells["end"] = row.cells["end_date"].holding("24:00")


def read_repeat(row: TableRow, last_loaded: int) -> Repeat | None:
    """Without a first or a last date, it runs from the instance's first day or to the day `last_loaded`."""
    before = len(row.context.faults)
    patterns = [row.read(name, lambda cell: _pattern(cell, row.context)) for name in ("days", "nights")]
    weekdays = WEEK.intersection(*(each.weekdays for each in patterns if each))
    counted = next((each for each in patterns if each and each.needed), Pattern())
    timing = read_timing(_undated(row))
    start = "date" if "date" in row else "start" if "start" in row else "earliest_start"
    given = row.read(start, lambda cell: _days(cell, row.context, start != "date")) or []
    end = next((name for name in ("last_date", "end_date", "end", "latest_start") if name in row), "end")
    last = max(row.read(end, lambda cell: _days(cell, row.context, end in TIMES)) or [], default=None)
    excepted = row.read("except", lambda cell: _days(cell, row.context, False)) or []
    if timing is None or len(row.context.faults) > before:
        return None
    first = min(given, default=0)
    if last is not None and end in TIMES:  # That is when the last night ends, and not when it begins.
        last -= ((timing.end if end == "end" else timing.latest) or 0) // DAY
        last = None if last == first else last
    elif last is None and len(given) == 1 and counted.needed and not counted.any:
        last = first + 7 * (counted.needed + len(excepted))
        days = _matching(range(first, last), weekdays, excepted, row.context)
        return Repeat(days[: counted.needed], None, timing)
    if last is None and len(given) <= 1:
        last = max(first, last_loaded)
        row.note("with no last date, works repeat to the end of the timetable")
    if last is not None and not first <= last <= first + _LONGEST_RANGE:
        cause = "the last date is before the first" if last < first else "the range is longer than ten years"
        row.refuse(end, cause, "Correct it.")
        return None
    listed = given if last is None or len(given) > 1 else range(first, last + 1)
    days = _matching([day for day in listed if last is None or day <= last], weekdays, excepted, row.context)
    if len(days) < (counted.needed or 1):
        column = "nights" if "nights" in row else "days"
        dates = "the dates" if given else "the timetable's dates"
        cause = f"{dates} hold {plural(len(days), 'such day')}, and the works need {counted.needed or 1}"
        row.refuse(column, cause, "Widen the range, or correct the days.")
        return None
    return Repeat(days, counted.needed, timing)


def _pattern(cell: Cell, context: ReadContext) -> Pattern:
    pattern = parse_pattern(cell.text)
    if pattern.weekdays != WEEK and context.date is None:
        raise refusal(cell.text, "names days of the week, but the timetable has no date", _NO_DATE)
    return pattern


def _matching(
    days: Iterable[int], weekdays: frozenset[int], excepted: list[int], context: ReadContext
) -> tuple[int, ...]:
    origin = context.date.weekday() if context.date else 0
    return tuple(sorted(day for day in {*days} - {*excepted} if (origin + day) % 7 in weekdays))


def _days(cell: Cell, context: ReadContext, is_time: bool) -> list[int]:
    """The days that a cell names. A time names one only if it has a date."""
    if is_time:
        ranges = [(date, date)] if (date := own_date(cell.text)) else []
    else:
        with suppress(InputError):
            if isinstance(number := read_day(cell), int):
                return [number - 1]
        ranges = parse_dates(cell.text)
    if not ranges:
        return []
    if context.date is None:
        raise refusal(cell.text, "has a date, but the timetable has none", _NO_DATE)
    if sum((last - first).days for first, last in ranges) > _LONGEST_RANGE:
        raise refusal(cell.text, "is longer than ten years", "Correct it.")
    return [
        d
        for first, last in ranges
        for d in range((first - context.date).days, (last - context.date).days + 1)
    ]


def _undated(row: TableRow) -> TableRow:
    """The row's times alone, on a day without a clock change."""
    times = {name: row.cells[name] for name in TIMES if name in row}
    for name, cell in times.items():
        with suppress(InputError):
            times[name] = cell.holding(parsing.split_date(cell.text)[1]) if own_date(cell.text) else cell
    return evolve(row, context=evolve(row.context, date=None, timezone=None), cells=times, headings={})


def on_day(timing: Timing, day: int, context: ReadContext) -> Timing:
    """The times that the clock shows on a day. Where the clocks skip or repeat one, the works get longer."""

    def elapsed(time: int, pick: Callable[[Iterable[int]], int]) -> int:
        if context.date is None or context.timezone is None:
            return day * DAY + time
        moment = datetime.datetime.combine(context.date, datetime.time()) + datetime.timedelta(day, time)
        zone = parsing.parse_timezone(context.timezone)
        readings = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
        return pick(parsing.elapsed(each, context.date, context.timezone) for each in readings)

    earliest, latest, preferred = (None if time is None else elapsed(time, min) for time in timing[:3])
    assert earliest is not None
    latest, preferred = (None if time is None else max(time, earliest) for time in (latest, preferred))
    return Timing(earliest, latest, preferred, None if timing.end is None else elapsed(timing.end, max))
