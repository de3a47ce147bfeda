"""The examples in the manual work as they stand."""

import re
import shlex
from pathlib import Path

import pytest

import cpsched
from cpsched import limits
from cpsched.cli import COMMANDS

DOCS = Path(__file__).parent.parent / "docs"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (DOCS / page).read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_commands(cli):
    lines = "".join(blocks("commands.md", "sh")).splitlines()
    statuses = {line: cli(*shlex.split(line, comments=True)[1:]).status for line in lines}
    assert statuses == dict.fromkeys(lines, 0) | {"cpsched check tamping.toml": 1}
    assert all(f"| `{command} " in (DOCS / "commands.md").read_text() for command in COMMANDS)


def test_the_python(cli, capfd):
    cli("example", "tamping")
    exec("\n".join(blocks("python.md", "python")), {})
    assert "15min 0.0\n100min 18.0\n" in capfd.readouterr().out


def test_the_instance_and_its_plan():
    Path("a.toml").write_text(blocks("format.md", "toml")[0])
    Path("plan.json").write_text(blocks("format.md", "json")[0])
    assert cpsched.check(cpsched.load("a.toml"), cpsched.load_plan("plan.json")).ok


def test_the_limits_are_stated():
    table = (DOCS / "format.md").read_text().partition("## Limits")[2]
    stated = {int(number.replace(",", "")) for number in re.findall(r"\d[\d,]*", table)}
    units = {"BYTES": limits.MEGABYTE, "HORIZON": limits.DAY}
    names = {name for name in vars(limits) if name.isupper()} - {"DAY", "MEGABYTE", "FAULTS_SHOWN"}
    assert {getattr(limits, name) // units.get(name.split("_")[-1], 1) for name in names} == stated
