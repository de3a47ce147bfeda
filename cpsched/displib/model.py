"""A DISPLIB problem and its solution, in the format's own words."""

from typing import NamedTuple


class Usage(NamedTuple):
    resource: str
    release_time: int = 0


class Operation(NamedTuple):
    min_duration: int
    successors: tuple[int, ...]
    start_lb: int = 0
    start_ub: int | None = None
    resources: tuple[Usage, ...] = ()


class Component(NamedTuple):
    """A cost on the start time of one operation."""

    train: int
    operation: int
    threshold: int = 0
    coeff: int = 0
    increment: int = 0


class Displib(NamedTuple):
    """A DISPLIB problem.

    Attributes:
        trains: Each train's operations in topological order, its one entry first and its one exit last.
        objective: The costs on the operations' start times, which add up.
    """

    trains: tuple[tuple[Operation, ...], ...]
    objective: tuple[Component, ...] = ()


class Event(NamedTuple):
    """The start of an operation, which is also the end of the train's previous one."""

    time: int
    train: int
    operation: int


class Solution(NamedTuple):
    """A solution of a DISPLIB problem.

    Attributes:
        events: The start of each operation that is run, in time order. The order at equal times matters too.
        objective_value: The cost that the solution claims, if it states one.
    """

    events: tuple[Event, ...]
    objective_value: int | None = None
