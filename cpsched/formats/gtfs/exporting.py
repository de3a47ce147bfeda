"""The feed again, with a plan's changes on the plan's dates and nothing else altered."""

import datetime
import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from attrs import evolve

from cpsched import limits
from cpsched.errors import Fault, InputError
from cpsched.formats.gtfs.editing import Edits
from cpsched.formats.gtfs.feed import Feed
from cpsched.formats.gtfs.portions import CARRIED
from cpsched.formats.gtfs.revised.blocks import reassign_blocks
from cpsched.formats.gtfs.revised.buses import add_buses
from cpsched.formats.gtfs.revised.days import DatedTrip, ServiceDays
from cpsched.formats.gtfs.revised.headsigns import correct_headsigns
from cpsched.formats.gtfs.revised.references import copy_references
from cpsched.formats.gtfs.revised.shapes import clip_shapes
from cpsched.formats.gtfs.revised.stop_times import Platforms, dated_parts
from cpsched.formats.gtfs.revised.transfers import add_turns, copy_transfers, rewrite_portions
from cpsched.formats.gtfs.revision import TripTrain, revise
from cpsched.formats.gtfs.stops import Stops
from cpsched.formats.gtfs.timetable import FeedTimetable, Span
from cpsched.formats.gtfs.trips import Trip, runs_of, service_days, trip_id
from cpsched.formats.infer.notes import semicolon_list
from cpsched.formats.tables.published.alterations import alterations
from cpsched.planview.buses import Bus, buses_between, passenger_stations
from cpsched.planview.layovers import layovers
from cpsched.planview.view import PlanView
from cpsched.railway import Instance, Plan
from cpsched.railway.itinerary import itinerary
from cpsched.text.files import PathLike
from cpsched.text.wording import plural
from cpsched.units import DAY

_DAY_SUFFIX = re.compile(r"([+-]\d{1,3})d$")


def export_gtfs(
    instance: Instance,
    plan: Plan,
    path: PathLike,
    *,
    feed: PathLike | None = None,
    encoding: str | None = None,
) -> list[str]:
    """Write the feed that an instance was imported from, with a plan's changes on the plan's dates.

    Replacement buses are added. Blocks, headsigns, shapes, transfers and other rows follow each trip.

    Args:
        instance: An instance from `import_gtfs`.
        plan: A plan found for it.
        path: The zip file to write, which cannot be the feed itself.
        feed: Where the feed is now, if it has moved since the import.
        encoding: The feed's code page, if it is not Unicode.

    Returns:
        Notes on what was revised and what was left out.

    Raises:
        InputError: The instance, the plan and the feed do not belong together, or a file is at fault.
    """
    source, date = _source(instance, plan, path, feed, encoding)
    known = {train.id for train in instance.trains}
    plan = evolve(plan, trains=tuple(train for train in plan.trains if train.id in known), possessions=())
    trains = _trains_by_trip(instance, plan)
    trips, stops, platforms = _read_trips(source, instance, date, trains)
    if missing := sorted(trains.keys() - {trip.key for trip in trips}):
        cause = f"these trips of the instance do not run in it on {date}: {semicolon_list(missing)}"
        raise source.refusal(cause, "Name the feed that the instance was imported from, or import again.")

    edits, view = Edits(source), PlanView(instance, plan)
    planned = {(trip.id, trip.day) for trip in trips if trip.key in trains}
    trips = [trip for trip in trips if (trip.id, trip.day) in planned]
    revised = {
        t.key: revise(t, trains.get(t.key, ()), instance.resolution, platforms.stations) for t in trips
    }
    changed = [trip for trip in trips if revised[trip.key][1]]
    cancelled = sum(not revised[trip.key][0] for trip in changed)
    notes = [f"Revised {plural(len(changed) - cancelled, 'trip')} and cancelled {cancelled}."]
    if changed:
        days = ServiceDays(edits, date, instance.timezone, {trip.id for trip in trips})
        public = passenger_stations(instance) & platforms.stations
        for trip in trips:
            days.add(trip, [*dated_parts(days, trip, revised[trip.key][0], platforms, public)])
        days.rewritten.update((trip.id, trip.day) for trip in changed)
        notes += _revise_feed(days, view, trips, stops, platforms)
    edits.write(path)
    return [*notes, *_left_out(view)]


def _revise_feed(
    days: ServiceDays, view: PlanView, trips: Sequence[Trip], stops: Stops, platforms: Platforms
) -> list[str]:
    """Make all else in the feed follow the changed trips. The first three steps may rewrite further ones."""
    correct_headsigns(days, view.instance, trips, stops)
    turns = list(_turns(days, view))
    notes = reassign_blocks(days, turns)
    rewrite_portions(days)
    clip_shapes(days)
    days.write()
    notes += copy_transfers(days)
    add_turns(days, turns)
    notes += copy_references(days)
    return [*notes, *add_buses(days, list(_buses(view, trips, platforms)), stops, platforms)]


def _buses(view: PlanView, trips: Sequence[Trip], platforms: Platforms) -> Iterator[tuple[Bus, str, int]]:
    """Each bus for a train of the feed, with the trip on which its gap starts and that trip's day."""
    by_key = {trip.key: trip for trip in trips}
    for bus in buses_between(view.instance, view.plan, platforms.stations):
        way = view.workings[bus.replaces].way
        if own := [by_key[key] for key in way.train.trips if key in by_key]:
            trip = next((each for each in own if each.end > way.stops[bus.calls[0].index].depart), own[-1])
            yield bus, trip.id, trip.day


def _turns(days: ServiceDays, view: PlanView) -> Iterator[tuple[DatedTrip, DatedTrip]]:
    """Each trip that ends early, with the trip that its unit forms on the same service day."""
    for layover in layovers(view):
        if layover.formation < 0:
            (end,), start = layover.arrivals, layover.departure
            old = days.arriving.get((end.train, end.call.index))
            new = days.leaving.get((start.train, start.call.index))
            if old and new and old.service_day == new.service_day:
                yield old, new


def _left_out(view: PlanView) -> Iterator[str]:
    if added := [train.id for train in view.instance.trains if not train.trips]:
        yield f"Left out the trains that are not from the feed: {semicolon_list(added)}."
    if moved := {each.train for each in alterations(view) if each.affects_passengers}:
        yield (
            f"Platforms change for {plural(len(moved), 'train')}, but the feed keeps the timetabled stops. "
            "--alterations lists the changes."
        )


def _source(
    instance: Instance, plan: Plan, path: PathLike, feed: PathLike | None, encoding: str | None
) -> tuple[Feed, datetime.date]:
    def refusal(cause: str, remedy: str, file: PathLike = path) -> InputError:
        return InputError(Fault("", cause, remedy, os.fspath(file)))

    feed = feed or (instance.source.feed if instance.source else None)
    if not feed or instance.date is None or not any(train.trips for train in instance.trains):
        remedy = "Make the instance with `cpsched import gtfs`, or export a table instead."
        raise refusal("the instance was not imported from a GTFS feed", remedy)
    if not plan.found:
        remedy = "Solve again, and export a plan that was found."
        raise refusal(f"the plan is {plan.status} and has no times", remedy)
    if absent := sorted({t.id for t in instance.trains if t.trips} - {train.id for train in plan.trains}):
        raise refusal(
            f"the plan lacks these trains: {semicolon_list(absent)}", "Name a plan for this instance."
        )
    if not os.fspath(path).lower().endswith(".zip"):
        raise refusal("a GTFS feed is written as a zip", "Give a name that ends in .zip.")
    if os.path.realpath(path) == os.path.realpath(feed):
        remedy = "Give the revised feed a name of its own."
        raise refusal("this is the feed that the instance came from", remedy)
    if not os.path.exists(feed):
        raise refusal("the instance's feed is not here", "Say where it is now with --feed.", feed)
    return Feed(feed, encoding), instance.date


def _read_trips(
    feed: Feed, instance: Instance, date: datetime.date, keys: Collection[str]
) -> tuple[list[Trip], Stops, Platforms]:
    """The runs of the trips that the keys name, and the stops that all the trains of those days use."""
    suffixes = (int(match[1]) for key in keys if (match := _DAY_SUFFIX.search(key)))
    days = {0, *(day for day in suffixes if abs(day) * DAY <= limits.HORIZON)}
    span = Span(date, period=(min(days) * DAY, max(days) * DAY))
    timetable = FeedTimetable(feed, (), (), [span], instance)
    active = service_days(timetable.trips, timetable.calendar, date, range(min(days), max(days) + 1))
    due = [trip for trip in timetable.trips if active[trip.service]]
    ids = {*keys, *map(trip_id, keys)}
    named = [trip for trip in due if trip.id in ids]
    runs = runs_of(named, active, timetable.times, date, instance.timezone, span.since - DAY)
    return runs, timetable.stops, Platforms(timetable.times.visits(trip.id) for trip in due)


def _trains_by_trip(instance: Instance, plan: Plan) -> dict[str, list[TripTrain]]:
    planned = {train.id: train for train in plan.trains}
    trains = defaultdict(list)
    for train in instance.trains:
        for key in train.trips:
            on_trip = TripTrain(itinerary(instance, train), planned[train.id], key.startswith(CARRIED))
            trains[key.removeprefix(CARRIED)].append(on_trip)
    return dict(trains)
