"""A cell means what the spreadsheet shows, and what is no entry is not read as one."""

import re
import zipfile
from datetime import time
from pathlib import Path

import openpyxl
import pytest

from cpsched import InputError, load
from cpsched.formats.tables import read_possessions
from tests.formats.tables.builders import LINE, assembled, calls, workbook

CASES = Path(__file__).parents[2] / "cases" / "tables"
HEADER = ("id", "from", "to", "start", "duration (min)", "confidence (%)")
ROW = ("w", "A", "B", "09:00", 60, 90)


def edited(path, rows, merge=(), **formats):
    book = openpyxl.load_workbook(workbook(path / "book.xlsx", Sheet=rows))
    for cells in merge:
        book.active.merge_cells(cells)
    for cell, number_format in formats.items():
        book.active[cell].number_format = number_format
    book.save(path / "book.xlsx")
    return path / "book.xlsx"


def test_a_formula_saved_with_a_placeholder_is_refused():
    case = CASES / "uncalculated-formula"
    with pytest.raises(InputError, match="row 2, column 'start': .*never been calculated"):
        load(case / "timetable.csv", possessions=case / "works.xlsx")


@pytest.mark.parametrize(
    ("old", "new", "start"), [(b' fullCalcOnLoad="1"', b"", 0), (b"</f><v>0</v>", b"</f><v>0.3125</v>", 7.5)]
)
def test_a_formula_with_a_value_of_its_own_is_read(tmp_path, old, new, start):
    with (
        zipfile.ZipFile(CASES / "uncalculated-formula" / "works.xlsx") as source,
        zipfile.ZipFile(tmp_path / "w.xlsx", "w") as copy,
    ):
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new))
    assert read_possessions(tmp_path / "w.xlsx", LINE)[0].start[0].earliest == start * 3600


def test_a_weight_merged_across_trains_reaches_each():
    merged = load(CASES / "merged-across" / "merged.xlsx")
    assert [train.weight for train in merged.trains] == [5, 5, 5]
    assert merged == load(CASES / "merged-across" / "filled.xlsx")


def test_merged_titles_bands_and_names_leave_a_grid_as_it_is(tmp_path):
    rows = [
        ["Week 6"],
        [None, None, 1, 2],
        ["A", None, "7:00", "8:00"],
        ["Branch"],
        ["B", "arr", "7:10", "8:10"],
    ]
    path = edited(tmp_path, rows, ["A1:D1", "A3:B3", "A4:D4"])
    assert calls(load(path)) == {"1": "A -/07:00 B 07:10/-", "2": "A -/08:00 B 08:10/-"}


def test_a_train_merged_over_its_arrivals_and_departures(tmp_path):
    rows = [["station", 1], [None, "arr", "dep"], ["A", None, "7:00"], ["B", "7:10", "7:12"], ["C", "7:20"]]
    assert calls(load(edited(tmp_path, rows, ["B1:C1"]))) == {"1": "A -/07:00 B 07:10/07:12 C 07:20/-"}


def test_a_block_merged_both_ways_and_a_band_in_a_list(tmp_path):
    header = ("id", "from", "to", "start", "duration", "margin before", "margin after")
    rows = [header, ["Week 6"], ["v", "A", "B", "9:00", "1h", "5min"], ["w", "B", "C", "9:00", "1h"]]
    works = read_possessions(edited(tmp_path, rows, ["A2:G2", "F3:G4"]), LINE)
    assert [(each.margin_before, each.margin_after) for each in works] == [(300, 300)] * 2


def test_a_heading_merged_over_a_date_and_a_time(tmp_path):
    rows = [("id", "from", "to", "start", None, "duration"), ("w", "A", "B", "2026-02-05", time(9), "1h")]
    dated = assembled(tmp_path, LINE, rules="rule,value\ndate,2026-02-04")
    assert read_possessions(edited(tmp_path, rows, ["D1:E1"]), dated)[0].start[0].earliest == 33 * 3600


@pytest.mark.parametrize(
    ("column", "value", "number_format", "meant"),
    [
        ("F", 0.9, "0%", (9, 60, 0.9)),
        ("F", 1, "0.0%", (9, 60, 1)),
        ("F", 95, '0"%"', (9, 60, 0.95)),
        ("F", 0.5, "0.0\\%", (9, 60, 0.005)),
        ("E", 2, '0" h"', (9, 120, 0.9)),
        ("E", 45, "0\\ \\m\\i\\n", (9, 45, 0.9)),
        ("E", 45000, "0,", (9, 45, 0.9)),
        ("D", 730, "00\\:00", (7.5, 60, 0.9)),
        ("D", 7.3, "0.00", (7.5, 60, 0.9)),
    ],
)
def test_number_formats(tmp_path, column, value, number_format, meant):
    row = [value if letter == column else usual for letter, usual in zip("ABCDEF", ROW, strict=True)]
    (work,) = read_possessions(edited(tmp_path, [HEADER, row], **{f"{column}2": number_format}), LINE)
    assert (work.start[0].earliest / 3600, work.duration / 60, work.confidence) == meant


def test_what_a_workbook_hides_or_strikes_out_is_remarked_on(tmp_path, caplog):
    path = workbook(
        tmp_path / "w.xlsx", works=[HEADER, (*ROW, None, "x")], old=[HEADER], crews=[["id"], ["g"]]
    )
    book = openpyxl.load_workbook(path)
    book["old"].sheet_state = "hidden"
    book["works"].row_dimensions[2].hidden = True
    book["works"]["A2"].font = openpyxl.styles.Font(strike=True)
    book.save(path)
    load(CASES / "partial-row" / "line.toml", possessions=path)
    for words in ("'old': not used", "'crews': not used", "hidden rows", "struck-through", "are not used: H"):
        assert words in caplog.text


def test_midnight_for_none_is_no_time(cli, caplog):
    case = CASES / "midnight-placeholder"
    assert calls(load(case / "evening.csv")) == {"3": "Ash -/20:30 Birch 21:00/21:02 Cedar 21:30/-"}
    assert re.search("'00:00:00' is taken for no time.*rows 2 and 4", caplog.text)
    outcome = cli("solve", case / "morning.csv", "--stations", case / "stations.csv", "--json")
    assert outcome.json["objective"] == 0


@pytest.mark.parametrize("none", ["00:00", "0:00:00", "1899-12-30 00:00:00", "n/a", "NULL", "--:--", "none"])
def test_placeholders_in_a_row_for_each_call(tmp_path, none):
    text = "train,station,arrival,departure\n1,A,?,09:00\n1,B,?,09:10\n1,C,09:20,?".replace("?", none)
    assert calls(assembled(tmp_path, LINE, timetable=text)) == {"1": "A -/09:00 B -/09:10 C 09:20/-"}


@pytest.mark.parametrize("none", ["00:00", "n/a"])
def test_placeholders_in_a_grid(tmp_path, none):
    text = "station,1,2,3\nA,09:00,?,11:20\nB,09:10,10:10,11:10\nC,09:20,10:20,?"
    meant = calls(assembled(tmp_path, LINE, timetable=text.replace("?", "")))
    assert calls(assembled(tmp_path, LINE, timetable=text.replace("?", none))) == meant


def test_a_real_midnight_stays(tmp_path, caplog):
    text = """
        train,station,arrival,departure
        1,A,00:00,00:05
        1,B,00:15,
        2,A,,23:50
        2,B,00:00,00:00
        2,C,00:10,
        3,A,,23:40
        3,B,00:00,
    """
    assert calls(assembled(tmp_path, LINE, timetable=text)) == {
        "1": "A 00:00/00:05 B 00:15/-",
        "2": "A -/23:50 B 24:00/24:00 C 24:10/-",
        "3": "A -/23:40 B 24:00/-",
    }
    assert "no time" not in caplog.text


@pytest.mark.parametrize("total", ["Total,,,,3h", "Week 6 total:,2,,,3h", ",,,Total,3h", ",,,,3h"])
def test_a_row_of_totals_is_no_possession(tmp_path, caplog, total):
    text = f"id,from,to,start,duration\nTotal closure,A,B,9:00,1h\nTotal,B,C,9:00,2h\n{total}"
    text = text.replace("\nTotal,B", "\nSum,B")
    assert [each.id for each in assembled(tmp_path, LINE, possessions=text).possessions] == [
        "Total closure",
        "Sum",
    ]
    assert "totals is no entry, and is left out (row 4)" in caplog.text


def test_totals_are_no_station_crew_or_train(tmp_path):
    instance = assembled(
        tmp_path,
        timetable="station,1,2,Total\nA,07:00,08:00,2\nB,07:10,08:10,2\nJourney time,0:10,0:10,",
        stations="id,km,tracks\nA,0,2\nB,5,2\nTotal,5,4",
        crews="id,rest\nTotal Rail,1h\nTOTAL,1h",
    )
    ids = [[each.id for each in kind] for kind in (instance.stations, instance.trains, instance.crews)]
    assert ids == [["A", "B"], ["1", "2"], ["Total Rail"]]
