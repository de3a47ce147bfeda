import _thread
import json
import shutil
from contextlib import contextmanager

import pytest

from cpsched import load_plan
from cpsched.cli import common
from tests.formats.native.edits import STARTER, written

INSTANCES = STARTER.parent
CLASH = """
[[trains]]
id = "extra"
calls = [{ at = "Harbour", depart = "14:00" }, { at = "Mill", arrive = "14:10" }]
"""


def test_the_reference_example(cli, data):
    outcome = cli("solve", data / "closure-windows" / "example.toml", "--json")
    plan = outcome.json
    assert (outcome.status, plan["status"], plan["objective"], plan["bound"]) == (0, "optimal", 18, 18)
    tamping = {"id": "tamping", "start": "07:00:00", "end": "09:11:00", "buffer": 31, "declined": False}
    assert plan["possessions"] == [tamping]
    assert [(train["delay"], train["runs"][0]["track"]) for train in plan["trains"]] == [(0, "up"), (9, "up")]


def test_the_summary_and_the_saved_plan(cli, tmp_path):
    outcome = cli("solve", STARTER, "-o", tmp_path / "plan.json")
    assert "Status: optimal. Cost 15 " in outcome.out
    assert "track down from Mill to Quarry" in outcome.out and "21 min" in outcome.out
    assert "on track up from Mill to Quarry" in outcome.out and "15 min in all" in outcome.out
    assert "without works" not in outcome.out
    assert load_plan(tmp_path / "plan.json").objective == 15
    assert cli("solve", STARTER, "--start-from", tmp_path / "plan.json", "--json").json["objective"] == 15


@pytest.mark.parametrize(
    ("name", "phrases"),
    [
        ("short-turning", ["cancelled", "does not run Park - Ford", "Gaps that need buses", "Turned short"]),
        ("turnarounds", ["Broken connections"]),
        ("optional-works", ["rail renewal, part 2", "day 2", "is declined: granting it"]),
        ("crews", ["night gang, tamper", "machine, leaves at"]),
    ],
)
def test_the_summary_covers_the_planning_rules(cli, name, phrases):
    out = cli("solve", INSTANCES / f"{name}.toml").out
    assert [phrase for phrase in phrases if phrase not in out] == []


def test_a_timetable_that_conflicts_without_works_is_costed_apart(cli, tmp_path):
    path = written(
        tmp_path, STARTER.read_text() + "".join(CLASH.replace("extra", id) for id in "abc"), "a.toml"
    )
    assert "Without works the timetable costs 3; the works add 15." in cli("solve", path).out
    outcome = cli("solve", path, "--json")
    assert outcome.json["works_cost"] == {"timetable": 3, "works": 15, "conflicts": 3, "proven": True}
    assert cli("check", path, written(tmp_path, outcome.out)).status == 0


def test_no_plan_is_explained_and_replaces_no_file(cli, tmp_path):
    path = written(tmp_path, STARTER.read_text().replace(', track = "down"', ""), "a.toml")
    old = written(tmp_path, "old", "plan.json")
    outcome = cli("solve", path, "-o", old, "--time-limit", 3)
    assert (outcome.status, old.read_text()) == (1, "old")
    assert "Status: infeasible" in outcome.out and "cannot hold together" in outcome.out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["-o", "none/plan.json"], "no folder"),
        (["-o", "plan.csv"], "JSON or TOML"),
        (["-o", "tamping.toml"], "already reads"),
        (["--plot", "figure.doc"], ".png"),
        (["--export-model", "model.txt"], ".mps"),
        (["--start-from", "none.json"], "no such file"),
        (["--time-limit", "nan"], "above zero"),
        (["--workers", "0"], "whole number"),
        (["--time-limt", "3"], "'--time-limit'"),
    ],
)
def test_bad_flags_are_refused_before_solving(cli, tmp_path, monkeypatch, flags, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delattr("cpsched.api.Session")
    outcome = cli("solve", shutil.copy(STARTER, "."), *flags)
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


def test_the_model_is_exported(cli, tmp_path):
    assert cli("solve", STARTER, "--export-model", tmp_path / "model.mps").status == 0
    assert "ENDATA" in (tmp_path / "model.mps").read_text()


def test_ctrl_c_gives_the_best_plan_so_far(cli, tmp_path, monkeypatch):
    pressed = []

    def press_once(progress):
        if progress.objective is not None and not pressed:
            pressed.append(progress)
            _thread.interrupt_main()

    monkeypatch.setattr(common, "solve_progress", contextmanager(lambda: iter([press_once])))
    outcome = cli("solve", INSTANCES / "single-track.toml", "-o", tmp_path / "plan.json", "--json")
    assert outcome.status == 0 and "best plan so far" in outcome.err
    assert json.loads((tmp_path / "plan.json").read_text())["objective"] == outcome.json["objective"]
