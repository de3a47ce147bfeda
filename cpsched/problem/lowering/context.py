"""What every part of the lowering shares: the grid, the cost scale, the resources, and job building."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import zip_longest
from typing import Any, Generic, NamedTuple, TypeVar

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
        self.stages: dict[Hashable, Any] = {}
        """The stages that trains share, for `build_stage_graph`."""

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
        rest: list[float] = []
        following: list[list[int]] = []
        for stage in reversed(range(len(self.stages))):
            totals, picks = [], []
            best_of: dict[tuple[int, ...] | None, int] = {}
            for operation, tag in zip(self.stages[stage], self.tags[stage], strict=True):
                successors = operation.successors
                if successors not in best_of:
                    ways = range(len(rest)) if successors is None else sorted(successors)
                    best_of[successors] = min(ways, key=rest.__getitem__, default=-1)
                pick = best_of[successors]
                onward = rest[pick] if pick >= 0 else math.inf if following else 0
                totals.append(onward + badness(stage, operation, tag))
                picks.append(pick)
            rest = totals
            following.append(picks)
        if min(rest, default=math.inf) == math.inf:
            return None
        choices = [rest.index(min(rest))]
        for picks in reversed(following[1:]):
            choices.append(picks[choices[-1]])
        return tuple(choices)


class _Unfolded(Generic[State, Tag]):
    """One stage, entered in any of these states."""

    def __init__(self, states: tuple[State, ...], options: "Options[State, Tag]") -> None:
        moves: dict[tuple[Operation, Tag, State], int] = {}
        self.offered = {s: tuple(moves.setdefault(move, len(moves)) for move in options(s)) for s in states}
        self.moves = list(moves)
        self.tags = tuple(tag for _, tag, _ in moves)
        self.states = tuple(dict.fromkeys(state for _, _, state in moves))
        self._linked: dict[object, tuple[Operation, ...]] = {}

    def before(self, following: "_Unfolded[State, Tag] | None") -> tuple[Operation, ...]:
        """The operations, with their successors in the following stage."""
        if following not in self._linked:
            offered = following.offered if following and len(following.offered) > 1 else None
            self._linked[following] = tuple(
                op._replace(successors=offered[state]) if offered else op for op, _, state in self.moves
            )
        return self._linked[following]


Options = Callable[[State], Iterable[tuple[Operation, Tag, State]]]
"""Maps a state to a stage's operations and the states that they lead to."""


def build_stage_graph(
    start: State,
    stages: Sequence[Options[State, Tag]],
    keys: Sequence[Hashable] = (),
    known: dict[Hashable, Any] | None = None,
) -> StageGraph[Tag]:
    """Unfold a state machine. Stages with equal `keys` have equal options, and are kept in `known`."""
    known = {} if known is None else known
    states: tuple[State, ...] = (start,)
    unfolded: list[_Unfolded[State, Tag]] = []
    for key, options in zip(keys or range(len(stages)), stages, strict=True):
        stage = known.get((key, states))
        if stage is None:
            stage = known[key, states] = _Unfolded(states, options)
        unfolded.append(stage)
        states = stage.states
    linked = (stage.before(following) for stage, following in zip_longest(unfolded, unfolded[1:]))
    return StageGraph(tuple(linked), tuple(stage.tags for stage in unfolded))
