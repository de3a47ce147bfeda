"""A feed and a date in; an instance and notes on what was inferred out."""

import datetime
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from math import gcd, log
from statistics import median

from attrs import evolve

from cpsched import limits
from cpsched.errors import Fault, InputError
from cpsched.formats.gtfs.calendar import Calendar
from cpsched.formats.gtfs.feed import Feed
from cpsched.formats.gtfs.joining import as_train, join
from cpsched.formats.gtfs.narrowing import corridor, narrowed
from cpsched.formats.gtfs.portions import CARRIED, without_coupled_runs
from cpsched.formats.gtfs.routes import railway_routes, read_routes
from cpsched.formats.gtfs.stops import Stops
from cpsched.formats.gtfs.trips import Trip, list_trips, running
from cpsched.formats.infer.line import Choices, draft, finish, grid_of
from cpsched.formats.infer.notes import counted
from cpsched.formats.infer.survey import Link, Survey, link
from cpsched.formats.infer.tracks import MOST_TRACKS
from cpsched.formats.infer.ways import Ways
from cpsched.railway import Instance, Rules, Source, Station
from cpsched.railway.validation import validate
from cpsched.text.files import PathLike
from cpsched.text.parsing import Names, parse_date, parse_timezone, tidy
from cpsched.units import DAY, TimeLike, duration, format_duration, optional_duration

_KM_PER_UNIT = (0.001, 1.0, 1.609344, 0.0003048)
"""Metres, km, miles and feet. A feed does not say which its distances are in."""


def import_gtfs(
    feed: PathLike,
    date: datetime.date | str,
    *,
    days: int = 1,
    routes: Sequence[str] = (),
    between: Sequence[str] = (),
    tracks: int | None = None,
    headway: TimeLike | None = None,
    meet: TimeLike | None = None,
    turnaround: TimeLike = "5min",
    max_delay: TimeLike | None = None,
    cancel_cost: float | None = None,
    resolution: TimeLike | None = None,
    encoding: str | None = None,
) -> tuple[Instance, list[str]]:
    """The trains of a feed (a zip or a folder) on `date`, and notes on the line inferred for them.

    `routes` are ids or names. `between` is two stations, or more to choose among several ways. The other
    options are those of `cpsched import gtfs`; durations are like "2min", or seconds.
    """
    first = parse_date(date) if isinstance(date, str) else date
    choices = Choices(tracks, optional_duration(headway), optional_duration(meet))
    grid, turning = optional_duration(resolution), duration(turnaround)
    _check_options(days, between, choices, grid, turning)
    source = Feed(feed, encoding)
    operator, timezone = _read_agency(source)
    stops = Stops(source)
    trips, chosen = _read_trips(
        source, stops, first, days, timezone, [routes] if isinstance(routes, str) else routes
    )

    separate = [as_train(trip.key, [trip]) for trip in trips]
    step = grid or gcd(60, grid_of(separate))
    survey = evolve(stops.survey, measured=_measured(trips, stops.survey))
    ways = Ways(separate, survey)
    trains, turnarounds = join(source, trips, ways, step, turning)
    served = dict.fromkeys(call.at for train in trains for call in train.calls)
    stations = [Station(id, name=stops.name(id)) for id in served]
    try:
        ends = _find_stations(stations, between)
        network = Instance(
            name=", ".join(filter(None, (operator, " to ".join(end.label for end in ends), str(first)))),
            date=first,
            timezone=timezone,
            resolution=step,
            source=Source(str(source.path.resolve())),
            rules=Rules(max_delay=max_delay, cancel_cost=cancel_cost),
            stations=stations,
            trains=trains,
            turnarounds=turnarounds,
        )
        laid = draft(without_coupled_runs(network), ways, choices)
        links = corridor(laid.instance, [end.id for end in ends]) if ends else None
        kept = narrowed(laid.instance, _working(laid.instance, chosen), links)
        if not kept.trains:
            raise InputError(Fault("", "no train of these routes runs on this line", "Choose other routes."))
        instance, notes = finish(laid._replace(instance=kept), choices, ends[0].id if ends else None)
        validate(instance)
    except InputError as error:
        raise error.in_file(feed) from None
    return instance, [*notes, *_notes(instance, trips, survey, rounded=grid_of(separate) % step != 0)]


def _check_options(
    days: int, between: Sequence[str], choices: Choices, grid: int | None, turning: int
) -> None:
    ranges = {
        "days": (days, 1, limits.HORIZON // DAY - 2, ""),
        "tracks": (choices.tracks, 1, MOST_TRACKS, ""),
        "headway": (choices.headway, 0, 3600, " seconds"),
        "meet": (choices.meet, 0, 3600, " seconds"),
        "turnaround": (turning, 0, DAY, " seconds"),
        "resolution": (grid, 1, 3600, " seconds"),
    }
    faults = [
        Fault(name, f"{value}{unit} is out of range", f"Give from {least} to {most}{unit}.")
        for name, (value, least, most, unit) in ranges.items()
        if value is not None and not least <= value <= most
    ]
    if len(between) == 1 or (between and isinstance(between, str)):
        faults.append(Fault("between", "only one station is named", "Name both ends of the line."))
    if faults:
        raise InputError(*faults)


def _read_agency(feed: Feed) -> tuple[str, str | None]:
    """The operator's name, if there is only one, and the time zone."""
    rows = list(feed.rows("agency.txt", (), ("agency_name", "agency_timezone"), needed=False))
    zones = (
        feed.parsed(parse_timezone, zone, "agency.txt", row, "agency_timezone")
        for row, (_, zone) in rows
        if zone
    )
    return tidy(rows[0][1][0]) if len(rows) == 1 else "", next((zone.key for zone in zones if zone), None)


def _read_trips(
    feed: Feed, stops: Stops, date: datetime.date, days: int, timezone: str | None, named: Sequence[str]
) -> tuple[list[Trip], set[str]]:
    """All rail trips, since all show the line, and the keys of those on the named routes."""
    routes = read_routes(feed)
    rail, chosen = railway_routes(feed, routes, named)
    listed = list_trips(feed, rail, [route.id for route in routes])
    calendar = Calendar(feed, {trip.service for trip in listed.values() if trip})
    trips = running(feed, listed, calendar, stops, date, days, timezone)
    if keys := {trip.key for trip in trips if trip.route in chosen}:
        return trips, keys
    services = {trip.service for trip in listed.values() if trip and trip.route in chosen}
    what = "no train of these routes" if named else "no train"
    if any(calendar.runs(calendar.spelling(service), date) for service in services):
        raise feed.refusal(f"{what} has stop times on {date}", "Check that stop_times.txt is complete.")
    nearest = " or ".join(f"{day} (a {day:%A})" for day in calendar.nearest(services, date))
    remedy = f"Try the nearest date with service: {nearest}." if nearest else "Check the feed's calendars."
    raise feed.refusal(f"{what} runs on {date}", remedy)


def _working(instance: Instance, trips: set[str]) -> set[str]:
    """The trains that work any of these trips."""
    return {
        train.id
        for train in instance.trains
        if any(key.removeprefix(CARRIED) in trips for key in train.trips)
    }


def _find_stations(stations: Sequence[Station], named: Sequence[str]) -> list[Station]:
    by_id = {station.id: station for station in stations}
    names = Names("station with trains on this date", by_id, {id: each.name for id, each in by_id.items()})
    found, faults = [], []
    for name in named:
        try:
            found.append(by_id[names.find(name)])
        except InputError as error:
            faults.append(evolve(error.faults[0], place="between"))
    if faults:
        raise InputError(*faults)
    return found


def _measured(trips: Sequence[Trip], survey: Survey) -> dict[Link, float]:
    """Lengths from shape_dist_traveled, in the unit that the coordinates bear out."""
    seen: dict[Link, list[float]] = defaultdict(list)
    for trip in trips:
        for here, there in pairwise(trip.visits):
            if here.distance is not None and there.distance is not None and there.distance > here.distance:
                seen[link(here.station, there.station)].append(there.distance - here.distance)
    lengths = {hop: median(each) for hop, each in seen.items() if hop[0] != hop[1]}
    straight = {hop: km for hop in lengths if (km := survey.straight(*hop))}
    if not straight:
        return {}
    scale = median(km / lengths[hop] for hop, km in straight.items())
    unit = min(_KM_PER_UNIT, key=lambda unit: abs(log(unit) - log(max(1e-9, scale * 1.1))))
    return {hop: lengths[hop] * unit for hop, km in straight.items() if 0.8 < lengths[hop] * unit / km < 5}


def _notes(instance: Instance, trips: Sequence[Trip], survey: Survey, *, rounded: bool) -> list[str]:
    notes = []
    if all(station.km is not None for station in instance.stations):
        measured = all(link(section.from_, section.to) in survey.measured for section in instance.sections)
        basis = "the feed's distances" if measured else "straight lines between stations"
        partly = ", where the feed gives none" if survey.measured and not measured else ""
        notes.append(f"Km count from {instance.stations[0].label}, by {basis}{partly}.")
    timed = {trip.key: {visit.station for visit in trip.visits if visit.arrive is not None} for trip in trips}
    estimated = sum(
        not any(call.at in timed.get(key, ()) for key in train.trips)
        for train in instance.trains
        for call in train.calls
    )
    if estimated:
        notes.append(f"Estimated {counted(estimated, 'time')} at stations that trains pass or leave untimed.")
    own = {tuple(key for key in train.trips if not key.startswith(CARRIED)) for train in instance.trains}
    if joined := [keys for keys in own if len(keys) > 1]:
        parts = counted(sum(map(len, joined)), "trip")
        notes.append(f"Joined {parts} that continue one another into {counted(len(joined), 'train')}.")
    if carriers := sum(any(key.startswith(CARRIED) for key in train.trips) for train in instance.trains):
        notes.append(
            f"Found {counted(carriers, 'train')} with a portion coupled on, and gave the two one path."
        )
    if instance.turnarounds:
        notes.append(
            f"Found {counted(len(instance.turnarounds), 'turnaround')}, where one unit works two trains."
        )
    if rounded:
        notes.append(f"Rounded the times to {format_duration(instance.resolution)}.")
    elif instance.resolution < 60:
        notes.append(
            f"The time grid is {format_duration(instance.resolution)}. A resolution of 1min solves faster."
        )
    return notes
