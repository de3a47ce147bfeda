import pytest
from attrs import evolve

from cpsched.errors import InputError
from cpsched.railway import Boundary, Station, StationTrack
from cpsched.railway.layout import Link, with_layout

#  west --- a --- p --- m1 ==main== m2 --- q --- east
#                  \--- l1 ==loop== l2 ---/
LOOP = [
    Link("west", "a", 0.3),
    Link("a", "p", 0.1),
    Link("p", "m1", 0.1),
    Link("p", "l1", 0.2, speed=40),
    Link("m1", "m2", 0.5, track="main"),
    Link("l1", "l2", 0.5, track="loop"),
    Link("m2", "q", 0.1),
    Link("l2", "q", 0.2, speed=30),
    Link("q", "east", 0.4),
]
BARE = Station("S", boundaries=[Boundary("west"), Boundary("east")])


def routes(station):
    return {(route.boundary, route.track, route.way): route for route in station.routes}


def test_every_boundary_gets_a_route_each_way_to_every_track():
    station = with_layout(BARE, LOOP)
    assert [track.id for track in station.tracks] == ["main", "loop"]
    assert len(routes(station)) == 8
    assert station.reserve_platform
    assert all(route.to_next_signal == (route.way == "out") for route in station.routes)


def test_a_turnout_is_one_cell_and_the_platform_is_none():
    found = routes(with_layout(BARE, LOOP))
    assert found["west", "main", "in"].cells == found["west", "loop", "in"].cells == ("S/west..a", "S/p")
    assert found["west", "loop", "out"].cells == ("S/p", "S/west..a")
    assert found["east", "loop", "in"].cells == ("S/q",)


def test_a_route_has_its_links_length_and_their_lowest_speed():
    found = routes(with_layout(BARE, LOOP))
    assert (found["west", "main", "in"].length, found["west", "main", "in"].speed) == (0.5, None)
    assert (found["east", "loop", "out"].length, found["east", "loop", "out"].speed) == (0.6, 30)


def test_a_crossover_works_one_way_only():
    lines = [Link(f"{n}0", f"{n}1", 0.1) for n in "ab"] + [Link(f"{n}1", f"{n}2", 0.1) for n in "ab"]
    platforms = [Link(f"{n}2", f"{n}3", 0.4, track=n) for n in "ab"]
    station = Station("S", boundaries=[Boundary("a0"), Boundary("b0")])
    found = routes(with_layout(station, [*lines, *platforms, Link("a1", "b1", 0.1)]))
    assert {key[:2] for key in found} == {("a0", "a"), ("a0", "b"), ("b0", "b")}
    assert found["a0", "b", "in"].cells == ("S/a1", "S/b1")


def test_the_shorter_of_two_ways_is_the_route():
    assert routes(with_layout(BARE, [*LOOP, Link("a", "p", 0.9)]))["west", "main", "in"].length == 0.5


def test_a_track_that_the_station_lists_keeps_its_settings():
    station = with_layout(evolve(BARE, tracks=[StationTrack("main", stop=False)]), LOOP)
    assert [track.stop for track in station.tracks] == [False, True]


@pytest.mark.parametrize(
    ("station", "links", "message"),
    [
        (evolve(BARE, boundaries=[Boundary("wset")]), LOOP, "Did you mean 'west'"),
        (evolve(BARE, boundaries=[]), LOOP, "no boundaries"),
        (evolve(BARE, tracks=["lop"]), LOOP, "Did you mean 'loop'"),
        (BARE, [*LOOP, Link("x", "y", 0)], "link x-y"),
        (BARE, [*LOOP, Link("x", "y", 1, speed=-5)], "link x-y"),
        (BARE, [*LOOP, Link("x", "y", 1, track="loop")], "more than one link"),
        (BARE, [*LOOP, Link("x", "y", 1, track="yard")], "no boundary reaches track 'yard'"),
        (BARE, [*LOOP[:-1], Link("east", "q", 0.4)], "boundary 'east' reaches no track"),
    ],
)
def test_a_faulty_plan_is_refused(station, links, message):
    with pytest.raises(InputError, match=message):
        with_layout(station, links)
