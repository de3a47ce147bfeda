"""A feed and a date in; an instance and notes on what was inferred out."""

import datetime
from collections.abc import Sequence
from typing import Any

from attrs import evolve

from cpsched import limits
from cpsched.errors import Fault, InputError
from cpsched.formats.gtfs.feed import Feed
from cpsched.formats.gtfs.network import DayNetwork, Turning, on_inferred_line
from cpsched.formats.gtfs.relaying import KeptLine
from cpsched.formats.gtfs.timetable import FeedTimetable, Span
from cpsched.formats.infer.line import LineOptions
from cpsched.formats.infer.mapping import TrackMap
from cpsched.formats.infer.tracks import MOST_TRACKS
from cpsched.formats.infer.turnarounds import USUAL_TURNAROUND
from cpsched.formats.native.instances import load
from cpsched.railway import Instance
from cpsched.railway.validation import validate
from cpsched.text.files import PathLike, faults_in
from cpsched.text.parsing import parse_date
from cpsched.units import DAY, TimeLike, clock, duration, optional_duration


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
    leave_out: Sequence[str] = (),
    infer_turnarounds: bool = True,
    map: PathLike | None = None,
    map_tracks: str | None = None,
    line: Instance | PathLike | None = None,
    period: tuple[TimeLike, TimeLike] | None = None,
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
        leave_out: Trips to leave out, each like "route=R", "type=3", "stop=*Coach*", "trip=12" or "faulty".
        infer_turnarounds: Whether to infer which unit forms which train, where the feed does not say.
        map: A map of the track, in any of OpenStreetMap's formats or as GeoJSON.
        map_tracks: For a map of lines, the property that holds the number of tracks.
        line: An instance, or its file, whose stations, sections and rules to keep. What it leaves out on
            its own date stays out.
        period: A start and an end, as times of `date`, to import all that runs between them in place of
            `days`. They may be negative or past 24:00.

    Returns:
        A valid instance without possessions, and notes on what was inferred.

    Raises:
        InputError: An option is out of range, the feed is at fault, or no train runs on the date.
    """
    first = parse_date(date) if isinstance(date, str) else date
    options = LineOptions(tracks, optional_duration(headway), optional_duration(meet))
    grid, turning = optional_duration(resolution), duration(turnaround)
    span = Span(first, days, (clock(period[0]), clock(period[1])) if period else None)
    _check_options(days, between, options, grid, turning)
    _check_together(span, map, map_tracks, line, between=between, tracks=tracks, resolution=resolution)
    own = line if line is None or isinstance(line, Instance) else load(line)
    spans = [span, Span(own.date)] if own and own.date else [span]
    timetable = FeedTimetable(Feed(feed, encoding), _several(routes), _several(leave_out), spans, own)
    trips = timetable.runs(span)
    left_out = timetable.vetted(span)
    chosen = {trip.key for trip in trips if trip.route in timetable.chosen}
    if not any(trip.key in chosen and (trip.day >= 0 or period) for trip in trips):
        raise timetable.no_service(first)
    stated = {"max_delay": max_delay, "cancel_cost": cancel_cost}
    with faults_in(feed):
        if own:
            stated |= {"headway": headway, "meet": meet}
            kept = KeptLine(_with_rules(own, stated), timetable)
            usual = kept.turning()
            time = usual.time if turning == USUAL_TURNAROUND else turning
            instance, notes = kept.with_trains(
                span, trips, Turning(time, usual.inferred and infer_turnarounds)
            )
            if not any(train.trips for train in instance.trains):
                raise InputError(Fault("line", f"no train runs on this line on {first}", "Try another date."))
        else:
            day = DayNetwork(timetable, span, trips, grid, Turning(turning, infer_turnarounds))
            track_map = TrackMap(map, map_tracks) if map else None
            instance, notes = on_inferred_line(day, chosen, between, options, track_map)
            name = ", ".join(filter(None, (timetable.operator, instance.name, str(first))))
            instance = _with_rules(evolve(instance, name=name), stated)
        validate(instance)
    return instance, [*left_out, *notes]


def _several(names: Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else names


def _with_rules(instance: Instance, stated: dict[str, Any]) -> Instance:
    given = {rule: value for rule, value in stated.items() if value is not None}
    return evolve(instance, rules=evolve(instance.rules, **given))


def _check_together(span: Span, map: object, map_tracks: object, line: object, **of_the_line: object) -> None:
    faults = [
        Fault(name, "it cannot be given with a line, which keeps its own", "Leave out one of the two.")
        for name, value in {"map": map, **of_the_line}.items()
        if value and line is not None
    ]
    if map_tracks and not map:
        faults.append(Fault("map_tracks", "there is no map to read it from", "Name the map too."))
    if span.period and not -limits.HORIZON < span.period[0] < span.period[1] < limits.HORIZON:
        faults.append(Fault("period", "it is empty or too long", "Give a start, and then a later end."))
    if span.period and span.days != 1:
        faults.append(
            Fault("period", "it cannot be given with a number of days", "Leave out one of the two.")
        )
    if faults:
        raise InputError(*faults)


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
