"""A plan names the guesses that it depends on, and no others."""

from attrs import evolve

import cpsched
from cpsched import Closure, Period, Source, Station, Turnaround
from tests.checker.builders import MIN, closing, line, run

DOUBLE = ("1", "2")
DOWN = run("D", "ABC", 0, 10, 20)
WORKS = [closing(5, 60, closes=Closure("B", "C", "1"))]


def guesses(instance):
    return [
        (guess.kind, guess.place) for guess in cpsched.relies_on(instance, cpsched.solve(instance, workers=1))
    ]


def halts(instance, b):
    """Nothing can change track but at B."""
    ends = [Station(id, crossovers=False, crossovers_from="user") for id in "AC"]
    return evolve(instance, stations=[ends[0], b, ends[1]])


def test_a_crossover():
    instance = line(
        DOWN, run("U", "BA", -5, 5), tracks=DOUBLE, works=WORKS, rules={"assume_crossovers": True}
    )
    for b in (Station("B"), Station("B", crossovers=False, crossovers_from="guess")):
        assert guesses(halts(instance, b)) == [("crossover", "B")]
    for b in (Station("B", tracks=DOUBLE), Station("B", crossovers_from="map")):
        assert guesses(halts(instance, b)) == []


def test_a_second_track():
    instance = line(DOWN, tracks=DOUBLE, works=WORKS)
    guessed = [evolve(section, tracks_from="guess") for section in instance.sections]
    instance = evolve(halts(instance, Station("B", tracks=DOUBLE)), sections=guessed)
    assert guesses(instance) == [("second track", "B - C")]
    assert guesses(evolve(instance, possessions=[])) == []


def test_a_loop():
    instance = line(DOWN, run("U", "CBA", 30, 40, 50), works=[closing(0, 28)])
    assert guesses(instance) == [("loop", "B")]
    assert guesses(halts(instance, Station("B", tracks=DOUBLE))) == []
    assert guesses(halts(instance, Station("B", tracks=DOUBLE, tracks_from="guess"))) == [("loop", "B")]
    assert guesses(line(DOWN, run("U", "CBA", 0, 10, 20))) == [], "the timetable itself shows the loop"


def test_a_siding():
    trains = run("T", "AB", 0, 10), run("U", "BA", 40, 50)
    works = [closing(20, 10, closes=Closure(station="B"))]
    instance = line(*trains, b=Station("B", tracks="1"), turnarounds=[Turnaround("T", "U")], works=works)
    instance = evolve(instance, possessions=[evolve(works[0], start=(-60 * MIN))], trains=trains)
    assert guesses(instance) == []
    visited = evolve(
        instance,
        trains=[*trains, run("V", "CB", -10, 0)],
        possessions=[closing(-15, 25, closes=Closure("B", "C"))],
    )
    assert guesses(visited) == [("siding", "B")]
    assert guesses(halts(visited, Station("B", tracks="1", sidings=1))) == []


def test_works_beyond_the_hours_that_are_loaded():
    day = line(run("T", "AB", 300, 310), run("U", "BA", 1400, 1410))
    assert guesses(evolve(day, possessions=[closing(1420, 300)])) == []
    assert guesses(evolve(day, possessions=[closing(1420, 330)])) == [("hours", "W")]
    stated = evolve(day, source=Source("feed", loaded=Period(0, "24:00")), possessions=[closing(1420, 30)])
    assert guesses(stated) == [("hours", "W")]
