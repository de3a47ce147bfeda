"""`cpsched check`: list the conflicts of a plan, or of the timetable as given."""

import argparse
from pathlib import Path

from cpsched.checker import Verdict, check
from cpsched.cli import common
from cpsched.cli.summary import guess_lines
from cpsched.formats.native.unstructure import to_plain
from cpsched.planview.guesses import relies_on
from cpsched.railway import Instance
from cpsched.text.wording import number, plural


def add(subparsers: common.Subparsers) -> None:
    detail = (
        "Check a plan against every rule. Without a plan, check the timetable as given and "
        "list what the possessions would hit. FILE may be a DISPLIB problem too. Exits 1 on a conflict."
    )
    parser = common.add_command(
        subparsers, "check", run, "list the conflicts of a plan or of the timetable", detail
    )
    parser.add_argument("plan", type=Path, nargs="?", metavar="PLAN.json", help="the plan to check")
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    instance = common.load_instance_or_displib(args)
    if not isinstance(instance, Instance):
        from cpsched.cli import displib

        return displib.check(args, instance)
    plan = args.plan and common.load_plan(args.plan, instance)
    with common.clock_times(args, instance):
        verdict = check(instance, plan)
        guesses = relies_on(instance, plan) if plan and verdict.ok else ()
    lines = [*verdict.assumptions, *map(str, verdict.conflicts)]
    lines += [""] * bool(lines) + _totals(instance, verdict, plan is not None) + guess_lines(guesses)
    common.show(args, {"ok": verdict.ok, **to_plain(verdict), "relies_on": guesses}, "\n".join(lines))
    return 0 if verdict.ok else 1


def _totals(instance: Instance, verdict: Verdict, of_plan: bool) -> list[str]:
    if verdict.ok and of_plan:
        return [f"No conflicts: the plan keeps every rule. It costs {number(verdict.objective, 4)}."]
    if verdict.ok:
        return [f"No conflicts: {plural(len(instance.trains), 'train')} can run as timetabled."]
    count = plural(len(verdict.conflicts), "conflict")
    if of_plan:
        return [f"The plan has {count}."]
    lines = []
    for possession in instance.possessions:
        own = (each for each in verdict.conflicts if possession.id in each.possessions)
        trains = {train for conflict in own for train in conflict.trains}
        lines.append(f"{possession.id} hits {plural(len(trains), 'train')}.")
    if apart := sum(not conflict.possessions for conflict in verdict.conflicts):
        lines.append(f"The timetable conflicts even without works: {plural(apart, 'conflict')}.")
    return [*lines, f"{count} in all. `cpsched solve` finds the cheapest way round."]
