"""What a schedule costs, and how ties between schedules are broken."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from cpsched.problem.model import Job, Path, Problem, Schedule


class Score(NamedTuple):
    """Lower is better, in this order."""

    cost: int
    shift: int
    """How far possessions are from their preferred starts."""
    changes: int
    drift: int
    """How far trains end from their timetabled times."""


def job_cost(job: Job, path: Path | None, grain: int) -> tuple[int, int]:
    """The job's summed cost, and its greatest peak penalty."""
    if path is None:
        assert job.skip_cost is not None
        return job.skip_cost, 0
    total = peak = 0
    times = path.times
    for stage, choice in enumerate(path.choices):
        operation = job.stages[stage][choice]
        total += operation.cost + operation.rate * (times[stage + 1] - times[stage])
        for penalty in operation.penalties:
            if penalty.peak:
                peak = max(peak, penalty.at(times[stage] // grain))
            else:
                total += penalty.at(times[stage] // grain)
    return total, peak


def job_tie_breaks(job: Job, path: Path | None) -> tuple[int, int, int]:
    """The job's shift, changes and drift. A cancelled train counts as changed in every stage."""
    if path is None:
        return 0, len(job.stages) if job.timetable else 0, 0
    shift = changes = 0
    for stage, choice in enumerate(path.choices):
        operation = job.stages[stage][choice]
        changes += operation.change
        if operation.preferred is not None:
            shift += abs(path.times[stage] - operation.preferred)
    return shift, changes, abs(path.times[-1] - job.timetable.times[-1]) if job.timetable else 0


def _figures(job: Job, path: Path | None, grain: int) -> tuple[int, ...]:
    """The job's cost, peak and tie-breaks. The last answer is kept, since most paths stay as they are."""
    known = job.memo.get("figures")
    if known is None or known[0] != path:
        known = job.memo["figures"] = path, (*job_cost(job, path, grain), *job_tie_breaks(job, path))
    return known[1]


def cost(problem: Problem, schedule: Sequence[Path | None], jobs: Iterable[int] | None = None) -> int:
    """The objective, of the whole schedule or of some of its jobs."""
    indices = range(len(schedule)) if jobs is None else jobs
    figures = [_figures(problem.jobs[index], schedule[index], problem.grain) for index in indices]
    return sum(each[0] for each in figures) + max((each[1] for each in figures), default=0)


def score(problem: Problem, schedule: Schedule) -> Score:
    figures = [_figures(job, path, problem.grain) for job, path in zip(problem.jobs, schedule, strict=True)]
    return Score(cost(problem, schedule), *(sum(each[index] for each in figures) for index in (2, 3, 4)))
