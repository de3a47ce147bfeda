"""What is worked out once for an instance is shared with others only where it still holds."""

import pickle

import pytest
from attrs import evolve

from cpsched import Call, Closure, InputError, Instance, Possession, Rules, Section, Station, Train, validate
from cpsched.railway.itinerary import itineraries, itinerary


def line():
    halt = Station("B", crossovers=False, crossovers_from="guess")
    return Instance(
        rules=Rules(assume_crossovers=True),
        stations=[Station("A"), halt, Station("C"), Station("D")],
        sections=[Section(*ends, ["1", "2"]) for ends in ("AB", "BC", "CD")],
        trains=[
            Train("west", [Call("A", 0, 0), Call("B"), Call("C", 600, 600)]),
            Train("east", [Call("C", 0, 0, min_run=250), Call("D", 300, 300)]),
        ],
    )


def afresh(instance):
    return {train.id: itinerary(instance, train) for train in instance.trains}


def test_an_instance_with_some_of_the_trains_shares_their_itineraries():
    whole = line()
    known = itineraries(whole)
    for train in whole.trains:
        (way,) = itineraries(evolve(whole, trains=[train])).values()
        assert way is known[train.id]


def test_an_instance_keeps_its_itineraries_while_others_come_and_go():
    instance = line()
    known = itineraries(instance)
    itineraries(line())
    assert itineraries(instance) is known


@pytest.mark.parametrize(
    "changes",
    [
        {"resolution": 10},
        {"rules": Rules(max_stretch=60)},
        {"stations": [Station(id, km) for id, km in zip("ABCD", (0, 1, 5, 6), strict=True)]},
        {"sections": [Section(*ends) for ends in ("BA", "CB", "DC")]},
        {"trains": [Train("west", [Call("A", 0, 0), Call("B", 60, 60)])]},
        {"possessions": [Possession("W", [Closure("A", "B", track="1")], 0, 600)]},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_a_variant_borrows_nothing_that_it_changes(changes):
    instance = line()
    known = itineraries(instance)
    variant = evolve(instance, **changes)
    assert itineraries(variant) == afresh(variant)
    assert itineraries(variant)["east" if "resolution" in changes else "west"] not in known.values()


def test_a_closure_leaves_the_itineraries_of_trains_elsewhere():
    instance = line()
    known = itineraries(instance)
    closed = evolve(instance, possessions=[Possession("W", [Closure("A", "B", track="1")], 0, 600)])
    assert itineraries(closed)["east"] is known["east"]


def test_a_variant_of_a_valid_instance_is_validated_by_itself_and_every_time():
    instance = line()
    validate(instance)
    faulty = evolve(instance, sections=instance.sections[1:])
    for _ in range(2):
        with pytest.raises(InputError, match="no section joins A to B"):
            validate(faulty)


def test_what_was_worked_out_is_no_part_of_the_instance():
    instance = line()
    before = pickle.dumps(instance)
    validate(instance)
    itineraries(instance)
    assert instance == line()
    assert pickle.dumps(instance) == before
