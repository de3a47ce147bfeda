"""What `cpsched solve` and `cpsched check` do with a DISPLIB problem."""

import argparse
import json

from cpsched import displib
from cpsched.cli import common
from cpsched.displib import Displib, Result, Solution, read_solution, write_solution
from cpsched.displib.checker import check as check_solution
from cpsched.displib.files import solution_document
from cpsched.displib.lowering import lower
from cpsched.displib.solving import require_valid
from cpsched.text.wording import number, plural


def solve(args: argparse.Namespace, problem: Displib) -> int:
    common.require_outputs(args, args.output, args.export_model)
    start = _start(problem, args) if args.start_from else None
    if args.export_model:
        common.export_model(lower(problem).problem, args.export_model)
    with common.faults_in(args.file), common.solve_progress() as progress:
        result = displib.solve(problem, start_from=start, progress=progress, **common.solver_options(args))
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
    solution = read_solution(args.start_from)
    with common.faults_in(args.start_from):
        require_valid(problem, solution)
    return solution


def _json(result: Result) -> str:
    figures = {name: getattr(result, name) for name in ("status", "objective", "bound", "seconds")}
    return json.dumps(figures | solution_document(result.solution or Solution(())))


def _summary(problem: Displib, result: Result) -> str:
    outcome = {
        "optimal": f"Optimal: cost {result.objective}.",
        "feasible": f"Feasible: cost {result.objective}, and none can be below {result.bound}.",
        "infeasible": "Infeasible: no solution exists.",
        "unknown": "Unknown: no solution was found."
        + " Try a longer --time-limit." * (not result.interrupted),
    }[result.status]
    return f"{_size(problem)}\n{outcome} ({number(result.seconds)} s)"


def _size(problem: Displib) -> str:
    operations = plural(sum(map(len, problem.trains)), "operation")
    return f"A DISPLIB problem of {plural(len(problem.trains), 'train')} and {operations}."


def check(args: argparse.Namespace, problem: Displib) -> int:
    """Without a solution, only the problem file is checked."""
    verdict = check_solution(problem, read_solution(args.plan)) if args.plan else None
    conflicts = verdict.conflicts if verdict else ()
    if verdict is None:
        text = f"{_size(problem)} It is well formed. Name a solution after it to check that."
    elif conflicts:
        text = "".join(f"{each.rule}: {each.message}.\n" for each in conflicts)
        text += f"\nThe solution has {plural(len(conflicts), 'conflict')}."
    else:
        text = f"No conflicts: the solution keeps every rule. It costs {verdict.objective}."
    listed, cost = [each._asdict() for each in conflicts], verdict and verdict.objective
    common.show(args, {"ok": not conflicts, "conflicts": listed, "objective": cost}, text)
    return 1 if conflicts else 0
