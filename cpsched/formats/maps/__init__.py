"""The real track, from OpenStreetMap or from a map of lines. docs/maps.md describes the method."""

from collections.abc import Sequence

from cpsched.formats.known_track import KnownTrack, TimetableStation
from cpsched.formats.maps.extra import require
from cpsched.text.files import PathLike, faults_in

__all__ = ["read_track"]


def read_track(
    path: PathLike,
    stations: Sequence[TimetableStation],
    sections: Sequence[tuple[str, str]],
    *,
    tracks_property: str | None = None,
) -> KnownTrack:
    """What a map shows of a timetable's stations and sections.

    Args:
        path: OpenStreetMap as PBF, XML, Overpass JSON or GeoJSON. The content tells which.
        stations: The stations to find, by their coordinates and names.
        sections: Pairs of ids of neighbouring stations.
        tracks_property: For a map that draws each line once, the property that holds its number of tracks.

    Returns:
        An entry for every station and section, with None for what the map does not show, and notes on why.

    Raises:
        InputError: The map is damaged or too large, has no railway or no such property, or is far from the
            stations; or the extra `cpsched[maps]` is not installed.
    """
    with faults_in(path):
        require("shapely")
        from cpsched.formats.maps.reading import read_drawing
        from cpsched.formats.maps.survey import survey

        return survey(read_drawing(path, tracks_property), stations, sections)
