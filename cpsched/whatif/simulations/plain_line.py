"""Which trains need a loop at a station that a closure runs through, and which can do without."""

import math

from cpsched.problem.conflicts import Held, goes_first, holds_by_resource, path_holds, related
from cpsched.problem.lowering import Lowered
from cpsched.problem.lowering.tags import LOOP, TrainJob, TrainTag
from cpsched.problem.model import Operation, Path, Schedule


def off_needless_loops(lowered: Lowered, schedule: Schedule) -> Schedule:
    """Put on plain line each stay at such a station that is in nobody's way there.

    A stay in the loop is kept apart from the closure, so an overrun holds the train up. That is right for
    one that crosses or is overtaken there, but not for one that merely passes on the open track.
    """
    problem, paths = lowered.problem, list(schedule)
    taken = holds_by_resource(problem, schedule)

    def is_free(held: Held) -> bool:
        resource = problem.resources[held.hold.resource]
        return all(
            goes_first(resource, held, other) or goes_first(resource, other, held)
            for other in taken.get(held.hold.resource, ())
            if other.step.job != held.step.job and related(resource, held.hold, other.hold)
        )

    for job, train in enumerate(lowered.trains):
        for stage in _closable_loops(lowered, train, paths[job]):
            if plain := _on_plain_line(train, paths[job], stage):
                holds = [held for held in path_holds(problem, job, plain) if held.step.stage == stage]
                if all(map(is_free, holds)):
                    paths[job] = plain
                    for held in holds:
                        taken.setdefault(held.hold.resource, []).append(held)
    return tuple(paths)


def _closable_loops(lowered: Lowered, train: TrainJob, path: Path | None) -> list[int]:
    resources = lowered.problem.resources
    return [
        stage
        for stage, choice in enumerate(path.choices if path else ())
        if train.graph.tags[stage][choice].standing == LOOP
        and any(
            resources[hold.resource].place[:1] == (LOOP,) for hold in train.job.stages[stage][choice].holds
        )
    ]


def _on_plain_line(train: TrainJob, path: Path | None, stage: int) -> Path | None:
    assert path is not None
    wanted = [train.graph.tags[at][choice] for at, choice in enumerate(path.choices)]
    wanted[stage] = wanted[stage]._replace(standing="")
    least = [train.job.stages[at][choice].min_duration for at, choice in enumerate(path.choices)]

    def badness(at: int, operation: Operation, tag: TrainTag) -> float:
        return 0 if (tag, operation.min_duration) == (wanted[at], least[at]) else math.inf

    choices = train.graph.walk(badness)
    return None if choices is None else path._replace(choices=choices)
