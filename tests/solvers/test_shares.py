"""Who gets a worker's time."""

import pytest
from attrs import evolve

from cpsched.solvers import context as contexts
from cpsched.solvers import shares
from cpsched.solvers.params import PACING, PORTFOLIO
from tests.solvers.test_dispatching import dispatched, two_sites


@pytest.mark.parametrize(
    ("is_immense", "bounded", "easy_minutes", "has_time"),
    [
        pytest.param(True, 0.5, 0, False, id="outrun"),
        pytest.param(False, 0.5, 0, True, id="smaller timetable"),
        pytest.param(True, 0, 0, True, id="no other bound"),
        pytest.param(True, 0.9, 0, True, id="narrow gap"),
        pytest.param(True, 0.5, 10_000, True, id="few minutes from a proof"),
    ],
)
def test_the_decomposition_rests_only_where_it_cannot_catch_up(
    monkeypatch, is_immense, bounded, easy_minutes, has_time
):
    """Its models would otherwise grow with the time limit."""
    _, context, dispatcher = dispatched(two_sites())
    monkeypatch.setattr(shares, "PACING", evolve(PACING, immense_stages=0) if is_immense else PACING)
    monkeypatch.setattr(contexts, "PORTFOLIO", evolve(PORTFOLIO, easy_minutes=easy_minutes))
    context.raise_bound(int(bounded * context.score.cost))
    share = shares.Shares(context, dispatcher.data, dispatcher.board).decomposition()
    assert (share > 0) == has_time
