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
    """A train that two plans treat differently.

    Attributes:
        id: The train's id.
        first_delay: Its delay in the first plan, in seconds. None if it is cancelled or absent.
        second_delay: The same in the second plan.
        changes: How the second plan differs, in words.
    """

    id: str
    first_delay: Minutes | None
    second_delay: Minutes | None
    changes: tuple[str, ...]


@frozen
class PossessionChange:
    """A possession that two plans treat differently.

    Attributes:
        id: The possession's id.
        first_start: Its start in the first plan, in seconds from midnight. None if it is declined or absent.
        second_start: The same in the second plan.
        changes: How the second plan differs, in words.
    """

    id: str
    first_start: Clock | None
    second_start: Clock | None
    changes: tuple[str, ...]


@frozen(kw_only=True)
class Comparison:
    """How two plans differ.

    Attributes:
        first_objective: The cost of the first plan, in minutes.
        second_objective: The cost of the second.
        trains: The trains that differ.
        possessions: The possessions that differ.
        unchanged_trains: How many trains run alike in both.
    """

    first_objective: float | None
    second_objective: float | None
    trains: tuple[TrainChange, ...]
    possessions: tuple[PossessionChange, ...]
    unchanged_trains: int


@frozen(kw_only=True)
class Practice:
    """What one way of planning achieves. Without a plan, its cost and delays are None.

    Attributes:
        name: Which way it is.
        status: How the solve of its own, narrower, problem ended.
        objective: The cost of the plan, in minutes.
        bound: No plan made in this way costs less than this.
        delayed: How many trains arrive late.
        cancelled: How many trains are cancelled.
        worst_delay: The greatest delay of a train, in seconds.
        seconds: The wall-clock time that solving took.
        note: A remark, such as why there is no plan.
        plan: A plan for the instance as given.
    """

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

    @property
    def label(self) -> str:
        """The name in words."""
        return PRACTICES[self.name]


@frozen
class WorksCost:
    """A plan's objective in two parts: what the timetable costs without works, and what they add.

    Attributes:
        timetable: The least cost without works, in minutes. None if no such plan was found.
        works: The rest of the objective. None if `timetable` is.
        conflicts: How many the timetable has as given, without works.
        proven: Whether `timetable` is proven least or, if None, that there is no such plan.
    """

    timetable: float | None
    works: float | None
    conflicts: int
    proven: bool


@frozen
class Grant:
    """What it would take to grant a declined request.

    Attributes:
        id: The possession's id.
        value: What declining it costs, in minutes.
        status: How the solve that grants it ended; "infeasible" if no plan can.
        cost: How much more everything else would cost, to set against `value`. None without a plan.
        start: When it would start, in seconds from midnight. None without a plan.
    """

    id: str
    value: float
    status: Status
    cost: float | None
    start: Clock | None


@frozen
class PossessionRisk:
    """How a possession fares in a simulation.

    Attributes:
        id: The possession's id.
        on_time: The share of runs in which every part is handed back by its planned end.
        mean_late: The mean minutes by which it is handed back late, over all runs.
        p95_late: The 95th percentile of those minutes.
    """

    id: str
    on_time: float
    mean_late: float
    p95_late: float


@frozen
class TrainRisk:
    """How a train fares in a simulation.

    Attributes:
        id: The train's id.
        late: The share of runs in which it arrives later than planned.
        mean_extra_delay: The mean minutes by which it does, over all runs.
    """

    id: str
    late: float
    mean_extra_delay: float


@frozen(kw_only=True)
class Simulation:
    """What overruns do to a plan.

    Extra delay is how many minutes later than planned the trains arrive, summed over all trains.

    Attributes:
        runs: How many times the overruns were drawn.
        seed: The seed of the draws.
        possessions: The risk to each granted possession.
        mean_extra_delay: The mean over the runs.
        p95_extra_delay: The 95th percentile over the runs.
        mean_extra_cost: The mean rise of the instance's objective.
        trains: Those that were ever late, the most delayed first.
        extra_delays: The extra delay of each run.
    """

    runs: int
    seed: int
    possessions: tuple[PossessionRisk, ...]
    mean_extra_delay: float
    p95_extra_delay: float
    mean_extra_cost: float
    trains: tuple[TrainRisk, ...]
    extra_delays: tuple[float, ...] = field(default=(), eq=False, repr=False)


@frozen
class Member:
    """One member of an infeasible set: a train, a possession or a limit.

    Attributes:
        kind: "train", "possession", or the name of a limit such as "max_delay" or "turnaround".
        ids: The ids of what it is about.
        text: What it demands, in words.
    """

    kind: str
    ids: tuple[str, ...]
    text: str


@frozen
class Fix:
    """A change under which the whole instance has been solved.

    Attributes:
        text: The change, in words.
        smallest: Whether it is proven that no smaller change of its kind will do.
        instance: The instance with the change made.
        plan: A valid plan for `instance`, though seldom the best.
    """

    text: str
    smallest: bool
    instance: Instance = field(eq=False, repr=False)
    plan: Plan = field(eq=False, repr=False)


@frozen(kw_only=True)
class Explanation:
    """Why an instance has no plan, and what would give it one.

    Attributes:
        status: "infeasible" if it is proven to have none, "feasible" if it has one, or else "unknown".
        members: What is proven unable to hold together.
        minimal: Whether it is proven that the rest can hold without any one member.
        fixes: Changes that each give the whole instance a plan, the smallest first.
        complete: False if the time limit cut the search for fixes short.
        instance: The instance cut down to the members.
    """

    status: Literal["infeasible", "feasible", "unknown"]
    members: tuple[Member, ...] = ()
    minimal: bool = False
    fixes: tuple[Fix, ...] = ()
    complete: bool = True
    instance: Instance | None = field(default=None, eq=False, repr=False)


@frozen
class Cause:
    """One link in the chain behind a delay.

    Attributes:
        text: What happens, in words.
        train: The id of the train that it happens to.
        time: When, in seconds from midnight.
        other_train: The id of the train that it waits for, if any.
        possession: The id of the possession that causes it, if any.
        share: The seconds of the explained train's delay that are due to this. It is 0 for a link that only
            explains the one before it.
    """

    text: str
    train: str
    time: Clock
    other_train: str | None = None
    possession: str | None = None
    share: Minutes = 0


@frozen
class Lateness:
    """Why a train is late or cancelled.

    Attributes:
        train: The train's id.
        delay: Its delay, in seconds.
        cancelled: Whether it is cancelled.
        causes: For each share of the delay, in order of time, the chain from the train back to the root.
            The shares add up to `delay`.
        possession: The id of the possession at the root of the most delay, if any is at a root.
    """

    train: str
    delay: Minutes
    cancelled: bool
    causes: tuple[Cause, ...]
    possession: str | None
