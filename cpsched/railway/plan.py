"""The answer: when each possession runs, and where and when each train does."""

from attrs import frozen

from cpsched.status import Status
from cpsched.units import Clock, Minutes


@frozen
class PlannedCall:
    """A train at a station, as planned."""

    index: int
    """The position of the call in the train's `calls`."""
    at: str
    """The station's id."""
    arrive: Clock
    """When the dwell starts."""
    depart: Clock
    """When the dwell ends."""
    track: str | None = None
    """The station track, where the station lists any."""
    route_in: int | None = None
    """The arrival route, as a position in the station's `routes`."""
    route_out: int | None = None
    """The departure route, likewise."""


@frozen
class Run:
    """A train on one section, as planned."""

    index: int
    """The position of the call that the run follows."""
    from_: str
    """The station that it leaves."""
    to: str
    """The station that it runs to."""
    track: str
    """The section track."""
    enter: Clock
    """When it enters the section."""
    leave: Clock
    """When it leaves the section."""


@frozen
class PlannedTrain:
    """A train that turns short lacks the runs of its gap and the calls inside it."""

    id: str
    """The train's id."""
    cancelled: bool = False
    """A cancelled train has no calls or runs."""
    delay: Minutes = 0
    """At its destination, never negative. For a train run in parts, the greatest of the parts'."""
    calls: tuple[PlannedCall, ...] = ()
    """In running order."""
    runs: tuple[Run, ...] = ()
    """In running order."""


@frozen
class Part:
    """One unbroken closure, with its set-up and buffer."""

    start: Clock
    """When the track closes."""
    end: Clock
    """When it opens again."""
    crews: tuple[str, ...] = ()
    """One for each entry of the possession's `crews`."""


@frozen
class PlannedWork:
    """One operation of a chain. Its end includes its buffer."""

    id: str
    """The operation's id."""
    start: Clock
    """When it starts."""
    end: Clock
    """When its buffer ends."""
    buffer: Minutes = 0
    """The time allowed for its overrun."""


@frozen
class PlannedPossession:
    """`start` and `end` span all parts, and are None if it is declined. Each part has the buffer."""

    id: str
    """The possession's id."""
    start: Clock | None = None
    """That of its first part."""
    end: Clock | None = None
    """That of its last part."""
    buffer: Minutes = 0
    """The time allowed for overruns."""
    declined: bool = False
    """A declined possession has no parts."""
    parts: tuple[Part, ...] = ()
    """One, unless it is split."""
    operations: tuple[PlannedWork, ...] = ()
    """The times of a chain's operations."""


@frozen
class Turn:
    """Train `from_` ends early at station `at`, and its unit forms train `to` from there."""

    at: str
    """The station's id."""
    from_: str
    """The train that ends early."""
    to: str
    """The train that starts late."""


@frozen
class Gap:
    """A stretch that a train leaves out, with its timetabled times. It needs a bus."""

    train: str
    """The train's id."""
    from_: str
    """The station where the stretch begins."""
    to: str
    """The station where it ends."""
    depart: Clock
    """The timetabled departure from `from_`."""
    arrive: Clock
    """The timetabled arrival at `to`."""


@frozen
class BrokenConnection:
    """A connection that a plan does not keep."""

    at: str
    """The station's id."""
    from_: str
    """The train that passengers arrive on."""
    to: str
    """The train that they miss."""


@frozen(kw_only=True)
class Plan:
    """The result of a solve. If none was found, it has a status and perhaps a bound, and no more."""

    status: Status = "feasible"
    """"optimal" and "infeasible" are proven; "feasible" is a plan without a proof."""
    objective: float | None = None
    """Its cost, in minutes."""
    bound: float | None = None
    """A cost that no plan can beat."""
    seconds: float = 0.0
    """The time that solving took."""
    trains: tuple[PlannedTrain, ...] = ()
    """Every train of the instance."""
    possessions: tuple[PlannedPossession, ...] = ()
    """Every possession of the instance."""
    turns: tuple[Turn, ...] = ()
    """Where units turn short."""
    gaps: tuple[Gap, ...] = ()
    """The stretches that trains leave out."""
    broken_connections: tuple[BrokenConnection, ...] = ()
    """The connections that are not kept."""

    @property
    def found(self) -> bool:
        return self.status in ("optimal", "feasible")

    def train(self, id: str) -> PlannedTrain:
        return {train.id: train for train in self.trains}[id]

    def possession(self, id: str) -> PlannedPossession:
        return {possession.id: possession for possession in self.possessions}[id]
