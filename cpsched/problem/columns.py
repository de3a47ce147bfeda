"""A Problem's shapes as NumPy columns, for the work that visits every job."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.problem.model import FOREVER, Hold, Penalty, Problem, Resource, Schedule, distinct_shapes

Ints = NDArray[np.int64]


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


class Ragged(NamedTuple):
    """A list of rows for each item."""

    rows: Ints
    starts: Ints

    @classmethod
    def of(cls, lists: Sequence[Sequence[Sequence[int]]], width: int) -> "Ragged":
        return cls(table(chain.from_iterable(lists), width), starts_of(ints(map(len, lists))))

    def counts(self, items: Ints) -> Ints:
        return self.starts[items + 1] - self.starts[items]

    def gather(self, items: Ints) -> tuple[Ints, Ints]:
        """The rows of these items, and for each the position of its item among them."""
        members, owners = spread(self.starts[items], self.counts(items))
        return self.rows.take(members, axis=0), owners


class Columns:
    """Operations are numbered through the distinct shapes, and stages through the jobs.

    An operation's times count from its stage's shift. One that it lacks is -FOREVER.
    """

    def __init__(self, problem: Problem) -> None:
        shapes, jobs = distinct_shapes(problem.jobs), problem.jobs
        numbers = {key: number for number, key in enumerate(shapes)}
        shape_of = ints(map(numbers.__getitem__, map(id, chain.from_iterable(job.shapes for job in jobs))))
        sizes = ints(map(len, shapes.values()))
        self.job_stages = starts_of(ints(len(job.shapes) for job in jobs))
        """Each job's first stage, and then the number of stages."""
        self.first_op, self.op_count = starts_of(sizes)[shape_of], sizes[shape_of]
        self.shift = ints(chain.from_iterable(job.shifts for job in jobs))
        """These three are by stage."""

        ops = list(chain.from_iterable(shapes.values()))
        self.least, self.most, self.earliest, self.latest = table((op[:4] for op in ops), 4).T
        self.cost, self.rate = table((op[6:8] for op in ops), 2).T
        self.change = ints(op.change + op.omission for op in ops)
        self.preferred = ints(-FOREVER if op.preferred is None else op.preferred for op in ops)
        self.timetabled = ints(-FOREVER if op.timetabled is None else op.timetabled for op in ops)
        self.holds = Ragged.of([op.holds for op in ops], len(Hold._fields))
        self.penalties = Ragged.of([op.penalties for op in ops], len(Penalty._fields))
        listed = [op.successors or () for op in ops]
        self.successors = Ragged(ints(chain.from_iterable(listed)), starts_of(ints(map(len, listed))))
        self.leads_to_all = np.array([op.successors is None for op in ops], dtype=bool)
        self.sharing, self.headway = table(map(_separation, problem.resources), 2).T

    def steps(self, schedule: Schedule) -> tuple[Ints, Ints, Ints, Ints]:
        """For each stage that a schedule runs: its job, its number, the choice, and its start and end."""
        running = ints(job for job, path in enumerate(schedule) if path)
        stages, owners = spread(self.job_stages[running], np.diff(self.job_stages)[running])
        choices = ints(chain.from_iterable(path.choices for path in schedule if path))
        times = ints(chain.from_iterable(path.times for path in schedule if path))
        events = np.arange(len(stages)) + owners
        return running[owners], stages, choices, np.stack([times[events], times[events + 1]], axis=1)


def _separation(resource: Resource) -> tuple[int, int]:
    return resource.sharing, resource.headway


def columns(problem: Problem) -> Columns:
    if Columns not in problem.memo:
        problem.memo[Columns] = Columns(problem)
    return problem.memo[Columns]
