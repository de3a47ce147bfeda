"""One solve from start to finish: a first plan, the chosen method, and a tidy result."""

import logging
from collections.abc import Callable
from importlib import import_module
from typing import Literal, get_args

from cpsched.errors import Fault, InputError, suggest
from cpsched.problem.cost import note_free_timetables
from cpsched.problem.domain import lower_bound
from cpsched.problem.model import FOREVER, Problem, Schedule
from cpsched.problem.retime import retime
from cpsched.processes import available_cores
from cpsched.solvers.auto import Portfolio, warn_uncompiled
from cpsched.solvers.context import Options, Progress, SolveContext
from cpsched.solvers.search import compiled
from cpsched.solvers.search.data import SearchData
from cpsched.solvers.search.redrafts import Redraft
from cpsched.solvers.search.starts import find_first_plan, is_vast, tidy
from cpsched.solvers.threads import run_threads

Method = Literal["auto", "cpsat", "milp", "windows"]
METHODS: tuple[Method, ...] = get_args(Method)

log = logging.getLogger(__name__)
_TOO_FINE = "the costs span too wide a range to be added up exactly"
_COARSEN = "Give weights fewer decimals, lower the greatest costs, or use a coarser resolution."


def checked_options(
    method: str,
    time_limit: float,
    workers: int | None,
    seed: int,
    work_limit: float | None,
    any_plan: bool = False,
) -> Options:
    """The options as a user gave them, or an InputError."""
    faults = []
    if method not in METHODS:
        faults.append(Fault("method", f"there is no method {method!r}", suggest(method, METHODS)))
    for name, value in (("time_limit", time_limit), ("workers", workers), ("work_limit", work_limit)):
        if value is not None and not value > 0:
            faults.append(Fault(name, f"{value} is not above zero", "Give a positive number."))
    if faults:
        raise InputError(*faults)
    return Options(
        time_limit=time_limit,
        workers=workers or available_cores(),
        seed=seed,
        work_limit=work_limit,
        any_plan=any_plan,
    )


def run(
    problem: Problem,
    method: Method,
    options: Options,
    start: Schedule | None = None,
    progress: Callable[[Progress], None] | None = None,
    started: float | None = None,
    redraft: Redraft | None = None,
) -> SolveContext:
    """Solve until a proof, a limit or Ctrl-C. `start` need not be feasible."""
    context = SolveContext(problem, options, progress, started)
    context.is_resumed = start is not None and context.offer(start)
    data: SearchData | None = None

    def search() -> None:
        nonlocal data
        note_free_timetables(problem)
        lower_bounds = [lower_bound(problem, job) for job in range(len(problem.jobs))]
        if FOREVER in lower_bounds:
            context.prove_infeasible()
            return
        context.raise_bound(max(sum(lower_bounds), options.earlier.bound if options.earlier else 0))
        context.offer(problem.timetable)
        if context.proven and not context.has_tie_breaks:
            return
        data = SearchData(problem)
        dispatcher = None
        if not (context.is_resumed or (context.expired and is_vast(data))):
            dispatcher = find_first_plan(context, data, start, insist=method != "auto", redraft=redraft)
        if context.expired:
            return
        if method == "auto":
            Portfolio(context, data, dispatcher, redraft).run()
        else:
            with context.surviving_overflow():
                import_module(f"cpsched.solvers.{method}").solve(context)

    run_threads(context, [search])
    if method == "auto" and context.best is None and not (context.interrupted or compiled.is_cached()):
        warn_uncompiled(context)
    if context.overflowed and not context.proven:
        if context.best is None:
            raise InputError(Fault("", _TOO_FINE, _COARSEN))
        log.warning("The plan could not be proven best, since %s. %s", _TOO_FINE, _COARSEN)
    is_rushed = options.any_plan or (data and is_vast(data) and not context.has_time_to_tidy)
    if context.best is not None and not is_rushed:
        is_untidy = not context.tie_breaks_proven and context.has_tie_breaks
        if not (data and is_untidy and tidy(context, data)):
            context.offer(retime(problem, context.best), or_equal=True)
    return context
