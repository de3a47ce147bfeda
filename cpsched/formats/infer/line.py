"""The two stages of inference. An import narrows the instance between them."""

from collections import defaultdict
from collections.abc import Sequence
from math import gcd
from statistics import median_high
from typing import NamedTuple, TypeVar

from attrs import evolve

from cpsched.formats.infer.chainage import arranged
from cpsched.formats.infer.crossing_moves import allowing_crossing_moves
from cpsched.formats.infer.doubling import Doubling, find_double_track
from cpsched.formats.infer.doubts import doubts
from cpsched.formats.infer.geography import Geography, Link, link
from cpsched.formats.infer.mapping import Mapped
from cpsched.formats.infer.notes import contradicted_sections, line_notes, separation_note, timing_notes
from cpsched.formats.infer.overlaps import cross_in_stations
from cpsched.formats.infer.passing import Room, adjust, estimate
from cpsched.formats.infer.paths import Estimated, TrainPath, routed, traffic_on, train_key
from cpsched.formats.infer.tracks import Separations, fit_tracks, kept_separations, numbered, usual_tracks
from cpsched.formats.infer.ways import Ways
from cpsched.formats.known_track import KnownStation
from cpsched.railway import Instance, Rules, Section, Station, Train
from cpsched.railway.network import Basis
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
    most: Separations = USUAL
    """The greatest separations to infer."""
    reassigns: bool = False
    """Whether trains may be put on other tracks of a given section, and cross in the stations beside it."""

    def separations(self) -> Separations:
        return Separations(
            self.most.headway if self.headway is None else self.headway,
            self.most.meet if self.meet is None else self.meet,
        )


class InferredLine(NamedTuple):
    """An instance whose trains call everywhere on their way, over single or double track."""

    instance: Instance
    given: set[Link]
    assumed: set[Link]
    estimated: Estimated
    mapped: Mapped
    crossed: list[Link]
    """The section of each arrival that was moved, to put a crossing in a station."""


def infer_line(
    instance: Instance,
    *,
    tracks: int | None = None,
    headway: int | None = None,
    meet: int | None = None,
    row_order: Sequence[Sequence[str]] = (),
) -> tuple[Instance, list[str]]:
    """Complete a timetable with a line on which it is free of conflicts, and say what was inferred.

    Stations and sections that the instance has are kept. `tracks` is for every other section.
    Without `headway` or `meet`, in seconds, a rule that the instance leaves at zero is inferred.
    `row_order` has, for each grid, its station ids in the order in which it prints them.
    """
    rules = instance.rules
    options = LineOptions(
        tracks,
        rules.headway or None if headway is None else headway,
        rules.meet or None if meet is None else meet,
    )
    step = gcd(instance.resolution, grid_of(instance.trains))
    ways = Ways(instance.trains, geography_of(instance), instance.sections, row_order)
    line = infer_sections(evolve(instance, resolution=step), ways, options, {}, Mapped())
    result, notes = complete_line(line, options)
    inferred = (each for each in result.sections if link(each.from_, each.to) not in line.given)
    beside = {end for each in inferred for end in (each.from_, each.to)}
    result = allowing_crossing_moves(
        result, {s.id for s in result.stations if s.id in beside and not s.tracks}
    )
    notes += doubts(result, ways, line.given)
    if added := sum(len(train.calls) for train in result.trains) - sum(len(t.calls) for t in instance.trains):
        notes.append(f"Added {plural(added, 'passing call')} at stations that trains skip.")
    if step != instance.resolution:
        notes.append(f"The time grid is {format_duration(step)}, to keep the times as they are.")
    return result, notes


def geography_of(instance: Instance) -> Geography:
    return Geography(
        km={station.id: station.km for station in instance.stations if station.km is not None},
        measured={link(s.from_, s.to): s.length for s in instance.sections if s.length},
    )


def grid_of(trains: Sequence[Train]) -> int:
    """The coarsest grid that holds every time."""
    calls = (call for train in trains for call in train.calls)
    return gcd(*{time or 0 for call in calls for time in (call.arrive, call.depart)})


def infer_sections(
    instance: Instance, ways: Ways, options: LineOptions, approximate: Estimated, mapped: Mapped
) -> InferredLine:
    """Lay the trains over the sections, time their passing calls, and tell single track from double."""
    step, links = instance.resolution, ways.graph.links()
    given = {link(section.from_, section.to): section for section in instance.sections}
    paths = [TrainPath.of(routed(train, ways), approximate) for train in instance.trains]
    stated = dict(mapped.tracks) if options.tracks is None else dict.fromkeys(links, options.tracks)
    stated |= {ends: len(section.tracks) for ends, section in given.items()}

    def track_counts(doubling: Doubling) -> dict[Link, int]:
        return {ends: stated.get(ends) or 1 + (ends in doubling.double) for ends in links}

    hops, traffic = estimate(paths, ways, step), traffic_on(paths)
    if hops:
        counts = track_counts(find_double_track(paths, traffic, ways.graph, step, stated_only=True))
        single = {ends for ends, tracks in counts.items() if tracks == 1}
        plain = {id for id, known in mapped.stations.items() if _has_no_loop(id, known, ways, counts)}
        adjust(paths, traffic, hops, ways, Room(single, plain), step, options.separations())
        traffic = traffic_on(paths)
    doubling = find_double_track(paths, traffic, ways.graph, step, stated_only=False)
    counts = track_counts(doubling)
    # On a section that the user has given, a timetable's conflicts are the user's to see.
    single_track = [ends for ends in links if counts[ends] == 1 and (options.reassigns or ends not in given)]
    crossed = cross_in_stations(paths, traffic, single_track, step)

    def section(ends: Link) -> Section:
        basis: Basis = "timetable" if ends in doubling.shown else "guess"
        basis = "user" if options.tracks else "map" if ends in stated else basis
        length = round(ways.geography.distance(*ends) or 0, 3) or None
        return Section(*ends, numbered(counts[ends]), length=length, tracks_from=basis)

    sections = [section(ends) for ends in links if ends not in given]
    estimated = {
        train_key(path.train): {
            call.at for call, known in zip(path.train.calls, path.stated, strict=True) if not known
        }
        for path in paths
    }
    instance = evolve(instance, stations=[*instance.stations, *mapped.points])
    known = {station.id for station in instance.stations}
    named = [call.at for train in instance.trains for call in train.calls]
    named += [end for section in instance.sections for end in (section.from_, section.to)]
    laid = evolve(
        instance,
        stations=[*instance.stations, *(Station(id) for id in dict.fromkeys(named) if id not in known)],
        sections=[*instance.sections, *sections],
        trains=[path.timed_train() for path in paths],
    )
    return InferredLine(laid, set(given), doubling.assumed - stated.keys(), estimated, mapped, crossed)


def _has_no_loop(id: str, known: KnownStation, ways: Ways, counts: dict[Link, int]) -> bool:
    lines = (counts[link(id, each)] for each in ways.graph.neighbours(id))
    return known.tracks is not None and known.tracks <= max(lines, default=0)


def complete_line(
    line: InferredLine, options: LineOptions, origin: str | None = None
) -> tuple[Instance, list[str]]:
    """Put the line in order from `origin`, add the tracks that the trains need, and set the separations."""
    instance = line.instance
    if any(link(section.from_, section.to) not in line.given for section in instance.sections):
        instance = arranged(instance, line.given, origin)
    instance, kept, moved = _on_tracks(instance, line, options)
    inferred = [each for each in instance.sections if link(each.from_, each.to) not in line.given]
    notes = line_notes(instance, inferred, line.assumed)
    notes += timing_notes(instance, line.crossed) + contradicted_sections(
        instance, line.mapped.tracks if options.tracks is None else {}
    )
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
    instance: Instance, line: InferredLine, options: LineOptions
) -> tuple[Instance, list[Separations], int]:
    """The instance with enough tracks, each section's separations, and the runs moved to other tracks."""
    step, paths = instance.resolution, [TrainPath.of(train, line.estimated) for train in instance.trains]
    traffic = traffic_on(paths)
    least = min(_LEAST_HEADWAY, options.separations().headway) // step * step
    sections, kept = [], []
    lines: dict[int, dict[int, str]] = defaultdict(dict)
    for section in instance.sections:
        ends = link(section.from_, section.to)
        runs = traffic[ends]
        if ends in line.given and not options.reassigns:
            taken = usual_tracks(section, runs, paths)
        else:
            fixed = options.tracks is not None or ends in line.given
            section, taken, moved = fit_tracks(section, runs, paths, step, least, fixed)
            for run in moved:
                lines[run.train][run.call] = taken[run]
        sections.append(section)
        kept.append(kept_separations(runs, taken, step, options.most))
    trains = [_with_lines(train, lines.get(number, {})) for number, train in enumerate(instance.trains)]
    return evolve(instance, sections=sections, trains=trains), kept, sum(map(len, lines.values()))


def _with_lines(train: Train, lines: dict[int, str]) -> Train:
    calls = (evolve(call, line=lines[i]) if i in lines else call for i, call in enumerate(train.calls))
    return evolve(train, calls=calls) if lines else train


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
