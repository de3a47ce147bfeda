"""The days of a sweep over dates: each has the feed's trains, on the user's line and with its works."""

import datetime
import hashlib
import logging
from collections.abc import Sequence
from typing import Any, TypeVar

from attrs import evolve

from cpsched.errors import Fault, InputError
from cpsched.railway import Instance, Train
from cpsched.text.files import PathLike
from cpsched.text.wording import listed
from cpsched.units import DAY
from cpsched.whatif.sweeps.grid import GridPoint, variant
from cpsched.whatif.variants import find, machine_job

log = logging.getLogger(__name__)
Timed = TypeVar("Timed")

_NIGHT_BEFORE, _MORNING_AFTER = -4 * 3600, 30 * 3600
"""Every day has the trains from 20:00 on the day before to 06:00 on the day after."""
_REACH = 4 * 3600
"""Trains are also loaded for this long on either side of the works, so that a queue has time to clear."""


class SweepDays:
    """Of dates with the same trains, the first stands for all.

    Attributes:
        solved_as: For each date, the one that stands for it.
        instances: For each date that stands for others, the instance.
        keys: For each such date, a text that changes if its trains do.
    """

    def __init__(
        self,
        line: Instance,
        possession: str,
        points: Sequence[GridPoint],
        feed: PathLike | None = None,
        encoding: str | None = None,
    ) -> None:
        from cpsched.formats.gtfs.days import FeedDays

        source = feed or (line.source and line.source.feed)
        if not source:
            remedy = "Make it with `cpsched import gtfs`, or name the feed with --feed."
            raise InputError(Fault("dates", "the instance names no feed with other days' trains", remedy))
        days = FeedDays(source, line, encoding=encoding)
        dates = list(dict.fromkeys(point.date for point in points if point.date))
        _require_within(dates, days.first, days.last)
        works = _on_first_day(line, possession)
        period = _period(works, possession, points)
        first_with: dict[str, datetime.date] = {}
        self.solved_as: dict[datetime.date, datetime.date] = {}
        for date in dates:
            trains = hashlib.sha256(repr(days.pattern(date, period)).encode()).hexdigest()[:16]
            self.solved_as[date] = first_with.setdefault(trains, date)
        self.keys = {date: f"{date} {trains}" for trains, date in first_with.items()}
        self._trains: dict[Train, Train] = {}
        self.instances = {date: self._with_works(days.instance(date, period)[0], works) for date in self.keys}
        pairs = (
            pair for day in self.instances.values() for pair in zip(line.stations, day.stations, strict=True)
        )
        if grown := dict.fromkeys(old.label for old, new in pairs if old != new):
            log.warning("The trains of some days need more track than the line has at %s.", listed(grown))

    def _with_works(self, day: Instance, works: Instance) -> Instance:
        """Days have many trains in common, and each is held once."""
        trains = [self._trains.setdefault(train, train) for train in (*day.trains, *works.trains)]
        return evolve(day, trains=trains, possessions=works.possessions, crews=works.crews)


def _require_within(dates: list[datetime.date], first: datetime.date, last: datetime.date) -> None:
    outside = [(min(dates), first)] * (min(dates) < first) + [(max(dates), last)] * (max(dates) > last)
    cover = f"the feed, which runs from {first} to {last}"
    if outside:
        raise InputError(
            *(
                Fault("dates", f"{date} is outside {cover}", f"The nearest date is {near}.")
                for date, near in outside
            )
        )


def _on_first_day(line: Instance, possession: str) -> Instance:
    """The works, crews and machines, moved by whole days so that the possession starts on the first.

    A start in the small hours belongs to the day before, as a train's does.
    """
    start = min(window.earliest for window in find(line.possessions, possession, "possession").start)
    back = (start if start < 0 else max(0, start - _MORNING_AFTER + DAY)) // DAY * DAY

    def moved(thing: Timed, *names: str) -> Timed:
        record: Any = thing
        times = {name: time - back for name in names if (time := getattr(thing, name, None)) is not None}
        return evolve(record, **times) if times else thing

    window = ("earliest", "latest", "preferred")
    machines = [
        evolve(
            moved(train, "latest_arrival"),
            calls=[moved(call, "arrive", "depart") for call in train.calls],
            start=moved(train.start, *window),
        )
        for train in line.trains
        if machine_job(train)
    ]
    return evolve(
        line,
        trains=machines,
        possessions=[
            evolve(each, start=[moved(w, *window) for w in each.start]) for each in line.possessions
        ],
        crews=[
            evolve(crew, shifts=[moved(shift, "start", "end") for shift in crew.shifts])
            for crew in line.crews
        ],
    )


def _period(works: Instance, possession: str, points: Sequence[GridPoint]) -> tuple[int, int]:
    first, last, step = _NIGHT_BEFORE, _MORNING_AFTER, works.resolution
    for point in {point._replace(date=None) for point in points}:
        for each in variant(works, possession, point).possessions:
            length = each.work_time(step) + sum(each.buffers(step))
            first = min(first, *(window.earliest - _REACH for window in each.start))
            last = max(last, *(window.latest + length + _REACH for window in each.start))
    return first, last
