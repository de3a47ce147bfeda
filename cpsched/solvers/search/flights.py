"""The orders in which a planner would send trains past the works: one by one, or in flights."""

from collections.abc import Iterator

from cpsched.problem.conflicts import holds_by_resource
from cpsched.problem.model import Problem, Schedule
from cpsched.solvers.params import PACING


def with_works_of(problem: Problem, schedule: Schedule) -> Schedule:
    """The timetable, with the possessions where the schedule has them."""
    return tuple(
        job.timetable or (None if job.is_choice else path)
        for job, path in zip(problem.jobs, schedule, strict=True)
    )


def flight_orders(problem: Problem, draft: Schedule, order: list[int]) -> Iterator[list[int]]:
    """Variants of `order` in which the trains on a closed track, and those beside it, take turns in groups.

    The trains that pass the works keep their places in the order as a set. Within it, each side sends all
    that it has due in one period, and then the other side does.
    """
    passing = _passing(problem, draft)
    if len({is_displaced for _, is_displaced in passing.values()}) < 2:
        return
    first = min(time for time, _ in passing.values())
    for minutes in PACING.flight_minutes:
        period = minutes * problem.minute
        for leading in (False, True):
            turns = {
                job: (
                    2 * ((time - first + period // 2 * (side == leading)) // period) + (side != leading),
                    time,
                )
                for job, (time, side) in passing.items()
            }
            flights = iter(sorted(turns, key=turns.__getitem__))
            yield [next(flights) if job in turns else job for job in order]


def _passing(problem: Problem, draft: Schedule) -> dict[int, tuple[int, bool]]:
    """For each train that could use a closed place: when it is due there, and whether it is booked to."""
    works = tuple(None if job.timetable else path for job, path in zip(problem.jobs, draft, strict=True))
    closed = holds_by_resource(problem, works)
    passing = {}
    for index, job in enumerate(problem.jobs):
        for operations, booked, time in (
            zip(job.shapes, *job.timetable, strict=False) if job.timetable else ()
        ):
            hit = [
                choice
                for choice, operation in enumerate(operations)
                for hold in operation.holds
                if hold.resource in closed
                and any(each.start <= time < each.end for each in closed[hold.resource])
            ]
            if hit:
                passing[index] = time, booked in hit
                break
    return passing
