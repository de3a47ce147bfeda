"""Tiny random Problems that use every field, including mixes that no lowering makes."""

from itertools import combinations_with_replacement, product

from cpsched.problem.cost import score
from cpsched.problem.faults import faults
from cpsched.problem.model import (
    Event,
    Hold,
    Job,
    LinearRow,
    Operation,
    Path,
    Penalty,
    Problem,
    Resource,
    Rule,
    Sharing,
    Uses,
)

END = 7


def random_problem(random):
    resources = tuple(
        Resource("r", sharing, random.randint(0, 2) * (sharing != Sharing.EXCLUSIVE)) for sharing in Sharing
    )
    jobs = (_job(random), _job(random))
    times = ((random.choice((1, 2)), Event(0, 1)), (-1, Event(1, 0)))
    row = LinearRow(random.randint(-2, 4), times, ((2, ~Uses(1, 1, (0,))),), (Uses(0, 0, (0,)), Uses(1)))
    rules = (Rule("coupling", (row,)),) * random.randint(0, 1)
    return Problem(jobs, resources, 0, END, rules, grain=random.choice((1, 1, 2)))


def best_score(problem):
    def paths(job):
        routes = product(*(range(len(stage)) for stage in job.stages))
        times = combinations_with_replacement(range(END + 1), len(job.stages) + 1)
        return [each for each in (None, *map(Path._make, product(routes, times))) if job.allows(each)]

    ranked = sorted(product(*map(paths, problem.jobs)), key=lambda schedule: score(problem, schedule))
    return next((score(problem, each) for each in ranked if not faults(problem, each)), None)


def _job(random):
    first = tuple(_operation(random, random.choice((None, (0,), (1,)))) for _ in range(random.randint(1, 2)))
    stages = (first, (_operation(random, None), _operation(random, None)))
    return Job("job", stages, random.choice((None, 25)), random.choice((None, Path((0, 0), (1, 3, 5)))))


def _operation(random, successors):
    def small():
        return random.choice((0, 0, 1, 3))

    least, earliest = random.randint(0, 2), random.randint(0, 2)
    anchors = random.choice(((0, 1), (0, 1), (0, 0), (1, 1)))
    hold = Hold(random.randrange(3), -random.randint(0, 1), random.randint(0, 1), small(), *anchors)
    penalty = Penalty(random.randint(0, 4), small(), small(), small(), peak=random.random() < 0.3)
    return Operation(
        least,
        least + small(),
        earliest,
        earliest + random.randint(1, 3),
        (hold,),
        successors,
        cost=small(),
        rate=small(),
        penalties=(penalty,) * random.randint(0, 2),
        change=small(),
        omission=small(),
        preferred=random.choice((None, 2)),
    )
