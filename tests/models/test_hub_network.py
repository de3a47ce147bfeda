import shutil

import openpyxl
import pytest
from attrs import evolve

import cpsched
from models import hub_network as study

HEADER = "task,kind,station,side,tracks,earliest_start,latest_start,duration"


@pytest.fixture
def hub(data):
    return data / "hub-network"


@pytest.fixture
def three_trains(hub, tmp_path):
    """The small network with only its first trains, which are gone before any task must start."""
    for each in (hub / "small").iterdir():
        shutil.copyfile(each, tmp_path / each.name)
    workbook = openpyxl.load_workbook(tmp_path / "input_train.xlsx", data_only=True)
    workbook.active.delete_rows(5, 100)
    workbook.save(tmp_path / "input_train.xlsx")
    return tmp_path


@pytest.mark.parametrize(("size", "cost"), [("small", 872.9), ("medium", 1772.5), ("large", 6529.9)])
def test_a_published_timetable_passes_at_the_cost_that_its_workbook_states(hub, size, cost):
    verdict = cpsched.check(study.build(hub / size))
    assert verdict.ok
    assert verdict.objective == pytest.approx(cost)


def test_tasks_become_possessions_that_bar_entry(hub):
    track, throat = study.build(hub / "medium", [1, 9]).possessions
    assert (track.bars, track.duration, track.start[0].preferred) == ("entry", 600, 33 * 60)
    assert [(each.throat, each.track) for each in track.closes] == [(None, "5")]
    assert [(each.throat, each.track) for each in throat.closes] == [("east", str(n)) for n in range(10, 14)]


def test_a_route_holds_the_cells_from_its_main_track_to_its_platform(hub):
    station = study.build(hub / "small").stations[0]
    route = next(each for each in station.routes if (each.boundary, each.track) == ("17", "9"))
    assert station.cells(route) == ("1/east/9", "1/east/10", "1/east/11", "1/east/12")


def test_the_large_network_keeps_the_papers_half_minutes(hub):
    instance = study.build(hub / "large", [4])
    assert (instance.resolution, instance.possessions[0].duration) == (30, 6 * 60)
    assert (instance.trains[0].weight, instance.trains[0].cancel_cost) == (2, 1300 - 252)


@pytest.mark.parametrize(
    ("flags", "tasks"), [(["--tasks", "1,4,5"], [1, 4, 5]), (["--cases", "13"], [6]), ([], [])]
)
def test_the_script_writes_an_ordinary_instance(hub, tmp_path, flags, tasks):
    assert study.main([str(hub / "medium"), *flags, "--write", str(tmp_path / "hub.toml")]) == 0
    assert cpsched.load(tmp_path / "hub.toml") == study.build(hub / "medium", tasks)


def test_the_script_prints_our_cost_beside_the_papers(three_trains, capsys):
    assert study.main([str(three_trains), "--tasks", "5,1"]) == 0
    titles, row = capsys.readouterr().out.splitlines()
    assert "paper: integrated" in titles
    assert (row.split()[0], row.split()[4], row.split()[-2]) == ("1", "optimal", "933")
    assert float(row.split()[1]) <= 17.3 + 16.6 + 16.6


def test_an_unknown_task_is_refused(hub):
    with pytest.raises(cpsched.InputError, match="there is no task 19"):
        study.build(hub / "medium", [1, 19])


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("input_train.xlsx", "not a workbook", "input_train.xlsx: it is not a workbook"),
        ("tasks.csv", "task,kind\n1,track\n", "tasks.csv: row 1: the header has no column 'station'"),
        ("tasks.csv", f"{HEADER}\n1,trak,1,,5,20,50,10\n", "row 2.*Did you mean 'track'"),
        ("tasks.csv", f"{HEADER}\n1,track,1,,5,20,50,2.5\n", "row 2: '2.5' is not a whole number"),
        ("tasks.csv", HEADER + "\n1,track,1,,5,20,50,10" * 2, "row 3: task 1 is listed twice"),
    ],
)
def test_a_damaged_file_is_named(three_trains, file, content, message):
    (three_trains / file).write_text(content)
    with pytest.raises(cpsched.InputError, match=message):
        study.build(three_trains, [1])


def test_the_reconstruction_conflicts_only_with_its_tasks():
    instance = study.reconstruction()
    assert cpsched.check(evolve(instance, possessions=[])).ok
    assert not cpsched.check(instance).ok


def test_the_baselines_are_printed_beside_the_papers(three_trains, capsys):
    assert study.main([str(three_trains), "--baselines", "--cases", "2"]) == 0
    titles, row = (line.split() for line in capsys.readouterr().out.splitlines())
    assert titles[1::2] == ["direct", "insert", "sequential", "integrated"]
    assert row[2::2] == ["1710.5", "1284.2", "1051.9", "934.1"]
    assert float(row[1]) >= float(row[3]) >= float(row[7])


def test_the_large_network_reaches_the_papers_least_cost(hub):
    plan = cpsched.solve(study.build(hub / "large"), time_limit=600)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(6529.3))


def test_medium_case_15_has_a_start_that_leaves_the_timetable_alone(hub):
    instance = study.build(hub / "medium", [8])
    task = instance.possessions[0]
    starts = range(task.start[0].earliest, task.start[0].latest + 1, 60)
    assert any(cpsched.check(evolve(instance, possessions=[evolve(task, start=at)])).ok for at in starts)
