"""One solve from start to finish: a starting schedule, the chosen method, and calm times."""

import threading
from collections.abc import Callable
from importlib import import_module
from typing import Literal, get_args

from cpsched.problem.model import FOREVER, Problem, Schedule
from cpsched.problem.retime import retime
from cpsched.problem.scope import floor
from cpsched.solvers.control import Control, Options, Progress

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
    control.start = start
    solve = import_module(f"cpsched.solvers.{'cpsat' if method == 'auto' else method}").solve

    def work() -> None:
        floors = [floor(problem, job) for job in range(len(problem.jobs))]
        if FOREVER in floors:
            control.prove_infeasible()
            return
        control.raise_bound(sum(floors))
        if start is not None:
            control.offer(start)
        control.offer(tuple(job.timetable for job in problem.jobs))
        solve(control)

    run_threads(control, [work])
    if control.best is not None and not options.any_plan:
        control.offer(retime(problem, control.best), ties=True)
    return control


def run_threads(control: Control, tasks: list[Callable[[], None]]) -> None:
    """Run the tasks side by side. This thread stays free to take Ctrl-C, and to enforce the limits."""
    errors: list[BaseException] = []
    finished = [threading.Event() for _ in tasks]

    def guarded(task: Callable[[], None], done: threading.Event) -> None:
        try:
            task()
        except BaseException as error:
            errors.append(error)
            control.stop()
        finally:
            done.set()

    for task, done in zip(tasks, finished, strict=True):
        threading.Thread(target=guarded, args=(task, done), daemon=True).start()
    while not all(done.is_set() for done in finished):
        try:
            next((done for done in finished if not done.is_set()), finished[0]).wait(0.05)
            if control.expired:
                control.stop()
        except KeyboardInterrupt:
            control.interrupted = True
            control.stop()
    if errors:
        raise errors[0]
