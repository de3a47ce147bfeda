"""Times and amounts as the pictures and the report write them."""

import datetime

from attrs import frozen

from cpsched.text import wording
from cpsched.text.parsing import local_time
from cpsched.units import DAY, format_clock

TICK_STEPS = (1, 2, 5, 10, 15, 30, *(60 * m for m in (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)))
TICK_STEPS += tuple(DAY * days for days in (1, 2, 7, 14, 28, 91, 364))


@frozen
class Calendar:
    """Turns a plan's times, which may pass 24:00 or span a clock change, into what clocks show."""

    date: datetime.date | None = None
    timezone: str | None = None

    def wall(self, time: int) -> int:
        """Seconds on the clock since the first day's 00:00."""
        if self.date is None or self.timezone is None:
            return time
        shown = local_time(time, self.date, self.timezone).replace(tzinfo=None)
        return round((shown - datetime.datetime.combine(self.date, datetime.time())).total_seconds())

    def day(self, time: int) -> str:
        day = self.wall(time) // DAY
        if self.date is None:
            return f"day {day + 1}" if day >= 0 else "day before" if day == -1 else f"{-day} days before"
        that = self.date + datetime.timedelta(days=day)
        return f"{that:%a} {that.day} {that:%b}"

    def time_of_day(self, time: int) -> str:
        return format_clock(self.wall(time) % DAY, short=True)

    def moment(self, time: int) -> str:
        """The time of day, with its day unless that is the first."""
        return self.time_of_day(time) + (f" ({self.day(time)})" if self.wall(time) // DAY else "")

    def between(self, start: int, end: int) -> str:
        if start == end:
            return self.moment(start)
        if self.day(start) == self.day(end):
            return f"{self.time_of_day(start)}–{self.moment(end)}"
        return " – ".join(f"{self.time_of_day(time)} ({self.day(time)})" for time in (start, end))


def number(value: float, decimals: int = 2) -> str:
    return wording.number(value, decimals, grouped=True)


def minutes(seconds: float) -> str:
    return number(seconds / 60, 1 if abs(seconds) >= 60 else 2)


def length(seconds: int) -> str:
    """A duration: "45 min", "4 h", "2 h 11 min"."""
    hours, rest = divmod(seconds, 3600)
    return " ".join([f"{hours} h"] * bool(hours) + [f"{minutes(rest)} min"] * bool(rest or not hours))


def percent(share: float) -> str:
    return f"{number(100 * share, 1)}%"


def plain(name: str, most: int = 48) -> str:
    """A name on one line, without control characters, and cut to a length that leaves room to draw."""
    text = "".join(letter if letter.isprintable() else " " for letter in name)
    return text if len(text) <= most else f"{text[: most - 1]}…"
