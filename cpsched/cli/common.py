"""What the commands share: flags, loading, progress and printing."""

import argparse
import json
import math
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import attrs

from cpsched import formats
from cpsched.cli import loading
from cpsched.errors import Fault, InputError
from cpsched.formats.native.unstructure import to_plain
from cpsched.railway import Instance, Plan
from cpsched.text.files import require_writable
from cpsched.text.wall_clock import WallClock
from cpsched.text.wording import clock_style, number
from cpsched.units import DAY

if TYPE_CHECKING:
    from cpsched.problem.model import Problem
    from cpsched.solvers.context import Progress

Parser: TypeAlias = argparse.ArgumentParser
Subparsers: TypeAlias = "argparse._SubParsersAction[Any]"

METHODS = ("auto", "cpsat", "milp", "windows")
_WEEK = 7 * DAY
"""Over this long a time, a weekday no longer says which day is meant."""
_QUIET_SECONDS = 1.0
"""Work that ends sooner shows no progress."""


def add_command(
    subparsers: Subparsers, name: str, run: Callable[[argparse.Namespace], int], text: str, detail: str = ""
) -> Parser:
    """Add a command that takes FILE and the flags that `load_instance` reads.

    `text` is its line in the list of commands, and also heads its own help unless `detail` does.
    """
    parser = subparsers.add_parser(name, help=text, description=detail or f"{text[0].upper()}{text[1:]}.")
    parser.set_defaults(run=run)
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="the instance: TOML, JSON, a workbook or a timetable table"
    )
    loading.add_flags(parser)
    return parser


load_instance, load_instance_or_displib = loading.load_instance, loading.load_instance_or_displib


def clock_times(args: argparse.Namespace, instance: Instance) -> AbstractContextManager[None]:
    """Within this, sentences give times as clocks show them, such as "Tue 01:11". JSON is left alone."""
    if getattr(args, "json", False):
        return clock_style(None)
    clock = WallClock(instance.date, instance.timezone)
    times = [call.depart or call.arrive or 0 for train in instance.trains for call in train.calls[-1:]]
    for each in instance.possessions:
        work = each.work_time(instance.resolution)
        times += [time for window in each.start for time in (window.earliest, window.latest + work)]
    return clock_style(partial(clock.stamp, dated=max([0, *times]) - min([0, *times]) >= _WEEK))


def load_plan(path: Path, instance: Instance | None) -> Plan:
    """A plan for `instance`, with whatever a short plan file leaves out filled in."""
    return formats.load_plan(path, instance=instance)


@contextmanager
def faults_in(path: Path) -> Iterator[None]:
    """Name this file in the faults that name none."""
    try:
        yield
    except InputError as error:
        raise error.in_file(path) from None


def add_solver(parser: Parser, *, time_limit: float = 60.0, method: bool = True) -> argparse.Action:
    """Add the flags that `solver_options` reads, and return that of the time limit."""
    group = parser.add_argument_group("solver")
    if method:
        group.add_argument("--method", choices=METHODS, default="auto", help="how to search (default: auto)")
    limit = group.add_argument(
        "--time-limit",
        type=positive_number,
        default=time_limit,
        metavar="SECONDS",
        help=f"for one whole solve (default: {time_limit:g})",
    )
    group.add_argument("--workers", type=whole_number(1, 1024), metavar="N", help="default: every core")
    group.add_argument("--seed", type=whole_number(0, 2**31 - 1), default=0, metavar="N", help="default: 0")
    group.add_argument(
        "--work-limit",
        type=positive_number,
        metavar="UNITS",
        help="stop after this much work, about a second a unit; with one worker the solve repeats exactly",
    )
    return limit


def solver_options(args: argparse.Namespace) -> dict[str, Any]:
    """The flags of `add_solver`, as keyword arguments of `cpsched.solve`."""
    names = ("method", "time_limit", "workers", "seed", "work_limit")
    return {name: getattr(args, name) for name in names if name in args}


def add_json(parser: Parser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON value in place of the summary")


def positive_number(text: str) -> float:
    """An argparse type."""
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above zero")


def whole_number(least: int, most: int) -> Callable[[str], int]:
    """An argparse type for a whole number in this range."""

    def parse(text: str) -> int:
        if text.isdecimal() and least <= int(text) <= most:
            return int(text)
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least:,} to {most:,}")

    return parse


def require_outputs(args: argparse.Namespace, *outputs: Path | None) -> None:
    """Before long work: refuse outputs that cannot be written, or would replace an input or each other."""
    inputs = (getattr(args, name, None) for name in loading.INPUTS)
    taken = {os.path.realpath(path) for path in inputs if path}
    for output in filter(None, outputs):
        if os.path.realpath(output) in taken:
            cause = "this command already reads or writes this file"
            raise InputError(Fault("", cause, "Give the output a name of its own.", str(output)))
        taken.add(os.path.realpath(output))
        require_writable(output)


def export_model(problem: "Problem", path: Path) -> None:
    from cpsched.solvers.milp.export import write_model

    write_model(problem, path)
    note(f"Wrote {path}")


def show(args: argparse.Namespace, value: object, summary: str) -> None:
    """Print a command's result: the value with `--json`, else the summary."""
    print(json.dumps(_tidy(value), indent=2) if args.json else summary)


def _tidy(value: object) -> object:
    """As plain lists and dicts. Whole numbers lose their ".0"; infinity and NaN become null."""
    if attrs.has(type(value)):
        value = to_plain(value)
    if isinstance(value, dict):
        return {key: _tidy(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_tidy(each) for each in value]
    if isinstance(value, float):
        return None if not math.isfinite(value) else int(value) if value.is_integer() else value
    return value


def note(message: str) -> None:
    """Tell the user something on standard error, which keeps `--json` output clean."""
    print(message, file=sys.stderr, flush=True)


@contextmanager
def status_line(text: str = "") -> Iterator[Callable[[str], None]]:
    """Yield a function that sets the progress text. On a terminal one line is redrawn, else lines follow.

    It is wiped with spaces, since a Windows console shows escape codes as text unless it is told otherwise.
    """
    started, done, terminal = time.monotonic(), threading.Event(), sys.stderr.isatty()
    latest = [text]

    def update(text: str) -> None:
        latest[0] = text

    def show() -> None:
        shown, width = "", 0
        while not done.wait(0.25 if terminal and shown else _QUIET_SECONDS):
            if terminal or latest[0] != shown:
                shown = latest[0]
                line = f"{time.monotonic() - started:4.0f} s  {shown}"
                if terminal:
                    line = line.ljust(width)[: shutil.get_terminal_size().columns - 1]
                    width = len(line)
                print(f"\r{line}" if terminal else f"{line}\n", end="", file=sys.stderr, flush=True)
        if width:
            print(f"\r{' ' * width}\r", end="", file=sys.stderr, flush=True)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield update
    finally:
        done.set()
        thread.join()


@contextmanager
def solve_progress(label: str = "solving") -> Iterator[Callable[["Progress"], None]]:
    """Yield the `progress` argument for a solve."""
    with status_line(f"{label}: no plan yet") as update:

        def report(progress: "Progress") -> None:
            best = "no plan yet" if progress.objective is None else f"best {number(progress.objective)}"
            update(f"{label}: {best}, bound {number(progress.bound)}")

        yield report
