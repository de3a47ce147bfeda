"""The columns that describe a schedule: which jobs run, their choices, and their event times."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from cpsched.problem.domain import Domain
from cpsched.problem.model import Event, Path, Problem, Schedule, Uses
from cpsched.solvers.milp.program import FALSE, TRUE, Linear, Program, total, weighted


class Variables:
    """A job that is left out has no choices, and each of its events at its earliest.

    Where ticks only order the events of one instant, as in DISPLIB, they would be far too fine for a
    solver's tolerances. Times are then whole grains, and a rank per event orders those of one grain.
    """

    def __init__(self, program: Program, problem: Problem, domains: Mapping[int, Domain]) -> None:
        self.program, self.problem, self.domains = program, problem, domains
        self.unit = problem.grain if _ticks_only_order(problem) else 1
        """The ticks in one unit of the time columns."""
        self.runs: list[Linear] = []
        self.choices: list[list[dict[int, Linear]]] = []
        self.times: list[list[Linear]] = []
        self._ranks: dict[Event, Linear] = {}
        self._events = sum(len(job.stages) + 1 for job in problem.jobs)
        for job in range(len(problem.jobs)):
            self._add_job(job, domains[job])

    def _add_job(self, job: int, domain: Domain) -> None:
        program, unit = self.program, self.unit
        runs = FALSE if not domain.stages else program.binary(f"runs_{job}") if domain.may_skip else TRUE
        self.runs.append(runs)
        self.choices.append(
            [
                {c: runs if len(spans) == 1 else program.binary(f"takes_{job}_{stage}_{c}") for c in spans}
                for stage, spans in enumerate(domain.stages)
            ]
        )
        windows = enumerate(domain.events() if domain.stages else ())
        self.times.append(
            [program.variable(f"time_{job}_{at}", low // unit, high // unit) for at, (low, high) in windows]
        )

    def takes(self, job: int, stage: int, choices: Collection[int] | None) -> Linear:
        """1 if the job runs and takes one of `choices` (None: any) in the stage."""
        if choices is None or not self.choices[job]:
            return self.runs[job]
        usable = self.choices[job][stage]
        taken = [chosen for choice, chosen in usable.items() if choice in choices]
        return self.runs[job] if len(taken) == len(usable) else total(taken)

    def literal(self, uses: Uses) -> Linear:
        taken = self.takes(uses.job, uses.stage, uses.choices)
        return 1 - taken if uses.negated else taken

    def chosen(self, job: int, stage: int, values: Mapping[int, int], skipped: int = 0) -> Linear:
        """The value of the choice taken in the stage, or `skipped` if the job is left out."""
        usable, least = self.choices[job][stage], min(values.values())
        extras = ((value - least, usable[choice]) for choice, value in values.items())
        return weighted([(least - skipped, self.runs[job]), *extras]) + skipped

    def time(self, event: Event) -> Linear:
        return self.times[event.job][event.position]

    def rank(self, event: Event) -> Linear:
        if event not in self._ranks:
            name = f"rank_{event.job}_{event.position}"
            self._ranks[event] = self.program.variable(name, 0, self._events, integer=False)
        return self._ranks[event]

    def schedule(self, columns: Sequence[float]) -> Schedule:
        """The solver's values, rounded. The result may break a rule, so it must be verified."""
        moments = [
            [
                (time.value(columns), self._ranks.get(Event(job, at), FALSE).value(columns))
                for at, time in enumerate(times)
            ]
            for job, times in enumerate(self.times)
        ]
        order = sorted({moment for each in moments for moment in each}) if self.unit > 1 else ()
        tick = {moment: position for position, moment in enumerate(order)}
        return tuple(
            Path(
                tuple(max(stage, key=lambda c: stage[c].value(columns)) for stage in self.choices[job]),
                tuple(moment[0] * self.unit + tick.get(moment, 0) for moment in moments[job]),
            )
            if runs.value(columns)
            else None
            for job, runs in enumerate(self.runs)
        )

    def values(self, schedule: Schedule) -> Iterator[tuple[Linear, int]]:
        """The value of each variable in a schedule."""
        for job, path in enumerate(schedule):
            yield self.runs[job], int(path is not None)
            for stage, usable in enumerate(self.choices[job]):
                for choice, chosen in usable.items():
                    yield chosen, int(path is not None and path.choices[stage] == choice)
            for at, time in enumerate(self.times[job]):
                yield time, path.times[at] // self.unit if path else time.constant


def _ticks_only_order(problem: Problem) -> bool:
    """Whether every limit is in whole grains, but for releases of one tick, and no cost counts ticks."""
    grain = problem.grain
    if grain <= sum(len(job.stages) for job in problem.jobs) or problem.rules:
        return False
    if problem.start % grain or (problem.end + 1) % grain or any(each.headway for each in problem.resources):
        return False
    return all(
        job.timetable is None
        and not operation.rate
        and operation.preferred is None
        and not operation.min_duration % grain
        and not 0 < operation.max_duration < problem.end - problem.start
        and not max(operation.earliest, problem.start) % grain
        and not (min(operation.latest, problem.end) + 1) % grain
        and all(
            not hold.start_offset and (hold.end_offset == 1 or not hold.end_offset % grain)
            for hold in operation.holds
        )
        for job in problem.jobs
        for stage in job.stages
        for operation in stage
    )
