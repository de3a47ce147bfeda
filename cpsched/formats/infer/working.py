"""What an explicit import adds to the line: stations as the timetable shows them, and cautious rules."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from itertools import pairwise
from statistics import median

from attrs import evolve

from cpsched.formats.infer.geography import Link, link
from cpsched.formats.infer.notes import semicolon_list, station_notes
from cpsched.formats.infer.stations import Knowledge, is_stated, with_stations
from cpsched.formats.known_track import KnownStation
from cpsched.railway import Call, Instance, Section, Station, Train
from cpsched.text.wording import plural
from cpsched.units import format_duration, round_up

_WRONG_ROAD = 60
"""The most that a train loses on a section by running on the other direction's track."""
_WRONG_ROAD_SHARE = 0.1
"""It loses this share of its running time, to the nearest step. A whole step on each short section would
outweigh the waiting that single-line working causes."""
_WORKS_MARGIN = 60
"""Between the last train and the works, and between the works and the next train."""
_LEAST_DWELL, _LEAST_REVERSAL = 120, 300
"""What a late train needs at a stop that is booked for longer, and at one where it reverses."""


def as_worked(instance: Instance, knowledge: Knowledge) -> tuple[Instance, list[str]]:
    """Lay out the stations that the user has not described, and write out the rules that are not set."""
    fixed = {station.id for station in instance.stations if is_stated(station)}
    rules = instance.rules
    rules = evolve(
        rules,
        assume_crossovers=True,
        works_margin=rules.works_margin or _WORKS_MARGIN,
    )
    stations = [_as_the_users(station) if station.id in fixed else station for station in instance.stations]
    sections = [evolve(section, tracks_from=section.tracks_from or "user") for section in instance.sections]
    instance = evolve(instance, rules=rules, stations=stations, sections=sections)
    if not (rules.wrong_road_time or rules.crossover_time):
        instance = _with_wrong_road_times(instance)
    instance = with_least_dwells(with_stations(instance, knowledge, fixed))
    laid = [station for station in instance.stations if station.id not in fixed]
    notes = station_notes(instance, laid)
    if against := [each.label for each in laid if _contradicts(each, knowledge.mapped)]:
        note = "The timetable needs more tracks or crossovers than the map shows, and gets them"
        notes.append(f"{note}: {semicolon_list(against)}.")
    margin, lost = format_duration(rules.works_margin), format_duration(instance.rules.wrong_road_time)
    notes.append(
        f"Trains keep {margin} clear of works, lose up to {lost} a section on the wrong road, "
        f"and when late cut a long stop to {format_duration(_LEAST_DWELL)}."
    )
    return instance, notes


def _with_wrong_road_times(instance: Instance) -> Instance:
    times: dict[Link, list[int]] = defaultdict(list)
    for train in instance.trains:
        for here, there in pairwise(train.calls):
            if here.depart is not None and there.arrive is not None:
                times[link(here.at, there.at)].append(there.arrive - here.depart)

    def timed(section: Section) -> Section:
        runs, step = times.get(link(section.from_, section.to)), instance.resolution
        if not runs or len(section.tracks) == 1 or section.wrong_road_time is not None:
            return section
        lost = int(_WRONG_ROAD_SHARE * median(runs) / step + 0.5) * step
        return evolve(section, wrong_road_time=lost) if lost < _WRONG_ROAD else section

    rules = evolve(instance.rules, wrong_road_time=_WRONG_ROAD)
    return evolve(instance, rules=rules, sections=map(timed, instance.sections))


def _as_the_users(station: Station) -> Station:
    return evolve(
        station,
        tracks_from=station.tracks_from or "user",
        crossovers_from=station.crossovers_from or "user",
        sidings_from=station.sidings_from or ("guess" if station.sidings is None else "user"),
    )


def _contradicts(station: Station, mapped: Mapping[str, KnownStation]) -> bool:
    known = mapped.get(station.id, KnownStation())
    has_more = known.tracks is not None and station.tracks_from != "map"
    return has_more or (known.crossovers is False and station.crossovers_from != "map")


def with_least_dwells(instance: Instance) -> Instance:
    """Let a late train make up time where it is booked to stand for long."""
    stop, reversal = (round_up(least, instance.resolution) for least in (_LEAST_DWELL, _LEAST_REVERSAL))

    def eased(before: Call, call: Call, after: Call) -> Call:
        if call.min_dwell is not None or call.arrive is None or call.depart is None:
            return call
        least = reversal if before.at == after.at else 0 if call.passing else stop
        return evolve(call, min_dwell=least) if call.depart - call.arrive > least else call

    def recovering(train: Train) -> Train:
        calls = train.calls
        middle = map(eased, calls, calls[1:], calls[2:])
        return evolve(train, calls=[calls[0], *middle, calls[-1]]) if len(calls) > 2 else train

    return evolve(instance, trains=map(recovering, instance.trains))


def turnaround_notes(instance: Instance, guessed: Collection[str]) -> list[str]:
    """`guessed` holds the stations at which they were inferred."""
    ends = {train.id: train.calls[-1].at for train in instance.trains}
    inferred = sum(ends[each.from_] in guessed for each in instance.turnarounds)
    notes = []
    if stated := len(instance.turnarounds) - inferred:
        notes.append(f"Found {plural(stated, 'turnaround')}, where one unit works two trains.")
    if inferred:
        where = semicolon_list([each.label for each in instance.stations if each.id in guessed])
        notes.append(
            f"Inferred {plural(inferred, 'turnaround')}, each from the latest train to arrive: {where}."
        )
    return notes
