"""The answers of `compare`, `simulate` and `explain`.

As in a plan, whole-number times and durations are seconds. Means and percentiles are minutes, like costs.
"""

from typing import Literal

from attrs import field, frozen

from cpsched.railway import Instance, Plan
from cpsched.status import Status
from cpsched.units import Clock, Minutes

PracticeName = Literal["cancel_hit", "works_first", "best_start", "together"]

PRACTICES: dict[PracticeName, str] = {
    "cancel_hit": "cancel what is hit",
    "works_first": "fix the works first",
    "best_start": "best of several starts",
    "together": "plan together",
}


@frozen
class TrainChange:
    """A train that two plans treat differently. A delay is None where the train is cancelled."""

    id: str
    first_delay: Minutes | None
    second_delay: Minutes | None
    changes: tuple[str, ...]


@frozen
class PossessionChange:
    """A possession that two plans treat differently. A start is None where it is declined or absent."""

    id: str
    first_start: Clock | None
    second_start: Clock | None
    changes: tuple[str, ...]


@frozen(kw_only=True)
class Comparison:
    first_objective: float | None
    second_objective: float | None
    trains: tuple[TrainChange, ...]
    possessions: tuple[PossessionChange, ...]
    unchanged_trains: int


@frozen(kw_only=True)
class Practice:
    """What one way of planning achieves. Status and bound are those of its own, narrower, problem."""

    name: PracticeName
    status: Status
    objective: float | None = None
    bound: float | None = None
    delayed: int | None = None
    cancelled: int | None = None
    worst_delay: Minutes | None = None
    seconds: float = 0.0
    note: str = ""
    plan: Plan | None = field(default=None, eq=False, repr=False)
    """A plan for the instance as given."""

    @property
    def label(self) -> str:
        return PRACTICES[self.name]


@frozen
class WorksCost:
    """A plan's objective in two parts: what the timetable costs without works, and what they add."""

    timetable: float | None
    works: float | None
    """Both are None if no plan without the works was found."""
    conflicts: int
    """In the timetable as given, without works."""
    proven: bool
    """Whether `timetable` is proven least."""


@frozen
class Grant:
    """What it would take to grant a declined request."""

    id: str
    value: float
    status: Status
    """Of the solve that grants it; "infeasible" if no plan can."""
    cost: float | None
    """How much everything else would cost more, to set against `value`."""
    start: Clock | None


@frozen
class PossessionRisk:
    id: str
    on_time: float
    """The share of runs in which every part is handed back by its planned end."""
    mean_late: float
    p95_late: float


@frozen
class TrainRisk:
    id: str
    late: float
    """The share of runs in which it arrives later than planned."""
    mean_extra_delay: float


@frozen(kw_only=True)
class Simulation:
    """Extra delay is how much later than planned the trains arrive, summed over all trains."""

    runs: int
    seed: int
    possessions: tuple[PossessionRisk, ...]
    mean_extra_delay: float
    p95_extra_delay: float
    mean_extra_cost: float
    """The mean rise of the instance's objective."""
    trains: tuple[TrainRisk, ...]
    """Those that were ever late, the most delayed first."""
    extra_delays: tuple[float, ...] = field(default=(), eq=False, repr=False)
    """The extra delay of each run."""


@frozen
class Member:
    """A train, a possession or a limit. `ids` name what it is about."""

    kind: str
    ids: tuple[str, ...]
    text: str


@frozen
class Fix:
    """A change under which the whole instance has been solved."""

    text: str
    smallest: bool
    """Whether it is proven that no smaller change of its kind will do."""
    instance: Instance = field(eq=False, repr=False)
    plan: Plan = field(eq=False, repr=False)
    """A valid plan for `instance`, though seldom the best."""


@frozen(kw_only=True)
class Explanation:
    status: Literal["infeasible", "feasible", "unknown"]
    members: tuple[Member, ...] = ()
    """Proven unable to hold together."""
    minimal: bool = False
    """Whether it is proven that the rest can hold without any one member."""
    fixes: tuple[Fix, ...] = ()
    complete: bool = True
    """False if the time limit cut the search for fixes short."""
    instance: Instance | None = field(default=None, eq=False, repr=False)
    """The instance cut down to the members."""


@frozen
class Cause:
    """One link in the chain behind a delay."""

    text: str
    train: str
    time: Clock
    other_train: str | None = None
    possession: str | None = None


@frozen
class Lateness:
    """Why a train is late: its causes run from the train back to the root."""

    train: str
    delay: Minutes
    cancelled: bool
    causes: tuple[Cause, ...]
    possession: str | None
    """The possession at the root, if one is."""
