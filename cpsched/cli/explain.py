"""`cpsched explain`: why an instance has no plan, or why a plan's trains are late."""

import argparse
from pathlib import Path

from cpsched import whatif
from cpsched.cli import common, figure
from cpsched.errors import Fault, InputError
from cpsched.formats.native.unstructure import to_plain
from cpsched.railway import Instance
from cpsched.text.parsing import Names
from cpsched.whatif.explanations.sentences import explanation_lines, lateness_lines


def add(subparsers: common.Subparsers) -> None:
    text = "say why an instance has no plan and what would fix it, or why a train is late"
    parser = subparsers.add_parser("explain", help=text, description=f"{text.capitalize()}.")
    common.add_instance(parser)
    parser.add_argument("plan", type=Path, nargs="?", metavar="PLAN.json", help="explain this plan's delays")
    parser.add_argument("--train", metavar="ID", help="with a plan (default: every late or cancelled train)")
    figure.add(parser, "the trains and possessions concerned")
    common.add_json(parser)
    common.add_solver(parser, method=False)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    figure.require_outputs(args)
    if args.train is not None and args.plan is None:
        raise InputError(
            Fault("--train", "there is no plan to explain", "Give PLAN.json after the instance.")
        )
    instance = common.load_instance(args)
    return _delays(args, instance) if args.plan else _conflict(args, instance)


def _conflict(args: argparse.Namespace, instance: Instance) -> int:
    with common.status_line("explaining"):
        result = whatif.explain(instance, **common.solver_options(args))
    if args.json:
        common.print_json(to_plain(result))
    else:
        print("\n".join(explanation_lines(result)))
    figure.write(args, lambda plot: plot.time_distance(result.instance or instance))
    return 0 if result.status == "feasible" else 1


def _delays(args: argparse.Namespace, instance: Instance) -> int:
    plan = common.load_plan(args.plan, instance)
    train = args.train and Names("train", (train.id for train in instance.trains)).find(args.train)
    try:
        results = (
            [whatif.why_late(instance, plan, train)]
            if train
            else [*whatif.why_all_late(instance, plan).values()]
        )
    except InputError as error:
        raise error.in_file(args.plan) from None
    if args.json:
        common.print_json(to_plain(results[0]) if train else [to_plain(each) for each in results])
    else:
        print("\n\n".join("\n".join(lateness_lines(each)) for each in results) or "Every train is on time.")
    causes = [cause for each in results for cause in each.causes]
    trains = {*(each.train for each in results), *(each.other_train or each.train for each in causes)}
    figure.write(args, lambda plot: plot.time_distance(instance, plan, highlight=trains))
    return 0
