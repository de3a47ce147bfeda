import csv
from datetime import timedelta

import openpyxl
import pytest
from attrs import evolve

from cpsched import load, load_plan, save, solve
from cpsched.errors import InputError
from cpsched.formats.tables import export_notices, export_timetable
from cpsched.railway import Call, Closure, Instance, Plan, Possession, Rules, Section, Station, Train
from tests.formats.tables.builders import calls

FORMULA = '=HYPERLINK("x")'
INSTANCE = Instance(
    stations=[Station("A", name="Liège"), Station(FORMULA)],
    sections=[Section("A", FORMULA, ["down", "up"])],
    trains=[
        Train("007", [Call("A", depart="23:55"), Call(FORMULA, "24:10")]),
        Train("@night", [Call("A", depart="23:05"), Call(FORMULA, "23:20")], cancel_cost=5),
    ],
    possessions=[
        Possession("+w", [Closure("A", FORMULA)], "23:00", "1h"),
        Possession("extra", [Closure("A", FORMULA)], "24:00", "5h", value=1),
    ],
)


@pytest.fixture
def files(tmp_path):
    save(INSTANCE, tmp_path / "line.json")
    save(solve(INSTANCE, workers=1), tmp_path / "plan.json")
    return tmp_path / "line.json", tmp_path / "plan.json"


def read(path, *columns):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return [tuple(row[column] for column in columns) for row in csv.DictReader(file)]


def test_csv_has_the_new_times_and_no_formula(cli, files, tmp_path):
    revised, notices = tmp_path / "revised.csv", tmp_path / "notices.csv"
    assert cli("export", *files, "-o", revised, "--notices", notices).status == 0
    assert read(revised, "train", "station name", "arrival", "departure", "delay (min)", "changes") == [
        ("007", "Liège", "", "24:00:00", "5", "retimed"),
        ("007", f"'{FORMULA}", "24:15:00", "", "5", "retimed"),
        ("'@night", "Liège", "", "", "", "cancelled"),
        ("'@night", f"'{FORMULA}", "", "", "", "cancelled"),
    ]
    assert read(notices, "id", "status", "track", "start", "end") == [
        ("'+w", "granted", "all", "23:00:00", "24:00:00"),
        ("extra", "declined", "all", "", ""),
    ]


def test_a_workbook_has_text_and_time_cells_only(cli, files, tmp_path):
    cli("export", *files, "-o", tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["revised timetable", "notices"]
    assert [cell.value for cell in book.active[3][:4]] == ["007", FORMULA, FORMULA, timedelta(hours=24.25)]
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)


@pytest.mark.parametrize("name", ["revised.csv", "revised.tsv", "revised.xlsx"])
def test_the_revised_timetable_reads_back(cli, files, tmp_path, name):
    cli("export", *files, "-o", tmp_path / name)
    assert calls(load(tmp_path / name)) == {"007": f"A -/24:00 {FORMULA} 24:15/-"}


def test_turning_short_shows_the_turns_and_the_buses(cli, tmp_path):
    stops = {"down": "ABCD", "up": "DCBA"}
    instance = Instance(
        rules=Rules(gap_cost=10),
        stations=[Station(id, turning="5min") for id in "ABCD"],
        sections=[Section(a, b, ["1", "2"]) for a, b in ("AB", "BC", "CD")],
        trains=[Train(id, [Call(at, f"09:{n}0") for n, at in enumerate(way)]) for id, way in stops.items()],
        possessions=[Possession("w", [Closure("B", "C")], "08:00", "6h")],
    )
    save(instance, tmp_path / "line.json")
    save(solve(instance, workers=1), tmp_path / "plan.json")
    cli("export", tmp_path / "line.json", tmp_path / "plan.json", "-o", tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert [row[-1] for row in book.active.values][2:4] == [
        "ends here, forms up",
        "starts here, formed from up",
    ]
    assert [row[:3] for row in book["buses"].values][1:] == [("down", "B", "C"), ("up", "C", "B")]


def test_a_plan_that_no_longer_fits_is_not_exported(cli, files, tmp_path):
    save(evolve(INSTANCE, rules=Rules(max_delay="1min")), files[0])
    outcome = cli("export", *files, "-o", tmp_path / "revised.csv")
    assert (outcome.status, (tmp_path / "revised.csv").exists()) == (1, False)
    assert "Nothing was written" in outcome.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [((), "nothing to write"), (("-o", "out.pdf"), "End it in .xlsx"), (("--gtfs", "out.zip"), "import")],
)
def test_refusals(cli, files, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    outcome = cli("export", *files, *flags)
    assert outcome.status == 2
    assert message in outcome.err


def test_the_python_calls_refuse_a_solve_that_found_no_plan(tmp_path):
    for export in (export_timetable, export_notices):
        with pytest.raises(InputError, match="status is infeasible"):
            export(INSTANCE, Plan(status="infeasible"), tmp_path / "out.csv")


def test_an_imported_instance_gives_a_revised_feed(cli, data, tmp_path):
    line, plan, feed = (tmp_path / name for name in ("wkd.json", "plan.json", "revised.zip"))
    cli("import", "gtfs", data / "gtfs" / "wkd", "--date", "2024-03-13", "-o", line)
    cli("solve", line, "-o", plan, "--workers", 1)
    assert cli("export", line, plan, "--gtfs", feed).status == 0
    cli("import", "gtfs", feed, "--date", "2024-03-13", "-o", tmp_path / "again.json")
    assert {train.id for train in load(tmp_path / "again.json").trains} == {
        t.id for t in load_plan(plan).trains
    }
