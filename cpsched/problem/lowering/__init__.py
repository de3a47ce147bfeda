"""From an Instance to a Problem, and from its Schedule back to a Plan."""

from typing import NamedTuple, cast

from attrs import evolve

from cpsched.problem.cancellation import checkpoint
from cpsched.problem.columns import Columns
from cpsched.problem.cost import cost
from cpsched.problem.lowering import paths
from cpsched.problem.lowering.agreed import Agreed, Twins, agreed_possession, agreed_train, as_agreed
from cpsched.problem.lowering.blockade import Blockade
from cpsched.problem.lowering.context import LoweringContext, cost_divisor
from cpsched.problem.lowering.couplings import Couplings
from cpsched.problem.lowering.holds import Holds, work_sites
from cpsched.problem.lowering.horizon import horizon
from cpsched.problem.lowering.possessions import lower_possession
from cpsched.problem.lowering.standing import Standing
from cpsched.problem.lowering.stations import StationHolds
from cpsched.problem.lowering.tags import TrainJob
from cpsched.problem.lowering.trains import lower_train
from cpsched.problem.lowering.turning import TurnChoice
from cpsched.problem.lowering.units import Units
from cpsched.problem.model import Path, Problem, Schedule
from cpsched.problem.waiting import waiting_in_order
from cpsched.railway.instance import Instance, network_index
from cpsched.railway.itinerary import itineraries
from cpsched.railway.plan import BrokenConnection, Plan
from cpsched.units import DAY


class LoweredTrains(NamedTuple):
    """The lowered trains. They stay valid while possessions change only in when and how long they run."""

    depends_on: tuple[object, ...]
    stations: StationHolds
    """With the stages that have been built, which hold for any of the trains that it was made for."""
    trains: list[TrainJob]


class Lowered:
    """An instance with its Problem, whose jobs are the trains, the possessions, and then bare choices."""

    def __init__(self, instance: Instance, shared: LoweredTrains, agreed: Agreed | None = None) -> None:
        self.instance, self.shared, self.trains = instance, shared, list(shared.trains)
        checkpoint()
        context = shared.stations.context.copy()
        self.possessions = [lower_possession(instance, each, context) for each in instance.possessions]
        self._twins: dict[int, Twins] = {}
        if agreed:
            self._price_changes(agreed.plan, context.cost(agreed.change_cost))
        stations = StationHolds(shared.stations.holds.within(instance, context))
        self._units = Units(
            instance, stations, {train.itinerary.train.id: train.itinerary for train in self.trains}
        )
        self._couplings = couplings = Couplings(stations, self._units, self.trains, self.possessions)
        self.turn_choices = couplings.turning.choices
        flat = Columns(couplings.jobs, context.resources)
        self.problem = Problem(
            tuple(couplings.jobs),
            tuple(context.resources),
            *horizon(flat, couplings.jobs, couplings.rules, context.up(DAY)),
            rules=tuple(couplings.rules),
            cost_unit=context.cost_unit,
            minute=context.up(60),
        )
        self.problem.memo[Columns] = flat

    def _price_changes(self, plan: Plan, price: int) -> None:
        """A train or possession that the plan lacks is new, and free of the price."""
        step = self.instance.resolution
        trains, works = {each.id: each for each in plan.trains}, {each.id: each for each in plan.possessions}
        for job, train in enumerate(self.trains):
            if planned := trains.get(train.itinerary.train.id):
                path = paths.train_path(train, planned, step)
                self.trains[job], self._twins[job] = agreed_train(train, path, price)
        for index, work in enumerate(self.possessions):
            if granted := works.get(work.possession.id):
                job = len(self.trains) + index
                self.possessions[index], self._twins[job] = agreed_possession(work, granted, step, price)

    def _turns(self, schedule: Schedule) -> list[TurnChoice]:
        return [choice for job, choice in self.turn_choices.items() if schedule[job]]

    def plan(self, schedule: Schedule) -> Plan:
        """The plan of a feasible schedule. Its objective includes any price of changes."""
        step, couplings = self.instance.resolution, self._couplings
        trains = [paths.planned_train(*pair, step) for pair in zip(self.trains, schedule, strict=False)]
        works = zip(self.possessions, schedule[len(trains) :], strict=False)
        return Plan(
            objective=round(cost(self.problem, self.with_choices(schedule)) * self.problem.cost_unit, 6),
            trains=tuple(trains),
            possessions=tuple(paths.planned_possession(*pair, step) for pair in works),
            turns=tuple(choice.turn for choice in self._turns(schedule)),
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
            plan = Plan(turns=tuple(choice.turn for choice in self._turns(schedule)))
        result = list(schedule[: len(self.trains) + len(self.possessions)])
        for recover in self._couplings.recoveries:
            result.append(recover(plan, cast(Schedule, result)))
        return tuple(result)

    def turned(self, timetable: Schedule, reluctance: float = 1.0) -> Schedule | None:
        """A draft in which trains turn at the possessions of `timetable`; None if none would."""
        if not self.turn_choices:
            return None
        draft = Blockade(
            self.instance, self.problem, self.trains, self.turn_choices, timetable, reluctance
        ).draft()
        draft = draft and waiting_in_order(self.problem, draft)
        return draft and self._stabled(self.with_choices(draft))

    def schedule(self, plan: Plan) -> Schedule:
        """The schedule of a plan. The plan may be for a variant of the instance, and need not be feasible.

        A job that the plan lacks, or runs in a way that no longer exists, has no path.
        """
        step = self.instance.resolution
        trains, works = {each.id: each for each in plan.trains}, {each.id: each for each in plan.possessions}
        found: list[Path | None] = []
        is_slowed = (
            self.shared.stations.holds.sites.slowed
        )  # Then the same times may stand for another speed.
        for train in self.trains:
            checkpoint()
            planned = trains.get(train.itinerary.train.id)
            if not is_slowed and planned == paths.planned_train(train, train.job.timetable, step):
                found.append(train.job.timetable)
            else:
                found.append(paths.train_path(train, planned, step) if planned else None)
        for work in self.possessions:
            granted = works.get(work.possession.id)
            found.append(paths.possession_path(work, granted, step) if granted else None)
        return self._stabled(self.with_choices(tuple(found), plan))

    def _stabled(self, schedule: Schedule) -> Schedule:
        problem = self.problem
        standing = Standing(problem.jobs, problem.resources, self.trains, schedule)
        standing.leave_closed_loops()
        standing.stable_units(self._units, self._turns(schedule))
        for job, twins in self._twins.items():
            standing.paths[job] = as_agreed(problem.jobs[job], twins, standing.paths[job])
        return tuple(standing.paths)


def lower(
    instance: Instance,
    reuse: Lowered | None = None,
    agreed: Agreed | None = None,
    whole: Instance | None = None,
) -> Lowered:
    """Lower a valid instance. The trains of `reuse` are kept if nothing that they depend on differs.

    If the instance is a `whole` one with fewer trains, it shares stages with the other parts of that.
    """
    whole = whole or instance
    sites, divisor = work_sites(instance), cost_divisor(whole, agreed.change_cost if agreed else 0)
    network = whole.stations, network_index(whole).changed, whole.sections, whole.resolution
    railway = *network, whole.rules, whole.trains, whole.objective, sites, divisor
    depends_on = railway, instance.trains, instance.turnarounds
    if reuse and reuse.shared.depends_on == depends_on:
        return Lowered(instance, reuse.shared, agreed)
    if reuse and reuse.shared.depends_on[0] == railway:
        stations = reuse.shared.stations
    else:
        context = LoweringContext(instance.resolution, divisor)
        stations = StationHolds(Holds(whole, context, sites, itineraries(whole).values()))
    trains = itineraries(instance)
    units = Units(instance, stations, trains)
    jobs = [lower_train(train, stations, units) for train in trains.values()]
    if units.handovers:
        jobs = _with_timetabled_layovers(jobs, stations.context, units)
    return Lowered(instance, LoweredTrains(depends_on, stations, jobs), agreed)


def _with_timetabled_layovers(
    trains: list[TrainJob], context: LoweringContext, units: Units
) -> list[TrainJob]:
    jobs = [train.job for train in trains]
    standing = Standing(jobs, context.resources, trains, (job.timetable for job in jobs), has_works=False)
    standing.stable_units(units, ())
    timetabled = (evolve(job, timetable=path) for job, path in zip(jobs, standing.paths, strict=True))
    return [train._replace(job=job) for train, job in zip(trains, timetabled, strict=True)]
