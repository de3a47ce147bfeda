import re
import shlex
import zipfile
from pathlib import Path

import cpsched
from cpsched.whatif import sweep
from tests.released.surface import command_line

DOCS = Path(__file__).parents[2] / "docs"
BRIEFLY = ("--work-limit", 1, "--workers", 1, "--time-limit", 120)
"""A limit on work gives the same plan however busy the machine is."""


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


def commands(page):
    return "".join(blocks(page, "sh")).splitlines()


def run_commands(cli, lines, *solving):
    outputs = []
    for line in lines:
        program, *arguments = shlex.split(line)
        outcome = cli(*arguments, *(solving if arguments[0] in ("solve", "sweep") else ()))
        assert (program, outcome.status) == ("cpsched", 0), f"{line}\n{outcome.err}"
        outputs.append(outcome.out)
    return "".join(outputs)


def test_the_walkthrough_leads_from_a_feed_to_a_checked_window(cli, data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("caltrain").symlink_to(data / "gtfs" / "caltrain")
    Path("works.csv").write_text(*blocks("walkthrough.md", "csv"))
    printed = run_commands(cli, commands("walkthrough.md"), *BRIEFLY)
    assert "Least expected cost: 4 h from Wed 09:00" in printed
    assert "because of renewal" in printed and "relies on these guesses" in printed
    assert all(Path(name).stat().st_size for name in ("windows.png", "report.html", "timetable.xlsx"))


def test_a_blockade_leads_from_a_feed_to_a_revised_plan(cli, data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("caltrain").symlink_to(data / "gtfs" / "caltrain")
    for name, text in zip(("blockade.csv", "longer.csv"), blocks("revising.md", "csv"), strict=True):
        Path(name).write_text(text)
    importing, queueing, turning, *rest = commands("revising.md")
    run_commands(cli, [importing])
    advice = cli(*shlex.split(queueing)[1:], "--time-limit", 0.1).out.splitlines()[-1]
    assert advice.strip().replace(" --time-limit 0.1", "") == turning
    printed = run_commands(cli, [turning, *rest], *BRIEFLY)
    assert "Sat 06:00  Sun 22:00" in printed and "Gaps that need buses" in printed
    assert re.search(r"possession bridge +is 1 h longer", printed) and "keeps every rule" in printed
    assert "San Mateo" in Path("report.html").read_text()
    with zipfile.ZipFile("revised.zip") as feed:
        assert b"Bus " in feed.read("trips.txt")
    revision = cpsched.whatif.compare(*map(cpsched.load_plan, ("plan.json", "revised.json")))
    assert len(revision.trains) < revision.unchanged_trains / 4


def test_the_examples_of_the_manual_run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("example", "tamping", "-o", "tamping.toml").status == 0
    assert blocks("whatif.md", "text")[-1] in run_commands(cli, commands("whatif.md"))
    names = {"cpsched": cpsched, "sweep": sweep, "instance": cpsched.load("tamping.toml")}
    exec(*blocks("whatif.md", "python"), names)
    assert cpsched.check(names["best"].instance, cpsched.load_plan("plan.json")).ok


def test_the_page_of_commands_names_every_flag():
    page = (DOCS / "commands.md").read_text()
    flags = {name for command in command_line().values() for name in command if name.startswith("--")}
    assert {flag for flag in flags if not re.search(rf"{flag}\b", page)} <= {
        "--output",
        "--help",
        "--version",
    }
