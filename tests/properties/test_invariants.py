"""Changes to an instance whose effect on the optimum is known, and what trains can never do."""

from itertools import combinations, pairwise

import attrs
import pytest
from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

from cpsched import Block, Boundary, Call, Instance, Route, Section, Station, Track, Train
from cpsched.testing import FEATURES, instances
from tests.properties.solving import answer, proven

SPEED_RULES = {"slow before", "slow during", "slow after", "slow first trains"}
"""A slowed track lets a train run longer than it otherwise may, and works can lift a limit."""


@given(instance=instances(using=["closure"], allowing=FEATURES - SPEED_RULES - {"machine"}))
def test_adding_a_possession_never_lowers_the_optimum(instance):
    fewer = evolve(instance, possessions=instance.possessions[:-1])
    assert answer(proven(instance)) >= answer(proven(fewer)) - 1e-6


@given(
    instance=instances(using=["buffer"], allowing=FEATURES - SPEED_RULES),
    confidence=st.sampled_from([0.95, 0.999]),
)
def test_raising_a_confidence_never_lowers_the_optimum(instance, confidence):
    surer = evolve(
        instance, possessions=[evolve(each, confidence=confidence) for each in instance.possessions]
    )
    assert answer(proven(surer)) >= answer(proven(instance)) - 1e-6


KEYWORDS = {
    "crossovers_from",
    "objective",
    "way",
    "when",
    "bars",
    "buffer_per",
    "distribution",
    "name",
    "description",
}
UNORDERED = ("stations", "sections", "trains", "possessions", "crews", "turnarounds", "connections")


def renamed(thing):
    """Every name replaced by one that sorts the other way round."""
    if isinstance(thing, str):
        return "".join(chr(0x4F00 - ord(letter)) for letter in thing)
    if isinstance(thing, tuple):
        return tuple(map(renamed, thing))
    if not attrs.has(type(thing)):
        return thing
    names = (field.name for field in attrs.fields(type(thing)) if field.name not in KEYWORDS)
    return evolve(thing, **{name: renamed(getattr(thing, name)) for name in names})


@given(instance=instances(), data=st.data())
def test_renaming_and_reordering_change_nothing(instance, data):
    shuffled = evolve(
        instance, **{name: data.draw(st.permutations(getattr(instance, name))) for name in UNORDERED}
    )
    assert answer(proven(renamed(shuffled))) == pytest.approx(answer(proven(instance)), abs=1e-6)


def loop(id, neighbours, room, level):
    """A station for `room` trains. At the finer levels it has routes that take no time."""
    tracks = [str(number) for number in range(room)]
    if not room or level == "line":
        return Station(id, tracks=tracks, crossovers=bool(room))
    routes = [Route(side, track, cells=f"{id}/{side}") for side in neighbours for track in tracks]
    return Station(id, tracks=tracks, boundaries=[Boundary(side, side) for side in neighbours], routes=routes)


@st.composite
def crowded_lines(draw):
    """A single line with no separation at all, small loops, and trains from both ends at once."""
    rooms = draw(st.lists(st.sampled_from([1, 2, 0]), min_size=1, max_size=2))
    level, ids = draw(st.sampled_from(["line", "station", "block"])), "ABCD"[: len(rooms) + 2]
    loops = [loop(ids[k], (ids[k - 1], ids[k + 1]), room, level) for k, room in enumerate(rooms, 1)]
    blocks = {ends: [Block("".join(ends))] if level == "block" else [] for ends in pairwise(ids)}
    trains = []
    for number in range(draw(st.integers(2, 4))):
        time, calls = draw(st.integers(0, 2)), []
        for id in ids[:: -1 if number % 2 else 1]:
            calls.append(Call(id, depart=time * 60))
            time += draw(st.sampled_from([1, 2, 0]))
        trains.append(Train(f"T{number}", calls, max_delay="30min"))
    return Instance(
        stations=[Station(ids[0]), *loops, Station(ids[-1])],
        sections=[Section(*ends, [Track("1", blocks=blocks[ends])]) for ends in blocks],
        trains=trains,
    )


@pytest.mark.parametrize("method", ["auto", "cpsat"])
@given(instance=crowded_lines())
def test_opposing_trains_pass_only_where_there_is_room_for_both(method, instance):
    """Judged from the plan's times, without the checker."""
    plan = proven(instance, method)
    assert plan.status == "optimal", "one train at a time always fits"
    room = {station.id: len(station.tracks) or 1 for station in instance.stations[1:-1]}
    for id, most in room.items():
        stays = [call for train in plan.trains for call in train.calls if call.at == id]
        for stay in stays if instance.stations["ABCD".index(id)].tracks else ():
            assert sum(other.arrive <= stay.arrive <= other.depart for other in stays) <= most
    for one, other in combinations(plan.trains, 2):
        if one.calls[0].at != other.calls[0].at:
            assert one_clears_the_line_first(one, other) or they_cross_in_a_loop(one, other, room)


def one_clears_the_line_first(one, other):
    return one.runs[-1].leave <= other.runs[0].enter or other.runs[-1].leave <= one.runs[0].enter


def they_cross_in_a_loop(one, other, room):
    return any(
        room[own.at] > 1 and own.track != its.track and own.arrive <= its.depart and its.arrive <= own.depart
        for own, its in zip(one.calls[1:-1], other.calls[-2:0:-1], strict=True)
    )
