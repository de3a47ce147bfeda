"""Another checkout of cpsched beside this one, on an instance that both can read.

This file runs under either version, so it and `cases.py` use only what every release offers.
"""

import json
import resource
import sys
from pathlib import Path

import cpsched
from benchmarks import cases


def save(suite: str, name: str, file: str) -> None:
    """Build a case with this version's importer."""
    (case,) = (case for case in getattr(cases, suite)() if case.name == name)
    cpsched.save(case.build(), Path(file))


def solve(file: str, options: str) -> None:
    """Print the fields of a `Result`."""
    states: list[cpsched.Progress] = []
    plan = cpsched.solve(cpsched.load(file), progress=states.append, **json.loads(options))
    trace = [(round(state.seconds, 3), state.objective, state.bound) for state in (*states, plan)]  # type: ignore[attr-defined]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    outcome = {"status": plan.status, "cost": plan.objective, "bound": plan.bound, "seconds": plan.seconds}
    print(json.dumps(outcome | {"megabytes": peak / 1e6, "trace": trace}))


if __name__ == "__main__":
    action = save if sys.argv[1] == "save" else solve
    action(*sys.argv[2:])
