"""From a drawing and a timetable's stations to the facts, with notes on what the map does not show."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from cpsched.errors import Fault, InputError
from cpsched.formats.known_track import KnownSection, KnownStation, KnownTrack, TimetableStation
from cpsched.formats.maps.drawing import Drawing
from cpsched.formats.maps.lines import counted_tracks
from cpsched.formats.maps.locating import Gazetteer
from cpsched.formats.maps.network import Network
from cpsched.formats.maps.plane import metres, projected
from cpsched.formats.maps.routes import ON_TRACK, Route, find_route, longest_plausible
from cpsched.formats.maps.sections import station_limit, survey_section
from cpsched.formats.maps.stations import Approach, survey_station
from cpsched.text.wording import number, plural

Pair = tuple[str, str]

_OUTSIDE = 3_000
"""Metres from every track. Such a station is beyond the map, rather than misplaced."""
_BESIDE = 100
"""Metres from a track within which a station counts for that track's system."""
_MISPLACED = 1_000
"""Metres between the timetable's station and the map's that are worth a note."""
_SAME_PLACE = 50
"""Metres. Two stations nearer than this have no section between them."""
_SHOWN = 12


def survey(drawing: Drawing, stations: Sequence[TimetableStation], sections: Sequence[Pair]) -> KnownTrack:
    networks = [
        Network(drawing.systems[name], drawing) for name in sorted(drawing.systems, key="rail".__ne__)
    ]
    notes = _Notes(stations)
    points = _locate(drawing, networks, stations, sections, notes)
    if len(networks) > 1:
        networks.sort(key=lambda network: -sum(network.distance(at) <= _BESIDE for at in points.values()))
    every_station = np.append(projected([place.position for place in drawing.places]), list(points.values()))
    known = dict.fromkeys(sections, KnownSection())
    approaches: dict[str, dict[Network, list[Approach]]] = defaultdict(lambda: defaultdict(list))
    for pair in known:
        if not (pair[0] in points and pair[1] in points):
            continue
        if not (found := _route(networks, pair, points, notes)):
            continue
        network, route = found
        length = _km(route.length)
        if drawing.of_lines:
            known[pair] = KnownSection(length=length, tracks=counted_tracks(network, route))
            if known[pair].tracks is None:
                notes.section(f"The map gives no {drawing.tracks_property!r}", pair)
            continue
        track = survey_section(network, route, every_station)
        if track.broken:
            notes.section("One of the map's tracks has a gap, so they are not counted", pair)
            known[pair] = KnownSection(length=length)
            continue
        crossovers = tuple(map(_km, track.crossovers))
        known[pair] = KnownSection(length=length, tracks=len(track.first), crossovers=crossovers)
        for id, end, gates in zip(pair, (route.first, route.last), (track.first, track.last), strict=True):
            approaches[id][network].append(Approach(end, gates, station_limit(route)))

    layouts = dict.fromkeys((station.id for station in stations), KnownStation())
    for id, by_network in approaches.items():
        network = min(by_network, key=networks.index)
        layouts[id] = layout = survey_station(network, by_network[network])
        if layout.platforms and layout.tracks and layout.platforms < layout.tracks:
            finding = "Trains may stop on every track, though the map marks a platform on only some"
            notes.station(finding, id, f"{layout.platforms} of {layout.tracks}")
    return KnownTrack(stations=layouts, sections=known, notes=notes.sentences())


def _km(distance: float) -> float:
    return round(float(distance) / 1000, 3)


class _Notes:
    """One sentence for each kind of finding, with its places."""

    def __init__(self, stations: Iterable[TimetableStation]) -> None:
        self._names = {station.id: station.name or station.id for station in stations}
        self._places: dict[str, list[str]] = defaultdict(list)

    def station(self, finding: str, id: str, detail: str = "") -> None:
        self._places[finding].append(self._names[id] + (detail and f" ({detail})"))

    def section(self, finding: str, pair: Pair, detail: str = "") -> None:
        self._places[finding].append(
            " to ".join(self._names[id] for id in pair) + (detail and f" ({detail})")
        )

    def sentences(self) -> tuple[str, ...]:
        return tuple(f"{finding}: {_some(places)}." for finding, places in self._places.items())


def _some(places: Sequence[str]) -> str:
    more = f"; and {len(places) - _SHOWN:,} more" if len(places) > _SHOWN else ""
    return "; ".join(places[:_SHOWN]) + more


def _route(
    networks: Sequence[Network], pair: Pair, points: Mapping[str, complex], notes: _Notes
) -> tuple[Network, Route] | None:
    one, other = points[pair[0]], points[pair[1]]
    too_long = None
    for network in networks:
        if route := find_route(network, one, other):
            if route.length < _SAME_PLACE:
                notes.section("The map has both stations at one place", pair)
                return None
            if route.length <= longest_plausible(one, other):
                return network, route
            too_long = route
    if too_long:
        straight = number(metres(one, other) / 1000, 1)
        detail = f"{number(too_long.length / 1000, 1)} km, for {straight} km in a straight line"
        notes.section("The map has only a long way round, so it may have a hole", pair, detail)
    else:
        notes.section("The map has a hole, or no direct track", pair)
    return None


def _locate(
    drawing: Drawing,
    networks: Sequence[Network],
    stations: Sequence[TimetableStation],
    sections: Sequence[Pair],
    notes: _Notes,
) -> dict[str, complex]:
    """The point of each station that is on the map's railway."""

    def off_track(point: complex) -> float:
        return min(network.distance(point) for network in networks)

    gazetteer = Gazetteer(drawing.places)
    points: dict[str, complex] = {}
    namesakes: dict[str, list[complex]] = {}
    coordinates, distances = {}, {}
    for station in stations:
        id = station.id
        if station.lat is None or station.lon is None or station.lat == station.lon == 0:
            found = gazetteer.named(station)
            if not found:
                name, found = gazetteer.spelled_alike(station)
                if found:
                    notes.station("Found on the map under another spelling", id, name)
            if found := [each for each in found if off_track(each) <= ON_TRACK]:
                namesakes[id] = found
            else:
                notes.station("No station of this name is on the map's railway", id)
            continue
        coordinates[id] = given = complex(projected([(station.lon, station.lat)])[0])
        named = gazetteer.near(station, given)
        if named is not None and off_track(named) <= ON_TRACK:
            points[id] = named
            if (apart := metres(named, given)) > _MISPLACED:
                finding = "Found on the map by name, away from the timetable's coordinates"
                notes.station(finding, id, f"{number(apart / 1000, 1)} km")
        elif (distance := off_track(given)) <= ON_TRACK:
            points[id] = given
        else:
            distances[id] = distance
    for id in _choose_namesakes(namesakes, sections, points):
        notes.station("The map has several stations of this name, so none is taken", id)
    for id in list(distances):
        spare = gazetteer.spare(coordinates[id], points.values())
        if spare and off_track(spare[1]) <= ON_TRACK:
            points[id] = spare[1]
            del distances[id]
            notes.station("Away from the track, and taken for the map's nearest station", id, spare[0])
    outside = [id for id, distance in distances.items() if distance > _OUTSIDE]
    for id, distance in distances.items():
        if distance > _OUTSIDE:
            notes.station(f"The map does not cover {plural(len(outside), 'station')}", id)
        else:
            notes.station(
                "Not found on the map", id, f"{number(distance / 1000, 1)} km from its nearest track"
            )
    if stations and not points:
        raise _nothing_found(stations, distances, bool(drawing.places))
    return points


def _choose_namesakes(
    namesakes: Mapping[str, list[complex]], sections: Sequence[Pair], points: dict[str, complex]
) -> list[str]:
    """Add to `points` the namesake nearest to its neighbours, and return those with none to go by."""
    neighbours = defaultdict(list)
    for one, other in sections:
        neighbours[one].append(other)
        neighbours[other].append(one)
    points |= {id: found[0] for id, found in namesakes.items() if len(found) == 1}
    waiting = [id for id in namesakes if id not in points]
    while ready := [id for id in waiting if any(each in points for each in neighbours[id])]:
        for id in ready:
            around = [points[each] for each in neighbours[id] if each in points]
            points[id] = min((sum(abs(at - each) for each in around), at.real, at) for at in namesakes[id])[2]
            waiting.remove(id)
    return waiting


def _nothing_found(
    stations: Sequence[TimetableStation], distances: Mapping[str, float], has_places: bool
) -> InputError:
    if distances:
        nearest = min(
            (each for each in stations if each.id in distances), key=lambda each: distances[each.id]
        )
        far = number(distances[nearest.id] / 1000, 1)
        cause = (
            f"the map is far from the stations: the nearest, {nearest.name}, is about {far} km from its track"
        )
        remedy = "Use a map of the timetable's area, and check that longitude and latitude are not swapped."
    elif has_places:
        cause = (
            f"no station of the timetable, such as {stations[0].name!r}, can be found on the map by its name"
        )
        remedy = "Use a map of the timetable's area, and name the stations as it does."
    else:
        cause = "the map names no stations, and the timetable gives no coordinates"
        remedy = "Export the map with its railway=station, halt and stop nodes."
    return InputError(Fault("", cause, remedy))
