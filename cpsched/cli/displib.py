"""What `cpsched solve` and `cpsched check` do with a DISPLIB problem."""

import argparse
import json
from typing import TYPE_CHECKING

from cpsched.cli import common
from cpsched.displib import Displib, Solution, read_problem, read_solution, write_solution
from cpsched.displib.checker import check as check_solution
from cpsched.displib.files import solution_document
from cpsched.displib.lowering import lower
from cpsched.errors import Fault, InputError

if TYPE_CHECKING:
    from cpsched.displib import Result


def load(args: argparse.Namespace) -> Displib:
    """Read FILE, and refuse the flags that only an instance can use."""
    flags = [name for name in (*common.TABLES, "date", "plot") if getattr(args, name, None)]
    cause = "a DISPLIB problem has no stations, timetable or possessions"
    if flags:
        raise InputError(*(Fault(f"--{name}", cause, "Leave it out.", str(args.file)) for name in flags))
    return read_problem(args.file, encoding=args.encoding)


def solve(args: argparse.Namespace) -> int:
    from cpsched import displib

    problem = load(args)
    common.require_outputs(args, args.output, args.export_model)
    start = _start(problem, args) if args.start_from else None
    if args.export_model:
        from cpsched.solvers.milp.export import write_model

        write_model(lower(problem).problem, args.export_model)
        common.note(f"Wrote {args.export_model}")
    try:
        with common.solve_progress() as progress:
            result = displib.solve(
                problem, start_from=start, progress=progress, **common.solver_options(args)
            )
    except InputError as error:
        raise error.in_file(args.file) from None
    if result.interrupted:
        common.note("Interrupted." + " This is the best solution so far." * bool(result.solution))
    try:
        if args.output and result.solution:
            write_solution(result.solution, args.output)
            common.note(f"Wrote {args.output}")
        elif args.output:
            common.note(f"There is no solution, so {args.output} was not written.")
    finally:
        print(_json(result) if args.json else _summary(problem, result))
    return 0 if result.solution else 1


def _start(problem: Displib, args: argparse.Namespace) -> Solution:
    from cpsched.displib import require_valid

    solution = read_solution(args.start_from)
    try:
        require_valid(problem, solution)
    except InputError as error:
        raise error.in_file(args.start_from) from None
    return solution


def _json(result: "Result") -> str:
    figures = {name: getattr(result, name) for name in ("status", "objective", "bound", "seconds")}
    return json.dumps(figures | solution_document(result.solution or Solution(())))


def _summary(problem: Displib, result: "Result") -> str:
    outcome = {
        "optimal": f"Optimal: cost {result.objective}.",
        "feasible": f"Feasible: cost {result.objective}, and none can be below {result.bound}.",
        "infeasible": "Infeasible: no solution exists.",
        "unknown": "Unknown: no solution was found. Try a longer --time-limit.",
    }[result.status]
    return f"{_size(problem)}\n{outcome} ({common.number(result.seconds)} s)"


def _size(problem: Displib) -> str:
    operations = common.plural(sum(map(len, problem.trains)), "operation")
    return f"A DISPLIB problem of {common.plural(len(problem.trains), 'train')} and {operations}."


def check(args: argparse.Namespace) -> int:
    """Without a solution, only the problem file is checked."""
    problem = load(args)
    verdict = check_solution(problem, read_solution(args.plan)) if args.plan else None
    conflicts = verdict.conflicts if verdict else ()
    if args.json:
        listed = [each._asdict() for each in conflicts]
        common.print_json(
            {"ok": not conflicts, "conflicts": listed, "objective": verdict and verdict.objective}
        )
    elif verdict is None:
        print(f"{_size(problem)} It is well formed. Name a solution after it to check that.")
    elif conflicts:
        print(*(f"{each.rule}: {each.message}." for each in conflicts), sep="\n")
        print(f"\nThe solution has {common.plural(len(conflicts), 'conflict')}.")
    else:
        print(f"No conflicts: the solution keeps every rule. It costs {verdict.objective}.")
    return 1 if conflicts else 0
