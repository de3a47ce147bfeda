"""The hub network of Zhang, Lusby, Shang and Zhu (2022), from the authors' workbooks.

DATA_FOLDER holds one network's workbooks, with tasks.csv and cases.csv. Without it, a small
reconstruction is used, which has no published figures.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import argparse

import cpsched
from cpsched.errors import Fault, InputError
from cpsched.railway import Instance
from models import common
from models.hub_conversion import build
from models.hub_reconstruction import reconstruction
from models.hub_workbooks import read_cases

__all__ = ["build", "cases", "main"]

BUNDLED = "1"
BASELINES = {
    "cancel_hit": "direct",
    "works_first": "insert",
    "best_start": "sequential",
    "together": "integrated",
}
"""The paper's name for each of the practices that cpsched compares."""

Figures = dict[str, dict[str, float]]
"""By case, the figures in cases.csv."""


def cases(folder: str | Path | None = None) -> dict[str, Instance]:
    """The cases in the folder's cases.csv, or the reconstruction alone."""
    if folder is None:
        return {BUNDLED: reconstruction()}
    return {str(case.number): build(folder, case.tasks) for case in read_cases(Path(folder)).values()}


def _selection(args: argparse.Namespace) -> tuple[dict[str, Instance], Figures]:
    if args.folder is None:
        if args.tasks is not None:
            raise InputError(Fault("--tasks", "tasks come from a data folder", "Give DATA_FOLDER as well."))
        return common.choose(cases(), args.cases), {}
    if args.cases and args.tasks is not None:
        raise InputError(Fault("--tasks", "a case has its own tasks", "Give --tasks or --cases, not both."))
    if args.tasks is None and (args.cases or not args.write):
        chosen = common.choose({str(n): case for n, case in read_cases(args.folder).items()}, args.cases)
        instances = {name: build(args.folder, case.tasks) for name, case in chosen.items()}
        return instances, {name: case.figures for name, case in chosen.items()}
    tasks = args.tasks or []
    instance = build(args.folder, tasks)
    known = read_cases(args.folder).values() if (args.folder / "cases.csv").exists() else ()
    same = next((case for case in known if set(case.tasks) == set(tasks)), None)
    return ({str(same.number): instance}, {str(same.number): same.figures}) if same else ({"-": instance}, {})


def _solve(instances: dict[str, Instance], figures: Figures, args: argparse.Namespace) -> int:
    columns = list(dict.fromkeys(column for each in figures.values() for column in each))
    titles = [column.replace("published_", "paper: ").replace("_", " ") for column in columns]
    table = common.Table("case", *common.OUTCOME, "cancelled", *titles)
    plans = []
    for name, instance in instances.items():
        plans.append(plan := common.solve(instance, args))
        cancelled = sum(train.cancelled for train in plan.trains) if plan.found else None
        table.row(name, *common.outcome(plan), cancelled, *(figures[name].get(column) for column in columns))
    return common.exit_status(plans)


def _baselines(instances: dict[str, Instance], figures: Figures, args: argparse.Namespace) -> int:
    if args.method != "auto":
        raise InputError(Fault("--method", "the baselines use the default method", "Leave out --method."))
    table = common.Table("case", *(title for name in BASELINES.values() for title in (name, "paper")))
    for case, instance in instances.items():
        practices = cpsched.compare_practices(
            instance, time_limit=args.time_limit, workers=args.workers, seed=args.seed
        )
        ours = {BASELINES[practice.name]: practice.objective for practice in practices}
        paper = figures.get(case, {})
        pairs = ((ours.get(name), paper.get(f"published_{name}")) for name in BASELINES.values())
        table.row(case, *(cost for pair in pairs for cost in pair))
    return 0


def task_numbers(text: str) -> list[int]:
    return [] if text.strip().lower() == "none" else [int(part) for part in common.listed(text)]


def main(argv: list[str] | None = None) -> int:
    parser = common.parser(__doc__, time_limit=30, cases="4,15")
    parser.add_argument("folder", nargs="?", type=Path, metavar="DATA_FOLDER")
    parser.add_argument(
        "--tasks", type=task_numbers, metavar="LIST", help="these tasks, such as 1,4,5, or none"
    )
    parser.add_argument("--baselines", action="store_true", help="compare with direct, insert and sequential")
    args = parser.parse_args(argv)
    instances, figures = _selection(args)
    if args.write:
        return common.write(instances, next(iter(instances)), args)
    return (_baselines if args.baselines else _solve)(instances, figures, args)


if __name__ == "__main__":
    common.run(main)
