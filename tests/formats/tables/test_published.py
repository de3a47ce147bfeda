"""The tables that are sent to passengers, signallers and bus operators."""

import csv
import datetime
from pathlib import Path

import openpyxl
import pytest
from attrs import evolve
from hypothesis import given, settings

from cpsched import Call, Closure, Instance, Possession, Rules, Section, Station, Train, load, save, solve
from cpsched.formats.tables import exports
from cpsched.planview.timetable import timetabled_plan
from cpsched.testing import instances
from tests.formats.tables.builders import calls
from tests.test_manual import blocks

TUESDAY = datetime.date(2026, 2, 3)


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def lines(path):
    return [",".join(row) for row in rows(path)]


def train(id, way, start, **options):
    return Train(id, [Call(at, depart=(start + 10 * n) * 60, **options) for n, at in enumerate(way)])


@pytest.fixture(scope="module")
def blockade():
    """D1 and U1 turn short, D2 and U2 wait five minutes, and the freight is cancelled."""
    instance = load(Path(__file__).parents[3] / "instances/short-turning.toml")
    instance = evolve(instance, date=TUESDAY, rules=evolve(instance.rules, bus_speed=36, bus_transfer="5min"))
    return instance, solve(instance, workers=1, method="cpsat")


def test_the_grid_marks_each_change_in_words(blockade, tmp_path):
    exports.export_grid(*blockade, tmp_path / "grid.csv")
    assert lines(tmp_path / "grid.csv")[:11] == [
        "North to South, Tue 3 Feb",
        "train,,D1,Bus D1,freight,D2",
        "changes,,bus Park to Ford; up to 2 min late; other platform,"
        "from D1; connects with D2,cancelled,up to 5 min late",
        "North,dep,10:30,,x,11:45",
        "Park,arr,10:40,,x,11:55",
        "Park,dep,bus,10:45,x,12:00 (+5)",
        "Ford,arr,bus,11:05,x,12:10 (+5)",
        "Ford,dep,10:52 (+2) [up],,x,12:10 (+5)",
        "South,arr,11:02 (+2),,x,12:20 (+5)",
        "",
        "South to North, Tue 3 Feb",
    ]


def test_a_workbook_marks_them_in_colour_too(blockade, tmp_path):
    exports.export_grid(*blockade, tmp_path / "grid.xlsx")
    book = openpyxl.load_workbook(tmp_path / "grid.xlsx")
    assert book.sheetnames == ["Tue 3 Feb to South", "Tue 3 Feb to North"]
    colours = {cell.value: cell.fill.fgColor.rgb for row in book.active for cell in row}
    assert len({colours[text] for text in ("10:30", "12:00 (+5)", "x", "10:45")}) == 4
    assert colours["x"] == colours["x: the stop is cancelled"]
    assert (book.active.freeze_panes, book.active.print_title_cols) == ("C4", "$A:$B")


def test_each_day_has_its_sheets_and_the_small_hours_belong_to_the_evening(tmp_path):
    name = "St. Mary's: [North/South] and a very long name"
    trains = [train("late", "AB", 1435), train("last", "AB", 1470), train("sunday", "AB", 5 * 1440 + 480)]
    trains.append(train("eve", "AB", -5))
    line = {"stations": [Station("A"), Station("B", name=name)], "sections": [Section("A", "B")]}
    instance = Instance(date=TUESDAY, trains=trains, **line)
    exports.export_grid(instance, timetabled_plan(instance), tmp_path / "grid.xlsx")
    book = openpyxl.load_workbook(tmp_path / "grid.xlsx")
    assert book.sheetnames == ["Tue 3 Feb to St. Mary s North S", "Sun 8 Feb to St. Mary s North S"]
    assert [row[2:] for row in book.active.values][3:5] == [
        ("Mon 23:55", "23:55", "Wed 00:30"),
        ("00:05", "Wed 00:05", "Wed 00:40"),
    ]


def test_branches_share_a_grid_and_a_train_that_reverses_is_in_both(tmp_path):
    trains = [train("main", "ABCD", 600), train("branch", "ABZ", 540), train("back", "CBZBA", 700)]
    sections = [Section(*ends) for ends in ("AB", "BC", "CD", "BZ")]
    instance = Instance(stations=map(Station, "ABCDZ"), sections=sections, trains=trains)
    exports.export_grid(instance, timetabled_plan(instance), tmp_path / "grid.csv")
    found = lines(tmp_path / "grid.csv")
    assert found[1:8] == [
        "train,,branch,main",
        "changes,,,",
        "A,dep,09:00,10:00",
        "B,dep,09:10,10:10",
        "Z,arr,09:20,",
        "C,dep,,10:20",
        "D,arr,,10:30",
    ]
    assert {"changes,,goes on to A", "changes,,comes from C"} <= set(found)


def test_alterations_give_the_stretch_on_the_wrong_road_and_the_platforms(tmp_path):
    start = 5 * 1440 + 60
    stops = [Call("A", depart=start * 60, track="1"), Call("B"), Call("C", (start + 22) * 60)]
    instance = Instance(
        date=TUESDAY - datetime.timedelta(5),
        stations=[Station("A", tracks=["1", "2"]), Station("B", crossovers=False), Station("C")],
        sections=[Section(*ends, ["1", "2"]) for ends in ("AB", "BC")],
        trains=[Train("T", stops)],
        possessions=[
            Possession("w", [Closure("A", "C", "1"), Closure(station="A", track="1")], (start - 9) * 60, "1h")
        ],
    )
    plan = solve(instance, workers=1, method="cpsat")
    exports.export_alterations(instance, plan, tmp_path / "list.csv")
    assert lines(tmp_path / "list.csv")[1:] == [
        "2026-02-03,Tue 01:00,,T,C,platform,A,,1,2,",
        "2026-02-03,Tue 01:00,Tue 01:22,T,C,track,A,C,1,2,wrong road",
        "2026-02-03,Tue 01:11,,T,C,platform,B,,1,2,the platform beside this track",
    ]
    exports.export_grid(instance, plan, tmp_path / "grid.csv")
    assert "B,dep,01:11 [2]" in lines(tmp_path / "grid.csv")


def test_the_buses_are_in_the_timetable_and_the_notices(cli, blockade, tmp_path):
    for value, name in zip(blockade, ("line.json", "plan.json"), strict=True):
        save(value, tmp_path / name)
    flags = [
        each
        for name in ("output", "notices", "buses", "alterations", "grid")
        for each in (f"--{name}", tmp_path / f"{name}.csv")
    ]
    assert cli("export", tmp_path / "line.json", tmp_path / "plan.json", *flags)[::2] == (0, "")
    assert [row[-5:-1] for row in rows(tmp_path / "output.csv")[2:4]] == [
        ["D1", "Bus D1", "", "Tue 10:45"],
        ["D1", "Bus D1", "Tue 11:05", ""],
    ]
    assert rows(tmp_path / "notices.csv")[1][-2:] == [
        "Tue 10:00 to Tue 12:00",
        "Park to Ford: 1 bus, at Tue 10:45; Ford to Park: 1 bus, at Tue 10:45",
    ]
    assert lines(tmp_path / "buses.csv")[1] == (
        "D1,Park,Ford,10:45:00,11:05:00,Bus D1,2026-02-03,Tue 10:45,Tue 11:05,,"
        "D1, arriving Tue 10:40,D2, leaving Tue 12:10,"
    )
    assert lines(tmp_path / "alterations.csv")[1] == (
        "2026-02-03,Tue 10:40,Tue 10:52,D1,Park,turns short,Park,,,,"
        "arrives on track down, and leaves as U1 on track up"
    )


@pytest.mark.parametrize("name", ["revised.csv", "revised.xlsx"])
def test_a_train_that_turns_short_reads_back_as_two(blockade, tmp_path, name):
    exports.export_timetable(*blockade, tmp_path / name)
    found = calls(load(tmp_path / name))
    assert list(found) == ["D1", "D1/2", "U1", "U1/2", "D2", "U2"]
    assert (found["D1"], found["D1/2"]) == ("North -/10:30 Park 10:40/-", "Ford -/10:52 South 11:02/-")


@pytest.mark.parametrize("name", ["revised.csv", "revised.xlsx"])
def test_it_reads_back_even_if_no_train_crosses_the_gap(tmp_path, name):
    instance = Instance(
        rules=Rules(gap_cost=10),
        stations=[Station(id, turning="5min") for id in "ABCD"],
        sections=[Section(*ends, ["1", "2"]) for ends in ("AB", "BC", "CD")],
        trains=[train("down", "ABCD", 540), train("up", "DCBA", 540)],
        possessions=[Possession("w", [Closure("B", "C")], "08:00", "6h")],
    )
    exports.export_timetable(instance, solve(instance, workers=1, method="cpsat"), tmp_path / name)
    assert list(calls(load(tmp_path / name))) == ["down", "down/2", "up", "up/2"]


@settings(max_examples=15)
@given(instances())
def test_every_train_of_any_instance_is_in_the_grid(tmp_path_factory, instance):
    folder, plan = tmp_path_factory.mktemp("sent"), timetabled_plan(instance)
    for export in (exports.export_timetable, exports.export_alterations, exports.export_grid):
        export(instance, plan, folder / "table.csv")
    headings = {id for row in rows(folder / "table.csv") if row[:1] == ["train"] for id in row[2:]}
    assert headings == {each.id for each in instance.trains}


def test_the_manual_shows_what_its_commands_write(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in blocks("publishing.md", "sh")[0].splitlines():
        assert cli(*line.split()[1:]).status == 0
    sheet = openpyxl.load_workbook("grid.xlsx").active
    shown = blocks("publishing.md", "csv")[0].splitlines()
    assert [",".join(text or "" for text in row).rstrip(",") for row in sheet.values][: len(shown)] == shown
