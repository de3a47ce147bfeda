"""Who holds each resource when, in one schedule."""

from collections.abc import Iterator, Sequence

import numpy as np

from cpsched.problem.columns import Ints, columns
from cpsched.problem.conflicts import Held, Step
from cpsched.problem.model import FOREVER, Hold, Problem, Schedule, Sharing


class Occupation:
    """A schedule's holds as columns, in order of resource and start."""

    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        flat = columns(problem)
        jobs, stages, choices, times = flat.steps(schedule)
        holds, steps = flat.holds.gather(flat.first_op[stages] + choices)
        resource, start_offset, end_offset, group, start_anchor, end_anchor = holds.T
        start, end = times[steps, start_anchor] + start_offset, times[steps, end_anchor] + end_offset
        # NumPy sorts narrow integers by radix, which is several times quicker.
        order = np.lexsort((start, resource.astype(np.min_scalar_type(len(problem.resources)))))
        self.resource, self.start, self.end, self.group = (
            each[order] for each in (resource, start, end, group)
        )
        self._holds, self._order, steps = holds, order, steps[order]
        self.job, self.choice = jobs[steps], choices[steps]
        self.stage = stages[steps] - flat.job_stages[self.job]
        self._sharing, self._headway = flat.sharing[self.resource], flat.headway[self.resource]

    def step(self, hold: int) -> Step:
        return Step(int(self.job[hold]), int(self.stage[hold]), int(self.choice[hold]))

    def on(self, resource: int, windows: Sequence[tuple[int, int]] = ((-FOREVER, FOREVER),)) -> list[Held]:
        """The holds on a resource that reach into one of these times, by start, end and group."""
        first, last = np.searchsorted(self.resource, (resource, resource + 1))
        since, until = np.array(windows).T
        is_near = (self.end[first:last, None] >= since) & (self.start[first:last, None] <= until)
        some = first + np.flatnonzero(is_near.any(axis=1))
        steps = map(Step, *(each[some].tolist() for each in (self.job, self.stage, self.choice)))
        holds = map(Hold._make, self._holds[self._order[some]].tolist())
        found = map(Held, self.start[some].tolist(), self.end[some].tolist(), steps, holds)
        return sorted(found, key=lambda held: (held.start, held.end, held.hold.group))

    def collisions(self) -> Iterator[tuple[int, int]]:
        """The pairs of holds that are in no proper order."""
        is_ordered = self._sharing == Sharing.ORDERED
        falls = is_ordered[1:] & (np.diff(self.resource) == 0) & (np.diff(self.group) < 0)
        # Where an order is prescribed and broken, holds collide however far apart they are.
        reach = np.where(
            np.isin(self.resource, self.resource[1:][falls]), 2 * FOREVER, self.end + self._headway
        )
        one, distance = np.arange(len(reach)), 0
        while len(one):
            distance += 1
            one = one[one + distance < len(reach)]
            other = one + distance
            one = one[(self.resource[other] == self.resource[one]) & (self.start[other] <= reach[one])]
            other = one + distance
            sharing, is_same = self._sharing[one], self.group[one] == self.group[other]
            is_alone = (self.group[one] == 0) & (sharing == Sharing.EXCLUSIVE)
            is_related = (self.job[one] != self.job[other]) & (
                (sharing == Sharing.QUEUE) | ~is_same | is_alone
            )
            collides = is_related & ~self._goes_first(one, other) & ~self._goes_first(other, one)
            yield from zip(one[collides].tolist(), other[collides].tolist(), strict=True)

    def _goes_first(self, first: Ints, second: Ints) -> np.ndarray:
        sharing = self._sharing[first]
        lead = np.minimum(self.start[second] - self.start[first], self.end[second] - self.end[first])
        may_lead = (sharing == Sharing.QUEUE) | (self.group[first] <= self.group[second])
        in_queue = may_lead & (lead >= self._headway[first])
        return np.where(sharing == Sharing.EXCLUSIVE, self.end[first] <= self.start[second], in_queue)
