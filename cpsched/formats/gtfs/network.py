"""From a day's trips to trains on an inferred line."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from math import gcd
from typing import NamedTuple

from attrs import evolve

from cpsched.errors import Fault, InputError
from cpsched.formats.gtfs.joining import as_train, join
from cpsched.formats.gtfs.lengths import measured
from cpsched.formats.gtfs.narrowing import corridor, from_time, narrowed
from cpsched.formats.gtfs.notes import km_notes, trip_notes
from cpsched.formats.gtfs.portions import CARRIED, without_coupled_runs
from cpsched.formats.gtfs.timetable import FeedTimetable, Span
from cpsched.formats.gtfs.trips import Trip
from cpsched.formats.infer.doubts import doubts
from cpsched.formats.infer.geography import Link, link
from cpsched.formats.infer.line import InferredLine, LineOptions, complete_line, grid_of, infer_sections
from cpsched.formats.infer.mapping import Mapped, TrackMap, mapped
from cpsched.formats.infer.paths import routed, train_key
from cpsched.formats.infer.stations import Knowledge
from cpsched.formats.infer.turnarounds import with_turnarounds
from cpsched.formats.infer.ways import Ways
from cpsched.formats.infer.working import as_worked, turnaround_notes
from cpsched.formats.tables.closures import station_names
from cpsched.railway import Instance, Period, Section, Source, Station


class Turning(NamedTuple):
    time: int
    """The least time between two trains of one unit, unless the timetable gives less."""
    inferred: bool
    """Whether to infer the turnarounds that the feed does not state."""


class DayNetwork:
    """All the trains of some days, joined from their trips and laid over the sections that they imply."""

    def __init__(
        self,
        timetable: FeedTimetable,
        span: Span,
        trips: Sequence[Trip],
        grid: int | None,
        turning: Turning,
        given: Sequence[Section] = (),
        others: Sequence[Trip] = (),
    ) -> None:
        """The trips in `others` run on another day, and only help to show the line."""
        trips = [trip.from_time(span.since) if trip.day < 0 else trip for trip in trips]
        self._span, self._trips, self._turning = span, trips, turning
        separate = [as_train(trip.key, [trip]) for trip in trips]
        own_grid = grid_of(separate)
        step = grid or gcd(60, own_grid)
        self._is_rounded = own_grid % step != 0
        places = timetable.stops.geography
        lengths = measured([*trips, *others], places) | {
            link(s.from_, s.to): s.length for s in given if s.length
        }
        shown = separate + [as_train(trip.key, [trip]) for trip in others]
        self.ways = Ways(shown, evolve(places, measured=lengths), given)
        trains, turnarounds, connections = join(
            timetable.transfers,
            trips,
            self.ways,
            step,
            turning.time,
            {} if self._is_rounded else {t.id: t for t in separate},
        )
        served = dict.fromkeys(call.at for train in shown for call in train.calls)
        source = Source(str(timetable.feed.path.resolve()), loaded=Period(*timetable.loaded(span)))
        joined = Instance(
            date=span.date,
            timezone=timetable.timezone,
            resolution=step,
            source=source,
            stations=[Station(id, name=timetable.stops.name(id)) for id in served],
            sections=given,
            trains=trains,
            turnarounds=turnarounds,
            connections=connections,
        )
        self.instance = without_coupled_runs(joined)
        self.guessed_turns: set[str] = set()

    def laid(
        self, options: LineOptions, found: Mapped, chosen: Collection[str], links: set[Link] | None
    ) -> InferredLine:
        """The trains that work the `chosen` trips, with their passing times, clipped to `links`."""
        unsure = {t.key: {v.station for v in t.visits if v.approximate} for t in self._trips}
        approximate = {
            train_key(train): set().union(*(unsure.get(key, ()) for key in train.trips))
            for train in self.instance.trains
        }
        line = infer_sections(self.instance, self.ways, options, approximate, found)
        instance = line.instance
        if self._turning.inferred:
            routes = {trip.key: trip.route for trip in self._trips}
            instance, self.guessed_turns = with_turnarounds(instance, self._turning.time, routes)
        earlier = {trip.key for trip in self._trips if trip.day < 0}
        instance = from_time(
            instance, self._span.since, {t.id for t in instance.trains if train_key(t) in earlier}
        )
        kept = narrowed(instance, _trains_of(instance, chosen), links)
        # Clipped to a line, a train of an earlier day may be over before the first day begins.
        over = {
            t.id
            for t in kept.trains
            if train_key(t) in earlier and (t.calls[-1].arrive or 0) <= self._span.since
        }
        if over:
            kept = narrowed(kept, {train.id for train in kept.trains} - over, links)
        return line._replace(instance=kept)

    def boundaries(self, instance: Instance) -> set[str]:
        """The stations at which trains come from beyond the instance's line, or go on there."""
        whole = {train_key(train): (train.calls[0].at, train.calls[-1].at) for train in self.instance.trains}
        return {
            train.calls[end].at
            for train in instance.trains
            for end in (0, -1)
            if train_key(train) in whole and train.calls[end].at != whole[train_key(train)][end]
            if end or (train.calls[0].depart or 0) > self._span.since
        }

    def notes(self, instance: Instance) -> list[str]:
        notes = trip_notes(instance, self._trips, rounded=self._is_rounded)
        return notes + turnaround_notes(instance, self.guessed_turns)


def on_inferred_line(
    day: DayNetwork,
    chosen: Collection[str],
    between: Sequence[str],
    options: LineOptions,
    map: TrackMap | None,
) -> tuple[Instance, list[str]]:
    """The instance, named after the ends of its line if it has been narrowed to one."""
    ways, ends = day.ways, _find_stations(day.instance.stations, between)
    links, found = None, Mapped()
    if ends or map:
        passing = evolve(day.instance, trains=[routed(train, ways) for train in day.instance.trains])
        links = corridor(passing, ways, [end.id for end in ends]) if ends else None
    if map:
        wanted = _trains_of(passing, chosen)
        used = {link(a.at, b.at) for t in passing.trains if t.id in wanted for a, b in pairwise(t.calls)}
        found = mapped(map, ways, passing.stations, links or used)
        links = links and {part for each in links for part in found.parts.get(each, [each])}
    line = day.laid(options, found, chosen, links)
    if not line.instance.trains:
        raise InputError(Fault("", "no train of these routes runs on this line", "Choose other routes."))
    instance, notes = complete_line(line, options, ends[0].id if ends else None)
    notes = [*found.notes, *notes, *km_notes(instance, ways.geography, found.measured), *day.notes(instance)]
    knowledge = Knowledge(line.estimated, found.stations, day.boundaries(instance), day.guessed_turns)
    instance, more = as_worked(instance, knowledge)
    name = " to ".join(end.label for end in ends)
    return evolve(instance, name=name), [*notes, *more, *doubts(instance, ways, found.measured)]


def _trains_of(instance: Instance, trips: Collection[str]) -> set[str]:
    """The trains that work any of these trips."""
    return {t.id for t in instance.trains if any(key.removeprefix(CARRIED) in trips for key in t.trips)}


def _find_stations(stations: Sequence[Station], named: Sequence[str]) -> list[Station]:
    by_id = {station.id: station for station in stations}
    names = station_names(stations, "station with trains on this date")
    found, faults = [], []
    for name in named:
        try:
            found.append(by_id[names.find(name)])
        except InputError as error:
            faults.append(evolve(error.faults[0], place="between"))
    if faults:
        raise InputError(*faults)
    return found
