"""`cpsched sweep`: what a possession costs at other dates, starts, durations and confidence levels."""

import argparse
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from attrs import evolve

from cpsched import formats, limits
from cpsched.cli import INTERRUPTED, common, figure
from cpsched.errors import Fault, InputError
from cpsched.railway import Instance
from cpsched.text.parsing import Names
from cpsched.text.table import table
from cpsched.text.wall_clock import WallClock
from cpsched.text.wording import hour, in_minutes, number, percent, plural, span
from cpsched.whatif.sweeps.grid import GridPoint
from cpsched.whatif.sweeps.rows import SweepRow

_SHOWN = 100
"""The most rows in the terminal's table."""

_COLUMNS: dict[str, Callable[[SweepRow], object]] = {
    "rank": lambda row: row.rank,
    "date": lambda row: row.date and f"{row.date:%a} {row.date}",
    "start": lambda row: None if row.start is None else _start(row),
    "duration": lambda row: span(row.duration),
    "confidence": lambda row: None if row.confidence is None else f"{row.confidence:g}",
    "buffer": lambda row: in_minutes(row.buffer) if row.confidence or row.buffer else None,
    "risk": lambda row: None if row.risk is None else percent(row.risk),
    "status": lambda row: row.status,
    "cost": lambda row: row.objective,
    "bound": lambda row: row.bound,
    "expected": lambda row: row.expected_cost,
    "per hour": lambda row: row.cost_per_hour,
    "delayed": lambda row: row.delayed,
    "cancelled": lambda row: row.cancelled,
    "worst delay": lambda row: in_minutes(row.worst_delay),
}


def add(subparsers: common.Subparsers) -> None:
    text = "rank the windows of a possession by date, start, duration and confidence"
    parser = common.add_command(subparsers, "sweep", run, text)
    parser.add_argument("--possession", metavar="ID", help="the one to vary; not needed if there is only one")
    for name, example in (("start", "06:00..18:00/1h"), ("duration", "3h,6h"), ("confidence", "0.5,0.9")):
        parser.add_argument(f"--{name}", action="append", metavar="VALUES", help=f"such as {example}")
    parser.add_argument(
        "--dates", action="append", metavar="DAYS", help="days of the feed, such as 2026-02-02..2026-03-29"
    )
    parser.add_argument("--feed", type=Path, metavar="FEED", help="with --dates: the feed, if it has moved")
    parser.add_argument(
        "--runs",
        type=common.whole_number(1, limits.SIMULATION_RUNS),
        default=0,
        metavar="N",
        help="simulate each plan this often, and rank by expected cost",
    )
    parser.add_argument("--journal", type=Path, metavar="FILE", help="save rows as they arrive, and resume")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="solve on this Dask cluster")
    parser.add_argument("-o", "--output", type=Path, metavar="PLAN.json", help="save the plan of one row")
    parser.add_argument("--save-instance", type=Path, metavar="FILE", help="save the instance of that row")
    parser.add_argument(
        "--rank",
        type=common.whole_number(1, limits.SWEEP_ROWS),
        default=1,
        metavar="N",
        help="that row (default: 1)",
    )
    figure.add(parser, "a heat map, a calendar of dates, or curves by confidence")
    common.add_json(parser)
    limit = common.add_solver(parser)
    limit.default, limit.help = None, "for one window (default: 60 shared among them, at least 5 each)"


def run(args: argparse.Namespace) -> int:
    from cpsched.formats.native.saving import require_document_name
    from cpsched.whatif.sweeps.runner import SweepInterrupted, sweep

    figure.require_outputs(args, args.journal, args.output, args.save_instance)
    for path in filter(None, (args.output, args.save_instance)):
        require_document_name(path)
    instance = common.load_instance(args)
    possession, interrupted = _possession(instance, args.possession), False
    try:
        with common.status_line("sweeping") as update:
            rows = sweep(
                instance,
                possession,
                starts=args.start,
                durations=args.duration,
                confidences=args.confidence,
                dates=args.dates,
                feed=args.feed,
                encoding=args.encoding,
                runs=args.runs,
                journal=args.journal,
                scheduler=args.scheduler,
                progress=lambda done, total: update(f"sweeping: {done} of {total} windows"),
                **common.solver_options(args),
            )
    except SweepInterrupted as stop:
        rows, interrupted = stop.rows, True
    if args.json or rows:
        with common.clock_times(args, instance):
            common.show(args, rows, _summary(possession, rows))
    if interrupted:
        advice = "Run the same command to resume." if args.journal else "With --journal a sweep can resume."
        common.note(f"Interrupted after {plural(len(rows), 'window')}. {advice}")
        return INTERRUPTED
    figure.write(args, lambda plot: _figure(plot, rows))
    if not any(row.rank for row in rows):
        return 1
    _save(instance, possession, rows, args)
    return 0


def _figure(plot: ModuleType, rows: list[SweepRow]) -> Any:
    if any(row.date for row in rows):
        return plot.calendar_heat_map(rows)
    levels = {row.confidence for row in rows}
    return plot.confidence_curves(rows) if len(levels) > 1 else plot.sweep_heat_map(rows)


def _possession(instance: Instance, name: str | None) -> str:
    ids = [possession.id for possession in instance.possessions]
    if not ids:
        raise InputError(Fault("", "the instance has no possession", "Add one, or give --possessions."))
    if name is None and len(ids) > 1:
        raise InputError(Fault("--possession", "there are several", f"Name one of {', '.join(ids[:20])}."))
    return ids[0] if name is None else Names("possession", ids).find(name)


def _summary(possession: str, rows: list[SweepRow]) -> str:
    ordered = sorted(rows, key=lambda row: row.rank or len(rows) + 1)
    cells = ([cell(row) for cell in _COLUMNS.values()] for row in ordered[:_SHOWN])
    heading = f"{possession}: {plural(len(rows), 'window')}. Costs, buffers and delays are in minutes."
    if dates := {row.date for row in rows if row.date}:
        solved = {row.instance.date for row in rows if row.instance}
        heading += f"\n{plural(len(dates), 'date')}, with {plural(len(solved), 'timetable')} among them."
        if rows[0].instance and len(rows[0].instance.possessions) > 1:
            heading += " The other works move with it, and their cost is included."
    lines = [heading, "", table(list(_COLUMNS), cells, sparse=True)]
    if len(rows) > _SHOWN:
        lines.append(f"... and {len(rows) - _SHOWN:,} more, which --json lists.")
    return "\n".join([*lines, "", *_findings(ordered)])


def _findings(ordered: list[SweepRow]) -> list[str]:
    planned = [row for row in ordered if row.rank]
    lines = [] if planned else ["No window has a plan. `cpsched explain` says why an instance has none."]
    if planned and planned[0].expected_cost is not None:
        lines.append(f"Least expected cost: {_window(planned[0])}, at {number(planned[0].expected_cost)}.")
    elif planned:
        lines.append(f"Least cost: {_window(planned[0])}, at {number(planned[0].objective)}.")
    hourly = [row for row in planned if row.cost_per_hour is not None]
    if len({row.duration for row in hourly}) > 1:
        best = min(hourly, key=lambda row: row.cost_per_hour or 0)
        lines.append(f"Least cost per hour of work: {_window(best)}, at {number(best.cost_per_hour)}.")
    if unproven := sum(row.status in ("feasible", "unknown") for row in ordered):
        lines.append(f"Not proven: {plural(unproven, 'window')}. A longer --time-limit may improve on that.")
    return lines


def _window(row: SweepRow) -> str:
    level = "" if row.confidence is None else f" with confidence {row.confidence:g}"
    return f"{span(row.duration)} from {_start(row, dated=True)}{level}"


def _start(row: SweepRow, *, dated: bool = False) -> str:
    if row.date is None:
        return hour(row.start or 0)
    return WallClock(row.date, row.instance.timezone if row.instance else None).stamp(
        row.start or 0, dated=dated
    )


def _save(instance: Instance, possession: str, rows: list[SweepRow], args: argparse.Namespace) -> None:
    chosen = next((row for row in rows if row.rank == args.rank), None)
    if chosen is None:
        last = max(row.rank or 0 for row in rows)
        raise InputError(Fault("--rank", f"no row has rank {args.rank}", f"Give one from 1 to {last}."))
    if (args.output or args.save_instance) and chosen.date and chosen.instance:
        chosen = (
            chosen if chosen.date == chosen.instance.date else _on_own_day(instance, possession, chosen, args)
        )
    for result, path in ((chosen.plan, args.output), (chosen.instance, args.save_instance)):
        if result and path:
            formats.save(result, path)
            common.note(f"Wrote {path}")


def _on_own_day(line: Instance, possession: str, row: SweepRow, args: argparse.Namespace) -> SweepRow:
    """The row's figures came from a day with the same trains, whose ids may differ from its own."""
    from cpsched.api import solve
    from cpsched.whatif.sweeps.days import SweepDays
    from cpsched.whatif.sweeps.runner import LEAST_SECONDS

    assert row.date and row.instance
    days = SweepDays(
        line, possession, [GridPoint(row.start, row.duration, date=row.date)], args.feed, args.encoding
    )
    instance = evolve(days.instances[row.date], possessions=row.instance.possessions)
    options = common.solver_options(args)
    options["time_limit"] = args.time_limit or LEAST_SECONDS
    with common.status_line(f"solving {row.date}"):
        plan = solve(instance, start_from=row.plan, **options)
    if not plan.found:
        common.note(
            f"No plan was found for {row.date} itself. Solve its instance with a longer --time-limit."
        )
    return evolve(row, instance=instance, plan=plan if plan.found else None)
