import pytest
from attrs import evolve, fields
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsched.checker import check
from cpsched.formats.infer import infer_line, passing
from cpsched.formats.infer.paths import booked
from cpsched.railway import Call, Instance, Rules, Section, Station, Train
from cpsched.railway.validation import validate
from tests.formats.gtfs.feeds import timetable


def train(id, calls, later=0):
    """`calls` is like "A 0, B 5 6, C, D* 20", in minutes after 08:00."""
    made = []
    for call in calls.split(", "):
        at, *minutes = call.split()
        times = [round((480 + later + float(minute)) * 60) for minute in minutes] or [None]
        made.append(Call(at.rstrip("*"), times[0], times[-1], passing=at.endswith("*")))
    return Train(id, made)


def hourly(id, calls):
    return [train(f"{id}{hour}", calls, 60 * hour) for hour in range(8)]


def inferred(*trains, km=None, sections=(), **options):
    stations = [Station(id, at) for id, at in (km or {}).items()]
    instance, _ = infer_line(Instance(trains=trains, stations=stations, sections=sections), **options)
    validate(instance)
    assert options or check(instance).ok
    return instance


def tracks(instance):
    return {"".join(sorted((s.from_, s.to))): len(s.tracks) for s in instance.sections}


def test_an_express_passes_the_stations_that_it_skips():
    line = inferred(train("local", "A 0, B 10 11, C 16 17, D 22"), train("express", "D 60, A 76"))
    assert [(s.from_, s.to) for s in line.sections] == [("A", "B"), ("B", "C"), ("C", "D")]
    assert timetable(line)["express"] == "D 09:00, C* 09:04, B* 09:08, A 09:16"


def test_an_express_may_run_over_the_lines_of_several_locals():
    line = inferred(train("x", "A 60, C 76"), train("one", "A 0, B 10"), train("two", "B 20, C 30"))
    assert tracks(line).keys() == {"AB", "BC"}


def test_a_padded_stop_does_not_make_the_hop_past_it_a_section():
    line = inferred(train("usual", "A 0, C 6, D 10"), train("school", "A 30, B 38, C 41, D 45"))
    assert tracks(line).keys() == {"AB", "BC", "CD"}


def test_a_triangle_survives():
    line = inferred(train("round", "A 0, B 10, C 20"), train("direct", "A 30, C 40"))
    assert tracks(line).keys() == {"AB", "BC", "AC"}


def test_a_circle_line_survives():
    line = inferred(train("out", "A 0, B 5, C 10, D 15, A 20"), train("back", "A 30, D 35, C 40, B 45, A 50"))
    assert tracks(line).keys() == {"AB", "BC", "CD", "AD"}


def test_trains_that_list_what_they_pass_keep_their_own_line():
    line = inferred(
        train("old", "A 0, B* 5, C* 10, D* 15, E 20, F 25"), train("new", "A 60, E 78, F* 83, G 88")
    )
    assert "AE" in tracks(line)


def test_km_puts_alternate_stops_on_one_line():
    trains = train("odd", "A 0, B 5, D 15"), train("even", "A 30, C 40, D 45")
    assert tracks(inferred(*trains, km={"A": 0, "B": 5, "C": 10, "D": 15})).keys() == {"AB", "BC", "CD"}
    _, notes = infer_line(Instance(trains=trains))
    assert any("another way round" in note for note in notes)


def test_km_does_not_put_a_branch_on_the_main_line():
    trains = train("main", "A 0, B 5, D 15"), train("branch", "A 30, B 35, C 40")
    assert tracks(inferred(*trains, km={"A": 0, "B": 5, "C": 10, "D": 15})).keys() == {"AB", "BC", "BD"}


def test_a_station_that_no_train_names_takes_its_place_by_km():
    line = inferred(train("t", "C 0, A 20"), km={"C": 20, "B": 5, "A": 0})
    assert [(s.from_, s.to) for s in line.sections] == [("A", "B"), ("B", "C")]
    assert timetable(line)["t"] == "C 08:00, B* 08:15, A 08:20"


def test_a_train_reverses_to_reach_the_other_branch():
    line = inferred(train("p", "J 0, P 4"), train("q", "J 20, Q 24"), train("both", "J 60, P 64, Q 80"))
    assert [call.at for call in line.trains[2].calls] == ["J", "P", "J", "Q"]


def test_trains_that_cross_only_at_a_station_show_single_track():
    line = inferred(*hourly("d", "A 0, B 10 12, C 22"), *hourly("u", "C 1, B 11 12, A 22"))
    assert tracks(line) == {"AB": 1, "BC": 1}
    assert (line.rules.headway, line.rules.meet) == (180, 60)


def test_trains_that_pass_on_one_section_show_the_whole_stretch_double():
    line = inferred(*hourly("d", "A 0, B 10, C 20, D 30"), *hourly("u", "D 0, C 10, B 20, A 30"))
    assert tracks(line) == {"AB": 2, "BC": 2, "CD": 2}


def test_a_quiet_branch_off_double_track_is_single():
    main = *hourly("d", "A 0, B 10, C 20"), *hourly("u", "C 5, B 15, A 25")
    line = inferred(*main, train("branch", "B 40, E 45"))
    assert tracks(line) == {"AB": 2, "BC": 2, "BE": 1}


def test_an_express_overtakes_where_the_local_waits():
    line = inferred(train("local", "A 0, B 10 20, C 30"), train("express", "A 9, C 25"))
    assert tracks(line) == {"AB": 1, "BC": 1}
    assert timetable(line)["express"] == "A 08:09, B* 08:17, C 08:25"


def test_a_passing_time_moves_to_clear_an_opposing_train():
    line = inferred(train("local", "C 0, B 11 13, A 24"), train("express", "A 0, C 20"))
    assert tracks(line) == {"AB": 1, "BC": 1}
    assert timetable(line)["express"] == "A 08:00, B* 08:12, C 08:20"


def test_overtaking_on_the_open_line_takes_another_track():
    line = inferred(train("slow", "A 0, B 20"), train("fast", "A 5, B 15"), train("back", "B 0, A 20"))
    assert tracks(line) == {"AB": 3}
    assert [each.calls[0].line for each in line.trains] == [None, "3", None]


def test_only_the_tight_section_gets_a_lower_headway():
    line = inferred(train("one", "A 0, B 5, C 10, D 15"), train("two", "A 2, B 9, C 14, D 19"))
    assert line.rules.headway == 180
    assert [section.headway for section in line.sections] == [120, None, None]


def test_options_override_even_if_trains_then_conflict():
    line = inferred(train("d", "A 0, B 10"), train("u", "B 0, A 10"), tracks=1, headway=240, meet=0)
    assert (tracks(line), line.rules.headway, line.rules.meet) == ({"AB": 1}, 240, 0)
    assert [conflict.rule for conflict in check(line).conflicts] == ["meet"]


def test_given_sections_and_rules_are_kept():
    sections = Section("B", "A", ["up", "down"], length=2), Section("B", "C", length=6)
    given_ = Instance(trains=[train("t", "A 0, C 4, D 9")], sections=sections, rules=Rules(headway="5min"))
    line, _ = infer_line(given_)
    assert set(sections) < set(line.sections)
    assert line.rules.headway == 300
    assert timetable(line)["t"] == "A 08:00, B* 08:01, C 08:04, D 08:09"


def test_half_minutes_refine_the_grid():
    assert inferred(train("t", "A 0, B 2.5")).resolution == 30


@pytest.mark.parametrize("calls", ["A 10, B, C 0", "A 0", "A, B", "A 0, A 5", "A 5 0, B 9", "A 0, B 5, C"])
def test_faults_are_left_for_validation(calls):
    line, _ = infer_line(Instance(trains=[train("bad", calls)]))
    assert line.trains == (train("bad", calls),)


@st.composite
def timetables(draw):
    """Trains that skip stations, overtake and reverse on a line with a branch."""
    trains = []
    for number in range(draw(st.integers(1, 8))):
        way = draw(st.sampled_from(["ABCDE", "EDCBA", "ABCFG", "GFCDE", "BCDC", "CF"]))
        time, calls = draw(st.integers(0, 40)), []
        for index, station in enumerate(way):
            if index in (0, len(way) - 1) or station == "D" or draw(st.booleans()):
                calls.append(f"{station} {time} {(time := time + draw(st.integers(0, 2)))}")
            time += draw(st.integers(0, 6))
        trains.append(train(str(number), ", ".join(calls)))
    return trains


@settings(max_examples=150)
@given(timetables())
def test_every_timetable_is_free_of_conflicts_and_keeps_its_departures(trains):
    line = inferred(*trains)
    for before, after in zip(trains, line.trains, strict=True):
        for call, stated in zip(
            (call for call in after.calls if not call.passing), before.calls, strict=True
        ):
            assert stated.arrive - call.arrive in (0, 60)
            assert evolve(call, line=None, arrive=stated.arrive) == stated


PADDED = *hourly("l", "A 0, B 5, C 8, D 16"), train("x", "A 30, B 34, D 39")


def test_no_train_is_made_to_reverse_without_the_time_for_it():
    assert "CD" in tracks(inferred(*PADDED))


def test_a_grids_rows_put_the_stations_on_one_line():
    assert tracks(inferred(*PADDED, row_order=[list("DCBA")])).keys() == {"AB", "BC", "CD"}
    alternate = train("odd", "A 0, B 5, D 15"), train("even", "A 30, C 40, D 45")
    assert tracks(inferred(*alternate, row_order=[list("ABCD")])).keys() == {"AB", "BC", "CD"}
    branch = train("main", "A 0, B 5, D 15"), train("branch", "A 30, B 35, C 40")
    assert tracks(inferred(*branch, row_order=[list("ABCD")])).keys() == {"AB", "BC", "BD"}


def test_each_section_says_what_its_tracks_rest_on():
    line = inferred(*hourly("d", "A 0, B 10, C 20, D 30"), *hourly("u", "D 0, C 10, B 20, A 30"))
    assert [section.tracks_from for section in line.sections] == ["guess", "timetable", "guess"]


def test_an_impossible_speed_is_named():
    _, notes = infer_line(
        Instance(trains=[train("t", "A 0, B 5")], stations=[Station("A", 0), Station("B", 90)])
    )
    assert notes[-1].startswith("Doubtful") and notes[-1].endswith("A to B (90 km in 5 min).")


def test_passing_times_are_the_same_whether_or_not_the_search_is_compiled(monkeypatch):
    trains = [
        *hourly("local", "A 0, B 10 16, C 26 27, D 37"),
        *hourly("express", "A 6, D 30"),
        *hourly("back", "D 35, A 59"),
    ]
    interpreted = inferred(*trains)
    monkeypatch.setattr(passing, "_WORTH_COMPILING", 0)
    assert inferred(*trains) == interpreted
    monkeypatch.setattr("cpsched.formats.infer.line.adjust", lambda *_: None)
    assert inferred(*trains).trains != interpreted.trains


def test_a_call_keeps_all_else_when_it_gets_its_times_and_track():
    durations = {"min_dwell": 1, "max_dwell": 2, "min_run": 3, "max_run": 4}
    call = Call(
        "A", 5, 6, passing=True, track="a", tracks="b", line="c", via_in="d", via_out="e", **durations
    )
    assert all(getattr(call, field.name) != field.default for field in fields(Call))
    assert booked(call, 60, None, "z") == evolve(call, arrive=60, depart=None, track="z")
