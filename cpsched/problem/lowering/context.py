"""What every part of the lowering shares: the grid, the cost scale, the resources, and job building."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

from cpsched.problem.model import Operation, Resource, Sharing
from cpsched.railway.instance import Instance

_MILLIONTHS = 1_000_000

TRAINS, WORKS = 1, 2
"""The two groups on a resource that works close or slow: neither excludes its own kind."""


def cost_divisor(instance: Instance, change_cost: float = 0) -> int:
    """The greatest unit, in millionths of a weighted second, that keeps every cost whole."""
    step = instance.resolution
    amounts = [instance.rules.cancel_cost, instance.rules.gap_cost, change_cost]
    amounts += [cost for train in instance.trains for cost in (train.cancel_cost, train.gap_cost)]
    amounts += [route.cost for station in instance.stations for route in station.routes]
    amounts += [each.cost for each in instance.connections] + [each.value for each in instance.possessions]
    timed = [(1.0, step)] + [(train.weight, step) for train in instance.trains]
    timed += [
        (each.overtime_cost, math.gcd(step, each.normal_hours.start, each.normal_hours.end, 86_400))
        for each in instance.possessions
        if each.normal_hours
    ]
    timed += [(amount, 60) for amount in amounts if amount]
    return math.gcd(*(round(rate * _MILLIONTHS) * seconds for rate, seconds in timed))


def name_of(kind: Hashable, *place: Hashable) -> str:
    """The name of a resource, rule or choice, for messages. Nothing reads it back."""
    return f"{kind}: {' '.join(map(str, place))}"


class LoweringContext:
    def __init__(self, step: int, divisor: int) -> None:
        self.step = step
        self.divisor = divisor
        self.resources: list[Resource] = []
        self._indices: dict[tuple[Hashable, ...], int] = {}

    def copy(self) -> "LoweringContext":
        context = LoweringContext(self.step, self.divisor)
        context.resources, context._indices = list(self.resources), dict(self._indices)
        return context

    def up(self, seconds: int) -> int:
        return -(-seconds // self.step)

    def down(self, seconds: int) -> int:
        return seconds // self.step

    def cost(self, per_minute: float, seconds: int = 60) -> int:
        """A stated cost or, with `seconds`, what a rate per minute comes to."""
        return round(per_minute * _MILLIONTHS) * seconds // self.divisor

    def rate(self, per_minute: float) -> int:
        return self.cost(per_minute, self.step)

    @property
    def cost_unit(self) -> float:
        return self.divisor / (60 * _MILLIONTHS)

    def resource(self, *key: Hashable, sharing: Sharing = Sharing.EXCLUSIVE, headway: int = 0) -> int:
        """The resource with this key, made on first use. A key is a kind and then a place."""
        if key not in self._indices:
            self._indices[key] = len(self.resources)
            self.resources.append(Resource(name_of(*key), sharing, headway, str(key[0]), key[1:]))
        return self._indices[key]


State = TypeVar("State", bound=Hashable)
Tag = TypeVar("Tag", bound=Hashable)


class StageGraph(NamedTuple, Generic[Tag]):
    """A job's stages, with a tag that says what each operation stands for."""

    stages: tuple[tuple[Operation, ...], ...]
    tags: tuple[tuple[Tag, ...], ...]

    def choices(self, stage: int, test: Callable[[Tag], object]) -> tuple[int, ...]:
        return tuple(choice for choice, tag in enumerate(self.tags[stage]) if test(tag))

    def walk(self, badness: Callable[[int, Operation, Tag], float]) -> tuple[int, ...] | None:
        """The connected choices of least total badness; None if each way has an infinite one."""
        best: list[tuple[float, tuple[int, ...]]] | None = None
        for stage in reversed(range(len(self.stages))):
            onward, best = best, []
            for choice, (op, tag) in enumerate(zip(self.stages[stage], self.tags[stage], strict=True)):
                ways = (
                    onward if onward is None or op.successors is None else [onward[s] for s in op.successors]
                )
                total, rest = (0, ()) if ways is None else min(ways, default=(math.inf, ()))
                best.append((total + badness(stage, op, tag), (choice, *rest)))
        total, choices = min(best or [], default=(math.inf, ()))
        return choices if total < math.inf else None


def build_stage_graph(
    start: State, stages: Sequence[Callable[[State], Iterable[tuple[Operation, Tag, State]]]]
) -> StageGraph[Tag]:
    """Unfold a state machine. Each stage maps a state to its operations and the states they lead to."""
    states = [start]
    moves: list[list[tuple[Operation, Tag, State]]] = []
    offered: list[dict[State, tuple[int, ...]]] = []
    for options in stages:
        known: dict[tuple[Operation, Tag, State], int] = {}
        offered.append({s: tuple(known.setdefault(move, len(known)) for move in options(s)) for s in states})
        moves.append(list(known))
        states = list(dict.fromkeys(state for _, _, state in known))
    built = []
    for index, stage in enumerate(moves):
        if index + 1 == len(moves) or len(offered[index + 1]) == 1:
            built.append(tuple(op for op, _, _ in stage))
        else:
            built.append(tuple(op._replace(successors=offered[index + 1][state]) for op, _, state in stage))
    return StageGraph(tuple(built), tuple(tuple(tag for _, tag, _ in stage) for stage in moves))
