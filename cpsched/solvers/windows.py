"""The dynamic time window heuristic of Zhang, Lusby, Shang and Zhu (2022), section 5, for any Problem.

Each train may shift only so far from its ideal path: at its origin, and in each stage whose duration
can vary. CP-SAT solves that restricted model, and the result decides how each window changes.
"""

from functools import partial
from itertools import count

from attrs import define, field

from cpsched.problem.conflicts import disjunctions
from cpsched.problem.cost import cost, job_cost
from cpsched.problem.domain import (
    Domain,
    Span,
    domains_within,
    fixed_domain,
    full_domain,
    lower_bound,
    narrowed,
)
from cpsched.problem.model import Path, Problem, Schedule
from cpsched.solvers.context import SolveContext
from cpsched.solvers.cpsat import improve_tie_breaks
from cpsched.solvers.cpsat.model import Effort, Model
from cpsched.solvers.params import WINDOWS


@define
class ShiftWindow:
    """How far one train may shift, in ticks: first at its origin, and then in each stage."""

    ideal_start: int
    ideal_durations: list[dict[int, int]]
    ideal_cost: int
    hit: bool
    """Whether a possession could meet its timetabled path."""
    most: list[int]
    allowed: list[int]
    greatest_used: list[int] = field()
    costs: list[int | None] = field(factory=list)
    """Its cost in each iteration; None where it was cancelled."""

    @greatest_used.default
    def _nothing_used(self) -> list[int]:
        return [0] * len(self.most)

    def used(self, path: Path) -> list[int]:
        steps = zip(self.ideal_durations, path.choices, path.times, path.times[1:], strict=False)
        extras = (max(0, end - start - ideal[choice]) for ideal, choice, start, end in steps)
        return [abs(path.times[0] - self.ideal_start), *extras]

    def record(self, path: Path | None, cost: int) -> None:
        self.costs.append(cost if path else None)
        if path:
            self.greatest_used = list(map(max, self.greatest_used, self.used(path)))

    def allow(self, shifts: list[int], more: int) -> None:
        self.allowed = [min(shift + more, most) for shift, most in zip(shifts, self.most, strict=True)]

    def narrow(self, stage: int, choice: int, span: Span) -> Span:
        if stage == 0:
            first, last = self.ideal_start - self.allowed[0], self.ideal_start + self.allowed[0]
            span = span._replace(earliest=max(span.earliest, first), latest=min(span.latest, last))
        longest = self.ideal_durations[stage][choice] + self.allowed[stage + 1]
        return span._replace(max_duration=min(span.max_duration, longest))

    @property
    def unchanged(self) -> int:
        """For how many iterations its cost has stayed the same."""
        return next((n for n, c in enumerate(self.costs[-2::-1]) if c != self.costs[-1]), len(self.costs) - 1)

    @property
    def as_timetabled(self) -> bool:
        return self.costs[-1] is not None and self.costs[-1] <= self.ideal_cost


def solve(context: SolveContext) -> None:
    """A restricted model's bound holds for the problem only once every window is whole."""
    problem, options = context.problem, context.options
    windows = initial_windows(problem)
    work = max(1.0, WINDOWS.iteration_share * min(options.time_limit, context.work_left))
    effort = Effort(work=work, workers=options.workers)
    objectives: list[int] = []
    schedule = context.best or problem.timetable
    for failures in count():
        if context.proven or context.expired or _has_settled(objectives):
            break
        whole = all(window.allowed == window.most for window in windows.values())
        known = objectives[-1] if objectives else None
        model = Model(problem, _domains(problem, windows, known))
        result = model.minimise_cost(context, effort, schedule, at_most=known, on_schedule=context.offer)
        if result.schedule is not None:
            schedule = result.schedule
            context.offer(schedule)
            if whole:
                context.raise_bound(result.bound)
        elif whole and result.proven:
            context.prove_infeasible()
            break
        elif not objectives:
            # The paper may cancel any train, so it always has a plan. Here the windows must grow first.
            for window in windows.values():
                window.allow(window.allowed, WINDOWS.step_minutes * problem.minute << min(failures, 50))
            effort = effort if result.proven else effort._replace(work=2 * effort.work)
            continue
        objectives.append(cost(problem, schedule))
        update_windows(problem, windows, schedule, objectives)
    improve_tie_breaks(context, partial(_domains, problem, windows))


def _has_settled(objectives: list[int]) -> bool:
    recent = objectives[-WINDOWS.most_unchanged - 1 :]
    is_flat = len(recent) > WINDOWS.most_unchanged and len(set(recent)) == 1
    return is_flat or len(objectives) >= WINDOWS.most_iterations


def _domains(problem: Problem, windows: dict[int, ShiftWindow], known_cost: int | None) -> dict[int, Domain]:
    domains = domains_within(problem, known_cost)
    return domains | {job: narrowed(problem.jobs[job], domains[job], w.narrow) for job, w in windows.items()}


def initial_windows(problem: Problem) -> dict[int, ShiftWindow]:
    """A window for each job with a timetable or, as in DISPLIB, for every job if none has one."""
    timetabled = {index: job.timetable for index, job in enumerate(problem.jobs) if job.timetable}
    domains = {index: full_domain(problem, index) for index in range(len(problem.jobs))}
    hit = set()
    if timetabled:
        as_given = domains | {index: fixed_domain(path) for index, path in timetabled.items()}
        pairs = ({each.one.job, each.other.job} for each in disjunctions(problem, as_given))
        hit = {job for pair in pairs if pair - timetabled.keys() for job in pair}
    return {
        index: _initial_window(problem, index, domains[index], index in hit)
        for index in timetabled or domains
        if domains[index].stages
    }


def _initial_window(problem: Problem, index: int, domain: Domain, hit: bool) -> ShiftWindow:
    """Equations 31 and 32: some room at the origin and in the first half of the stops, more if hit."""
    job, minute = problem.jobs[index], problem.minute
    first, last = domain.events()[0]
    times = job.timetable.times if job.timetable else (first,) * (len(job.stages) + 1)
    start = min(last, max(first, times[0]))
    ideal = [
        {c: max(s.min_duration, s.earliest_end - s.earliest, end - begin) for c, s in spans.items()}
        for spans, begin, end in zip(domain.stages, times, times[1:], strict=False)
    ]
    most = [max(start - first, last - start)] + [
        max(0, *(span.max_duration - durations[choice] for choice, span in spans.items()))
        for spans, durations in zip(domain.stages, ideal, strict=True)
    ]
    stops = [place for place, room in enumerate(most) if place and room]
    allowed = [0] * len(most)
    for place in [0, *stops[: (len(stops) + 1) // 2]]:
        share = int(WINDOWS.first_share * min(most[place], WINDOWS.usual_minutes * minute)) if hit else 0
        allowed[place] = min(most[place], max(share, WINDOWS.first_minutes * minute))
    ideal_cost = (
        sum(job_cost(job, job.timetable, problem.grain)) if job.timetable else lower_bound(problem, index)
    )
    return ShiftWindow(start, ideal, ideal_cost, hit, most, allowed)


def update_windows(
    problem: Problem, windows: dict[int, ShiftWindow], schedule: Schedule, objectives: list[int]
) -> None:
    """Algorithm 2: choose one of the four strategies for each train, given the objectives so far."""
    step = WINDOWS.step_minutes * problem.minute
    for job, window in windows.items():
        window.record(schedule[job], sum(job_cost(problem.jobs[job], schedule[job], problem.grain)))
    some_undisturbed = any(window.as_timetabled and not window.hit for window in windows.values())
    first = len(objectives) == 1
    for job, window in windows.items():
        path = schedule[job]
        if path is None or (first and not window.hit and not some_undisturbed):
            window.allow(window.allowed, step)  # Strategy 3
        elif not first:
            window.allow(window.greatest_used, _later_step(window, objectives, problem.minute))  # Strategy 4
        elif window.hit or not window.as_timetabled:
            window.allow(window.used(path), step)  # Strategy 2; strategy 1 leaves the other trains alone


def _later_step(window: ShiftWindow, objectives: list[int], minute: int) -> int:
    """Strategy 4's step: larger for a train whose cost has risen, or has stood still with the total."""
    step, never_changed = WINDOWS.step_minutes * minute, window.unchanged == len(objectives) - 1
    if objectives[-1] == objectives[-2]:
        return minute if never_changed else window.unchanged * step
    before, now = window.costs[-2:]
    if before is not None and now is not None and now > before:
        return 2 * step
    return 0 if never_changed else step
