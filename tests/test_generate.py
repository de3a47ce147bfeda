import pytest
from attrs import evolve

import cpsched
from cpsched import generate
from cpsched.whatif import compare_practices


def is_clear_without_works(instance):
    cpsched.validate(instance)
    return cpsched.check(evolve(instance, possessions=())).ok


@pytest.mark.parametrize(
    "size",
    [
        {},
        {"trains": 1, "possessions": 0, "stations": 2},
        {"trains": 7, "possessions": 9, "days": 3, "stations": 3, "seed": 4},
        {"trains": 301, "days": 1, "stations": 5, "seed": 9},
        {"trains": 1000, "possessions": 20, "stations": 6},
    ],
)
def test_a_line_has_its_size_and_no_conflicts_of_its_own(size):
    instance = generate.line(**size)
    assert len(instance.trains) == size.get("trains", 100)
    assert len(instance.possessions) == size.get("possessions", 2)
    assert is_clear_without_works(instance)


def test_each_possession_meets_trains():
    instance = generate.line()
    hit = {id for conflict in cpsched.check(instance).conflicts for id in conflict.possessions}
    assert hit == {possession.id for possession in instance.possessions}


def test_the_seed_decides():
    assert generate.line(seed=1) == generate.line(seed=1)
    assert generate.line(seed=1).trains != generate.line(seed=2).trains


def test_too_small_a_size_is_refused():
    with pytest.raises(cpsched.InputError, match="stations: 1 is too few"):
        generate.line(stations=1)


def test_the_showcase_is_a_week_with_the_optional_rules():
    week = generate.showcase()
    assert (len(week.trains), len(week.possessions), len(week.crews)) == (532, 15, 3)
    assert max(train.calls[0].depart for train in week.trains) // 86_400 == 6
    assert week.turnarounds and week.connections and any(train.gap_cost for train in week.trains)
    for rule in ("slow", "after", "split", "value", "overtime_cost", "overrun"):
        assert any(getattr(possession, rule) for possession in week.possessions)
    assert is_clear_without_works(week)


def test_the_showcases_works_fit_their_crews_even_when_fixed_first():
    works = evolve(generate.showcase(), trains=(), turnarounds=(), connections=())
    (fixed,) = compare_practices(works, practices=["works_first"], workers=1)
    assert fixed.status == "optimal"
