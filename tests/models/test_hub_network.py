import shutil

import pytest
from attrs import evolve

import cpsched
from models import hub_network as study


@pytest.fixture
def hub(data):
    return data / "hub-network"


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


def test_the_script_prints_our_cost_beside_the_papers(hub, capsys):
    assert study.main([str(hub / "medium"), "--tasks", "8", "--time-limit", "3"]) == 0
    titles, row = capsys.readouterr().out.splitlines()
    assert "paper: optimum" in titles
    assert (row.split()[0], row.split()[7]) == ("15", "1772.5")
    assert float(row.split()[1]) >= 1772.5


def test_an_unknown_task_is_refused(hub):
    with pytest.raises(cpsched.InputError, match="there is no task 19"):
        study.build(hub / "medium", [1, 19])


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("input_train.xlsx", "not a workbook", "input_train.xlsx: it cannot be read"),
        ("tasks.csv", "task,kind\n1,track\n", "tasks.csv: row 2"),
    ],
)
def test_a_damaged_file_is_named(hub, tmp_path, file, content, message):
    for each in (hub / "small").iterdir():
        shutil.copyfile(each, tmp_path / each.name)
    (tmp_path / file).write_text(content)
    with pytest.raises(cpsched.InputError, match=message):
        study.build(tmp_path, [1])


def test_the_reconstruction_conflicts_only_with_its_tasks():
    instance = study.reconstruction()
    assert cpsched.check(evolve(instance, possessions=[])).ok
    assert not cpsched.check(instance).ok


def test_the_baselines_are_printed_under_the_papers_names(capsys):
    assert study.main(["--baselines", "--time-limit", "1"]) == 0
    titles, row = (line.split() for line in capsys.readouterr().out.splitlines())
    assert titles[1::2] == ["direct", "insert", "sequential", "integrated"]
    assert float(row[1]) >= float(row[7])
