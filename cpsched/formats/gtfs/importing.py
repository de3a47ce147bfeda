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
from cpsched.formats.gtfs.calendar import ServiceCalendar
from cpsched.formats.gtfs.feed import Feed
from cpsched.formats.gtfs.joining import as_train, join
from cpsched.formats.gtfs.narrowing import corridor, narrowed
from cpsched.formats.gtfs.portions import CARRIED, without_coupled_runs
from cpsched.formats.gtfs.routes import railway_routes, read_routes
from cpsched.formats.gtfs.stops import Stops
from cpsched.formats.gtfs.trips import Trip, list_trips, running
from cpsched.formats.infer.geography import Geography, Link, link
from cpsched.formats.infer.line import LineOptions, complete_line, grid_of, infer_sections
from cpsched.formats.infer.tracks import MOST_TRACKS
from cpsched.formats.infer.ways import Ways
from cpsched.formats.tables.closures import station_names
from cpsched.railway import Instance, Rules, Source, Station
from cpsched.railway.validation import validate
from cpsched.text.files import PathLike, faults_in
from cpsched.text.parsing import parse_date, parse_timezone, tidy
from cpsched.text.wording import plural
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
    """Make an instance from the trains of a GTFS feed, on a line inferred from their times.

    Durations are like "2min", or seconds.

    Args:
        feed: The feed's zip file or folder.
        date: The first service day.
        days: How many days to import.
        routes: The ids or names of the routes to keep. By default, every rail route.
        between: Two stations, to keep only the line between them; or more, to choose among several ways.
        tracks: The number of tracks on every section. By default it is inferred for each.
        headway: The least time between trains that follow each other. By default it is inferred.
        meet: The least time between opposing trains on one track. By default it is inferred.
        turnaround: The least time between two trains of one unit, unless the timetable gives less.
        max_delay: The most that any train may be delayed.
        cancel_cost: The cost of cancelling a train, in minutes of delay. Without it, none is cancelled.
        resolution: The time grid, to which times are rounded. By default, the coarsest up to a minute
            that holds every time.
        encoding: The feed's code page, if it is not Unicode.

    Returns:
        A valid instance without possessions, and notes on what was inferred.

    Raises:
        InputError: An option is out of range, the feed is at fault, or no train runs on the date.
    """
    first = parse_date(date) if isinstance(date, str) else date
    options = LineOptions(tracks, optional_duration(headway), optional_duration(meet))
    grid, turning = optional_duration(resolution), duration(turnaround)
    _check_options(days, between, options, grid, turning)
    source = Feed(feed, encoding)
    operator, timezone = _read_agency(source)
    stops = Stops(source)
    named = [routes] if isinstance(routes, str) else routes
    trips, chosen = _read_trips(source, stops, first, days, timezone, named)

    separate = [as_train(trip.key, [trip]) for trip in trips]
    step = grid or gcd(60, grid_of(separate))
    geography = evolve(stops.geography, measured=_measured(trips, stops.geography))
    ways = Ways(separate, geography)
    trains, turnarounds = join(source, trips, ways, step, turning)
    served = dict.fromkeys(call.at for train in trains for call in train.calls)
    stations = [Station(id, name=stops.name(id)) for id in served]
    with faults_in(feed):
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
        laid = infer_sections(without_coupled_runs(network), ways, options)
        links = corridor(laid.instance, [end.id for end in ends]) if ends else None
        kept = narrowed(laid.instance, _trains_of(laid.instance, chosen), links)
        if not kept.trains:
            raise InputError(Fault("", "no train of these routes runs on this line", "Choose other routes."))
        instance, notes = complete_line(laid._replace(instance=kept), options, ends[0].id if ends else None)
        validate(instance)
    return instance, [*notes, *_notes(instance, trips, geography, rounded=grid_of(separate) % step != 0)]


def _check_options(
    days: int, between: Sequence[str], options: LineOptions, grid: int | None, turning: int
) -> None:
    ranges = {
        "days": (days, 1, limits.HORIZON // DAY - 2, ""),
        "tracks": (options.tracks, 1, MOST_TRACKS, ""),
        "headway": (options.headway, 0, 3600, " seconds"),
        "meet": (options.meet, 0, 3600, " seconds"),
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
    named = ((row, zone) for row, (_, zone) in rows if zone)
    zones = (feed.parsed(parse_timezone, zone, "agency.txt", row, "agency_timezone") for row, zone in named)
    return tidy(rows[0][1][0]) if len(rows) == 1 else "", next((zone.key for zone in zones if zone), None)


def _read_trips(
    feed: Feed, stops: Stops, date: datetime.date, days: int, timezone: str | None, named: Sequence[str]
) -> tuple[list[Trip], set[str]]:
    """All rail trips, since all show the line, and the keys of those on the named routes."""
    routes = read_routes(feed)
    rail, chosen = railway_routes(feed, routes, named)
    listed = list_trips(feed, rail, [route.id for route in routes])
    calendar = ServiceCalendar(feed, {trip.service for trip in listed.values() if trip})
    trips = running(feed, listed, calendar, stops, date, days, timezone)
    if keys := {trip.key for trip in trips if trip.route in chosen}:
        return trips, keys
    services = {trip.service for trip in listed.values() if trip and trip.route in chosen}
    what = "no train of these routes" if named else "no train"
    if any(calendar.runs(calendar.listed_id(service), date) for service in services):
        raise feed.refusal(f"{what} has stop times on {date}", "Check that stop_times.txt is complete.")
    nearest = " or ".join(f"{day} (a {day:%A})" for day in calendar.nearest(services, date))
    remedy = f"Try the nearest date with service: {nearest}." if nearest else "Check the feed's calendars."
    raise feed.refusal(f"{what} runs on {date}", remedy)


def _trains_of(instance: Instance, trips: set[str]) -> set[str]:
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


def _measured(trips: Sequence[Trip], geography: Geography) -> dict[Link, float]:
    """Lengths from shape_dist_traveled, in the unit that the coordinates bear out."""
    seen: dict[Link, list[float]] = defaultdict(list)
    for trip in trips:
        for here, there in pairwise(trip.visits):
            if here.distance is not None and there.distance is not None and there.distance > here.distance:
                seen[link(here.station, there.station)].append(there.distance - here.distance)
    lengths = {hop: median(each) for hop, each in seen.items() if hop[0] != hop[1]}
    straight = {hop: km for hop in lengths if (km := geography.straight(*hop))}
    if not straight:
        return {}
    scale = median(km / lengths[hop] for hop, km in straight.items())
    unit = min(_KM_PER_UNIT, key=lambda unit: abs(log(unit) - log(max(1e-9, scale * 1.1))))
    return {hop: lengths[hop] * unit for hop, km in straight.items() if 0.8 < lengths[hop] * unit / km < 5}


def _notes(instance: Instance, trips: Sequence[Trip], geography: Geography, *, rounded: bool) -> list[str]:
    notes = []
    if all(station.km is not None for station in instance.stations):
        measured = all(link(section.from_, section.to) in geography.measured for section in instance.sections)
        basis = "the feed's distances" if measured else "straight lines between stations"
        partly = ", where the feed gives none" if geography.measured and not measured else ""
        notes.append(f"Km count from {instance.stations[0].label}, by {basis}{partly}.")
    timed = {trip.key: {visit.station for visit in trip.visits if visit.arrive is not None} for trip in trips}
    estimated = sum(
        not any(call.at in timed.get(key, ()) for key in train.trips)
        for train in instance.trains
        for call in train.calls
    )
    if estimated:
        notes.append(f"Estimated {plural(estimated, 'time')} at stations that trains pass or leave untimed.")
    own = {tuple(key for key in train.trips if not key.startswith(CARRIED)) for train in instance.trains}
    if joined := [keys for keys in own if len(keys) > 1]:
        parts = plural(sum(map(len, joined)), "trip")
        notes.append(f"Joined {parts} that continue one another into {plural(len(joined), 'train')}.")
    if carriers := sum(any(key.startswith(CARRIED) for key in train.trips) for train in instance.trains):
        trains = plural(carriers, "train")
        notes.append(f"Found {trains} with a portion coupled on, and gave the two one path.")
    if turnarounds := len(instance.turnarounds):
        notes.append(f"Found {plural(turnarounds, 'turnaround')}, where one unit works two trains.")
    grid = format_duration(instance.resolution)
    if rounded:
        notes.append(f"Rounded the times to {grid}.")
    elif instance.resolution < 60:
        notes.append(f"The time grid is {grid}. A resolution of 1min solves faster.")
    return notes
