"""An agreed plan as a price on change: each job may run exactly as agreed, or freely at the price."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from attrs import evolve

from cpsched.problem.lowering.context import StageGraph, Tag
from cpsched.problem.lowering.possessions import PossessionJob, PossessionTag
from cpsched.problem.lowering.tags import Kind, Role, TrainJob, TrainTag
from cpsched.problem.model import Job, Operation, Path
from cpsched.railway.plan import Plan, PlannedPossession

AnyJob = TypeVar("AnyJob", TrainJob, PossessionJob)
Twins = list[dict[int, int]]
"""For each stage, the operation "as agreed" that stands for each free one."""


class Agreed(NamedTuple):
    plan: Plan
    change_cost: float
    """In minutes, for each train or possession that differs from the plan."""


def agreed_train(train: TrainJob, path: Path | None, price: int) -> tuple[TrainJob, Twins]:
    """`path` is None if the train was cancelled, or can no longer run as it did."""
    kinds = {stage: kind for (kind, _), stage in train.stage_of.items()}

    def pin(stage: int, operation: Operation, tag: TrainTag) -> Operation | None:
        if path is None:
            return None
        wanted = train.graph.tags[stage][path.choices[stage]]
        if kinds[stage] is Kind.LAYOVER or Role.GAP in (tag.role, wanted.role):
            return operation if tag.role is wanted.role else None
        if tag[:3] != wanted[:3]:
            return None
        return _fixed(operation, path.times[stage], path.times[stage + 1] - path.times[stage])

    return _with_twins(train, pin, price, 0 if path is None else price)


def agreed_possession(
    work: PossessionJob, planned: PlannedPossession, step: int, price: int
) -> tuple[PossessionJob, Twins]:
    """It is as agreed if its parts start as they did, with the same crews. Its length is not a choice."""

    def pin(stage: int, operation: Operation, tag: PossessionTag) -> Operation | None:
        part = planned.parts[stage // 2] if stage % 2 == 0 and stage // 2 < len(planned.parts) else None
        if part is None:
            return None if tag.working else operation
        is_alike = tag.working and (not part.crews or tag.crews == part.crews)
        return _fixed(operation, part.start // step) if is_alike else None

    if planned.start is not None:
        near = (op._replace(preferred=planned.start // step) for op in work.graph.stages[0])
        first = [
            new if tag.working else old
            for old, new, tag in zip(work.graph.stages[0], near, work.graph.tags[0], strict=True)
        ]
        work = work._replace(graph=work.graph._replace(stages=(tuple(first), *work.graph.stages[1:])))
    return _with_twins(work, pin, price, 0)


def as_agreed(job: Job, twins: Twins, path: Path | None) -> Path | None:
    """The path over the agreed operations, if it is the agreed one."""
    if path is None or not all(choice in twin for choice, twin in zip(path.choices, twins, strict=True)):
        return path
    pinned = path._replace(
        choices=tuple(twin[choice] for choice, twin in zip(path.choices, twins, strict=True))
    )
    return pinned if job.allows(pinned) else path


def _fixed(operation: Operation, start: int, length: int | None = None) -> Operation | None:
    least, most = operation[:2] if length is None else (max(length, operation[0]), min(length, operation[1]))
    if least > most or not operation.earliest <= start <= operation.latest:
        return None
    return operation._replace(min_duration=least, max_duration=most, earliest=start, latest=start)


def _with_twins(
    lowered: AnyJob, pin: Callable[..., Operation | None], price: int, skip_price: int
) -> tuple[AnyJob, Twins]:
    graph, twins = _doubled(lowered.graph, pin, price)
    job = lowered.job
    job = evolve(
        job, stages=graph.stages, skip_cost=None if job.skip_cost is None else job.skip_cost + skip_price
    )
    job = evolve(job, timetable=as_agreed(job, twins, job.timetable))
    return lowered._replace(job=job, graph=graph), twins


def _doubled(
    graph: StageGraph[Tag], pin: Callable[[int, Operation, Tag], Operation | None], price: int
) -> tuple[StageGraph[Tag], Twins]:
    """The free operations keep their positions, and the pinned ones follow. No path mixes the two."""
    pinned = [
        {choice: new for choice, pair in enumerate(zip(*stage, strict=True)) if (new := pin(index, *pair))}
        for index, stage in enumerate(zip(graph.stages, graph.tags, strict=True))
    ]
    twins = [
        {choice: position for position, choice in enumerate(each, len(stage))}
        for each, stage in zip(pinned, graph.stages, strict=True)
    ]

    def onward(index: int, operation: Operation) -> tuple[int, ...]:
        everything = tuple(range(len(graph.stages[index + 1])))
        return everything if operation.successors is None else operation.successors

    stages, tags = [], []
    for index, operations in enumerate(graph.stages):
        free = [op._replace(cost=op.cost + price * (index == 0)) for op in operations]
        fixed = list(pinned[index].values())
        if index + 1 < len(graph.stages):
            beyond = twins[index + 1]
            free = [op._replace(successors=onward(index, op)) for op in free]
            fixed = [
                op._replace(successors=tuple(beyond[s] for s in onward(index, op) if s in beyond))
                for op in fixed
            ]
        stages.append((*free, *fixed))
        tags.append((*graph.tags[index], *(graph.tags[index][choice] for choice in pinned[index])))
    return StageGraph(tuple(stages), tuple(tags)), twins
