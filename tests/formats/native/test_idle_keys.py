import pytest

from cpsched import load

LINE = """
stations = [{ id = "A" }, { id = "B" STATION }]
sections = [{ from = "A", to = "B" }]
trains = [{ id = "t", calls = [{ at = "A", depart = "7:00" }, { at = "B", arrive = "7:10" }] TRAIN }]
possessions = [{ id = "w", closes = { from = "A", to = "B" }, start = "9:00", duration = "1h" WORK }]
"""


def notes(tmp_path, caplog, **keys):
    text = LINE
    for place in ("STATION", "TRAIN", "WORK"):
        text = text.replace(place, f", {keys[place]}" if place in keys else "")
    (tmp_path / "line.toml").write_text(text)
    load(tmp_path / "line.toml")
    return caplog.messages


@pytest.mark.parametrize(
    ("place", "keys", "words"),
    [
        ("WORK", 'overrun = { mean = "5min" }', "overrun of 'w' gives no buffer"),
        ("TRAIN", 'overrun = { mean = "5min" }', "overrun of 't' gives no buffer"),
        ("WORK", "confidence = 0.9", "`confidence` of 'w' gives no buffer"),
        ("WORK", 'normal_hours = { start = "8:00", end = "16:00" }', "without an `overtime_cost`"),
        ("WORK", 'split = { least = "45min" }', "cannot be split"),
        ("WORK", "minor = true", "no train notices it"),
        ("STATION", 'turning = "5min"', "`turning` at 'B' has no effect"),
        ("TRAIN", "gap_cost = 5", "`gap_cost` has no effect"),
        ("TRAIN", "locked = true, cancel_cost = 5", "a `locked` train"),
    ],
)
def test_a_value_without_effect_gets_one_note(tmp_path, caplog, place, keys, words):
    (note,) = notes(tmp_path, caplog, **{place: keys})
    assert words in note


def test_values_that_go_together_get_none(tmp_path, caplog):
    buffered = 'overrun = { mean = "5min" }, confidence = 0.9'
    assert notes(tmp_path, caplog, WORK=buffered, STATION='turning = "5min"', TRAIN="gap_cost = 5") == []
