"""A table changes only what it states."""

from datetime import date
from pathlib import Path

import pytest
from attrs import evolve

from cpsched import load
from cpsched.railway import (
    Call,
    Closure,
    Connection,
    Crew,
    Overrun,
    Period,
    Possession,
    Section,
    SpeedLimit,
    Station,
    StationTrack,
    Track,
    Train,
    Turnaround,
    Window,
)
from cpsched.railway.validation import validate
from tests.formats.tables.builders import LINE, assembled, calls, faults

CASES = Path(__file__).parents[2] / "cases"
WORK = Possession(
    "w",
    [Closure("A", "B", "1")],
    Window("09:00", "12:00"),
    "1h",
    overrun=Overrun("gamma", "5min", "9min"),
    confidence=0.9,
    slow=[SpeedLimit("after", 40, lasts="1h")],
    crews=["gang"],
)
BASE = evolve(
    LINE,
    date=date(2026, 2, 4),
    stations=[
        Station("A", 0, name="Aston", turning="5min"),
        Station("B", 5, tracks=["1", StationTrack("2", stop=False), "3"], tracks_from="guess"),
        Station("C", 9, crossovers=False, crossovers_from="guess"),
        Station("D", 12),
    ],
    sections=[
        Section("A", "B", [Track("1", way="forward"), "2"], speed=80, tracks_from="timetable"),
        Section("B", "C", ["1", "2"]),
        Section("C", "D", ["1", "2"]),
    ],
    trains=[
        Train(
            "d", [Call("A", None, "7:00"), Call("B", "7:10", "7:12", track="3"), Call("C", "7:20")], weight=2
        ),
        Train("u", [Call("D", None, "8:00", line="1"), Call("C", None, "8:05", line="1"), Call("B", "8:10")]),
    ],
    possessions=[WORK],
    crews=[Crew("gang", shifts=[Period("8:00", "16:00")], rest="1h")],
    turnarounds=[Turnaround("d", "u", "5min")],
    connections=[Connection("u", "d", "B", "3min", cost=5)],
)


def test_a_row_with_only_turning_keeps_the_station():
    case = CASES / "tables" / "partial-row"
    station = load(case / "line.toml", stations=case / "stations.csv").stations[1]
    assert station == Station("B", 10, name="Halt", crossovers=False, turning="10min")


@pytest.mark.parametrize(
    ("table", "text", "index", "changes"),
    [
        ("stations", "station,sidings,shunt time\naston,none,4min", 0, {"sidings": 0, "shunt_time": 240}),
        ("stations", "id,turning,km\nA,none,", 0, {"turning": None}),
        ("stations", "id,tracks,max layover\nB,3,1h", 1, {"tracks_from": "user", "max_layover": "1h"}),
        ("stations", "id,crossovers\nC,yes", 2, {"crossovers": True, "crossovers_from": "user"}),
        ("sections", "from,to,bus time\nB,A,12min", 0, {"bus_time": "12min"}),
        ("sections", "from,to,tracks\nB,A,2", 0, {"tracks_from": "user"}),
        ("sections", "from,to,forward only\nC,B,2", 1, {"tracks": ["1", Track("2", way="backward")]}),
        ("crews", "id,travel\nGang,20min", 0, {"travel": "20min"}),
        ("turnarounds", "from,to,max time\nd,u,1h", 0, {"max_time": "1h"}),
        ("connections", "from,to,at,cost\nu,d,B,9", 0, {"cost": 9}),
        ("timetable", "train,locked\nD,yes", 0, {"locked": True}),
        ("possessions", "id,duration\nW,2h", 0, {"duration": "2h"}),
        ("possessions", "id,track\nw,2", 0, {"closes": [Closure("A", "B", "2")]}),
        ("possessions", "id,latest start\nw,14:00", 0, {"start": Window("09:00", "14:00")}),
        ("possessions", "id,date\nw,2026-02-05", 0, {"start": Window("33:00", "36:00")}),
        ("possessions", "id,start,end\nw,10:00,13:00", 0, {"start": "10:00", "duration": "3h"}),
        ("possessions", "id,sd\nw,2min", 0, {"overrun": Overrun("gamma", "5min", "2min")}),
        ("possessions", "id,speed after\nw,60", 0, {"slow": [SpeedLimit("after", 60, lasts="1h")]}),
    ],
)
def test_all_else_stays(tmp_path, table, text, index, changes):
    kind = "trains" if table == "timetable" else table
    meant = list(getattr(BASE, kind))
    meant[index] = evolve(meant[index], **changes)
    assert assembled(tmp_path, BASE, **{table: text}) == evolve(BASE, **{kind: meant})


def test_a_retimed_train_keeps_its_weight_and_platform(tmp_path):
    instance = assembled(tmp_path, BASE, timetable="station,d\nA,9:00\nB,9:10\nC,9:20\nlocked,yes")
    train = instance.trains[0]
    assert calls(instance)["d"] == "A -/09:00 B 09:10/09:10 C 09:20/-"
    assert (train.weight, train.calls[1].track, train.locked) == (2, "3", True)


def test_a_row_for_one_call_changes_that_call(tmp_path):
    instance = assembled(tmp_path, BASE, timetable="train,station,platform\nd,B,1")
    assert calls(instance) == calls(BASE)
    assert instance.trains[0].calls[1].track == "1"
    assert "not a known train" in faults(tmp_path, BASE, timetable="train,locked\nx,yes")[0]


def test_calls_leave_a_platform_that_is_gone_and_follow_one_that_is_renamed(tmp_path, caplog):
    for cell, track in (("2", None), ('"1, 2, bay"', "bay")):
        assert assembled(tmp_path, BASE, stations=f"id,tracks\nB,{cell}").trains[0].calls[1].track == track
    assert "1 call at B no longer fit" in caplog.text


@pytest.mark.parametrize("row", ["C,D,1", 'C,D,"down, up"', 'B,C,"2,"'])
def test_calls_stay_valid_on_corrected_sections(tmp_path, caplog, row):
    instance = assembled(tmp_path, evolve(BASE, connections=()), sections=f"from,to,tracks\n{row}")
    validate(instance)
    assert ("assumed points at C" in caplog.text) == instance.stations[2].crossovers


def test_tables_may_say_something_of_a_part_of_an_inferred_line(tmp_path):
    tables = {
        "timetable": "station,1\nAsh,7:00\nBirch,7:10\nCedar,7:20",
        "stations": "id,turning\nBirch,5min",
    }
    instance = assembled(tmp_path, **tables, sections="from,to,bus time\nBirch,Ash,9min")
    assert {each.id: each.turning for each in instance.stations} == {"Ash": None, "Birch": 300, "Cedar": None}
    assert {each.bus_time for each in instance.sections} == {540, None}
    assert "not a known station" in faults(tmp_path, **tables | {"stations": "id,turning\nBirsh,5min"})[0]


def test_one_section_of_an_inferred_line_may_be_stated(tmp_path):
    timetable = "station,1\nHalt 1,7:00\nHalt 2,7:10\nHalt 3,7:20\nHalt 4,7:30"
    instance = assembled(tmp_path, timetable=timetable, sections="from,to,tracks\nHalt 2,Halt 3,3")
    assert sorted(len(each.tracks) for each in instance.sections) == [1, 1, 3]


def test_rows_for_one_turnaround_must_agree(tmp_path):
    assert "differs from" in faults(tmp_path, BASE, turnarounds="from,to,time\nd,u,5min\nd,u,6min")[0]


def test_the_rows_of_a_grid_give_the_order_of_the_line(tmp_path):
    (path := tmp_path / "grid.csv").write_text(
        "station,L1,L2,X1\nAsh,08:00,09:00,11:00\nBirch,08:05,09:05,11:04\nCedar,08:08,09:08,\nDale,08:16,09:16,11:09"
    )
    instance = load(path)
    assert len(instance.sections) == 3
    assert [call.at for call in instance.trains[2].calls] == ["Ash", "Birch", "Cedar", "Dale"]


@pytest.mark.parametrize(
    "text",
    [
        "from,to,time\n,,(min)\n101,102,5",
        "from,to,time\n101.0,102.0,5min",
        "```csv\nfrom,to,time\n101,102,5min\n```",
    ],
)
def test_a_row_of_units_ids_saved_as_numbers_and_a_pasted_fence(tmp_path, text):
    instance = assembled(tmp_path, timetable="station,101,102\nA,7:00,8:10\nB,7:10,8:00", turnarounds=text)
    assert instance.turnarounds == (Turnaround("101", "102", "5min"),)
