"""On which days each service runs."""

import datetime
from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cache
from typing import NamedTuple

from cpsched.formats.gtfs.feed import Feed, whole
from cpsched.text.parsing import parse_boolean, parse_date, refusal

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


class _Weekly(NamedTuple):
    days: tuple[bool, ...]
    first: datetime.date
    last: datetime.date


class ServiceCalendar:
    def __init__(self, feed: Feed, services: Collection[str]) -> None:
        """Only `services` are read."""
        if "calendar.txt" not in feed and "calendar_dates.txt" not in feed:
            raise feed.refusal("the feed has neither calendar.txt nor calendar_dates.txt", "Add one of them.")
        self._weekly: dict[str, list[_Weekly]] = defaultdict(list)
        self._exceptions: dict[str, dict[datetime.date, bool]] = defaultdict(dict)
        caseless = {service.casefold() for service in services}
        self._read_weekly(feed, caseless)
        self._read_exceptions(feed, caseless)
        self._by_folded = {service.casefold(): service for service in (*self._weekly, *self._exceptions)}

    def __contains__(self, service: str) -> bool:
        return service in self._weekly or service in self._exceptions

    def listed_id(self, service: str) -> str:
        """The service as the calendars write it, which may be in another case."""
        return service if service in self else self._by_folded.get(service.casefold(), service)

    def runs(self, service: str, date: datetime.date) -> bool:
        if (stated := self._exceptions.get(service, {}).get(date)) is not None:
            return stated
        weeks = self._weekly.get(service, ())
        return any(week.first <= date <= week.last and week.days[date.weekday()] for week in weeks)

    def extent(self, services: Collection[str]) -> tuple[datetime.date, datetime.date] | None:
        """The first and the last day on which any of the services runs."""
        days = [
            day
            for each in services
            for end in (datetime.date.min, datetime.date.max)
            for day in self._candidates(each, end)
            if self.runs(each, day)
        ]
        return (min(days), max(days)) if days else None

    def nearest(self, services: Collection[str], date: datetime.date) -> list[datetime.date]:
        """The last day before `date` and the first after it on which any of the services runs."""
        ids = map(self.listed_id, services)
        days = {day for each in ids for day in self._candidates(each, date) if self.runs(each, day)}
        before = max((day for day in days if day < date), default=None)
        return list(filter(None, (before, min((day for day in days if day > date), default=None))))

    def _candidates(self, service: str, date: datetime.date) -> Iterator[datetime.date]:
        exceptions = self._exceptions.get(service, {})
        yield from exceptions
        reach = 7 * (1 + sum(not runs for runs in exceptions.values()))
        for week in self._weekly.get(service, ()):
            middle = min(max(date, week.first), week.last).toordinal()
            first = max(week.first.toordinal(), middle - reach)
            last = min(week.last.toordinal(), middle + reach)
            yield from map(datetime.date.fromordinal, range(first, last + 1))

    def _read_weekly(self, feed: Feed, services: Collection[str]) -> None:
        name, limits = "calendar.txt", ("start_date", "end_date")
        date_of, is_on = cache(feed_date), cache(parse_boolean)
        for row, (service, *cells) in feed.rows(name, ("service_id", *limits, *WEEKDAYS), needed=False):
            if service.casefold() in services:
                first, last = (feed.parsed(date_of, cells[i], name, row, limits[i]) for i in (0, 1))
                days = (feed.parsed(is_on, cells[i + 2], name, row, WEEKDAYS[i]) for i in range(7))
                if first and last:
                    self._weekly[service].append(_Weekly(tuple(map(bool, days)), first, last))

    def _read_exceptions(self, feed: Feed, services: Collection[str]) -> None:
        name, columns = "calendar_dates.txt", ("service_id", "date", "exception_type")
        date_of = cache(feed_date)
        for row, (service, day, kind) in feed.rows(name, columns, needed=False):
            if service.casefold() in services:
                date = feed.parsed(date_of, day, name, row, "date")
                added = feed.parsed(_is_added, kind, name, row, "exception_type")
                if date and added is not None:
                    self._exceptions[service][date] = added


def feed_date(text: str) -> datetime.date:
    """Feeds write "for ever" as a date in the year 9999."""
    return datetime.date.max if len(text) == 8 and text.startswith("9999") else parse_date(text)


def _is_added(text: str) -> bool:
    if whole(text) not in (1, 2):
        raise refusal(text, "is not an exception type", "Write 1 for an added day or 2 for a removed one.")
    return whole(text) == 1
