"""`cpsched report`: one HTML file about a plan, to send on."""

import argparse
from pathlib import Path

from cpsched.cli import common
from cpsched.text.wording import plural


def add(subparsers: common.Subparsers) -> None:
    text = "write a report on a plan as one HTML file that works offline"
    parser = common.add_command(subparsers, "report", run, text)
    parser.add_argument("plan", type=Path, metavar="PLAN.json", help="a plan from `cpsched solve -o`")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="REPORT.html", help="the file to write"
    )
    parser.add_argument("--sweep", type=Path, metavar="RESULTS", help="add the heat map of this saved sweep")
    parser.add_argument(
        "--time-limit",
        type=common.positive_number,
        default=10.0,
        metavar="SECONDS",
        help="for costing declined works, and a timetable's own conflicts (default: 10)",
    )


def run(args: argparse.Namespace) -> int:
    from cpsched.plot.report import write_report
    from cpsched.whatif import load_sweep

    common.require_outputs(args, args.output)
    instance = common.load_instance(args)
    plan = common.load_plan(args.plan, instance)
    sweep = load_sweep(args.sweep) if args.sweep else None
    with common.status_line("writing the report"):
        verdict = write_report(instance, plan, args.output, sweep=sweep, time_limit=args.time_limit)
    common.note(f"Wrote {args.output}")
    if not plan.found:
        common.note("There is no plan, and the report says so. Run `cpsched explain` to learn why.")
    elif not verdict.ok:
        conflicts = plural(len(verdict.conflicts), "conflict")
        common.note(f"The plan has {conflicts}, and the report says so. Solve again before you send it on.")
    return 0 if verdict.ok else 1
