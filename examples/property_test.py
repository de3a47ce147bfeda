"""A property test of one's own: a rule of thumb, tried on generated railways. It needs the `testing` extra.

Run it as a script, or with pytest.
"""

from attrs import evolve
from hypothesis import assume, given, settings

import cpsched
from cpsched.testing import instances


@settings(deadline=None, max_examples=15, database=None, derandomize=True)
@given(instances(level="line", using=["closure"], allowing=["headway", "meet", "weight"]))
def test_dropping_the_works_never_costs_more(instance: cpsched.Instance) -> None:
    plan = cpsched.solve(instance, workers=1)
    assume(plan.status == "optimal")
    assert cpsched.check(instance, plan).ok
    without = cpsched.solve(evolve(instance, possessions=[]), workers=1)
    assert without.objective is not None and plan.objective is not None
    assert without.objective <= plan.objective


if __name__ == "__main__":
    test_dropping_the_works_never_costs_more()
    print("Dropping the works never cost more.")
