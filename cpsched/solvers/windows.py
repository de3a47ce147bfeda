"""The dynamic time window heuristic of Zhang, Lusby, Shang and Zhu (2022), section 5, for any Problem.

Each train may shift only so far from its ideal path: at its origin, and in each stage whose duration
can vary. CP-SAT solves that restricted model, and the result decides how each window changes.
"""

from itertools import count

from attrs import define, field

from cpsched.problem.conflicts import clashes
from cpsched.problem.cost import cost, job_cost
from cpsched.problem.model import Path, Problem, Schedule
from cpsched.problem.scope import Scope, Span, fixed_scope, floor, full_scope, narrowed, scopes_within
from cpsched.solvers.control import Control
from cpsched.solvers.cpsat.model import Effort, Model

# The paper's settings. Steps and shifts are in minutes, and an iteration had 300 s of the hour.
_STEP, _MOST_ITERATIONS, _MOST_UNCHANGED, _ITERATION_SHARE = 2, 20, 4, 1 / 12
_FIRST_SHIFT, _FIRST_SHARE = 1, 0.2
_USUAL_SHIFT = 60
"""The greatest shift, in minutes, that `_FIRST_SHARE` is taken of. A Problem need not set one."""


@define
class Window:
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


def solve(control: Control) -> None:
    problem, options = control.problem, control.options
    windows = initial_windows(problem)
    work = max(1.0, _ITERATION_SHARE * min(options.time_limit, control.work_left))
    effort = Effort(work=work, workers=options.workers)
    objectives: list[int] = []
    schedule = control.best or problem.timetable
    for failures in count():
        if control.proven or control.expired or _has_settled(objectives):
            break
        whole = all(window.allowed == window.most for window in windows.values())
        known = objectives[-1] if objectives else None
        model = Model(problem, _scopes(problem, windows, known))
        outcome = model.minimise_cost(control, effort, schedule, at_most=known, on_schedule=control.offer)
        if outcome.schedule is not None:
            schedule = outcome.schedule
            control.offer(schedule)
            if whole:
                control.raise_bound(outcome.bound)
        elif whole and outcome.proven:
            control.prove_infeasible()
            break
        elif not objectives:
            # The paper may cancel any train, so it always has a plan. Here the windows must grow first.
            for window in windows.values():
                window.allow(window.allowed, _STEP * problem.minute << min(failures, 50))
            effort = effort if outcome.proven else effort._replace(work=2 * effort.work)
            continue
        objectives.append(cost(problem, schedule))
        update_windows(problem, windows, schedule, objectives)
    if control.best and control.score and control.has_ties and not control.expired:
        model = Model(problem, _scopes(problem, windows, control.score.cost))
        settled = model.break_ties(control, effort._replace(work=1.0), control.best, control.score.cost)
        control.offer(settled.schedule or control.best)


def _has_settled(objectives: list[int]) -> bool:
    recent = objectives[-_MOST_UNCHANGED - 1 :]
    return len(objectives) >= _MOST_ITERATIONS or (len(recent) > _MOST_UNCHANGED and len(set(recent)) == 1)


def _scopes(problem: Problem, windows: dict[int, Window], known_cost: int | None) -> dict[int, Scope]:
    scopes = scopes_within(problem, known_cost)
    return scopes | {job: narrowed(problem.jobs[job], scopes[job], w.narrow) for job, w in windows.items()}


def initial_windows(problem: Problem) -> dict[int, Window]:
    """A window for each job with a timetable or, as in DISPLIB, for every job if none has one."""
    timetabled = {index: job.timetable for index, job in enumerate(problem.jobs) if job.timetable}
    scopes = {index: full_scope(problem, index) for index in range(len(problem.jobs))}
    hit = set()
    if timetabled:
        as_given = scopes | {index: fixed_scope(path) for index, path in timetabled.items()}
        pairs = ({clash.one.job, clash.other.job} for clash in clashes(problem, as_given))
        hit = {job for pair in pairs if pair - timetabled.keys() for job in pair}
    return {
        index: _initial_window(problem, index, scopes[index], index in hit)
        for index in timetabled or scopes
        if scopes[index].stages
    }


def _initial_window(problem: Problem, index: int, scope: Scope, hit: bool) -> Window:
    """Equations 31 and 32: some room at the origin and in the first half of the stops, more if hit."""
    job, minute = problem.jobs[index], problem.minute
    first, last = scope.events()[0]
    times = job.timetable.times if job.timetable else (first,) * (len(job.stages) + 1)
    start = min(last, max(first, times[0]))
    ideal = [
        {c: max(s.min_duration, s.earliest_end - s.earliest, end - begin) for c, s in spans.items()}
        for spans, begin, end in zip(scope.stages, times, times[1:], strict=False)
    ]
    most = [max(start - first, last - start)] + [
        max(0, *(span.max_duration - durations[choice] for choice, span in spans.items()))
        for spans, durations in zip(scope.stages, ideal, strict=True)
    ]
    stops = [place for place, room in enumerate(most) if place and room]
    allowed = [0] * len(most)
    for place in [0, *stops[: (len(stops) + 1) // 2]]:
        share = int(_FIRST_SHARE * min(most[place], _USUAL_SHIFT * minute)) if hit else 0
        allowed[place] = min(most[place], max(share, _FIRST_SHIFT * minute))
    ideal_cost = sum(job_cost(job, job.timetable, problem.grain)) if job.timetable else floor(problem, index)
    return Window(start, ideal, ideal_cost, hit, most, allowed)


def update_windows(
    problem: Problem, windows: dict[int, Window], schedule: Schedule, objectives: list[int]
) -> None:
    """Algorithm 2: choose one of the four strategies for each train, given the objectives so far."""
    step = _STEP * problem.minute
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


def _later_step(window: Window, objectives: list[int], minute: int) -> int:
    step, never_changed = _STEP * minute, window.unchanged == len(objectives) - 1
    if objectives[-1] == objectives[-2]:
        return minute if never_changed else window.unchanged * step
    before, now = window.costs[-2:]
    if before is not None and now is not None and now > before:
        return 2 * step
    return 0 if never_changed else step
