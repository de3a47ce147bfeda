"""`cpsched check`: list the conflicts of a plan, or of the timetable as given."""

import argparse
from pathlib import Path

from cpsched.checker import Verdict, check
from cpsched.cli import common
from cpsched.formats.native.instances import DisplibFile
from cpsched.formats.native.unstructure import to_plain
from cpsched.railway import Instance


def add(subparsers: common.Subparsers) -> None:
    parser = subparsers.add_parser(
        "check",
        help="list the conflicts of a plan or of the timetable",
        description="Check a plan against every rule. Without a plan, check the timetable as given and "
        "list what the possessions would hit. FILE may be a DISPLIB problem too. Exits 1 on a conflict.",
    )
    common.add_instance(parser)
    parser.add_argument("plan", type=Path, nargs="?", metavar="PLAN.json", help="the plan to check")
    common.add_json(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    try:
        instance = common.load_instance(args)
    except DisplibFile:
        from cpsched.cli import displib

        return displib.check(args)
    verdict = check(instance, args.plan and common.load_plan(args.plan, instance))
    if args.json:
        common.print_json({"ok": verdict.ok, **to_plain(verdict)})
    else:
        lines = [*verdict.assumptions, *map(str, verdict.conflicts)]
        print(*lines, *[""] * bool(lines), *_totals(instance, verdict, args.plan is not None), sep="\n")
    return 0 if verdict.ok else 1


def _totals(instance: Instance, verdict: Verdict, of_plan: bool) -> list[str]:
    if verdict.ok and of_plan:
        return [f"No conflicts: the plan keeps every rule. It costs {common.number(verdict.objective, 4)}."]
    if verdict.ok:
        return [f"No conflicts: {common.plural(len(instance.trains), 'train')} can run as timetabled."]
    count = common.plural(len(verdict.conflicts), "conflict")
    if of_plan:
        return [f"The plan has {count}."]
    lines = []
    for possession in instance.possessions:
        own = (each for each in verdict.conflicts if possession.id in each.possessions)
        trains = {train for conflict in own for train in conflict.trains}
        lines.append(f"{possession.id} hits {common.plural(len(trains), 'train')}.")
    if apart := sum(not conflict.possessions for conflict in verdict.conflicts):
        lines.append(f"The timetable conflicts even without works: {common.plural(apart, 'conflict')}.")
    return [*lines, f"{count} in all. `cpsched solve` finds the cheapest way round."]
