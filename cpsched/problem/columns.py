"""A Problem's shapes as NumPy columns, for the work that visits every job."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain, compress, count
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from cpsched.problem.model import FOREVER, Hold, Job, Operation, Path, Penalty, Problem, Resource, Schedule

Ints = NDArray[np.int64]
T = TypeVar("T")


def ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int64)


def table(rows: Iterable[Sequence[int]], width: int) -> Ints:
    return ints(chain.from_iterable(rows)).reshape(-1, width)


def starts_of(counts: Ints) -> Ints:
    """Where each of several runs starts if they are laid end to end, and then their total length."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def spread(firsts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """The members of these ranges, one range after another, and the range that each is from."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owners)) + (firsts - starts_of(counts)[:-1])[owners], owners


def distinct(items: Sequence[T]) -> tuple[list[T], Ints]:
    """Each object once, and for each item the position of its own among them."""
    _, firsts, positions = np.unique(ints(map(id, items)), return_index=True, return_inverse=True)
    order = np.argsort(firsts)  # Addresses differ from run to run.
    return [items[first] for first in firsts[order].tolist()], np.argsort(order)[positions]


class Ragged(NamedTuple):
    """A list of rows for each item. Items that have the same list share its rows."""

    rows: Ints
    firsts: Ints
    counts: Ints

    @classmethod
    def of(cls, lists: Sequence[Sequence[Any]], width: int = 0) -> "Ragged":
        """With no width, a row is a number."""
        shared, positions = distinct(lists)
        counts, rows = ints(map(len, shared)), chain.from_iterable(shared)
        return cls(
            table(rows, width) if width else ints(rows), starts_of(counts)[positions], counts[positions]
        )

    def sums(self, values: NDArray[Any]) -> Ints:
        """For each item, the sum of its rows' values."""
        before = starts_of(values)
        return before[self.firsts + self.counts] - before[self.firsts]

    def gather(self, items: Ints) -> tuple[Ints, Ints]:
        """The rows of these items, and for each the position of its item among them."""
        members, owners = spread(self.firsts[items], self.counts[items])
        return self.rows.take(members, axis=0), owners


class Columns:
    """Operations are numbered through the distinct shapes, and stages through the jobs.

    An operation's times count from its stage's shift. One that it lacks is -FOREVER.
    """

    def __init__(self, jobs: Sequence[Job], resources: Sequence[Resource]) -> None:
        shapes, shape_of = distinct(list(chain.from_iterable(job.shapes for job in jobs)))
        sizes, self.timetable = ints(map(len, shapes)), [job.timetable for job in jobs]
        self.job_stages = starts_of(ints(len(job.shapes) for job in jobs))
        """Each job's first stage, and then the number of stages."""
        self._shape_of, self._shape_starts = shape_of, starts_of(sizes)
        self.first_op, self.op_count = self._shape_starts[shape_of], sizes[shape_of]
        self.shift = ints(chain.from_iterable(job.shifts for job in jobs))
        """These three are by stage."""

        fields: list[Any] = list(chain.from_iterable(chain.from_iterable(shapes)))

        def column(name: str) -> list[Any]:
            return fields[Operation._fields.index(name) :: len(Operation._fields)]

        self.least, self.most = ints(column("min_duration")), ints(column("max_duration"))
        self.earliest, self.latest = ints(column("earliest")), ints(column("latest"))
        self.cost, self.rate = ints(column("cost")), ints(column("rate"))
        self.change, self.omission = ints(column("change")), ints(column("omission"))
        self.preferred, self.timetabled = (
            ints([-FOREVER if time is None else time for time in column(name)])
            for name in ("preferred", "timetabled")
        )
        self.holds = Ragged.of(column("holds"), len(Hold._fields))
        self.penalties = Ragged.of(column("penalties"), len(Penalty._fields))
        self.successors = Ragged.of([each or () for each in column("successors")])
        self.leads_to_all = np.array([each is None for each in column("successors")], dtype=bool)
        self.sharing, self.headway = table(map(_separation, resources), 2).T

    def by_stage(self, combine: np.ufunc, values: Ints, empty: int = 0) -> Ints:
        """For each stage, the values of its operations combined, as by `np.add`; or else `empty`."""
        by_shape = combine.reduceat(np.append(values, empty), self._shape_starts)
        return np.where(self.op_count, by_shape[self._shape_of], empty)

    def steps(self, schedule: Schedule) -> tuple[Ints, Ints, Ints, Ints]:
        """For each stage that a schedule runs: its job, its number, the choice, and its start and end."""
        rows = self.booked.copy()
        self._write(
            rows, [None if path is own else path for path, own in zip(schedule, self.timetable, strict=True)]
        )
        running = ints(compress(count(), schedule))
        stages, owners = spread(self.job_stages[running], np.diff(self.job_stages)[running])
        rows = rows.take(stages, axis=0)
        return running[owners], stages, rows[:, 0], rows[:, 1:]

    @cached_property
    def booked(self) -> Ints:
        """For each stage: its timetabled choice, start and end, or else -FOREVER."""
        rows = np.full((len(self.shift), 3), -FOREVER)
        self._write(rows, self.timetable)
        return rows

    def _write(self, rows: Ints, paths: Sequence[Path | None]) -> None:
        jobs, given = ints(compress(count(), paths)), list(filter(None, paths))
        stages, owners = spread(self.job_stages[jobs], np.diff(self.job_stages)[jobs])
        times, events = (
            ints(chain.from_iterable(path.times for path in given)),
            np.arange(len(stages)) + owners,
        )
        rows[stages, 0] = ints(chain.from_iterable(path.choices for path in given))
        rows[stages, 1], rows[stages, 2] = times[events], times[events + 1]


def _separation(resource: Resource) -> tuple[int, int]:
    return resource.sharing, resource.headway


def columns(problem: Problem) -> Columns:
    if Columns not in problem.memo:
        problem.memo[Columns] = Columns(problem.jobs, problem.resources)
    return problem.memo[Columns]
