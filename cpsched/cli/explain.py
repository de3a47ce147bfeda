"""`cpsched explain`: why an instance has no plan, or why a plan's trains are late."""

import argparse
from pathlib import Path

from cpsched import whatif
from cpsched.cli import common, figure
from cpsched.errors import Fault, InputError
from cpsched.railway import Instance
from cpsched.text.parsing import Names
from cpsched.whatif.explanations.sentences import explanation_lines, lateness_lines


def add(subparsers: common.Subparsers) -> None:
    text = "say why an instance has no plan and what would fix it, or why a train is late"
    parser = common.add_command(subparsers, "explain", run, text)
    parser.add_argument("plan", type=Path, nargs="?", metavar="PLAN.json", help="explain this plan's delays")
    parser.add_argument("--train", metavar="ID", help="with a plan (default: every late or cancelled train)")
    figure.add(parser, "the trains and possessions concerned")
    common.add_json(parser)
    common.add_solver(parser, method=False)


def run(args: argparse.Namespace) -> int:
    figure.require_outputs(args)
    if args.train is not None and args.plan is None:
        raise InputError(
            Fault("--train", "there is no plan to explain", "Give PLAN.json after the instance.")
        )
    instance = common.load_instance(args)
    return _delays(args, instance) if args.plan else _infeasibility(args, instance)


def _infeasibility(args: argparse.Namespace, instance: Instance) -> int:
    with common.status_line("explaining"), common.clock_times(args, instance):
        result = whatif.explain(instance, **common.solver_options(args))
    common.show(args, result, "\n".join(explanation_lines(result)))
    figure.write(args, lambda plot: plot.time_distance(result.instance or instance))
    return 0 if result.status == "feasible" else 1


def _delays(args: argparse.Namespace, instance: Instance) -> int:
    plan = common.load_plan(args.plan, instance)
    train = args.train and Names("train", (train.id for train in instance.trains)).find(args.train)
    with common.faults_in(args.plan), common.clock_times(args, instance):
        if train:
            results = [whatif.why_late(instance, plan, train)]
        else:
            results = list(whatif.why_all_late(instance, plan).values())
    text = "\n\n".join("\n".join(lateness_lines(each)) for each in results) or "Every train is on time."
    common.show(args, results[0] if train else results, text)
    causes = [cause for each in results for cause in each.causes]
    trains = {*(each.train for each in results), *(each.other_train or each.train for each in causes)}
    figure.write(args, lambda plot: plot.time_distance(instance, plan, highlight=trains))
    return 0
