"""A plan's bookkeeping, its cost, and plans that are malformed."""

from functools import cache
from random import Random

import attrs
import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsched.checker import check
from cpsched.planview.timetable import timetabled_plan
from cpsched.railway import (
    BrokenConnection,
    Call,
    Connection,
    Gap,
    Overrun,
    Period,
    Plan,
    PlannedPossession,
    PlannedTrain,
    PlannedWork,
    Station,
    Train,
    Turn,
    Window,
    Work,
)
from cpsched.testing import instances
from tests.checker.builders import MIN, closing, judged, line, only, parts, planned, run, throat, with_call


@cache
def busy():
    """T ends early at B and forms U, which loses the connection from V. The works are a chain."""
    chain = [Work("lift", 4 * MIN, Overrun("normal", 90, 0)), Work("tamp", 5 * MIN)]
    instance = line(
        run("T", "ABC", 0, 10, 20, weight=2),
        run("U", "CBA", 5, 15, 25),
        run("V", "CB", 10, 20),
        b=Station("B", 10, turning=8 * MIN),
        rules={"gap_cost": 7},
        works=[closing(40, None, operations=chain, confidence=0.9)],
        connections=[Connection("V", "U", "B", cost=11)],
    )
    changes = only(instance, "T", 0), only(instance, "U", 1, later=3)
    return instance, planned(instance, *changes, turns=(Turn("B", "T", "U"),))


def test_what_follows_from_the_times():
    instance, plan = busy()
    assert check(instance, plan).ok
    assert plan.objective == 7 + 7 + 3 + 11
    assert [train.delay for train in plan.trains] == [0, 3 * MIN, 0]
    assert plan.gaps == (Gap("T", "B", "C", 10 * MIN, 20 * MIN), Gap("U", "C", "B", 5 * MIN, 15 * MIN))
    assert plan.broken_connections == (BrokenConnection("B", "V", "U"),)
    works = PlannedWork("lift", 40 * MIN, 46 * MIN, 2 * MIN), PlannedWork("tamp", 46 * MIN, 51 * MIN)
    assert plan.possessions[0].operations == works and plan.possessions[0].buffer == 2 * MIN


def replaced(thing, path, value):
    if not path:
        return value(thing) if callable(value) else value
    key, *rest = path
    if isinstance(key, int):
        return (*thing[:key], replaced(thing[key], rest, value), *thing[key + 1 :])
    return evolve(thing, **{key: replaced(getattr(thing, key), rest, value)})


@pytest.mark.parametrize(
    ("path", "value", "rule", "words"),
    [
        (["objective"], 27, "bookkeeping", "stated as 27, but the plan costs 28"),
        (["trains", 1, "delay"], 0, "bookkeeping", "U is said to be 0 min late, but is 3 min late"),
        (["gaps"], lambda gaps: gaps[1:], "bookkeeping", "gap of T from B to C"),
        (["gaps"], lambda gaps: gaps + gaps[:1], "bookkeeping", "is listed, but"),
        (["broken_connections"], (), "bookkeeping", "from V to U at B is not listed"),
        (["possessions", 0, "buffer"], 0, "bookkeeping", "buffer of W should be stated as 2 min"),
        (["possessions", 0, "end"], None, "bookkeeping", "end of W should be stated as 00:51"),
        (["possessions", 0, "operations"], (), "bookkeeping", "lift 00:40-00:46, tamp 00:46-00:51"),
        (["status"], "unknown", "form", "no plan to check"),
        (["trains"], lambda trains: trains[:2], "form", "train V is missing"),
        (["trains"], lambda trains: trains + trains[2:], "form", "V is in the plan more than once"),
        (["trains"], lambda trains: (*trains, PlannedTrain("X")), "form", "X is in the plan but not in"),
        (["possessions"], (), "form", "possession W is missing"),
        (["possessions", 0, "parts"], (), "form", "not declined, yet has no parts"),
        (["possessions", 0, "declined"], True, "form", "declined, yet has times"),
        (["trains", 2, "cancelled"], True, "form", "cancelled, yet has calls"),
        (["trains", 2, "runs"], (), "form", "V has no run to or from C"),
        (["trains", 2, "calls"], lambda calls: calls[:1], "form", "V has no call at B"),
        (["trains", 2, "calls"], lambda calls: calls[::-1], "form", "out of order"),
        (["trains", 2, "calls", 0, "at"], "A", "form", "calls at A where its timetable has C"),
        (["trains", 2, "calls", 0, "track"], "9", "form", "no such track"),
        (["trains", 2, "calls", 0, "route_out"], -1, "form", "no such route"),
        (["trains", 2, "runs", 0, "track"], "9", "form", "no such track"),
        (["trains", 2, "runs", 0, "enter"], "00:10", "form", "not a whole number"),
    ],
)
def test_a_false_statement_is_found(path, value, rule, words):
    instance, plan = busy()
    verdict = check(instance, replaced(plan, path, value))
    assert verdict.conflicts[0].rule == rule and words in verdict.conflicts[0].message
    assert (verdict.objective is None) == (rule == "form")


def test_the_other_trains_are_still_judged_beside_a_malformed_one():
    instance = line(run("T", "AB", 0, 10), run("U", "BA", 5, 15), run("V", "BC", 0, 10))
    plan = replaced(timetabled_plan(instance), ["trains", 2, "runs"], ())
    assert [conflict.rule for conflict in check(instance, plan).conflicts] == ["form", "meet"]


def paths(thing, path=()):
    """The path of every value and list within a plan."""
    if attrs.has(type(thing)):
        for field in attrs.fields(type(thing)):
            yield from paths(getattr(thing, field.name), (*path, field.name))
        return
    yield path, thing
    for index, item in enumerate(thing) if isinstance(thing, tuple) else ():
        yield from paths(item, (*path, index))


@settings(max_examples=settings().max_examples * 2)
@given(instance=st.one_of(instances(), st.none()), seed=st.integers(0, 10**6))
def test_a_damaged_plan_gets_a_verdict(instance, seed):
    instance, whole = (instance, timetabled_plan(instance)) if instance else busy()
    random, names = Random(seed), ["A", "B", "1", "2", "T", "U", "T1", "W1", "red", ""]
    for _ in range(10):
        plan = whole
        for _ in range(random.randint(1, 3)):
            path, old = random.choice(list(paths(plan)))
            if isinstance(old, tuple):
                new = tuple(random.choices(old, k=random.randint(0, 3) if old else 0))
            else:
                new = random.choice([None, -1, 0, 1, 2, 59, 10**12, 0.5, True, random.choice(names)])
            plan = replaced(plan, path, new)
        verdict = check(instance, plan)
        assert verdict.objective is not None or verdict.conflicts[0].rule == "form"
        assert all(str(conflict).startswith(conflict.rule) for conflict in verdict.conflicts)


@pytest.mark.parametrize(
    ("objective", "cost"),
    [
        ("total_delay", 2 * 4),
        ("max_delay", 4),
        ("deviation", 2 * 4 + 3 * 1),
        ("travel_time", 2 * 28 + 3 * 10 + 10),
        ("running_cost", 2 * (9 + 8 + 9 + 1) + 3 * (9 + 2)),
    ],
)
def test_each_objective(objective, cost):
    """T starts 1 min late and arrives 4 late. U starts 2 min into its window and arrives 1 early."""
    punctual = run("T", "ABC", 0, (10, 15), 25, weight=2)
    free = run("U", "CB", 50, 60, weight=3, start=Window(47 * MIN, 55 * MIN))
    instance = line(punctual, free, b=throat(), works=[closing(100)], objective=objective)
    verdict = judged(instance, run("T", "ABC", 1, (11, 19), 29), run("U", "CB", 49, 59))
    assert verdict.ok and verdict.objective == cost


def test_the_costs_that_every_objective_adds():
    daytime = {"normal_hours": Period("00:15", "23:58"), "overtime_cost": 0.5}
    instance = line(
        run("T", "ABC", 30, 40, 50),
        run("U", "AB", 0, 10, cancel_cost=100, weight=9),
        run("M", "CB", 0, 5, delivers="W", start=Window(0, 9 * MIN)),
        b=throat(route={"cost": 0.25}),
        works=[closing((10, 2000), 30, **daytime), closing(id="V", value=1000)],
    )
    changes = PlannedTrain("U", cancelled=True), PlannedPossession("V", declined=True), run("M", "CB", 3, 8)
    verdict = judged(instance, *changes, parts("W", (1430, 1460)))
    assert verdict.ok and verdict.objective == 3 * 0.25 + 100 + 1000 + 17 * 0.5


def test_only_real_arrivals_and_departures_can_be_late():
    train = with_call(run("T", "AB", (0, 10), 20, max_delay=0), 0, min_dwell=2 * MIN)
    assert check(line(with_call(train, 1, depart=20 * MIN, min_dwell=5 * MIN))).ok


@pytest.mark.parametrize(("second_turn", "ok"), [(52, True), (30, False)])
def test_a_train_that_ends_early_twice_at_one_station_needs_a_turn_for_each(second_turn, ok):
    """T reaches B at 10 and 50. U is due to leave B at 15 and again later."""
    out = run("T", "ABCBABC", 0, 10, 20, 30, 40, 50, 60)
    back = run("U", "CBABCBA", 5, 15, 25, 26, 27, second_turn, second_turn + 10)
    instance = line(out, back, b=Station("B", turning=0), tracks=["1", "2"], rules={"gap_cost": 1})
    turns = (Turn("B", "T", "U"), Turn("B", "T", "U"), Turn("B", "U", "T"))
    verdict = judged(instance, only(instance, "T", 0, 3, 4), only(instance, "U", 1, 2, 5), turns=turns)
    assert [conflict.rule for conflict in verdict.conflicts] == ([] if ok else ["turn"])


def test_an_empty_instance_has_an_empty_plan():
    assert check(line(), Plan()).ok
    assert not check(line(Train("T", [Call("A", 0), Call("B", MIN)])), Plan()).ok
