"""The drafts in which trains turn at a blockade."""

from collections import Counter
from itertools import pairwise

from hypothesis import assume, given
from hypothesis import strategies as st

from cpsched import Closure, Instance, Rules, Section, Station, Turnaround, check, solve
from cpsched.problem.lowering import lower
from cpsched.solvers.context import Options, SolveContext
from cpsched.solvers.search.data import SearchData
from cpsched.solvers.search.drivers import Annealer
from tests.checker.builders import MIN, closing, run


def cut(*trains, minutes=(60, 600), turnarounds=(), **rules):
    """A - B - C - D, closed between B and C. A train is a name, a way and a start."""
    return Instance(
        stations=[Station(id, turning=5 * MIN if id in "BC" else None) for id in "ABCD"],
        sections=[Section(*ends, ("1", "2")) for ends in ("AB", "BC", "CD")],
        rules=Rules(**{"gap_cost": 5, "cancel_cost": 200, "max_delay": 10 * MIN, **rules}),
        trains=[run(id, way, *range(at, at + 10 * len(way), 10)) for id, way, at in trains],
        turnarounds=[Turnaround(*pair, 5 * MIN) for pair in turnarounds],
        possessions=[closing(*minutes, closes=Closure("B", "C"))],
    )


def drafted(instance, reluctance=1.0):
    lowered = lower(instance)
    context = SolveContext(lowered.problem, Options())
    works = Annealer(context, SearchData(lowered.problem), 0, fast=False).place_works(
        lowered.problem.timetable
    )
    return lowered, lowered.turned(works, reluctance)


def plan_for(instance, reluctance=1.0):
    lowered, draft = drafted(instance, reluctance)
    plan = lowered.plan(draft)
    assert check(instance, plan).ok
    return plan, {(turn.from_, turn.to) for turn in plan.turns}


def shuttles(*others, **settings):
    """One unit works the A end all day, but it is beyond the blockade when that begins."""
    trains = [("early", "ABCD", 20), *others]
    for n in range(4):
        trains += [(f"up{n}", "DCBA", 100 + 60 * n), (f"down{n}", "ABCD", 140 + 60 * n)]
    return cut(*trains, turnarounds=[(f"up{n}", f"down{n}") for n in range(4)], **settings)


def test_a_train_before_the_works_ends_short_to_leave_a_unit_on_the_far_side():
    plan, turns = plan_for(instance := shuttles())
    assert ("early", "up0") in turns and not any(train.cancelled for train in plan.trains)
    assert plan.objective == solve(instance, method="cpsat").objective


def test_no_unit_is_left_that_would_stand_beyond_the_limit_on_layovers():
    assert ("early", "up0") not in plan_for(shuttles(max_layover=60 * MIN))[1]


def test_a_train_is_not_given_another_unit_at_a_call_that_it_runs_through():
    """It would be cheaper for "spare" to end at B, and take over "early" there."""
    plan, turns = plan_for(instance := shuttles(("spare", "DCBA", 0)))
    assert ("early", "up0") in turns
    assert plan.objective == solve(instance, method="cpsat").objective


def test_a_train_waits_rather_than_leave_its_units_day_unworked():
    day = [(f"T{n}", "ABCD" if n % 2 else "DCBA", 140 + 60 * n) for n in range(6)]
    early = ("down", "ABCD", 80), ("up", "DCBA", 80)
    instance = cut(*early, *day, minutes=(60, 97), turnarounds=[(f"T{n}", f"T{n + 1}") for n in range(5)])
    plan, turns = plan_for(instance, 2.0)
    assert turns == {("down", "up"), ("up", "down")} and plan.objective == 2 * 5 + 7


@given(
    st.lists(st.tuples(st.sampled_from(["ABCD", "DCBA", "ABC", "CBA"]), st.integers(0, 200)), max_size=8),
    st.integers(30, 150),
    st.sampled_from([1.0, 100.0]),
)
def test_each_part_that_ends_or_starts_short_in_a_draft_has_one_turn(others, minutes, reluctance):
    trains = [("down", "ABCD", 55), ("up", "DCBA", 55), *((f"T{n}", *each) for n, each in enumerate(others))]
    links = [
        (old, new)
        for (old, came, arrives), (new, goes, leaves) in pairwise(trains)
        if came[-1] == goes[0] and arrives + 35 <= leaves
    ]
    lowered, draft = drafted(instance := cut(*trains, minutes=(60, minutes), turnarounds=links), reluctance)
    assume(draft is not None)
    plan = lowered.plan(draft)
    ending, starting = Counter(), Counter()
    for train, planned in zip(instance.trains, plan.trains, strict=True):
        legs = {each.index for each in planned.runs}
        for at, call in enumerate(train.calls[1:-1], 1):
            ending[call.at, train.id] += at - 1 in legs and at not in legs
            starting[call.at, train.id] += at in legs and at - 1 not in legs
    assert ending == Counter((turn.at, turn.from_) for turn in plan.turns)
    assert starting == Counter((turn.at, turn.to) for turn in plan.turns)
