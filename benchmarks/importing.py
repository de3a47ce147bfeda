"""How fast and how right imports are: `python -m benchmarks.importing [growth] [national] [truth]`."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import pairwise
from math import log
from pathlib import Path

from benchmarks.cases import data
from benchmarks.maps import CASES, Value, truth
from benchmarks.tables import markdown
from benchmarks.trial import megabytes
from cpsched.formats.gtfs import import_gtfs
from cpsched.formats.infer import with_map
from cpsched.railway import Call, Instance, Train
from cpsched.railway.instance import stated_network
from cpsched.units import format_clock

NATIONAL = {
    "nmbs-national.zip": "2019-03-13",
    "ter-national.zip": "2019-09-13",
    "india-national.zip": "2026-01-09",
}
DATES = {"kerala": "2026-01-09", "mumbai": "2026-01-09", "belgium": "2019-03-13"}
_BETWEEN_JUNCTIONS = 6
_STOP_PATTERNS = ((1, 240), (_BETWEEN_JUNCTIONS, 150))
"""Locals and expresses: the sections from one stop to the next, and the seconds for each section."""


def _lattice(folder: Path, size: int) -> None:
    """A feed with `size` lines each way across a square, each with a local and an express every two hours."""
    far = (size - 1) * _BETWEEN_JUNCTIONS
    lines = [[(step, at) for step in range(far + 1)] for at in range(0, far + 1, _BETWEEN_JUNCTIONS)]
    lines += [[(y, x) for x, y in line] for line in lines]
    trips, times = [], []
    for number, line in enumerate([*lines, *(line[::-1] for line in lines)]):
        for hour in range(5, 21):
            (every, run), id = _STOP_PATTERNS[hour % 2], f"{number}-{hour}"
            trips.append(f"R,S,{id}")
            for step, (x, y) in list(enumerate(line))[::every]:
                clock = format_clock(hour * 3600 + number * 420 % 3600 + step * run)
                times.append(f"{id},{clock},{clock},{x}_{y},{step}")
    stops = {f"{x}_{y},{45 + y * 0.045},{5 + x * 0.06}" for line in lines for x, y in line}
    files = {
        "routes": ["route_id,route_type", "R,2"],
        "calendar_dates": ["service_id,date,exception_type", "S,20260204,1"],
        "stops": ["stop_id,stop_lat,stop_lon", *sorted(stops)],
        "trips": ["route_id,service_id,trip_id", *trips],
        "stop_times": ["trip_id,arrival_time,departure_time,stop_id,stop_sequence", *times],
    }
    for name, rows in files.items():
        (folder / f"{name}.txt").write_text("\n".join(rows), encoding="utf-8")


def growth() -> str:
    table, points = [], []
    for size in (4, 8, 16):
        with tempfile.TemporaryDirectory() as folder:
            _lattice(Path(folder), size)
            started = time.process_time()
            instance, _ = import_gtfs(folder, "2026-02-04")
            seconds = time.process_time() - started
        calls = sum(len(train.calls) for train in instance.trains)
        points.append((calls, seconds))
        table.append(
            [f"{len(instance.stations):,}", f"{calls:,}", f"{seconds:.1f}", f"{seconds / calls * 1e6:.0f}"]
        )
    power = log(points[-1][1] / points[0][1]) / log(points[-1][0] / points[0][0])
    header = ["stations", "calls", "CPU s", "µs a call"]
    return f"{markdown(header, table)}\n\nThe time grows as the calls to the power {power:.2f}."


def national() -> str:
    """The whole command, with start-up and writing the file."""
    table = []
    for name, date in NATIONAL.items():
        with tempfile.TemporaryDirectory() as folder:
            command = ["import", "gtfs", str(data("gtfs", name)), "--date", date, "-o", f"{folder}/line.toml"]
            process = subprocess.Popen([sys.executable, "-m", "cpsched", *command], stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
        seconds, memory = f"{usage.ru_utime + usage.ru_stime:.0f}", f"{megabytes(usage):.0f}"
        table.append([name, str(os.waitstatus_to_exitcode(status)), seconds, memory])
    return markdown(["feed", "exit status", "CPU s", "MB"], table)


def _imported(name: str, mapped: bool) -> Instance:
    case = CASES[name]
    map = data("track-maps", name, case.map) if mapped else None
    if case.feed:
        tracks = case.tracks_property if mapped else None
        return import_gtfs(data(*case.feed), DATES[name], map=map, map_tracks=tracks)[0]
    sections = [row for row in truth(name) if row["kind"] == "section"]
    stations = [sections[0]["from"], *(row["to"] for row in sections)]
    local = Train("local", [Call(id, 600 * index, 600 * index) for index, id in enumerate(stations)])
    assert map
    return with_map(Instance(trains=[local]), map)[0]


def _values(name: str, instance: Instance) -> Iterator[Value]:
    """Each value that the truth table establishes. A section counts as its narrowest part."""
    network, called = (
        stated_network(instance),
        {c.at for t in instance.trains for c in t.calls if not c.passing},
    )
    for row in truth(name):
        tracks = crossovers = None
        if row["kind"] == "section" and {row["from"], row["to"]} <= network.stations.keys():
            for way in network.ways(row["from"], row["to"])[:1]:
                tracks = min(len(network.section(*step).tracks) for step in pairwise(way))
                crossovers = any(network.stations[id].crossovers for id in way[1:-1] if id not in called)
        elif station := network.stations.get(row["from"]):
            tracks, crossovers = len(station.tracks or network.lines(station.id)), station.crossovers
        place = " to ".join(filter(None, (row["from"], row["to"])))
        if row["tracks"]:
            yield Value(place, f"{row['kind']} tracks", int(row["tracks"]), tracks)
        if row.get("crossovers"):
            yield Value(place, f"{row['kind']} crossovers", row["crossovers"] == "yes", crossovers)


def scores(wrong: bool) -> str:
    table = []
    for name, mapped in [("belgium", False), *((name, True) for name in CASES)]:
        values = list(_values(name, _imported(name, mapped)))
        narrow = [value for value in values if value.what == "section tracks" and value.true in (1, 2)]
        single = [value for value in narrow if value.true == 1]
        right = [
            f"{sum(v.true == v.found for v in each)} of {len(each)}" for each in (values, narrow, single)
        ]
        table.append([name, "yes" if mapped else "no", *right])
        for value in values if wrong else ():
            if value.true != value.found:
                print(f"{name}: {value.place}: {value.what}: {value.found}, not {value.true}")
    return markdown(
        ["truth table", "map", "all values", "single and double sections", "single sections"], table
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "suites", nargs="*", metavar="SUITE", help="growth, national or truth; by default all"
    )
    parser.add_argument("--wrong", action="store_true", help="list the values that are wrong")
    arguments = parser.parse_args()
    suites = {"growth": growth, "national": national, "truth": lambda: scores(arguments.wrong)}
    if unknown := set(arguments.suites) - set(suites):
        parser.error(f"there is no suite {min(unknown)!r}")
    for name in arguments.suites or suites:
        print(suites[name](), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
