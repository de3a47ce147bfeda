"""What was inferred, in a planner's words."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from cpsched.formats.infer.geography import Link, link
from cpsched.railway import Instance, Section, Station
from cpsched.railway.instance import network_index
from cpsched.text.wording import plural
from cpsched.units import format_duration

_SHOWN = 6
_TRACKS = {1: "Single track", 2: "Double track"}


def semicolon_list(items: Sequence[str]) -> str:
    """For a feed's names and ids, which may themselves hold commas and "and"."""
    more = f"; and {len(items) - _SHOWN} more" if len(items) > _SHOWN else ""
    return "; ".join(items[:_SHOWN]) + more


def line_notes(instance: Instance, inferred: Sequence[Section], assumed: set[Link]) -> list[str]:
    if not inferred:
        return []
    notes = [f"Inferred {plural(len(inferred), 'section')} from the order of the trains' calls."]
    network = network_index(instance)
    if junctions := [each.label for each in instance.stations if len(network.neighbours[each.id]) > 2]:
        notes.append(f"Lines divide at {semicolon_list(junctions)}.")
    if loops := _closing_loops(instance.sections):
        spans = _spans(instance, loops)
        notes.append(f"Taken as lines of their own, though there is another way round: {spans}.")
    for tracks in sorted({len(section.tracks) for section in inferred}):
        alike = [section for section in inferred if len(section.tracks) == tracks]
        notes.append(f"{_TRACKS.get(tracks, f'{tracks} tracks')}: {_spans(instance, alike)}.")
    if unsure := [s for s in inferred if link(s.from_, s.to) in assumed and len(s.tracks) == 2]:
        note = "No trains pass each other here, so double track is only assumed from the adjoining line"
        notes.append(f"{note}: {_spans(instance, unsure)}.")
    if any(len(section.tracks) > 1 for section in inferred):
        notes.append("Track 1 is the usual one in the direction listed. Every track is reversible.")
    return notes


def timing_notes(instance: Instance, crossed: Sequence[Link]) -> list[str]:
    sections = _among(instance, set(crossed))
    if not sections:
        return []
    note = "Trains overlap by a minute or so on single track. They are taken to cross in the station beside"
    return [f"{note} it, and one arrives that much earlier: {_spans(instance, sections)}."]


def contradicted_sections(instance: Instance, mapped: Mapping[Link, int]) -> list[str]:
    if wider := [each for each in _among(instance, mapped) if each.tracks_from != "map"]:
        return [
            f"The timetable needs more tracks than the map shows, and gets them: {_spans(instance, wider)}."
        ]
    return []


def _among(instance: Instance, links: Collection[Link]) -> list[Section]:
    return [section for section in instance.sections if link(section.from_, section.to) in links]


def station_notes(instance: Instance, stations: Sequence[Station]) -> list[str]:
    """What the stations that were laid out have got."""
    network = network_index(instance)
    loops = [f"{s.label} ({len(s.tracks)})" for s in stations if len(s.tracks) > len(network.lines(s.id))]
    crossovers = [s.label for s in stations if s.crossovers and len(network.lines(s.id)) > 1]
    sidings = [f"{s.label} ({s.sidings})" for s in stations if s.sidings]
    kinds = {"More tracks than the line has": loops, "Crossovers": crossovers, "Sidings": sidings}
    notes = [f"{kind}: {semicolon_list(found)}." for kind, found in kinds.items() if found]
    if plain := sum(not each.crossovers and each.crossovers_from == "guess" for each in stations):
        notes.append(
            f"No loop or crossover is known at {plural(plain, 'station')}. "
            "Trains may change track there only at the end of a closed stretch."
        )
    return notes


def separation_note(instance: Instance, rule: str, sections: Sequence[Section]) -> str:
    """`sections` are those with a lower value of their own."""
    text = f"Inferred {rule}: {format_duration(getattr(instance.rules, rule))}"
    for value in sorted({getattr(section, rule) for section in sections}, reverse=True):
        alike = [section for section in sections if getattr(section, rule) == value]
        where = f"{plural(len(alike), 'section')} ({_spans(instance, alike)})"
        text += f", but {format_duration(value)} on {where}"
    return text + "."


def _spans(instance: Instance, sections: Iterable[Section]) -> str:
    spans: list[list[str]] = []
    for section in sections:
        if spans and spans[-1][1] == section.from_:
            spans[-1][1] = section.to
        else:
            spans.append([section.from_, section.to])
    stations = network_index(instance).stations
    return semicolon_list([f"{stations[start].label} to {stations[end].label}" for start, end in spans])


def _closing_loops(sections: Iterable[Section]) -> list[Section]:
    """Those that join two stations which the earlier ones already connect."""
    groups: dict[str, list[str]] = {}
    closing = []
    for section in sections:
        small, large = sorted((groups.setdefault(id, [id]) for id in (section.from_, section.to)), key=len)
        if small is large:
            closing.append(section)
        else:
            large += small
            groups.update(dict.fromkeys(small, large))
    return closing
