import shlex
from pathlib import Path

import pytest
from attrs import evolve

from cpsched import Plan, load, save
from cpsched.cli import common
from cpsched.cli.summary import Summary
from tests.whatif.lines import line, train, works

CASES = Path(__file__).parents[1] / "cases" / "revising"
AGREED = CASES / "agreed.toml", "--keep", CASES / "agreed-plan.json"


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(instance, name="line.toml"):
        save(instance, name)
        return name

    return write


def blockade(**options):
    trains = [train("Down", "ABCD", "08:00"), train("Up", "DCBA", "08:00")]
    return line(trains, [works("bridge", "06:00", "26h", "BC")], tracks="12", **options)


def test_an_agreed_plan_that_holds_is_kept(cli):
    result = cli("solve", *AGREED, "--json").json
    assert (result["possessions"][0]["start"], result["changes"]) == ("14:00:00", [])
    assert (result["costs"], result["relies_on"]) == ({"delay": 0}, [])
    assert "Nothing differs from the agreed plan. Each change is priced at 5 min" in cli("solve", *AGREED).out


def test_the_changes_to_an_agreed_plan_are_listed_at_the_price_given(cli, saved):
    instance = load(AGREED[0])
    moved = [evolve(each, start=evolve(each.start[0], latest="13:30")) for each in instance.possessions]
    file = saved(evolve(instance, possessions=moved))
    outcome = cli("solve", file, *AGREED[1:], "--change-cost", "12.5", "--json")
    change = {"kind": "possession", "id": "tamping", "changes": ["starts 30 min earlier"]}
    assert outcome.json["changes"] == [change]
    assert "priced at 12.5 min" in outcome.json["notes"][0]
    Path("printed.json").write_text(outcome.out)
    assert cli("check", file, "printed.json").status == 0
    assert "possession tamping  starts 30 min earlier" in cli("solve", file, *AGREED[1:]).out


def test_a_kept_plan_for_another_timetable_is_refused(cli, saved):
    outcome = cli("solve", saved(blockade()), *AGREED[1:])
    assert outcome.status == 2 and "agreed-plan.json" in outcome.err and "Did you mean" in outcome.err


@pytest.mark.parametrize("locks", [["U1"], ["U*"], ["U1,U1"]])
def test_trains_are_locked_by_id_or_pattern(cli, saved, locks):
    instance = load(CASES / "locked.toml")
    file = saved(evolve(instance, trains=[evolve(each, locked=False) for each in instance.trains]))
    assert cli("solve", file, "--json").json["objective"] < 9
    assert cli("solve", file, "--lock", *locks, "--json").json["objective"] == 9


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--lock", "Dwon"], "Did you mean 'Down'"),
        (["--lock", "X*"], "--lock"),
        (["--turn-at", "E", "--gap-cost", "1"], "not a known station"),
        (["--turn-at", "B"], "Give --gap-cost too"),
        (["--turning", "5min"], "Name the stations with --turn-at"),
        (["--turn-at", "B", "--gap-cost", "1", "--turning", "soon"], "--turning"),
        (["--gap-cost", "dear"], "gap_cost=dear"),
        (["--rule", "headway"], "KEY=VALUE"),
        (["--rule", "hedway=3min"], "Did you mean 'headway'"),
        (["--change-cost", "3"], "Give --keep"),
        (["--change-cost", "nan"], "number of minutes"),
        (["--save-instance", "line.toml"], "already reads"),
    ],
)
def test_bad_changes_are_refused(cli, saved, flags, words):
    outcome = cli("solve", saved(blockade()), *flags)
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


def test_a_queue_brings_the_command_that_lets_trains_turn(cli, saved):
    file = saved(blockade(), "my line.toml")
    queued = cli("solve", file, "-o", "plan.json", "--save-instance", "all.toml").out
    assert "2 trains queue for up to 23 h 40 min, as no track is open past bridge." in queued
    program, *arguments = shlex.split(queued.splitlines()[-1])
    turned = cli(*arguments)
    assert (program, turned.status) == ("cpsched", 0)
    assert "Costs: delay 0, gaps 20." in turned.out and "Bus Down" in turned.out and "queue" not in turned.out
    assert cli("check", file, "plan.json").status == 1
    assert cli("check", file, "plan.json", *arguments[arguments.index("--turn-at") :]).status == 0
    assert cli("check", "all.toml", "plan.json").status == 0
    result = cli("solve", "all.toml", "--json").json
    assert (result["costs"], len(result["buses"])) == ({"delay": 0, "gaps": 20}, 2)


def test_the_command_is_given_too_where_the_queue_leaves_no_plan(cli, saved):
    outcome = cli("solve", saved(blockade()), "--rule", "max_delay=30min", "--time-limit", 2)
    assert outcome.status == 1 and "would queue" in outcome.out
    assert cli(*shlex.split(outcome.out.splitlines()[-1])[1:]).status == 0


def test_tables_and_rules_by_flag(cli, saved):
    file = saved(line([train("In", "AB", "08:00"), train("Out", "BA", "08:25")], tracks="12"))
    Path("units.csv").write_text("from,to,time\nIn,Out,12min\n")
    assert cli("solve", file, "--turnarounds", "units.csv", "--json").json["objective"] == 7
    assert cli("solve", file, "--turnarounds", "units.csv", "--rule", "max_delay=5min").status == 1


def test_the_terminal_gives_weekdays_and_json_does_not(cli, saved):
    flags = saved(blockade()), "--date", "2026-02-02"
    assert "Mon 06:00  Tue 08:00" in cli("solve", *flags, "-o", "plan.json").out
    assert "from Mon 06:00 to Tue 08:00" in cli("check", *flags).out
    assert "held at B until Tue 08:00" in cli("explain", flags[0], "plan.json", *flags[1:]).out
    assert "from 06:00 to 32:00" in cli("check", *flags, "--json").out
    assert "06:00  day 2 08:00" in cli("solve", flags[0]).out


def test_guesses_stand_beside_a_plan_that_keeps_every_rule(cli, saved):
    file = saved(
        line([train("T", "ABCD", "08:00")], [works("w", "07:00", "3h", "BC", track="1")], tracks="12")
    )
    instance = load(file)
    saved(evolve(instance, sections=[evolve(each, tracks_from="guess") for each in instance.sections]))
    guesses = cli("solve", file, "-o", "plan.json", "--json").json["relies_on"]
    assert guesses and all(guess.keys() == {"kind", "place", "message"} for guess in guesses)
    for out in (cli("solve", file).out, cli("check", file, "plan.json").out):
        assert all(guess["message"] in out for guess in guesses)


def test_ctrl_c_before_a_plan_brings_no_advice_on_the_time_limit():
    texts = [
        "".join(Summary(blockade(), Plan(status="unknown"), [], stop).paragraphs()) for stop in (False, True)
    ]
    assert ["--time-limit" in text for text in texts] == [True, False]


def test_the_progress_line_is_wiped_without_escape_codes(capsys, monkeypatch):
    monkeypatch.setattr(common, "_QUIET_SECONDS", 0.001)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    shown = ""
    with common.status_line("working"):
        while "working" not in shown:
            shown += capsys.readouterr().err
    shown += capsys.readouterr().err
    assert "\x1b" not in shown and shown.endswith(f"\r{' ' * len('   0 s  working')}\r")
