"""Clock times as the clocks and the calendar show them."""

import datetime

from attrs import frozen

from cpsched.text.parsing import local_time
from cpsched.units import DAY, format_clock


@frozen
class WallClock:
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

    def stamp(self, time: int, *, dated: bool = False) -> str:
        """Such as "Tue 01:11" or, if `dated`, "Tue 3 Feb 01:11". With no date, "09:00" and "day 2 01:11"."""
        if self.date is None and 0 <= time < DAY:
            return self.time_of_day(time)
        day = self.day(time)
        return f"{day if dated or self.date is None else day.split()[0]} {self.time_of_day(time)}"

    def glossed(self, time: int) -> str:
        """The time as files give it. Outside the first day, what the clocks show follows in brackets."""
        written = format_clock(time, short=True)
        return written if 0 <= time < DAY else f"{written} ({self.time_of_day(time)} {self.day(time)})"

    def between(self, start: int, end: int) -> str:
        if start == end:
            return self.moment(start)
        if self.day(start) == self.day(end):
            return f"{self.time_of_day(start)}–{self.moment(end)}"
        return " – ".join(f"{self.time_of_day(time)} ({self.day(time)})" for time in (start, end))
