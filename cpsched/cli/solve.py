"""`cpsched solve`: place the possessions and replan the trains."""

import argparse
from pathlib import Path

from cpsched.cli import common, figure, summary
from cpsched.cli.remarks import Remarks
from cpsched.formats.native.plans import plan_document
from cpsched.formats.native.printing import json_text
from cpsched.formats.native.saving import require_document_name, save
from cpsched.railway import Instance, Plan


def add(subparsers: common.Subparsers) -> None:
    detail = (
        "Place the possessions and replan the trains at least cost. FILE may be a DISPLIB "
        "problem too. Ctrl-C ends the search with the best plan so far. Exits 1 if there is no plan."
    )
    parser = common.add_command(
        subparsers, "solve", run, "place the possessions and replan the trains", detail
    )
    common.add_solver(parser)
    parser.add_argument("--start-from", type=Path, metavar="PLAN.json", help="start the search from a plan")
    parser.add_argument("-o", "--output", type=Path, metavar="PLAN.json", help="save the plan")
    figure.add(parser, "the plan")
    parser.add_argument(
        "--export-model", type=Path, metavar="MODEL", help="first write the MILP as .mps or .lp"
    )
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    instance = common.load_instance_or_displib(args)
    if not isinstance(instance, Instance):
        from cpsched.cli import displib

        return displib.solve(args, instance)
    figure.require_outputs(args, args.output, args.export_model)
    if args.output:
        require_document_name(args.output)
    start = args.start_from and common.load_plan(args.start_from, instance)
    if args.export_model:
        from cpsched.problem.lowering import lower

        common.export_model(lower(instance).problem, args.export_model)

    from cpsched.api import Session

    session, options = Session(), common.solver_options(args)
    remarks = Remarks(instance, args.time_limit, args.workers)
    with common.solve_progress() as progress:
        options["time_limit"] = remarks.time_for_solving
        plan = session.solve(instance, start_from=start, progress=progress, **options)
    if session.interrupted:
        common.note("Interrupted." + " This is the best plan so far." * plan.found)
    try:
        _save_plan(plan, args.output)
        remarks.gather(plan, may_solve=not session.interrupted)
    finally:
        # Even if it cannot be saved, the plan is not lost.
        _print(instance, plan, remarks, args.json)
    if plan.found:
        figure.write(args, lambda plot: plot.time_distance(instance, plan))
    elif args.plot:
        common.note(f"There is no plan, so {args.plot} was not drawn.")
    return 0 if plan.found else 1


def _print(instance: Instance, plan: Plan, remarks: Remarks, as_json: bool) -> None:
    if as_json:
        print(json_text(plan_document(plan) | remarks.as_json()), end="")
    else:
        print("\n\n".join([*summary.paragraphs(instance, plan), *remarks.paragraphs()]), flush=True)


def _save_plan(plan: Plan, path: Path | None) -> None:
    if path and plan.found:
        save(plan, path)
    if path:
        common.note(f"Wrote {path}" if plan.found else f"There is no plan, so {path} was not written.")
