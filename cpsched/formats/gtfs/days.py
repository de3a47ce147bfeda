"""The days of one feed on one line, for questions that are asked of many dates."""

import datetime
from collections.abc import Hashable

from cpsched.formats.gtfs.feed import Feed
from cpsched.formats.gtfs.relaying import KeptLine
from cpsched.formats.gtfs.timetable import FeedTimetable, Span
from cpsched.railway import Instance
from cpsched.railway.validation import validate
from cpsched.text.files import PathLike, faults_in


class FeedDays:
    """A feed that is parsed once, and gives any day's trains on the line of an instance.

        days = FeedDays(instance.source.feed, instance)
        period = (-4 * 3600, 30 * 3600)  # From 20:00 the night before to 06:00 the morning after.
        for date in dates:  # Within days.first and days.last.
            key = days.pattern(date, period)
            if key not in solved:
                solved[key] = solve(evolve(days.instance(date, period)[0], possessions=works))

    The line keeps its corrections. Routes and trips that it lacks on its own date stay out on every other.

    Attributes:
        first: The first date on which a train of the feed runs.
        last: The last such date.
    """

    def __init__(self, feed: PathLike, line: Instance, *, encoding: str | None = None) -> None:
        self._timetable = timetable = FeedTimetable(Feed(feed, encoding), (), ["faulty"], (), line)
        self._line = KeptLine(line, timetable)
        extent = timetable.calendar.extent({trip.service for trip in timetable.trips})
        if extent is None:
            raise timetable.feed.refusal("no train runs on any date", "Check the feed's calendars.")
        self.first, self.last = extent

    def pattern(self, date: datetime.date, period: tuple[int, int] | None = None) -> Hashable:
        """A value that two dates share if their trains call at the same places and times. It is cheap.

        Trains may differ in their ids.
        """
        runs = (run for run in self._timetable.runs(Span(date, 1, period)) if self._line.wants(run))
        return tuple(
            sorted(tuple((v.station, v.arrive or 0, v.depart or 0) for v in run.visits) for run in runs)
        )

    def instance(
        self, date: datetime.date, period: tuple[int, int] | None = None
    ) -> tuple[Instance, list[str]]:
        """The line with the date's trains and no possessions, and notes. It has no trains if none runs.

        With `period`, in seconds from the date's midnight, the trains are all that run in that time.
        """
        span = Span(date, 1, period)
        trips = self._timetable.runs(span)
        with faults_in(self._timetable.feed.path):
            instance, notes = self._line.with_trains(span, trips, self._line.turning())
            if instance.trains:
                validate(instance)
        return instance, [*self._timetable.vetted(span), *notes]
