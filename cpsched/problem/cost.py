"""What a schedule costs, and how ties between schedules are broken."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cpsched.problem.columns import columns
from cpsched.problem.model import FOREVER, Job, Path, Problem, Schedule

CHANGE_MINUTES = 10
"""At equal cost, a train takes another track on one section, or at one station, only if that brings it
this much nearer its times, summed over its stops. A planner would rather hold it a few minutes, but not
send it off a quarter of an hour early."""


class Score(NamedTuple):
    """Lower is better, in this order."""

    cost: int
    shift: int
    """How far possessions are from their preferred starts."""
    omissions: int
    """How much of the trains is left out, and how many possessions are split or declined."""
    drift: int
    """In ticks: how far trains are from their times at their stops, plus their changes of track."""


def job_cost(job: Job, path: Path | None, grain: int) -> tuple[int, int]:
    """The job's summed cost, and its greatest peak penalty."""
    if path is None:
        assert job.skip_cost is not None
        return job.skip_cost, 0
    total = peak = 0
    for shape, shift, choice, start, end in zip(job.shapes, job.shifts, *path, path.times[1:], strict=False):
        operation = shape[choice]
        total += operation.cost + operation.rate * (end - start)
        for penalty in operation.penalties:
            if penalty.peak:
                peak = max(peak, penalty.at((start - shift) // grain))
            else:
                total += penalty.at((start - shift) // grain)
    return total, peak


def change_ticks(problem: Problem) -> int:
    """The drift that a change of track counts as."""
    return CHANGE_MINUTES * problem.minute


def job_tie_breaks(job: Job, path: Path | None) -> tuple[int, int, int, int]:
    """The job's shift, omissions, changes of track, and ticks off the timetable at its stops."""
    if path is None:
        return 0, len(job.stages) if job.timetable else 0, 0, 0
    shift = omissions = changes = ticks = 0
    for shape, origin, choice, time in zip(job.shapes, job.shifts, *path, strict=False):
        operation = shape[choice]
        omissions += operation.omission
        changes += operation.change
        if operation.preferred is not None:
            shift += abs(time - origin - operation.preferred)
        if operation.timetabled is not None:
            ticks += abs(time - origin - operation.timetabled)
    return shift, omissions, changes, ticks


def figures(job: Job, path: Path | None, grain: int) -> tuple[int, ...]:
    """The job's cost, peak and tie-breaks. The last answer is kept, since most paths stay as they are."""
    known = job.memo.get("figures")
    if known is None or known[0] != path:
        known = job.memo["figures"] = path, (*job_cost(job, path, grain), *job_tie_breaks(job, path))
    return known[1]


def note_free_timetables(problem: Problem) -> None:
    """For all jobs at once: keep `Job.allows` and `figures` of each timetable that holds and costs nothing.

    On a large problem that is nearly all, and most stay on their timetables.
    """
    flat = columns(problem)
    jobs, stages, choices, times = flat.steps(problem.timetable)
    ops, start, length = (
        flat.first_op[stages] + choices,
        times[:, 0] - flat.shift[stages],
        np.diff(times)[:, 0],
    )
    is_fine = (flat.least[ops] <= length) & (length <= flat.most[ops])
    is_fine &= (flat.earliest[ops] <= start) & (start <= flat.latest[ops])
    is_fine &= (flat.cost[ops] == 0) & ((flat.rate[ops] == 0) | (length == 0))
    successors, steps = flat.successors.gather(ops[:-1])
    leads_on = flat.leads_to_all[ops[:-1]] | (np.diff(jobs) > 0)
    leads_on[steps[successors == choices[steps + 1]]] = True
    is_fine[:-1] &= leads_on
    penalties, steps = flat.penalties.gather(ops)
    target, late, early, step, _ = penalties.T
    beyond = start[steps] // problem.grain - target
    is_fine[steps[np.where(beyond < 0, early, step | (late * (beyond > 0))) > 0]] = False
    goals = flat.preferred[ops], flat.timetabled[ops]
    shift, ticks = (np.where(goal == -FOREVER, 0, np.abs(start - goal)) for goal in goals)
    booked, firsts = np.unique(jobs, return_index=True)
    sums = np.add.reduceat(
        np.stack([~is_fine, shift, flat.omission[ops], flat.change[ops], ticks], 1), firsts
    )
    for index, (faults, *tie_breaks) in zip(booked.tolist(), sums.tolist(), strict=True):
        if not faults:
            job = problem.jobs[index]
            job.memo["allowed"], job.memo["figures"] = job.timetable, (job.timetable, (0, 0, *tie_breaks))


def cost(problem: Problem, schedule: Sequence[Path | None], jobs: Iterable[int] | None = None) -> int:
    """The objective, of the whole schedule or of some of its jobs."""
    indices = range(len(schedule)) if jobs is None else jobs
    own = [figures(problem.jobs[index], schedule[index], problem.grain) for index in indices]
    return sum(each[0] for each in own) + max((each[1] for each in own), default=0)


def score(problem: Problem, schedule: Schedule) -> Score:
    own = [figures(job, path, problem.grain) for job, path in zip(problem.jobs, schedule, strict=True)]
    shift, omissions, changes, ticks = (sum(each[index] for each in own) for index in range(2, 6))
    return Score(cost(problem, schedule), shift, omissions, changes * change_ticks(problem) + ticks)
