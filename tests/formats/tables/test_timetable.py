import re
from datetime import date

import pytest
from attrs import evolve

from cpsched.railway import Window
from tests.formats.tables.builders import LINE, assembled, calls, faults

MEANT = {"101": "A -/07:00 B 07:10/07:12 C 07:20/-", "102": "C -/23:50 B 23:59/24:01 A 24:10/-"}
LAYOUTS = {
    "a row per call": """
        train,station,arrival,departure
        101,A,,07:00
        101,B,07:10,07:12
        101,C,07:20,
        102,C,,23:50
        102,B,23:59,00:01
        102,A,00:10,
    """,
    "ids once, departures on their own rows": """
        Weekdays;;;
        Dep;Train No.;Stop;Arr
        7.00;101;A;-
        ;;b;7.10
        7.12;;B;
        ;;C;7.20
        23.50;102;C;
        24.01;;B;23.59
        ;;A;00.10
    """,
    "sorted by station, with a sequence": """
        train,seq,station,arrival,departure
        101,1,A,,07:00
        102,3,A,00:10,
        101,2,B,07:10,07:12
        102,2,B,23:59,00:01
        101,3,C,07:20,
        102,1,C,,23:50
    """,
    "a grid of both directions": """
        station,101,102
        A,07:00,00:10
        B,07:10/07:12,23:59 00:01
        C,07:20,23:50
    """,
    "a grid with a column of marks": """
        Weekdays,,,
        ,,101,102
        A,,0700,0010
        B,arr,0710,2359
        ,dep,0712,0001
        C,,0720,2350
    """,
    "a grid for each direction": """
        Train,101
        A dep,07:00
        B arr,07:10
        B dep,07:12
        C arr,07:20

        Back
        Train,102
        C (d),23:50
        B (a),23:59
        B (d),00:01
        A (a),00:10
    """,
    "a grid with two unmarked rows for a station": """
        station,101,102
        A,07:00,00:10
        B,07:10,00:01
        B,07:12,23:59
        C,07:20,23:50
        D,|,...
    """,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_trains(tmp_path, layout):
    assert calls(assembled(tmp_path, LINE, timetable=LAYOUTS[layout])) == MEANT


def test_a_timetable_alone_gives_a_line_and_says_so(tmp_path, caplog):
    text = "station,km,local,express\nA,0,07:00,08:00\nB,10,07:10,|\nC,20,07:20,08:16\nweight,,1,3"
    instance = assembled(tmp_path, timetable=text)
    assert [(each.from_, each.to) for each in instance.sections] == [("A", "B"), ("B", "C")]
    assert [station.km for station in instance.stations] == [0, 10, 20]
    express = instance.trains[1]
    assert (express.weight, [call.passing for call in express.calls]) == (3, [False, True, False])
    assert "Inferred" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        """
        train,date,station,arrival,departure
        N,2026-02-04,A,,23:55
        N,2026-02-04,B,00:10,
        N,2026-02-05,A,,23:55
        N,,B,00:10,
        """,
        """
        train,date,station,time
        N,2026-02-04,A,23:55
        N,2026-02-05,B,00:10
        N,2026-02-05,A,23:55
        N,2026-02-06,B,00:10
        """,
        """
        train,station,arrival,departure
        N,A,,2026-02-04 23:55
        N,B,2026-02-05 00:10,
        N,A,,2026-02-05 23:55
        N,B,2026-02-06 00:10,
        """,
        "station,N,N\ndate,4.2.2026,5.2.2026\nA,23:55,23:55\nB,00:10,00:10",
    ],
)
def test_one_id_on_several_days(tmp_path, text):
    instance = assembled(tmp_path, timetable=text)
    assert instance.date == date(2026, 2, 4)
    assert calls(instance) == {"N@2026-02-04": "A -/23:55 B 24:10/-", "N@2026-02-05": "A -/47:55 B 48:10/-"}


def test_a_train_after_midnight_at_the_end_of_a_grid_is_remarked_on(tmp_path, caplog):
    instance = assembled(tmp_path, LINE, timetable="station,late,last\nA,23:10,00:10\nB,23:20,00:20")
    assert calls(instance)["last"] == "A -/00:10 B 00:20/-"
    assert "'last' is taken to run on the first morning" in caplog.text


def test_optional_columns(tmp_path):
    text = """
        train,at,arr,dep,platform,section track,min dwell s,cancel cost,earliest start,latest start
        T,A,,23:50,,2,,100,23:45,00:15
        T,B,23:58,00:01,2,,60,,,
        T,C,00:10,,,,,,,
    """
    (train,) = assembled(tmp_path, LINE, timetable=text).trains
    assert (train.cancel_cost, train.start) == (100, Window("23:45", "24:15"))
    assert (train.calls[0].line, train.calls[1].track, train.calls[1].min_dwell) == ("2", "2", 60)


HEADER = "train,station,arrival,departure\n"


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (HEADER + "T,A,,07:00\nT,B,06:50,", "row 3, column 'arrival': the arrival '06:50' is before"),
        (HEADER + "T,A,,00:05\nT,B,23:58,", "row 3, column 'arrival': the arrival '23:58' is just before"),
        (HEADER + "T,A,,07:00\nT,E,07:10,", "row 3, column 'station': 'E' is not a known station"),
        (HEADER + "T,A,,07:00", "row 2, column 'train': train 'T' has only one call"),
        (
            HEADER + "T,A,,07:00\nT,A,,07:00\nT,B,07:10,",
            "row 3, column 'station': train 'T' calls at 'A' twice",
        ),
        (HEADER, ": the timetable has no trains"),
        ("train,arrival,departure\nT,,07:00", "row 1: there is no column 'station'"),
        ("station,T\nA,07:00\nB,#REF!\nC,07:20", "row 3, column 'T': the cell holds the spreadsheet error"),
        ("station,T\nA,07:00\nB,07:10\nC,07:05\nD,07:20", "row 4, column 'T': the time '07:05' is before"),
        ("station,T\nA dep,07:20\nB arr,07:10", "row 3, column 'T': the arrival '07:10' is before"),
        ("station,T,\nA,07:00,08:00\nB,07:10,08:10", "row 1, column 'C': the column has no train id"),
        (
            "train,A,B\nT1,07:00,07:10\nT2,08:00,08:10",
            "row 1, column 'A': this grid seems to have trains down",
        ),
    ],
)
def test_faults_name_the_cell(tmp_path, text, fault):
    (found,) = faults(tmp_path, LINE, timetable=text)
    assert found.startswith(fault)


def test_the_tables_in_the_manual_load(tmp_path, request):
    manual = (request.config.rootpath / "docs" / "tables.md").read_text("utf-8")
    stations, works, repeats, *timetables = re.findall(r"```csv\n(.*?)```", manual, re.DOTALL)
    for timetable, trains in zip(timetables, (["N1"], ["101", "103"]), strict=True):
        instance = assembled(tmp_path, timetable=timetable, possessions=works, stations=stations)
        assert (list(calls(instance)), len(instance.possessions)) == (trains, 2)
    line = evolve(instance, trains=(), possessions=(), date=date(2026, 2, 2))
    assert len(assembled(tmp_path, line, possessions=repeats).possessions) == 10 + 3
