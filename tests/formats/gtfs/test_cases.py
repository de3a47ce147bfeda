"""Small feeds and tables on which an import once went wrong, with results worked out by hand."""

from pathlib import Path

import pytest
from attrs import evolve

from cpsched import check, load, solve
from cpsched.errors import InputError
from cpsched.formats.gtfs import import_gtfs
from cpsched.formats.tables import read_possessions
from tests.formats.gtfs.feeds import timetable

CASES = Path(__file__).parents[2] / "cases" / "import"


def case(name, date="2026-03-04", **options):
    instance, notes = import_gtfs(CASES / name / "feed", date, **options)
    assert check(instance).ok
    works = CASES / name / "works.csv"
    return evolve(instance, possessions=read_possessions(works, instance) if works.exists() else ()), notes


def delays(instance):
    return {train.id: train.delay // 60 for train in solve(instance, workers=1).trains if train.delay}


def loops(instance):
    return [station.id for station in instance.stations if len(station.tracks) > 1]


def test_alternate_stops_do_not_sever_the_line():
    instance, _ = case("skip-stop-severs-line")
    assert len(instance.sections) == 7
    assert [call.at for call in instance.trains[0].calls] == ["Ash", "Birch", "Cedar", "Dale", "Elm"]
    assert delays(instance) == {}


def test_a_padded_terminus_makes_no_spur_in_a_grid():
    folder = CASES / "grid-padded-terminus"
    instance = load(folder / "timetable.csv", possessions=folder / "works.csv")
    assert [(s.from_, s.to) for s in instance.sections] == [
        ("Ash", "Birch"),
        ("Birch", "Cedar"),
        ("Cedar", "Dale"),
    ]
    assert {conflict.trains for conflict in check(instance).conflicts} == {("X1",)}


def test_an_overlap_of_a_minute_is_a_crossing_in_the_station():
    instance, notes = case("one-meet-doubles-line")
    assert {len(section.tracks) for section in instance.sections} == {1}
    assert loops(instance) == ["Elm"]
    assert "Elm 12:24 12:25" in timetable(instance)["D2"]
    assert any("cross in the station" in note and "Elm to Fir" in note for note in notes)


def test_approximate_times_prove_no_second_track():
    instance, _ = case("approximate-times", "2027-02-03")
    assert {len(section.tracks) for section in instance.sections} == {1}
    assert (loops(instance), instance.stations[1].tracks_from) == (["B"], "guess")


def test_a_bus_in_a_rail_route_is_left_out():
    instance, notes = case("bus-trip-in-rail-route")
    assert "Left out 1 trip that the feed marks as buses or the like: BUS1." in notes
    # U2 waits until a minute after the works, and its unit then turns in 5 minutes to form D2.
    assert delays(instance) == {"U2": 36, "D2": 21}
    # With a loop at Dale, a unit of its own for D2 and no margin, the two would cross there.
    stations = [evolve(s, crossovers=True) if s.id == "Dale" else s for s in instance.stations]
    generous = evolve(
        instance, stations=stations, turnarounds=(), rules=evolve(instance.rules, works_margin=0)
    )
    assert solve(generous, workers=1).objective == 41


def test_a_train_of_the_day_before_is_still_running():
    instance, _ = case("yesterdays-train-missing")
    assert timetable(instance)["SLEEPER-1d"] == "Birch 00:00, Cedar 10:00, Dale 16:00"
    assert {conflict.trains for conflict in check(instance).conflicts} == {("SLEEPER-1d",)}


def test_each_portion_of_a_train_that_divides_waits_for_it():
    # It reaches C 61 minutes late. One portion cuts its stop from 5 minutes to 2, the other from 10 to 5.
    assert delays(case("train-divides", "2027-02-03")[0]) == {"AC": 58, "CE": 56}


def test_a_link_reaches_into_the_next_day():
    instance, _ = case("link-to-next-day", "2027-02-03", days=2)
    assert next(train for train in instance.trains if train.id == "late").trips == ("late", "early+1d")
    assert delays(instance) == {"late": 53}


def test_a_faulty_trip_matters_only_on_the_routes_to_import():
    for options in ({"routes": ["R"]}, {"leave_out": ["faulty"]}):
        instance, notes = case("other-route-blocks-import", **options)
        assert list(timetable(instance)) == ["GOOD"]
        assert "row 5, column arrival_time" in notes[0] and notes[0].endswith("TYPO.")
    with pytest.raises(InputError, match="1 trip cannot be read: TYPO"):
        case("other-route-blocks-import")
