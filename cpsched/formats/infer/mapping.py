"""Taking a map's facts into the line: lengths, track counts, and crossovers on open line."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from attrs import evolve

from cpsched.formats.infer.geography import Link, link
from cpsched.formats.infer.ways import Ways
from cpsched.formats.known_track import KnownSection, KnownStation, TimetableStation
from cpsched.railway import Station
from cpsched.text.files import PathLike

_ONE_PLACE = 0.5
"""Crossovers within so many km of each other are one place to change track."""


class TrackMap(NamedTuple):
    path: PathLike
    tracks_property: str | None = None


class Mapped(NamedTuple):
    """What the map shows, on the sections as they are once its crossovers have divided them."""

    tracks: Mapping[Link, int] = {}
    stations: Mapping[str, KnownStation] = {}
    points: Sequence[Station] = ()
    """The crossovers on open line."""
    parts: Mapping[Link, Sequence[Link]] = {}
    """The sections that they divide, with the parts of each."""
    measured: Collection[Link] = ()
    notes: Sequence[str] = ()


def mapped(
    map: TrackMap,
    ways: Ways,
    stations: Sequence[Station],
    links: Collection[Link],
    whole: Collection[Link] = (),
) -> Mapped:
    """Read the map for these sections. `ways` gets their lengths, and a station for each crossover.

    The sections in `whole` are the user's, and stay as they are.
    """
    from cpsched.formats.maps import read_track

    ends, positions = {id for each in links for id in each}, ways.geography.positions
    sought = [TimetableStation(s.id, s.label, *positions.get(s.id, ())) for s in stations if s.id in ends]
    known = read_track(map.path, sought, sorted(links), tracks_property=map.tracks_property)
    by_id, facts = {station.id: station for station in stations}, dict(known.stations)
    tracks, points, parts, measured = {}, [], {}, set()
    for (start, end), section in known.sections.items():
        if link(start, end) in whole:
            continue
        marks = _places(section)
        made = [_point(by_id[start], by_id[end], km, section.length or 1) for km in marks]
        way = [start, *(each.id for each in made), end]
        steps = [link(*step) for step in pairwise(way)]
        if made:
            ways.split(way)
            parts[link(start, end)] = steps
            points += made
            facts |= {each.id: KnownStation(tracks=section.tracks, crossovers=True) for each in made}
        for step, (near, far) in zip(steps, pairwise([0, *marks, section.length or 0]), strict=True):
            if section.length:
                ways.geography.measured[step] = far - near
                measured.add(step)
            if section.tracks:
                tracks[step] = section.tracks
    return Mapped(tracks, facts, points, parts, measured, known.notes)


def _places(section: KnownSection) -> list[float]:
    places: list[float] = []
    for km in sorted(section.crossovers) if section.length and (section.tracks or 0) > 1 else ():
        if 0 < km < (section.length or 0) and (not places or km - places[-1] > _ONE_PLACE):
            places.append(km)
    return places


def _point(start: Station, end: Station, km: float, length: float) -> Station:
    point = Station(f"{start.id}-{end.id} km {km:.1f}", name=f"Crossover {km:.1f} km from {start.label}")
    if start.km is None or end.km is None:
        return point
    return evolve(point, km=round(start.km + (end.km - start.km) * km / length, 3))
