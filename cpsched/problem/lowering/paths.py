"""From a job's path to its entry in a plan, and back."""

import math
from collections.abc import Iterator
from itertools import groupby
from operator import getitem

from cpsched.problem.lowering.possessions import PossessionJob, PossessionTag
from cpsched.problem.lowering.tags import Kind, Role, TrainJob, TrainTag
from cpsched.problem.model import Operation, Path
from cpsched.railway.plan import Gap, Part, PlannedCall, PlannedPossession, PlannedTrain, PlannedWork, Run
from cpsched.units import round_up


def planned_train(lowered: TrainJob, path: Path | None, step: int) -> PlannedTrain:
    train, stops = lowered.itinerary.train, lowered.itinerary.stops
    if path is None:
        return PlannedTrain(train.id, cancelled=True)
    tags, stage_of = list(map(getitem, lowered.graph.tags, path.choices)), lowered.stage_of
    times = [time * step for time in path.times]
    run, dwell, gap, ends = Kind.RUN, Kind.DWELL, Role.GAP, Role.ENDS  # Each look-up in an Enum is slow.

    def route(way: Kind, at: int) -> int | None:
        return tags[stage_of[way, at]].route if (way, at) in stage_of else None

    calls, runs, delay = [], [], 0
    for (kind, at), tag, start, end in zip(stage_of, tags, times, times[1:], strict=False):
        station = stops[at].station
        if kind is run and tag.track is not None:
            runs.append(Run(at, station.id, stops[at + 1].station.id, tag.track, start, end))
        elif kind is dwell and tag.role is not gap:
            routes = (route(Kind.ROUTE_IN, at), route(Kind.ROUTE_OUT, at)) if station.routes else ()
            calls.append(PlannedCall(at, station.id, start, end, tag.track, *routes))
            if tag.role is ends or at == len(stops) - 1:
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
    """A path that matches a planned train, or None. `standing.py` settles what the plan leaves unsaid."""
    calls, runs = {call.index: call for call in planned.calls}, {run.index: run for run in planned.runs}
    wanted: list[TrainTag] = []
    times: list[int | None] = [None] * (len(lowered.stage_of) + 1)
    for (kind, at), stage in lowered.stage_of.items():
        call, run, tag = calls.get(at), runs.get(at), TrainTag(Role.GAP)
        if kind is Kind.RUN and run:
            tag = TrainTag(track=run.track)
            times[stage : stage + 2] = run.enter // step, run.leave // step
        elif kind is Kind.DWELL and call:
            role = Role.NORMAL
            if 0 < at < len(lowered.itinerary.legs):
                role = Role.ENDS if not run else Role.NORMAL if at - 1 in runs else Role.STARTS
            tag = TrainTag(role, call.track)
            times[stage : stage + 2] = call.arrive // step, call.depart // step
        elif kind is Kind.LAYOVER and call:
            tag = TrainTag()
        elif kind is not Kind.RUN and call:
            route = call.route_in if kind is Kind.ROUTE_IN else call.route_out
            routes = lowered.itinerary.stops[at].station.routes
            if route is not None and 0 <= route < len(routes):
                tag = TrainTag(Role.NORMAL, call.track, routes.index(routes[route]))
            if route is None and kind is Kind.ROUTE_IN:
                times[stage] = call.arrive // step
        wanted.append(tag)

    def badness(stage: int, operation: Operation, tag: TrainTag) -> float:
        """Of the speeds that fit, the slowest holds least."""
        start, end = times[stage : stage + 2]
        too_short = start is not None and end is not None and end - start < operation.min_duration
        stated = (
            TrainTag(tag.role)
            if stage == lowered.stage_of.get((Kind.LAYOVER, 0))
            else tag._replace(standing="")
        )
        return math.inf if stated != wanted[stage] else 1 if too_short else -operation.min_duration

    choices = lowered.graph._replace(stages=lowered.job.shapes).walk(badness) if calls else None
    if choices is None:
        return None
    durations = [stage[c].min_duration for stage, c in zip(lowered.job.shapes, choices, strict=True)]
    return Path(choices, _filled(times, durations))


def _filled(times: list[int | None], durations: list[int]) -> tuple[int, ...]:
    """Give the events that a plan does not state the times that least durations imply."""
    first, time = next((index, time) for index, time in enumerate(times) if time is not None)
    filled = [time - sum(durations[index:first]) for index in range(first + 1)]
    for stated, duration in zip(times[first + 1 :], durations[first:], strict=True):
        filled.append(filled[-1] + duration if stated is None else stated)
    return tuple(filled)


def planned_possession(lowered: PossessionJob, path: Path | None, step: int) -> PlannedPossession:
    assert path is not None
    possession, tags = lowered.possession, lowered.graph.tags
    parts = tuple(
        Part(path.times[stage] * step, path.times[stage + 1] * step, tags[stage][choice].crews)
        for stage, choice in enumerate(path.choices)
        if tags[stage][choice].working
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

    def badness(stage: int, operation: Operation, tag: PossessionTag) -> float:
        working = stage % 2 == 0 and stage // 2 < len(parts)
        start, length = times[stage], times[stage + 1] - times[stage]
        fits = (
            operation.earliest <= start <= operation.latest
            and operation.min_duration <= length <= operation.max_duration
        )
        if not fits or tag.working != working or (working and tag.crews != parts[stage // 2].crews):
            return math.inf
        return 0 if operation.preferred is None else abs(start - operation.preferred)

    choices = lowered.graph.walk(badness) if len(times) == len(stages) + 1 else None
    return None if choices is None else Path(choices, tuple(times))
