"""Locked trains, agreed plans, the parts of the cost, and the choice among plans of equal cost."""

from pathlib import Path

import pytest
from attrs import evolve
from hypothesis import assume, given

import cpsched
from cpsched import Closure, InputError, Station, Window
from cpsched.planview.timetable import timetabled_plan
from cpsched.testing import instances
from tests.checker.builders import MIN, closing, line, run, with_call
from tests.properties.solving import proven

CASES = Path(__file__).parents[1] / "cases" / "revising"
METHODS = ["auto", "cpsat", "milp"]
DOUBLE = ("1", "2")


@pytest.mark.parametrize("method", METHODS)
def test_a_locked_train_keeps_its_times_and_its_track(method):
    plan = proven(cpsched.load(CASES / "locked.toml"), method)
    assert plan.objective == 9
    assert (plan.train("U1").runs[0].track, plan.train("U1").delay) == ("2", 0)


@given(instance=instances(using=["locked", "closure"]))
def test_locked_trains_never_move(instance):
    plan, timetable = proven(instance, "auto"), timetabled_plan(instance)
    for train in instance.trains if plan.found else ():
        if train.locked and not plan.train(train.id).cancelled:
            assert plan.train(train.id).runs == timetable.train(train.id).runs
        assert not (train.locked and plan.train(train.id).cancelled)


@given(instance=instances())
def test_the_costs_add_up(instance):
    plan = proven(instance, "auto")
    assume(plan.found)
    assert sum(cpsched.costs(instance, plan).values()) == pytest.approx(plan.objective, abs=1e-5)


def test_the_costs_by_kind():
    instance = cpsched.load(Path(__file__).parents[2] / "instances" / "short-turning.toml")
    assert cpsched.costs(instance, proven(instance)) == {"delay": 14, "gaps": 40, "cancellations": 30}


def content(plan):
    return plan.trains, plan.possessions, set(plan.turns), plan.objective


@given(instance=instances())
def test_keeping_an_optimal_plan_changes_nothing(instance):
    """A wrong stated cost makes the plan go through the solver, at the price of changes."""
    agreed = proven(instance, "auto")
    assume(agreed.found)
    assert content(cpsched.solve(instance, keep=agreed)) == content(agreed)
    solved = cpsched.solve(instance, keep=evolve(agreed, objective=-1), workers=1, work_limit=2)
    assert content(solved) == content(agreed)


@pytest.mark.parametrize("method", METHODS)
def test_after_a_change_the_agreed_plan_moves_only_if_that_is_worth_the_price(method):
    before = line(run("T", "AB", 0, 10), works=[closing((20, 100), 20)])
    agreed = proven(evolve(before, possessions=[closing(60, 20)]))
    after = evolve(before, trains=[*before.trains, run("New", "AB", 76, 86)])

    def revised(**price):
        plan = cpsched.solve(after, keep=agreed, method=method, workers=1, **price)
        assert plan.status == "optimal" and plan.train("T") == agreed.train("T")
        return plan.possession("W").start // MIN, plan.objective

    assert revised() == (60, 4)
    assert revised(change_cost=3) == (56, 0)


def test_the_agreed_case_stays_where_it_is():
    instance = cpsched.load(CASES / "agreed.toml")
    agreed = cpsched.load_plan(CASES / "agreed-plan.json", instance=instance)
    assert (
        cpsched.solve(instance, keep=agreed).possessions == agreed.possessions != proven(instance).possessions
    )


def test_a_plan_for_another_line_cannot_be_kept():
    other = proven(line(run("T", "ABC", 0, 10, 20)))
    with pytest.raises(InputError, match="another line: there is no station 'A'. Did you mean"):
        cpsched.solve(cpsched.load(Path(__file__).parents[2] / "instances" / "tamping.toml"), keep=other)
    with pytest.raises(InputError, match="another timetable: .* 'T', runs. Did you mean 'T2'"):
        cpsched.solve(line(run("T2", "ABC", 0, 10, 20)), keep=other)


@pytest.mark.parametrize("method", METHODS)
def test_a_train_does_not_start_much_earlier_to_avoid_the_wrong_road(method):
    free = run("T", "AB", 60, 70, start=Window(0, 60 * MIN, 60 * MIN))
    plan = proven(line(free, tracks=DOUBLE, works=[closing(30, 60, closes=Closure("A", "B", "1"))]), method)
    assert (plan.train("T").runs[0].enter, plan.train("T").runs[0].track) == (60 * MIN, "2")


@pytest.mark.parametrize("method", METHODS)
def test_a_train_with_time_in_hand_is_not_held_for_nothing(method):
    """Either could go first at no cost, since both can make up the time at the end."""
    trains = [
        with_call(run(id, "ABC", start, start + 10, start + 90), 1, min_run=10 * MIN)
        for id, start in (("First", 0), ("Second", 20))
    ]
    rules = {"headway": 2 * MIN}
    plan = proven(line(*trains, b=Station("B", 10), rules=rules, works=[closing(0, 5)]), method)
    assert [train.runs[0].enter // MIN for train in plan.trains] == [5, 20]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("closed", "track"), [(3, "1"), (30, "2")])
def test_a_train_changes_track_only_to_gain_by_it(closed, track, method):
    train = with_call(run("T", "ABC", 0, 10, 90), 1, min_run=10 * MIN)
    plan = proven(
        line(train, tracks=DOUBLE, works=[closing(0, closed, closes=Closure("A", "B", "1"))]), method
    )
    assert (plan.objective, [each.track for each in plan.train("T").runs]) == (0, [track, "1"])
