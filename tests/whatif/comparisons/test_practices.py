import pytest
from attrs import evolve
from hypothesis import given, settings

from cpsched import Connection, Crew, InputError, Turnaround, Window, check
from cpsched.testing import instances
from cpsched.whatif import compare_practices
from tests.whatif.lines import line, train, works

TRAINS = [train("T1", "AB", "07:30"), train("T2", "AB", "09:00"), train("Next", "BC", "08:30")]


def costs(instance, **options):
    results = compare_practices(instance, workers=1, **options)
    assert all(check(instance, each.plan).ok for each in results if each.plan)
    return {each.name: each.objective for each in results}


def test_each_practice_on_paper():
    # At 07:00 T1 is cancelled for 100, or waits 30 min. From 07:50 to 08:00 they hit nothing.
    instance = line(TRAINS, [works("w", ("06:50", "08:30", "07:00"), "1h")], rules={"cancel_cost": 100})
    found = costs(instance, tries=2)
    assert (found["cancel_hit"], found["works_first"], found["together"]) == (100, 30, 0)
    assert 0 <= found["best_start"] <= 50
    assert costs(instance, practices=["best_start"], tries=20) == {"best_start": 0}


def test_cancelling_strands_units_and_breaks_connections():
    couplings = {
        "turnarounds": [Turnaround("T1", "Next")],
        "connections": [Connection("T1", "Next", "B", cost=7)],
    }
    instance = line(TRAINS, [works("w", "07:00", "1h")], rules={"cancel_cost": 100}, **couplings)
    assert costs(instance, practices=["cancel_hit"]) == {"cancel_hit": 207}


def test_without_a_cancel_cost_the_hit_trains_are_still_counted():
    (result,) = compare_practices(
        line(TRAINS, [works("w", "07:00", "1h")]), practices=["cancel_hit"], workers=1
    )
    assert (result.status, result.objective, result.cancelled) == ("infeasible", None, 1)
    assert "T1 would be cancelled" in result.note


def test_works_fixed_first_still_share_their_crew():
    jobs = [
        works(id, ("07:00", "12:00"), "1h", where, crews=["gang"]) for id, where in (("a", "AB"), ("b", "CD"))
    ]
    (result,) = compare_practices(
        line([], jobs, crews=[Crew("gang", rest="30min")]), practices=["works_first"]
    )
    assert sorted(each.start / 3600 for each in result.plan.possessions) == [7, 8.5]


def test_works_fixed_first_take_the_window_with_the_preferred_start():
    job = evolve(
        works("w", "07:00", "1h"), start=[Window("01:00", "02:00"), Window("25:00", "26:00", "25:30")]
    )
    (result,) = compare_practices(line([], [job]), practices=["works_first"], workers=1)
    assert result.plan.possessions[0].start == 25.5 * 3600


def test_an_unknown_practice_is_refused():
    with pytest.raises(InputError, match="Did you mean 'works_first'"):
        compare_practices(line(TRAINS), practices=["work first"])


@settings(max_examples=settings().max_examples // 2)
@given(instances())
def test_no_practice_beats_planning_together(instance):
    found = costs(instance, tries=2, time_limit=5)
    assert all(found["together"] <= cost + 1e-6 for cost in found.values() if cost is not None)
