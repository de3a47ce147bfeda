"""What a closure takes and which tracks are in line, by hand. The checker and the lowering rest on it."""

import pytest

from cpsched import Boundary, Closure, Instance, Possession, Route, Rules, Section, Station, StationTrack
from cpsched.railway.alignment import facing, in_line
from cpsched.railway.extent import extent
from cpsched.railway.instance import network_index

DOUBLE = ["1", "2"]


def line(b, *closes, west=DOUBLE, east=None, branch=False, **rules):
    sections = [Section("A", "B", west), east or Section("B", "C", west)] + [Section("B", "X")] * branch
    stations = [Station("A", crossovers=False, crossovers_from="guess"), b, Station("C", crossovers=False)]
    works = [Possession("W", closes, "10:00", "1h")]
    return Instance(
        rules=Rules(**rules), stations=[*stations, Station("X")], sections=sections, possessions=works
    )


def inside(instance):
    closed = extent(network_index(instance), instance.possessions[0])
    return {track for _, track in closed.platforms} | {each.track for each in closed.through}


THROUGH, BLOCKADE = Closure("A", "C", "1"), Closure("A", "C")
FACING = Station(
    "B", tracks=["p", "q"], boundaries=[Boundary("w", "A", line="1", facing="q")], routes=[Route("w", "q")]
)
MAINS = [StationTrack("loop"), StationTrack("fast", stop=False), StationTrack("back", stop=False)]


@pytest.mark.parametrize(
    ("instance", "closed"),
    [
        (line(Station("B"), THROUGH), {"1"}),
        (line(Station("B"), Closure("B", "A", "1"), Closure("C", "B", "1")), {"1"}),
        (line(Station("B"), Closure("A", "B", "1")), set()),
        (line(Station("B"), Closure("A", "B", "1"), Closure("B", "C", "2")), set()),
        (line(Station("B"), Closure("A", "B"), Closure("B", "C", "2")), {"1", "2"}),
        (line(Station("B", tracks=["3", "2", "1"]), THROUGH), {"1"}),
        (line(Station("B", tracks=["p", "q", "r"]), Closure("A", "C", "2")), {"r"}),
        (line(Station("B", tracks=MAINS), THROUGH), {"fast"}),
        (line(FACING, THROUGH), {"q", "p"}),
        (line(Station("B", tracks=["1", "2", "loop"]), BLOCKADE), {"1", "2", "loop"}),
        (line(Station("B", tracks=["1", "2", "loop"]), BLOCKADE, branch=True), {"1", "2"}),
        (
            line(
                Station("B"),
                Closure("A", "B", "1"),
                Closure("B", "C", "down"),
                east=Section("B", "C", ["down", "up"]),
            ),
            {"1", "down"},
        ),
    ],
)
def test_what_closes_inside_a_station(instance, closed):
    assert inside(instance) == closed


def test_usual_tracks_are_in_line_however_the_sections_point():
    facing_each_other = line(Station("B", tracks=["p", "q"]), THROUGH, east=Section("C", "B", DOUBLE))
    network = network_index(facing_each_other)
    assert in_line(network, "B", "A", "C") == {"1": "2", "2": "1"}
    assert (facing(network, "B", "A"), facing(network, "B", "C")) == (
        {"1": "p", "2": "q"},
        {"2": "p", "1": "q"},
    )


@pytest.mark.parametrize(("assume", "crossing"), [(True, {"A", "X"}), (False, {"X"})])
def test_crossovers_are_assumed_only_at_guessed_ends(assume, crossing):
    halt = Station("B", crossovers=False, crossovers_from="guess")
    stations = network_index(line(halt, THROUGH, assume_crossovers=assume)).stations
    assert {id for id, station in stations.items() if station.crossovers} == crossing
