"""`cpsched import`: make an instance from a GTFS feed or a timetable table."""

import argparse
import atexit
import gc
from collections.abc import Callable
from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from cpsched import formats, limits
from cpsched.cli import common
from cpsched.errors import Fault, InputError
from cpsched.memory import long_lived
from cpsched.text.parsing import parse_date, parse_duration, parse_number
from cpsched.text.wording import plural

if TYPE_CHECKING:
    from cpsched.railway import Instance

T = TypeVar("T")

_CONFLICTS_SHOWN = 10
_OPTIONS = (
    *("days", "routes", "between", "tracks", "headway", "meet"),
    *("turnaround", "max_delay", "cancel_cost", "resolution", "encoding"),
    *("leave_out", "infer_turnarounds", "map", "map_tracks", "line"),
)


def add(subparsers: common.Subparsers) -> None:
    summary = "make an instance from a GTFS feed or a timetable table"
    kinds = subparsers.add_parser("import", help=summary).add_subparsers(metavar="FORMAT", required=True)
    _add_gtfs(kinds)
    _add_table(kinds)


def _add_table(kinds: common.Subparsers) -> None:
    parser = kinds.add_parser(
        "table",
        help="make an instance from a timetable table",
        description="Make an instance from a timetable table, inferring the line and what each station has.",
    )
    parser.add_argument("file", type=Path, metavar="FILE", help="the timetable: CSV, TSV or XLSX")
    for name in ("stations", "sections"):
        parser.add_argument(
            f"--{name}", type=Path, metavar="FILE", help=f"a table of the {name} that you know"
        )
    _add_shared(parser)
    parser.set_defaults(run=run_table)


def _add_shared(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="FILE",
        help="the instance to write: .toml or .json",
    )
    parser.add_argument(
        "--encoding", metavar="NAME", help="the timetable's encoding, such as cp1250, if not clear"
    )
    common.add_json(parser)
    track = parser.add_argument_group("what is known of the railway")
    track.add_argument(
        "--map", type=Path, help="take the track from OpenStreetMap: PBF, XML, Overpass JSON or GeoJSON"
    )
    track.add_argument(
        "--map-tracks",
        metavar="PROPERTY",
        help="the map is one of lines, with their track count in this property",
    )
    track.add_argument(
        "--no-turnarounds",
        dest="infer_turnarounds",
        action="store_false",
        help="do not infer which unit forms which train",
    )


def _add_gtfs(kinds: common.Subparsers) -> None:
    parser = kinds.add_parser(
        "gtfs",
        help="make an instance from a GTFS feed",
        description="Make an instance from a GTFS feed, inferring the line, its tracks and its headways.",
    )
    parser.add_argument("file", type=Path, metavar="FEED", help="the feed's zip or folder")
    parser.add_argument(
        "--date", type=_spelt(parse_date), required=True, metavar="YYYY-MM-DD", help="the service day"
    )
    _add_shared(parser)

    scope = parser.add_argument_group("what to import")
    scope.add_argument(
        "--days", type=int, metavar="N", help="so many service days from the date (default: 1)"
    )
    scope.add_argument(
        "--routes", nargs="+", action="extend", metavar="ROUTE", help="only these, by id or name"
    )
    scope.add_argument(
        "--between",
        nargs="+",
        metavar="STATION",
        help="only the line between two stations, by id or name; a third in the middle chooses the way",
    )
    scope.add_argument(
        "--leave-out",
        nargs="+",
        action="extend",
        metavar="WHAT",
        help="trips to leave out: route=NAME, type=NUMBER, stop=NAME, trip=ID or faulty; * is any text",
    )
    scope.add_argument(
        "--line",
        type=Path,
        metavar="INSTANCE",
        help="put the trains on this instance's line, keeping its corrections",
    )

    values = parser.add_argument_group("values to set (durations are like 2min or 90s)")
    values.add_argument("--tracks", type=int, metavar="N", help="on every section (default: inferred)")
    for flag, text in (
        ("--headway", "between following trains (default: inferred)"),
        ("--meet", "between opposing trains on one track (default: inferred)"),
        ("--turnaround", "a unit's least time between trains, unless timetabled less (default: 5min)"),
        ("--max-delay", "the most that a train may be late (default: no limit)"),
        ("--resolution", "the time grid (default: 1min, or finer if the feed's times are)"),
    ):
        values.add_argument(flag, type=_spelt(parse_duration), metavar="DURATION", help=text)
    values.add_argument(
        "--cancel-cost",
        type=_spelt(parse_number),
        metavar="MINUTES",
        help="let a train be cancelled at this cost (default: never)",
    )
    parser.set_defaults(run=run)


def _spelt(parse: Callable[[str], T]) -> Callable[[str], T]:
    def value(text: str) -> T:
        try:
            return parse(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return value


def run(args: argparse.Namespace) -> int:
    from cpsched.formats.gtfs import import_gtfs

    options = {name: value for name in _OPTIONS if (value := getattr(args, name)) is not None}
    return _write(args, lambda: import_gtfs(args.file, args.date, **options))


def run_table(args: argparse.Namespace) -> int:
    from cpsched.formats.infer.mapping import TrackMap
    from cpsched.formats.infer.tabled import imported
    from cpsched.formats.infer.turnarounds import USUAL_TURNAROUND
    from cpsched.railway.validation import validate

    if args.map_tracks and not args.map:
        raise InputError(Fault("--map-tracks", "there is no map to read it from", "Name the map with --map."))

    def make() -> tuple["Instance", list[str]]:
        table = formats.load(
            args.file, stations=args.stations, sections=args.sections, encoding=args.encoding
        )
        track_map = TrackMap(args.map, args.map_tracks) if args.map else None
        with common.faults_in(args.file):
            instance, notes = imported(table, track_map, USUAL_TURNAROUND if args.infer_turnarounds else None)
            validate(instance)
        return instance, notes

    return _write(args, make)


def _write(args: argparse.Namespace, make: Callable[[], tuple["Instance", list[str]]]) -> int:
    from cpsched.checker import check

    common.require_outputs(args, args.output)
    atexit.register(gc.freeze)  # Or the collector would scan millions of objects on the way out.
    with common.status_line(f"importing {args.file}"), long_lived():
        instance, notes = make()
        conflicts = [conflict.message for conflict in check(instance).conflicts]
        formats.save(instance, args.output)
    sizes = {noun: len(getattr(instance, f"{noun}s")) for noun in ("train", "station", "section")}
    counts = {f"{noun}s": count for noun, count in sizes.items()}
    too_large = _size_lines(args.output)
    lines = [
        f"Wrote {args.output}: {', '.join(plural(count, noun) for noun, count in sizes.items())}.",
        "A timetable has no tracks or signals. Check what follows, and edit the file where the line differs:",
        *(f"  {note}" for note in notes),
        *_conflict_lines(conflicts, args.output),
        *too_large,
    ]
    result = {"file": str(args.output), **counts, "notes": [*notes, *too_large], "conflicts": conflicts}
    common.show(args, result, "\n".join(lines))
    return 1 if conflicts else 0


def _size_lines(path: Path) -> list[str]:
    if not path.is_file() or path.stat().st_size <= limits.FILE_BYTES:
        return []
    size, limit = (count / limits.MEGABYTE for count in (path.stat().st_size, limits.FILE_BYTES))
    return [
        f"cpsched cannot open this file: it has {ceil(size):,} MB, and the limit is {limit:,g} MB. "
        "Import the part that you need, with --between or --routes, or fewer --days."
    ]


def _conflict_lines(conflicts: list[str], path: Path) -> list[str]:
    if not conflicts:
        return ["The timetable is free of conflicts on this line."]
    return [
        f"The timetable has {plural(len(conflicts), 'conflict')} even without works:",
        *(f"  {message}" for message in conflicts[:_CONFLICTS_SHOWN]),
        f"`cpsched check {path}` lists them all. Allow more tracks, or a shorter headway or meet.",
    ]
