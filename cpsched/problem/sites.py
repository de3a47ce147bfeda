"""Each possession's worksite: what it surely closes, when it may start, and the trains that pass it."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from attrs import field, frozen

from cpsched.problem.clipping import Passage, Passages, clipper
from cpsched.problem.detours import Detours, Ways
from cpsched.problem.domain import full_domain, lower_bound
from cpsched.problem.model import FOREVER, Hold, Problem
from cpsched.problem.single_line import SingleLine, single_line


class Return(NamedTuple):
    """A passage that must follow another through the site, as a unit does that turns round beyond it."""

    first: int
    second: int
    """Positions among the site's passages."""
    to_start: int
    to_end: int
    """The least ticks from the end of the first to the start of the second, and to its end."""


@frozen(eq=False)
class Site:
    """That of a possession's first part."""

    problem: Problem = field(repr=False)
    job: int
    holds: tuple[Hold, ...]
    duration: int
    windows: tuple[tuple[int, int], ...]
    """Of its start."""
    ceiling: int
    """What it costs, beyond the possession's own bound, to close nothing; FOREVER if it must close."""
    passages: tuple[Passage, ...]
    """Of the trains that are due while it may be closed, in that order."""
    traffic: tuple[Passage, ...]
    """The same at all times."""

    @cached_property
    def ways(self) -> list[Ways]:
        """For each passage."""
        detours = Detours(self.holds)
        return [detours.ways(self.problem.jobs[each.job], each.first, each.last) for each in self.passages]

    @cached_property
    def line(self) -> SingleLine:
        return single_line([each.detour for each in self.ways], self.problem.resources)

    @cached_property
    def returns(self) -> list[Return]:
        """No passage comes first in two of them, or second."""
        by_job, found = {each.job: each for each in self.passages}, {}
        places = {each: place for place, each in enumerate(self.passages)}
        for place, passage in enumerate(self.passages):
            following = clipper(self.problem).next_passage(passage, by_job)
            if following and places[following[0]] > place:
                found[following[0]] = Return(place, places[following[0]], *following[1:])
        return list(found.values())

    @property
    def load(self) -> float:
        """Roughly how many trains are in it at once. One that has no way round stays for half the works."""
        stays = (sum(each.detour.least) if each.detour else self.duration / 2 for each in self.ways)
        return sum(stays) / max(1, self.windows[-1][1] + self.duration - self.windows[0][0])


def sites(problem: Problem) -> list[Site]:
    if Site not in problem.memo:
        problem.memo[Site] = list(_sites(problem))
    return problem.memo[Site]


def _sites(problem: Problem) -> Iterator[Site]:
    passages = Passages(problem)
    for index, job in enumerate(problem.jobs):
        if job.timetable or job.is_choice or job.skip_cost is not None:
            continue
        spans, operations = (full_domain(problem, index).stages or [{}])[0], job.stages[0]
        closing = {choice: span for choice, span in spans.items() if operations[choice].holds}
        if not closing:
            continue
        shared = set.intersection(*(set(operations[choice].holds) for choice in closing))
        holds = tuple(sorted(hold for hold in shared if (hold.start_anchor, hold.end_anchor) == (0, 1)))
        duration = min(span.min_duration for span in closing.values())
        windows = tuple(sorted({span[:2] for span in closing.values()}))
        opens, ends = windows[0][0], max(span.latest_end for span in closing.values())
        idle = [operations[at].cost - lower_bound(problem, index) for at in spans if at not in closing]
        found = tuple(sorted(passages.through({hold.resource for hold in holds})))
        due = tuple(each for each in found if opens < each.leaves and each.due < ends)
        yield Site(problem, index, holds, duration, windows, max(0, min(idle, default=FOREVER)), due, found)
