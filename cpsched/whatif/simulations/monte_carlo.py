"""What overruns would do to a plan."""

from collections.abc import Iterator
from typing import NamedTuple, SupportsFloat

import numpy as np
from attrs import evolve

from cpsched import limits
from cpsched.errors import Fault, InputError
from cpsched.railway import Instance, Period, Plan
from cpsched.railway.itinerary import itinerary
from cpsched.units import DAY
from cpsched.whatif.results import PossessionRisk, Simulation, TrainRisk
from cpsched.whatif.simulations.draws import Floats, draw_overrun, stream
from cpsched.whatif.simulations.graph import PlanGraph
from cpsched.whatif.simulations.propagation import TOLERANCE, Delays, Propagation

_BATCH_VALUES = 25_000_000
"""Events times runs in one batch, which bounds the memory at about 200 MB."""
_BATCH = 10_000


def simulate(instance: Instance, plan: Plan, *, runs: int = 10_000, seed: int = 0) -> Simulation:
    """Draw the overruns of possessions and trains, and pass the delay on. Routes and orders are kept.

    Args:
        instance: The network, its trains and the possessions.
        plan: A plan for `instance`.
        runs: How many times to draw every overrun.
        seed: The seed of the draws. The same seed gives the same result.

    Returns:
        The extra delay and cost, and the risk to each possession and train.

    Raises:
        InputError: If `runs` or `seed` is out of range, the instance is faulty, the plan does not hold for
            it, or its orders cannot be kept after an overrun.
    """
    if runs < 1 or seed < 0:
        name, value = ("runs", runs) if runs < 1 else ("seed", seed)
        raise InputError(Fault(name, f"{value} is too small", "Give a whole number above zero."))
    limits.require_within(runs, limits.SIMULATION_RUNS, "runs", "Ask for fewer.")
    graph = PlanGraph(instance, plan)
    propagation, tally = Propagation(graph), _Tally(graph)
    batch = max(1, _BATCH_VALUES // max(1, len(graph.times)))
    for block, done in enumerate(range(0, runs, _BATCH)):
        size = min(_BATCH, runs - done)
        overruns = list(_overruns(graph, seed, block, size))
        for first in range(0, size, batch):
            some, count = slice(first, first + batch), min(batch, size - first)
            durations = {
                event: least + share * each.seconds[some]
                for each in overruns
                for event, least, share in each.stages
            }
            tally.add(propagation.delays(durations, count), count)
    return tally.result(runs, seed)


class _Overrun(NamedTuple):
    seconds: Floats
    stages: list[tuple[int, int, float]]
    """Each stage that it lengthens: its first event, its time without buffer, and its share."""


def _overruns(graph: PlanGraph, seed: int, block: int, runs: int) -> Iterator[_Overrun]:
    instance, times = graph.instance, graph.times
    for index, possession in enumerate(instance.possessions):
        buffer = sum(possession.buffers(graph.step))
        for part, start in enumerate(graph.parts(index)):
            generator = stream(seed, "possession", possession.id, part, block)
            bare = times[start + 1] - times[start] - buffer
            seconds = np.maximum(draw_overrun(possession.works, graph.step, generator, runs), -bare)
            yield _Overrun(seconds, [(start, bare, 1.0)])
    for job, train in enumerate(instance.trains):
        if train.overrun is None:
            continue
        bare_runs = [leg.min_run for leg in itinerary(instance, evolve(train, overrun=None)).legs]
        legs = graph.lowered.trains[job].itinerary.legs
        margins = [leg.min_run - least for leg, least in zip(legs, bare_runs, strict=True)]
        # The overrun falls on the sections as the margin does, so a margin that covers it leaves no delay.
        shares = margins if any(margins) else [max(least, 1) for least in bare_runs]
        stages = [
            (run.start, graph.least[run.start] - margins[run.call], shares[run.call] / sum(shares))
            for run in graph.runs(job)
        ]
        yield _Overrun(
            np.maximum(train.overrun.draw(stream(seed, "train", train.id, block), runs), 0), stages
        )


class _Tally:
    """The outcome of the runs so far, in minutes."""

    def __init__(self, graph: PlanGraph) -> None:
        self._graph, instance = graph, graph.instance
        self._arrivals = [graph.arrivals(job) for job in range(len(instance.trains))]
        self._parts = {i: parts for i in range(len(instance.possessions)) if (parts := graph.parts(i))}
        self._late_by: dict[int, list[Floats]] = {index: [] for index in self._parts}
        self._extra: list[Floats] = []
        self._cost = 0.0
        self._train_late, self._train_extra = np.zeros((2, len(instance.trains)))

    def add(self, delays: Delays, runs: int) -> None:
        punctual = total = np.zeros(runs)
        for job, arrivals in enumerate(self._arrivals):
            if late := [delays[event] for event, _ in arrivals if event in delays]:
                extra = sum(late, punctual) / 60
                total = total + extra
                self._train_late[job] += np.count_nonzero(extra)
                self._train_extra[job] += extra.sum()
        self._extra.append(total)
        for index, parts in self._parts.items():
            late_by = np.max([delays.get(start + 1, punctual) for start in parts], axis=0)
            self._late_by[index].append(late_by / 60)
        self._cost += (self._train_cost(delays, punctual) + self._works_cost(delays, punctual)) / 60

    def _train_cost(self, delays: Delays, punctual: Floats) -> float:
        instance, times = self._graph.instance, self._graph.times
        total, planned_worst, worst = 0.0, 0, punctual
        for train, arrivals in zip(instance.trains, self._arrivals, strict=True):
            for event, due in arrivals:
                planned = times[event] - due
                planned_worst = max(planned_worst, planned)
                if event not in delays:
                    continue
                actual = planned + delays[event]
                worst = np.maximum(worst, actual)
                if instance.objective == "total_delay":
                    rise = np.maximum(actual, 0) - max(planned, 0)
                elif instance.objective == "deviation":
                    rise = np.abs(actual) - abs(planned)
                else:
                    rise = delays[event]
                total += train.weight * rise.sum()
        return np.maximum(worst - planned_worst, 0).sum() if instance.objective == "max_delay" else total

    def _works_cost(self, delays: Delays, punctual: Floats) -> float:
        """Overtime after the planned end and, where the objective counts it, the longer closure."""
        instance, total = self._graph.instance, 0.0
        for index, parts in self._parts.items():
            possession = instance.possessions[index]
            for start in parts:
                end, late = self._graph.times[start + 1], delays.get(start + 1, punctual)
                if instance.objective == "travel_time":
                    total += late.sum()
                if possession.normal_hours:
                    total += possession.overtime_cost * _outside(possession.normal_hours, end, late).sum()
        return total

    def result(self, runs: int, seed: int) -> Simulation:
        instance, extra = self._graph.instance, np.concatenate(self._extra)
        possessions = []
        for index, batches in self._late_by.items():
            late = np.concatenate(batches)
            figures = np.mean(late <= TOLERANCE / 60), late.mean(), _p95(late)
            possessions.append(PossessionRisk(instance.possessions[index].id, *map(_tidy, figures)))
        trains = [
            TrainRisk(train.id, _tidy(late / runs), _tidy(minutes / runs))
            for train, late, minutes in zip(instance.trains, self._train_late, self._train_extra, strict=True)
            if late
        ]
        return Simulation(
            runs=runs,
            seed=seed,
            possessions=tuple(possessions),
            mean_extra_delay=_tidy(extra.mean()),
            p95_extra_delay=_tidy(_p95(extra)),
            mean_extra_cost=_tidy(self._cost / runs),
            trains=tuple(sorted(trains, key=lambda each: -each.mean_extra_delay)),
            extra_delays=tuple(extra.tolist()),
        )


def _outside(hours: Period, start: int, lengths: Floats) -> Floats:
    """How many of the seconds that follow `start` lie outside daily hours."""
    daily = (hours.end - hours.start) % DAY or DAY

    def inside(until: Floats | int) -> Floats:
        days, rest = np.divmod(until - hours.start, DAY)
        return days * daily + np.minimum(rest, daily)

    return lengths - (inside(start + lengths) - inside(start))


def _p95(values: Floats) -> float:
    return float(np.quantile(values, 0.95, method="inverted_cdf"))


def _tidy(value: SupportsFloat) -> float:
    return round(float(value), 6)
