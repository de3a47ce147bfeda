"""The five instances of docs/planning-rules.md, against the optima worked out there."""

from pathlib import Path

import pytest
from attrs import evolve

import cpsched
from cpsched.crosscheck import crosscheck
from cpsched.units import clock

OPTIMA = {
    "crews": 15.5,
    "turnarounds": 51,
    "short-turning": 84,
    "optional-works": 50,
    "speed-restrictions": 17,
}


def load(name):
    return cpsched.load(Path(__file__).parents[2] / "instances" / f"{name}.toml")


def solved(instance):
    plan = cpsched.solve(instance, workers=1)
    assert plan.status == "optimal"
    return plan


def every(kind, only=None, **changes):
    def change(instance):
        things = getattr(instance, kind)
        return evolve(
            instance, **{kind: [evolve(t, **changes) if only in (None, t.id) else t for t in things]}
        )

    return change


def rules(**changes):
    return lambda instance: evolve(instance, rules=evolve(instance.rules, **changes))


WITHOUT = {
    ("crews", "crews"): (every("possessions", crews=()), 0),
    ("crews", "shifts"): (every("crews", shifts=()), 0),
    ("crews", "rest"): (every("crews", rest=0), 0),
    ("crews", "travel"): (every("crews", travel=0), 0),
    ("crews", "machine"): (lambda instance: evolve(instance, trains=instance.trains[:2]), 0),
    ("crews", "order"): (every("possessions", after=()), 0),
    ("crews", "sharing"): (every("possessions", shares=None), 0),
    ("crews", "overtime"): (every("possessions", overtime_cost=0), 0),
    ("turnarounds", "turnaround"): (lambda instance: evolve(instance, turnarounds=()), 35),
    ("turnarounds", "connections"): (lambda instance: evolve(instance, connections=()), 38),
    ("turnarounds", "margin"): (every("trains", overrun=None, confidence=None), 47),
    ("short-turning", "turning"): (every("trains", gap_cost=None), 160),
    ("short-turning", "cancelling"): (
        lambda i: rules(cancel_cost=None)(every("trains", cancel_cost=None)(i)),
        117,
    ),
    ("optional-works", "values"): (every("possessions", value=None), 85),
    ("optional-works", "split"): (every("possessions", split=None), 215),
    ("optional-works", "second window"): (every("possessions", "drainage", start="13:00"), 80),
    ("speed-restrictions", "limit beside"): (every("possessions", "renewal", slow=()), 7),
    ("speed-restrictions", "minor"): (lambda i: evolve(i, possessions=i.possessions[:1]), 14),
    ("speed-restrictions", "wrong road"): (rules(wrong_road_time=0), 12),
    ("speed-restrictions", "crossovers"): (rules(crossover_time=0), 14),
}


@pytest.mark.parametrize("name", OPTIMA)
def test_optimum_is_as_on_paper_and_crosscheck_agrees(name):
    assert solved(load(name)).objective == OPTIMA[name]
    result = crosscheck(load(name), workers=1)
    assert result.verdict == "agree"
    assert [claim.objective for claim in result.claims] == [OPTIMA[name]] * 2


@pytest.mark.parametrize(("name", "rule"), WITHOUT)
def test_optimum_differs_without_the_rule(name, rule):
    remove, optimum = WITHOUT[name, rule]
    assert solved(remove(load(name))).objective == optimum != OPTIMA[name]


def test_the_tamper_waits_for_the_last_train_and_the_night_gang_welds():
    plan = solved(load("crews"))
    starts = {"tamping": "22:12", "drainage": "22:12", "welding": "26:02", "packing": "28:17"}
    assert {each.id: each.start for each in plan.possessions} == {id: clock(at) for id, at in starts.items()}
    assert plan.possession("welding").parts[0].crews == ("night gang",)


def test_delay_carries_over_and_the_cheap_connection_breaks():
    plan = solved(load("turnarounds"))
    assert {train.id: train.delay // 60 for train in plan.trains} == {"A1": 10, "A2": 8, "B1": 8, "B2": 0}
    assert [(each.from_, each.to) for each in plan.broken_connections] == [("A2", "B2")]


def test_trains_turn_wait_and_are_cancelled():
    plan = solved(load("short-turning"))
    assert {(turn.at, turn.from_, turn.to) for turn in plan.turns} == {
        ("Park", "D1", "U1"),
        ("Ford", "U1", "D1"),
    }
    assert {(gap.train, gap.from_, gap.to) for gap in plan.gaps} == {
        ("D1", "Park", "Ford"),
        ("U1", "Ford", "Park"),
    }
    assert plan.train("D2").delay == plan.train("U2").delay == 300
    assert plan.train("freight").cancelled


def test_requests_are_split_moved_and_declined():
    plan = solved(load("optional-works"))
    parts = [(part.start, part.end) for part in plan.possession("rail renewal").parts]
    assert parts == [(clock("00:30"), clock("04:00")), (clock("24:30"), clock("27:00"))]
    assert plan.possession("drainage").start == clock("37:00")
    assert plan.possession("fencing").declined


def test_the_wrong_road_is_used_only_past_the_worksite():
    plan = solved(load("speed-restrictions"))
    assert [run.track for run in plan.train("D1").runs] == ["down", "up", "down"]
    assert [train.delay // 60 for train in plan.trains] == [9, 8]
