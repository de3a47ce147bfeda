import pytest

from cpsched.errors import suggest


@pytest.mark.parametrize(
    ("typed", "meant"), [("max_dealy", "max_delay"), ("MAX_EARLI ", "max_early"), ("hedway", "headway")]
)
def test_the_nearest_name_is_suggested(typed, meant):
    assert suggest(typed, ["max_early", "max_delay", "headway"]).startswith(f"Did you mean {meant!r}?")
