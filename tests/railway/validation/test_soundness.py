from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st

from cpsched import InputError, check, load
from cpsched.formats.native.unstructure import to_plain
from cpsched.problem.lowering import lower
from cpsched.testing import instances
from tests.formats.native.edits import damage, dice, sample, written


@settings(max_examples=2 * settings.default.max_examples)
@given(st.none() | instances(), dice)
def test_damaged_data_is_refused_or_can_be_lowered_and_checked(tmp_path_factory, original, dice):
    data = sample() if original is None else to_plain(original, compact=True)
    folder = tmp_path_factory.getbasetemp()
    for _ in range(6):
        try:
            instance = load(written(folder, damage(data, dice)))
        except InputError as error:
            assert all(fault.file and fault.cause and fault.remedy for fault in error.faults)
            continue
        assert not [conflict for conflict in check(instance).conflicts if conflict.rule == "form"]
        with suppress(InputError):
            lower(instance)
