"""`cpsched plot`: one figure of a plan, or of the timetable as given."""

import argparse
from pathlib import Path
from typing import Any

from cpsched.cli import common
from cpsched.errors import Fault, InputError
from cpsched.railway import Instance

_OWN_FLAG = {
    "diagram": "corridor",
    "platforms": "station",
    "blocking": "train",
    "crews": None,
    "schematic": "corridor",
}
"""The charts, each with the flag that chooses its subject. A flag alone implies its first chart."""


def add(subparsers: common.Subparsers) -> None:
    text = "draw a time-distance diagram, the track, or a chart of platforms, blocking times or crews"
    parser = common.add_command(subparsers, "plot", run, text)
    parser.add_argument("plan", type=Path, nargs="?", metavar="PLAN.json", help="default: the timetable")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FIGURE", help="a PNG, SVG, PDF or JPEG file"
    )
    parser.add_argument("--chart", choices=_OWN_FLAG, help="default: as the next three imply, else diagram")
    parser.add_argument(
        "--corridor", metavar="A,B", help="for diagram and schematic: its ends, and stations between"
    )
    parser.add_argument("--station", metavar="NAME", help="for platforms")
    parser.add_argument("--train", metavar="ID", help="for blocking")
    parser.add_argument(
        "--period",
        default="changes",
        metavar="FROM..TO",
        help="such as 06:00..10:00, or all (default: changes)",
    )


def run(args: argparse.Namespace) -> int:
    from cpsched import plot
    from cpsched.plot.files import figure_format

    chart = _chart(args)
    figure_format(args.output)
    common.require_outputs(args, args.output)
    instance = common.load_instance(args)
    plan = common.load_plan(args.plan, instance) if args.plan else None
    period = _period(args.period, instance)
    if chart == "diagram":
        figure = plot.time_distance(instance, plan, corridor=_stations(args.corridor), period=period)
    elif chart == "schematic":
        figure = plot.track_schematic(instance, plan, corridor=_stations(args.corridor))
    elif chart == "platforms":
        figure = plot.platform_occupation(instance, plan, station=args.station, period=period)
    elif chart == "blocking":
        figure = plot.blocking_times(instance, plan, train=args.train, period=period)
    else:
        figure = plot.crew_chart(instance, plan, period=period)
    plot.save_figure(figure, args.output)
    common.note(f"Wrote {args.output}")
    return 0


def _chart(args: argparse.Namespace) -> str:
    implied = [chart for chart, flag in _OWN_FLAG.items() if flag and getattr(args, flag) is not None]
    chosen = args.chart or next(iter(implied), "diagram")
    for chart in implied:
        if _OWN_FLAG[chart] != _OWN_FLAG[chosen]:
            cause = f"it goes with --chart {chart}, not {chosen}"
            raise InputError(Fault(f"--{_OWN_FLAG[chart]}", cause, "Draw one chart at a time."))
    if chosen == "schematic" and args.period != "changes":
        raise InputError(Fault("--period", "the schematic has no time axis", "Leave the flag out."))
    return str(chosen)


def _stations(text: str | None) -> list[str] | None:
    return None if text is None else text.split(";" if ";" in text else ",")


def _period(text: str, instance: Instance) -> Any:
    from cpsched.text.parsing import parse_clock

    if text in ("changes", "all"):
        return text
    if text.count("..") != 1:
        remedy = 'Write it like "06:00..10:00", or "all".'
        raise InputError(Fault("--period", f"{text!r} is not a period", remedy))
    return tuple(parse_clock(end, date=instance.date, timezone=instance.timezone) for end in text.split(".."))
