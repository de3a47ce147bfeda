"""The charts show closures, units and tracks as the rules have them."""

from attrs import evolve

from cpsched.planview.timetable import timetabled_plan
from cpsched.plot.charts.blocking import blocking
from cpsched.plot.charts.corridors import named_corridor
from cpsched.plot.charts.data import ChartData
from cpsched.plot.charts.days import by_day
from cpsched.plot.charts.diagram import diagram
from cpsched.plot.charts.platforms import platforms, stations_by_interest
from cpsched.railway import Call, Closure, Possession, Rules, Section, Station, Train, Turnaround
from cpsched.units import DAY, clock
from tests.plot.charts.test_charts import main_diagram, shapes, spans
from tests.plot.samples import network, train

WORKS = [Possession("works", [Closure("A", "C", "1")], "08:00", "1h")]


def with_station(instance, station):
    return evolve(
        instance, stations=[station if each.id == station.id else each for each in instance.stations]
    )


def platform_chart(instance, at):
    data = ChartData(instance, None)
    return platforms(data, data.network_index.stations[at])


def rows_of(chart, style):
    return [chart.rows[round((box.top + box.bottom) / 2)].label for box in shapes(chart, style)]


def moved(instance, tracks):
    """The only train, on these section tracks."""
    plan = timetabled_plan(instance)
    runs = tuple(evolve(run, track=track) for run, track in zip(plan.trains[0].runs, tracks, strict=True))
    return ChartData(instance, evolve(plan, trains=(evolve(plan.trains[0], runs=runs),)))


def test_a_closure_takes_its_track_inside_a_station_with_the_margin():
    instance = network("AB", "BC", trains=[train("T", "ABC", "06:00")], possessions=WORKS)
    instance = evolve(instance, rules=Rules(works_margin="5min"))
    for tracks, row in ((["1", "2"], "Track 1"), ([], "Line track 1")):
        chart = platform_chart(with_station(instance, Station("B", tracks=tracks)), "B")
        assert (rows_of(chart, "closed"), spans(chart, "closed")) == ([row], ["08:00-09:00"])
        assert spans(chart, "margin") == ["07:55-08:00", "09:00-09:05"]
    assert not shapes(platform_chart(instance, "A"), "closed")
    chart = main_diagram(ChartData(with_station(instance, Station("B", tracks=["1", "2"])), None))
    assert [(box.top, box.bottom) for box in shapes(chart, "partial")] == [(0, 2)]
    assert spans(chart, "margin") == ["07:55-08:00", "09:00-09:05"]


def test_a_branch_shows_the_station_track_that_another_lines_closure_takes():
    instance = network("AB", "BC", "BD", trains=[train("T", "DB", "06:00")], possessions=WORKS)
    data = ChartData(with_station(instance, Station("B", tracks=["1", "2"])), None)
    (box,) = diagram(data, named_corridor(data, ["B", "D"])).boxes
    assert box.top < 0 < box.bottom
    assert box.label == "works (track 1)"


def test_a_train_passes_works_on_the_open_track_of_the_line():
    instance = network("AB", "BC", trains=[train("T", "CBA", "08:10")], possessions=WORKS)
    assert rows_of(platform_chart(instance, "B"), "stay") == ["Line track 2"]


def terminus():
    """Two units at once on one platform: the first must make way."""
    ways = {"in1": "AB", "in2": "AB", "out2": "BA", "out1": "BA"}
    trains = [train(id, way, clock("06:00") + 1200 * n) for n, (id, way) in enumerate(ways.items())]
    turnarounds = [Turnaround("in1", "out1"), Turnaround("in2", "out2")]
    instance = network("AB", trains=trains, turnarounds=turnarounds)
    return with_station(instance, Station("B", tracks=["1"], sidings=1))


def test_units_stand_on_their_track_or_in_a_siding():
    chart = platform_chart(terminus(), "B")
    assert rows_of(chart, "unit") == ["Track 1", "Siding 1"]
    assert spans(chart, "unit") == ["06:30-06:40", "06:10-07:00"]


def test_units_link_their_trains_at_different_depths_and_are_no_change():
    chart = main_diagram(ChartData(terminus(), None))
    assert spans(chart, "layover") == ["06:10-07:00", "06:30-06:40"]
    first, second = (max(point.y for point in line.points) for line in shapes(chart, "layover"))
    assert 1 < first < second < chart.depth()[0]
    assert not chart.changes


def test_a_unit_holds_its_track_in_the_blocking_times():
    data = ChartData(terminus(), None)
    assert spans(blocking(data, data.planned["in1"]), "unit") == ["06:30-06:40"]


def test_a_station_has_the_tracks_that_it_is_worked_with():
    instance = with_station(network("AB", trains=[train("T", "AB", "06:00")]), Station("B", sidings=0))
    data = ChartData(instance, None)
    assert [row.label for row in platforms(data, stations_by_interest(data)[0]).rows] == [
        "Track 1",
        "Track 2",
    ]


def test_the_wrong_road_runs_on_through_a_stop_and_differs_from_another_track():
    calls = [Call("A", depart="06:00"), Call("B", "06:10", "06:15"), Call("C", arrive="06:25")]
    instance = network("AB", "BC", trains=[Train("T", calls)])
    instance = evolve(instance, sections=[Section(a, b, ["1", "2", "3", "4"]) for a, b in ("AB", "BC")])
    assert spans(main_diagram(moved(instance, "22")), "wrong") == ["06:00-06:25"]
    chart = main_diagram(moved(instance, "13"))
    assert (spans(chart, "wrong"), spans(chart, "diverted")) == ([], ["06:15-06:25"])


def test_blocking_times_have_rows_for_crossovers_and_plain_line():
    instance = network("AB", "BC", "CD", trains=[train("T", "ABCD", "06:00")])
    data = moved(with_station(instance, Station("C", crossovers=False)), "122")
    assert [row.label for row in blocking(data, data.planned["T"]).rows] == [
        "to B, track 1",
        "crossover into B",
        "crossover out of B",
        "to C, track 2",
        "C, track 2",
        "to D, track 2",
    ]


def test_a_locked_train_is_marked():
    instance = network("AB", trains=[train("T", "AB", "06:00", locked=True)])
    assert [line.label for line in shapes(main_diagram(ChartData(instance, None)), "locked")] == [
        "T (locked)"
    ]
    assert [box.label for box in platform_chart(instance, "A").boxes] == ["T (locked)"]


def days_of(days, running, *, skip_idle=True):
    trains = [train(f"T{day}", "AB", clock("12:00") + day * DAY) for day in running]
    works = [Possession("works", [Closure("A", "B")], "01:30", days * DAY)]
    chart = main_diagram(ChartData(network("AB", trains=trains, possessions=works), None))
    return [(start / 3600, end / 3600) for start, end in by_day(chart, chart.episodes(), skip_idle=skip_idle)]


def test_a_long_closure_is_cut_into_days_at_night():
    assert days_of(1, [0]) == [(1, 26)]
    assert days_of(3, [0, 1, 2]) == [(1, 27), (27, 51), (51, 74)]
    assert days_of(3, [0]) == [(1, 27), (51, 74)]
    assert len(days_of(3, [0], skip_idle=False)) == 3
    assert len(days_of(28, range(28))) == 14
