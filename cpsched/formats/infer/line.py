"""The two stages of inference. An import narrows the instance between them."""

from collections import defaultdict
from collections.abc import Sequence
from math import gcd
from statistics import median_high
from typing import NamedTuple, TypeVar

from attrs import evolve

from cpsched.formats.infer.chainage import arranged
from cpsched.formats.infer.doubling import find_double_track
from cpsched.formats.infer.geography import Geography, Link, link
from cpsched.formats.infer.notes import line_notes, separation_note
from cpsched.formats.infer.passing import PassingTimeAdjuster, estimate
from cpsched.formats.infer.paths import TrainPath, routed, traffic_on
from cpsched.formats.infer.tracks import Separations, fit_tracks, kept_separations, numbered, usual_tracks
from cpsched.formats.infer.ways import Ways
from cpsched.railway import Instance, Rules, Section, Station, Train
from cpsched.text.wording import plural
from cpsched.units import format_duration

T = TypeVar("T", Rules, Section)

USUAL = Separations(headway=180, meet=60)
"""The most that is inferred. A sparse timetable keeps far more than its signals need."""
_LEAST_HEADWAY = 60
"""Trains that follow more closely than this are taken to be on different tracks."""


class LineOptions(NamedTuple):
    """What the user has stated. The rest is inferred."""

    tracks: int | None = None
    headway: int | None = None
    meet: int | None = None

    def separations(self) -> Separations:
        return Separations(
            USUAL.headway if self.headway is None else self.headway,
            USUAL.meet if self.meet is None else self.meet,
        )


class InferredLine(NamedTuple):
    """An instance whose trains call everywhere on their way, over single or double track."""

    instance: Instance
    given: set[Link]
    assumed: set[Link]


def infer_line(
    instance: Instance, *, tracks: int | None = None, headway: int | None = None, meet: int | None = None
) -> tuple[Instance, list[str]]:
    """Complete a timetable with a line on which it is free of conflicts, and say what was inferred.

    Stations and sections that the instance has are kept. `tracks` is for every other section.
    Without `headway` or `meet`, in seconds, a rule that the instance leaves at zero is inferred.
    """
    rules = instance.rules
    options = LineOptions(
        tracks,
        rules.headway or None if headway is None else headway,
        rules.meet or None if meet is None else meet,
    )
    geography = Geography(
        km={station.id: station.km for station in instance.stations if station.km is not None},
        measured={link(s.from_, s.to): s.length for s in instance.sections if s.length},
    )
    step = gcd(instance.resolution, grid_of(instance.trains))
    ways = Ways(instance.trains, geography, instance.sections)
    result, notes = complete_line(infer_sections(evolve(instance, resolution=step), ways, options), options)
    if added := sum(len(train.calls) for train in result.trains) - sum(len(t.calls) for t in instance.trains):
        notes.append(f"Added {plural(added, 'passing call')} at stations that trains skip.")
    if step != instance.resolution:
        notes.append(f"The time grid is {format_duration(step)}, to keep the times as they are.")
    return result, notes


def grid_of(trains: Sequence[Train]) -> int:
    """The coarsest grid that holds every time."""
    calls = (call for train in trains for call in train.calls)
    return gcd(*{time or 0 for call in calls for time in (call.arrive, call.depart)})


def infer_sections(instance: Instance, ways: Ways, options: LineOptions) -> InferredLine:
    """Lay the trains over the sections, time their passing calls, and tell single track from double."""
    step, links = instance.resolution, ways.graph.links()
    given = {link(section.from_, section.to): section for section in instance.sections}
    paths = [TrainPath.of(routed(train, ways)) for train in instance.trains]

    def track_counts(double: set[Link]) -> dict[Link, int]:
        counts = {ends: options.tracks or 1 + (ends in double) for ends in links}
        return counts | {ends: len(section.tracks) for ends, section in given.items()}

    if hops := estimate(paths, ways, step):
        counts = track_counts(find_double_track(paths, ways.graph, step, stated_only=True).double)
        single = {ends for ends, tracks in counts.items() if tracks == 1}
        PassingTimeAdjuster(paths, ways, single, step, *options.separations()).adjust(hops)
    double, assumed = find_double_track(paths, ways.graph, step, stated_only=False)
    counts = track_counts(double)
    sections = [
        Section(*ends, numbered(counts[ends]), length=round(ways.geography.distance(*ends) or 0, 3) or None)
        for ends in links
        if ends not in given
    ]
    known = {station.id for station in instance.stations}
    named = [call.at for train in instance.trains for call in train.calls]
    named += [end for section in instance.sections for end in (section.from_, section.to)]
    laid = evolve(
        instance,
        stations=[*instance.stations, *(Station(id) for id in dict.fromkeys(named) if id not in known)],
        sections=[*instance.sections, *sections],
        trains=[path.timed_train() for path in paths],
    )
    return InferredLine(laid, set(given), set() if options.tracks else assumed)


def complete_line(
    line: InferredLine, options: LineOptions, origin: str | None = None
) -> tuple[Instance, list[str]]:
    """Put the line in order from `origin`, add the tracks that the trains need, and set the separations."""
    instance = line.instance
    if any(link(section.from_, section.to) not in line.given for section in instance.sections):
        instance = arranged(instance, line.given, origin)
    instance, kept, moved = _on_tracks(instance, line.given, options)
    inferred = [each for each in instance.sections if link(each.from_, each.to) not in line.given]
    notes = line_notes(instance, inferred, line.assumed)
    if moved:
        notes.append(f"Put {plural(moved, 'run')} on another track than the usual one, to keep trains apart.")
    for rule in Separations._fields:
        if (chosen := getattr(options, rule)) is not None:
            instance = evolve(instance, rules=_setting(instance.rules, rule, chosen))
        elif kept:
            instance, lower = _with_rule(instance, rule, [getattr(each, rule) for each in kept])
            notes.append(separation_note(instance, rule, lower))
    return instance, notes


def _on_tracks(
    instance: Instance, given: set[Link], options: LineOptions
) -> tuple[Instance, list[Separations], int]:
    """The instance with enough tracks, each section's separations, and the runs moved to other tracks."""
    step, paths = instance.resolution, [TrainPath.of(train) for train in instance.trains]
    traffic = traffic_on(paths)
    least = min(_LEAST_HEADWAY, options.separations().headway) // step * step
    sections, kept = [], []
    lines: dict[int, dict[int, str]] = defaultdict(dict)
    for section in instance.sections:
        ends = link(section.from_, section.to)
        runs = traffic[ends]
        if ends in given:
            taken = usual_tracks(section, runs, paths)
        else:
            section, taken = fit_tracks(section, runs, paths, step, least, options.tracks is not None)
            for run, track in usual_tracks(section, runs, paths).items():
                if taken[run] != track:
                    lines[run.train][run.call] = taken[run]
        sections.append(section)
        kept.append(kept_separations(runs, taken, step, USUAL))
    trains = [_with_lines(train, lines.get(number, {})) for number, train in enumerate(instance.trains)]
    return evolve(instance, sections=sections, trains=trains), kept, sum(map(len, lines.values()))


def _with_lines(train: Train, lines: dict[int, str]) -> Train:
    calls = (evolve(call, line=lines[i]) if i in lines else call for i, call in enumerate(train.calls))
    return evolve(train, calls=calls)


def _setting(holder: T, rule: str, value: int) -> T:
    return evolve(holder, headway=value) if rule == "headway" else evolve(holder, meet=value)


def _with_rule(instance: Instance, rule: str, kept: list[int]) -> tuple[Instance, list[Section]]:
    """Set the value that most sections keep as the rule. The others, which are returned, get their own."""
    usual = median_high(kept)
    sections, lower = [], []
    for section, value in zip(instance.sections, kept, strict=True):
        if value < usual and getattr(section, rule) is None:
            section = _setting(section, rule, value)
            lower.append(section)
        sections.append(section)
    return evolve(instance, sections=sections, rules=_setting(instance.rules, rule, usual)), lower
