"""How much of each truth table the map reader gets right: `python -m benchmarks.maps [MAP ...]`."""

import argparse
import csv
import io
import time
import zipfile
from collections.abc import Iterator
from typing import NamedTuple

from benchmarks.cases import data, rows
from benchmarks.tables import markdown
from cpsched.formats.known_track import KnownTrack, TimetableStation
from cpsched.formats.maps import read_track
from cpsched.text.wording import percent


class Case(NamedTuple):
    map: str
    feed: tuple[str, ...] | None
    """None finds the stations by the truth table's names."""
    tracks_property: str | None = None


CASES = {
    "kerala": Case("kerala.geojson", ("track-maps", "kerala", "gtfs.zip")),
    "thuringia": Case("vde8.2-rail.osm.pbf", None),
    "mumbai": Case("mumbai.overpass.json", ("track-maps", "mumbai", "gtfs.zip")),
    "belgium": Case("sections-de-lignes.geojson", ("gtfs", "nmbs-national.zip"), "nrtracks"),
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


def values(name: str, track: KnownTrack) -> Iterator[Value]:
    """Each value that the truth table establishes. One that is not found counts as wrong."""
    for row in truth(name):
        if row["kind"] == "section":
            section = track.sections[row["from"], row["to"]]
            place, tracks = f"{row['from']} to {row['to']}", section.tracks
            crossovers = None if tracks is None else bool(section.crossovers)
        else:
            station = track.stations[row["from"]]
            place, tracks, crossovers = row["from"], station.tracks, station.crossovers
        if row["tracks"]:
            wide = CASES[name].tracks_property and int(row["tracks"]) > 2
            yield Value(
                place, "wider sections" if wide else f"{row['kind']} tracks", int(row["tracks"]), tracks
            )
        if row.get("platform_tracks"):
            platforms = getattr(track.stations[row["from"]], "platforms", None)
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
        started = time.process_time()
        found = list(values(name, read(name)))
        seconds = f"{time.process_time() - started:.1f}"
        scores = [_score([value for value in found if value.what == kind]) for kind in kinds]
        table.append([name, *scores, _score(found), seconds])
        for value in found:
            if arguments.wrong and value.true != value.found:
                print(f"{name}: {value.place}: {value.what}: {value.found}, not {value.true}")
    print(markdown(["map", *kinds, "all", "CPU s"], table))


if __name__ == "__main__":
    main()
