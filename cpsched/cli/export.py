"""`cpsched export`: a plan as timetables, notices, alterations, buses or a GTFS feed."""

import argparse
from pathlib import Path

from cpsched.cli import common
from cpsched.errors import Fault, InputError
from cpsched.railway import Instance, Plan
from cpsched.text.wording import plural


def add(subparsers: common.Subparsers) -> None:
    summary = "write a plan as timetables, notices, alterations, buses or a GTFS feed"
    parser = common.add_command(subparsers, "export", run, summary)
    parser.add_argument("plan", type=Path, metavar="PLAN.json", help="a plan that `solve -o` wrote")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="TABLE",
        help="the revised timetable as .csv or .tsv, or with the notices as .xlsx",
    )
    parser.add_argument("--notices", type=Path, metavar="TABLE", help="the notices as .csv, .tsv or .xlsx")
    for flag, text in (
        ("--grid", "a timetable for passengers, stations down and trains across, with the changes marked"),
        ("--alterations", "the other platforms, other tracks and short turns, for signallers"),
        ("--buses", "the replacement buses, with the trains that they meet and feed"),
    ):
        parser.add_argument(flag, type=Path, metavar="TABLE", help=text)
    parser.add_argument(
        "--gtfs", type=Path, metavar="FEED.zip", help="the revised feed, for an imported instance"
    )
    parser.add_argument("--feed", type=Path, metavar="FEED", help="the original feed, if it has moved")


def run(args: argparse.Namespace) -> int:
    from cpsched.formats.tables import exports
    from cpsched.planview.buses import bus_notes, replacement_buses

    tables = [
        (args.output, exports.export_timetable, "the revised timetable"),
        (args.notices, exports.export_notices, "the possession notices"),
        (args.grid, exports.export_grid, "the grid timetable"),
        (args.alterations, exports.export_alterations, "the alterations"),
        (args.buses, exports.export_buses, "the replacement buses"),
    ]
    tables = [table for table in tables if table[0]]
    _require_outputs(args, [path for path, _, _ in tables])
    instance = common.load_instance(args)
    plan = common.load_plan(args.plan, instance)
    with common.clock_times(args, instance):
        if not _is_sound(instance, plan, args.plan):
            return 1
    notes = []
    if args.gtfs:
        from cpsched.formats.gtfs import export_gtfs

        notes += export_gtfs(instance, plan, args.gtfs, feed=args.feed, encoding=args.encoding)
    if any(export is not exports.export_alterations for _, export, _ in tables):
        notes += bus_notes(replacement_buses(instance, plan))
    for note in dict.fromkeys(notes):
        common.note(note)
    if args.gtfs:
        print(f"Wrote the revised feed to {args.gtfs}")
    for path, export, what in tables:
        export(instance, plan, path)
        print(f"Wrote {what} to {path}")
    return 0


def _require_outputs(args: argparse.Namespace, tables: list[Path]) -> None:
    from cpsched.formats.tables.writing import require_table_name

    if not (tables or args.gtfs):
        remedy = (
            "Give -o, --notices, --grid, --alterations or --buses with a table's name, or --gtfs feed.zip."
        )
        raise InputError(Fault("", "there is nothing to write", remedy))
    for path in tables:
        require_table_name(path)
    common.require_outputs(args, *tables, args.gtfs)


def _is_sound(instance: Instance, plan: Plan, path: Path) -> bool:
    """What is exported gets sent on, so a plan that no longer fits its instance is not."""
    from cpsched.checker import check

    if not plan.found:
        common.note(f"{path} holds no plan: its status is {plan.status}. Solve again, then export.")
        return False
    conflicts = check(instance, plan).conflicts
    if conflicts:
        common.note(f"{path} has {plural(len(conflicts), 'conflict')}. The first: {conflicts[0].message}")
        common.note("Nothing was written. Give the tables that it was solved with, or run `cpsched check`.")
    return not conflicts
