"""The date beside a time such as "Tue 01:11", for lists that span more than a week."""

import datetime

from cpsched.text.wall_clock import WallClock
from cpsched.units import DAY


def date_of(clock: WallClock, time: int) -> str | None:
    return None if clock.date is None else str(clock.date + datetime.timedelta(clock.wall(time) // DAY))
