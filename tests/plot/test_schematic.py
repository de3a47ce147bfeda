from itertools import combinations, pairwise

import pytest
from attrs import evolve
from matplotlib.figure import Figure

from cpsched import plot
from cpsched.plot.charts.data import ChartData
from cpsched.plot.schematic.lines import schematic
from cpsched.railway import Closure, Possession, Rules, Section, Station
from tests.plot import samples
from tests.plot.samples import network, train


def lines(instance, plan=None):
    return schematic(ChartData(instance, plan)).lines


def ways(instance):
    return [[tile.station for tile in line.tiles] for line in lines(instance)]


def texts(tile, *styles):
    return [word.text for word in tile.words if word.style in styles]


def strokes(tile, style):
    return [stroke.points for stroke in tile.strokes if stroke.style == style]


def long_line(count, **options):
    ids = [f"Station number {n}" for n in range(count)]
    return ids, network(*pairwise(ids), trains=[train("T", ids, "06:00")], **options)


def test_each_statement_says_what_it_rests_on():
    stations = [
        Station("A", tracks=["1", "2", "3"], tracks_from="map", sidings=2, sidings_from="timetable"),
        Station("B", crossovers=False, crossovers_from="guess", tracks_from="timetable"),
        Station("C"),
    ]
    sections = [Section("A", "B", ["1", "2"], tracks_from="guess"), Section("B", "C", length=4)]
    (line,) = lines(evolve(network("AB"), stations=stations, sections=sections))
    assert [(texts(tile, "fact"), texts(tile, "guess")) for tile in line.tiles] == [
        (["3 tracks (M)", "crossovers (U)", "2 sidings (T)"], ["2 tracks (?)"]),
        (["1 track (U)", "4 km", "no loop (T)"], ["no crossovers (?)"]),
        ([], ["unlimited room (?)"]),
    ]
    assert [len(strokes(tile, "crossover")) for tile in line.tiles] == [2, 0, 0]
    assert {y for points in strokes(line.tiles[0], "guess") for _, y in points} == {10}


def test_a_closure_runs_through_its_stations_and_assumed_crossovers_are_dashed():
    works = [Possession("works", [Closure("B", "D", "2")], "06:00", "1h")]
    instance = network(*pairwise("ABCDE"), possessions=works, rules=Rules(assume_crossovers=True))
    halts = [Station(id, crossovers=False, crossovers_from="guess") for id in "ABCDE"]
    (line,) = lines(evolve(instance, stations=halts))
    assert ["crossovers assumed (?)" in texts(tile, "guess") for tile in line.tiles] == [0, 1, 0, 1, 0]
    assert [len(strokes(tile, "guess")) for tile in line.tiles] == [0, 4, 0, 4, 0]
    assert [texts(tile, "works") for tile in line.tiles] == [[], ["× works →"], ["× works"], [], []]
    closed = sorted(sorted(points) for points in strokes(line.tiles[2], "closed"))
    assert all(one[-1] == other[0] for one, other in pairwise(closed))
    assert (closed[0][0], closed[-1][-1]) == ((0, 10), (124, 10))


def test_declined_works_close_nothing():
    instance = samples.line()
    assert texts(lines(instance)[0].tiles[0], "works") == ["× paint →"]
    assert texts(lines(instance, samples.plan(instance))[0].tiles[0], "works") == []


def test_tracks_in_line_stay_level_when_a_section_is_written_the_other_way():
    first, second, _ = lines(network("AB", "CB"))[0].tiles
    assert (texts(first, "id"), texts(second, "id")) == (["1", "2"], ["2", "1"])


def test_a_network_shows_each_section_once_and_names_its_branches():
    instance = network("AB", "BC", "BD", "DE", trains=[train("T", "ABC", "06:00"), train("U", "AB", "07:00")])
    instance = evolve(instance, stations=[*instance.stations, Station("Z")])
    assert ways(instance) == [list("ABC"), list("BDE"), ["Z"]]
    assert "to D" in texts(lines(instance)[0].tiles[1], "fact")


def test_a_large_network_shows_the_line_around_the_works():
    ids, instance = long_line(150)
    works = [Possession("works", [Closure(ids[70], ids[72])], "06:00", "1h")]
    assert ways(instance) == [ids]
    assert ways(evolve(instance, possessions=works)) == [ids[65:78]]


@pytest.mark.parametrize("own_axes", [False, True])
def test_a_long_line_wraps_and_no_words_collide(own_axes):
    ids, instance = long_line(17)
    figure = plot.track_schematic(instance, ax=Figure((9, 4)).add_subplot() if own_axes else None)
    figure.draw_without_rendering()
    (ax,) = figure.axes
    assert len({text.get_position()[1] for text in ax.texts if text.get_text() in ids}) > 2
    boxes = [text.get_window_extent().padded(-1) for text in ax.texts]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
