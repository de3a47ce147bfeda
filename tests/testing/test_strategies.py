"""The public strategies make what they promise."""

from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsched import InputError, validate
from cpsched.testing import FEATURES, LEVELS, features_used, instances
from cpsched.testing.features import with_foundations
from cpsched.testing.recipe import Recipe


@pytest.mark.parametrize("level", LEVELS)
@settings(max_examples=settings().max_examples // 3)
@given(data=st.data())
def test_each_level_has_its_detail_and_no_more(level, data):
    instance = data.draw(instances(level=level, objective="deviation"))
    validate(instance)
    routed = {bool(station.routes) for station in instance.stations}
    blocked = {bool(track.blocks) for section in instance.sections for track in section.tracks}
    assert instance.objective == "deviation"
    if level == "mixed":
        assert routed == blocked == {False, True}
    else:
        assert (any(routed), any(blocked)) == (level != "line", level == "block")


@pytest.mark.parametrize("tiny", [False, True])
def test_every_feature_can_be_had_alone_and_is_seldom_rejected(tiny):
    for feature in FEATURES:
        recipe = Recipe(using=[feature], allowing=[], tiny=tiny)
        built = list(filter(None, (recipe.build(Random(seed)) for seed in range(4))))
        assert len(built) >= 3, feature
        bounds = {"delay limit", "latest arrival"} if tiny else set()
        assert feature in features_used(built[0]) <= {*with_foundations([feature]), *bounds}


@settings(max_examples=settings().max_examples // 3)
@given(instance=instances(using=["crew", "turning short"], allowing=FEATURES - {"platform"}))
def test_features_combine_and_can_be_left_out(instance):
    assert instance.crews and instance.rules.gap_cost is not None
    assert not any(station.tracks for station in instance.stations)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"using": ["crews"]}, "Did you mean 'crew'"),
        ({"level": "blocks"}, "Did you mean 'block'"),
        ({"level": "line", "using": "cell"}, "the line level does not have"),
    ],
)
def test_a_bad_argument_says_what_to_do(arguments, words):
    with pytest.raises(InputError, match=words):
        instances(**arguments)
