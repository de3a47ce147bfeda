"""Other days' trains on a line that the user has narrowed and corrected."""

import datetime

import pytest
from attrs import evolve

from cpsched import check, load, save
from cpsched.errors import InputError
from cpsched.formats.gtfs import import_gtfs
from cpsched.formats.gtfs.days import FeedDays
from cpsched.railway import Call, Period, Section, Station, Train
from tests.formats.gtfs.feeds import DATE, FILES, timetable, trip, write_feed

SATURDAY = "2026-02-07"


@pytest.fixture
def feed(tmp_path):
    return write_feed(
        tmp_path / "feed",
        trip("local", "A 08:00, B 08:05, C 08:10, D 08:15, F 08:25"),
        trip("night", "D 23:50, C 23:55, B 24:00, A 24:05", service="all"),
        trip("express", "A 09:00, F 09:20", route="X"),
        trip("down", "A 10:00, C 10:10 10:12, D 10:17, E 10:22, F 10:27", service="sat"),
        trip("up", "D 10:06, C 10:11 10:12, A 10:22", service="sat"),
        trip("special", "A 12:00, F 12:20", route="X", service="sat"),
        calendar=FILES["calendar"] + "sat,0,0,0,0,0,1,0,20260101,20261231\n",
    )


def test_the_narrowing_carries_over(feed):
    line, _ = import_gtfs(feed, DATE, between=["B", "D"], routes=["Local"])
    saturday, _ = import_gtfs(feed, SATURDAY, line=line)
    assert saturday.sections == line.sections
    assert timetable(saturday) == {
        "down": "B* 10:05, C 10:10 10:12, D 10:17",
        "up": "D 10:06, C 10:11 10:12, B* 10:17",
        "night": "D 23:50, C 23:55, B 24:00",
    }
    assert (saturday.date, saturday.name) == (
        datetime.date(2026, 2, 7),
        "Test Rail, Birch to Dale, 2026-02-07",
    )


def test_a_guessed_halt_gains_the_loop_that_another_day_shows(feed):
    line, _ = import_gtfs(feed, DATE)
    saturday, notes = import_gtfs(feed, SATURDAY, line=line)
    assert [(s.id, s.tracks_from) for s in saturday.stations if len(s.tracks) > 1] == [("C", "timetable")]
    assert check(saturday).ok
    assert any(note.endswith("which the line lacks: Elm.") for note in notes)
    assert timetable(saturday)["down"].endswith("D 10:17, F 10:27")


def test_what_the_user_states_stays_even_if_trains_then_conflict(feed):
    line, _ = import_gtfs(feed, DATE)
    line = evolve(line, stations=[evolve(station, tracks_from="user") for station in line.stations])
    saturday, _ = import_gtfs(feed, SATURDAY, line=line)
    assert saturday.stations == line.stations
    assert {conflict.rule for conflict in check(saturday).conflicts} == {"through track"}


def test_corrections_are_kept_through_a_file(feed, tmp_path):
    line, _ = import_gtfs(feed, DATE, between=["A", "B"])
    halves = [Section("A", "Loop", ["down", "up"]), Section("Loop", "B", ["down", "up"])]
    stations = [Station("A", 0), Station("Loop", 1), Station("B", 5)]
    freight = Train("freight", [Call("A", depart="14:00"), Call("Loop", "14:10")])
    trains = [evolve(t, weight=3, calls=[evolve(c, track=None) for c in t.calls]) for t in line.trains]
    rules = evolve(line.rules, max_delay=7200)
    save(
        evolve(line, stations=stations, sections=halves, trains=[*trains, freight], rules=rules),
        tmp_path / "l.toml",
    )
    saturday, _ = import_gtfs(feed, SATURDAY, line=tmp_path / "l.toml")
    corrected = load(tmp_path / "l.toml")
    assert (saturday.stations, saturday.sections, saturday.rules) == (
        corrected.stations,
        corrected.sections,
        rules,
    )
    assert timetable(saturday)["down"] == "A 10:00, Loop* 10:01, B* 10:05"
    weights = {train.id: train.weight for train in saturday.trains}
    assert (weights["night"], weights["down"], weights["freight"]) == (3, 1, 1)


def test_a_period_takes_trains_from_any_service_day(feed):
    instance, _ = import_gtfs(feed, DATE, period=("-02:00", "08:30"))
    assert list(timetable(instance)) == ["night-1d", "local"]
    assert instance.source.loaded == Period("-02:00", "08:30")
    assert import_gtfs(feed, DATE)[0].source.loaded == Period(0, "32:00")


def test_dates_with_the_same_trains_share_a_pattern(feed):
    days = FeedDays(feed, import_gtfs(feed, DATE)[0])
    assert (days.first, days.last) == (datetime.date(2026, 1, 1), datetime.date(2026, 12, 31))
    week = [datetime.date(2026, 2, day) for day in range(2, 9)]
    assert len({days.pattern(date) for date in week}) == 3
    assert len({days.pattern(date, (0, 33 * 3600)) for date in week}) == 4
    assert list(timetable(days.instance(week[-1])[0])) == ["night-1d", "night"]


def test_the_feed_is_stored_relative_to_the_file(feed, tmp_path):
    (tmp_path / "plans").mkdir()
    save(import_gtfs(feed, DATE)[0], path := tmp_path / "plans" / "line.toml")
    assert 'feed = "../feed"' in path.read_text()
    assert load(path).source.feed == str(feed)


def test_a_line_is_refused_with_options_that_would_change_it(feed):
    line, _ = import_gtfs(feed, DATE)
    with pytest.raises(InputError, match="between: it cannot be given with a line"):
        import_gtfs(feed, SATURDAY, line=line, between=["A", "B"])
    with pytest.raises(InputError, match="no section between stations of the feed"):
        import_gtfs(feed, SATURDAY, line=evolve(line, stations=[Station("Far")]))
