"""Faults in the places that a possession closes or slows."""

from collections.abc import Collection
from functools import cached_property

from cpsched.railway.instance import Instance, stated_network
from cpsched.railway.network import Station
from cpsched.railway.validation.findings import Finding, Findings, KeyPath, known
from cpsched.railway.validation.network import section_track, station_track
from cpsched.railway.works import Closure


class ClosureValidator:
    """Examines closures against one network."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.network = stated_network(instance)

    def examine(self, path: KeyPath, closure: Closure) -> Findings:
        on_line = closure.from_ is not None or closure.to is not None
        if not (on_line or closure.station is not None or closure.cells):
            yield Finding(path, "no place is named", "Give `from` and `to`, a `station`, or `cells`.")
        elif closure.throat is not None and closure.station is None:
            yield Finding((*path, "throat"), "a throat belongs to a station", "Name the `station` too.")
        elif closure.track is not None and not on_line and closure.station is None:
            remedy = "Give `from` and `to`, or a `station`."
            yield Finding((*path, "track"), "nothing says where this track is", remedy)
        if on_line:
            yield from self._line(path, closure)
        yield from known((*path, "station"), closure.station, self.network.stations, "station")
        if closure.station in self.network.stations:
            yield from self._station(path, closure, self.network.stations[closure.station])
        for index, cell in enumerate(closure.cells):
            yield from known((*path, "cells", index), cell, self._cells, "cell", "in any route or block")

    def _line(self, path: KeyPath, closure: Closure) -> Findings:
        start, end, stations = closure.from_, closure.to, self.network.stations
        if start is None or end is None:
            remedy = "Give both `from` and `to`, or a `station` to close its tracks."
            yield Finding(path, "the stretch has only one end", remedy)
        elif start not in stations or end not in stations:
            yield from known((*path, "from_"), start, stations, "station")
            yield from known((*path, "to"), end, stations, "station")
        elif start == end:
            remedy = "Give two stations, or `station` to close its tracks."
            yield Finding(path, f"both ends are {start}", remedy)
        elif not (ways := self.network.ways(start, end)):
            yield Finding(path, f"no line joins {start} to {end}", "Correct the stations, or add sections.")
        elif len(ways) > 1:
            options = " or ".join(f"by {', '.join(way[1:-1])}" for way in ways)
            remedy = "Give it as two stretches that meet at a station on the way."
            yield Finding(path, f"the way from {start} to {end} is ambiguous: {options}", remedy)
        else:
            for section in self.network.sections_of(closure):
                if missing := list(section_track((*path, "track"), closure.track, section)):
                    yield from missing
                    return

    def _station(self, path: KeyPath, closure: Closure, station: Station) -> Findings:
        sides = {boundary.side: None for boundary in station.boundaries if boundary.side is not None}
        found = list(known((*path, "throat"), closure.throat, sides, "throat", f"at {station.id}"))
        if station.tracks:
            found += station_track((*path, "track"), closure.track, station)
        else:
            remedy = "List the station's `tracks`, or close the line beside it with `from` and `to`."
            found.append(Finding((*path, "station"), f"{station.id} lists no tracks to close", remedy))
        yield from found
        if found or closure.throat is None or not _has_sound_routes(station):
            return
        throat = Closure(station=station.id, throat=closure.throat, track=closure.track)
        if not any(cell in self._cells for cell in self.network.places([throat]).cells):
            cause = f"no route at {station.id} has a cell there, so nothing would close"
            remedy = "Make the throat a ladder with `facing`, or give its routes `cells` and close those."
            yield Finding((*path, "throat"), cause, remedy)

    @cached_property
    def network_is_sound(self) -> bool:
        """Whether places can be looked up at all."""
        joined = self.network.neighbours.keys() == self.network.stations.keys()
        return joined and all(map(_has_sound_routes, self.instance.stations))

    @cached_property
    def _cells(self) -> Collection[str]:
        tracks = (track for section in self.instance.sections for track in section.tracks)
        groups = [block.cells for track in tracks for block in track.blocks]
        for station in self.instance.stations:
            sound = _has_sound_routes(station)
            groups += (station.cells(route) if sound else route.cells for route in station.routes)
        return dict.fromkeys(cell for group in groups for cell in group)


def _has_sound_routes(station: Station) -> bool:
    tracks = {None, *(track.id for track in station.tracks)}
    boundaries = {boundary.id for boundary in station.boundaries if boundary.facing in tracks}
    return all(route.boundary in boundaries and route.track in tracks for route in station.routes)
