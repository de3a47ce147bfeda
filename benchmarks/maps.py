"""How much of each truth table the map reader gets right: `python -m benchmarks.maps [MAP ...]`."""

import argparse
import csv
import io
import os
import subprocess
import sys
import tempfile
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import cpsched
from benchmarks.cases import data, rows
from benchmarks.tables import markdown
from cpsched.formats.known_track import KnownSection, KnownStation, KnownTrack, TimetableStation
from cpsched.formats.maps import read_track
from cpsched.formats.maps.stations import MappedStation
from cpsched.text.wording import percent
from cpsched.units import format_clock

_LOCAL_RUN = 360
"""Seconds from stop to stop."""


class Case(NamedTuple):
    map: str
    feed: tuple[str, ...] | None
    """None finds the stations by the truth table's names."""
    date: str = "2026-01-09"
    tracks_property: str | None = None


CASES = {
    "kerala": Case("kerala.geojson", ("track-maps", "kerala", "gtfs.zip")),
    "thuringia": Case("vde8.2-rail.osm.pbf", None),
    "mumbai": Case("mumbai.overpass.json", ("track-maps", "mumbai", "gtfs.zip")),
    "belgium": Case("sections-de-lignes.geojson", ("gtfs", "nmbs-national.zip"), "2019-03-13", "nrtracks"),
}


class Value(NamedTuple):
    place: str
    what: str
    true: object
    found: object


def truth(name: str) -> list[dict[str, str]]:
    table = rows("track-maps", name, "truth.csv")
    if "kind" in table[0]:
        return table
    return [row | {"kind": "section", "from": row["from_id"], "to": row["to_id"]} for row in table]


def read(name: str) -> KnownTrack:
    case = CASES[name]
    sections = [(row["from"], row["to"]) for row in truth(name) if row["kind"] == "section"]
    stations = {id: TimetableStation(id, id) for pair in sections for id in pair}
    if case.feed:
        with zipfile.ZipFile(data(*case.feed)) as feed, feed.open("stops.txt") as file:
            for stop in csv.DictReader(io.TextIOWrapper(file, "utf-8-sig")):
                if (id := stop["stop_id"]) in stations:
                    lat, lon = float(stop["stop_lat"]), float(stop["stop_lon"])
                    stations[id] = TimetableStation(id, stop["stop_name"], lat, lon)
    path = data("track-maps", name, case.map)
    return read_track(path, list(stations.values()), sections, tracks_property=case.tracks_property)


def local_timetable(name: str) -> str:
    """An invented hourly stopping service over the truth table's sections, as a table."""
    sections = [row for row in truth(name) if row["kind"] == "section"]
    line = [sections[0]["from"], *(row["to"] for row in sections)]
    table = ["train,station,arrive,depart"]
    for hour in range(6, 20):
        for direction, stations in (("east", line), ("west", line[::-1])):
            for number, station in enumerate(stations):
                arrive = hour * 3600 + number * _LOCAL_RUN
                table.append(
                    f"{direction} {hour},{station},{format_clock(arrive)},{format_clock(arrive + 60)}"
                )
    return "\n".join(table) + "\n"


def imported(name: str, folder: Path) -> cpsched.Instance:
    case = CASES[name]
    if case.feed:
        source = ["gtfs", data(*case.feed), "--date", case.date]
    else:
        (folder / "local.csv").write_text(local_timetable(name), encoding="utf-8")
        source = ["table", folder / "local.csv"]
    flags = ["--map-tracks", case.tracks_property] if case.tracks_property else []
    arguments = [*source, "--map", data("track-maps", name, case.map), *flags, "-o", folder / "line.json"]
    run = subprocess.run(
        [sys.executable, "-m", "cpsched", "import", *map(str, arguments)], capture_output=True
    )
    if not (folder / "line.json").exists():
        raise RuntimeError(f"importing {name} failed:\n{run.stderr.decode(errors='replace')}")
    return cpsched.load(folder / "line.json")


def stated(instance: cpsched.Instance) -> KnownTrack:
    """What an imported instance says of the track, with the parts of a divided section joined again."""
    neighbours: dict[str, dict[str, int]] = defaultdict(dict)
    for section in instance.sections:
        neighbours[section.from_][section.to] = neighbours[section.to][section.from_] = len(section.tracks)
    points = {station.id for station in instance.stations if station.label.startswith("Crossover ")}
    sections = {}
    for start in neighbours.keys() - points:
        for end, tracks in neighbours[start].items():
            before = start
            crossovers: tuple[float, ...] = ()
            while end in points:
                before, end = end, next(each for each in neighbours[end] if each != before)
                tracks, crossovers = min(tracks, neighbours[before][end]), (0.0,)
            sections[start, end] = KnownSection(tracks=tracks, crossovers=crossovers)
    stations = {
        station.id: MappedStation(
            tracks=len(station.tracks) or max(neighbours[station.id].values(), default=None),
            crossovers=station.crossovers,
            platforms=sum(track.stop for track in station.tracks) or None,
        )
        for station in instance.stations
    }
    return KnownTrack(stations=stations, sections=sections)


def values(name: str, track: KnownTrack) -> Iterator[Value]:
    """Each value that the truth table establishes. One that is not found counts as wrong."""
    for row in truth(name):
        if row["kind"] == "section":
            section = track.sections.get((row["from"], row["to"]), KnownSection())
            place, tracks = f"{row['from']} to {row['to']}", section.tracks
            crossovers = None if tracks is None else bool(section.crossovers)
        else:
            station = track.stations.get(row["from"], KnownStation())
            place, tracks, crossovers = row["from"], station.tracks, station.crossovers
        if row["tracks"]:
            wide = CASES[name].tracks_property and int(row["tracks"]) > 2
            yield Value(
                place, "wider sections" if wide else f"{row['kind']} tracks", int(row["tracks"]), tracks
            )
        if row.get("platform_tracks"):
            platforms = getattr(track.stations.get(row["from"]), "platforms", None)
            yield Value(place, "platforms", int(row["platform_tracks"]), platforms)
        if row.get("crossovers"):
            yield Value(place, f"{row['kind']} crossovers", row["crossovers"] == "yes", crossovers)


def _score(found: list[Value]) -> str:
    right = sum(value.true == value.found for value in found)
    return f"{right} of {len(found)} ({percent(right / len(found))})" if found else "-"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", nargs="*", metavar="MAP", help=f"of {', '.join(CASES)}; by default all")
    parser.add_argument("--wrong", action="store_true", help="list the values that are wrong")
    parser.add_argument(
        "--imported", action="store_true", help="score the instance that `import --map` writes"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.maps) - set(CASES):
        parser.error(f"there is no map {min(unknown)!r}")
    kinds = [
        "section tracks",
        "section crossovers",
        "station tracks",
        "station crossovers",
        "platforms",
        "wider sections",
    ]
    table = []
    for name in arguments.maps or CASES:
        started = sum(os.times()[:4])
        with tempfile.TemporaryDirectory() as folder:
            track = stated(imported(name, Path(folder))) if arguments.imported else read(name)
        found = list(values(name, track))
        seconds = f"{sum(os.times()[:4]) - started:.1f}"
        scores = [_score([value for value in found if value.what == kind]) for kind in kinds]
        table.append([name, *scores, _score(found), seconds])
        for value in found:
            if arguments.wrong and value.true != value.found:
                print(f"{name}: {value.place}: {value.what}: {value.found}, not {value.true}")
    print(markdown(["map", *kinds, "all", "CPU s"], table))


if __name__ == "__main__":
    main()
