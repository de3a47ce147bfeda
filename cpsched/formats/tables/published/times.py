"""Times as they are sent to passengers and signallers."""

import datetime

from cpsched.text.wall_clock import WallClock
from cpsched.units import DAY


def day_and_time(clock: WallClock, time: int) -> str:
    """Such as "Tue 01:11". Without a date it is "01:11" on the first day, and then "01:11 (day 2)"."""
    if clock.date is None:
        return clock.moment(time)
    return f"{clock.date + datetime.timedelta(clock.wall(time) // DAY):%a} {clock.time_of_day(time)}"


def date_of(clock: WallClock, time: int) -> str | None:
    return None if clock.date is None else str(clock.date + datetime.timedelta(clock.wall(time) // DAY))
