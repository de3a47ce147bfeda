"""Solving the windows of one sweep, one after another, in one worker."""

import datetime
import pickle
import threading
from collections.abc import Mapping
from typing import Any, NamedTuple

from attrs import evolve

from cpsched.api import Session
from cpsched.checker import check
from cpsched.railway import Instance, Plan
from cpsched.solvers.run import Method
from cpsched.whatif.simulations.draws import overrun_risk
from cpsched.whatif.sweeps.grid import GridPoint, is_window, variant
from cpsched.whatif.sweeps.rows import SweepRow, figures
from cpsched.whatif.variants import find, without


class SweepSpec(NamedTuple):
    """What all windows of a sweep have in common."""

    instances: Mapping[datetime.date | None, Instance]
    """For each date that is solved or, where dates are not swept, for None."""
    possession: str
    runs: int
    seed: int
    method: Method
    time_limit: float
    work_limit: float | None
    warm_up: float
    """Extra seconds for a worker's first window, which also loads the solver and prepares the trains."""

    def instance(self, point: GridPoint | None) -> Instance:
        """With the possession in this window or, for a `baseline`, without it."""
        day = self.instances[point.date if point else None]
        if is_window(point):
            return variant(day, self.possession, point)
        return without(day, possessions={self.possession})


class RowSolver:
    def __init__(self, spec: SweepSpec) -> None:
        self._spec = spec
        self._session = Session()
        self._warm_up = spec.warm_up

    def solve(self, point: GridPoint | None, start_from: Plan | None) -> SweepRow:
        """The row of a window or, for a `baseline`, of the instance without the possession."""
        spec, date = self._spec, point.date if point else None
        instance = spec.instance(point)
        if is_window(point):
            row = self._blank_row(instance, point)
        else:
            row = SweepRow(start=None, duration=0, status="unknown", date=date)
            if not instance.possessions and (verdict := check(instance)).ok and verdict.objective == 0:
                return evolve(row, status="optimal", objective=0.0, bound=0.0)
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
        if is_window(point):
            self._warm_up = 0.0
        row = evolve(row, **figures(plan))
        if not is_window(point) or not plan.found:
            return row
        row = evolve(row, start=plan.possession(spec.possession).start)
        return evolve(row, **self._simulated(instance, plan)) if spec.runs else row

    def _blank_row(self, instance: Instance, point: GridPoint) -> SweepRow:
        possession = find(instance.possessions, self._spec.possession, "possession")
        step = instance.resolution
        return SweepRow(
            date=point.date,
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
