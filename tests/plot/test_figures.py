import subprocess
import sys
from itertools import combinations, pairwise
from xml.etree import ElementTree

import pytest
from attrs import evolve
from matplotlib import rc_context
from matplotlib.figure import Figure

from cpsched import plot
from cpsched.errors import InputError
from cpsched.railway import Closure, Plan, Possession, Station
from cpsched.units import clock
from cpsched.whatif.results import Comparison, PossessionRisk, Practice, Simulation, TrainChange, TrainRisk
from cpsched.whatif.sweeps.rows import SweepRow
from tests.plot import samples
from tests.plot.samples import MARKUP, network, train

LINE = samples.line()
PLAN = samples.plan(LINE)
NAME = r"$\oops{ <b>&$"


def words(figure, tmp_path):
    """Every text that is really drawn."""
    with rc_context({"svg.fonttype": "none"}):
        plot.save_figure(figure, tmp_path / "figure.svg")
    return [each.text for each in ElementTree.parse(tmp_path / "figure.svg").iterfind(".//{*}text")]


def test_the_diagram_names_what_it_shows(tmp_path):
    drawn = words(plot.time_distance(LINE, PLAN), tmp_path)
    assert {"Beeby", "07:00", "late +5", "bridge", "60 km/h", "Cancelled", "Replacement bus"} <= set(drawn)
    assert "night" not in drawn


def test_all_reaches_past_midnight_and_a_period_may_cross_it(tmp_path):
    assert {"night", "early", "day 2"} <= set(words(plot.time_distance(LINE, PLAN, period="all"), tmp_path))
    figure = plot.time_distance(LINE, PLAN, period=("23:00", "01:00"))
    assert figure.axes[0].get_xlim() == (clock("23:00"), clock("25:00"))


def test_it_draws_on_the_callers_axes_and_adds_none():
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert plot.time_distance(LINE, PLAN, highlight=["night"], ax=right) is figure
    assert (figure.axes, figure.legends, list(left.collections)) == ([left, right], [], [])
    assert "highlight" in [each.get_gid() for each in right.collections]
    assert right.get_xlim()[0] > clock("23:00")


def test_works_on_different_days_get_a_panel_each():
    works = [Possession(f"P{day}", [Closure("A", "B")], day * 86400, "1h") for day in range(3)]
    instance = network("AB", trains=[train("T", "AB", "06:00")], possessions=works)
    assert [round(ax.get_xlim()[0] / 86400) for ax in plot.time_distance(instance).axes] == [0, 1, 2]


def test_labels_do_not_cover_each_other():
    figure = plot.platform_occupation(network("AB", trains=[train(f"T{n}", "AB", 60 * n) for n in range(99)]))
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts if text.get_visible()]
    assert 20 < len(boxes) < 99
    assert not any(one.padded(-1).overlaps(other) for one, other in combinations(boxes, 2))


@pytest.mark.parametrize("draw", [plot.time_distance, plot.platform_occupation, plot.blocking_times])
def test_names_stay_text(draw, tmp_path):
    works = [Possession(NAME, [Closure("A", "B")], "06:00", "1h")]
    instance = network("AB", trains=[train(NAME, "AB", "06:00")], possessions=works, name=MARKUP + "\x01")
    drawn = words(draw(evolve(instance, stations=[Station("A", name=NAME), Station("B")])), tmp_path)
    assert NAME in drawn
    assert any(text.startswith(MARKUP) for text in drawn)


def test_a_plan_that_was_not_found_draws_the_timetable():
    title = plot.time_distance(LINE, Plan(status="infeasible")).axes[0].get_title("left")
    assert title.endswith("as timetabled")


def test_sweep_pictures(tmp_path):
    assert {"21", "≤90", "×", "?", "08:00", "6 h"} <= set(
        words(plot.sweep_heat_map(samples.sweep_rows()), tmp_path)
    )
    row = SweepRow(
        start=0, duration=60, status="optimal", confidence=0.5, objective=3, risk=0.5, expected_cost=9
    )
    surer = evolve(row, confidence=0.9, buffer=1800, risk=0.1, objective=5, expected_cost=6)
    buffer, risk, cost = plot.confidence_curves([surer, row, evolve(row, start=60, expected_cost=20)]).axes
    assert buffer.lines[0].get_xydata().tolist() == [[50, 0], [90, 30]]
    assert list(risk.lines[0].get_ydata()) == [50, 10]
    assert [list(line.get_ydata()) for line in cost.lines] == [[3, 5], [9, 6], [6]]


def test_the_calendar_names_its_days_and_marks(tmp_path):
    drawn = words(plot.calendar_heat_map(samples.dated_rows()), tmp_path)
    assert {"Mon", "9 Feb 2026", "10", "≤8", "22:00", "×", "?"} <= set(drawn)


def test_comparison_pictures(tmp_path):
    trains = (TrainChange(NAME, None, 90, ()),)
    result = Comparison(
        first_objective=30, second_objective=2, trains=trains, possessions=(), unchanged_trains=4
    )
    drawn = words(plot.delay_comparison(result, labels=(NAME, "_new")), tmp_path)
    assert {NAME, "cancelled", "1.5", f"{NAME}: cost 30", "_new: cost 2"} <= {text.strip() for text in drawn}
    practices = [
        Practice(name="works_first", status="infeasible"),
        Practice(name="together", status="optimal", objective=7),
    ]
    assert [bar.get_width() for bar in plot.practice_costs(practices).axes[0].patches] == [0, 7]


def test_the_overrun_picture_gives_the_share_of_runs_beyond_each_delay():
    simulation = Simulation(
        runs=4,
        seed=0,
        possessions=(PossessionRisk("works", 0.5, 1, 2),),
        trains=(TrainRisk("T", 0.5, 2),),
        mean_extra_delay=2,
        p95_extra_delay=6,
        mean_extra_cost=2,
        extra_delays=(0, 6, 0, 2),
    )
    assert plot.overrun_risk(simulation).axes[0].lines[0].get_xydata().tolist() == [
        [0, 0.5],
        [2, 0.25],
        [6, 0],
    ]


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plot.time_distance(LINE, period="morning"), "not a period"),
        (lambda: plot.time_distance(LINE, period=("30:00", "06:00")), "later end"),
        (lambda: plot.platform_occupation(LINE, station="Beby"), "Did you mean 'Beeby'"),
        (lambda: plot.blocking_times(LINE, PLAN, train="dropped"), "is cancelled"),
        (lambda: plot.crew_chart(network("AB")), "has none"),
        (lambda: plot.sweep_heat_map([]), "no rows"),
        (lambda: plot.calendar_heat_map(samples.sweep_rows()), "no row has a date"),
        (lambda: plot.confidence_curves(samples.sweep_rows()), "no row has a confidence"),
    ],
)
def test_refusals(draw, message):
    with pytest.raises(InputError, match=message):
        draw()


@pytest.mark.parametrize(
    ("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.jpg", b"\xff\xd8")]
)
def test_the_suffix_chooses_the_format(name, start, tmp_path):
    plot.save_figure(Figure(), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize("name", ["figure.doc", "figure"])
def test_an_unknown_suffix_is_refused(name, tmp_path):
    with pytest.raises(InputError, match=r"End the name with \.png"):
        plot.save_figure(Figure(), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_failed_drawing_leaves_the_old_file(tmp_path):
    path, figure = tmp_path / "figure.svg", Figure()
    path.write_text("old")
    figure.text(0, 0, r"$\oops$")
    with pytest.raises(ValueError, match="oops"):
        plot.save_figure(figure, path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_neither_pyplot_nor_a_solver_is_imported():
    code = "import sys, cpsched.plot; assert not {'matplotlib.pyplot', 'ortools', 'numba'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_long_line_is_cut_to_the_part_that_changes():
    way = "ABCDEFGHIJKLMNOPQRST"
    instance = network(*pairwise(way), trains=[train("far", way, "06:00"), train("near", "DEFG", "12:00")])
    for options, stations in (({}, "CDEFGH"), ({"period": "all"}, way)):
        ax = plot.time_distance(instance, highlight=["near"], **options).axes[0]
        assert "".join(map(ax.yaxis.get_major_formatter(), ax.get_yticks())) == stations
