"""The single line that trains share on their way round some works, worked out from their holds.

Take a resource that the trains cannot avoid, and put them in the order in which they start the stage that
holds it. For two trains, that order settles others: one that would make a cycle of positive length is ruled
out, so its opposite holds. That spreads along the line as far as the next place at which they could pass.
The orders that follow are summed up as lags from one train's entry and exit to the other's.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, product
from typing import NamedTuple

import numpy as np

from cpsched.problem.columns import Ints
from cpsched.problem.conflicts import lags, related
from cpsched.problem.detours import Detour
from cpsched.problem.model import FOREVER, Hold, Resource, Sharing

_MOST_TRIED = 4
"""Resources, each on another stretch between passing places. The most used come first."""


class _Arc(NamedTuple):
    """An event of one train lies at least `lag` before an event of another."""

    source: int
    target: int
    lag: int


class _Pattern(NamedTuple):
    """What the orders depend on. Trains that differ only in speed share it."""

    holds: tuple[frozenset[Hold], ...]
    elapsed: tuple[int, ...]
    """For each event, the stages before it that take time."""


class SingleLine(NamedTuple):
    ends: dict[int, tuple[int, int]]
    """For each train that must use it, by its position: the events at which it enters and leaves."""
    lags: Ints
    """By the train that goes first, the other, and then the end of each: 0 for entry, and 1 for exit."""


_Orders = dict[tuple[_Pattern, _Pattern], list[_Arc]]


def single_line(detours: Sequence[Detour | None], resources: Sequence[Resource]) -> SingleLine:
    """The stretch on which the trains spend most time. It has no trains if they share nothing."""
    patterns: dict[_Pattern, list[int]] = defaultdict(list)
    for position, detour in enumerate(detours):
        if detour:
            elapsed = accumulate((least > 0 for least in detour.least), initial=0)
            patterns[_Pattern(detour.holds, tuple(elapsed))].append(position)
    stages = {each: (0, *accumulate(detour.least)) for each, detour in enumerate(detours) if detour}
    tried: list[tuple[dict[_Pattern, tuple[int, int]], _Orders]] = []
    for places in _shared_stages(patterns, resources):
        is_known = any(
            all(each in ends and ends[each][0] <= at < ends[each][1] for each, at in places.items())
            for ends, _ in tried
        )
        if not is_known and len(tried) < _MOST_TRIED:
            orders = {
                (one, other): _implied(one, other, _Arc(places[one], places[other], 0), resources)
                for one, other in product(places, places)
            }
            tried.append((_ends(places, orders), orders))

    def time_on(ends: Mapping[_Pattern, tuple[int, int]]) -> int:
        return sum(stages[at][b] - stages[at][a] for each, (a, b) in ends.items() for at in patterns[each])

    ends, orders = max(tried, key=lambda each: time_on(each[0]), default=({}, {}))
    table = np.full((len(detours) if ends else 0,) * 2 + (2, 2), -FOREVER)
    times = {each: np.array([stages[at] for at in patterns[each]]) for each in ends}
    for (one, other), arcs in orders.items():
        own = np.full((len(patterns[one]), len(patterns[other]), 2, 2), -FOREVER)
        for source, target, lag in arcs:
            if source >= ends[one][0] and target <= ends[other][1]:
                a, b = int(source >= ends[one][1]), int(target > ends[other][0])
                before = times[one][:, source] - times[one][:, ends[one][a]]
                after = times[other][:, ends[other][b]] - times[other][:, target]
                own[:, :, a, b] = np.maximum(own[:, :, a, b], before[:, None] + lag + after)
        table[np.ix_(patterns[one], patterns[other])] = own
    return SingleLine({at: ends[each] for each in ends for at in patterns[each]}, table)


def _shared_stages(
    patterns: Mapping[_Pattern, Sequence[int]], resources: Sequence[Resource]
) -> Iterator[dict[_Pattern, int]]:
    """For each resource that keeps trains apart for a whole stage, the stage in which each holds it."""
    places: dict[int, dict[_Pattern, int]] = defaultdict(dict)
    groups: dict[int, set[int]] = defaultdict(set)
    users: Counter[int] = Counter()
    for pattern, trains in patterns.items():
        for stage, holds in enumerate(pattern.holds):
            for hold in sorted(holds):
                is_exclusive = resources[hold.resource].sharing == Sharing.EXCLUSIVE
                if is_exclusive and hold.end_anchor > hold.start_anchor:
                    places[hold.resource].setdefault(pattern, stage)
                    groups[hold.resource].add(hold.group)
                    users[hold.resource] += len(trains)
    return (places[each] for each, _ in users.most_common() if len(groups[each]) > 1 or 0 in groups[each])


def _going_first(first: tuple[int, Hold], second: tuple[int, Hold], resource: Resource) -> list[_Arc]:
    """What it takes for one hold to go before another, each with its stage. A prescribed order is ignored."""
    (stage, hold), (other_stage, other) = first, second
    if resource.sharing == Sharing.ORDERED:
        resource = resource._replace(sharing=Sharing.QUEUE)
    return [
        _Arc(stage + lag.first_anchor, other_stage + lag.second_anchor, lag.ticks)
        for lag in lags(resource, hold, other) or ()
    ]


def _implied(one: _Pattern, other: _Pattern, given: _Arc, resources: Sequence[Resource]) -> list[_Arc]:
    """The arcs from one train to the other that follow from the given one."""
    held = defaultdict(list)
    for stage, holds in enumerate(other.holds):
        for hold in holds:
            held[hold.resource].append((stage, hold))
    undecided = []
    for stage, holds in enumerate(one.holds):
        for hold in holds:
            resource = resources[hold.resource]
            undecided += [
                (_going_first((stage, hold), rival, resource), _going_first(rival, (stage, hold), resource))
                for rival in held[hold.resource]
                if related(resource, hold, rival[1])
            ]

    def makes_cycle(arc: _Arc, back: _Arc) -> bool:
        if arc.target > back.source or back.target > arc.source:
            return False
        own = one.elapsed[arc.source] - one.elapsed[back.target]
        return arc.lag + back.lag + own + other.elapsed[back.source] - other.elapsed[arc.target] > 0

    arcs = [given]
    for arc in arcs:
        left = []
        for ahead, behind in undecided:
            if any(makes_cycle(arc, back) for back in behind):
                arcs += ahead
            else:
                left.append((ahead, behind))
        undecided = left
    return arcs


def _ends(places: Mapping[_Pattern, int], orders: _Orders) -> dict[_Pattern, tuple[int, int]]:
    """The stretch that one train must have left before another enters it."""
    entries, exits = dict(places), {each: stage + 1 for each, stage in places.items()}
    for (one, other), arcs in orders.items():
        for source, target, _ in arcs:
            if source > places[one] and target <= places[other]:
                exits[one], entries[other] = max(exits[one], source), min(entries[other], target)
    return {each: (entries[each], exits[each]) for each in places}
