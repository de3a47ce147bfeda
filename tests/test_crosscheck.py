import pytest

from cpsched.crosscheck import Claim, compare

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
