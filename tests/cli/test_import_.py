import gc

import pytest

from cpsched import limits
from cpsched.formats import load
from tests.formats.gtfs.feeds import DATE, trip, write_feed


@pytest.fixture
def run(cli, tmp_path):
    feed = write_feed(tmp_path / "feed", trip("d", "A 08:00, B 08:05"), trip("u", "B 08:00, A 08:05"))
    return lambda *flags: cli("import", "gtfs", feed, "--date", DATE, "-o", tmp_path / "line.toml", *flags)


def test_it_says_what_it_inferred_and_writes_a_file_that_passes_check(run, cli, tmp_path):
    outcome = run()
    assert outcome.status == 0
    assert "Double track: Ash to Birch." in outcome.out
    assert cli("check", tmp_path / "line.toml").status == 0


def test_options_are_written_to_the_file(run, tmp_path):
    flags = "--tracks 3 --headway 4min --meet 30s --max-delay 1h --cancel-cost 90 --resolution 30s --json"
    assert run(*flags.split()).json["trains"] == 2
    instance = load(tmp_path / "line.toml")
    rules = instance.rules
    assert (rules.headway, rules.meet, rules.max_delay, rules.cancel_cost) == (240, 30, 3600, 90)
    assert (instance.resolution, [track.id for track in instance.sections[0].tracks]) == (30, ["1", "2", "3"])


def test_conflicts_that_an_option_causes_are_reported(run, tmp_path):
    outcome = run("--tracks", "1")
    assert outcome.status == 1
    assert "1 conflict even without works" in outcome.out
    assert (tmp_path / "line.toml").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--headway 3", "has no unit"), ("--date 03/04/2026", "ambiguous"), ("--date 2026-02-08", "2026-02-09")],
)
def test_bad_input_writes_nothing(run, tmp_path, flags, message):
    outcome = run(*flags.split())
    assert outcome.status == 2
    assert message in outcome.err
    assert not (tmp_path / "line.toml").exists()


def test_a_program_that_calls_the_command_keeps_its_collector(run):
    assert run().status == 0
    assert gc.isenabled() and not gc.get_freeze_count()


def test_another_day_goes_on_the_corrected_line(run, cli, tmp_path):
    run("--tracks", "3")
    flags = "--date", "2026-02-05", "--line", tmp_path / "line.toml", "--leave-out", "trip=u"
    assert cli("import", "gtfs", tmp_path / "feed", *flags, "-o", tmp_path / "next.toml").status == 0
    instance = load(tmp_path / "next.toml")
    assert (len(instance.sections[0].tracks), [train.id for train in instance.trains]) == (3, ["d"])


def test_a_table_gets_its_stations_only_when_it_is_imported(cli, tmp_path):
    table = tmp_path / "timetable.csv"
    table.write_text("train,station,time\nd,A,08:00\nd,B,08:05\nd,C,08:10\nu,C,08:20\nu,B,08:25\nu,A,08:30\n")
    assert cli("import", "table", table, "-o", tmp_path / "line.toml").status == 0
    instance = load(tmp_path / "line.toml")
    assert (instance.stations[1].crossovers, len(instance.turnarounds)) == (False, 1)
    assert (load(table).stations[1].crossovers, load(table).turnarounds) == (True, ())


def test_a_file_too_large_to_open_is_reported_in_words_and_in_json(run, tmp_path, monkeypatch):
    assert "cannot open" not in run().out
    size = (tmp_path / "line.toml").stat().st_size
    monkeypatch.setattr(limits, "FILE_BYTES", size)
    assert "cannot open" not in run().out
    monkeypatch.setattr(limits, "FILE_BYTES", size - 1)
    warning = run().out.splitlines()[-1]
    assert warning.startswith("cpsched cannot open this file")
    assert "--between" in warning
    assert run("--json").json["notes"][-1] == warning
