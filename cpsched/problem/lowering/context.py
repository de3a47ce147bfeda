"""What every part of the lowering shares: the grid, the cost scale, the resources, and job building."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property, partial
from itertools import compress, count
from typing import Any, Generic, NamedTuple, TypeVar

from cpsched.problem.model import FOREVER, Operation, Resource, Sharing, Stage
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
        self.shapes: dict[Hashable, Stage] = {}
        """The same with their times, for `Timing`."""
        self.nearest: dict[Hashable, Any] = {}
        """The steps of `StageGraph.nearest` through them."""
        self.courses: dict[Hashable, Any] = {}
        """The orders of stages that trains share, for `course_of`."""
        self.graphs: dict[Hashable, Any] = {}
        """By course and variant: a train's stages without times."""
        self.choices: dict[Hashable, tuple[int, ...]] = {}
        """By those stages and the train's station tracks: its timetabled choices."""
        self.templates: dict[int, Any] = {}
        """By the `id` of one of the shapes: its parts, for `in_formation`."""
        self._numbers: dict[Hashable, int] = {}
        self._unused = count()

    def numbered(self, keys: Iterable[Hashable]) -> list[int]:
        """A number for each key, which is quicker to look up than the key. Equal keys get the same."""
        return list(map(self._numbers.setdefault, keys, self._unused))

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
Wish = TypeVar("Wish", bound=Hashable)


class StageGraph(NamedTuple, Generic[Tag]):
    """A job's stages, with a tag that says what each operation stands for."""

    stages: Sequence[Stage]
    tags: tuple[tuple[Tag, ...], ...]

    def choices(self, stage: int, test: Callable[[Tag], object]) -> tuple[int, ...]:
        return tuple(compress(count(), map(test, self.tags[stage])))

    def walk(self, badness: Callable[[int, Operation, Tag], float]) -> tuple[int, ...] | None:
        """The connected choices of least total badness; None if each way has an infinite one."""
        steps = [_Onward((), ())]
        for stage in reversed(range(len(self.stages))):
            pairs = zip(self.stages[stage], self.tags[stage], strict=True)
            steps.append(steps[-1].before(self.stages[stage], [badness(stage, *pair) for pair in pairs]))
        return _followed(steps) if all(self.stages) else None

    def nearest(
        self,
        wishes: Sequence[Wish],
        change: Callable[[Operation, Tag, Wish], int],
        known: dict[Hashable, Any],
    ) -> tuple[int, ...] | None:
        """The quickest of the walks that change least, given a wish for each stage.

        `known` keeps its steps, by badness, stage and wish.
        """
        steps, earlier = [_Onward((), ())], known.setdefault((), {})
        for stage, tags, wish in zip(self.stages[::-1], self.tags[::-1], wishes[::-1], strict=True):
            found = earlier.get((id(stage), wish))
            if found is None:
                pairs = zip(stage, tags, strict=True)
                own = [(change(op, tag, wish) + op.omission) * FOREVER + op.min_duration for op, tag in pairs]
                step = steps[-1].before(stage, own)
                found = earlier[id(stage), wish] = step, known.setdefault(step.badness, {})
            steps.append(found[0])
            earlier = found[1]
        return _followed(steps) if all(self.stages) else None


class _Onward(NamedTuple):
    """For each operation of a stage: how much worse its best way on is than the best, and its next step."""

    badness: tuple[float, ...]
    picks: tuple[int, ...]

    def before(self, stage: Stage, own: Sequence[float]) -> "_Onward":
        rest, picks, totals = self.badness, [], []
        best_of: dict[tuple[int, ...] | None, tuple[int, float]] = {}
        for operation, badness in zip(stage, own, strict=True):
            if (best := best_of.get(successors := operation.successors)) is None:
                ways = range(len(rest)) if successors is None else sorted(successors)
                pick = min(ways, key=rest.__getitem__) if ways else -1
                best = best_of[successors] = pick, rest[pick] if ways else math.inf if rest else 0
            picks.append(best[0])
            totals.append(badness + best[1])
        least = min(totals, default=math.inf)
        return _Onward(
            tuple([total - least for total in totals] if least < math.inf else totals), tuple(picks)
        )


def _followed(steps: list[_Onward]) -> tuple[int, ...] | None:
    """The best walk, given its steps from the end backwards."""
    if 0 not in steps[-1].badness:
        return None
    choices = [steps[-1].badness.index(0)]
    for step in steps[:1:-1]:
        choices.append(step.picks[choices[-1]])
    return tuple(choices)


class _Unfolded(Generic[State, Tag]):
    """One stage, entered in any of these states."""

    def __init__(self, states: tuple[State, ...], options: "Options[State, Tag]") -> None:
        moves: dict[tuple[Operation, Tag, State], int] = {}
        self.offered = {s: tuple(moves.setdefault(move, len(moves)) for move in options(s)) for s in states}
        self.moves = list(moves)
        self.tags = tuple(tag for _, tag, _ in moves)
        self.states = tuple(dict.fromkeys(state for _, _, state in moves))
        self._linked: dict[Hashable, Stage] = {}
        self.followers: dict[Hashable, tuple[Stage, _Unfolded[State, Tag]]] = {}
        """By the next stage's key: the operations with their successors in it, and that stage."""

    @cached_property
    def operations(self) -> Stage:
        """With no limit on their successors."""
        return tuple(op for op, _, _ in self.moves)

    def before(self, following: "_Unfolded[State, Tag]") -> Stage:
        if len(following.offered) < 2:
            return self.operations
        key = tuple(following.offered.values())
        if key not in self._linked:
            self._linked[key] = tuple(
                tuple.__new__(Operation, (*op[:5], following.offered[state], *op[6:]))
                for op, _, state in self.moves
            )
        return self._linked[key]


Options = Callable[[State], Iterable[tuple[Operation, Tag, State]]]
"""Maps a state to a stage's operations and the states that they lead to."""


def build_stage_graph(
    start: State,
    options: Callable[[int, State], Iterable[tuple[Operation, Tag, State]]],
    keys: Sequence[Hashable],
    known: dict[Hashable, Any] | None = None,
) -> StageGraph[Tag]:
    """Unfold a state machine, with a stage for each key. Equal keys have equal options, kept in `known`."""
    known = {} if known is None else known

    def unfolded(position: int, states: tuple[State, ...]) -> _Unfolded[State, Tag]:
        stage = known.get((keys[position], states))
        if stage is None:
            stage = known[keys[position], states] = _Unfolded(states, partial(options, position))
        return stage

    stage = unfolded(0, (start,))
    stages, tags = [], [stage.tags]
    for position in range(1, len(keys)):
        found = stage.followers.get(keys[position])
        if found is None:
            following = unfolded(position, stage.states)
            found = stage.followers[keys[position]] = stage.before(following), following
        operations, stage = found
        stages.append(operations)
        tags.append(stage.tags)
    return StageGraph((*stages, stage.operations), tuple(tags))
