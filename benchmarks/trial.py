"""One method on one case, in a process of its own, so that its time and memory are its own."""

import json
import os
import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import cpsched
from benchmarks.cases import ROOT
from benchmarks.results import Result
from benchmarks.suites import SUITES, THEIRS, WORKS_FIRST
from cpsched import displib
from cpsched.solvers.milp.backend import end_children
from cpsched.whatif import Practice

_PATIENCE = 120
"""Seconds beyond twice the time limit after which a run counts as hung."""


class Trial(NamedTuple):
    suite: str
    case: str
    method: str
    time_limit: float
    workers: int | None
    seed: int


def megabytes(usage: resource.struct_rusage) -> float:
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def run(trial: Trial) -> Result:
    return _result(trial, ROOT, "benchmarks.trial", json.dumps(trial))


def run_beside(trial: Trial, checkout: Path, file: Path) -> Result:
    """Solve the case as the other checkout builds it. `file` keeps it for the second of the two solves."""
    if not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        saved = _result(trial, checkout, "benchmarks.beside", "save", trial.suite, trial.case, str(file))
        if saved.error:
            return saved
    options = json.dumps({"time_limit": trial.time_limit, "workers": trial.workers, "seed": trial.seed})
    version = checkout if trial.method == THEIRS else ROOT
    return _result(trial, version, "benchmarks.beside", "solve", str(file), options)


def _result(trial: Trial, checkout: Path, *arguments: str) -> Result:
    """Run a module of these benchmarks with the cpsched of a checkout."""
    try:
        with TemporaryDirectory() as folder:
            # The link is to the benchmarks, since an earlier cpsched is compiled afresh at a new path.
            Path(folder, "benchmarks").symlink_to(ROOT / "benchmarks")
            done = subprocess.run(
                [sys.executable, "-P", "-m", *arguments],
                env={**os.environ, "PYTHONPATH": os.pathsep.join((folder, str(checkout.resolve())))},
                capture_output=True,
                text=True,
                timeout=2 * trial.time_limit + _PATIENCE,
            )
    except subprocess.TimeoutExpired:
        return Result("failed", error="it ran far past its time limit")
    if done.returncode:
        return Result("failed", error=done.stderr.strip() or f"exit status {done.returncode}")
    return Result(**json.loads(done.stdout.splitlines()[-1])) if done.stdout else Result("unknown")


def _measure(trial: Trial) -> Result:
    """The clock starts once the instance is as `load` leaves it. It includes importing OR-Tools."""
    instance = next(case for case in SUITES[trial.suite].cases() if case.name == trial.case).build()
    if isinstance(instance, cpsched.Instance):
        cpsched.validate(instance)
    options: dict[str, Any] = {"time_limit": trial.time_limit, "workers": trial.workers, "seed": trial.seed}
    states: list[cpsched.Progress] = []
    outcome: cpsched.Plan | displib.Result | Practice
    if trial.method == WORKS_FIRST:
        from cpsched.whatif import compare_practices

        assert isinstance(instance, cpsched.Instance)
        (outcome,) = compare_practices(instance, practices=["works_first"], **options)
    else:
        options |= {"method": trial.method, "progress": states.append}
        if isinstance(instance, displib.Displib):
            outcome = displib.solve(instance, **options)
        else:
            outcome = cpsched.solve(instance, **options)
    trace = [(round(state.seconds, 3), state.objective, state.bound) for state in states]
    trace.append((outcome.seconds, outcome.objective, outcome.bound))
    end_children()
    memory = sum(
        megabytes(resource.getrusage(who)) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return Result(outcome.status, outcome.objective, outcome.bound, outcome.seconds, memory, tuple(trace))


if __name__ == "__main__":
    print(json.dumps(_measure(Trial(*json.loads(sys.argv[1])))._asdict()))
