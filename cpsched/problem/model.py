"""The Problem: all that a solver sees. Everything in it is an integer.

A job is a train, a possession, or a bare yes-or-no choice. It passes through its stages in order,
taking exactly one operation in each. Stage `s` lasts from the job's event `s` to its event `s + 1`.
"""

from collections.abc import Hashable, Iterator, Sequence
from enum import IntEnum
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple, overload

from attrs import field, frozen

FOREVER = 1 << 50
"""Later than any event, and longer than any duration."""


class Sharing(IntEnum):
    """How holds of different jobs share a resource. One job's holds never exclude each other."""

    EXCLUSIVE = 0
    """One hold ends no later than the other starts, unless both have the same non-zero group."""
    QUEUE = 1
    """One hold both starts and ends at least `headway` before the other does."""
    ORDERED = 2
    """As QUEUE, and the hold with the lower group goes first. Equal groups are unrelated."""


class Resource(NamedTuple):
    """What holds compete for. Solvers read only `sharing` and `headway`; `name` is for messages."""

    name: str
    sharing: Sharing = Sharing.EXCLUSIVE
    headway: int = 0
    kind: str = ""
    """What it stands for, such as "platform" or "headway". `explain` words a wait by it."""
    place: tuple[Hashable, ...] = ()
    """Which one of its kind it is, such as a station and a track."""


class Hold(NamedTuple):
    """An interval on a resource. Each end is an offset from the operation's start (0) or end (1)."""

    resource: int
    start_offset: int = 0
    end_offset: int = 0
    group: int = 0
    start_anchor: int = 0
    end_anchor: int = 1


class Penalty(NamedTuple):
    """A cost on an operation's start time `t`, counted in whole grains (see `Problem.grain`).

    It is `late * max(0, t - target) + early * max(0, target - t)`, plus `step` if `t >= target`.
    Of the penalties marked `peak`, only the greatest in the whole schedule counts.
    """

    target: int
    late: int = 0
    early: int = 0
    step: int = 0
    peak: bool = False

    def at(self, grains: int) -> int:
        if grains < self.target:
            return self.early * (self.target - grains)
        return self.late * (grains - self.target) + self.step


class Operation(NamedTuple):
    """One way through a stage. All costs and rates are non-negative."""

    min_duration: int = 0
    max_duration: int = FOREVER
    earliest: int = -FOREVER
    latest: int = FOREVER
    """`earliest` and `latest` bound its start."""
    holds: tuple[Hold, ...] = ()
    successors: tuple[int, ...] | None = None
    """The operations of the next stage that may follow it; None for all."""
    cost: int = 0
    rate: int = 0
    """A cost per tick of duration."""
    penalties: tuple[Penalty, ...] = ()
    change: int = 0
    """For the tie-break: how far this departs from the timetabled route."""
    preferred: int | None = None
    """For the tie-break: a possession's preferred start."""
    timetabled: int | None = None
    """For the tie-break: its timetabled start, if that is a time that passengers see."""
    omission: int = 0
    """For the tie-break: how much it leaves out of a train, or breaks up of a possession."""

    def shifted(self, ticks: int) -> "Operation":
        """The same operation, this much later."""
        least, most, earliest, latest, holds, successors, cost, rate, penalties, *tie_breaks = self
        change, preferred, timetabled, omission = tie_breaks
        earliest += ticks * (abs(earliest) != FOREVER)
        latest += ticks * (abs(latest) != FOREVER)
        moved = penalties and tuple(Penalty(each.target + ticks, *each[1:]) for each in penalties)
        preferred = None if preferred is None else preferred + ticks
        timetabled = None if timetabled is None else timetabled + ticks
        first = least, most, earliest, latest, holds, successors, cost, rate
        return tuple.__new__(Operation, (*first, moved, change, preferred, timetabled, omission))


Stage = tuple[Operation, ...]


class ShiftedStages(Sequence[Stage]):
    """Stages that are shapes, which many jobs share, each moved in time by its own shift.

    A stage is made when it is first read. So a job that no solver looks at costs little time and memory,
    provided that code which visits every job reads `Job.shapes` instead. It needs a `grain` of 1.
    """

    def __init__(self, shapes: tuple[Stage, ...], shifts: tuple[int, ...]) -> None:
        self.shapes, self.shifts = shapes, shifts
        self._made: list[Stage | None] = [None] * len(shapes)

    def __len__(self) -> int:
        return len(self.shapes)

    def __iter__(self) -> Iterator[Stage]:
        return map(self.__getitem__, range(len(self.shapes)))

    @overload
    def __getitem__(self, index: int) -> Stage: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Stage]: ...
    def __getitem__(self, index: int | slice) -> Stage | Sequence[Stage]:
        if isinstance(index, slice):
            return tuple(self)[index]
        stage = self._made[index]
        if stage is None:
            stage = self._made[index] = tuple(op.shifted(self.shifts[index]) for op in self.shapes[index])
        return stage


class Path(NamedTuple):
    """A job's operation in each stage, and the time of each of its events."""

    choices: tuple[int, ...]
    times: tuple[int, ...]


Schedule = tuple[Path | None, ...]
"""A path per job; None for a job that is skipped."""


@frozen(eq=False)
class Job:
    name: str
    stages: Sequence[Stage]
    skip_cost: int | None = None
    """The cost of leaving the job out; None if it must run."""
    timetable: Path | None = None
    """A train's timetabled path, which the tie-break favours. It need not be feasible."""
    is_derived: bool = False
    """Rules fix its times from those of other jobs, as for a unit that turns short."""
    memo: dict[object, Any] = field(factory=dict, init=False, repr=False)
    """What has been worked out about the job, kept for the other problems that share it."""

    @cached_property
    def shapes(self) -> Sequence[Stage]:
        """The stages, with their times counted from `shifts`."""
        return self.stages.shapes if isinstance(self.stages, ShiftedStages) else self.stages

    @cached_property
    def shifts(self) -> Sequence[int]:
        return self.stages.shifts if isinstance(self.stages, ShiftedStages) else (0,) * len(self.stages)

    @property
    def is_choice(self) -> bool:
        """Whether it only serves a rule: a bare yes-or-no choice, or a derived job."""
        is_bare = len(self.shapes) == 1 and not any(operation.holds for operation in self.shapes[0])
        return is_bare or self.is_derived

    def allows(self, path: Path | None) -> bool:
        """Whether the path keeps the job's own limits."""
        if path is None:
            return self.skip_cost is not None
        if self.memo.get("allowed") == path:
            return True
        following = None
        for shape, shift, choice, start, end in zip(
            self.shapes, self.shifts, path.choices, path.times[:-1], path.times[1:], strict=True
        ):
            least, most, earliest, latest, _, successors = shape[choice][:6]
            if not (least <= end - start <= most and earliest <= start - shift <= latest):
                return False
            if following is not None and choice not in following:
                return False
            following = successors
        self.memo["allowed"] = path
        return True


class Uses(NamedTuple):
    """True if the job runs and takes one of `choices` (None: any) in `stage`; or the opposite."""

    job: int
    stage: int = 0
    choices: tuple[int, ...] | None = None
    negated: bool = False

    def __invert__(self) -> "Uses":
        return self._replace(negated=not self.negated)


class Event(NamedTuple):
    job: int
    position: int


class LinearRow(NamedTuple):
    """`sum(times) + sum(uses) >= least`, if all of `when` are true. Terms are (coefficient, variable).

    `when` must imply that every job in `times` runs.
    """

    least: int
    times: tuple[tuple[int, Event], ...] = ()
    uses: tuple[tuple[int, Uses], ...] = ()
    when: tuple[Uses, ...] = ()


class Rule(NamedTuple):
    """Rows that together state one rule which holds cannot, such as a turnaround."""

    name: str
    rows: tuple[LinearRow, ...]
    kind: str = ""
    place: tuple[Hashable, ...] = ()
    """As for a Resource: "turnaround", say, and its two trains."""

    @property
    def jobs(self) -> set[int]:
        jobs: set[int] = set()
        for row in self.rows:
            jobs.update(event.job for _, event in row.times)
            jobs.update(uses.job for _, uses in row.uses)
            jobs.update(uses.job for uses in row.when)
        return jobs


@frozen(eq=False)
class Problem:
    jobs: tuple[Job, ...]
    resources: tuple[Resource, ...]
    start: int
    end: int
    """Every event lies in `start`..`end`, which is wide enough to lose no optimum."""
    rules: tuple[Rule, ...] = ()
    grain: int = 1
    """Ticks per unit of penalised time. Finer ticks only order the events of one instant."""
    cost_unit: float = 1.0
    """What one unit of cost is in the user's objective."""
    minute: int = 1
    """Roughly the ticks in a minute. It scales search moves, and changes no rule."""
    memo: dict[object, Any] = field(factory=dict, init=False, repr=False)
    """What has been worked out about the problem."""

    @property
    def timetable(self) -> Schedule:
        """Every job on its timetabled path, if it has one. It need not be feasible."""
        return tuple(job.timetable for job in self.jobs)

    @property
    def is_coarse(self) -> bool:
        """Whether ticks are few enough to be stepped through."""
        return self.minute <= 4

    @cached_property
    def closable(self) -> frozenset[int]:
        """The resources that possessions hold. Without timetables, no job counts as a possession."""
        works = [job for job in self.jobs if not job.timetable and not job.is_choice]
        stages = [stage for job in works for stage in job.stages] if any(self.timetable) else []
        return frozenset(hold.resource for stage in stages for op in stage for hold in op.holds)

    @cached_property
    def rule_jobs(self) -> list[set[int]]:
        return [rule.jobs for rule in self.rules]

    @cached_property
    def has_peak(self) -> bool:
        operations = (op for shape in distinct_shapes(self.jobs).values() for op in shape)
        return any(penalty.peak for op in operations for penalty in op.penalties)


def distinct_shapes(jobs: Sequence[Job]) -> dict[int, Stage]:
    """Each shape once, by its `id`."""
    shapes = list(chain.from_iterable(job.shapes for job in jobs))
    return dict(zip(map(id, shapes), shapes, strict=True))
