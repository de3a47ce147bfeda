"""`cpsched compare`: two plans train by train, or planning together against the usual practices."""

import argparse
from pathlib import Path

from cpsched import whatif
from cpsched.cli import common, figure
from cpsched.errors import Fault, InputError
from cpsched.railway import Instance, Plan
from cpsched.text.table import table
from cpsched.text.wording import hour, in_minutes, number, plural
from cpsched.whatif.results import Comparison, Practice
from cpsched.whatif.variants import require_found


def add(subparsers: common.Subparsers) -> None:
    text = "compare two plans, or planning together with the usual practices"
    parser = common.add_command(subparsers, "compare", run, text)
    parser.add_argument(
        "plans", type=Path, nargs="*", metavar="PLAN.json", help="two plans; with none, practices"
    )
    tries = common.whole_number(1, 1000)
    parser.add_argument(
        "--tries", type=tries, default=5, metavar="N", help="fixed starts to try (default: 5)"
    )
    figure.add(parser, "the delays, or the costs")
    common.add_json(parser)
    common.add_solver(parser, time_limit=10, method=False)


def run(args: argparse.Namespace) -> int:
    figure.require_outputs(args)
    if len(args.plans) > 2 or (len(args.plans) == 1 and args.file.suffix.lower() != ".json"):
        remedy = "Give two plans, an instance and two plans, or an instance alone."
        raise InputError(Fault("", "there are not two plans to compare", remedy))
    if len(args.plans) == 1:
        return _plans(args, [args.file, *args.plans], None)
    instance = common.load_instance(args)
    return _plans(args, args.plans, instance) if args.plans else _practices(args, instance)


def _plans(args: argparse.Namespace, paths: list[Path], instance: Instance | None) -> int:
    plans = [_load(path, instance) for path in paths]
    with common.clock_times(args, instance or Instance()):
        result = whatif.compare(*plans)
        common.show(args, result, _differences(result, paths))
    figure.write(args, lambda plot: plot.delay_comparison(result, labels=(paths[0].name, paths[1].name)))
    return 0


def _load(path: Path, instance: Instance | None) -> Plan:
    with common.faults_in(path):
        require_found(plan := common.load_plan(path, instance))
    return plan


def _differences(result: Comparison, paths: list[Path]) -> str:
    first, second = map(number, (result.first_objective, result.second_objective))
    blocks = [f"First: {paths[0]}, cost {first}. Second: {paths[1]}, cost {second}."]
    starts = [(p.id, _start(p.first_start), _start(p.second_start), p.changes) for p in result.possessions]
    delays = [(t.id, in_minutes(t.first_delay), in_minutes(t.second_delay), t.changes) for t in result.trains]
    headers = ("possession", "first", "second"), ("train", "first delay", "second delay")
    for header, rows in zip(headers, (starts, delays), strict=True):
        if body := [(*cells, "; ".join(changes)) for *cells, changes in rows]:
            blocks.append(table((*header, "in the second plan"), body))
    return "\n\n".join([*blocks, f"The same in both: {plural(result.unchanged_trains, 'train')}."])


def _start(time: int | None) -> str:
    return "-" if time is None else hour(time)


def _practices(args: argparse.Namespace, instance: Instance) -> int:
    with common.status_line("comparing") as update:
        results = whatif.compare_practices(
            instance, tries=args.tries, progress=update, **common.solver_options(args)
        )
    common.show(args, results, _costs(results))
    figure.write(args, lambda plot: plot.practice_costs(results))
    return 0 if results[-1].plan else 1


def _costs(results: list[Practice]) -> str:
    together = results[-1].objective
    rows = []
    for each in results:
        more = None if together is None or each.objective is None else each.objective - together
        trains = each.delayed, each.cancelled, in_minutes(each.worst_delay)
        rows.append((each.label, each.status, each.objective, each.bound, more, *trains, each.note))
    header = ("practice", "status", "cost", "bound", "above together", "delayed", "cancelled", "worst delay")
    return table((*header, ""), rows)
