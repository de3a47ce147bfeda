"""The `--plot` flag of `solve` and the what-if commands. Matplotlib loads only if it is given."""

import argparse
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from cpsched.cli import common

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def add(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument("--plot", type=Path, metavar="FIGURE", help=f"draw {what}, as PNG, SVG or PDF")


def require_outputs(args: argparse.Namespace, *others: Path | None) -> None:
    """Before long work: refuse a figure, or another output, that could not be written."""
    if args.plot:
        from cpsched.plot.files import figure_format

        figure_format(args.plot)
    common.require_outputs(args, args.plot, *others)


def write(args: argparse.Namespace, draw: Callable[[ModuleType], "Figure"]) -> None:
    """`draw` is given the module `cpsched.plot`."""
    if args.plot:
        from cpsched import plot

        plot.save_figure(draw(plot), args.plot)
        common.note(f"Wrote {args.plot}")
