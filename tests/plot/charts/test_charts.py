from itertools import combinations

import pytest
from attrs import evolve

from cpsched.checker import check
from cpsched.errors import InputError
from cpsched.plot.charts.blocking import blocking
from cpsched.plot.charts.chart import AxisRow, Chart
from cpsched.plot.charts.corridors import corridors, named_corridor
from cpsched.plot.charts.crews import crews
from cpsched.plot.charts.data import ChartData
from cpsched.plot.charts.diagram import diagram
from cpsched.plot.charts.heat import calendar, heat_map, heat_maps
from cpsched.plot.charts.platforms import platforms, stations_by_interest
from cpsched.plot.charts.styles import FILLS, PENS
from cpsched.railway import Block, Closure, Possession, Rules, Section, SpeedLimit, Track, Window
from cpsched.units import clock, format_clock
from tests.plot import samples
from tests.plot.samples import network, train


@pytest.fixture(scope="module")
def chart_data():
    instance = samples.line()
    plan = samples.plan(instance)
    assert check(instance, plan).ok
    return ChartData(instance, plan)


def main_diagram(chart_data):
    return diagram(chart_data, next(corridors(chart_data)))


def shapes(chart, style):
    return [shape for shape in chart.shapes() if shape.style == style]


def spans(chart, style):
    return ["-".join(format_clock(time, short=True) for time in s.span) for s in shapes(chart, style)]


@pytest.mark.parametrize(
    ("style", "expected"),
    [
        ("unchanged", ["04:00-04:30", "23:50-24:20"]),
        ("changed", ["07:15-07:45", "09:05-09:15", "09:30-09:40"]),
        ("timetabled", ["07:10-07:40", "09:05-09:35", "09:10-09:40"]),
        ("wrong", ["07:25-07:35"]),
        ("cancelled", ["07:15-07:45"]),
        # 15 km at 30 km/h, with 10 minutes to change from "short" at 09:15 and to "formed" at 09:30.
        ("bus", ["09:25-09:55", "08:50-09:20"]),
        ("turn", ["09:15-09:30"]),
        ("machine", ["06:40-06:50"]),
        ("partial", ["07:00-07:20", "07:30-07:45", "08:00-08:20", "08:40-09:00"]),
        ("buffer", ["07:20-07:30", "07:45-07:55"]),
        ("total", ["09:00-10:00"]),
        ("slow", ["07:55-08:25"]),
    ],
)
def test_the_diagram_shows_each_thing_at_its_time(chart_data, style, expected):
    assert spans(main_diagram(chart_data), style) == expected


def test_a_closure_of_several_sections_is_one_box_to_scale(chart_data):
    chart = main_diagram(chart_data)
    (box,) = shapes(chart, "total")
    whole = chart.rows[-1].y
    assert (box.top / whole, box.bottom / whole) == pytest.approx((10 / 25, 1))


def test_the_focus_leaves_out_quiet_hours(chart_data):
    assert main_diagram(chart_data).episodes() == [(clock("06:20"), clock("10:20"))]


def test_changes_on_many_days_get_a_bounded_number_of_panels():
    def nights(days):
        changes = tuple((day * (86400 + day), day * (86400 + day) + 3600) for day in range(days))
        return changes, Chart(title="", rows=(AxisRow(0, ""),), margin=1, changes=changes).episodes()

    assert len(nights(5)[1]) == 5
    changes, episodes = nights(40)
    assert len(episodes) == 12
    assert all(any(a <= start and end <= b for a, b in episodes) for start, end in changes)


def test_no_two_styles_differ_in_colour_alone():
    for one, other in combinations(PENS.values(), 2):
        if (one.dash, one.marker) == (other.dash, other.marker) and PENS["head"] not in (one, other):
            assert max(one.width, other.width) > 1.5 * min(one.width, other.width)
    together = [
        ("window", "slow", "margin", "buffer", "partial", "total"),
        ("closed", "buffer", "margin", "vacated", "stay", "moved", "unit", "turning"),
    ]
    for styles in [*together, ("shift", "work", "buffer", "travel", "rest")]:
        assert len({(FILLS[style].hatch, FILLS[style].dash) for style in styles}) == len(styles)


def test_corridors_cover_a_network_and_the_works_come_first():
    trains = [train(f"T{n}", "ABCD", f"0{n}:00") for n in range(5)] + [train("branch", "ABEF", "08:00")]
    works = [Possession("works", [Closure("E", "F")], "12:00", "1h")]
    instance = network("AB", "BC", "CD", "BE", "EF", "XY", trains=trains, possessions=works)
    assert ["".join(each.way) for each in corridors(ChartData(instance, None))] == ["ABEF", "ABCD", "XY"]


def test_a_ring_and_a_train_that_reverses_are_drawn_whole():
    instance = network(
        "AB", "BC", "CA", trains=[train("round", "ABCA", "06:00"), train("back", "ABCBA", "08:00")]
    )
    chart_data = ChartData(instance, None)
    first, second = corridors(chart_data)
    assert len(first.links | second.links) == 3
    back = next(line for line in diagram(chart_data, first).lines if line.name == "back")
    assert [point.y for point in back.points] == [0, 1, 2, 1, 0]


def test_a_named_corridor_takes_names_and_runs_the_way_given(chart_data):
    assert named_corridor(chart_data, ["deeside", " B"]).way == ("D", "C", "B")


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ("AC", "several ways"),
        ("AX", "no way joins"),
        ("ABA", "twice"),
        ("A", "at least two"),
        (["A", "Bb"], "Did you mean 'B'"),
    ],
)
def test_a_bad_corridor_is_refused(names, words):
    chart_data = ChartData(network("AB", "BC", "CD", "DA", "XY", trains=[train("T", "AB", "06:00")]), None)
    with pytest.raises(InputError, match=words):
        named_corridor(chart_data, list(names))


def test_a_plan_for_another_instance_is_refused(chart_data):
    with pytest.raises(InputError, match="night is in the plan but not in the instance"):
        ChartData(evolve(chart_data.instance, trains=chart_data.instance.trains[:-1]), chart_data.plan)


def test_without_a_plan_the_works_lie_in_their_window():
    works = [Possession("works", [Closure("A", "B")], Window("06:00", "09:00", "07:00"), "1h")]
    chart = main_diagram(
        ChartData(network("AB", trains=[train("T", "AB", "06:00")], possessions=works), None)
    )
    assert (spans(chart, "window"), spans(chart, "total")) == (["06:00-10:00"], ["07:00-08:00"])


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        (SpeedLimit("before", 40), "05:00-07:00"),
        (SpeedLimit("during", 40), "06:00-07:00"),
        (SpeedLimit("after", 40), "07:00-10:10"),
        (SpeedLimit("after", 40, trains=2), "07:00-09:10"),
    ],
)
def test_a_minor_possession_shows_only_its_speed_limit(limit, expected):
    trains = [train(f"T{hour}", "AB", f"{hour}:00") for hour in (5, 8, 9, 10)]
    works = [Possession("works", [Closure("A", "B", "1")], "06:00", "1h", minor=True, slow=[limit])]
    instance = evolve(network("AB", trains=trains, possessions=works), sections=[Section("A", "B", length=9)])
    chart = main_diagram(ChartData(instance, None))
    assert spans(chart, "slow") == [expected]
    assert len(chart.boxes) == 1


def test_the_platform_chart_starts_at_the_station_with_works(chart_data):
    chart = platforms(chart_data, stations_by_interest(chart_data)[0])
    assert [row.label for row in chart.rows] == ["Track 1", "Track 2", "Track 3", "Siding 1"]
    assert spans(chart, "turning") == ["09:15-09:30"]  # It comes on track 1 and leaves from track 2.
    assert spans(chart, "closed") == ["08:00-08:20", "08:40-09:00"]
    assert {round(box.top + box.bottom) for box in shapes(chart, "closed")} == {4}
    assert (spans(chart, "vacated"), spans(chart, "moved")) == (["07:20-07:20"], ["07:25-07:25"])


def test_a_station_without_tracks_has_a_row_for_each_train_there_at_once():
    trains = [train("T", "ABC", "06:00"), train("U", "CBA", "06:00"), train("V", "ABC", "07:00")]
    chart_data = ChartData(network("AB", "BC", trains=trains), None)
    assert [len(platforms(chart_data, station).rows) for station in chart_data.instance.stations] == [1, 2, 1]


def test_the_crew_chart_has_rest_between_jobs(chart_data):
    chart = crews(chart_data)
    assert (spans(chart, "shift"), spans(chart, "rest")) == (["06:00-14:00"], ["07:55-08:15"])
    assert spans(chart, "work") == ["07:00-07:20", "07:30-07:45", "09:00-10:00"]


def test_blocking_times_include_reservation_and_release():
    track = Track("1", blocks=[Block("x", 2), Block("y", 3)])
    works = [Possession("works", [Closure(cells="y")], "08:00", "1h")]
    instance = network("AB", trains=[train("T", "AB", "06:00"), train("U", "BA", "07:00")], possessions=works)
    instance = evolve(
        instance, sections=[Section("A", "B", [track])], rules=Rules(reservation=120, release=60)
    )
    chart_data = ChartData(instance, None)
    chart = blocking(chart_data, chart_data.planned["T"])
    assert [row.label for row in chart.rows] == ["x", "y"]
    assert spans(chart, "own") == ["05:58-06:05", "06:02-06:11"]
    assert spans(chart, "other") == ["07:04-07:11", "06:58-07:07"]
    assert [(box.top, box.bottom) for box in shapes(chart, "closed")] == [(0.5, 1.5)]
    assert [(box.top, box.bottom) for box in shapes(main_diagram(chart_data), "total")] == [(0.4, 1)]


def test_the_heat_map_tells_proven_from_open_and_impossible():
    heat = heat_map(samples.sweep_rows())
    texts = {(heat.columns[cell.column], heat.rows[cell.row]): cell.text for cell in heat.cells}
    assert [texts[start, "3 h"] for start in heat.columns] == ["21", "4.5", "≤90"]
    assert [texts[start, "6 h"] for start in heat.columns] == ["×", "?", "120"]
    assert [cell.cost for cell in heat.cells if cell.best] == [4.5]


def test_the_calendar_has_each_days_cheapest_start_and_says_what_is_not_proven():
    heat = calendar(samples.dated_rows())
    assert heat.rows == ["2 Feb 2026", "9 Feb 2026"]
    assert [(heat.columns[c.column], c.row, c.text, c.detail, c.best) for c in heat.cells] == [
        ("Fri", 0, "12", "01:00 +1", False),
        ("Sat", 0, "3", "22:00", True),
        ("Sun", 0, "≤8", "22:00", False),
        ("Mon", 1, "×", "", False),
        ("Tue", 1, "?", "", False),
    ]


def test_the_calendar_frames_every_day_that_is_as_cheap_as_the_best():
    rows = [evolve(row, objective=3) if row.objective == 12 else row for row in samples.dated_rows()]
    assert [cell.corner for cell in calendar(rows).cells if cell.best] == ["6", "7"]


def test_a_sweep_gets_the_heat_maps_of_what_it_compares():
    rows = samples.dated_rows()
    for some, calendars in ((rows, [True, False]), (rows[::2], [True]), (rows[:2], [False])):
        assert [heat.is_calendar for heat in heat_maps(some)] == calendars
    assert [cell.cost for cell in heat_map(rows).cells] == [3, 5]
