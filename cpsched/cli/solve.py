"""`cpsched solve`: place the possessions and replan the trains."""

import argparse
from contextlib import suppress
from pathlib import Path
from typing import Any

from cpsched import limits
from cpsched.cli import common, figure, summary
from cpsched.cli.remarks import Remarks
from cpsched.errors import Fault, InputError
from cpsched.formats.native.plans import plan_document
from cpsched.formats.native.printing import json_text
from cpsched.formats.native.saving import require_document_name, save
from cpsched.planview.form import require_same_line
from cpsched.railway import Instance, Plan
from cpsched.railway.itinerary import either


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
    parser.add_argument(
        "--save-instance", type=Path, metavar="FILE", help="save FILE with all tables and flags"
    )
    parser.add_argument("--keep", type=Path, metavar="PLAN.json", help="change this agreed plan least")
    parser.add_argument(
        "--change-cost",
        type=_price,
        metavar="MINUTES",
        help="with --keep, the price of each train or possession that changes (default: 5)",
    )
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
    figure.require_outputs(args, args.output, args.export_model, args.save_instance)
    for path in filter(None, (args.output, args.save_instance)):
        require_document_name(path)
    start = args.start_from and common.load_plan(args.start_from, instance)
    keeping = _keeping(args, instance)
    _write_inputs(args, instance)

    from cpsched.api import Session

    session, options = Session(), common.solver_options(args)
    remarks = Remarks(instance, args.time_limit, args.workers)
    with common.solve_progress() as progress:
        options["time_limit"] = remarks.time_for_solving
        plan = session.solve(instance, start_from=start, progress=progress, **options, **keeping)
    if session.interrupted:
        common.note("Interrupted." + " This is the best plan so far." * plan.found)
    with common.clock_times(args, instance):
        try:
            _save_plan(plan, args.output)
            remarks.gather(plan, may_solve=not session.interrupted)
        finally:
            # Even if it cannot be saved, the plan is not lost.
            outcome = summary.Summary(instance, plan, args.arguments, session.interrupted, **keeping)
            _print(plan, outcome, remarks, args.json)
    if plan.found:
        figure.write(args, lambda plot: plot.time_distance(instance, plan))
    elif args.plot:
        common.note(f"There is no plan, so {args.plot} was not drawn.")
    return 0 if plan.found else 1


def _keeping(args: argparse.Namespace, instance: Instance) -> dict[str, Any]:
    """The agreed plan and the price of a change, as keyword arguments of `solve`."""
    if args.keep is None:
        if args.change_cost is not None:
            raise InputError(Fault("--change-cost", "there is no plan to keep", "Give --keep PLAN.json too."))
        return {}
    from cpsched.api import CHANGE_COST

    with common.faults_in(args.keep):
        require_same_line(instance, agreed := common.load_plan(args.keep, instance))
    return {"keep": agreed, "change_cost": either(args.change_cost, CHANGE_COST)}


def _price(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) <= limits.AMOUNT:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of minutes from 0 to {limits.AMOUNT:,}")


def _write_inputs(args: argparse.Namespace, instance: Instance) -> None:
    if args.save_instance:
        save(instance, args.save_instance)
        common.note(f"Wrote {args.save_instance}")
    if args.export_model:
        from cpsched.problem.lowering import lower

        common.export_model(lower(instance).problem, args.export_model)


def _print(plan: Plan, outcome: summary.Summary, remarks: Remarks, as_json: bool) -> None:
    if as_json:
        print(json_text(plan_document(plan) | outcome.as_json() | remarks.as_json()), end="")
    else:
        print("\n\n".join([*outcome.paragraphs(), *remarks.paragraphs(), *outcome.advice()]), flush=True)


def _save_plan(plan: Plan, path: Path | None) -> None:
    if path and plan.found:
        save(plan, path)
    if path:
        common.note(f"Wrote {path}" if plan.found else f"There is no plan, so {path} was not written.")
