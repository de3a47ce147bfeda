from random import Random

import pytest
from attrs import evolve

import cpsched
from cpsched.problem.model import Hold, Job, Operation, Path, Penalty, Problem, Resource
from cpsched.solvers.windows import initial_windows, update_windows
from cpsched.testing.recipe import Recipe


def train(start, resource):
    """Two stages of ten minutes or more on one resource, and a cost on the arrival."""
    run = Operation(10, holds=(Hold(resource),))
    arrival = Operation(0, 0, penalties=(Penalty(start + 20, late=1),))
    stages = ((run._replace(earliest=start, latest=start + 50),), (run,), (arrival,))
    return Job("train", stages, skip_cost=500, timetable=path(start))


def path(start, wait=0):
    return Path((0, 0, 0), (start, start + 10 + wait, start + 20 + wait, start + 20 + wait))


WORKS = Job("works", ((Operation(5, 5, 0, 0, (Hold(0),)),),))
PROBLEM = Problem((train(0, 0), train(0, 1), train(100, 1), WORKS), (Resource("a"), Resource("b")), 0, 1000)


def allowed_after(*iterations):
    """Each iteration is an objective and the three trains' paths. The first train is hit by the works."""
    windows, objectives = initial_windows(PROBLEM), []
    for objective, *paths in iterations:
        objectives.append(objective)
        update_windows(PROBLEM, windows, (*paths, None), objectives)
    return [window.allowed[:3] for window in windows.values()]


def test_a_train_that_works_hit_starts_with_more_room_in_its_first_half():
    assert allowed_after() == [[10, 12, 0], [1, 1, 0], [1, 1, 0]]


def test_first_update_follows_use_and_leaves_undisturbed_trains_alone():
    assert allowed_after((6, path(5), path(0, wait=1), path(100))) == [[7, 2, 2], [2, 3, 2], [1, 1, 0]]


def test_windows_grow_for_cancelled_trains_and_when_no_train_is_undisturbed():
    assert allowed_after((502, None, path(1), path(101))) == [[12, 14, 2], [3, 3, 2], [3, 3, 2]]


def test_later_updates_follow_the_greatest_use():
    first, better = (9, path(8), path(0), path(100)), (6, path(5), path(1), path(100))
    assert allowed_after(first, better) == [[10, 2, 2], [5, 4, 4], [0, 0, 0]]
    assert allowed_after(first, better, better, better) == [[12, 4, 4], [5, 4, 4], [1, 1, 1]]


@pytest.mark.parametrize("seed", range(25))
def test_it_finds_a_plan_if_there_is_one_and_claims_no_false_bound(seed):
    instance = Recipe(tiny=True).build(Random(seed)) or Recipe(tiny=True).build(Random(-1))
    exact, found = (cpsched.solve(instance, method=method, workers=1) for method in ("cpsat", "windows"))
    assert found.found == exact.found
    assert not exact.found or found.bound <= exact.objective <= found.objective


def test_it_reaches_the_optimum_of_the_example_without_claiming_it(data):
    instance = cpsched.load(data / "closure-windows/example.toml")
    unlimited = evolve(instance, rules=evolve(instance.rules, max_delay=None))
    plan = cpsched.solve(unlimited, method="windows", workers=1)
    assert (plan.status, plan.objective) == ("feasible", 18)
