import pytest
from attrs import evolve
from hypothesis import assume, given

from cpsched import InputError, SpeedLimit, Turnaround, solve
from cpsched.problem.lowering import lower
from cpsched.testing import instances
from cpsched.whatif import why_all_late, why_late
from tests.whatif.lines import line, tamping, train, works


def reasons(instance, id):
    result = why_late(instance, solve(instance, workers=1), id)
    return result.possession, [cause.text for cause in result.causes]


def test_a_wait_for_a_diverted_train_leads_back_to_the_closure():
    assert reasons(tamping(), "U1") == (
        "tamping",
        [
            "U1 is held at B until 07:49, for opposing D1 to clear the track",
            "D1 takes track 2 from A to B, as tamping closes its own",
        ],
    )
    assert reasons(tamping(), "D1") == (None, [])


def test_a_chain_through_a_turnaround_and_a_headway():
    trains = [train("In", "AB", "07:50"), train("Out", "BC", "08:15", weight=9), train("Next", "BC", "08:24")]
    instance = line(trains, [works("w", "07:00", "1h")], turnarounds=[Turnaround("In", "Out", "3min")])
    assert reasons(instance, "Next") == (
        "w",
        [
            "Next is held at B until 08:25, to keep its headway behind Out",
            "Out is held at B until 08:23, for its unit, which comes in as In",
            "In is held at A until 08:00 by w, which ends at 08:00",
        ],
    )


def test_time_lost_in_a_speed_limit_and_on_the_wrong_road():
    minor = works("w", "07:00", "1h", minor=True, slow=[SpeedLimit("during", 50)])
    assert reasons(line([train("T", "ABC", "07:10")], [minor]), "T") == (
        "w",
        ["T loses 4 min from A to B in the 50 km/h limit of w"],
    )
    instance = line(
        [train("T", "AB", "07:10")],
        [works("w", "07:00", "1h", track="1")],
        tracks="12",
        rules={"wrong_road_time": "3min"},
    )
    assert reasons(instance, "T") == (
        "w",
        ["T loses 3 min from A to B by changing track", "T takes track 2 from A to B, as w closes its own"],
    )


def test_a_conflict_in_the_timetable_is_not_blamed_on_the_works():
    trains = [train("Down", "AB", "08:00", weight=9), train("Up", "BA", "08:15")]
    assert reasons(line(trains, [works("w", "08:00", "1h", "CD")]), "Up") == (
        None,
        ["Up is held at B until 08:21, for opposing Down to clear the track", "Down is on time there"],
    )


def test_a_cancellation_strands_the_next_train():
    trains = [train("In", "AB", "07:10"), train("Out", "BC", "07:40")]
    instance = line(
        trains, [works("w", "07:00", "3h")], rules={"cancel_cost": 5}, turnarounds=[Turnaround("In", "Out")]
    )
    assert reasons(instance, "Out") == (
        "w",
        ["Out has no unit, as In does not bring it", "In would run into w"],
    )


def test_an_unknown_train_gets_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'U1'"):
        reasons(tamping(), "U11")


@given(instances())
def test_every_late_train_has_a_cause(instance):
    plan = solve(evolve(instance, objective="total_delay"), workers=1, time_limit=5)
    assume(plan.found)
    found = why_all_late(evolve(instance, objective="total_delay"), plan)
    assert set(found) == {each.id for each in plan.trains if each.delay or each.cancelled}
    for id, lateness in found.items():
        assert lateness.causes[0].train == id
        assert lateness.possession in {None, *(each.id for each in instance.possessions)}


def test_resources_and_rules_carry_their_kind_and_place():
    trains = [train("T1", "AB", "07:00"), train("T2", "BA", "09:00")]
    problem = lower(line(trains, [works("w", "07:00", "1h")], turnarounds=[Turnaround("T1", "T2")])).problem
    assert [(rule.kind, rule.place) for rule in problem.rules] == [("turnaround", ("T1", "T2"))]
    closed = [resource.place[:3] for resource in problem.resources if resource.kind == "closure"]
    assert set(closed) == {("track", "A", "B")}
