"""One solve from start to finish: a starting schedule, the chosen method, and calm times."""

from collections.abc import Callable
from importlib import import_module
from typing import Literal, get_args

from cpsched.problem.model import FOREVER, Problem, Schedule
from cpsched.problem.retime import retime
from cpsched.problem.scope import floor
from cpsched.solvers import auto
from cpsched.solvers.control import Control, Options, Progress
from cpsched.solvers.search.drivers import Workbench, find_first_plan, timetable
from cpsched.solvers.threads import run_threads

Method = Literal["auto", "cpsat", "milp", "windows"]
METHODS: tuple[Method, ...] = get_args(Method)


def run(
    problem: Problem,
    method: Method,
    options: Options,
    start: Schedule | None = None,
    progress: Callable[[Progress], None] | None = None,
    started: float | None = None,
) -> Control:
    """Solve until a proof, a limit or Ctrl-C. `start` need not be feasible."""
    control = Control(problem, options, progress, started)

    def work() -> None:
        floors = [floor(problem, job) for job in range(len(problem.jobs))]
        if FOREVER in floors:
            control.prove_infeasible()
            return
        control.raise_bound(sum(floors))
        control.offer(timetable(problem))
        bench = Workbench(problem)
        if not (start and control.offer(start)) and not control.proven:
            find_first_plan(control, bench, start)
        if control.expired:
            return
        if method == "auto":
            auto.solve(control, bench)
        else:
            import_module(f"cpsched.solvers.{method}").solve(control)

    run_threads(control, [work])
    if control.best is not None and not options.any_plan:
        control.offer(retime(problem, control.best), ties=True)
    return control
