"""Run a suite and print its results as Markdown.

Each run is a fresh process, and runs follow one another. Results are saved as they arrive. The tables
cover every saved result for the chosen cases and time limit, so methods may be run on separate occasions.
"""

import argparse
import json
import sys
from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import Path

from benchmarks import commands, results, tables, trial
from benchmarks.cases import ROOT, Case
from benchmarks.suites import BESIDE_SUITES, OURS, SUITES, THEIRS, Suite
from cpsched.cli.common import note, positive_number, whole_number
from cpsched.errors import Fault, InputError, suggest
from cpsched.solvers.run import METHODS
from cpsched.text.files import write_text


def _parser() -> argparse.ArgumentParser:
    def listed(text: str) -> list[str]:
        return [each.strip() for each in text.split(",")]

    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("suite", choices=[*SUITES, *commands.SUITES])
    add("--methods", type=listed, metavar="A,B", help="the methods to run (default: all of the suite's)")
    add("--cases", type=listed, metavar="A,B", help="names, groups, or patterns such as 'nor1*'")
    add("--time-limit", type=positive_number, metavar="SECONDS", help="for each solve (default: the suite's)")
    add("--workers", type=whole_number(1, 1024), metavar="N", help="default: every core")
    add("--seed", type=whole_number(0, 2**31 - 1), default=0, metavar="N")
    add("--out", type=Path, default=ROOT / "out" / "benchmarks", metavar="FOLDER", help="where results go")
    add("--figure", type=Path, metavar="FILE", help="default: cost-over-time.png beside the results")
    add("--beside", type=Path, metavar="CHECKOUT", help="compare `auto` with that of another checkout")
    rerun = parser.add_mutually_exclusive_group()
    rerun.add_argument("--resume", action="store_true", help="run only what has no saved result")
    rerun.add_argument("--saved", action="store_true", help="run nothing, and tabulate the saved results")
    return parser


def _chosen(groups: Mapping[str, str], patterns: list[str] | None, flag: str) -> list[str]:
    """The names that match a pattern, or whose group does."""

    def matches(name: str, pattern: str) -> bool:
        return fnmatchcase(name, pattern) or groups[name] == pattern

    unknown = [each for each in patterns or () if not any(matches(name, each) for name in groups)]
    if unknown:
        raise InputError(
            *(Fault(flag, f"nothing matches {each!r}", suggest(each, groups)) for each in unknown)
        )
    return [name for name in groups if any(matches(name, each) for each in patterns or "*")]


def _is_due(file: Path, args: argparse.Namespace) -> bool:
    return not args.saved and not (args.resume and file.exists())


def _run_solvers(suite: Suite, cases: list[Case], args: argparse.Namespace) -> results.Results:
    known = dict.fromkeys((*METHODS, *suite.methods), "all")
    wanted = _chosen(known, args.methods, "--methods") if args.methods else suite.methods
    if args.beside:
        if args.suite not in BESIDE_SUITES or not (args.beside / "cpsched").is_dir():
            remedy = f"Give a checkout of cpsched, and one of the suites {', '.join(BESIDE_SUITES)}."
            raise InputError(Fault("--beside", "these cannot be compared", remedy))
        wanted = (THEIRS, OURS)
        known = dict.fromkeys(wanted, "all")
    found = {}
    for case in cases:
        for method in known:
            limit = args.time_limit or case.time_limit
            file = results.file_for(args.out / args.suite, case.name, method, limit)
            if method in wanted and _is_due(file, args):
                run = trial.Trial(args.suite, case.name, method, limit, args.workers, args.seed)
                shared = args.out / args.suite / "instances" / f"{case.name}.json"
                result = trial.run_beside(run, args.beside, shared) if args.beside else trial.run(run)
                results.save(result, file)
                outcome = (
                    result.error or f"cost {tables.figure(result.cost)} in {tables.figure(result.seconds)} s"
                )
                note(f"{case.name}, {method}: {result.status}, {outcome}")
            if file.exists():
                found[case.name, method] = results.load(file)
    return found


def _solver_suite(args: argparse.Namespace) -> int:
    suite = SUITES[args.suite]
    every = {case.name: case for case in suite.cases()}
    names = _chosen({name: case.group for name, case in every.items()}, args.cases, "--cases")
    cases = [every[name] for name in names]
    found = _run_solvers(suite, cases, args)
    _require_some(found, args)
    limits = " or ".join(f"{each:g}" for each in sorted({args.time_limit or c.time_limit for c in cases}))
    parts = [tables.details(cases, found), tables.summary(cases, found)]
    remarks = "\n".join(f"- {remark}" for remark in suite.remarks(found))
    print(f"## {suite.title} ({limits} s each)", *parts, *filter(None, [remarks]), sep="\n\n", flush=True)
    if any(result.first_plan is not None for result in found.values()):
        from benchmarks.figure import cost_over_time
        from cpsched.plot.files import save_figure

        figure = args.figure or args.out / args.suite / "cost-over-time.png"
        save_figure(cost_over_time(suite.title, cases, found), figure)
        note(f"Wrote {figure}")
    return int(any(result.error for result in found.values()))


def _command_suite(args: argparse.Namespace) -> int:
    flags = ["--seed", str(args.seed)]
    flags += ["--time-limit", str(args.time_limit)] if args.time_limit else []
    flags += ["--workers", str(args.workers)] if args.workers else []
    measured = []
    for case in _chosen(dict.fromkeys(commands.SUITES[args.suite], "all"), args.cases, "--cases"):
        for method in _chosen(dict.fromkeys(METHODS, "all"), args.methods or ["auto"], "--methods"):
            file = results.file_for(args.out / args.suite, case, method, args.time_limit or 0)
            if _is_due(file, args):
                row = commands.measure(args.suite, case, [*flags, "--method", method])
                file.parent.mkdir(parents=True, exist_ok=True)
                write_text(file, json.dumps(row) + "\n")
            if file.exists():
                row = json.loads(file.read_text(encoding="utf-8"))
                measured.append(row | {"method": method if args.methods else "-"})
    _require_some(measured, args)
    print(f"## The {args.suite} command", commands.table(measured), sep="\n\n")
    return 0


def _require_some(found: object, args: argparse.Namespace) -> None:
    if not found:
        cause = "no results are saved for these cases and this time limit"
        raise InputError(Fault("", cause, "Run the suite without --saved.", str(args.out / args.suite)))


def main(argv: list[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    try:
        return _solver_suite(args) if args.suite in SUITES else _command_suite(args)
    except InputError as error:
        note(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        note("Interrupted. The finished runs are saved; --resume carries on.")
        return 130


if __name__ == "__main__":
    sys.exit(main())
