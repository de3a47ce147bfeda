"""From a DISPLIB problem to a Problem, and between their solutions.

DISPLIB orders the events of one instant, and a Problem has only times. So each unit of time becomes
a grain of more ticks than there can be events, and a resource stays held for at least one tick after
its use. Any solution then maps to a schedule, by adding each event's place in the list to its time in
ticks; and any schedule, sorted by tick, is a solution at the same cost. Where no release time is
zero, that order never matters, and the grain is one tick.
"""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

from attrs import frozen

from cpsched.displib import model as displib
from cpsched.errors import Fault, InputError
from cpsched.problem.cost import cost
from cpsched.problem.model import FOREVER, Hold, Job, Operation, Path, Penalty, Problem, Resource, Schedule

_Train = tuple[displib.Operation, ...]


class _Slot(NamedTuple):
    """A choice in a stage: an operation, or padding on the way to it where an edge skips stages."""

    operation: int
    padding: bool


_Layers = list[list[_Slot]]


@frozen(eq=False)
class Lowered:
    problem: Problem
    _layers: list[_Layers]

    def solution(self, schedule: Schedule) -> displib.Solution:
        starts = []
        for train, (layers, path) in enumerate(zip(self._layers, schedule, strict=True)):
            assert path is not None
            for layer, choice, tick in zip(layers, path.choices, path.times, strict=False):
                if not layer[choice].padding:
                    starts.append((tick, train, layer[choice].operation))
        grain = self.problem.grain
        events = (displib.Event(tick // grain, train, operation) for tick, train, operation in sorted(starts))
        return displib.Solution(tuple(events), cost(self.problem, schedule))

    def schedule(self, solution: displib.Solution) -> Schedule:
        """The schedule of a solution that has passed the checker."""
        starts: list[list[tuple[int, int]]] = [[] for _ in self._layers]
        grain = self.problem.grain
        for rank, event in enumerate(solution.events):
            starts[event.train].append((event.operation, event.time * grain + rank % grain))
        return tuple(map(_path, self._layers, starts))


def _path(layers: _Layers, starts: list[tuple[int, int]]) -> Path:
    choices, times, position = [], [], 0
    for layer in layers:
        operation, tick = starts[position]
        choice = next(index for index, slot in enumerate(layer) if slot.operation == operation)
        choices.append(choice)
        times.append(tick)
        position += not layer[choice].padding
    return Path(tuple(choices), (*times, times[-1]))


def lower(source: displib.Displib) -> Lowered:
    layers = [_layers(train) for train in source.trains]
    uses = (use for train in source.trains for operation in train for use in operation.resources)
    grain = 1 if all(use.release_time for use in uses) else 1 << sum(map(len, layers)).bit_length()
    start = min((train[0].start_lb for train in source.trains), default=0) * grain
    end = (_horizon(source) + 1) * grain - 1
    _require_room(source, grain, end)
    builder = _Builder(source, grain, start, end)
    jobs = tuple(builder.job(index, each) for index, each in enumerate(layers))
    resources = tuple(map(Resource, builder.resources))
    return Lowered(Problem(jobs, resources, start, end, grain=grain, minute=60 * grain), layers)


def _layers(train: _Train) -> _Layers:
    """An operation's stage is its longest way from the entry. Edges to it share one chain of padding."""
    stage = [0] * len(train)
    for index, operation in enumerate(train):
        for successor in operation.successors:
            stage[successor] = max(stage[successor], stage[index] + 1)
    first = list(stage)
    for index, operation in enumerate(train):
        for successor in operation.successors:
            first[successor] = min(first[successor], stage[index] + 1)
    layers: _Layers = [[] for _ in range(stage[-1] + 1)]
    for index in range(len(train)):
        for at in range(first[index], stage[index] + 1):
            layers[at].append(_Slot(index, padding=at < stage[index]))
    return layers


def _horizon(source: displib.Displib) -> int:
    """A time by which some optimal solution has ended.

    No cost falls with time, so some optimum has each event as early as its routes and orders allow.
    There, a chain of least durations and release times, each counted once at most, leads from a
    `start_lb` to each event.
    """
    last_bound = max((operation.start_lb for train in source.trains for operation in train), default=0)
    return last_bound + sum(map(_longest_way, source.trains))


def _longest_way(train: _Train) -> int:
    to_exit = [0] * len(train)
    for index in reversed(range(len(train) - 1)):
        operation = train[index]
        release = max((usage.release_time for usage in operation.resources), default=0)
        to_exit[index] = operation.min_duration + release + max(to_exit[s] for s in operation.successors)
    return to_exit[0]


def _require_room(source: displib.Displib, grain: int, end: int) -> None:
    worst_cost = sum(each.coeff * (end // grain) + each.increment for each in source.objective)
    if 4 * end > FOREVER or worst_cost > 1 << 53:
        cause = "its times or costs are too large to be solved exactly"
        raise InputError(Fault("", cause, "Use coarser units, or count time from a later origin."))


class _Builder:
    def __init__(self, source: displib.Displib, grain: int, start: int, end: int) -> None:
        self.trains, self.grain, self.start, self.end = source.trains, grain, start, end
        self.resources: dict[str, int] = {}
        self.penalties: defaultdict[tuple[int, int], list[Penalty]] = defaultdict(list)
        for each in source.objective:
            if (each.coeff or each.increment) and each.threshold <= end // grain:
                penalty = Penalty(each.threshold, late=each.coeff, step=each.increment)
                self.penalties[each.train, each.operation].append(penalty)

    def job(self, train: int, layers: _Layers) -> Job:
        stages = (
            tuple(self.operation(train, slot, following) for slot in layer)
            for layer, following in pairwise([*layers, []])
        )
        return Job(f"train {train}", tuple(stages))

    def operation(self, train: int, slot: _Slot, following: list[_Slot]) -> Operation:
        source, grain = self.trains[train][slot.operation], self.grain
        targets = (slot.operation,) if slot.padding else source.successors
        successors = tuple(index for index, each in enumerate(following) if each.operation in targets)
        instant = Operation(
            max_duration=0,
            earliest=source.start_lb * grain,
            latest=FOREVER if source.start_ub is None else min(FOREVER, (source.start_ub + 1) * grain - 1),
            successors=None if len(successors) == len(following) else successors,
        )
        if slot.padding:
            return instant
        return instant._replace(
            min_duration=source.min_duration * grain if following else 0,
            max_duration=FOREVER if following else 0,
            holds=self.holds(source),
            penalties=tuple(self.penalties.get((train, slot.operation), ())),
        )

    def holds(self, source: displib.Operation) -> tuple[Hold, ...]:
        """One per resource, with its longest release. The exit's outlast every event."""
        releases: dict[int, int] = {}
        for usage in source.resources:
            resource = self.resources.setdefault(usage.resource, len(self.resources))
            ticks = usage.release_time * self.grain if source.successors else self.end - self.start + 1
            releases[resource] = max(releases.get(resource, 1), ticks)
        return tuple(Hold(resource, end_offset=ticks) for resource, ticks in releases.items())
