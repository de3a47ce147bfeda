"""What rules are written with: the usual rows, and a train's events and choices by their place on its way."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable

from cpsched.problem.conflicts import applies, row_value
from cpsched.problem.lowering.context import name_of
from cpsched.problem.lowering.possessions import PossessionJob
from cpsched.problem.lowering.tags import Kind, Role, TrainJob, TrainTag
from cpsched.problem.model import Event, Job, LinearRow, Operation, Path, Rule, Schedule, Uses
from cpsched.railway.plan import Plan

Recover = Callable[[Plan, Schedule], Path | None]
"""Finds a choice's path, given a plan and the paths of the jobs before it."""


def after(first: Event, second: Event, ticks: int, *when: Uses) -> LinearRow:
    return LinearRow(ticks, ((-1, first), (1, second)), (), when)


def implies(condition: Uses, result: Uses) -> LinearRow:
    return LinearRow(1, (), ((1, result),), (condition,))


def rule(rows: Iterable[LinearRow], *key: Hashable) -> Rule:
    """As for a resource, a key is a kind and then a place."""
    return Rule(name_of(*key), tuple(rows), str(key[0]), key[1:])


def keeps(rows: list[LinearRow], schedule: Schedule) -> bool:
    return all(row_value(row, schedule) >= row.least for row in rows if applies(row, schedule))


class JobTable:
    """The trains, then the possessions, then the jobs that rules add, each with a way to recover it."""

    def __init__(self, trains: list[TrainJob], works: list[PossessionJob]) -> None:
        self.trains = trains
        self.jobs = [each.job for each in trains] + [each.job for each in works]
        self.train_index = {train.itinerary.train.id: index for index, train in enumerate(trains)}
        self.recoveries: list[Recover] = []
        self._by_track: dict[int, dict[str | None, tuple[int, ...]]] = {}
        """By the `id` of a stage's tags, which many trains share."""

    def takes(self, job: int, kind: Kind, at: int, test: Callable[[TrainTag], object]) -> Uses:
        """Whether the train takes an operation whose tag passes the test."""
        stage = self.trains[job].stage_of[kind, at]
        return Uses(job, stage, self.trains[job].graph.choices(stage, test))

    def on_track(self, job: int, kind: Kind, at: int, track: str) -> Uses:
        return self.on_tracks(job, kind, at, (track,))[0]

    def on_tracks(self, job: int, kind: Kind, at: int, tracks: Iterable[str]) -> list[Uses]:
        stage = self.trains[job].stage_of[kind, at]
        tags = self.trains[job].graph.tags[stage]
        if (choices := self._by_track.get(id(tags))) is None:
            choices = self._by_track[id(tags)] = defaultdict(tuple)
            for choice, tag in enumerate(tags):
                choices[tag.track] += (choice,)
        return [tuple.__new__(Uses, (job, stage, choices[track], False)) for track in tracks]

    def choice(self, name: str, skip_cost: int, recover: Callable[[Plan, Schedule], bool]) -> Uses:
        """A new job that stands for a yes or a no."""
        yes = Path((0,), (0, 0))
        self.jobs.append(Job(name, ((Operation(0, 0, 0, 0),),), skip_cost))
        self.recoveries.append(lambda plan, schedule: yes if recover(plan, schedule) else None)
        return Uses(len(self.jobs) - 1)

    def plays(self, job: int, kind: Kind, at: int, role: Role = Role.NORMAL) -> Uses:
        train = self.trains[job]
        if not train.itinerary.legs:
            return Uses(job)
        stage = train.stage_of[kind, at]
        choices = train.graph.choices(stage, lambda tag: tag.role is role)
        return Uses(job) if len(choices) == len(train.graph.tags[stage]) else Uses(job, stage, choices)

    def arrival(self, job: int, at: int) -> Event:
        return Event(job, self.trains[job].stage_of[Kind.DWELL, at])

    def departure(self, job: int, at: int) -> Event:
        return Event(job, self.trains[job].stage_of[Kind.DWELL, at] + 1)

    def last_call(self, job: int) -> int:
        return len(self.trains[job].itinerary.legs)
