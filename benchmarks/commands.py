"""Suites that time whole commands, start-up included: sweeps, simulation and importing."""

import datetime
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, NamedTuple

from attrs import evolve

import cpsched
from benchmarks.cases import data, feed, rows
from benchmarks.tables import figure, markdown, ratio
from benchmarks.trial import megabytes
from cpsched.cli.common import note
from cpsched.formats.gtfs.days import FeedDays
from cpsched.units import DAY, clock, format_clock

_CLOSURE = "rail renewal"
_DATES, _DATED_START = "2026-02-02..2026-03-29", "10:00"


class Timed(NamedTuple):
    output: Any
    seconds: float
    megabytes: float
    """Of its largest process."""


Row = dict[str, str]
Measure = Callable[[Path, list[str]], Row]
"""From a scratch folder and the solver's flags to a row of the table."""


def _cpsched(*arguments: object) -> Timed:
    command = [sys.executable, "-m", "cpsched", *map(str, arguments), "--json"]
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        started = time.monotonic()
        process = subprocess.Popen(command, stdout=out, stderr=err)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.monotonic() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        if not (printed := out.read()):
            raise RuntimeError(f"{' '.join(command)} failed:\n{err.read().decode(errors='replace')}")
    return Timed(json.loads(printed), seconds, megabytes(usage))


def _saved(instance: cpsched.Instance, folder: Path) -> Path:
    cpsched.save(instance, folder / "instance.toml")
    return folder / "instance.toml"


def _sweep_row(sweep: Timed, solves: list[Timed], agreeing: int, compared: int) -> Row:
    separate = sum(each.seconds for each in solves)
    return {
        "windows": str(len(sweep.output)),
        "proven": str(sum(row["status"] in ("optimal", "infeasible") for row in sweep.output)),
        "sweep, s": figure(sweep.seconds),
        "solve commands": str(len(solves)),
        "their time, s": figure(separate),
        "sweep / one solve": ratio(sweep.seconds, separate / len(solves)),
        "all solves / sweep": ratio(separate, sweep.seconds) if len(solves) > 1 else "-",
        "costs agree": f"{agreeing}/{compared}",
        "MB": figure(sweep.megabytes, 0),
    }


def _closure_windows(folder: Path, flags: list[str]) -> Row:
    """One sweep that covers the 30 published windows, against one solve and the known optima."""
    from models.parallel_single_track import build

    file = _saved(build(), folder)
    solve = _cpsched("solve", file, *flags)
    axes = "--start", "06:00..18:00/1h", "--duration", "3h,6h,9h"
    sweep = _cpsched("sweep", file, "--possession", "closure", *axes, *flags)
    costs = {(clock(row["start"]), row["duration"]): row["objective"] for row in sweep.output}
    expected = rows("closure-windows", "expected.csv")
    agreeing = sum(
        costs[clock(row["start"]), 60 * int(row["hours"])] == int(row["least_total_delay"])
        for row in expected
    )
    return _sweep_row(sweep, [solve], agreeing, len(expected))


def _caltrain_starts(folder: Path, flags: list[str]) -> Row:
    """48 starts of a four-hour closure, against 48 solves. Costs are compared where both are proven."""
    instance = feed("caltrain")
    (closure,) = (each for each in instance.possessions if each.id == _CLOSURE)
    file = _saved(evolve(instance, possessions=[closure]), folder)
    sweep = _cpsched("sweep", file, "--possession", _CLOSURE, "--start", "00:00..23:30/30min", *flags)
    swept = {clock(row["start"]): row for row in sweep.output}
    solves, agreements = [], []
    for start in range(0, DAY, 1800):
        file = _saved(evolve(instance, possessions=[evolve(closure, start=start)]), folder)
        solves.append(solve := _cpsched("solve", file, *flags))
        note(f"  solve at {format_clock(start, short=True)}: {solve.output['status']}, {solve.seconds:.1f} s")
        if {solve.output["status"], swept[start]["status"]} <= {"optimal", "infeasible"}:
            agreements.append(solve.output["objective"] == swept[start]["objective"])
    return _sweep_row(sweep, solves, sum(agreements), len(agreements))


def _caltrain_dates(folder: Path, flags: list[str]) -> Row:
    """One closure on 56 dates, against a solve of each day on which the feed's trains differ.

    The days are imported beforehand, which is not timed. Costs are compared on every date, proven or not.
    """
    instance = feed("caltrain")
    (closure,) = (each for each in instance.possessions if each.id == _CLOSURE)
    closure = evolve(closure, start=_DATED_START)
    sweep = _cpsched(
        "sweep", _saved(evolve(instance, possessions=[closure]), folder), "--dates", _DATES, *flags
    )
    days = FeedDays(data("gtfs", "caltrain"), instance)
    solves: dict[Hashable, Timed] = {}
    agreements = []
    for row in sweep.output:
        date = datetime.date.fromisoformat(row["date"])
        if (trains := days.pattern(date)) not in solves:
            file = _saved(evolve(days.instance(date)[0], possessions=[closure]), folder)
            solves[trains] = _cpsched("solve", file, *flags)
            note(f"  solve on {date}: {solves[trains].output['status']}, {solves[trains].seconds:.1f} s")
        cost = solves[trains].output["objective"]
        agreements.append(cost is not None and cost == row["objective"])
    return _sweep_row(sweep, list(solves.values()), sum(agreements), len(agreements))


def _caltrain_overruns(folder: Path, flags: list[str]) -> Row:
    instance, overrun = feed("caltrain"), cpsched.Overrun("normal", "5min", "20min")
    uncertain = [evolve(each, overrun=overrun, confidence=0.9) for each in instance.possessions]
    file, plan = _saved(evolve(instance, possessions=uncertain), folder), folder / "plan.json"
    _cpsched("solve", file, "-o", plan, *flags)
    simulation = _cpsched("simulate", file, plan, "--runs", 10_000)
    return {
        "runs": f"{simulation.output['runs']:,}",
        "seconds": figure(simulation.seconds),
        "MB": figure(simulation.megabytes, 0),
        "on time": ", ".join(figure(each["on_time"], 3) for each in simulation.output["possessions"]),
        "mean extra delay, min": figure(simulation.output["mean_extra_delay"]),
    }


def _national_feed(folder: Path, _: list[str]) -> Row:
    file, narrowing = folder / "line.toml", ("--between", "De Pinte", "Audenarde")
    archive = data("gtfs", "nmbs-national.zip")
    done = _cpsched("import", "gtfs", archive, "--date", "2019-03-13", *narrowing, "-o", file)
    trains = len(cpsched.load(file).trains)
    return {"trains": str(trains), "seconds": figure(done.seconds), "MB": figure(done.megabytes, 0)}


SUITES: dict[str, dict[str, Measure]] = {
    "sweep": {
        "closure-windows": _closure_windows,
        "caltrain": _caltrain_starts,
        "caltrain-dates": _caltrain_dates,
    },
    "simulate": {"caltrain": _caltrain_overruns},
    "import": {"nmbs-national": _national_feed},
}


def measure(suite: str, case: str, flags: list[str]) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        return {"case": case, **SUITES[suite][case](Path(folder), flags)}


def table(measured: list[Row]) -> str:
    return markdown(list(measured[0]), (list(row.values()) for row in measured))
