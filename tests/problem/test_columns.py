"""The quick forms that work on all jobs at once, held against the plain ones."""

from itertools import combinations

from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

from cpsched import Rules, Window
from cpsched.problem.conflicts import goes_first, holds_by_resource, related
from cpsched.problem.cost import job_cost, job_tie_breaks, note_free_timetables
from cpsched.problem.domain import Span, full_domain, is_rigid
from cpsched.problem.lowering import lower
from cpsched.problem.model import FOREVER, Path, Rule
from cpsched.problem.occupation import Occupation
from cpsched.solvers.search import compiled
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.data import SearchData
from cpsched.solvers.search.state import new_paths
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


@given(instances())
def test_the_tables_hold_each_row_of_the_rules(instance):
    problem = lower(instance).problem
    tables, _ = build_tables(problem)
    rows = [row for rule in problem.rules for row in rule.rows]

    def tested(kind, coefficient, uses):
        ways = range(len(problem.jobs[uses.job].stages[uses.stage]))
        mask = None if uses.choices is None else [way in uses.choices for way in ways]
        return kind, coefficient, uses.job, uses.stage, uses.negated, mask

    def term(kind, coefficient, job, stage, negated, mask):
        masks = None if mask < 0 else tables.masks[mask:][: len(problem.jobs[job].stages[stage])].tolist()
        return kind, coefficient, job, stage, negated, masks

    for row, (least, first, last, _) in zip(rows, tables.rows.tolist(), strict=True):
        expected = [tested(t.CONDITION, 0, uses) for uses in row.when]
        expected += [tested(t.USES_TERM, *each) for each in row.uses]
        expected += [(t.TIME_TERM, coefficient, *event, 0, None) for coefficient, event in row.times]
        assert (least, [term(*each) for each in tables.terms[first:last].tolist()]) == (row.least, expected)
    for job, (first, last) in enumerate(tables.jobs[:, [t.ROWS, t.ROWS_END]]):
        own = [at for at, row in enumerate(rows) if job in Rule("", (row,)).jobs]
        assert tables.job_rows[first:last].tolist() == own


def test_a_train_that_runs_as_timetabled_is_read_as_that_very_path():
    problem = lower(
        line(run("kept", "AB", 0, 10), run("late", "AB", 60, 70), run("out", "AB", 90, 99))
    ).problem
    data, (kept, late, _) = SearchData(problem), problem.timetable
    schedule = kept, late._replace(times=(*late.times[:-1], late.times[-1] + 1)), None
    data.paths.write(paths := new_paths(data.arrays, True), schedule)
    assert (read := data.paths.read(paths)) == schedule and read[0] is kept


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


@given(instances(), st.data())
def test_just_the_timetables_that_hold_and_are_free_are_noted(instance, data):
    problem = lower(instance).problem
    jobs = []
    for job, other in zip(problem.jobs, disturbed(problem, data), strict=True):
        paths = [job.timetable, other]
        if booked := job.timetable:
            ticks = data.draw(st.integers(-2, 2))
            paths.append(booked._replace(times=tuple(time + ticks for time in booked.times)))
            paths.append(other and booked._replace(choices=other.choices))
        jobs.append(evolve(job, timetable=data.draw(st.sampled_from(paths))))
    note_free_timetables(evolve(problem, jobs=tuple(jobs)))
    for job in jobs:
        plain, path = evolve(job), job.timetable
        is_free = path and plain.allows(path) and job_cost(plain, path, 1) == (0, 0)
        noted = {"allowed": path, "figures": (path, (0, 0, *job_tie_breaks(plain, path)))}
        assert job.memo == (noted if is_free else {})


@given(instances())
def test_a_train_is_lowered_the_same_whichever_trains_came_before_it(instance):
    def by_name(problem):
        def named(op):
            return op._replace(holds=[(problem.resources[hold.resource], *hold[1:]) for hold in op.holds])

        trains = problem.jobs[: len(instance.trains)]
        return {job.name: (job.timetable, [list(map(named, each)) for each in job.stages]) for job in trains}

    backwards = evolve(instance, trains=instance.trains[::-1])
    assert by_name(lower(backwards).problem) == by_name(lower(instance).problem)


def test_trains_on_one_course_keep_their_own_windows():
    trains = [run(f"T{n}", "ABC", 60 * n, (60 * n + 10, 60 * n + 11), 60 * n + 20) for n in range(3)]
    trains[1] = evolve(trains[1], latest_arrival=84 * MIN)
    trains[2] = evolve(trains[2], start=Window(118 * MIN, 123 * MIN))
    lowered = lower(line(*trains))
    assert lowered.trains[0].stage_of is lowered.trains[2].stage_of
    assert [job.stages[-1][0].latest for job in lowered.problem.jobs] == [FOREVER, 84, FOREVER]
    assert [job.stages[1][0][2:4] for job in lowered.problem.jobs] == [
        (0, FOREVER),
        (60, FOREVER),
        (118, 123),
    ]


def test_like_trains_share_their_shapes_but_keep_their_own_limits():
    trains = [run(f"T{n}", "ABC", 60 * n, (60 * n + 10, 60 * n + 11), 60 * n + 20) for n in range(3)]
    trains[2] = evolve(trains[2], max_delay=2 * MIN)
    jobs = lower(evolve(line(*trains), rules=Rules(max_delay=5 * MIN))).problem.jobs
    assert all(one is other for one, other in zip(jobs[0].shapes, jobs[1].shapes, strict=True))
    assert [job.stages[3][0][2:4] for job in jobs] == [(11, 16), (71, 76), (131, 133)]
