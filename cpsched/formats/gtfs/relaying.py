"""Another day's trains on a line that the user may have narrowed and corrected."""

from collections.abc import Sequence
from itertools import groupby, pairwise
from math import gcd

from attrs import evolve

from cpsched.errors import Fault, InputError
from cpsched.formats.gtfs.joining import as_train, distinct
from cpsched.formats.gtfs.network import DayNetwork, Turning
from cpsched.formats.gtfs.portions import CARRIED
from cpsched.formats.gtfs.timetable import FeedTimetable, Span
from cpsched.formats.gtfs.trips import Trip, Visit, trip_id
from cpsched.formats.infer.geography import link
from cpsched.formats.infer.line import LineOptions, complete_line, grid_of
from cpsched.formats.infer.mapping import Mapped
from cpsched.formats.infer.notes import semicolon_list
from cpsched.formats.infer.stations import Knowledge, is_stated, with_stations
from cpsched.formats.infer.turnarounds import USUAL_TURNAROUND, with_turnarounds
from cpsched.formats.infer.ways import Ways
from cpsched.formats.infer.working import with_least_dwells
from cpsched.railway import Instance, Train
from cpsched.railway.instance import stated_network
from cpsched.text.wording import plural

_ON_THE_WAY = 1.15
"""A stop that the line lacks lies on it, if going by it is no more than so many times as far."""
_TRAIN_SETTINGS = (
    "weight",
    "max_delay",
    "max_early",
    "cancel_cost",
    "gap_cost",
    "overrun",
    "confidence",
    "locked",
)


class KeptLine:
    """An instance as a line for other days.

    A file does not record what its import left out, or what the user has deleted since. That is read
    from the trips that ran between its stations on its own date, and that it does not have.
    """

    def __init__(self, line: Instance, timetable: FeedTimetable) -> None:
        self.line, self._timetable = line, timetable
        self._network = stated_network(line)
        self._own = timetable.runs(Span(line.date)) if line.date else []
        stops = timetable.stops.names()
        if not any(station.id in stops for station in line.stations) or not line.sections:
            remedy = (
                "Name an instance that was imported from this feed, or whose station ids are its stop ids."
            )
            raise InputError(Fault("line", "the line has no section between stations of the feed", remedy))
        has = {trip_id(key.removeprefix(CARRIED)) for train in line.trains for key in train.trips}
        own = [as_train(trip.key, [trip]) for trip in self._own]
        self._is_rounded = grid_of(own) % line.resolution != 0
        ways = Ways(own, timetable.stops.geography, line.sections)
        on_line = [trip for trip in self._own if trip.day == 0 and self._runs_on_line(trip, ways)]
        kept = [trip for trip in on_line if trip.id in has]
        missing = [trip for trip in on_line if trip.id not in has] if kept else []
        self._trips = {trip.id for trip in missing}
        self._routes = {trip.route for trip in missing} - {trip.route for trip in kept}
        self._stops = self._stops_of(missing) - self._stops_of(kept)
        self._served = {visit.station for trip in self._own for visit in trip.visits}

    def _runs_on_line(self, trip: Trip, ways: Ways) -> bool:
        hops = (ways.between(here.station, there.station) for here, there in pairwise(trip.visits))
        return any(
            end in self._network.neighbours.get(start, ()) for way in hops for start, end in pairwise(way)
        )

    def _stops_of(self, trips: Sequence[Trip]) -> set[str]:
        return {
            v.stop for trip in trips for v in trip.visits if v.stop != v.station in self._network.stations
        }

    def wants(self, trip: Trip) -> bool:
        """Whether the trip is of a kind that the line's own import kept."""
        if trip.id in self._trips or trip.route in self._routes or trip.route not in self._timetable.chosen:
            return False
        stops = self._stops_of([trip])
        return not stops or not stops <= self._stops

    def turning(self) -> Turning:
        """As the line's own import had it, to judge by the turnarounds that it has."""
        ends = {train.id: train.calls[-1].at for train in self.line.trains}
        limited = {station.id for station in self.line.stations if station.sidings is not None}
        times = [each.time for each in self.line.turnarounds if ends[each.from_] in limited]
        return Turning(
            max(times, default=USUAL_TURNAROUND),
            bool(self.line.turnarounds) or not with_turnarounds(self.line, 0, {})[1],
        )

    def with_trains(self, span: Span, trips: Sequence[Trip], turning: Turning) -> tuple[Instance, list[str]]:
        """The line with these trips, and with the trains that the user has added. It has no possessions."""
        line, skipped = self.line, list[str]()
        trips = [evolve(trip, visits=self._on_line(trip.visits, skipped)) for trip in trips]
        step = gcd(line.resolution, grid_of([as_train("", [trip]) for trip in trips]))
        grid = line.resolution if self._is_rounded else step
        sections = [evolve(each, length=self._network.length(each)) for each in line.sections]
        day = DayNetwork(self._timetable, span, trips, grid, turning, sections, self._own)
        options = LineOptions(headway=line.rules.headway, meet=line.rules.meet, reassigns=True)
        links = {link(section.from_, section.to) for section in sections}
        laid = day.laid(options, Mapped(), {trip.key for trip in trips if self.wants(trip)}, links)
        new = laid.instance
        added = [t for t in line.trains if not (t.trips or t.delivers or t.collects)]
        ids = distinct([train.id for train in (*new.trains, *added)])[len(new.trains) :]
        instance = evolve(
            line,
            name=line.name.replace(str(line.date), str(span.date)),
            date=span.date,
            resolution=grid,
            source=new.source,
            trains=[
                *self._corrected(new.trains),
                *(evolve(t, id=id) for t, id in zip(added, ids, strict=True)),
            ],
            possessions=(),
            turnarounds=new.turnarounds,
            connections=new.connections,
        )
        instance, notes = complete_line(laid._replace(instance=instance), options)
        notes += day.notes(instance)
        instance = self._with_stations(
            instance, Knowledge(laid.estimated, {}, day.boundaries(instance), day.guessed_turns)
        )
        grown = [new.label for old, new in zip(line.stations, instance.stations, strict=True) if old != new]
        kinds = {
            "These stations got what this day's trains need beyond the line's own": grown,
            "Trains do not stop at these stations, which the line lacks": list(dict.fromkeys(skipped)),
            "Kept the trains that are not from the feed, at the same times of day": ids,
        }
        notes += [f"{kind}: {semicolon_list(found)}." for kind, found in kinds.items() if found]
        if left_out := sum(not self.wants(trip) and self._runs_on_line(trip, day.ways) for trip in trips):
            notes.append(
                f"Left out {plural(left_out, 'trip')} like those that the line's own day is without."
            )
        return with_least_dwells(instance), notes

    def _on_line(self, visits: Sequence[Visit], skipped: list[str]) -> tuple[Visit, ...]:
        """Without the stops that lie between two of the line's stations, but are not among them."""
        stations, places = self._network.stations, self._timetable.stops.geography
        groups = [list(group) for _, group in groupby(visits, lambda visit: visit.station in stations)]
        for index, group in enumerate(groups[1:-1], 1):
            if group[0].station in stations:
                continue
            way = [groups[index - 1][-1].station, *(v.station for v in group), groups[index + 1][0].station]
            steps = [places.straight(*step) or 0 for step in pairwise(way)]
            is_straight = sum(steps) <= _ON_THE_WAY * (places.straight(way[0], way[-1]) or 0)
            is_new = self._served.isdisjoint(way[1:-1]) or way[-1] in self._network.neighbours[way[0]]
            if is_straight and is_new and way[0] != way[-1]:
                skipped += [self._timetable.stops.name(id) or id for id in way[1:-1]]
                groups[index] = []
        return tuple(visit for group in groups for visit in group)

    def _corrected(self, trains: Sequence[Train]) -> list[Train]:
        """With what the user has set on the train of the same trip or, failing that, of the same number."""
        own = [train for train in self.line.trains if train.trips]
        by_trip, by_id = {trip_id(t.trips[0]): t for t in own}, {train.id: train for train in own}
        found = []
        for train in trains:
            old = by_trip.get(trip_id(train.trips[0])) or by_id.get(trip_id(train.id))
            found.append(
                evolve(train, **{key: getattr(old, key) for key in _TRAIN_SETTINGS}) if old else train
            )
        return found

    def _with_stations(self, instance: Instance, knowledge: Knowledge) -> Instance:
        """A station gains what the day needs, unless the user has stated it or cut it down."""
        fixed = {s.id for s in self.line.stations if is_stated(s) or s.tracks_from is None}
        laid = with_stations(instance, knowledge, fixed)
        if laid.stations == instance.stations:
            return laid
        needed = with_stations(self.line, knowledge, fixed).stations
        cut = {old.id for old, new in zip(self.line.stations, needed, strict=True) if old != new}
        return with_stations(instance, knowledge, fixed | cut) if cut else laid
