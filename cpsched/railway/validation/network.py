"""Faults in stations and sections."""

from cpsched.railway.instance import Instance
from cpsched.railway.network import Boundary, Route, Section, Station
from cpsched.railway.network_index import NetworkIndex
from cpsched.railway.validation.findings import Finding, Findings, KeyPath, distinct, known


def examine(instance: Instance) -> Findings:
    # Reversed, so that of two entries with one id the first counts.
    network = NetworkIndex(instance.stations[::-1], instance.sections[::-1])
    yield from _timezone(instance.timezone)
    yield from distinct(("stations",), (station.id for station in instance.stations), "station")
    for index, station in enumerate(instance.stations):
        yield from _station(("stations", index), station, network)
    pairs = (frozenset((section.from_, section.to)) for section in instance.sections)
    for finding in distinct(("sections",), pairs, "section between these stations"):
        yield finding._replace(remedy="List all its tracks in one section, which serves both directions.")
    for index, section in enumerate(instance.sections):
        yield from _section(("sections", index), section, network)


def _timezone(name: str | None) -> Findings:
    if name is None:
        return
    import zoneinfo

    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        yield from known(("timezone",), name, zoneinfo.available_timezones(), "time zone")


def _station(path: KeyPath, station: Station, network: NetworkIndex) -> Findings:
    yield from distinct((*path, "tracks"), (track.id for track in station.tracks), "track")
    yield from distinct((*path, "boundaries"), (each.id for each in station.boundaries), "boundary")
    if station.boundaries and not station.routes:
        remedy = "Add `routes` between them and the station's tracks, or remove them."
        yield Finding((*path, "boundaries"), "no route uses these boundaries", remedy)
    for index, boundary in enumerate(station.boundaries):
        yield from _boundary((*path, "boundaries", index), boundary, station, network)
    for index, route in enumerate(station.routes):
        yield from _route((*path, "routes", index), route, station)


def _boundary(path: KeyPath, boundary: Boundary, station: Station, network: NetworkIndex) -> Findings:
    neighbours = network.neighbours[station.id]
    for index, name in enumerate(boundary.towards):
        yield from known((*path, "towards", index), name, neighbours, "station", f"next to {station.id}")
    if sections := [neighbours[name] for name in boundary.towards if name in neighbours]:
        lines = [track.id for section in sections for track in section.tracks]
        yield from known((*path, "line"), boundary.line, lines, "track", f"towards {boundary.towards[0]}")
    yield from station_track((*path, "facing"), boundary.facing, station)
    if boundary.facing is not None and boundary.side is None:
        remedy = 'Name its throat too, such as side = "west".'
        yield Finding((*path, "facing"), "`facing` makes a ladder only together with `side`", remedy)


def _route(path: KeyPath, route: Route, station: Station) -> Findings:
    yield from station_boundary((*path, "boundary"), route.boundary, station)
    yield from station_track((*path, "track"), route.track, station)
    if route.speed is not None and route.time is None and route.length is None:
        yield Finding((*path, "speed"), "a speed gives no time without a length", "Give `length` or `time`.")


def _section(path: KeyPath, section: Section, network: NetworkIndex) -> Findings:
    yield from known((*path, "from_"), section.from_, network.stations, "station")
    yield from known((*path, "to"), section.to, network.stations, "station")
    if section.from_ == section.to:
        yield Finding(path, "the section joins a station to itself", "Put a station along the loop.")
    if not section.tracks:
        yield Finding((*path, "tracks"), "the section has no track", 'List its tracks, such as ["1", "2"].')
    yield from distinct((*path, "tracks"), (track.id for track in section.tracks), "track")
    for index, track in enumerate(section.tracks):
        for position, block in enumerate(track.blocks):
            if not block.cells:
                cause = "the block has no cell, so it would keep no trains apart"
                yield Finding((*path, "tracks", index, "blocks", position), cause, "Name its `cells`.")


def station_track(path: KeyPath, name: str | None, station: Station) -> Findings:
    return known(path, name, [track.id for track in station.tracks], "track", f"at {station.id}")


def station_boundary(path: KeyPath, name: str | None, station: Station) -> Findings:
    return known(path, name, [each.id for each in station.boundaries], "boundary", f"at {station.id}")


def section_track(path: KeyPath, name: str | None, section: Section) -> Findings:
    where = f"between {section.from_} and {section.to}"
    return known(path, name, [track.id for track in section.tracks], "track", where)
