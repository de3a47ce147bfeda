import math
from statistics import NormalDist

import numpy as np
import pytest
from attrs import evolve
from hypothesis import assume, given

from cpsched import (
    After,
    Call,
    Connection,
    Crew,
    InputError,
    Overrun,
    Period,
    Plan,
    SpeedLimit,
    Split,
    Train,
    Turnaround,
    Work,
    check,
    solve,
)
from cpsched.problem.model import Path
from cpsched.testing import FEATURES, instances
from cpsched.whatif import simulate
from cpsched.whatif.simulations import monte_carlo
from cpsched.whatif.simulations.graph import PlanGraph
from cpsched.whatif.simulations.propagation import Propagation
from tests.whatif.lines import always, line, tamping, train, turning_short, works

LATE = works("works", "07:00", "1h", overrun=always("10min"))
"""It closes A - B, and is handed back at 08:10 instead of 08:00."""


def simulated(instance, runs=3, **options):
    return simulate(instance, solve(instance, workers=1), runs=runs, **options)


def delays(instance):
    return {each.id: each.mean_extra_delay for each in simulated(instance).trains}


def handed_back_late(instance):
    return {each.id: each.mean_late for each in simulated(instance).possessions}


LOG_VARIANCE = math.log(1.25)


@pytest.mark.parametrize(
    ("overrun", "buffer", "exact"),
    [
        (Overrun("normal", "5.5min", "19.4min"), 22, NormalDist(5.5, 19.4).cdf(22)),
        (
            Overrun("lognormal", "10min", "5min"),
            14,
            NormalDist(math.log(10) - LOG_VARIANCE / 2, LOG_VARIANCE**0.5).cdf(math.log(14)),
        ),
        (Overrun("gamma", "10min", "10min"), 17, 1 - math.exp(-1.7)),
        (Overrun("empirical", samples=[-300, 0, 60, 300, 600, 600, 2400]), 10, 6 / 7),
    ],
)
def test_on_time_share_is_within_a_point_of_the_exact_value(overrun, buffer, exact):
    instance = line([], [works("works", "07:00", "1h", overrun=overrun, confidence=0.8)])
    plan = solve(instance, workers=1)
    assert plan.possessions[0].buffer == buffer * 60
    assert simulate(instance, plan).possessions[0].on_time == pytest.approx(exact, abs=0.01)


def test_a_chain_overruns_by_the_sum_of_its_operations():
    chain = [
        Work("tamp", "1h", Overrun("normal", "3min", "3min")),
        Work("sweep", "1h", Overrun("normal", 0, "4min")),
    ]
    instance = line([], [works("chain", "07:00", None, operations=chain, confidence=0.9, buffer_per="chain")])
    share = simulated(instance, 10_000).possessions[0].on_time
    assert share == pytest.approx(NormalDist(3, 5).cdf(10), abs=0.01)


def test_each_part_of_a_split_possession_draws_its_own_overrun():
    coin = Overrun("empirical", samples=[0, 600])
    nights = works(
        "rails", ["01:00", "25:00"], "4h", overrun=coin, split=Split("2h"), hours=Period("01:00", "03:00")
    )
    assert simulated(line([], [nights]), 10_000).possessions[0].on_time == pytest.approx(0.25, abs=0.01)


def test_delay_passes_to_following_and_opposing_trains():
    # First leaves at 08:10 and Second at 08:12. That one is clear at 08:32, so Back leaves at 08:33.
    trains = [
        train("First", "AB", "08:00"),
        train("Second", "AB", "08:05"),
        train("Back", "BA", "08:30", weight=3),
        train("Later", "AB", "09:00"),
    ]
    result = simulated(line(trains, [LATE]))
    assert [(each.id, each.mean_extra_delay) for each in result.trains] == [
        ("First", 10),
        ("Second", 7),
        ("Back", 3),
    ]
    assert (result.mean_extra_delay, result.p95_extra_delay, result.mean_extra_cost) == (20, 20, 26)


def test_mean_and_percentile_follow_the_distribution():
    overrun = Overrun("empirical", samples=[0] * 6 + [600] * 3 + [1800])
    result = simulated(line([train("T", "AB", "08:00")], [evolve(LATE, overrun=overrun)]), 10_000)
    assert result.mean_extra_delay == pytest.approx(6, abs=0.3)
    assert result.p95_extra_delay == result.possessions[0].p95_late == 30
    assert result.trains[0].late == pytest.approx(0.4, abs=0.02)


def test_buffers_margins_and_spare_running_time():
    quick = Train("T", [Call("A", depart="08:10", min_run="17min"), Call("B", arrive="08:30")])
    closure = evolve(LATE, overrun=Overrun("empirical", samples=[300, 900]), confidence=0.5, margin_after=300)
    result = simulated(line([quick], [closure]), 1000)
    # The works end at 08:15 at worst, and the train leaves at 08:20. It wins back 3 of those 10 min.
    assert set(result.extra_delays) == {0, 7}


def test_a_train_keeps_its_track_though_the_other_is_free():
    instance = line(
        [train("T", "AB", "08:00")], [works("w", "07:00", "1h", track="1", overrun=always("1h"))], tracks="12"
    )
    assert delays(instance) == {"T": 60}


def test_exact_running_times_do_not_let_a_held_train_be_overtaken():
    trains = [train("First", "ABC", "07:40"), train("Second", "AB", "07:45")]
    instance = line(
        trains, [works("w", "07:00", "1h", "BC", overrun=always("10min"))], rules={"max_stretch": 0}
    )
    stations = [evolve(each, tracks=["1"]) if each.id == "B" else each for each in instance.stations]
    # First stands on B's only track until 08:10, so Second gets in at 08:11.
    assert delays(evolve(instance, stations=stations)) == {"First": 10, "Second": 6}


def test_ordered_works_and_their_trains_wait():
    second = works("second", "08:05", "1h", "CD", after=[After("works", "2min")])
    instance = line([train("T", "CD", "09:05")], [LATE, second])
    assert handed_back_late(instance) == {"works": 10, "second": 7}
    assert delays(instance) == {"T": 7}


def test_a_crew_still_rests_and_travels():
    jobs = [evolve(LATE, crews=["gang"]), works("second", "08:34", "1h", "CD", crews=["gang"])]
    instance = line([], jobs, crews=[Crew("gang", rest="10min", travel="20min")])
    assert handed_back_late(instance) == {"works": 10, "second": 6}


def test_a_late_machine_holds_up_its_works_and_has_no_delay_of_its_own():
    machine = train("Tamper", "AB", "08:00", delivers="second")
    result = simulated(line([machine], [LATE, works("second", "08:21", "1h", "BC")]))
    assert [each.mean_late for each in result.possessions] == [10, 9]
    assert result.mean_extra_delay == 0


def test_turnarounds_and_kept_connections_carry_delay_and_broken_ones_do_not():
    trains = [train("In", "AB", "08:00"), train("Unit", "BC", "08:30"), train("Met", "BC", "08:26")]
    instance = line(
        [*trains, train("Gone", "BC", "08:10")],
        [LATE],
        turnarounds=[Turnaround("In", "Unit", "9min")],
        connections=[Connection("In", "Met", "B", "2min", cost=5), Connection("In", "Gone", "B", cost=1)],
    )
    assert delays(instance) == {"In": 10, "Unit": 9, "Met": 6}


def test_a_turned_unit_carries_delay():
    instance = turning_short()
    slow = evolve(instance.trains[0], overrun=always("45min"))
    # Down reaches B at 08:35, turns, and leaves as Up at 08:45. Its own second part loses 15 min too.
    assert delays(evolve(instance, trains=[slow, instance.trains[1]])) == {"Down": 30, "Up": 5}


def test_an_overrunning_speed_limit_slows_trains_and_does_not_hold_them():
    minor = evolve(LATE, overrun=always("1h"), minor=True, slow=[SpeedLimit("during", 50)])
    trains = [train("Inside", "AB", "08:10"), train("After", "AB", "09:00")]
    assert delays(line(trains, [minor])) == {"Inside": 4}


@pytest.mark.parametrize("limit", [{"trains": 1}, {"lasts": "35min"}])
def test_a_limit_after_the_works_moves_with_their_end(limit):
    # Planned: First runs slowly at 08:00. From 08:10, the limit catches Second instead.
    slow = SpeedLimit("after", 50, on=LATE.closes, **limit)
    closure = works("w", "07:00", "1h", "CD", overrun=always("10min"), slow=[slow])
    trains = [train("First", "AB", "08:00"), train("Second", "AB", "08:40"), train("Third", "AB", "09:00")]
    assert delays(line(trains, [closure])) == {"Second": 4}


def test_a_train_overruns_only_beyond_its_margin():
    unsure = train("T", "ABC", "08:00", overrun=Overrun("empirical", samples=[180, 600]), confidence=0.5)
    assert set(simulated(line([unsure]), 100).extra_delays) == {0, 7}


def test_a_late_train_holds_up_the_works_that_follow_it():
    instance = line([train("T", "AB", "06:38", overrun=always("5min"))], [works("w", "07:00", "1h")])
    assert handed_back_late(instance) == {"w": 3}


def test_extra_cost_follows_the_objective():
    trains = [train("First", "AB", "08:00", weight=2), train("Second", "AB", "08:05")]
    overtime = evolve(LATE, normal_hours=Period("06:00", "08:04"), overtime_cost=0.5)
    assert simulated(line(trains, [LATE], objective="max_delay")).mean_extra_cost == 10
    assert simulated(line(trains, [overtime])).mean_extra_cost == 20 + 7 + 3
    assert simulated(line(trains, [LATE], objective="travel_time")).mean_extra_cost == 20 + 7 + 10


def test_a_declined_possession_has_no_risk():
    instance = line([train("T", "AB", "07:10")], [evolve(LATE, value=1)])
    assert simulated(instance).possessions == ()


def test_the_seed_decides_the_result_and_the_batch_size_does_not(monkeypatch):
    instance = line([train("T", "AB", "08:00")], [evolve(LATE, overrun=Overrun("normal", 0, 600))])
    first = simulated(instance, 500, seed=1)
    assert first != simulated(instance, 500, seed=2)
    monkeypatch.setattr(monte_carlo, "_BATCH_VALUES", 700)
    assert simulated(instance, 500, seed=1).extra_delays == first.extra_delays


def terminus(trains, turnarounds, possessions, **stabling):
    """B has one track, and the line is double."""
    instance = line(trains, possessions, tracks="12", turnarounds=turnarounds)
    stations = [
        evolve(each, tracks=["1"], **stabling) if each.id == "B" else each for each in instance.stations
    ]
    return evolve(instance, stations=stations)


def test_the_limit_of_a_layover_holds_no_train_back():
    trains = [train("In", "CB", "07:30"), train("Out", "BA", "08:00")]
    assert delays(terminus(trains, [Turnaround("In", "Out", max_time="10min")], [LATE])) == {"Out": 10}
    assert delays(terminus(trains, [Turnaround("In", "Out")], [LATE], max_layover="10min")) == {"Out": 10}


def test_a_held_unit_keeps_its_track_from_the_next_train():
    trains = [train("In", "CB", "07:30"), train("Out", "BA", "08:00"), train("Next", "CB", "07:45")]
    # Out leaves at 08:10, so Next gets in at 08:11 in place of 08:05.
    assert delays(terminus(trains, [Turnaround("In", "Out")], [LATE], sidings=0)) == {"Out": 10, "Next": 6}


def test_a_train_takes_no_track_before_its_late_unit_is_in():
    trains = [train("In", "AB", "08:00"), train("Out", "BC", "08:25")]
    instance = terminus(trains, [Turnaround("In", "Out")], [LATE])
    graph = PlanGraph(instance, solve(instance, workers=1))
    late = Propagation(graph).delays({graph.parts(0)[0]: np.array([4200.0])}, 1)
    assert late[next(graph.movements(1)).start] >= 300


def test_a_locked_train_is_held_like_any_other():
    assert delays(line([train("T", "AB", "08:00", locked=True)], [LATE])) == {"T": 10}


def test_an_overrun_holds_trains_that_cross_inside_the_stretch_but_not_one_that_passes():
    closure = works("w", "07:00", "1h", "AC", track="1", overrun=always("30min"))
    up = Train("Up", [Call("C", depart="07:50"), Call("B", "08:10", "08:10"), Call("A", arrive="08:30")])
    assert delays(line([up], [closure], tracks="12")) == {}
    stops = [Call("C", depart="07:45"), Call("B", "08:05", "08:15"), Call("A", arrive="08:35")]
    # Up overtakes Slow at B, where there is no room for that until the works end at 08:30.
    assert max(delays(line([Train("Slow", stops), up], [closure], tracks="12")).values()) >= 20


def test_refusals():
    plan = solve(tamping(), workers=1)
    with pytest.raises(InputError, match="does not hold for this instance"):
        simulate(tamping(max_delay="1min"), plan)
    with pytest.raises(InputError, match="ended infeasible"):
        simulate(tamping(), Plan(status="infeasible"))
    with pytest.raises(InputError, match="runs: 0 is too small"):
        simulate(tamping(), plan, runs=0)


SEPARATIONS = {
    "headway",
    "meet",
    "kept order",
    "platform",
    "through track",
    "boundary",
    "closure",
    "entry only",
    "overlap",
    "order",
    "sharing",
    "machine",
    "turnaround",
    "turn",
    "crossing move",
    "siding",
    "shunting",
    "way back",
}


@given(instances(level="line", allowing=FEATURES))
def test_the_checker_finds_everything_still_apart_after_an_overrun(instance):
    plan = solve(instance, workers=1, time_limit=5)
    assume(plan.found)
    graph = PlanGraph(instance, plan)
    starts = [start for index in range(len(instance.possessions)) for start in graph.parts(index)]
    longer = {
        start: np.array([graph.times[start + 1] - graph.times[start] + 7.0 * graph.step]) for start in starts
    }
    late = Propagation(graph).delays(longer, 1)
    times = [round((time + late.get(event, [0])[0]) / graph.step) for event, time in enumerate(graph.times)]
    schedule = tuple(
        path and Path(path.choices, tuple(times[first : first + len(path.times)]))
        for path, first in zip(graph.schedule, graph.first_event, strict=True)
    )
    # The checker files `max_time` under "turnaround", but it is an upper limit, which no wait can keep.
    unlimited = evolve(instance, turnarounds=[evolve(each, max_time=None) for each in instance.turnarounds])
    conflicts = check(unlimited, graph.lowered.plan(schedule)).conflicts
    assert [each for each in conflicts if each.rule in SEPARATIONS] == []
    assert all(late[start + 1][0] >= 7 * graph.step for start in starts)
