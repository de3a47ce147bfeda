import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
from attrs import evolve

from cpsched import limits
from cpsched.errors import InputError
from cpsched.formats.tables import assemble, read_possessions, write_template
from cpsched.railway import (
    Closure,
    Connection,
    Crew,
    Instance,
    Journey,
    Period,
    Section,
    Station,
    Track,
    Turnaround,
)
from tests.formats.tables.builders import LINE, assembled, calls, faults, workbook

TIMETABLE = "station,T1,T2\nA,07:00,08:10\nB,07:10,08:00"
WORKS = [("id", "from", "to", "track", "start", "duration")]


def test_every_table_as_a_file(tmp_path):
    instance = assembled(
        tmp_path,
        timetable=TIMETABLE,
        stations="code;name;km;tracks;crossovers;turning (min)\nA;Aston;0;2;no;\nB;;12,345;main, bay;;5",
        sections='from,to,tracks,forward only,length (m),headway\naston,B,"down, up",down,12500,90s',
        rules="rule,value\nObjective,Max delay\nmeet (min),0\nheadway,2min\nkeep order,yes\ndate,4 Feb 2026",
        crews="crew,start,end,rest,from,to,journey time\ngang,22:00,06:00,1h,A,B,20min\ngang,46:00,06:00,,,,",
        turnarounds="from,to,time\nt1,T2,10min",
        connections="from,to,at,time (min),cost\nT1,T2,B,3,15",
    )
    assert instance.stations == (
        Station("A", 0, name="Aston", tracks=["1", "2"], crossovers=False),
        Station("B", 12.345, tracks=["main", "bay"], turning="5min"),
    )
    assert instance.sections == (
        Section("A", "B", [Track("down", way="forward"), "up"], length=12.5, headway=90),
    )
    assert (instance.objective, instance.date) == ("max_delay", date(2026, 2, 4))
    assert (instance.rules.headway, instance.rules.meet, instance.rules.keep_order) == (120, 0, True)
    shifts = [Period("22:00", "30:00"), Period("46:00", "54:00")]
    assert instance.crews == (Crew("gang", shifts=shifts, rest="1h", journeys=[Journey("A", "B", "20min")]),)
    assert instance.turnarounds == (Turnaround("T1", "T2", "10min"),)
    assert instance.connections == (Connection("T1", "T2", "B", "3min", cost=15),)


def test_the_faults_of_all_tables_come_together(tmp_path):
    found = faults(
        tmp_path,
        timetable=TIMETABLE.replace("07:10", "7:1O"),
        rules="rule,value\nhedway,2min\nmeet,1:30",
        turnarounds="from,to\nT1,T3",
        possessions="id,from,to,start,duration\nw,A,B,9:00,4",
    )
    causes = ["not a known rule", "minutes and seconds", "not a clock time", "not a known train", "no unit"]
    assert all(cause in fault for cause, fault in zip(causes, found, strict=True))


def test_a_row_replaces_what_has_its_id(tmp_path):
    first = assembled(tmp_path, LINE, possessions="id,from,to,start,duration\nv,A,B,9:00,1h\nw,A,B,9:00,1h")
    second = assembled(tmp_path, first, possessions="id,from,to,start,duration\nv,A,B,9:00,2h\nx,A,B,9:00,3h")
    assert [(each.id, each.duration / 3600) for each in second.possessions] == [("v", 2), ("w", 1), ("x", 3)]


def test_a_workbook_with_time_cells_and_sheets_of_any_name(tmp_path, caplog):
    path = workbook(
        tmp_path / "book.xlsx",
        Cover=[["Week 6"]],
        Down=[["Station", 101], ["A", time(23, 55)], ["B", timedelta(hours=24, minutes=10)]],
        Up=[["Station", 102], ["B", time(7, 0, 29, 999_000)], ["A", time(7, 10)]],
        Requests=[*WORKS, ("w", "A", "B", 1, datetime(2026, 2, 5), time(4))],
        Settings=[("setting", "value"), ("date", date(2026, 2, 4))],
    )
    instance = assemble(Instance(), workbook=path)
    assert calls(instance) == {"101": "A -/23:55 B 24:10/-", "102": "B -/07:00:30 A 07:10/-"}
    (possession,) = instance.possessions
    assert (possession.start[0].earliest, possession.duration) == (24 * 3600, 4 * 3600)
    assert "sheet 'Cover': not used" in caplog.text
    assert read_possessions(path, instance) == instance.possessions


def test_merged_cells_hold_for_each_of_their_rows(tmp_path):
    path = workbook(tmp_path / "w.xlsx", works=[*WORKS, ("w", "A", "B", 1, "9:00", "1h"), (None, "B", "C")])
    book = openpyxl.load_workbook(path)
    for cells in ("A2:A3", "D2:D3"):
        book["works"].merge_cells(cells)
    book.save(path)
    assert read_possessions(path, LINE)[0].closes == (Closure("A", "B", "1"), Closure("B", "C", "1"))


@pytest.mark.parametrize(("cell", "cause"), [("=1+0", "never been calculated"), ("#N/A", "error #N/A")])
def test_a_cell_without_a_value_is_not_taken_as_blank(tmp_path, cell, cause):
    path = workbook(tmp_path / "w.xlsx", works=[*WORKS, ("w", "A", "B", cell, "9:00", "1h")])
    with pytest.raises(InputError, match=f"sheet 'works', row 2, column 'track': .*{cause}"):
        read_possessions(path, LINE)


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    path = workbook(tmp_path / "w.xlsx", works=WORKS)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/media/large.bin", bytes(2_000_000))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1_000_000)
    with pytest.raises(InputError, match="w.xlsx: .* unpacked bytes are more than the limit"):
        read_possessions(path, LINE)


def test_too_many_trains_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TRAINS", 1)
    assert "trains are more than the limit" in faults(tmp_path, timetable=TIMETABLE)[0]


def test_a_list_past_its_limit_is_refused_before_the_rest_is_read(tmp_path):
    rows = "".join(f"w{n},A,B,9:00,1h\n" for n in range(2 * limits.POSSESSIONS))
    (fault,) = faults(tmp_path, LINE, possessions=f'id,from,to,start,duration\n{rows}"never closed')
    assert "possessions are more than the limit" in fault


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xd0\xcf\x11\xe0old", "old"),
        (b"PK\x03\x04cut", "damaged"),
        (b"id,from,to,start", "no timetable"),
    ],
)
def test_files_that_hold_no_timetable(tmp_path, content, cause):
    (path := tmp_path / "file.xlsx").write_bytes(content)
    with pytest.raises(InputError, match=f"file.xlsx: .*{cause}"):
        assemble(Instance(), workbook=path)


def test_the_template_solves_as_it_comes(tmp_path, cli):
    write_template(path := tmp_path / "template.xlsx")
    outcome = cli("solve", path, "--json")
    assert (outcome.json["status"], outcome.json["possessions"][0]["buffer"]) == ("optimal", 31)
    assert "not used" not in outcome.err


def test_a_given_date_stands(tmp_path):
    instance = assembled(
        tmp_path, evolve(LINE, date=date(2026, 2, 3)), timetable=TIMETABLE + "\ndate,4.2.26,4.2.26"
    )
    assert calls(instance)["T1"] == "A -/31:00 B 31:10/-"


def test_a_table_adds_to_the_sheet_of_its_kind(tmp_path):
    write_template(path := tmp_path / "template.xlsx")
    more = workbook(tmp_path / "more.xlsx", Sheet1=[*WORKS, ("w", "West", "Middle", None, "12:00", "1h")])
    instance = assemble(Instance(), workbook=path, possessions=more)
    assert [each.id for each in instance.possessions] == ["tamping", "w"]


def test_a_station_on_no_section_is_remarked_on(tmp_path, caplog):
    assembled(tmp_path, timetable=TIMETABLE, stations="id,km\nA,0\nB,5\nBee,5")
    assert "stations on no section: 'Bee'" in caplog.text


@pytest.mark.parametrize("cell", ["about 2", "n/a", "NaN", "2.5"])
def test_a_faulty_count_of_tracks_is_not_taken_for_an_id(tmp_path, cell):
    with pytest.raises(InputError, match="row 2, column 'tracks'.*not a count or a list"):
        assembled(tmp_path, timetable=TIMETABLE, sections=f"from,to,tracks\nA,B,{cell}")


def test_a_comma_makes_one_id_a_list(tmp_path):
    instance = assembled(tmp_path, timetable=TIMETABLE, sections='from,to,tracks\nA,B,"main,"')
    assert [track.id for track in instance.sections[0].tracks] == ["main"]
