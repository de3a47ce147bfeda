"""What a map says of the track. Inference takes these facts as given, and fills in the rest."""

from collections.abc import Mapping

from attrs import field, frozen


@frozen
class TimetableStation:
    """A station of the timetable, to be found on a map by its coordinates or else by its name."""

    id: str
    name: str
    lat: float | None = None
    lon: float | None = None


@frozen(kw_only=True)
class KnownStation:
    """None means that the map does not show it."""

    tracks: int | None = None
    """Its running lines and loops."""
    crossovers: bool | None = None
    """Whether a train can change from one running line to another there."""
    sidings: int | None = None


@frozen(kw_only=True)
class KnownSection:
    """None means that the map does not show it."""

    length: float | None = None
    """In km, along the track."""
    tracks: int | None = None
    crossovers: tuple[float, ...] = ()
    """Those on open line, as km from the first station of the section's key."""


@frozen(kw_only=True)
class KnownTrack:
    stations: Mapping[str, KnownStation] = field(factory=dict)
    sections: Mapping[tuple[str, str], KnownSection] = field(factory=dict)
    notes: tuple[str, ...] = ()
    """Stations that were not found, holes in the map, and the like, in a planner's words."""
