"""Each rule at its very limit. A case takes `x`: with 0 its plan is just valid, and above 0 it is broken."""

import re
from pathlib import Path

import pytest
from attrs import evolve
from hypothesis import example, given, settings
from hypothesis import strategies as st

from cpsched.railway import (
    After,
    Block,
    Closure,
    Connection,
    Crew,
    Instance,
    Journey,
    Overrun,
    Period,
    PlannedPossession,
    PlannedTrain,
    Section,
    SpeedLimit,
    Split,
    Station,
    StationTrack,
    Track,
    Turn,
    Turnaround,
    Window,
)
from tests.checker.builders import MIN, closing, judged, line, only, parts, planned, run, throat, with_call

DOUBLE = ("1", "2")
T = run("T", "ABC", 0, (10, 15), 25)
CANCELLED, DECLINED = PlannedTrain("T", cancelled=True), PlannedPossession("W", declined=True)
BLOCKS = [Track("1", blocks=[Block("near", 1), Block("far", 2)])]
PLATFORM = Station("B", 10, tracks="1")
PLAIN = Station("B", 10, crossovers=False)
TURNING = Station("B", 10, turning=5 * MIN)


def dwelling(minutes):
    return run("T", "ABC", 0, (10, 10 + minutes), 20 + minutes)


def late(minutes):
    return run("T", "AB", minutes, 10 + minutes)


def on(train, track):
    return with_call(train, 1, track=track)


def rerouted(instance, **changes):
    """Train T with its call at B changed in the plan alone."""
    train = planned(instance).train("T")
    return evolve(train, calls=(train.calls[0], evolve(train.calls[1], **changes), *train.calls[2:]))


def journeys(x):
    yield "dwell", line(evolve(T, max_early=9 * MIN)), dwelling(5 - x)
    yield "dwell", line(with_call(evolve(T, max_early=9 * MIN), 1, min_dwell=181)), dwelling(4 - x)
    yield "dwell", line(with_call(T, 1, max_dwell=6 * MIN + 59)), dwelling(6 + x)
    yield "dwell", line(late(0)), with_call(run("T", "AB", 0, 10), 1, depart=(10 + x) * MIN)
    main = Station("B", 10, tracks=["1", StationTrack("2", stop=False)])
    yield "dwell", line(dwelling(0), b=main), on(dwelling(x), "2")
    yield "running time", line(late(0)), run("T", "AB", 0, 10 - x)
    yield "running time", line(with_call(late(0), 0, max_run=12 * MIN)), run("T", "AB", 0, 12 + x)
    yield "running time", line(late(0), rules={"max_stretch": MIN}), run("T", "AB", 0, 11 + x)
    margin = evolve(late(0), overrun=Overrun("normal", 90, 0), confidence=0.9)
    yield "running time", line(margin), run("T", "AB", 0, 12 - x)
    wrong = line(late(0), tracks=DOUBLE, rules={"wrong_road_time": 3 * MIN, "max_stretch": 0})
    yield "running time", wrong, run("T", "AB", 0, 13 - x, line="2")
    yield "running time", wrong, run("T", "AB", 0, 13 + x, line="2")
    crossing = line(T, tracks=DOUBLE, rules={"crossover_time": 3 * MIN})
    yield "running time", crossing, run("T", "ABC", 0, (10, 15), 28 - x, line="21")
    yield "early", line(late(0), rules={"max_early": 2 * MIN}), late(-2 - x)
    free = line(evolve(late(0), start=Window(-5 * MIN, 5 * MIN)))
    yield "start window", free, late(-5 - x)
    yield "start window", free, late(5 + x)
    yield "delay limit", line(late(0), rules={"max_delay": 4 * MIN}), run("T", "AB", 0, 14 + x)
    brisk = with_call(T, 1, min_run=MIN)
    yield "delay limit", line(evolve(brisk, max_delay=MIN)), run("T", "ABC", 0, (10, 16 + x), 25)
    yield "delay limit", line(evolve(late(0), latest_arrival=12 * MIN)), late(2 + x)
    one_way = line(late(0), tracks=["1", Track("2", way="backward")])
    yield "track", one_way, run("T", "AB", 0, 10, line="2" if x else "1")
    platforms = Station("B", 10, tracks=DOUBLE)
    yield "track", line(with_call(T, 1, tracks="2"), b=platforms), on(T, "1" if x else "2")
    yield "track", line(T, b=platforms), rerouted(line(T, b=platforms), track=None if x else "2")
    routed = line(T, b=throat())
    yield "route", routed, rerouted(routed, route_in=1 if x else 0)
    yield "route", routed, rerouted(routed, route_out=0 if x else 2)
    yield "continuity", line(T), rerouted(line(T), depart=(15 + x) * MIN)
    yield (
        "crossover",
        line(T, b=PLAIN, tracks=DOUBLE),
        run("T", "ABC", 0, (10, 15), 25, line="12" if x else "22"),
    )
    yield "crossover", line(T, b=evolve(platforms, crossovers=False)), on(T, "2" if x else "1")
    yield "cancelling", line(evolve(T, cancel_cost=None if x else 0)), CANCELLED
    yield "grid", line(late(0)), with_call(late(0), 1, arrive=10 * MIN + x, depart=10 * MIN + x)


def between_trains(x):
    first, three = late(0), 3 * MIN
    yield "headway", line(first, run("U", "AB", 3 - x, 20), rules={"headway": three})
    yield "headway", line(first, run("U", "AB", 5, 13 - x), rules={"headway": three})
    yield "headway", line(first, run("U", "AB", 1, 10 - x))
    yield "headway", line(first, run("U", "AB", 13 - x, 30), rules={"headway": three, "one_train": True})
    yield "meet", line(first, run("U", "BA", 13 - x, 30), rules={"meet": three})
    yield "meet", line(run("T", "AB", 0, 0), run("U", "BA", 0 if x else 1, 1 - min(x, 1)))
    ordered = line(first, run("U", "AB", 2, 20, line="2"), tracks=DOUBLE, rules={"keep_order": True})
    yield "kept order", ordered, late(2 + x)
    yield "kept order", ordered, run("T", "AB", 0, 20 + x)
    opposing = {"tracks": DOUBLE, "b": PLATFORM}
    yield "platform", line(T, run("U", "CBA", 0, (16 - x, 20), 30), **opposing)
    yield "platform", line(T, run("U", "CB", 0, 18 - x), rules={"platform_headway": three}, **opposing)
    reserved = {"b": evolve(PLATFORM, reserve_platform=True), "rules": {"reservation": MIN, "release": three}}
    yield "platform", line(T, run("U", "CB", 0, 19 - x), tracks=DOUBLE, **reserved)
    swapping = run("U", "CBA", 0, 10, 20, line="11" if x else "22")
    yield "through track", line(dwelling(0), swapping, b=PLAIN, tracks=DOUBLE)
    yield "through track", line(T, run("U", "ABC", 1, (11, 15 - x), 25), b=PLAIN)
    junction = Station("B", 10, headway=three)
    yield "boundary", line(T, run("U", "CB", 0, 18 - x), b=junction, tracks=DOUBLE)
    yield "boundary", line(T, run("U", "AB", 5, 15 - min(x, 2)), b=throat(headway=5 * MIN))
    margins = {"reservation": MIN, "release": 2 * MIN}
    yield "cell", line(T, on(run("U", "AB", 1, 14 - x), "2"), b=throat(), rules=margins)
    yield "cell", line(T, run("U", "BC", 26 - x, 40), b=throat(route={"to_next_signal": True}))
    yield "block", line(first, run("U", "AB", 7 - x, 17 - x), tracks=BLOCKS)
    yield "block", line(first, run("U", "BA", 13 - x, 30), tracks=BLOCKS, rules=margins)


def closures(x):
    yield "closure", line(late(x), works=[closing()])
    yield "closure", line(late(20 - x), works=[closing()])
    yield "closure", line(late(x - 2), works=[closing(margin_before=61)])
    yield "closure", line(late(22 - x), works=[closing(margin_after=61)])
    yield "closure", line(late(22 - x), works=[closing(overrun=Overrun("normal", 90, 0), confidence=0.9)])
    yield "closure", line(run("T", "AB", 10 + x, 10 + x), works=[closing()])
    yield "closure", line(late(10), works=[closing(minor=not x)])
    platform, cell = Closure(station="B", track="1"), Closure(cells="west")
    yield "closure", line(T, b=PLATFORM, works=[closing(15 - x, closes=platform)])
    yield "closure", line(on(T, "1"), b=throat(), works=[closing(x - 1, closes=platform)])
    reserved = {"b": throat(reserve_platform=True), "rules": {"reservation": MIN, "release": MIN}}
    yield "closure", line(on(T, "1"), works=[closing(x - 2, closes=platform)], **reserved)
    yield "closure", line(on(T, "1"), works=[closing(16 - x, closes=platform)], **reserved)
    yield "closure", line(T, b=throat(), works=[closing(11 - x, closes=cell)])
    yield "entry only", line(late(9 + x), works=[closing(bars="entry")])
    yield "entry only", line(late(20 - x), works=[closing(bars="entry")])
    yield "entry only", line(T, b=throat(), works=[closing(10 - x, closes=cell, bars="entry")])
    yield "entry only", line(T, b=PLATFORM, works=[closing(16 - x, closes=platform, bars="entry")])


def possessions(x):
    yield "window", line(works=[closing((10, 15))]), parts("W", (15 + x, 25 + x))
    night = line(works=[closing((0, 3000), hours=Period("23:55", "00:10"))])
    yield "window", night, parts("W", (1440 + x, 1450 + x))
    yield "window", night, parts("W", (2875 - x, 2885 - x))
    yield "length", line(works=[closing()]), parts("W", (10, 20 + x))
    split = line(works=[closing((0, 60), split=Split(3 * MIN, MIN))])
    yield "split", split, parts("W", (0, 4 - x), (20, 28 + x))
    yield "split", split, parts("W", (0, 6), (20, 26 - x))
    yield "split", split, parts("W", (0, 6), (7 - x, 13 - x))
    yield "split", split, parts("W", *([(0, 4), (10, 14), (20, 25)] if x else [(0, 11)]))
    one, other = closing(closes=Closure("A", "B", "1")), Closure("A", "B", "2")
    apart = {"tracks": DOUBLE, "rules": {"works_overlap": False}}
    yield "overlap", line(works=[one, closing(20 - x, id="V", closes=other)], **apart)
    siblings = [closing(id="V", shares="W"), closing(id="X", shares=None if x else "W")]
    yield "overlap", line(works=[one, *siblings], **apart)
    yield "order", line(works=[closing(), closing(22 - x, id="V", after=[After("W", 2 * MIN)])])
    yield "order", line(works=[closing(value=1), closing(30, id="V", after=["W"])]), *[DECLINED][:x]
    yield "sharing", line(works=[closing(), closing(10 + x, id="V", shares="W")])
    yield "sharing", line(works=[closing(value=1), closing(id="V", shares="W")]), *[DECLINED][:x]
    yield "declining", line(works=[closing(value=None if x else 0)]), DECLINED


def crews_and_machines(x):
    gang = Crew("gang", rest=2 * MIN, travel=MIN, journeys=[Journey("B", "A", 5 * MIN)])
    first, crews = closing(crews=["gang"]), [gang, Crew("other")]
    for site, start in (("A", 22), ("B", 27), ("C", 23)):
        yield "crew", line(works=[first, closing(start - x, id="V", crews=["gang"], site=site)], crews=crews)
    yield "crew", line(works=[first], crews=[Crew("gang", shifts=[Period(0, (20 - x) * MIN)])])
    yield "crew", line(works=[first], crews=crews), parts("W", (10, 20), crews=("other" if x else "gang",))
    both = line(works=[closing(crews=[["gang", "other"], "gang"])], crews=crews)
    yield "crew", both, parts("W", (10, 20), crews=("gang" if x else "other", "gang"))
    yield "machine", line(run("T", "CB", 0, 10 + x, delivers="W"), works=[closing()])
    yield "machine", line(run("T", "BC", 20 - x, 30, collects="W"), works=[closing()])
    optional = line(run("T", "CB", 0, 10, delivers="W"), works=[closing(value=5)])
    yield "machine", optional, CANCELLED, *[DECLINED][x:]
    yield "machine", optional, DECLINED, *[CANCELLED][x:]


def speed_limits(x):
    def slowed(*trains, **limit):
        works = closing(30, minor=True, value=1, slow=[SpeedLimit(speed=40, **limit)])
        return line(*trains, works=[works], rules={"max_stretch": 0})

    yield "speed limit", slowed(late(0), when="before"), run("T", "AB", 0, 15 - x)
    yield "speed limit", slowed(late(40 - x), when="before")
    yield "speed limit", slowed(late(50), when="before"), *[DECLINED][:x]
    yield "speed limit", slowed(late(20 + x), when="during")
    yield "speed limit", slowed(late(40 - x), when="during")
    yield "speed limit", slowed(late(30 + x), when="after")
    yield "speed limit", slowed(late(60 - x), when="after", lasts=20 * MIN)
    back = run("U", "BA", 40, 50)
    yield "speed limit", slowed(back, late(60), when="after", trains=1 + x), run("U", "BA", 40, 55)
    yield "running time", slowed(late(0), when="after"), run("T", "AB", 0, 15 + x)


def turning(*, wait=0, b=TURNING, gap_cost=1, turns=(("B", "T", "U"),), **settings):
    """T ends at B, where it arrives at minute 10, and forms U, which is due there at minute 15."""
    trains = run("T", "ABC", 0, 10, 20), run("U", "CBA", 5, 15, 25, **settings)
    instance = line(*trains, b=b, rules={"gap_cost": gap_cost, "max_early": 9 * MIN})
    changes = only(instance, "T", 0), only(instance, "U", 1, later=wait)
    return instance, *changes, {"turns": tuple(Turn(*turn) for turn in turns)}


def couplings(x):
    unit = [Turnaround("T", "U", 4 * MIN)]
    yield "turnaround", line(late(0), run("U", "BC", 14 - x, 30), turnarounds=unit)
    yield (
        "turnaround",
        line(evolve(late(0), cancel_cost=1), run("U", "BC", 14, 30), turnarounds=unit),
        *[CANCELLED][:x],
    )
    change = [Connection("T", "U", "B", 4 * MIN)]
    yield "connection", line(late(0), run("U", "BC", 14 - x, 30), connections=change)
    yield "turning short", *turning(gap_cost=None if x else 0)
    yield "turning short", *turning(b=Station("B", 10) if x else TURNING)
    yield "turn", *turning(wait=-x)
    yield "turn", *turning(turns=[("B", "T", "U")] * (1 + x))
    yield "turn", *turning(turns=[("B", "T", "U")][x:])
    yield "turn", *turning(turns=[("B", "U", "T") if x else ("B", "T", "U")])
    yield "early", *turning(start=Window((15 + x) * MIN, 30 * MIN))
    onward = line(
        run("T", "ABC", 0, 10, 20),
        run("U", "ABC" if x else "CBA", 5, 15, 25),
        b=TURNING,
        rules={"gap_cost": 1},
    )
    yield "turn", onward, only(onward, "T", 0), only(onward, "U", 1), {"turns": (Turn("B", "T", "U"),)}
    yield "turning short", *both_sides_of_a_gap(x)


def both_sides_of_a_gap(x):
    """T and U swap units either side of B - C. T's later part leaves C as its earlier one reaches B."""
    instance = Instance(
        stations=[Station(id, turning=0) for id in "ABCD"],
        sections=[Section(*ends, DOUBLE) for ends in ("AB", "BC", "CD")],
        trains=[
            run("T", "ABCD", 0, 10, 20, 30, gap_cost=1, max_early=1200),
            run("U", "DCBA", -5, 5, 15, 25, gap_cost=1),
        ],
    )
    turns = Turn("B", "T", "U"), Turn("C", "U", "T")
    return instance, only(instance, "T", 0, 2, later=-10 - x), only(instance, "U", 0, 2), {"turns": turns}


def inside_stations(x):
    locked = evolve(late(0), locked=True)
    yield "locked", line(locked), evolve(late(x), locked=True)
    yield "locked", line(locked, tracks=DOUBLE), with_call(locked, 0, line="2" if x else "1")
    yield "locked", line(evolve(locked, cancel_cost=1)), *[CANCELLED][:x]
    down, up = run("D", "ABC", 0, 10, 20, line="12"), run("U", "CBA", 3 - x, 13 - x, 23 - x, line="12")
    yield "crossing move", line(down, up, b=Station("B", 10, crossover_headway=3 * MIN), tracks=DOUBLE)
    yield (
        "crossing move",
        line(
            with_call(down, 1, track="1"),
            with_call(up, 1, track="2"),
            b=Station("B", 10, tracks=DOUBLE, crossover_headway=3 * MIN),
            tracks=DOUBLE,
        ),
    )
    across, along = run("D", "ABC", 0, 10, 20, line="13"), run("U", "CBA", 3 - x, 13 - x, 23 - x, line="22")
    yield (
        "crossing move",
        line(across, along, b=Station("B", 10, crossover_headway=3 * MIN), tracks=["1", "2", "3"]),
    )
    turns_back, behind = run("R", "ABA", 0, (10, 14), 30), run("F", "BC", 15 - x, 25)
    yield "through track", line(turns_back, behind, b=PLAIN)
    for b in (None, PLAIN, PLATFORM):
        blockade = closing(15 - x, 10, closes=Closure("A", "C"))
        yield (
            "closure",
            line(run("T", "ABC", 0, (10, 25 if x else 15), 35 if x else 15), b=b, works=[blockade]),
        )
    yield "closure", line(late(0), works=[closing(14 - x)], rules={"works_margin": 4 * MIN})
    single_line = closing(15 - x, 60, closes=Closure("A", "C", "1"))
    meeting = run("D", "ABC", 0, (10, 15), 25, line="22"), run("U", "CBA", 0, (10, 15), 25, line="22")
    yield "through track", line(*meeting, tracks=DOUBLE, works=[single_line])


def units(x):
    def terminus(*trains, tracks=("1",), rules=None, limit=None, **settings):
        pairs = [
            Turnaround(a.id, b.id, max_time=limit) for a, b in zip(trains[::2], trains[1::2], strict=False)
        ]
        return line(*trains, b=Station("B", 10, **settings), tracks=tracks, rules=rules, turnarounds=pairs)

    back = run("U", "BA", 20 + x, 30 + x)
    yield "layover", terminus(late(0), back, max_layover=10 * MIN)
    yield "turnaround", terminus(late(0), back, limit=10 * MIN, max_layover=MIN)
    yield (
        "way back",
        terminus(late(0), with_call(back, 0, line="2" if x else "1"), tracks=DOUBLE, crossovers=False),
    )
    visitor = run("V", "CB", 5, 15)
    stay = {"tracks": ["1"], "rules": {"shunt_time": 5 * MIN}}
    pair = [Turnaround("T", "U")]
    yield "siding", line(late(0), back, visitor, b=evolve(PLATFORM, sidings=int(not x)), turnarounds=pair)
    yield "shunting", line(late(0), run("U", "BA", 20 - x, 30), visitor, b=PLATFORM, turnarounds=pair, **stay)
    works = closing(12, 2, closes=Closure(station="B"))
    yield (
        "siding",
        line(late(0), back, b=evolve(PLATFORM, sidings=int(not x)), turnarounds=pair, works=[works]),
    )
    quick = {"b": evolve(PLATFORM, sidings=None if x else 0, platform_headway=20 * MIN), "turnarounds": pair}
    yield "platform", line(late(0), back, **quick)


FAMILIES = (journeys, between_trains, closures, possessions, crews_and_machines, speed_limits)
FAMILIES += (couplings, inside_stations, units)


def verdicts(family, x):
    for rule, instance, *changes in family(x):
        entries = changes.pop() if changes and isinstance(changes[-1], dict) else {}
        yield rule, judged(instance, *changes, **entries)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_plan_at_the_limit_of_a_rule_passes(family):
    assert {
        case: verdict.conflicts for case, (_, verdict) in enumerate(verdicts(family, 0)) if not verdict.ok
    } == {}


@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=3)
@given(x=st.integers(1, 3))
@example(x=1)
def test_a_plan_past_the_limit_breaks_that_rule_and_no_other(family, x):
    for case, (rule, verdict) in enumerate(verdicts(family, x)):
        assert {conflict.rule for conflict in verdict.conflicts} == {rule}, (case, rule, verdict.conflicts)
        for conflict in verdict.conflicts:
            assert conflict.place or rule == "grid"
            assert conflict.time is not None or "not so" in conflict.message
            assert conflict.trains or conflict.possessions
            assert all(name in conflict.message for name in (*conflict.trains, *conflict.possessions))


def test_every_rule_in_the_manual_has_a_case():
    manual = (Path(__file__).parents[2] / "docs" / "rules.md").read_text()
    tables = re.findall(r"^\| rule \| statement \|\n\|-.*\n((?:\|.*\n)+)", manual, re.MULTILINE)
    stated = {row.split("|")[1].strip() for table in tables for row in table.splitlines()}
    assert len(stated) > 25
    # "minor" forbids nothing; its case is among the closures.
    assert stated - {rule for family in FAMILIES for rule, *_ in family(0)} == {"minor"}
