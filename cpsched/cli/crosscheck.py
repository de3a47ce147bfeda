"""`cpsched crosscheck`: solve with CP-SAT and with the MILP, and compare their claims."""

import argparse
from typing import TYPE_CHECKING

from attrs import asdict

from cpsched.cli import common, displib
from cpsched.displib import Displib
from cpsched.formats.native.instances import DisplibFile
from cpsched.railway import Instance

if TYPE_CHECKING:
    from cpsched.solvers.context import Progress


def add(subparsers: common.Subparsers) -> None:
    parser = subparsers.add_parser(
        "crosscheck",
        help="solve with both CP-SAT and the MILP, and compare",
        description="Solve with CP-SAT and with the MILP, each within the time limit, and check both plans. "
        "FILE may be a DISPLIB problem too. Exits 1 if one's plan beats the other's bound, or they differ "
        "on feasibility.",
    )
    common.add_instance(parser)
    common.add_solver(parser, method=False)
    common.add_json(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    instance = _load(args)

    from cpsched.crosscheck import crosscheck

    with common.status_line("cpsat: no plan yet") as update:

        def progress(method: str, state: "Progress") -> None:
            update(f"{method}: best {common.number(state.objective)}, bound {common.number(state.bound)}")

        result = crosscheck(instance, progress=progress, **common.solver_options(args))
    if args.json:
        common.print_json({"ok": result.ok, **asdict(result)})
    else:
        rows = [
            (c.method, c.status, common.number(c.objective, 6), common.number(c.bound, 6), c.seconds)
            for c in result.claims
        ]
        print(
            common.table(("method", "status", "cost", "bound", "seconds"), rows), "", result.message, sep="\n"
        )
    return 0 if result.ok else 1


def _load(args: argparse.Namespace) -> Instance | Displib:
    try:
        return common.load_instance(args)
    except DisplibFile:
        return displib.load(args)
