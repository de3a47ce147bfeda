from datetime import date

import pytest
from attrs import evolve

from cpsched.formats.gtfs import import_gtfs
from cpsched.formats.tables import read_possessions
from cpsched.railway import (
    After,
    Closure,
    Crew,
    Overrun,
    Period,
    Possession,
    Section,
    SpeedLimit,
    Split,
    Window,
    Work,
)
from tests.formats.tables.builders import LINE, assembled, faults

DATED = evolve(LINE, date=date(2026, 2, 4))


def works(folder, text, base=DATED):
    return assembled(folder, base, possessions=text).possessions


def test_every_reference_list_reads_the_same(data):
    caltrain, _ = import_gtfs(data / "gtfs" / "caltrain", date(2026, 2, 4))
    meant = (
        Possession("rail renewal", [Closure("san_mateo", "belmont", "1")], Window("09:00", "13:00"), "4h"),
        Possession(
            "bridge inspection", [Closure("menlo_park", "palo_alto")], Window("20:00", "23:30"), "45min"
        ),
    )
    paths = [data / "gtfs" / "caltrain-works.csv", *(data / "works-lists").iterdir()]
    assert len(paths) > 3
    assert {read_possessions(path, caltrain) for path in paths} == {meant}


@pytest.mark.parametrize(
    ("header", "row", "window", "duration"),
    [
        ("start,end", "23:00,06:00", ("23:00", "23:00"), 7),
        ("start,duration_h", "00:00,2", ("00:00", "00:00"), 2),
        ("date,start,end", "5.2.2026,23:00,06:00", ("47:00", "47:00"), 7),
        ("day,start,end", "2,23:00,06:00", ("47:00", "47:00"), 7),
        ("start,end", "2026-02-04 23:00,06:00", ("23:00", "23:00"), 7),
        (
            "start date,start time,end date,end time",
            "2026-02-04,22:00,2026-02-06,05:00",
            ("22:00", "22:00"),
            31,
        ),
        ("earliest,latest,preferred,duration", "22:00,02:00,00:30,1h", ("22:00", "26:00", "24:30"), 1),
        (
            "earliest start,latest end,duration,overrun,confidence",
            "22:00,06:00,4h,30min,90%",
            ("22:00", "25:30"),
            4,
        ),
    ],
)
def test_ways_to_say_when(tmp_path, header, row, window, duration):
    (possession,) = works(tmp_path, f"id,from,to,{header}\nw,A,B,{row}")
    assert (possession.start, possession.duration) == ((Window(*window),), duration * 3600)


@pytest.mark.parametrize(
    ("cell", "tracks"),
    [
        ("", [None]),
        ("All", [None]),
        ("Track 2", ["2"]),
        ("2.0", ["2"]),
        ('"1, 2"', ["1", "2"]),
        ("1/2", ["1", "2"]),
    ],
)
def test_ways_to_name_tracks(tmp_path, cell, tracks):
    (possession,) = works(tmp_path, f"id,from,to,track,start,duration\nw,aston,c,{cell},9:00,1h")
    assert possession.closes == tuple(Closure("A", "C", track) for track in tracks)


def test_rows_with_one_id_add_places_and_windows(tmp_path):
    text = """
        id,from,to,station,track,start,duration
        w,A,B,,1,09:00,1h
        W,C,D,,,,
        w,,,B,2,09:00,60min
        w,,,,,33:00,
    """
    places = [Closure("A", "B", "1"), Closure("C", "D"), Closure(track="2", station="B")]
    assert works(tmp_path, text) == (Possession("w", places, ["09:00", "33:00"], "1h"),)


def test_every_optional_column(tmp_path):
    given = {
        "Overrun mean (min)": "5,5",
        "overrun sd": "20min",
        "distribution": "Gamma",
        "confidence (%)": "90",
        "margin before": "2min",
        "margin after": "3min",
        "bars": "entry",
        "minor": "no",
        "speed before (mph)": "50",
        "speed during": "40 km/h",
        "speed after": "60",
        "speed after trains": "3",
        "working hours": "20:00 - 06:00",
        "normal hours": "22:00–04:00",
        "overtime cost": "0,5",
        "crews": "tamper + North or South",
        "site": "b",
        "after": "first",
        "after gap": "1h",
        "shares": "First",
        "value": "1 000",
        "split least": "1h",
        "split setup": "15min",
        "split parts": "3",
    }
    header, row = ";".join(given), ";".join(given.values())
    text = f"id;from;to;start;duration;{header}\nfirst;C;D;9:00;1h\nw;A;B;22:00;4h;{row}"
    base = evolve(LINE, crews=map(Crew, ["tamper", "north", "south"]))
    assert works(tmp_path, text, base)[1] == Possession(
        "w",
        [Closure("A", "B")],
        "22:00",
        "4h",
        overrun=Overrun("gamma", "330s", "20min"),
        confidence=0.9,
        margin_before="2min",
        margin_after="3min",
        bars="entry",
        slow=[SpeedLimit("before", 80.4672), SpeedLimit("during", 40), SpeedLimit("after", 60, trains=3)],
        hours=Period("20:00", "06:00"),
        normal_hours=Period("22:00", "04:00"),
        overtime_cost=0.5,
        crews=["tamper", ["north", "south"]],
        site="B",
        after=[After("first", "1h")],
        shares="first",
        value=1000,
        split=Split("1h", "15min", 3),
    )


def test_a_chain_has_a_row_for_each_operation(tmp_path):
    text = """
        id,from,to,start,operation,duration,past overruns (min),confidence
        w,A,B,09:00,tamping,2h,"0, 5, 30",0.8
        w,,,,stabilising,1h,,
    """
    (possession,) = works(tmp_path, text)
    past = Overrun("empirical", samples=[0, 300, 1800])
    assert possession.operations == (Work("tamping", "2h", past), Work("stabilising", "1h"))
    assert possession.confidence == 0.8


def test_all_faults_come_at_once_with_row_and_column(tmp_path):
    text = """
        Works for February

        id,from,to,Track,earliest_start,latest_start,duration
        a,A,B,#VALUE!,09:00,10:00,45
        b,A,Ashton,,03/04/2026 09:00,10:00,1h
        c,A,D,2,13:00,09:00,1h
        d,A,B,,09:00,10:00,0,75 h
        ,A,B,,09:00,10:00,1h
    """
    assert sorted(faults(tmp_path, DATED, possessions=text)) == [
        "row 4, column 'Track': the cell holds the spreadsheet error #VALUE!",
        "row 4, column 'duration': '45' has no unit",
        "row 5, column 'earliest_start': '03/04/2026 09:00' is ambiguous: "
        "the day or the month may come first",
        "row 5, column 'to': 'Ashton' is not a known station",
        "row 6, column 'Track': '2' is not a track between 'C' and 'D'",
        "row 6, column 'latest_start': the latest start is before the earliest, so the window is empty",
        "row 7: the row has more cells than the header",
        "row 8, column 'id': 'id' is not given",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,from,to,trak,start,duration\nw,A,B,1,9:00,1h", "column 'trak' looks misspelt"),
        ("id,from,to,start,duration\nw,A,B,9:00,1h\nw,C,D,12:00,1h", "different places at different times"),
        ("id,from,to,start,duration\nw,A,B,9:00,1h\nw,C,D,9:00,2h", "'2h' differs from '1h' in row 2"),
        ("id,from,to,start,end,duration\nw,A,B,22:00,06:00,4h", "from start to end is 8h"),
        ("id,from,to,start,end\nw,A,B,06:00,06:00", "the end is not after the start"),
        ("id,from,to,earliest start,end,duration\nw,A,B,22:00,23:00,4h", "do not fit"),
        ("id,from,to,start\nw,A,B,9:00", "has no duration"),
        ("id,from,to,duration\nw,A,B,1h", "has no start"),
        ("id,start,duration\nw,9:00,1h", "closes nothing"),
        ("id,station,start,duration\nw,A,9:00,1h", "lists no tracks"),
        ("id,from,to,start,duration,crew\nw,A,B,9:00,1h,north", "not a known crew"),
        ("id,from,to,start,duration\nw,A,B,2026-02-04 09:00,1h", "the timetable has none"),
        ("id,from,to,start,duration\nw,A,B,9:00,400d", "beyond the limit"),
        ("from,to,start,duration\nA,B,9:00,1h", "no column 'id'"),
    ],
)
def test_nothing_is_guessed_or_ignored(tmp_path, text, cause):
    (fault,) = faults(tmp_path, LINE, possessions=text)
    assert cause in fault


def test_an_end_without_a_date_is_on_the_clock_of_its_dated_start(tmp_path):
    spring = evolve(LINE, date=date(2026, 3, 28), timezone="Europe/Brussels")
    (possession,) = works(tmp_path, "id,from,to,start,end\nw,A,B,2026-03-28 23:00,06:00", spring)
    assert possession.duration == 6 * 3600


@pytest.mark.parametrize("margin", ["2:30", "02:30", "02:30:00"])
def test_a_margin_written_as_a_time_is_ambiguous(tmp_path, margin):
    (fault,) = faults(
        tmp_path, LINE, possessions=f"id,from,to,start,end,margin after\nw,A,B,9:00,10:00,{margin}"
    )
    assert "minutes and seconds" in fault


def test_the_user_hears_what_a_blank_date_means(tmp_path, caplog):
    both = works(tmp_path, "id,from,to,date,start,duration\nv,A,B,5.2.26,9:00,1h\nw,A,B,,9:00,1h")
    assert [each.start[0].earliest // 3600 for each in both] == [33, 9]
    assert "blank date" in caplog.text


def test_a_stretch_must_have_one_way(tmp_path):
    ring = evolve(LINE, sections=[*LINE.sections, Section("D", "A")])
    assert "two ways" in faults(tmp_path, ring, possessions="id,from,to,start,duration\nw,A,C,9:00,1h")[0]


def test_the_user_hears_of_columns_that_are_not_used(tmp_path, caplog):
    works(tmp_path, "id,from,to,start,duration,contractor\nw,A,B,9:00,1h,x")
    assert "columns not used: 'contractor'" in caplog.text
