"""Where trains and units stand, as far as a plan leaves it unsaid: in a loop, on a track or in a siding."""

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, compress, count
from operator import attrgetter

from cpsched.problem.conflicts import Held, Step, goes_first, related
from cpsched.problem.lowering.tags import KEPT, LOOP, Kind, TrainJob, TrainTag
from cpsched.problem.lowering.turning import TurnChoice
from cpsched.problem.lowering.units import Units
from cpsched.problem.model import Job, Operation, Path, Resource, distinct_shapes

_STATION_KINDS = {"platform", "siding", "closure", "entry bar"}
"""The resources that can decide where something stands."""
_HOLDS, _RESOURCE = attrgetter("holds"), attrgetter("resource")


def _resources(operations: Iterable[Operation]) -> Iterator[int]:
    return map(_RESOURCE, chain.from_iterable(map(_HOLDS, operations)))


class Standing:
    """Completes paths whose times and stated tracks are known. Each takes the first free place."""

    def __init__(
        self,
        jobs: Sequence[Job],
        resources: Sequence[Resource],
        trains: list[TrainJob],
        paths: Iterable[Path | None],
        *,
        has_works: bool = True,
    ) -> None:
        """Without works or turns, only the places at which units lay over are looked at."""
        self.jobs, self.resources, self.trains, self.paths = jobs, resources, trains, list(paths)
        self._held: dict[int, list[Held]] = defaultdict(list)
        self._deciding = {index for index, each in enumerate(resources) if each.kind in _STATION_KINDS}
        if not has_works:
            layovers = (each.job.shapes[0] for each in trains if (Kind.LAYOVER, 0) in each.stage_of)
            self._deciding &= {*_resources(chain.from_iterable(layovers))}
        deciding = {
            key
            for key, shape in distinct_shapes(jobs).items()
            if not self._deciding.isdisjoint(_resources(shape))
        }
        for job, path in enumerate(self.paths):
            first = int(job < len(trains) and (Kind.LAYOVER, 0) in trains[job].stage_of)
            shapes = jobs[job].shapes[first:] if path else ()
            for stage in compress(count(first), map(deciding.__contains__, map(id, shapes))):
                self._take(job, stage)

    def leave_closed_loops(self) -> None:
        """Put on plain line each train that is in a station while a closure runs through it."""
        for job, train in enumerate(self.trains):
            for stage, choice in enumerate(path.choices if (path := self.paths[job]) else ()):
                tag = train.graph.tags[stage][choice]
                if tag.standing == LOOP and not self._is_free(job, stage, self.paths[job]):
                    self.paths[job] = self._switched(job, stage, tag._replace(standing="")) or self.paths[job]

    def stable_units(self, units: Units, turns: Iterable[TurnChoice]) -> None:
        """Place the units in the order in which they become free, which needs the fewest sidings."""
        index = {train.itinerary.train.id: job for job, train in enumerate(self.trains)}
        waiting = []
        for id, handover in units.handovers.items():
            job, olds = index[id], [index[each] for each in handover.trains]
            path, ends = self.paths[job], [old.times[-1] for each in olds if (old := self.paths[each])]
            if path and self._tag(job, 0).standing:
                self.paths[job] = path = path._replace(times=(min([path.times[1], *ends]), *path.times[1:]))
                waiting.append((path.times[:2], partial(self._after_turnaround, job, olds)))
        for turn in (turn for turn in turns if turn.unit):
            end, start = self._dwell(*turn.old)[1], self._dwell(*turn.new)[1]
            times = self._path(turn.old.job).times[end], self._path(turn.new.job).times[start + 1]
            waiting.append((times, partial(self._after_turn, turn, times)))
        for _, stable in sorted(waiting, key=lambda each: each[0]):
            stable()

    def _after_turnaround(self, job: int, olds: list[int]) -> None:
        came_on = {self._tag(old, -1).track for old in olds if self.paths[old]}
        for tag in self.trains[job].graph.tags[0]:
            fits = came_on == {tag.track} if tag.standing == KEPT else bool(tag.standing)
            if fits and (path := self._switched(job, 0, tag)) and self._is_free(job, 0, path):
                self.paths[job] = path
                break
        self._take(job, 0)

    def _after_turn(self, turn: TurnChoice, times: tuple[int, ...]) -> None:
        assert turn.unit is not None
        job, tracks = turn.unit
        dwells = self._dwell(*turn.old), self._dwell(*turn.new)
        on = {self._tag(*dwell).track for dwell in dwells}
        for choice in range(len(self.jobs[job].stages[0])):
            keeps = choice < len(tracks)
            self.paths[job] = path = Path((choice,), times)
            if (not keeps or on == {tracks[choice]}) and self._is_free(job, 0, path, dwells):
                for train, stage in dwells if keeps else ():
                    kept = self._tag(train, stage)._replace(standing=KEPT)
                    self.paths[train] = self._switched(train, stage, kept)
                break
        self._take(job, 0)

    def _dwell(self, job: int, at: int) -> tuple[int, int]:
        return job, self.trains[job].stage_of[Kind.DWELL, at]

    def _path(self, job: int) -> Path:
        path = self.paths[job]
        assert path is not None
        return path

    def _tag(self, job: int, stage: int) -> TrainTag:
        return self.trains[job].graph.tags[stage][self._path(job).choices[stage]]

    def _switched(self, job: int, stage: int, wanted: TrainTag) -> Path | None:
        """The train's path with another tag in one stage, and otherwise as like it as can be."""
        path, stages = self._path(job), self.jobs[job].shapes
        if not stage and len(stages) > 1:
            least, onward = stages[0][path.choices[0]].min_duration, path.choices[1]
            for choice, (op, tag) in enumerate(zip(stages[0], self.trains[job].graph.tags[0], strict=True)):
                leads_on = op.successors is None or onward in op.successors
                if tag == wanted and op.min_duration == least and leads_on:
                    return path._replace(choices=(choice, *path.choices[1:]))

        def badness(at: int, operation: Operation, tag: TrainTag) -> float:
            if tag != (wanted if at == stage else self._tag(job, at)):
                return math.inf
            return abs(operation.min_duration - stages[at][path.choices[at]].min_duration)

        choices = self.trains[job].graph._replace(stages=stages).walk(badness)
        return None if choices is None else path._replace(choices=choices)

    def _holds(self, job: int, stage: int, path: Path) -> list[Held]:
        choice, times, found, new = path.choices[stage], path.times, [], tuple.__new__
        for hold in self.jobs[job].shapes[stage][choice].holds:
            if hold.resource in self._deciding:
                start = times[stage + hold.start_anchor] + hold.start_offset
                end = times[stage + hold.end_anchor] + hold.end_offset
                found.append(new(Held, (start, end, new(Step, (job, stage, choice)), hold)))
        return found

    def _take(self, job: int, stage: int) -> None:
        for held in self._holds(job, stage, self._path(job)):
            self._held[held.hold.resource].append(held)

    def _is_free(self, job: int, stage: int, path: Path | None, own: Container[tuple[int, int]] = ()) -> bool:
        """Whether a stage's holds meet no others, leaving aside the jobs' stages in `own`."""
        return not any(
            other.step.job != job
            and other.step[:2] not in own
            and related(resource := self.resources[held.hold.resource], held.hold, other.hold)
            and not (goes_first(resource, held, other) or goes_first(resource, other, held))
            for held in (self._holds(job, stage, path) if path else ())
            for other in self._held[held.hold.resource]
            if other.start <= held.end and held.start <= other.end
        )
