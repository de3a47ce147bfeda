"""`cpsched compare`: two plans train by train, or planning together against the usual practices."""

import argparse
from pathlib import Path

from cpsched import whatif
from cpsched.cli import common, figure
from cpsched.errors import Fault, InputError
from cpsched.formats.native.unstructure import to_plain
from cpsched.railway import Instance, Plan
from cpsched.whatif.phrases import at
from cpsched.whatif.results import Comparison, Practice
from cpsched.whatif.variants import require_found


def add(subparsers: common.Subparsers) -> None:
    text = "compare two plans, or planning together with the usual practices"
    parser = subparsers.add_parser("compare", help=text, description=f"{text.capitalize()}.")
    common.add_instance(parser)
    parser.add_argument(
        "plans", type=Path, nargs="*", metavar="PLAN.json", help="two plans; with none, practices"
    )
    parser.add_argument(
        "--tries",
        type=common.whole_number(1, 1000),
        default=5,
        metavar="N",
        help="fixed starts to try (default: 5)",
    )
    figure.add(parser, "the delays, or the costs")
    common.add_json(parser)
    common.add_solver(parser, time_limit=10, method=False)
    parser.set_defaults(run=run)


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
    result = whatif.compare(*(_load(path, instance) for path in paths))
    if args.json:
        common.print_json(to_plain(result))
    else:
        print(_differences(result, paths))
    figure.write(args, lambda plot: plot.delay_comparison(result, labels=(paths[0].name, paths[1].name)))
    return 0


def _load(path: Path, instance: Instance | None) -> Plan:
    from cpsched.formats import load_plan

    try:
        require_found(plan := load_plan(path, instance=instance))
    except InputError as error:
        raise error.in_file(path) from None
    return plan


def _differences(result: Comparison, paths: list[Path]) -> str:
    first, second = map(common.number, (result.first_objective, result.second_objective))
    blocks = [f"First: {paths[0]}, cost {first}. Second: {paths[1]}, cost {second}."]
    if result.possessions:
        starts = [
            (
                each.id,
                *(t if t is None else at(t) for t in (each.first_start, each.second_start)),
                "; ".join(each.changes),
            )
            for each in result.possessions
        ]
        blocks.append(common.table(("possession", "first", "second", "in the second plan"), starts))
    if result.trains:
        delays = [
            (each.id, _minutes(each.first_delay), _minutes(each.second_delay), "; ".join(each.changes))
            for each in result.trains
        ]
        blocks.append(common.table(("train", "first delay", "second delay", "in the second plan"), delays))
    return "\n\n".join([*blocks, f"The same in both: {common.plural(result.unchanged_trains, 'train')}."])


def _minutes(seconds: int | None) -> float | None:
    return None if seconds is None else seconds / 60


def _practices(args: argparse.Namespace, instance: Instance) -> int:
    with common.status_line("comparing") as update:
        results = whatif.compare_practices(
            instance, tries=args.tries, progress=update, **common.solver_options(args)
        )
    if args.json:
        common.print_json([to_plain(each) for each in results])
    else:
        print(_costs(results))
    figure.write(args, lambda plot: plot.practice_costs(results))
    return 0 if results[-1].plan else 1


def _costs(results: list[Practice]) -> str:
    together = results[-1].objective
    rows = []
    for each in results:
        more = None if together is None or each.objective is None else each.objective - together
        trains = each.delayed, each.cancelled, _minutes(each.worst_delay)
        rows.append((each.label, each.status, each.objective, each.bound, more, *trains, each.note))
    header = (
        "practice",
        "status",
        "cost",
        "bound",
        "above together",
        "delayed",
        "cancelled",
        "worst delay",
        "",
    )
    return common.table(header, rows)
