"""`cpsched solve`: place the possessions and replan the trains."""

import argparse
from pathlib import Path

from cpsched.cli import common, summary
from cpsched.cli.remarks import Remarks
from cpsched.formats.native.instances import DisplibFile
from cpsched.formats.native.plans import load_plan, plan_document
from cpsched.formats.native.printing import json_text
from cpsched.formats.native.saving import require_document_name, save
from cpsched.railway import Instance, Plan


def add(subparsers: common.Subparsers) -> None:
    parser = subparsers.add_parser(
        "solve",
        help="place the possessions and replan the trains",
        description="Place the possessions and replan the trains at least cost. FILE may be a DISPLIB "
        "problem too. Ctrl-C ends the search with the best plan so far. Exits 1 if there is no plan.",
    )
    common.add_instance(parser)
    common.add_solver(parser)
    parser.add_argument("--start-from", type=Path, metavar="PLAN.json", help="start the search from a plan")
    parser.add_argument("-o", "--output", type=Path, metavar="PLAN.json", help="save the plan")
    parser.add_argument("--plot", type=Path, metavar="FIGURE", help="draw the plan as PNG, SVG or PDF")
    parser.add_argument(
        "--export-model", type=Path, metavar="MODEL", help="first write the MILP as .mps or .lp"
    )
    common.add_json(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    try:
        instance = common.load_instance(args)
    except DisplibFile:
        from cpsched.cli import displib

        return displib.solve(args)
    _require_outputs(args)
    start = args.start_from and load_plan(args.start_from, instance=instance)
    if args.export_model:
        _export_model(instance, args.export_model)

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
    _draw(instance, plan, args.plot)
    return 0 if plan.found else 1


def _require_outputs(args: argparse.Namespace) -> None:
    common.require_outputs(args, args.output, args.plot, args.export_model)
    if args.output:
        require_document_name(args.output)
    if args.plot:
        from cpsched.plot.files import figure_format

        figure_format(args.plot)


def _export_model(instance: Instance, path: Path) -> None:
    from cpsched.problem.lowering import lower
    from cpsched.solvers.milp.export import write_model

    write_model(lower(instance).problem, path)
    common.note(f"Wrote {path}")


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


def _draw(instance: Instance, plan: Plan, path: Path | None) -> None:
    if path and plan.found:
        from cpsched.plot import save_figure, time_distance

        save_figure(time_distance(instance, plan), path)
    if path:
        common.note(f"Wrote {path}" if plan.found else f"There is no plan, so {path} was not drawn.")
