"""The reference maps against their truth tables, and the manual's example."""

from pathlib import Path

import pytest

import cpsched
from benchmarks import maps
from tests.test_manual import blocks
from tests.whatif.test_docs import BRIEFLY, run_commands


@pytest.mark.parametrize(
    ("name", "share"), [("kerala", 0.9), ("thuringia", 0.9), ("mumbai", 0.9), ("belgium", 0.95)]
)
def test_the_truth_tables(data, name, share):
    values = [each for each in maps.values(name, maps.read(name)) if each.what != "wider sections"]
    assert sum(each.true == each.found for each in values) >= share * len(values) > 0


def test_a_closure_in_three_commands(data, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("kerala").symlink_to(data / "track-maps" / "kerala")
    Path("works.csv").write_text(blocks("maps.md", "csv")[0])
    commands = blocks("maps.md", "sh")[0].splitlines()
    run_commands(cli, commands, *BRIEFLY)
    line = cpsched.load("kerala.toml")
    pudukad = next(each for each in line.stations if each.id == "PUK")
    assert (len(pudukad.tracks), pudukad.tracks_from) == (4, "map")
    assert {(len(each.tracks), each.tracks_from) for each in line.sections} == {(2, "map")}
    assert "renewal" in Path("report.html").read_text(encoding="utf-8")
