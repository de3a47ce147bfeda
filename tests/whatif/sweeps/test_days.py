import datetime
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from attrs import evolve

from cpsched import InputError, check, load, load_plan, save
from cpsched.formats.gtfs import import_gtfs
from cpsched.whatif import load_sweep, sweep
from cpsched.whatif.sweeps.row_solver import RowSolver
from tests.whatif.lines import line, works

FORTNIGHT = "2026-02-02..2026-02-15"
TRIPS = {"early": ("week", "05:00"), "noon": ("week", "12:00"), "owl": ("friday", "24:30")}
WEEK = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"


def write_feed(folder, trips):
    """Trips take 20 min from A to B. Each has another id in the second week."""
    folder.mkdir(exist_ok=True)
    halves = {"1": "20260126,20260208", "2": "20260209,20260222"}
    days = {"week": "1,1,1,1,1,0,0", "friday": "0,0,0,0,1,0,0"}
    runs = [(id + half, service + half, time) for id, (service, time) in trips.items() for half in halves]
    times = [
        f"{id},{time[:3]}{int(time[3:]) + late:02}:00,{time[:3]}{int(time[3:]) + late:02}:00,{stop},{late}\n"
        for id, _, time in runs
        for stop, late in (("A", 0), ("B", 20))
    ]
    files = {
        "agency": "agency_name,agency_url,agency_timezone\nRail,https://example.org,Europe/Brussels\n",
        "stops": "stop_id,stop_name,stop_lat,stop_lon\nA,A,50,4\nB,B,50.2,4\n",
        "routes": "route_id,route_short_name,route_type\nr,R,2\n",
        "calendar": WEEK
        + "".join(f"{s}{h},{on},{span}\n" for s, on in days.items() for h, span in halves.items()),
        "trips": "route_id,service_id,trip_id\n" + "".join(f"r,{service},{id}\n" for id, service, _ in runs),
        "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n" + "".join(times),
    }
    for name, text in files.items():
        (folder / f"{name}.txt").write_text(text)


@pytest.fixture
def instance(tmp_path):
    write_feed(tmp_path / "feed", TRIPS)
    imported, _ = import_gtfs(tmp_path / "feed", "2026-02-04")
    rules = evolve(imported.rules, works_margin=0)
    return evolve(imported, rules=rules, possessions=[works("w", "11:30", "1h")])


@pytest.fixture
def solved(monkeypatch):
    points, solve = [], RowSolver.solve

    def counted(self, point, start_from):
        points.extend([point] * (point.duration != 0))
        return solve(self, point, start_from)

    monkeypatch.setattr(RowSolver, "solve", counted)
    return points


def costs(instance, **options):
    return [row.objective for row in sweep(instance, "w", **{"dates": FORTNIGHT, "workers": 1} | options)]


def test_each_date_costs_what_its_trains_lose_and_like_days_are_solved_once(instance, solved):
    rows = sweep(instance, "w", dates=FORTNIGHT, workers=1)
    assert [row.date.day for row in rows] == list(range(2, 16))
    assert [row.objective for row in rows] == [30, 30, 30, 30, 30, 0, 0] * 2
    assert [row.cost_per_hour for row in rows] == [row.objective for row in rows]
    assert all(check(row.instance, row.plan).ok for row in rows)
    assert [point.date.day for point in solved] == [2, 6, 7, 8]


def test_a_day_brings_the_night_before_and_the_morning_after(instance):
    assert costs(instance, starts="00:00")[:7] == [0, 0, 0, 0, 0, 30, 0]
    assert costs(instance, starts="28:30")[:7] == [30, 30, 30, 30, 0, 0, 30]


def test_dates_combine_with_starts_and_durations_on_an_executor(instance):
    with ThreadPoolExecutor(1) as executor:
        found = costs(
            instance,
            dates="2026-02-03..2026-02-10/7d",
            starts="11:00,11:30",
            durations="1h,2h",
            executor=executor,
        )
    assert found == [0, 30, 60, 90] * 2


def test_the_line_keeps_its_corrections(instance):
    corrected = evolve(instance, rules=evolve(instance.rules, cancel_cost=7))
    assert costs(corrected, dates=[datetime.date(2026, 2, 10)]) == [7]


def test_works_on_a_later_day_of_the_instance_fall_on_the_date(instance):
    later = evolve(instance, possessions=[works("w", "83:30", "1h")])
    assert costs(later, dates="2026-02-06,2026-02-07") == [30, 0]


def test_a_journal_resumes_until_the_feed_changes(instance, solved, tmp_path):
    journal = tmp_path / "days.jsonl"
    costs(instance, dates="2026-02-02..2026-02-08", journal=journal)
    solved.clear()
    rows = sweep(instance, "w", dates=FORTNIGHT, workers=1, journal=journal)
    assert (solved, load_sweep(journal)) == ([], rows)
    write_feed(tmp_path / "feed", TRIPS | {"noon": ("week", "12:10")})
    assert costs(instance, journal=journal) == [20, 20, 20, 20, 20, 0, 0] * 2


@pytest.mark.parametrize(
    ("dates", "words"),
    [
        ("2026-02-10..2026-03-10", "The nearest date is 2026-02-20"),
        ("2025-01-01", "The nearest date is 2026-01-26"),
        ("2026-02-10..2026-02-03", "does not run forwards"),
        ("2026-02-30", "dates"),
        ("1990-01-01..2090-01-01", "windows"),
        ("", "empty"),
    ],
)
def test_bad_dates_are_refused(instance, dates, words):
    with pytest.raises(InputError, match=words):
        costs(instance, dates=dates)


def test_an_instance_without_a_feed_is_refused():
    with pytest.raises(InputError, match="names no feed"):
        costs(line([], [works("w", "11:30", "1h")]))


def test_the_command_dates_its_rows_and_saves_a_day_with_its_own_trains(cli, instance, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(instance, "line.toml")
    command = "sweep", "line.toml", "--dates", "2026-02-03,2026-02-10", "--workers", 1
    outcome = cli(*command, "--json", "--rank", 2, "-o", "plan.json", "--save-instance", "day.toml")
    assert [row["date"] for row in json.loads(outcome.out)] == ["2026-02-03", "2026-02-10"]
    day = load("day.toml")
    assert (day.date.day, check(day, load_plan("plan.json")).objective) == (10, 30)
    assert "noon2" in [train.id for train in day.trains]
    assert "Least cost: 1 h from Tue 3 Feb 11:30, at 30." in cli(*command).out
