"""The cost and the tie-breaks of `problem.cost.Score`, as linear expressions to minimise."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

from cpsched.problem.cost import change_ticks
from cpsched.problem.model import Operation, Penalty
from cpsched.solvers.milp.program import FALSE, Linear, total, weighted
from cpsched.solvers.milp.variables import Variables

T = TypeVar("T", bound=Hashable)


class Objective:
    def __init__(self, variables: Variables) -> None:
        self.variables, self.program, self.problem = variables, variables.program, variables.problem

    def cost(self) -> Linear:
        costs = [
            (job.skip_cost or 0) * (1 - runs)
            for job, runs in zip(self.problem.jobs, self.variables.runs, strict=True)
        ]
        peaks: list[Linear] = []
        for job, stage in self._stages():
            costs += [self._chosen(job, stage, lambda each: each.cost), self._running(job, stage)]
            for (penalty, _), taken in self._grouped(job, stage, _numbered_penalties):
                (peaks if penalty.peak else costs).append(self._penalty(job, stage, penalty, taken))
        return total([*costs, self._greatest(peaks)])

    def shift(self) -> Linear:
        return self._distances("shift", lambda each: each.preferred)

    def omissions(self) -> Linear:
        jobs = zip(self.problem.jobs, self.variables.runs, strict=True)
        cancelled = weighted((len(job.stages), 1 - runs) for job, runs in jobs if job.timetable)
        return cancelled + total(self._chosen(*place, lambda each: each.omission) for place in self._stages())

    def drift(self) -> Linear:
        ticks = change_ticks(self.problem)
        changes = total(self._chosen(*place, lambda each: each.change * ticks) for place in self._stages())
        return changes + self._distances("drift", lambda each: each.timetabled)

    def _distances(self, name: str, target_of: Callable[[Operation], int | None]) -> Linear:
        return total(
            self._distance(f"{name}_{job}_{stage}", self.variables.times[job][stage] - target, taken)
            for job, stage in self._stages()
            for target, taken in self._grouped(job, stage, lambda each: [target_of(each)])
            if target is not None
        )

    def _stages(self) -> Iterator[tuple[int, int]]:
        for job, stages in enumerate(self.variables.choices):
            for stage in range(len(stages)):
                yield job, stage

    def _usable(self, job: int, stage: int) -> dict[int, Operation]:
        operations = self.problem.jobs[job].stages[stage]
        return {choice: operations[choice] for choice in self.variables.choices[job][stage]}

    def _chosen(self, job: int, stage: int, value: Callable[[Operation], int]) -> Linear:
        values = {choice: value(operation) for choice, operation in self._usable(job, stage).items()}
        return self.variables.chosen(job, stage, values) if any(values.values()) else FALSE

    def _grouped(
        self, job: int, stage: int, traits: Callable[[Operation], Iterable[T]]
    ) -> list[tuple[T, Linear]]:
        """Each trait that occurs in the stage, with whether an operation that has it is taken."""
        having: dict[T, list[int]] = defaultdict(list)
        for choice, operation in self._usable(job, stage).items():
            for trait in traits(operation):
                having[trait].append(choice)
        return [(trait, self.variables.takes(job, stage, choices)) for trait, choices in having.items()]

    def _running(self, job: int, stage: int) -> Linear:
        """Rate times duration. Where rates differ, the duration is split into a part per choice."""
        operations, program = self._usable(job, stage), self.program
        rates = {operation.rate for operation in operations.values()}
        if rates == {0}:
            return FALSE
        start, end = self.variables.times[job][stage : stage + 2]
        duration = end - start - (end.constant - start.constant) * (1 - self.variables.runs[job])
        if len(rates) == 1:
            return rates.pop() * duration
        parts = {}
        for choice, span in self.variables.domains[job].stages[stage].items():
            taken, room = self.variables.choices[job][stage][choice], span.max_duration - span.min_duration
            extra = program.variable(f"stretch_{job}_{stage}_{choice}", 0, room)
            program.require(room * taken - extra)
            parts[choice] = span.min_duration * taken + extra
        program.equate(total(parts.values()), duration)
        return weighted((operations[choice].rate, part) for choice, part in parts.items())

    def _penalty(self, job: int, stage: int, penalty: Penalty, taken: Linear) -> Linear:
        program, name = self.program, f"{job}_{stage}_{len(self.program.columns)}"
        lateness = self._grains(name, self.variables.times[job][stage]) - penalty.target
        parts = []
        if penalty.late:
            parts.append((penalty.late, program.excess(f"late_{name}", lateness, taken)))
        if penalty.early:
            parts.append((penalty.early, program.excess(f"early_{name}", -lateness, taken)))
        if penalty.step and program.bounds(lateness)[1] >= 0:
            reached = program.binary(f"reached_{name}")
            program.require(-lateness - 1, [taken, 1 - reached])
            parts.append((penalty.step, reached))
        return weighted(parts)

    def _grains(self, name: str, time: Linear) -> Linear:
        """The time in whole grains."""
        size = self.problem.grain // self.variables.unit
        if size == 1:
            return time
        low, high = self.program.bounds(time)
        grains = self.program.variable(f"grain_{name}", low // size, high // size)
        self.program.require(time - size * grains)
        self.program.require(size * grains + (size - 1) - time)
        return grains

    def _greatest(self, peaks: list[Linear]) -> Linear:
        most = max((self.program.bounds(each)[1] for each in peaks), default=0)
        greatest = self.program.variable("peak", 0, most)
        for each in peaks:
            self.program.require(greatest - each)
        return greatest

    def _distance(self, name: str, offset: Linear, taken: Linear) -> Linear:
        name = f"{name}_{len(self.program.columns)}"
        after = self.program.excess(f"{name}_after", offset, taken)
        return after + self.program.excess(f"{name}_before", -offset, taken)


def _numbered_penalties(operation: Operation) -> list[tuple[Penalty, int]]:
    """The numbers keep equal penalties on one operation apart."""
    return [(penalty, number) for number, penalty in enumerate(operation.penalties)]
