"""`cpsched export`: a plan as a revised timetable, possession notices or a GTFS feed."""

import argparse
from pathlib import Path

from cpsched.cli import common
from cpsched.errors import Fault, InputError
from cpsched.railway import Instance, Plan
from cpsched.text.wording import plural


def add(subparsers: common.Subparsers) -> None:
    summary = "write a plan as a revised timetable, possession notices or a GTFS feed"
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
    parser.add_argument(
        "--gtfs", type=Path, metavar="FEED.zip", help="the revised feed, for an imported instance"
    )
    parser.add_argument("--feed", type=Path, metavar="FEED", help="the original feed, if it has moved")


def run(args: argparse.Namespace) -> int:
    from cpsched.formats.tables import export_notices, export_timetable

    _require_outputs(args)
    instance = common.load_instance(args)
    plan = common.load_plan(args.plan, instance)
    if not _is_sound(instance, plan, args.plan):
        return 1
    if args.gtfs:
        from cpsched.formats.gtfs import export_gtfs

        for note in export_gtfs(instance, plan, args.gtfs, feed=args.feed, encoding=args.encoding):
            common.note(note)
        print(f"Wrote the revised feed to {args.gtfs}")
    if args.output:
        export_timetable(instance, plan, args.output)
        print(f"Wrote the revised timetable to {args.output}")
    if args.notices:
        export_notices(instance, plan, args.notices)
        print(f"Wrote the possession notices to {args.notices}")
    return 0


def _require_outputs(args: argparse.Namespace) -> None:
    from cpsched.formats.tables.writing import require_table_name

    if not (args.output or args.notices or args.gtfs):
        remedy = "Give -o revised.xlsx, --notices notices.csv or --gtfs feed.zip."
        raise InputError(Fault("", "there is nothing to write", remedy))
    for path in filter(None, (args.output, args.notices)):
        require_table_name(path)
    common.require_outputs(args, args.output, args.notices, args.gtfs)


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
