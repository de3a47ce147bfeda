from pathlib import Path

import pytest
from attrs import evolve
from hypothesis import assume, given

from cpsched import InputError, SpeedLimit, Turnaround, load, solve
from cpsched.problem.lowering import lower
from cpsched.testing import instances
from cpsched.whatif import why_all_late, why_late
from cpsched.whatif.explanations.sentences import lateness_lines
from tests.whatif.lines import line, tamping, train, turning_short, works

CASES = Path(__file__).parents[2] / "cases" / "revising"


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


def test_a_delay_is_shared_among_its_causes():
    instance = load(CASES / "explain-cause.toml")
    result = why_late(instance, solve(instance, workers=1), "D1")
    assert result.possession == "welding"
    assert lateness_lines(result) == [
        "D1 is 54 min late: 50 min for welding, then 4 min for U1.",
        "  - 50 min: D1 is held at A until 10:50 by welding, which ends at 10:50",
        "  - 4 min: D1 is held at B until 11:04, for opposing U1 to clear the track",
        "    - U1 is on time there",
    ]


def test_time_that_is_made_up_comes_off_the_share():
    late = train("T", "ABC", "07:50")
    quick = evolve(late, calls=[late.calls[0], evolve(late.calls[1], min_run="17min"), late.calls[2]])
    instance = line([quick], [works("w", "07:00", "1h")])
    assert [cause.share for cause in why_late(instance, solve(instance, workers=1), "T").causes] == [7 * 60]


def test_a_unit_that_keeps_its_track_is_named_by_its_train():
    instance = turning_short()
    stations = [
        evolve(each, tracks=["1"], sidings=0) if each.id == "B" else each for each in instance.stations
    ]
    # Down's unit stands at B from 08:20 until it leaves as Up at 08:40.
    local = train("Local", "AB", "08:10", weight=0.1)
    trains = [*(evolve(each, max_delay=0) for each in instance.trains), local]
    assert reasons(evolve(instance, stations=stations, trains=trains), "Local")[1][0] == (
        "Local is held before B until 08:41, for Up to clear its station track"
    )


def test_an_unknown_train_gets_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'U1'"):
        reasons(tamping(), "U11")


@given(instances())
def test_every_late_train_has_causes_whose_shares_add_up(instance):
    plan = solve(evolve(instance, objective="total_delay"), workers=1, time_limit=5)
    assume(plan.found)
    found = why_all_late(evolve(instance, objective="total_delay"), plan)
    assert set(found) == {each.id for each in plan.trains if each.delay or each.cancelled}
    for id, lateness in found.items():
        assert lateness.causes[0].train == id
        assert sum(cause.share for cause in lateness.causes) == lateness.delay
        assert all(cause.train == id and cause.share > 0 for cause in lateness.causes if cause.share)
        assert lateness.possession in {None, *(each.id for each in instance.possessions)}


def test_resources_and_rules_carry_their_kind_and_place():
    trains = [train("T1", "AB", "07:00"), train("T2", "BA", "09:00")]
    problem = lower(line(trains, [works("w", "07:00", "1h")], turnarounds=[Turnaround("T1", "T2")])).problem
    assert [(rule.kind, rule.place) for rule in problem.rules] == [("turnaround", ("T1", "T2"))]
    closed = [resource.place[:3] for resource in problem.resources if resource.kind == "closure"]
    assert set(closed) == {("track", "A", "B")}
