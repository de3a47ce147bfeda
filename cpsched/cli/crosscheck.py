"""`cpsched crosscheck`: solve with CP-SAT and with the MILP, and compare their claims."""

import argparse
from typing import TYPE_CHECKING

from attrs import asdict

from cpsched.cli import common
from cpsched.text.table import table
from cpsched.text.wording import number

if TYPE_CHECKING:
    from cpsched.solvers.context import Progress


def add(subparsers: common.Subparsers) -> None:
    detail = (
        "Solve with CP-SAT and with the MILP, each within the time limit, and check both plans. "
        "FILE may be a DISPLIB problem too. Exits 1 if one's plan beats the other's bound, or they differ "
        "on feasibility."
    )
    parser = common.add_command(
        subparsers, "crosscheck", run, "solve with both CP-SAT and the MILP, and compare", detail
    )
    common.add_solver(parser, method=False)
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    instance = common.load_instance_or_displib(args)

    from cpsched.crosscheck import crosscheck

    with common.status_line("cpsat: no plan yet") as update:

        def progress(method: str, state: "Progress") -> None:
            update(f"{method}: best {number(state.objective)}, bound {number(state.bound)}")

        result = crosscheck(instance, progress=progress, **common.solver_options(args))
    rows = [
        (c.method, c.status, number(c.objective, 6), number(c.bound, 6), c.seconds) for c in result.claims
    ]
    claims = table(("method", "status", "cost", "bound", "seconds"), rows)
    common.show(args, {"ok": result.ok, **asdict(result)}, f"{claims}\n\n{result.message}")
    return 0 if result.ok else 1
