from itertools import cycle

import pytest
from attrs import evolve

import cpsched
from cpsched.crosscheck import Claim, compare, crosscheck
from tests.conftest import ROOT

PROVEN = Claim("cpsat", "optimal", 18, 18)


@pytest.mark.parametrize(
    ("one", "other", "verdict"),
    [
        (PROVEN, Claim("milp", "optimal", 18, 18), "agree"),
        (Claim("cpsat", "infeasible"), Claim("milp", "infeasible"), "agree"),
        (PROVEN, Claim("milp", "feasible", 20, 15), "open"),
        (Claim("cpsat", "infeasible"), Claim("milp", "unknown", None, 15), "open"),
        (PROVEN, Claim("milp", "feasible", 17.999999, 15), "disagree"),
        (PROVEN, Claim("milp", "unknown", None, 19), "disagree"),
        (PROVEN, Claim("milp", "infeasible"), "disagree"),
        (PROVEN, Claim("milp", error="the checker rejects the solver's plan"), "disagree"),
    ],
)
def test_the_verdict_on_two_claims(one, other, verdict):
    assert compare(one, other).verdict == compare(other, one).verdict == verdict
    assert compare(one, other).ok == (verdict != "disagree")


def test_costs_beyond_the_milps_precision_leave_it_open():
    instance = cpsched.load(ROOT / "instances" / "tamping.toml")
    weights = cycle((0.000001, 99_999.999999))
    result = crosscheck(evolve(instance, trains=[evolve(t, weight=next(weights)) for t in instance.trains]))
    assert result.verdict == "open" and "precision" in result.message
