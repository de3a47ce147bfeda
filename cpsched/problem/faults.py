"""What a schedule breaks."""

from cpsched.problem.conflicts import is_broken
from cpsched.problem.model import Path, Problem, Schedule
from cpsched.problem.occupation import Occupation


def faults(problem: Problem, schedule: Schedule, sound: Schedule | None = None) -> str | None:
    """The first thing found wrong with a schedule, or None.

    `sound` is one with no faults. A rule among jobs that run as they do there is not looked at again.
    """
    for job, path in zip(problem.jobs, schedule, strict=True):
        if not job.allows(path):
            return f"{job.name} breaks its own limits"
    changed = {job for job, path in enumerate(schedule) if sound is None or path != sound[job]}
    for position, rule in enumerate(problem.rules):
        is_known = sound is not None and changed.isdisjoint(problem.rule_jobs[position])
        if not is_known and is_broken(rule, schedule):
            return f"{rule.name} is broken"
    held = Occupation(problem, schedule)
    for pair in held.collisions():
        one, other = (problem.jobs[held.job[each]].name for each in pair)
        return f"{one} and {other} collide on {problem.resources[held.resource[pair[0]]].name}"
    return None


def breaks_own_rule(problem: Problem, job: int, path: Path) -> bool:
    """Whether the path breaks a rule on how a possession is split."""
    alone = (*(None,) * job, path)
    return any(
        is_broken(rule, alone) for rule in problem.rules if rule.kind == "split" and rule.jobs == {job}
    )
