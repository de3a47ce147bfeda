"""What the studies' scripts share: their flags, their tables and their exit status."""

import argparse
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

import cpsched
from cpsched.errors import Fault, InputError, suggest
from cpsched.railway import Instance, Plan
from cpsched.text.table import cell, table_line

T = TypeVar("T")

OUTCOME = ("cost", "bound", "gap %", "status", "seconds")


def parser(description: str | None, *, time_limit: float, cases: str) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    result.add_argument("--cases", type=listed, metavar="LIST", help=f"only these cases, such as {cases}")
    result.add_argument("--write", metavar="FILE", help="save one case as an instance, and solve nothing")
    result.add_argument("--method", choices=["auto", "cpsat", "milp", "windows"], default="auto")
    result.add_argument(
        "--time-limit", type=float, default=time_limit, metavar="SECONDS", help="per solve (%(default)s)"
    )
    result.add_argument("--workers", type=int, metavar="N", help="by default, every core")
    result.add_argument("--seed", type=int, default=0, metavar="N")
    return result


def listed(text: str) -> list[str]:
    return [part.strip() for part in text.replace(";", ",").split(",") if part.strip()]


def choose(cases: Mapping[str, T], wanted: list[str] | None) -> dict[str, T]:
    """The cases that `--cases` names, or all."""
    unknown = [name for name in wanted or () if name not in cases]
    if unknown:
        raise InputError(*(Fault("--cases", f"there is no case {n!r}", suggest(n, cases)) for n in unknown))
    return {name: cases[name] for name in wanted or cases}


def write(cases: Mapping[str, Instance], default: str, args: argparse.Namespace) -> int:
    """Save the one case that `--cases` names, or else the default."""
    instance, *others = choose(cases, args.cases or [default]).values()
    if others:
        raise InputError(Fault("--write", "a file holds one case", "Name just one in --cases."))
    cpsched.validate(instance)
    cpsched.save(instance, args.write)
    print(f"Wrote {args.write}: {instance.name}")
    return 0


def solve(instance: Instance, args: argparse.Namespace, *, any_plan: bool = False) -> Plan:
    """Solve from cold, so that each case's time is its own. Ctrl-C ends the study, not just the case."""
    session = cpsched.Session()
    plan = session.solve(
        instance,
        method=args.method,
        time_limit=args.time_limit,
        workers=args.workers,
        seed=args.seed,
        any_plan=any_plan,
    )
    if session.interrupted:
        raise KeyboardInterrupt
    return plan


def outcome(plan: Plan) -> list[object]:
    """The cells under the `OUTCOME` titles."""
    gap = None
    if plan.objective is not None and plan.bound is not None:
        gap = f"{100 * (plan.objective - plan.bound) / (plan.objective or 1):.2f}"
    return [plan.objective, plan.bound, gap, plan.status, f"{plan.seconds:.2f}"]


def exit_status(plans: Iterable[Plan]) -> int:
    return 0 if all(plan.found for plan in plans) else 1


class Table:
    """Prints its titles at once, and each row as soon as it is known."""

    def __init__(self, *titles: str) -> None:
        self.widths = [max(8, len(title)) for title in titles]
        self.row(*titles)

    def row(self, *cells: object) -> None:
        texts = (cell(value).rjust(width) for value, width in zip(cells, self.widths, strict=True))
        print(table_line(texts), flush=True)


def run(main: Callable[[], int]) -> None:
    """Exit as the `cpsched` command does: 1 if a case has no plan, 2 on bad input."""
    try:
        sys.exit(main())
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(130)
