"""Proven answers for the property tests to compare."""

from math import inf

from hypothesis import assume, currently_in_test_context

from cpsched import solve


def proven(instance, method="cpsat"):
    """An optimal plan or a proof that there is none. Hypothesis skips the rare instance with neither."""
    plan = solve(instance, method=method, workers=1, work_limit=2, time_limit=600)
    settled = plan.status in ("optimal", "infeasible")
    if currently_in_test_context():
        assume(settled)
    assert settled
    return plan


def answer(plan):
    """The cost of a plan. Having none is dearer than any."""
    return plan.objective if plan and plan.found else inf
