import re
import shlex
from pathlib import Path

import cpsched
from cpsched.whatif import sweep
from tests.released.surface import command_line

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


def run_commands(cli, page):
    outputs = []
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *arguments = shlex.split(line)
        outcome = cli(*arguments)
        assert (program, outcome.status) == ("cpsched", 0), f"{line}\n{outcome.err}"
        outputs.append(outcome.out)
    return "".join(outputs)


def test_the_walkthrough_leads_from_a_feed_to_a_checked_window(cli, data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("caltrain").symlink_to(data / "gtfs" / "caltrain")
    Path("works.csv").write_text(*blocks("walkthrough.md", "csv"))
    printed = run_commands(cli, "walkthrough.md")
    assert "Least expected cost: 4 h from 09:00" in printed
    assert "because of renewal" in printed
    assert all(Path(name).stat().st_size for name in ("windows.png", "report.html", "timetable.xlsx"))


def test_the_examples_of_the_manual_run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("example", "tamping", "-o", "tamping.toml").status == 0
    assert blocks("whatif.md", "text")[-1] in run_commands(cli, "whatif.md")
    names = {"cpsched": cpsched, "sweep": sweep, "instance": cpsched.load("tamping.toml")}
    exec(*blocks("whatif.md", "python"), names)
    assert cpsched.check(names["best"].instance, cpsched.load_plan("plan.json")).ok


def test_the_page_of_commands_names_every_flag():
    page = (DOCS / "commands.md").read_text()
    flags = {name for command in command_line().values() for name in command if name.startswith("--")}
    assert {flag for flag in flags if not re.search(rf"{flag}\b", page)} <= {"--output", "--help", "--version"}
