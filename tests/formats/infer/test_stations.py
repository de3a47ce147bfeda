"""What an explicit import gives the stations."""

import pytest
from attrs import evolve
from hypothesis import given, settings

from cpsched.checker import check, timetabled_plan
from cpsched.formats import maps
from cpsched.formats.infer import infer_line, with_map
from cpsched.formats.infer.tabled import imported
from cpsched.formats.known_track import KnownSection, KnownStation, KnownTrack
from cpsched.railway import Instance, Section, Station, Turnaround
from cpsched.railway.validation import validate
from tests.formats.gtfs.feeds import timetable
from tests.formats.infer.test_line import hourly, timetables, train
from tests.oracle.replay import replay

DOUBLE = *hourly("d", "A 0, B 10, C 20"), *hourly("u", "C 5, B 15, A 25")


def laid_out(*trains, turnaround=300, **given_):
    instance, _ = imported(Instance(trains=trains, **given_), None, turnaround)
    validate(instance)
    assert check(instance).conflicts == ()
    return instance


def layout(instance):
    return {s.id: ("".join(t.id for t in s.tracks), s.crossovers, s.sidings) for s in instance.stations}


def test_a_halt_is_plain_line_and_units_cross_over_at_the_termini():
    line = laid_out(*DOUBLE)
    assert layout(line) == {"A": ("12", True, 0), "B": ("", False, None), "C": ("12", True, 0)}
    assert [station.crossovers_from for station in line.stations] == ["timetable", "guess", "timetable"]
    assert Turnaround("d0", "u1", "5min") in line.turnarounds
    assert line.rules.assume_crossovers
    replay(line, timetabled_plan(line))


def test_wrong_road_running_costs_a_minute_except_on_short_sections():
    line = laid_out(*hourly("d", "A 0, B 10, C 13"), *hourly("u", "C 0, B 3, A 13"))
    assert (line.rules.wrong_road_time, [each.wrong_road_time for each in line.sections]) == (60, [None, 0])


def test_turnarounds_need_not_be_inferred():
    line = laid_out(*DOUBLE, turnaround=None)
    assert (line.turnarounds, layout(line)["A"]) == ((), ("12", False, None))


def test_single_track_has_a_loop_only_where_trains_cross():
    line = laid_out(*hourly("d", "A 0, B 10 12, C 22, D 25"), *hourly("u", "D -2, C 1, B 11 12, A 22"))
    assert (layout(line)["B"], layout(line)["C"]) == (("12", True, None), ("", False, None))
    assert line.stations[1].tracks_from == "timetable"


def test_the_train_that_is_overtaken_takes_the_loop_and_may_leave_it_sooner_when_late():
    line = laid_out(train("local", "A 0, B 10 20, C 30"), train("express", "A 9, C 25"))
    local, express = (each.calls[1] for each in line.trains)
    assert (local.track, local.min_dwell, express.track, line.stations[1].tracks_from) == (
        "2",
        120,
        "1",
        "guess",
    )


def test_a_long_layover_takes_a_siding_only_if_its_track_is_needed():
    trains = [train("in", "A 0, B 10"), train("out", "B 200, A 210")]
    stated = {"turnarounds": [Turnaround("in", "out")]}
    assert layout(laid_out(*trains, **stated))["B"] == ("1", False, 0)
    line = laid_out(*trains, train("other", "A 60, B 70"), **stated)
    assert (layout(line)["B"], line.stations[1].sidings_from) == (("1", False, 1), "timetable")


def test_a_station_that_the_user_describes_stays():
    line = laid_out(*DOUBLE, stations=[Station("B", tracks=["x", "y", "z"])])
    assert (layout(line)["B"], line.stations[1].tracks_from) == (("xyz", True, None), "user")


def test_tracks_keep_their_ids_round_a_circle():
    line = laid_out(*hourly("d", "A 0, B 5, C 10, D 15, A 20"), *hourly("u", "A 2, D 7, C 12, B 17, A 22"))
    assert sum(station.crossovers for station in line.stations) <= 1


@pytest.fixture
def mapped(monkeypatch):
    def run(trains, stations, tracks, **given_):
        known = KnownTrack(stations=stations, sections=tracks)
        monkeypatch.setattr(maps, "read_track", lambda *_, **__: known)
        instance, notes = with_map(infer_line(Instance(trains=trains, **given_))[0], "map")
        validate(instance)
        assert check(instance).conflicts == ()
        return instance, notes

    return run


def test_a_map_gives_tracks_loops_and_crossovers_on_open_line(mapped):
    sections = {("A", "B"): KnownSection(length=10, tracks=2, crossovers=(3.9, 4.1))}
    stations = {"B": KnownStation(tracks=3, crossovers=True, sidings=2)}
    line, _ = mapped([train("t", "A 0, B 10")], stations, sections)
    assert timetable(line)["t"] == "A 08:00, A-B km 3.9* 08:04, B 08:10"
    assert (layout(line)["A-B km 3.9"], layout(line)["B"]) == (("12", True, None), ("123", True, 2))
    assert {(len(s.tracks), s.tracks_from) for s in line.sections} == {(2, "map")}


def test_estimated_crossings_go_where_the_map_has_a_loop(mapped):
    trains = train("local", "A 0, B 9, C 11, D 20"), train("d", "A 60, D 80"), train("u", "D 61, A 81")
    single = dict.fromkeys([("A", "B"), ("B", "C"), ("C", "D")], KnownSection(tracks=1))
    for loop, halt in ("BC", "CB"):
        line, _ = mapped(trains, {loop: KnownStation(tracks=2), halt: KnownStation(tracks=1)}, single)
        assert (layout(line)[loop][0], layout(line)[halt][0]) == ("12", "1")


def test_the_timetable_overrules_the_map_in_that_place_alone(mapped):
    single = dict.fromkeys([("A", "B"), ("B", "C")], KnownSection(tracks=1))
    line, notes = mapped(DOUBLE, {}, single)
    assert [(len(s.tracks), s.tracks_from) for s in line.sections] == [(1, "map"), (2, "timetable")]
    assert "The timetable needs more tracks than the map shows, and gets them: B to C." in notes


def test_the_users_section_overrules_the_map(mapped):
    own = Section("A", "B", ["x"])
    line, _ = mapped([train("t", "A 0, B 10")], {}, {("A", "B"): KnownSection(tracks=2)}, sections=[own])
    assert line.sections == (evolve(own, tracks_from="user"),)


@settings(max_examples=100)
@given(timetables())
def test_every_timetable_is_a_valid_plan_on_its_stations(trains):
    laid_out(*trains)
