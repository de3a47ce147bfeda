"""The answer: when each possession runs, and where and when each train does."""

from attrs import frozen

from cpsched.status import Status
from cpsched.units import Clock, Minutes


@frozen
class PlannedCall:
    index: int
    """The position of the call in the train's `calls`."""
    at: str
    arrive: Clock
    depart: Clock
    track: str | None = None
    route_in: int | None = None
    route_out: int | None = None
    """Positions in the station's `routes`."""


@frozen
class Run:
    index: int
    """The position of the call that the run follows."""
    from_: str
    to: str
    track: str
    enter: Clock
    leave: Clock


@frozen
class PlannedTrain:
    """A train that turns short lacks the runs of its gap and the calls inside it."""

    id: str
    cancelled: bool = False
    delay: Minutes = 0
    """At its destination, never negative. For a train run in parts, the greatest of the parts'."""
    calls: tuple[PlannedCall, ...] = ()
    runs: tuple[Run, ...] = ()


@frozen
class Part:
    """One unbroken closure, with its set-up and buffer."""

    start: Clock
    end: Clock
    crews: tuple[str, ...] = ()


@frozen
class PlannedWork:
    """One operation of a chain. Its end includes its buffer."""

    id: str
    start: Clock
    end: Clock
    buffer: Minutes = 0


@frozen
class PlannedPossession:
    """`start` and `end` span all parts, and are None if it is declined. Each part has the buffer."""

    id: str
    start: Clock | None = None
    end: Clock | None = None
    buffer: Minutes = 0
    declined: bool = False
    parts: tuple[Part, ...] = ()
    operations: tuple[PlannedWork, ...] = ()


@frozen
class Turn:
    """Train `from_` ends early at station `at`, and its unit forms train `to` from there."""

    at: str
    from_: str
    to: str


@frozen
class Gap:
    """A stretch that a train leaves out, with its timetabled times. It needs a bus."""

    train: str
    from_: str
    to: str
    depart: Clock
    arrive: Clock


@frozen
class BrokenConnection:
    at: str
    from_: str
    to: str


@frozen(kw_only=True)
class Plan:
    """The result of a solve. If none was found, it has a status and perhaps a bound, and no more."""

    status: Status = "feasible"
    objective: float | None = None
    bound: float | None = None
    seconds: float = 0.0
    trains: tuple[PlannedTrain, ...] = ()
    possessions: tuple[PlannedPossession, ...] = ()
    turns: tuple[Turn, ...] = ()
    gaps: tuple[Gap, ...] = ()
    broken_connections: tuple[BrokenConnection, ...] = ()

    @property
    def found(self) -> bool:
        return self.status in ("optimal", "feasible")

    def train(self, id: str) -> PlannedTrain:
        return {train.id: train for train in self.trains}[id]

    def possession(self, id: str) -> PlannedPossession:
        return {possession.id: possession for possession in self.possessions}[id]
