"""Cases that trouble users of railway tools, from the tables to the solved plan."""

import csv

import pytest

from tests.formats.tables.builders import written

CALLS = "train,station,arrival,departure\n"
WORKS = "id,from,to,track,start,end\n"


@pytest.fixture
def solve(tmp_path, cli):
    """Solve some tables, named from an instance file with any `settings`."""

    def run(*flags, settings="", **tables):
        named = "".join(f'{name} = "{path.name}"\n' for name, path in written(tmp_path, **tables).items())
        (tmp_path / "case.toml").write_text(f"format = 1\n{named}{settings}")
        return cli("solve", tmp_path / "case.toml", "--workers", 1, *(flags or ["--json"]))

    return run


def runs(outcome):
    assert outcome.json["status"] == "optimal"
    return {
        t["id"]: [f"{r['enter'][:-3]} {r['leave'][:-3]}" for r in t["runs"]] for t in outcome.json["trains"]
    }


def test_the_reference_timetable_solves_with_only_a_works_list(tmp_path, data, cli):
    works = written(tmp_path, works=WORKS + "tamping,West,East,1,07:00,09:00")["works"]
    outcome = cli("solve", data / "closure-windows" / "timetable.csv", "--possessions", works, "--json")
    # U1 waits 9 min for D1, and D2 then 12 min for U1. D3 and U2 swap tracks at no cost.
    assert (outcome.json["status"], outcome.json["objective"]) == ("optimal", 21)


def test_a_train_crosses_midnight(solve):
    assert runs(solve(timetable=CALLS + "N,A,,23:55\nN,B,00:10,")) == {"N": ["23:55 24:10"]}


def test_a_night_possession_meets_the_morning_trains_and_is_reported_whole(solve):
    timetable = "train,day,station,time\nearly,1,A,05:50\nearly,1,B,06:10\nnext,2,A,05:50\nnext,2,B,06:10"
    outcome = solve(timetable=timetable, possessions=WORKS + "night,A,B,,23:00,06:00")
    assert runs(outcome) == {"early": ["05:50 06:10"], "next": ["30:00 30:20"]}
    assert [(each["start"], each["end"]) for each in outcome.json["possessions"]] == [
        ("23:00:00", "30:00:00")
    ]


def test_a_night_possession_on_a_timetable_of_one_day_says_that_the_morning_is_missing(solve, caplog):
    outcome = solve(timetable=CALLS + "T,A,,05:50\nT,B,06:10,", possessions=WORKS + "night,A,B,,23:00,06:00")
    assert "the timetable has no trains" in outcome.err + caplog.text


def test_a_midnight_departure_may_leave_early(solve):
    outcome = solve(
        timetable=CALLS + "N,A,,00:00\nN,B,00:10,",
        possessions=WORKS + "w,A,B,,00:05,04:00",
        rules="rule,value\nmax early,10min",
    )
    assert (runs(outcome), outcome.json["objective"]) == ({"N": ["-00:05 00:05"]}, 0)


def test_a_possession_over_separate_stretches_leaves_the_middle_open(solve):
    timetable = "station,ab,bc,cd\nA,09:00,,\nB,09:10,09:00,\nC,,09:10,09:00\nD,,,09:10"
    outcome = solve(timetable=timetable, possessions=WORKS + "w,A,B,,08:00,10:00\nw,C,D,,08:00,10:00")
    assert runs(outcome) == {"ab": ["10:00 10:10"], "bc": ["09:00 09:10"], "cd": ["10:00 10:10"]}
    assert len(outcome.json["possessions"]) == 1


def test_an_unknown_track_is_an_error(solve):
    outcome = solve(timetable=CALLS + "T,A,,09:00\nT,B,09:10,", possessions=WORKS + "w,A,B,7,08:00,10:00")
    assert outcome.status == 2
    assert "possessions.csv: row 2, column 'track': '7' is not a track between 'A' and 'B'" in outcome.err


def test_a_station_is_visited_twice(solve):
    timetable = "station,T\nA,09:00\nB,09:10\nC,09:20\nB,09:30\nD,09:40"
    outcome = solve(timetable=timetable, possessions=WORKS + "w,B,C,,09:20,09:25")
    assert runs(outcome) == {"T": ["09:00 09:10", "09:10 09:20", "09:25 09:35", "09:35 09:45"]}


def test_a_train_ends_where_it_began(solve):
    timetable = CALLS + "ring,A,,09:00\nring,B,09:10,09:10\nring,C,09:20,09:20\nring,A,09:30,"
    outcome = solve(timetable=timetable, possessions=WORKS + "w,C,A,,09:00,09:27")
    assert (runs(outcome)["ring"][-1], outcome.json["objective"]) == ("09:27 09:37", 7)


def test_a_departure_before_its_arrival_is_an_error(solve):
    outcome = solve(timetable=CALLS + "T,A,,09:00\nT,B,09:10,09:08\nT,C,09:20,")
    assert outcome.status == 2
    assert "row 3, column 'departure': the departure '09:08' is before its arrival, 09:10" in outcome.err


def test_a_timetable_over_several_days(solve):
    timetable = "station,T,T,T\ndate,2026-02-04,2026-02-05,2026-02-06\nA,9:00,9:00,9:00\nB,9:10,9:10,9:10"
    outcome = solve(timetable=timetable, possessions=WORKS + "w,A,B,,2026-02-05 08:00,2026-02-05 09:30")
    assert [each["delay"] for each in outcome.json["trains"]] == [0, 30, 0]


def test_a_night_on_which_the_clocks_go_forward(solve, tmp_path, cli):
    tables = {
        "timetable": CALLS + "N,A,,2026-03-29 01:50\nN,B,2026-03-29 03:10,",
        "settings": 'date = 2026-03-28\ntimezone = "Europe/Brussels"',
    }
    outcome = solve(
        "--json",
        "-o",
        tmp_path / "plan.json",
        possessions=WORKS + "w,A,B,,28.3.2026 23:00,29.3.2026 06:00",
        **tables,
    )
    assert runs(outcome) == {"N": ["29:00 29:20"]}
    cli("export", tmp_path / "case.toml", tmp_path / "plan.json", "--notices", tmp_path / "notices.csv")
    (notice,) = csv.DictReader((tmp_path / "notices.csv").read_text("utf-8-sig").splitlines())
    assert (notice["local end"], notice["length (min)"]) == ("2026-03-29 06:00+02:00", "360")
    assert (
        "does not exist" in solve(possessions=WORKS + "w,A,B,,28.3.2026 23:00,29.3.2026 02:30", **tables).err
    )


def test_a_timetable_that_conflicts_without_works_has_that_cost_apart(solve):
    tables = {
        "timetable": "station,down,up,late\nA,09:00,09:18,12:00\nB,09:10,09:08,12:10",
        "sections": "from,to,tracks\nA,B,1",
        "rules": "rule,value\nheadway,2min\nmeet,1min",
        "possessions": WORKS + "w,A,B,,11:00,12:20",
    }
    outcome = solve(**tables)
    assert outcome.json["objective"] == 23
    assert outcome.json["works_cost"] == {"timetable": 3, "works": 20, "conflicts": 1, "proven": True}
    assert "even without works" in solve("--seed", 0, **tables).out
