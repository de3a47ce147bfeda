"""Checking the timetable as given, and the occupations that plots and simulations share."""

from attrs import evolve

from cpsched.checker import check
from cpsched.planview.occupations import Place, possession_occupations, train_occupations
from cpsched.planview.timetable import timetabled_plan
from cpsched.railway import Block, Closure, Crew, Period, Station, StationTrack, Track, Window
from tests.checker.builders import MIN, closing, line, run, throat, with_call


def test_it_lists_what_the_works_would_hit_and_the_start_assumed():
    works = evolve(closing(), start=Window(0, 60 * MIN, 25 * MIN))
    instance = line(run("T", "AB", 0, 10), run("U", "BA", 30, 40), works=[works, closing((50, 55), id="V")])
    instance = evolve(instance, stations=[evolve(instance.stations[0], name="Ash"), *instance.stations[1:]])
    verdict = check(instance)
    assert verdict.assumptions == (
        "W is taken at its preferred start, 00:25, and so ends at 00:35.",
        "V is taken at its earliest start, 00:50, and so ends at 01:00.",
    )
    (hit,) = verdict.conflicts
    assert (hit.trains, hit.possessions, hit.place, hit.time) == (
        ("U",),
        ("W",),
        "Ash - B, track 1",
        30 * MIN,
    )
    assert str(hit) == (
        "closure: Ash - B, track 1 at 00:30: U needs it from 00:30 to 00:40, "
        "but W closes it from 00:25 to 00:35."
    )


def test_a_fixed_start_is_no_assumption():
    assert check(line(works=[closing()])).assumptions == ()


def test_the_earliest_start_respects_working_hours_and_takes_a_free_crew():
    settings = {"hours": Period("01:00", "05:00"), "crews": [["red", "blue"]]}
    works = [closing((0, 600), **settings), closing((0, 600), id="V", **settings)]
    instance = line(works=works, crews=[Crew("red"), Crew("blue")])
    found = [(each.start, each.parts[0].crews) for each in timetabled_plan(instance).possessions]
    assert found == [(60 * MIN, ("red",)), (60 * MIN, ("blue",))]
    assert check(instance).ok


def berths(*trains, b):
    instance = line(*trains, b=b)
    return [train.calls[1].track for train in timetabled_plan(instance).trains], check(instance)


def test_station_tracks_are_fitted_round_the_timetabled_ones():
    first, fixed = run("T", "ABC", 0, (10, 20), 30), with_call(run("U", "AB", 5, 15), 1, track="1")
    for station in (Station("B", tracks=["1", "2"]), throat()):
        tracks, verdict = berths(first, fixed, run("V", "AB", 20, 30), b=station)
        assert tracks == ["2", "1", "1"] and verdict.ok


def test_a_full_station_is_a_conflict():
    station = Station("B", tracks=[StationTrack("main", stop=False), "loop"])
    tracks, verdict = berths(run("T", "ABC", 0, (10, 20), 30), run("U", "ABC", 5, (15, 21), 35), b=station)
    assert tracks == ["loop", "loop"]
    assert [(each.rule, each.trains, each.time) for each in verdict.conflicts] == [
        ("platform", ("T", "U"), 900)
    ]


def test_a_train_that_runs_back_passes_the_blocks_in_reverse():
    tracks = [Track("1", blocks=[Block("near", 3), Block("far", 1)])]
    instance = line(
        run("T", "BA", 0, 10), b=throat(), tracks=tracks, rules={"reservation": MIN, "release": 2 * MIN}
    )
    held = train_occupations(instance, timetabled_plan(instance))
    assert [(each.place, each.movement, each.start // MIN, each.end // MIN) for each in held] == [
        (Place("platform", "1", "B"), "dwell", 0, 1),
        (Place("cell", "west"), "route out", -1, 3),
        (Place("track", "1", "A", "B"), "run", 1, 10),
        (Place("cell", "far"), "run", 0, 6),
        (Place("cell", "near"), "run", 3, 12),
    ]


def test_a_possession_closes_each_of_its_places_with_its_margins():
    works = closing(closes=Closure("C", "A", "2"), margin_before=MIN, margin_after=2 * MIN)
    instance = line(tracks=["1", "2"], works=[works, closing(id="V", minor=True)])
    closed = possession_occupations(instance, timetabled_plan(instance))
    assert [(each.place, each.start // MIN, each.end // MIN) for each in closed] == [
        (Place("track", "2", "A", "B"), 9, 22),
        (Place("track", "2", "B", "C"), 9, 22),
        *[(Place("through track", "2", "B"), 9, 22)] * 2,
    ]
