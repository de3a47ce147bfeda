"""The infrastructure: stations, their throats, and the sections between them."""

from collections.abc import Iterable
from typing import Literal

from attrs import field, frozen

from cpsched.railway.converters import as_tuple, names
from cpsched.units import Duration, amount, optional_duration

Basis = Literal["user", "map", "timetable", "guess"]
"""What a statement about the track rests on. A plan lists the guesses that it relies on."""


@frozen
class StationTrack:
    """A platform, siding or through track. It holds one train at a time."""

    id: str
    """Its name within the station."""
    stop: bool = field(default=True, kw_only=True)
    """False for a main track, which trains may only run through."""


@frozen
class Boundary:
    """The point where a line meets a station's throat."""

    id: str
    """Its name within the station."""
    towards: tuple[str, ...] = field(default=(), converter=names)
    """The neighbouring stations that it leads to. With none, it is an edge of the network."""
    line: str | None = field(default=None, kw_only=True)
    """The section track that it lies on; by default any."""
    side: str | None = field(default=None, kw_only=True)
    """The name of its throat, such as "west"."""
    facing: str | None = field(default=None, kw_only=True)
    """The station track in line with it. With `side`, it makes the throat a ladder."""


@frozen
class Route:
    """A way through a throat, between a boundary and a station track."""

    boundary: str
    """The id of the boundary at its outer end."""
    track: str
    """The id of the station track at its inner end."""
    way: Literal["in", "out", "both"] = field(default="both", kw_only=True)
    """Whether trains arrive over it, depart over it, or both."""
    time: Duration | None = field(default=None, converter=optional_duration, kw_only=True)
    """How long a train takes over it."""
    length: float | None = field(default=None, kw_only=True)
    """In km. Without `time`, the route takes this length at the lower of its speed and the train's."""
    speed: float | None = field(default=None, kw_only=True)
    """In km/h."""
    cost: float = field(default=0.0, converter=amount, kw_only=True)
    """For each train that takes it."""
    cells: tuple[str, ...] = field(default=(), converter=names, kw_only=True)
    """With none, a ladder throat supplies them."""
    to_next_signal: bool = field(default=False, kw_only=True)
    """A departing train keeps the cells until it leaves the section's first block."""


def _station_tracks(values: Iterable[StationTrack | str]) -> tuple[StationTrack, ...]:
    return tuple(StationTrack(value) if isinstance(value, str) else value for value in values)


@frozen
class Station:
    """A station, halt or junction. One that lists no tracks holds any number of trains."""

    id: str
    """The name by which sections, calls and closures refer to it."""
    km: float | None = None
    """Its place along the line."""
    name: str | None = field(default=None, kw_only=True)
    """For display; by default its id."""
    tracks: tuple[StationTrack, ...] = field(default=(), converter=_station_tracks, kw_only=True)
    """Its platforms, loops and through tracks."""
    crossovers: bool = field(default=True, kw_only=True)
    """False keeps each train on the track that it came on."""
    crossover_time: Duration | None = field(default=None, converter=optional_duration, kw_only=True)
    """Extra running time for changing track here; by default that of `Rules`."""
    turning: Duration | None = field(default=None, converter=optional_duration, kw_only=True)
    """The least time to turn a train short here. Without it, trains may not turn short here."""
    headway: Duration | None = field(default=None, converter=optional_duration, kw_only=True)
    """Between any two trains at one boundary; without boundaries, at the station as a junction."""
    platform_headway: Duration | None = field(default=None, converter=optional_duration, kw_only=True)
    """From a departure to the next arrival on one track; by default that of `Rules`."""
    reserve_platform: bool = field(default=False, kw_only=True)
    """The station track is reserved with the arrival route and released like a cell."""
    boundaries: tuple[Boundary, ...] = field(default=(), converter=as_tuple, kw_only=True)
    """Where the lines meet its throats."""
    routes: tuple[Route, ...] = field(default=(), converter=as_tuple, kw_only=True)
    """The ways through its throats."""
    crossover_headway: Duration | None = field(default=None, converter=optional_duration, kw_only=True)
    """Between conflicting moves over its crossovers; by default `Rules.meet`. With zero, none conflict."""
    sidings: int | None = field(default=None, kw_only=True)
    """How many units can stand clear of its tracks; by default any number."""
    shunt_time: Duration | None = field(default=None, converter=optional_duration, kw_only=True)
    """As in `Rules`, for this station."""
    max_layover: Duration | None = field(default=None, converter=optional_duration, kw_only=True)
    """As in `Rules`, for this station."""
    tracks_from: Basis | None = field(default=None, kw_only=True)
    """What `tracks` rests on."""
    crossovers_from: Basis | None = field(default=None, kw_only=True)
    """What `crossovers` rests on."""
    sidings_from: Basis | None = field(default=None, kw_only=True)
    """What `sidings` rests on."""

    @property
    def label(self) -> str:
        return self.name or self.id

    def boundary(self, id: str) -> Boundary:
        return next(boundary for boundary in self.boundaries if boundary.id == id)

    def cells(self, route: Route) -> tuple[str, ...]:
        """The route's own cells or, in a ladder, one per track from the boundary's to the route's."""
        boundary = self.boundary(route.boundary)
        if route.cells or boundary.side is None or boundary.facing is None:
            return route.cells
        order = [track.id for track in self.tracks]
        first, last = sorted((order.index(boundary.facing), order.index(route.track)))
        return tuple(f"{self.id}/{boundary.side}/{track}" for track in order[first : last + 1])


@frozen
class Block:
    """The stretch of a track between two signals."""

    cells: tuple[str, ...] = field(converter=names)
    """Blocks and routes that share a cell exclude one another."""
    length: float = 1.0
    """Its share of the running time is its share of the track's block lengths."""


@frozen
class Track:
    """One track of a section. "forward" is from the section's `from_` to its `to`."""

    id: str
    """Its name. Tracks of one id in neighbouring sections are in line."""
    way: Literal["forward", "backward", "both"] = field(default="both", kw_only=True)
    """The directions in which trains may run on it."""
    blocks: tuple[Block, ...] = field(default=(), converter=as_tuple, kw_only=True)
    """In forward order. Where given, their cells keep trains apart in place of headways."""

    def allows(self, forward: bool) -> bool:
        return self.way in ("both", "forward" if forward else "backward")


def _tracks(values: Iterable[Track | str]) -> tuple[Track, ...]:
    return tuple(Track(value) if isinstance(value, str) else value for value in values)


@frozen
class Section:
    """The parallel tracks between two neighbouring stations. Unset rules come from `Rules`."""

    from_: str
    """The station at one end."""
    to: str
    """The station at the other end."""
    tracks: tuple[Track, ...] = field(default=(Track("1"),), converter=_tracks)
    """Of reversible tracks, the first is the usual one forward, the second backward, and so on."""
    length: float | None = field(default=None, kw_only=True)
    """In km; by default the difference of the stations' `km`."""
    speed: float | None = field(default=None, kw_only=True)
    """In km/h."""
    headway: Duration | None = field(default=None, converter=optional_duration, kw_only=True)
    """As in `Rules`, for this section."""
    meet: Duration | None = field(default=None, converter=optional_duration, kw_only=True)
    """As in `Rules`, for this section."""
    one_train: bool | None = field(default=None, kw_only=True)
    """As in `Rules`, for this section."""
    wrong_road_time: Duration | None = field(default=None, converter=optional_duration, kw_only=True)
    """As in `Rules`, for this section."""
    bus_time: Duration | None = field(default=None, converter=optional_duration, kw_only=True)
    """How long a replacement bus takes between the two stations; by default from `Rules.bus_speed`."""
    tracks_from: Basis | None = field(default=None, kw_only=True)
    """What `tracks` rests on."""

    def track(self, id: str) -> Track:
        return next(track for track in self.tracks if track.id == id)

    def is_wrong_road(self, track: Track, forward: bool) -> bool:
        """Whether the track normally carries the other direction. Reversible tracks alternate."""
        if track.way != "both" or len(self.tracks) == 1:
            return False
        return (self.tracks.index(track) % 2 == 0) != forward

    def usual_track(self, forward: bool) -> Track | None:
        """The first track that is the right road in this direction, else the first that allows it."""
        allowed = [track for track in self.tracks if track.allows(forward)]
        right = [track for track in allowed if not self.is_wrong_road(track, forward)]
        return next(iter(right + allowed), None)
