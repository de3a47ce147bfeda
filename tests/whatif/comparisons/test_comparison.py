from attrs import evolve

from cpsched import solve
from cpsched.whatif import compare
from cpsched.whatif.variants import with_possession, without_works
from tests.whatif.lines import line, tamping, train, turning_short, works


def differences(one, other):
    result = compare(solve(one, workers=1), solve(other, workers=1))
    return {each.id: each.changes for each in result.possessions + result.trains}


def test_a_plan_equals_itself():
    plan = solve(tamping(), workers=1)
    result = compare(plan, plan)
    assert (result.trains, result.possessions, result.unchanged_trains) == ((), (), 2)


def test_times_tracks_and_starts():
    assert differences(with_possession(tamping(), "tamping", start="09:00", duration="2h"), tamping()) == {
        "tamping": ("starts 2 h earlier", "is 20 min shorter"),
        "D1": ("takes track 2 A-B",),
        "U1": ("leaves B 9 min later", "reaches A 9 min later"),
    }


def test_cancelled_declined_and_missing():
    instance = line([train("T", "AB", "07:10", cancel_cost=5)], [works("w", "07:00", "2h")])
    optional = evolve(
        with_possession(instance, "w", value=1), trains=[*instance.trains, train("X", "CD", "07:00")]
    )
    assert differences(instance, optional) == {
        "w": ("declined",),
        "T": ("no longer cancelled",),
        "X": ("only in the second plan",),
    }


def test_turning_short():
    assert differences(without_works(turning_short()), turning_short())["Down"][0] == "leaves out B-C"
