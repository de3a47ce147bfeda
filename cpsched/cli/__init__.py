"""The `cpsched` command. Each sub-command is a module with `add(subparsers)`."""

import argparse
import io
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from cpsched import limits
from cpsched.errors import InputError, SolverError, suggest

COMMANDS = (
    "solve",
    "check",
    "import",
    "sweep",
    "compare",
    "simulate",
    "explain",
    "plot",
    "report",
    "export",
    "crosscheck",
    "example",
)
BAD_INPUT, INTERNAL_ERROR, INTERRUPTED, PIPE_CLOSED = 2, 3, 130, 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if flag := re.match(r"unrecognized arguments:.*? (--[\w-]+)", message):
            message += f". {suggest(flag[1], self._option_string_actions).split(' The choices')[0]}"
        self.exit(BAD_INPUT, f"error: {message}{'.' * (message[-1] not in '.?')} See `{self.prog} --help`.\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"cpsched {version('cpsched')}")
        parser.exit()


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = _run(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
        return status
    except SystemExit as stop:
        return int(stop.code or 0)
    except InputError as error:
        _print_faults(error)
        return BAD_INPUT
    except SolverError as error:
        print(f"internal error: {error}", file=sys.stderr)
        return INTERNAL_ERROR
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED


def _run(argv: list[str]) -> int:
    parser = _Parser(
        prog="cpsched",
        description="Schedule railway track possessions and trains together.",
        epilog="Start with `cpsched example`. Exit status: 0 success; 1 no plan, or conflicts; 2 bad input.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    first = argv[0] if argv else "--help"
    if first not in COMMANDS and not first.startswith("-"):
        parser.error(f"there is no command {first!r}. {suggest(first, COMMANDS)}")
    for command in [first] if first in COMMANDS else COMMANDS:
        import_module(f"{__name__}.{'import_' if command == 'import' else command}").add(subparsers)
    if first not in COMMANDS or first == "import":
        args = parser.parse_args(argv or ["--help"])
    else:
        # Otherwise an optional argument, such as a plan, could not follow a flag.
        args = subparsers.choices[first].parse_intermixed_args(argv[1:])
    args.arguments = argv
    return int(args.run(args))


def _print_faults(error: InputError) -> None:
    for fault in error.faults[: limits.FAULTS_SHOWN]:
        print(f"error: {fault}", file=sys.stderr)
    if (more := len(error.faults) - limits.FAULTS_SHOWN) > 0:
        print(f"... and {more:,} more. Mend these first: many may have one cause.", file=sys.stderr)
