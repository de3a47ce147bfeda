"""Tracks, loops, crossovers and sidings are those that connect."""

import pytest

from cpsched.formats.known_track import KnownSection
from tests.formats.maps.sketches import line, loop, node, station, way

DOUBLE = [line(0), line(5)]


def tracks(track):
    return [each.tracks for each in track.sections.values()]


def at_b(track):
    return track.stations["B"].tracks, track.stations["B"].crossovers


@pytest.mark.parametrize(
    ("features", "expected"),
    [
        pytest.param([line(0)], [1, 1], id="single"),
        pytest.param([line(0), line(0)], [1, 1], id="a way drawn twice"),
        pytest.param([way((0, 0), (10_000, 0)), way((0, 5), (10_000, 5))], [2, 2], id="two bare ways"),
        pytest.param([line(y) for y in (0, 5, 15, 20)], [4, 4], id="four"),
        pytest.param(
            [line(0), way((300, 0), (400, 5), (4000, 5), (4900, 700))], [1, 1], id="branch alongside"
        ),
        pytest.param([line(0), line(80)], [1, 1], id="an unconnected line nearby"),
        pytest.param([line(0), line(5, railway="tram")], [1, 1], id="a tram alongside"),
        pytest.param(
            [line(0, railway="light_rail"), line(300)], [1, 1], id="light rail, away from a railway"
        ),
        pytest.param([line(0), line(5, usage="industrial")], [1, 1], id="a works line alongside"),
        pytest.param([line(0), way(*line(5, end=7000)[0], (7100, 0))], [2, 1], id="double in part"),
        pytest.param([line(0), way((200, 0), *line(5, 300)[0])], [2, 2], id="a single lead at a station"),
        pytest.param(
            [line(0), line(5, end=2000), line(5, 2000, 2300, service="yard"), line(5, 2300)],
            [2, 2],
            id="a stray tag",
        ),
        pytest.param(
            [line(0), way((-2000, 5), (2020, 5), (2000, 5.5), (7000, 5), (6999.8, 5.3), (12_000, 5))],
            [2, 2],
            id="nodes out of order",
        ),
    ],
)
def test_a_sections_tracks(read, features, expected):
    assert tracks(read(features)) == expected


def test_tracks_that_part_are_one_line_unless_one_has_a_station_of_its_own(read):
    parted = [line(0), way((-2000, 5), (500, 5), (2000, 1000), (3000, 1000), (4500, 5), (12_000, 5))]
    assert tracks(read(parted)) == [2, 2]
    assert tracks(read([*parted, node(2500, 1010, railway="halt", name="Hill")])) == [1, 2]


def test_stops_show_that_a_line_nearby_is_not_the_stations(read):
    stops = [node(x, 0, railway="stop") for x in (0, 5000, 10_000)]
    assert tracks(read([line(0), line(30), line(35), *stops])) == [1, 1]


def test_the_length_is_along_the_track(read):
    track = read(
        [way((0, 0), (1000, 0), (4000, 4000), (5000, 4000))], [station("A", 0), station("B", 5000, 4000)]
    )
    assert track.sections["A", "B"].length == pytest.approx(7, abs=0.01)


@pytest.mark.parametrize(
    ("features", "expected"),
    [
        pytest.param([line(0)], (1, False), id="a halt"),
        pytest.param([line(0), loop(5000, 0, 8)], (2, True), id="an untagged loop"),
        pytest.param(
            [line(0), loop(5450, 0, 8, service="siding")], (2, True), id="a loop after the platform"
        ),
        pytest.param([line(0), loop(5000, 0, 8, service="yard")], (1, False), id="a yard track"),
        pytest.param([line(0), line(8, 4600, 5400)], (1, False), id="a track that joins nothing"),
        pytest.param(
            [line(0), way((4600, 0), (4700, 8), (5300, 8), service="siding")], (1, False), id="a siding"
        ),
        pytest.param(DOUBLE, (2, False), id="a halt on double line"),
        pytest.param([*DOUBLE, loop(5000, 5, 12), loop(5000, 0, -7)], (4, False), id="a loop off each line"),
        pytest.param([*DOUBLE, way((5500, 0), (5600, 5))], (2, True), id="an untagged crossover"),
        pytest.param([*DOUBLE, way((4950, 0), (5050, 5))], (2, True), id="a crossover at the platforms"),
        pytest.param([*DOUBLE, way((5500, 0), (5500, 5))], (2, False), id="a link at right angles"),
        pytest.param(
            [*DOUBLE, way((5510, 1), (5590, 4), service="crossover")],
            (2, False),
            id="a crossover in name only",
        ),
        pytest.param([line(0), way(*line(5, end=5400)[0], (5500, 0))], (2, True), id="double becomes single"),
    ],
)
def test_a_stations_tracks_and_crossovers(read, features, expected):
    assert at_b(read(features)) == expected


@pytest.mark.parametrize(("tag", "crossovers"), [("railway_crossing", 0), ("signal", 0), ("switch", 1)])
def test_a_branch_that_crosses_the_other_track_is_no_crossover_without_a_slip(read, tag, crossovers):
    branch = way((2500, 0), (2550, 5), (2650, 15), (3500, 400))
    assert (
        len(read([*DOUBLE, branch, node(2550, 5, railway=tag)]).sections["A", "B"].crossovers) == crossovers
    )


def test_a_pair_of_crossovers_is_one_place_measured_from_the_first_station(read):
    features = [*DOUBLE, way((1800, 0), (1900, 5)), way((2100, 5), (2200, 0))]
    for stations, km in (
        ([station("A", 0), station("B", 5000)], 2),
        ([station("B", 5000), station("A", 0)], 3),
    ):
        track = read(features, stations)
        (section,) = track.sections.values()
        assert section.crossovers == pytest.approx((km,), abs=0.01)
        assert not any(each.crossovers for each in track.stations.values())


def test_a_terminus_counts_its_dead_ends(read):
    bays = [way((4600, 0), (4700, 8), (4950, 8)), way((4500, 0), (4600, -8), (5020, -8), service="siding")]
    assert at_b(read([line(0, end=5000), *bays], [station("A", 0), station("B", 5060)])) == (3, True)


def test_sidings_hold_a_unit_and_can_be_reached(read):
    features = [
        line(0),
        loop(5000, 0, 8, service="siding"),
        way((5300, 8), (5600, 8), service="siding"),
        way((4700, 8), (4670, 8), service="siding"),
        loop(5000, 0, -8, service="yard"),
        way((5500, 0), (5900, -60), service="spur"),
        line(30, 4800, 5200, service="yard"),
    ]
    assert [each.sidings for each in read(features).stations.values()] == [0, 2, 0]


def test_platforms_are_the_tracks_with_a_stop(read):
    stops = [node(5000, 0, railway="stop"), node(5050, 0, railway="stop"), node(5000, 12, railway="stop")]
    track = read([*DOUBLE, loop(5000, 5, 12, service="siding"), *stops])
    assert [(each.tracks, each.platforms) for each in track.stations.values()] == [
        (2, None),
        (3, 2),
        (2, None),
    ]
    assert track.notes[0].endswith("marks a platform on only some: B (2 of 3).")


def test_a_hole_loses_that_section_alone(read):
    track = read([line(0, end=2000), line(0, 2050)])
    assert track.sections["A", "B"] == KnownSection()
    assert track.sections["B", "C"].tracks == 1
    assert track.notes == ("The map has a hole, or no direct track: A to B.",)


def test_a_gap_in_one_track_does_not_make_the_line_single(read):
    track = read([line(0), line(5, end=2000), line(5, 2100)])
    assert tracks(track) == [None, 2]
    assert track.notes == ("One of the map's tracks has a gap, so they are not counted: A to B.",)


def test_a_train_cannot_turn_back_at_a_switch(read):
    features = [line(0), way((8000, 0), (7000, 100), (5000, 1500))]
    assert tracks(read(features, [station("A", 0), station("B", 5000, 1500)])) == [None]


def test_a_long_way_round_is_not_taken(read):
    round_ = way((0, 0), (1000, 0), (1000, 5500), (2500, 5500), (2500, 0), (3500, 0))
    track = read([round_], [station("A", 0), station("B", 3500)])
    assert track.sections["A", "B"] == KnownSection()
    assert "hole" in track.notes[0]
