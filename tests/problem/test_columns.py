"""The quick forms that work on all jobs at once, held against the plain ones."""

from itertools import combinations

from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

from cpsched import Rules
from cpsched.problem.conflicts import goes_first, holds_by_resource, related
from cpsched.problem.cost import job_cost, job_tie_breaks
from cpsched.problem.domain import Span, full_domain, is_rigid
from cpsched.problem.lowering import lower
from cpsched.problem.model import Path
from cpsched.problem.occupation import Occupation
from cpsched.solvers.search import compiled
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.tabulation import build_tables
from cpsched.testing import instances
from tests.checker.builders import MIN, line, run


def disturbed(problem, data):
    """Any choices at any times, whether or not they make a path."""
    paths = []
    for job in problem.jobs:
        times = [job.timetable.times[0] if job.timetable else 0]
        for _ in job.stages:
            times.append(times[-1] + data.draw(st.integers(0, 6)))
        choices = tuple(data.draw(st.integers(0, len(stage) - 1)) for stage in job.stages if stage)
        paths.append(Path(choices, tuple(times)) if all(job.stages) else None)
    return tuple(paths)


@given(instances(), st.booleans())
def test_the_tables_hold_the_full_domains(instance, fast):
    problem = lower(instance).problem
    tables, _ = build_tables(problem, compiled.load().unfold if fast else None)
    found = [
        {
            (op[t.STAGE], op[t.CHOICE]): Span(*op[: t.MOST + 1])
            for op in tables.ops[job[t.OPS] : job[t.OPS_END]]
        }
        for job in tables.jobs
    ]
    for job in range(len(problem.jobs)):
        domain = full_domain(problem, job)
        stages = enumerate(domain.stages)
        assert found[job] == {(at, choice): span for at, stage in stages for choice, span in stage.items()}
        assert is_rigid(problem, job) == domain.rigid


@given(instances(), st.data())
def test_collisions_are_all_the_pairs_of_holds_in_no_proper_order(instance, data):
    problem = lower(instance).problem
    schedule = disturbed(problem, data)
    expected = {
        (index, frozenset((one.step, other.step)))
        for index, holds in holds_by_resource(problem, schedule).items()
        for one, other in combinations(holds, 2)
        if one.step.job != other.step.job
        and related(resource := problem.resources[index], one.hold, other.hold)
        and not (goes_first(resource, one, other) or goes_first(resource, other, one))
    }
    held = Occupation(problem, schedule)
    assert {
        (held.resource[pair[0]], frozenset(map(held.step, pair))) for pair in held.collisions()
    } == expected


@given(instances(), st.data())
def test_a_job_is_the_same_whether_its_stages_are_shared_or_its_own(instance, data):
    problem = lower(instance).problem
    for job, path in zip(problem.jobs, disturbed(problem, data), strict=True):
        plain = evolve(job, stages=tuple(job.stages))
        for each in filter(None, (path, job.timetable if path else None)):
            assert job_cost(job, each, 1) == job_cost(plain, each, 1)
            assert job_tie_breaks(job, each) == job_tie_breaks(plain, each)
            assert job.allows(each) == plain.allows(each)


def test_like_trains_share_their_shapes_but_keep_their_own_limits():
    trains = [run(f"T{n}", "ABC", 60 * n, (60 * n + 10, 60 * n + 11), 60 * n + 20) for n in range(3)]
    trains[2] = evolve(trains[2], max_delay=2 * MIN)
    jobs = lower(evolve(line(*trains), rules=Rules(max_delay=5 * MIN))).problem.jobs
    assert all(one is other for one, other in zip(jobs[0].shapes, jobs[1].shapes, strict=True))
    assert [job.stages[3][0][2:4] for job in jobs] == [(11, 16), (71, 76), (131, 133)]
