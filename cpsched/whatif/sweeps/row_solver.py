"""Solving the windows of one sweep, one after another, in one worker."""

import pickle
import threading
from typing import Any, NamedTuple

from attrs import evolve

from cpsched.api import Session
from cpsched.railway import Instance, Plan
from cpsched.solvers.run import Method
from cpsched.whatif.simulations.draws import overrun_risk
from cpsched.whatif.sweeps.grid import GridPoint, variant
from cpsched.whatif.sweeps.rows import SweepRow, figures
from cpsched.whatif.variants import find, without


class SweepSpec(NamedTuple):
    """What all windows of a sweep have in common."""

    instance: Instance
    possession: str
    runs: int
    seed: int
    method: Method
    time_limit: float
    work_limit: float | None
    warm_up: float
    """Extra seconds for a worker's first window, which also loads the solver and prepares the trains."""


class RowSolver:
    def __init__(self, spec: SweepSpec) -> None:
        self._spec = spec
        self._session = Session()
        self._warm_up = spec.warm_up

    def solve(self, point: GridPoint | None, start_from: Plan | None) -> SweepRow:
        """The row of a window or, for None, of the instance without the possession."""
        spec = self._spec
        if point is None:
            instance = without(spec.instance, possessions={spec.possession})
            row = SweepRow(start=None, duration=0, status="unknown")
        else:
            instance = variant(spec.instance, spec.possession, point)
            row = self._blank_row(instance, point)
        plan = self._session.solve(
            instance,
            method=spec.method,
            time_limit=spec.time_limit + self._warm_up,
            work_limit=spec.work_limit,
            seed=spec.seed,
            workers=1,
            start_from=start_from,
        )
        if self._session.interrupted:
            raise KeyboardInterrupt
        if point is not None:
            self._warm_up = 0.0
        row = evolve(row, **figures(plan))
        if point is None or not plan.found:
            return row
        row = evolve(row, start=plan.possession(spec.possession).start)
        return evolve(row, **self._simulated(instance, plan)) if spec.runs else row

    def _blank_row(self, instance: Instance, point: GridPoint) -> SweepRow:
        possession = find(instance.possessions, self._spec.possession, "possession")
        step = instance.resolution
        return SweepRow(
            start=point.start,
            duration=point.duration or possession.work_time(step),
            confidence=possession.confidence,
            status="unknown",
            buffer=sum(possession.buffers(step)),
            risk=overrun_risk(possession, step),
        )

    def _simulated(self, instance: Instance, plan: Plan) -> dict[str, Any]:
        """Every window meets the same draws, so that their differences are not noise."""
        from cpsched.whatif.simulations.monte_carlo import simulate

        assert plan.objective is not None
        result = simulate(instance, plan, runs=self._spec.runs, seed=self._spec.seed)
        return {
            "risk": round(1 - find(result.possessions, self._spec.possession, "possession").on_time, 6),
            "mean_extra_delay": result.mean_extra_delay,
            "expected_cost": round(plan.objective + result.mean_extra_cost, 6),
        }


_worker = threading.local()


def prepare(key: str, spec: bytes) -> None:
    """Make this thread ready for the sweep `key`, unless it is already."""
    if getattr(_worker, "key", None) != key:
        _worker.solver, _worker.key = RowSolver(pickle.loads(spec)), key


def solve_row(key: str, spec: bytes, point: GridPoint | None, start_from: Plan | None) -> SweepRow:
    """The task that is sent to a worker."""
    prepare(key, spec)
    return _worker.solver.solve(point, start_from)
