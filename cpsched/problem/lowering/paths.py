"""From a job's path to its entry in a plan, and back."""

import math
from collections.abc import Iterator
from itertools import groupby

from cpsched.problem.lowering import possessions, trains
from cpsched.problem.lowering.possessions import PossessionJob
from cpsched.problem.lowering.trains import Kind, Role, TrainJob
from cpsched.problem.model import Operation, Path
from cpsched.railway.plan import Gap, Part, PlannedCall, PlannedPossession, PlannedTrain, PlannedWork, Run
from cpsched.units import round_up


def planned_train(lowered: TrainJob, path: Path | None, step: int) -> PlannedTrain:
    train, stops = lowered.itinerary.train, lowered.itinerary.stops
    if path is None:
        return PlannedTrain(train.id, cancelled=True)
    labels = {
        key: lowered.layers.labels[stage][path.choices[stage]] for key, stage in lowered.stage_of.items()
    }
    calls, runs, delay = [], [], 0
    for (kind, at), stage in lowered.stage_of.items():
        role, track, _ = labels[kind, at]
        start, end, station = path.times[stage] * step, path.times[stage + 1] * step, stops[at].station.id
        if kind is Kind.RUN and track is not None:
            runs.append(Run(at, station, stops[at + 1].station.id, track, start, end))
        elif kind is Kind.DWELL and role is not Role.GAP:
            routes = (labels.get((way, at), trains.Label()).route for way in (Kind.ROUTE_IN, Kind.ROUTE_OUT))
            calls.append(PlannedCall(at, station, start, end, track, *routes))
            if role is Role.ENDS or at == len(stops) - 1:
                delay = max(delay, start - stops[at].arrive)
    return PlannedTrain(
        train.id, False, 0 if train.delivers or train.collects else delay, tuple(calls), tuple(runs)
    )


def gaps(lowered: TrainJob, planned: PlannedTrain) -> Iterator[Gap]:
    stops, ran = lowered.itinerary.stops, {run.index for run in planned.runs}
    for runs, stretch in groupby(range(len(stops) - 1), ran.__contains__):
        if not runs and not planned.cancelled:
            sections = list(stretch)
            first, last = stops[sections[0]], stops[sections[-1] + 1]
            yield Gap(planned.id, first.station.id, last.station.id, first.depart, last.arrive)


def train_path(lowered: TrainJob, planned: PlannedTrain, step: int) -> Path | None:
    """The path that matches a planned train; None if it is cancelled or matches none."""
    calls, runs = {call.index: call for call in planned.calls}, {run.index: run for run in planned.runs}
    wanted: list[trains.Label] = []
    times: list[int | None] = [None] * (len(lowered.stage_of) + 1)
    for (kind, at), stage in lowered.stage_of.items():
        call, run, label = calls.get(at), runs.get(at), trains.Label(Role.GAP)
        if kind is Kind.RUN and run:
            label, times[stage : stage + 2] = (
                trains.Label(track=run.track),
                (run.enter // step, run.leave // step),
            )
        elif kind is Kind.DWELL and call:
            inner = 0 < at < len(lowered.itinerary.legs)
            role = (
                Role.ENDS
                if inner and not run
                else Role.STARTS
                if inner and at - 1 not in runs
                else Role.NORMAL
            )
            label, times[stage : stage + 2] = (
                trains.Label(role, call.track),
                (call.arrive // step, call.depart // step),
            )
        elif kind is not Kind.RUN and call:
            route = call.route_in if kind is Kind.ROUTE_IN else call.route_out
            routes = lowered.itinerary.stops[at].station.routes
            if route is not None and 0 <= route < len(routes):
                label = trains.Label(Role.NORMAL, call.track, routes.index(routes[route]))
            if route is None and kind is Kind.ROUTE_IN:
                times[stage] = call.arrive // step
        wanted.append(label)

    def badness(stage: int, operation: Operation, label: trains.Label) -> float:
        """Of the speeds that fit, the slowest holds least."""
        start, end = times[stage : stage + 2]
        too_short = start is not None and end is not None and end - start < operation.min_duration
        return math.inf if label != wanted[stage] else 1 if too_short else -operation.min_duration

    choices = lowered.layers.walk(badness) if calls else None
    if choices is None:
        return None
    return Path(
        choices,
        _filled(times, [stage[c].min_duration for stage, c in zip(lowered.job.stages, choices, strict=True)]),
    )


def _filled(times: list[int | None], durations: list[int]) -> tuple[int, ...]:
    """Give the events that a plan does not state the times that least durations imply."""
    first, time = next((index, time) for index, time in enumerate(times) if time is not None)
    filled = [time - sum(durations[index:first]) for index in range(first + 1)]
    for stated, duration in zip(times[first + 1 :], durations[first:], strict=True):
        filled.append(filled[-1] + duration if stated is None else stated)
    return tuple(filled)


def planned_possession(lowered: PossessionJob, path: Path | None, step: int) -> PlannedPossession:
    assert path is not None
    possession, labels = lowered.possession, lowered.layers.labels
    parts = tuple(
        Part(path.times[stage] * step, path.times[stage + 1] * step, labels[stage][choice].crews)
        for stage, choice in enumerate(path.choices)
        if labels[stage][choice].working
    )
    if not parts:
        return PlannedPossession(possession.id, declined=True)
    buffers, operations = possession.buffers(step), []
    time = parts[0].start
    for work, buffer in zip(possession.operations, buffers, strict=False):
        operations.append(PlannedWork(work.id, time, time + round_up(work.duration, step) + buffer, buffer))
        time = operations[-1].end
    return PlannedPossession(
        possession.id, parts[0].start, parts[-1].end, sum(buffers), False, parts, tuple(operations)
    )


def possession_path(lowered: PossessionJob, planned: PlannedPossession, step: int) -> Path | None:
    """The path that matches a planned possession; None if there is none."""
    parts, stages = planned.parts, lowered.job.stages
    times = [time // step for part in parts for time in (part.start, part.end)] or [stages[0][-1].earliest]
    times += times[-1:] * (len(stages) + 1 - len(times))

    def badness(stage: int, operation: Operation, label: possessions.Label) -> float:
        working = stage % 2 == 0 and stage // 2 < len(parts)
        start, length = times[stage], times[stage + 1] - times[stage]
        fits = (
            operation.earliest <= start <= operation.latest
            and operation.min_duration <= length <= operation.max_duration
        )
        if not fits or label.working != working or (working and label.crews != parts[stage // 2].crews):
            return math.inf
        return 0 if operation.preferred is None else abs(start - operation.preferred)

    choices = lowered.layers.walk(badness) if len(times) == len(stages) + 1 else None
    return None if choices is None else Path(choices, tuple(times))
