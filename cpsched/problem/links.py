"""How lateness at one single line is passed on: to the next that a train or its unit uses, or to a cost."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from cpsched.problem.clipping import clipper
from cpsched.problem.model import FOREVER, Penalty, Problem

_MOST_FOLLOWED = 6
"""Trains, from one stretch. Few delays outlast so many turnarounds."""


class Stretch(NamedTuple):
    """A train's way through a site, between two of its events."""

    job: int
    entry: int
    exit: int


class Link(NamedTuple):
    """At least `ticks` lie between the exit of one stretch and the entry of another, given by position."""

    first: int
    second: int
    ticks: int


def links(problem: Problem, stretches: Sequence[Stretch]) -> tuple[list[Link], list[list[Penalty]]]:
    """The links, and for each stretch the penalties on its exit.

    A train's lateness is charged to its last stretch. If it has none, it goes to the first that holds it up.
    """
    clipping, entries = clipper(problem), defaultdict(list)
    for position, each in sorted(enumerate(stretches), key=lambda pair: pair[1]):
        entries[each.job].append((each.entry, position))
    found, charged, penalties = [], set(entries), [list[Penalty]() for _ in stretches]
    for position, stretch in enumerate(stretches):
        reached = [(stretch.job, stretch.exit, 0)]
        for job, event, ticks in reached:
            if onward := next((each for each in entries.get(job, ()) if each[0] >= event), None):
                found.append(Link(position, onward[1], ticks + clipping.least(job, event, onward[0])))
                continue
            if job == stretch.job or job not in charged:
                charged.add(job)
                own = clipping.lateness(job, event)
                penalties[position] += [each._replace(target=each.target - ticks) for each in own]
            for end, other, start, lag in clipping.followers[job]:
                if (
                    end >= event
                    and len(reached) < _MOST_FOLLOWED
                    and all(other != each[0] for each in reached)
                ):
                    reached.append((other, start, ticks + clipping.least(job, event, end) + lag))
    return found, penalties


def terminus(
    problem: Problem, stretches: Sequence[Stretch], found: Sequence[Link], line: range
) -> tuple[int, list[int]]:
    """How many units can stand where one single line ends, and what each of its stretches adds to those.

    That is where trains end as they leave the line, and their units must hold one of a few tracks until they
    come back. Of two such ends it is the smaller. With none, no stretch adds any.
    """
    turns: dict[frozenset[int], list[Link]] = defaultdict(list)
    for link in (each for each in found if each.first in line and each.second in line):
        came, waiting = stretches[link.first], problem.jobs[stretches[link.second].job].shapes[0]
        is_at_end = came.exit + 1 == len(problem.jobs[came.job].shapes)
        if is_at_end and all(op.holds and op.max_duration == FOREVER for op in waiting):
            turns[frozenset(op.holds[0].resource for op in waiting)].append(link)
    tracks, units = min(turns, key=len, default=frozenset[int]()), [0] * len(line)
    for link in turns[tracks]:
        units[link.first - line.start], units[link.second - line.start] = 1, -1
    return len(tracks), units
