"""The invariants of the decomposition, with no search beside it to hide a fault."""

import re
from random import Random

import pytest
from attrs import evolve

from cpsched.problem.cost import cost
from cpsched.problem.domain import full_domain, lower_bound
from cpsched.problem.model import (
    FOREVER,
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
)
from cpsched.solvers import decomposition
from cpsched.solvers.context import Options, Proof, SolveContext
from cpsched.solvers.decomposition import Decomposition
from cpsched.solvers.dominance import undominated
from tests.solvers.milp.problems import best_score, random_problem


def train(*tracks, start=0, latest=FOREVER, peak=False):
    """It holds one of the tracks for 10 ticks, and pays 1 for each tick that it starts late."""
    late = (Penalty(start, late=1, peak=peak),)
    ways = tuple(Operation(10, 10, start, latest, (Hold(track),), penalties=late) for track in tracks)
    return Job("train", (ways,), timetable=Path((0,), (start, start + 10)))


def closure(track, start, length):
    return Job("closure", ((Operation(length, length, start, start, (Hold(track),)),),))


def problem_of(*jobs, rules=()):
    return Problem(jobs, tuple(Resource(f"track {index}") for index in range(3)), 0, 500, rules)


def components(decomposition):
    return list(dict.fromkeys(decomposition.component_of))


def summary(decomposition):
    return [(sorted(each.jobs), each.bound) for each in components(decomposition)]


def decomposed(problem, start=None):
    """Run to the end. Returns the decomposition, and each bound that it reported."""
    context = SolveContext(problem, Options(work_limit=100))
    assert start is None or context.offer(start)
    decomposition, bounds = Decomposition(context, minute_cost=1), []
    while not decomposition.finished:
        assert not context.expired
        decomposition.step()
        jobs = sorted(job for each in components(decomposition) for job in each.jobs)
        assert jobs == list(range(len(problem.jobs)))
        bounds.append(context.bound)
    return decomposition, list(dict.fromkeys(bounds))


def test_only_jobs_that_conflict_merge_and_their_bounds_add_up():
    done, _ = decomposed(problem_of(train(0), train(0, start=4), train(1), train(1, start=7), train(2)))
    assert summary(done) == [([0, 1], 6), ([2, 3], 3), ([4], 0)]
    assert [each.active_resources for each in components(done)] == [{0}, {1}, set()]
    assert (done.context.status, done.context.bound, done.tie_breaks_proven) == ("optimal", 9, True)


def test_a_knock_on_delay_draws_in_the_next_job():
    done, bounds = decomposed(problem_of(train(0), train(0, start=4), train(0, start=15)))
    assert summary(done) == [([0, 1, 2], 11)]
    assert bounds == [6, 11]


def test_a_rule_is_activated_only_once_it_is_broken():
    def after(first, second, ticks):
        return Rule("after", (LinearRow(ticks, ((-1, Event(first, 1)), (1, Event(second, 0)))),))

    jobs = train(0), train(1, start=12), train(2, start=90)
    done, _ = decomposed(problem_of(*jobs, rules=(after(0, 2, 5), after(0, 1, 5))))
    assert summary(done) == [([0, 1], 3), ([2], 0)]
    assert done.component_of[0].rules == {1}


def test_a_rigid_job_delays_others_without_linking_them():
    done, _ = decomposed(problem_of(closure(0, 5, 20), train(0), train(0, 1, start=12)))
    assert summary(done) == [([0], 0), ([1], 25), ([2], 0)]
    assert done.context.status == "optimal"


def test_a_failed_trial_cutoff_proves_one_more_than_itself():
    done, bounds = decomposed(problem_of(closure(0, 0, 200), train(0)))
    assert bounds == [0, 31, 63, 200]
    assert done.context.status == "optimal"


@pytest.mark.parametrize("optimum", [30, 31, 62, 63])
def test_an_optimum_at_the_edge_of_a_cutoff_is_kept(optimum):
    done, _ = decomposed(problem_of(closure(0, 0, optimum), train(0)))
    assert (done.context.score.cost, done.context.bound) == (optimum, optimum)


def test_a_poor_known_schedule_is_beaten_under_a_trial_cutoff():
    start = Path((0,), (0, 40)), Path((0,), (400, 410))
    done, bounds = decomposed(problem_of(closure(0, 0, 40), train(0)), start)
    assert (bounds, done.context.score.cost) == ([31, 40], 40)


def test_a_peak_is_counted_once():
    jobs = [train(track, start=start, peak=True) for track, start in ((0, 0), (0, 4), (1, 0), (1, 7), (2, 0))]
    done, bounds = decomposed(problem_of(*jobs))
    assert summary(done) == [([0, 1, 2, 3], 6), ([4], 0)]
    assert max(bounds) == done.context.score.cost == 6


@pytest.mark.parametrize(
    "jobs",
    [
        (train(0, latest=5), train(0, latest=5)),
        (closure(0, 0, 200), train(0, latest=150)),
        (closure(0, 0, 20), closure(0, 10, 20)),
    ],
)
def test_infeasibility_is_proven(jobs):
    assert decomposed(problem_of(*jobs, train(1)))[0].context.status == "infeasible"


def kept(*stages, active=(), ruled=()):
    problem = problem_of(job := Job("job", stages))
    domain = undominated(job, full_domain(problem, 0), set(active), set(ruled))
    return [sorted(stage) for stage in domain.stages]


def way(track, **fields):
    return Operation(10, 10, holds=(Hold(track),))._replace(**fields)


def test_an_operation_is_dominated_only_by_one_on_inactive_resources():
    stage = way(0), way(1, cost=1), way(2, cost=2)
    assert kept(stage) == [[0]]
    assert kept(stage, active=[0]) == [[0, 1]]
    assert kept(stage, active=[0, 1]) == kept(stage, ruled=[0]) == [[0, 1, 2]]


@pytest.mark.parametrize(
    "limit",
    [{"earliest": 5}, {"latest": 5}, {"min_duration": 11, "max_duration": 11}, {"rate": 1}, {"preferred": 3}],
)
def test_a_cheaper_operation_that_is_worse_in_another_way_dominates_nothing(limit):
    assert kept((way(0, **limit), way(1, cost=1))) == [[0, 1]]


def test_dominance_keeps_every_route_connected():
    first = way(0, successors=(0,)), way(1, cost=1, successors=(1,))
    assert kept(first, (way(0), way(1, cost=1))) == [[0], [0]]
    assert kept(first, (way(2), way(1, cost=1)), active=[2]) == [[0, 1], [0, 1]]
    assert kept(first, (way(0, cost=5), way(1, cost=1))) == [[0, 1], [0, 1]]


def test_bounds_and_proofs_match_brute_force():
    statuses = set()
    for seed in range(80):
        problem = random_problem(Random(seed))
        if FOREVER in (lower_bound(problem, 0), lower_bound(problem, 1)):
            continue
        (done, bounds), best = decomposed(problem), best_score(problem)
        statuses.add(done.context.status)
        if best is None:
            assert done.context.status == "infeasible", seed
        else:
            assert max(bounds) <= sum(each.bound for each in components(done)) == best.cost, seed
            assert cost(problem, done.context.best) == best.cost, seed
    assert statuses == {"optimal", "infeasible"}


def test_the_manual_works_through_what_really_happens(pytestconfig, capsys):
    manual = (pytestconfig.rootpath / "docs" / "solvers.md").read_text("utf-8")
    exec("".join(re.findall(r"```python\n(.*?)```", manual, re.S)), {})
    assert capsys.readouterr().out == "".join(re.findall(r"```text\n(.*?)```", manual, re.S))


def queue(count):
    """Trains that all want one track at once, and the schedule in which they take it in turn."""
    jobs = [evolve(train(0), name=f"train {number}") for number in range(count)]
    return problem_of(*jobs), tuple(Path((0,), (10 * n, 10 * n + 10)) for n in range(count))


def test_a_component_that_is_too_large_waits_for_a_cheaper_schedule(monkeypatch):
    monkeypatch.setattr(
        decomposition, "DECOMPOSITION", evolve(decomposition.DECOMPOSITION, most_disjunctions=1)
    )
    problem, in_turn = queue(4)
    context = SolveContext(problem, Options())
    assert context.offer(tuple(Path((0,), (start + 50, end + 50)) for _, (start, end) in in_turn))
    proof = Decomposition(context, 1)
    proof.step()
    assert (proof.can_step, proof.finished, context.bound) == (False, False, 0)
    assert context.offer(in_turn)
    assert proof.can_step


def test_a_problem_with_more_trains_takes_up_the_components():
    context = SolveContext(queue(3)[0], Options())
    proof = Decomposition(context, 1)
    while not proof.finished:
        proof.step()
    larger = SolveContext(queue(4)[0], Options(earlier=Proof(0, proof.proven_components())))
    resumed = Decomposition(larger, 1)
    assert [(each.jobs, each.bound) for each in components(resumed)] == [({0, 1, 2}, 30), ({3}, 0)]
    while not resumed.finished:
        resumed.step()
    assert (larger.status, larger.bound) == ("optimal", 60)
