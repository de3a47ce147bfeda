"""A train cut down to the stages in which it passes some works, with what it will surely cost beyond them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Set
from typing import NamedTuple

import numpy as np

from cpsched.problem.columns import columns
from cpsched.problem.model import Job, Operation, Penalty, Problem


class Passage(NamedTuple):
    """A train's stages from `first` up to, but not including, `last`."""

    due: int
    leaves: int
    """When it is timetabled to enter them, and to leave them."""
    job: int
    first: int
    last: int


class Passages:
    """Finds the trains that may hold what possessions close, in one pass for all the sites."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        flat = columns(problem)
        exposed = flat.holds.sums(np.isin(flat.holds.rows[:, 0], list(problem.closable)))
        found = np.flatnonzero(flat.by_stage(np.add, exposed))
        jobs = np.searchsorted(flat.job_stages, found, side="right") - 1
        self._stages: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for index, stage in zip(jobs.tolist(), (found - flat.job_stages[jobs]).tolist(), strict=True):
            job = problem.jobs[index]
            if job.timetable and stage + 1 < len(job.shapes):
                for resource in {hold.resource for op in job.shapes[stage] for hold in op.holds}:
                    self._stages[resource].append((index, stage))

    def through(self, resources: Set[int]) -> Iterator[Passage]:
        """From each train's first stage that may hold one of the resources, to its last.

        A train's very last stage is left out, since its lateness counts from the start of that.
        """
        stages = defaultdict(list)
        for job, stage in (each for resource in resources for each in self._stages[resource]):
            stages[job].append(stage)
        for job, own in stages.items():
            booked, first, last = self.problem.jobs[job].timetable, min(own), max(own) + 1
            assert booked is not None
            yield Passage(booked.times[first], booked.times[last], job, first, last)


class Clipper:
    """Works out what lateness at one event of a train is sure to cost."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.followers: dict[int, list[tuple[int, int, int, int]]] = defaultdict(list)
        """For a job: its event, another job, that one's event, and the ticks that always lie between."""
        self._quickest: dict[int, int] = {}
        jobs = problem.jobs
        for row in (
            row for rule in problem.rules for row in rule.rows if len(row.times) == 2 and not row.uses
        ):
            (minus, first), (plus, second) = sorted(row.times)
            if (minus, plus) == (-1, 1) and all(
                each.choices is None and not each.negated and jobs[each.job].skip_cost is None
                for each in row.when
            ):
                self.followers[first.job].append((first.position, *second, row.least))

    def least(self, job: int, first: int, last: int) -> int:
        """The least time from one of the job's events to a later one."""
        shapes = self.problem.jobs[job].shapes[first:last]
        for shape in (each for each in shapes if id(each) not in self._quickest):
            self._quickest[id(shape)] = min(op.min_duration for op in shape)
        return sum(map(self._quickest.__getitem__, map(id, shapes)))

    def lateness(self, job: int, event: int) -> list[Penalty]:
        """Penalties on an event's time that never pass what the job pays for being late from there on."""
        own = self.problem.jobs[job]
        if event >= len(own.shapes):
            return []
        shift = own.shifts[-1] - self.least(job, event, len(own.shapes) - 1)
        shared = set.intersection(*(set(op.penalties) for op in own.shapes[-1]))
        return [Penalty(each.target + shift, each.late) for each in shared if each.late and not each.peak]

    def knock_on(self, job: int, event: int, claimed: set[int]) -> dict[int, list[Penalty]]:
        """The same for each train that must follow it, such as its unit's, unless that is `claimed` already.

        They are then added to `claimed`, so that no train's cost is counted twice.
        """
        penalties, reached = {}, [(job, event, 0)]
        for one, start, ticks in reached:
            for end, other, position, lag in self.followers[one]:
                if end >= start and other not in claimed and (own := self.lateness(other, position)):
                    claimed.add(other)
                    ahead = ticks + self.least(one, start, end) + lag
                    penalties[other] = [each._replace(target=each.target - ahead) for each in own]
                    reached.append((other, position, ahead))
        return penalties

    def next_passage(
        self, passage: Passage, passages: Mapping[int, Passage]
    ) -> tuple[Passage, int, int] | None:
        """The first of some passages, by job, that must follow one, as when its unit comes back.

        With it come the least ticks from the end of the one to its start, and to its end.
        """
        reached, seen = [(passage.job, passage.last, 0)], {passage.job}
        for one, start, ticks in reached:
            for end, other, position, lag in self.followers[one]:
                if end < start or other in seen:
                    continue
                ahead, found = ticks + self.least(one, start, end) + lag, passages.get(other)
                if found and position <= found.first:
                    ahead += self.least(other, position, found.first)
                    return found, ahead, ahead + self.least(other, found.first, found.last)
                seen.add(other)
                reached.append((other, position, ahead))
        return None


def clipper(problem: Problem) -> Clipper:
    if Clipper not in problem.memo:
        problem.memo[Clipper] = Clipper(problem)
    return problem.memo[Clipper]


def clip(problem: Problem, passage: Passage, penalties: tuple[Penalty, ...], skip_cost: int | None) -> Job:
    """The passage, with these penalties on its end and no other cost. Each path of the train gives one."""
    job, stages = problem.jobs[passage.job], []
    for stage in range(passage.first, passage.last):
        is_last = stage + 1 == passage.last
        stages.append(
            tuple(Operation(*op[:5], None if is_last else op.successors) for op in job.stages[stage])
        )
    return Job(job.name, (*stages, (Operation(0, 0, penalties=penalties),)), skip_cost)
