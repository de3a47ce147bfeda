"""The tracks, crossovers and sidings of each station: what is known of it, and what the timetable needs."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from operator import attrgetter
from typing import NamedTuple

from attrs import evolve

from cpsched.formats.infer.crossing_moves import with_crossover_headway
from cpsched.formats.infer.paths import Estimated, booked
from cpsched.formats.infer.platforms import Platforming
from cpsched.formats.infer.stays import Stay, Unit, units_by_station
from cpsched.formats.known_track import KnownStation
from cpsched.railway import Instance, Station, StationTrack, Train
from cpsched.railway.instance import stated_network
from cpsched.railway.itinerary import either
from cpsched.railway.network import Basis
from cpsched.units import round_up


class Knowledge(NamedTuple):
    """What is known of the stations beyond the instance."""

    estimated: Estimated = {}
    mapped: Mapping[str, KnownStation] = {}
    boundaries: Collection[str] = ()
    """Where the line has been cut, so that units go on beyond it."""
    guessed_turns: Collection[str] = ()
    """Where turnarounds were inferred."""


def is_stated(station: Station) -> bool:
    """Whether the user has said what the station has, so that it must stay as it is."""
    bases = (station.tracks_from, station.crossovers_from)
    is_described = bool(station.tracks) or not station.crossovers
    return bool(station.routes) or "user" in bases or (is_described and bases == (None, None))


def with_stations(instance: Instance, knowledge: Knowledge, fixed: Collection[str]) -> Instance:
    """Give each station but the `fixed` ones what its trains need, and name each call's track there.

    A station that has been laid out before only ever gains.
    """
    network = stated_network(instance)
    stations, tracks = [], defaultdict[int, dict[int, str]](dict)
    units = units_by_station(instance, knowledge.estimated)
    for station in instance.stations:
        if station.id not in fixed and network.neighbours[station.id]:
            station, taken = _Layout(instance, station, units[station.id], knowledge).laid_out()
            for stay, track in taken.items():
                tracks[stay.train][stay.call] = track
        stations.append(station)
    trains = [_on_tracks(train, tracks[number]) for number, train in enumerate(instance.trains)]
    return evolve(instance, stations=stations, trains=trains)


def _on_tracks(train: Train, tracks: dict[int, str]) -> Train:
    calls = list(train.calls)
    for index, track in tracks.items():
        calls[index] = booked(calls[index], calls[index].arrive, calls[index].depart, track)
    return evolve(train, calls=calls) if tracks else train


class _Layout:
    """One station with its trains."""

    def __init__(self, instance: Instance, station: Station, units: list[Unit], knowledge: Knowledge) -> None:
        self._network, self._units, self._knowledge = stated_network(instance), units, knowledge
        self._sections = list(self._network.neighbours[station.id].values())
        self._lines = list(
            dict.fromkeys(
                [*self._network.lines(station.id), *(t.id for s in self._sections for t in s.tracks)]
            )
        )
        self._instance = instance
        self._is_new = station.tracks_from is None
        self._station = self._at_least(station) if self._is_new else station
        rules, step = instance.rules, instance.resolution
        self._headway = max(step, round_up(either(station.platform_headway, rules.platform_headway), step))
        self._meet = max(step, round_up(rules.meet, step))

    def _at_least(self, station: Station) -> Station:
        """The station as the map shows it, or else a plain halt."""
        known = self._knowledge.mapped.get(station.id, KnownStation())
        loops = (
            str(number) for number in range(1, (known.tracks or 0) + 1) if str(number) not in self._lines
        )
        tracks = [*self._lines, *loops][: max(known.tracks, len(self._lines))] if known.tracks else []
        # The points of a loop on single track are what the rules call crossovers.
        crossovers = len(tracks) > 1 if known.tracks and len(self._lines) == 1 else known.crossovers
        sidings = either(station.sidings, known.sidings or None)
        return evolve(
            station,
            tracks=tracks,
            tracks_from="map" if known.tracks == len(tracks) else "guess",
            crossovers=bool(crossovers),
            crossovers_from="guess" if crossovers is None else "map",
            sidings=sidings,
            sidings_from="user" if station.sidings is not None else "guess" if sidings is None else "map",
        )

    def laid_out(self) -> tuple[Station, dict[Stay, str]]:
        """The station, and the track of each stay if it lists any."""
        station, units = self._station, self._units
        has_layovers = any(len(unit) > 1 for unit in units) and station.id not in self._knowledge.boundaries
        limits_sidings = station.sidings is not None or (has_layovers and self._is_new)
        if not (station.tracks or station.crossovers or limits_sidings) and self._is_plain_line():
            return station, {}
        placed = self._placed(units if limits_sidings else [[stay] for unit in units for stay in unit])
        ways = {(stay.came, stay.goes, track) for stay, track in placed.taken.items()}
        leaves_line = any(side and side.line != track for came, goes, track in ways for side in (came, goes))
        changing = [unit for unit in units if _changes_track(unit)] if not station.crossovers else []
        crossovers = station.crossovers or leaves_line or bool(changing)
        if crossovers and not (station.tracks or self._is_new) and station.crossovers:
            return station, {}
        has_loops = len(placed.tracks) > len(self._lines)
        evidence = self._placed([[stay] for unit in units for stay in unit if stay.stated and has_loops])
        if len(placed.tracks) > len(station.tracks):
            is_shown = len(evidence.tracks) >= len(placed.tracks) > len(self._lines)
            station = evolve(station, tracks=placed.tracks, tracks_from=_basis(is_shown))
        if crossovers and not station.crossovers:
            is_shown = any(all(stay.stated for stay in unit) for unit in changing)
            is_shown |= len(self._lines) == 1 < len(evidence.tracks)
            station = evolve(station, crossovers=True, crossovers_from=_basis(is_shown))
        if (
            limits_sidings
            and station.sidings_from != "user"
            and placed.sidings() > either(station.sidings, -1)
        ):
            is_shown = placed.sidings() > 0 and station.id not in self._knowledge.guessed_turns
            station = evolve(station, sidings=placed.sidings(), sidings_from=_basis(is_shown))
        return with_crossover_headway(self._instance, station, placed.taken), placed.taken

    def _placed(self, units: Sequence[Unit]) -> Platforming:
        tracks = self._station.tracks or [StationTrack(id) for id in self._lines]
        return Platforming(tracks, self._lines, self._headway).place(units)

    def _is_plain_line(self) -> bool:
        """Whether the same tracks run straight through, and each has one train in the station at a time."""
        ids = [{track.id for track in section.tracks} for section in self._sections]
        if len(ids) != 2 or ids[0] != ids[1]:
            return False
        latest: dict[str, Stay] = {}
        for stay in sorted((stay for unit in self._units for stay in unit), key=attrgetter("arrive")):
            came, goes = stay.came, stay.goes
            if not came or not goes or came.neighbour == goes.neighbour or came.line != goes.line:
                return False
            before, latest[came.line] = latest.get(came.line), stay
            gap = self._headway if before and before.came == came else max(self._headway, self._meet)
            if before and stay.arrive < before.depart + gap:
                return False
        return True


def _changes_track(unit: Unit) -> bool:
    if len(unit) == 1:
        came, goes = unit[0].came, unit[0].goes
        return came is not None and goes is not None and came.line != goes.line
    return len({side.line for stay in unit for side in (stay.came, stay.goes) if side}) > 1


def _basis(is_shown: bool) -> Basis:
    return "timetable" if is_shown else "guess"
