"""`cpsched simulate`: what overruns would do to a plan."""

import argparse
from pathlib import Path

from cpsched import limits, whatif
from cpsched.cli import common, figure
from cpsched.railway import Instance
from cpsched.text.table import table
from cpsched.text.wording import number, percent, plural
from cpsched.whatif.results import Simulation

_TRAINS_SHOWN = 10


def add(subparsers: common.Subparsers) -> None:
    text = "draw overruns, and pass their delay through a plan"
    parser = common.add_command(subparsers, "simulate", run, text)
    parser.add_argument("plan", type=Path, metavar="PLAN.json")
    runs, seed = common.whole_number(1, limits.SIMULATION_RUNS), common.whole_number(0, 2**31 - 1)
    parser.add_argument("--runs", type=runs, default=10_000, metavar="N", help="default: 10000")
    parser.add_argument("--seed", type=seed, default=0, metavar="N", help="default: 0")
    figure.add(parser, "the extra delay and the trains at risk")
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    figure.require_outputs(args)
    instance = common.load_instance(args)
    plan = common.load_plan(args.plan, instance)
    with common.faults_in(args.plan), common.status_line("simulating"), common.clock_times(args, instance):
        result = whatif.simulate(instance, plan, runs=args.runs, seed=args.seed)
    common.show(args, result, _summary(result))
    if not _is_uncertain(instance):
        common.note("Nothing in the instance has an `overrun`, so every run goes as planned.")
    figure.write(args, lambda plot: plot.overrun_risk(result))
    return 0


def _is_uncertain(instance: Instance) -> bool:
    works = [work for possession in instance.possessions for work in possession.works]
    return any(work.overrun for work in works) or any(train.overrun for train in instance.trains)


def _summary(result: Simulation) -> str:
    mean, tail, cost = map(number, (result.mean_extra_delay, result.p95_extra_delay, result.mean_extra_cost))
    blocks = [
        f"{plural(result.runs, 'run')}, seed {result.seed}. Times are in minutes.\n"
        f"Extra delay over all trains: mean {mean}, 95th percentile {tail}. Mean extra cost: {cost}."
    ]
    if result.possessions:
        rows = [
            (each.id, percent(each.on_time), each.mean_late, each.p95_late) for each in result.possessions
        ]
        blocks.append(table(("possession", "handed back on time", "mean late", "95th percentile"), rows))
    if result.trains:
        trains = [(t.id, percent(t.late), t.mean_extra_delay) for t in result.trains[:_TRAINS_SHOWN]]
        blocks.append(table(("train at risk", "later than planned", "mean extra delay"), trains))
    if len(result.trains) > _TRAINS_SHOWN:
        blocks[-1] += f"\n... and {len(result.trains) - _TRAINS_SHOWN:,} more, which --json lists."
    return "\n\n".join(blocks)
