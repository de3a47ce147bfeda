"""Solving one instance for many windows of a possession."""

import datetime
import pickle
import threading
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import ExitStack, contextmanager
from functools import partial

from attrs import evolve

from cpsched import limits
from cpsched.checker import check
from cpsched.errors import Fault, InputError
from cpsched.processes import Child, ChildLost, available_cores
from cpsched.railway import Instance, Plan
from cpsched.railway.validation import validate
from cpsched.solvers.run import Method
from cpsched.text.files import PathLike
from cpsched.whatif.sweeps.cluster import dask_executor
from cpsched.whatif.sweeps.days import SweepDays
from cpsched.whatif.sweeps.grid import Dates, GridPoint, Levels, Times, baseline, grid, is_window
from cpsched.whatif.sweeps.journal import Journal, open_journal
from cpsched.whatif.sweeps.row_solver import RowSolver, SweepSpec, prepare, solve_row
from cpsched.whatif.sweeps.rows import SweepRow
from cpsched.whatif.sweeps.work_queue import WorkQueue
from cpsched.whatif.variants import find

SHARED_SECONDS = 60.0
LEAST_SECONDS = 5.0
"""By default the windows share SHARED_SECONDS, and each gets at least this."""
_HEAD_START = 0.3
"""A sweep that the calling process finishes in this many seconds starts no other."""

Solve = Callable[[GridPoint | None, Plan | None], SweepRow]


class SweepInterrupted(KeyboardInterrupt):
    """Ctrl-C during a sweep. It carries the rows that were finished."""

    def __init__(self, rows: list[SweepRow]) -> None:
        super().__init__()
        self.rows = rows


def sweep(
    instance: Instance,
    possession: str,
    *,
    starts: Times = None,
    durations: Times = None,
    confidences: Levels = None,
    dates: Dates = None,
    feed: PathLike | None = None,
    encoding: str | None = None,
    runs: int = 0,
    method: Method = "auto",
    time_limit: float | None = None,
    work_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    journal: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> list[SweepRow]:
    """Solve every combination of date, start, duration and confidence, and rank the windows.

    Each axis is one value, a list, or a text with commas and ranges. One that is left out stays as the
    possession has it. Ctrl-C raises a KeyboardInterrupt whose `rows` are those that were finished.

    Args:
        instance: The network, its trains and the possessions.
        possession: The id of the possession to vary. It is granted in every window.
        starts: Clock times, such as "06:00..18:00/1h". A bare number is seconds from midnight.
        durations: Lengths of the work, such as "3h,6h". A bare number is seconds.
        confidences: Chances that the buffer covers the overrun, such as "0.5..0.9/0.1".
        dates: Days of the instance's GTFS feed, such as "2026-02-02..2026-03-29". Each gets its own trains,
            with those of the night before and the morning after, on the instance's line. All works and crews
            move with the possession. Days with the same trains are solved once.
        feed: With `dates`, the feed's zip or folder, if it is not where the instance says.
        encoding: The feed's code page, if it is not Unicode.
        runs: Simulate each plan this often, and rank by expected cost. With 0, rank by objective.
        method: How to search, as for `cpsched.solve`.
        time_limit: The seconds for one window. By default the windows share 60, with at least 5 each.
        work_limit: Stop each solve after this much work, about a second a unit.
        seed: The seed of the search and of the simulation.
        workers: How many windows to solve at once. By default one for each core, or what the executor or the
            cluster can take.
        executor: Solve on this executor in place of this machine's cores.
        scheduler: The address of a Dask cluster to solve on. Not together with `executor`.
        journal: A file to which rows are added as they arrive. Those already in it are not solved again,
            unless they are unproven and `time_limit` is now longer.
        progress: Called with the number of windows done and their total.

    Returns:
        A row for each window, by date, then duration, then start, then confidence. `rank` gives their merit.

    Raises:
        InputError: If the instance or an argument is faulty, a date is outside the feed, the journal is of
            another sweep, or the cluster cannot be used.
    """
    validate(instance)
    points = grid(
        instance, find(instance.possessions, possession, "possession"), starts, durations, confidences, dates
    )
    _require_options(runs, time_limit, workers, executor, scheduler)
    if feed is not None and dates is None:
        raise InputError(Fault("feed", "only a sweep over dates reads it", "Give dates, or leave it out."))
    days = None if dates is None else SweepDays(instance, possession, points, feed, encoding)
    instances: dict[datetime.date | None, Instance] = (
        {None: instance} if days is None else dict(days.instances.items())
    )
    limit = time_limit or max(LEAST_SECONDS, SHARED_SECONDS / sum(each.date in instances for each in points))
    spec = SweepSpec(
        instances, possession, runs, seed, method, limit, work_limit, 0 if time_limit else LEAST_SECONDS
    )
    with ExitStack() as stack:
        rows_so_far = (
            Journal()
            if journal is None
            else stack.enter_context(open_journal(journal, instance, possession, runs, seed))
        )
        run = _Run(spec, points, days, rows_so_far, progress, retry=time_limit is not None)
        try:
            if scheduler is not None and not run.work_queue.closed.is_set():
                executor, in_flight = stack.enter_context(dask_executor(scheduler))
                workers = workers or in_flight
            if executor is None:
                run.on_this_machine(workers or available_cores())
            else:
                run.on_executor(
                    executor, workers or getattr(executor, "_max_workers", None) or available_cores()
                )
        except KeyboardInterrupt:
            raise SweepInterrupted(run.rows()) from None
    return run.rows()


def _require_options(
    runs: int, time_limit: float | None, workers: int | None, executor: object, scheduler: object
) -> None:
    limits.require_within(runs, limits.SIMULATION_RUNS, "runs", "Ask for fewer.")
    faults = [
        Fault(name, f"{value} is too small", "Give a number above zero, or leave it out.")
        for name, value in (("runs", runs or None), ("time_limit", time_limit), ("workers", workers))
        if value is not None and not value > 0
    ]
    if executor is not None and scheduler is not None:
        faults.append(Fault("scheduler", "an executor is given too", "Give one of the two."))
    if faults:
        raise InputError(*faults)


class _Run:
    """One sweep in progress. The first task of each day is its `baseline`."""

    def __init__(
        self,
        spec: SweepSpec,
        points: list[GridPoint],
        days: SweepDays | None,
        journal: Journal,
        progress: Callable[[int, int], None] | None,
        retry: bool,
    ) -> None:
        self._spec, self._points, self._journal, self._progress = spec, points, journal, progress
        self._days = days
        tasks = dict.fromkeys(task for point in points for task in (baseline(point), point))
        self._twins: dict[GridPoint | None, list[GridPoint]] = defaultdict(list)
        for task in tasks:
            if task and (solved := self._solved_as(task)) != task:
                self._twins[solved].append(task)
        self._tasks = [task for task in tasks if task is None or self._solved_as(task) == task]
        self._due, self._done, least = set(range(len(self._tasks))), 0, spec.time_limit if retry else 0
        for index, task in enumerate(self._tasks):
            self._drop_if_invalid(task)
            if journal.settles(task, least, self._day(task)):
                self._settle(index)
        self.work_queue = WorkQueue(self._due, self._record)
        self._report()

    def _drop_if_invalid(self, task: GridPoint | None) -> None:
        """Another release may have written the journal, with a plan that breaks a rule of this one."""
        row = self._journal.row(task)
        if row and row.plan and not check(self._spec.instance(task), row.plan).ok:
            del self._journal.entries[task]

    def _solved_as(self, point: GridPoint) -> GridPoint:
        return point._replace(date=self._days.solved_as[point.date]) if self._days and point.date else point

    def _day(self, task: GridPoint | None) -> str:
        return self._days.keys[task.date] if self._days and task and task.date else ""

    def rows(self) -> list[SweepRow]:
        journal, spec = self._journal, self._spec
        done = [each for each in self._points if journal.settles(each, 0, self._day(self._solved_as(each)))]
        return [
            evolve(
                row,
                plan=journal.entries[solved].row.plan,
                instance=spec.instance(solved),
            )
            for solved, row in zip(map(self._solved_as, done), journal.table(done), strict=True)
        ]

    def on_this_machine(self, workers: int) -> None:
        """The calling process starts at once. The others join in when they are ready, if work is left."""
        solver = RowSolver(self._spec)
        helpers: list[Child] = []
        starting = threading.Lock()

        def helper() -> None:
            if self.work_queue.closed.wait(_HEAD_START):
                return
            try:
                with starting:
                    if self.work_queue.closed.is_set():
                        return
                    helpers.append(worker := Child())
                key = uuid.uuid4().hex
                try:
                    worker.call(prepare, key, pickle.dumps(self._spec))
                    self._work(partial(worker.call, solve_row, key, b""))
                finally:
                    worker.close()
            except ChildLost:
                pass  # The other slots take over its window.

        with self._slots(helper, workers - 1) as threads:
            try:
                self._work(solver.solve)
            finally:
                self.work_queue.close()
                with starting:
                    for worker in helpers:
                        worker.kill()
                for thread in threads:
                    thread.join()

    def on_executor(self, executor: Executor, workers: int) -> None:
        """A task is one window, so that each row is saved as soon as it is solved."""
        key, spec = uuid.uuid4().hex, pickle.dumps(self._spec)
        futures: dict[int, Future[SweepRow]] = {}

        def solve(point: GridPoint | None, start_from: Plan | None) -> SweepRow:
            future = futures[threading.get_ident()] = executor.submit(solve_row, key, spec, point, start_from)
            return future.result()

        with self._slots(lambda: self._work(solve), workers):
            try:
                while not self.work_queue.closed.wait(0.2):
                    pass  # An endless wait would not see Ctrl-C on every system.
            finally:
                self.work_queue.close()
                for future in list(futures.values()):
                    future.cancel()

    @contextmanager
    def _slots(self, slot: Callable[[], None], count: int) -> Iterator[list[threading.Thread]]:
        """Run slots in threads. The first error in one ends the sweep."""

        def guarded() -> None:
            try:
                slot()
            except BaseException as error:
                self.work_queue.close(error)

        threads = [threading.Thread(target=guarded, daemon=True) for _ in range(min(count, len(self._due)))]
        for thread in threads:
            thread.start()
        yield threads
        if self.work_queue.error:
            raise self.work_queue.error

    def _work(self, solve: Solve) -> None:
        self.work_queue.work(lambda index: solve(self._tasks[index], self._nearest_plan(index)))

    def _nearest_plan(self, index: int) -> Plan | None:
        """Only a plan of the same day is of use."""
        nearby = [index + step for step in (0, -1, 1, -2, 2, -3, 3)]
        tasks = (self._tasks[each] for each in [*nearby, 0] if 0 <= each < len(self._tasks))
        day = self._day(self._tasks[index])
        rows = (self._journal.row(task) for task in tasks if self._journal.settles(task, 0, day))
        return next((row.plan for row in rows if row and row.plan), None)

    def _record(self, index: int, row: SweepRow) -> None:
        task = self._tasks[index]
        self._journal.add(task, row, self._spec.time_limit, self._day(task))
        self._settle(index)
        self._report()

    def _settle(self, index: int) -> None:
        task = self._tasks[index]
        self._due.discard(index)
        if task:
            for twin in self._twins[task]:
                self._journal.copy(task, twin)
        self._done += is_window(task) * (1 + len(self._twins[task]))

    def _report(self) -> None:
        if self._progress:
            self._progress(self._done, len(self._points))
