"""From an Instance to a Problem, and from its Schedule back to a Plan."""

from typing import NamedTuple

from cpsched.problem.cost import cost
from cpsched.problem.lowering import paths
from cpsched.problem.lowering.context import LoweringContext, cost_divisor
from cpsched.problem.lowering.couplings import Couplings
from cpsched.problem.lowering.holds import Holds, work_sites
from cpsched.problem.lowering.horizon import horizon
from cpsched.problem.lowering.possessions import lower_possession
from cpsched.problem.lowering.trains import TrainJob, lower_train
from cpsched.problem.model import Path, Problem, Schedule
from cpsched.railway.instance import Instance
from cpsched.railway.itinerary import itineraries
from cpsched.railway.plan import BrokenConnection, Plan
from cpsched.units import DAY


class LoweredTrains(NamedTuple):
    """The lowered trains. They stay valid while possessions change only in when and how long they run."""

    depends_on: tuple[object, ...]
    context: LoweringContext
    trains: list[TrainJob]


class Lowered:
    """An instance with its Problem, whose jobs are the trains, the possessions, and then bare choices."""

    def __init__(self, instance: Instance, shared: LoweredTrains) -> None:
        self.instance, self.shared, self.trains = instance, shared, shared.trains
        context = shared.context.copy()
        self.possessions = [lower_possession(instance, each, context) for each in instance.possessions]
        self._couplings = couplings = Couplings(instance, context, self.trains, self.possessions)
        self.problem = Problem(
            tuple(couplings.jobs),
            tuple(context.resources),
            *horizon(couplings.jobs, context.resources, couplings.rules, context.up(DAY)),
            rules=tuple(couplings.rules),
            cost_unit=context.cost_unit,
            minute=context.up(60),
        )

    def plan(self, schedule: Schedule) -> Plan:
        """The plan of a feasible schedule, with its objective."""
        step, couplings = self.instance.resolution, self._couplings
        trains = [paths.planned_train(*pair, step) for pair in zip(self.trains, schedule, strict=False)]
        works = zip(self.possessions, schedule[len(trains) :], strict=False)
        return Plan(
            objective=round(cost(self.problem, self.with_choices(schedule)) * self.problem.cost_unit, 6),
            trains=tuple(trains),
            possessions=tuple(paths.planned_possession(*pair, step) for pair in works),
            turns=tuple(turn for job, turn in couplings.turns.items() if schedule[job]),
            gaps=tuple(gap for pair in zip(self.trains, trains, strict=True) for gap in paths.gaps(*pair)),
            broken_connections=tuple(
                BrokenConnection(each.at, each.from_, each.to)
                for each in self.instance.connections
                if not couplings.is_kept(each, schedule)
            ),
        )

    def with_choices(self, schedule: Schedule, plan: Plan | None = None) -> Schedule:
        """The schedule with each bare choice set to what the trains and possessions really do."""
        if plan is None:
            plan = Plan(turns=tuple(turn for job, turn in self._couplings.turns.items() if schedule[job]))
        result = schedule[: len(self.trains) + len(self.possessions)]
        for recover in self._couplings.recoveries:
            result += (recover(plan, result),)
        return result

    def schedule(self, plan: Plan) -> Schedule:
        """The schedule of a plan. The plan may be for a variant of the instance, and need not be feasible.

        A job that the plan lacks, or runs in a way that no longer exists, has no path.
        """
        step = self.instance.resolution
        trains, works = {each.id: each for each in plan.trains}, {each.id: each for each in plan.possessions}
        found: list[Path | None] = []
        for train in self.trains:
            planned = trains.get(train.itinerary.train.id)
            found.append(paths.train_path(train, planned, step) if planned else None)
        for work in self.possessions:
            granted = works.get(work.possession.id)
            found.append(paths.possession_path(work, granted, step) if granted else None)
        return self.with_choices(tuple(found), plan)


def lower(instance: Instance, reuse: Lowered | None = None) -> Lowered:
    """Lower a valid instance. The trains of `reuse` are kept if nothing that they depend on differs."""
    sites, divisor = work_sites(instance), cost_divisor(instance)
    network = instance.stations, instance.sections, instance.rules, instance.resolution
    depends_on = (*network, instance.trains, instance.objective, sites, divisor)
    if reuse and reuse.shared.depends_on == depends_on:
        return Lowered(instance, reuse.shared)
    context, trains = LoweringContext(instance.resolution, divisor), itineraries(instance).values()
    holds = Holds(instance, context, sites, trains)
    jobs = [lower_train(train, holds) for train in trains]
    return Lowered(instance, LoweredTrains(depends_on, context, jobs))
