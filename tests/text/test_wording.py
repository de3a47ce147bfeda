import datetime

import pytest

from cpsched.text.table import table
from cpsched.text.wall_clock import WallClock
from cpsched.text.wording import in_minutes, number, percent, period, shortened, span
from cpsched.units import clock

BRUSSELS = WallClock(datetime.date(2026, 3, 28), "Europe/Brussels")


def test_amounts_lose_their_trailing_zeros():
    assert [number(each) for each in (1200.0, 0.126, -0.001, None)] == ["1200", "0.13", "0", "-"]
    assert [percent(each) for each in (1, 0.9512)] == ["100%", "95.1%"]
    assert [in_minutes(each) for each in (0, 90, None)] == ["0", "1.5", "-"]


def test_durations_and_periods():
    assert [span(each) for each in (0, 90, 7200, 7860)] == ["0 min", "1 min 30 s", "2 h", "2 h 11 min"]
    assert period(clock("22:00"), clock("25:30")) == "22:00-25:30"


def test_a_name_is_cut_to_fit_a_figure():
    assert shortened("a\nlong name", 7) == "a long…"


@pytest.mark.parametrize(
    ("wall_clock", "time", "moment", "glossed"),
    [
        (WallClock(), "25:30", "01:30 (day 2)", "25:30 (01:30 day 2)"),
        (WallClock(), "-00:10", "23:50 (day before)", "-00:10 (23:50 day before)"),
        (WallClock(), "07:00:02", "07:00:02", "07:00:02"),
        (WallClock(datetime.date(2026, 2, 4)), "48:00", "00:00 (Fri 6 Feb)", "48:00 (00:00 Fri 6 Feb)"),
        (BRUSSELS, "26:30", "03:30 (Sun 29 Mar)", "26:30 (03:30 Sun 29 Mar)"),
    ],
)
def test_times_read_as_on_a_clock(wall_clock, time, moment, glossed):
    assert (wall_clock.moment(clock(time)), wall_clock.glossed(clock(time))) == (moment, glossed)


def test_a_period_across_midnight_names_both_days():
    assert WallClock().between(clock("23:00"), clock("30:00")) == "23:00 (day 1) – 06:00 (day 2)"
    assert WallClock().between(clock("25:00"), clock("30:00")) == "01:00–06:00 (day 2)"


def test_a_table_aligns_amounts_right_and_drops_control_characters():
    rows = [("a\x1b\nb", 12.5, "1 h 5 min"), ("long name", None, "4 min")]
    assert table(("Train", "Cost", "Delay"), rows).splitlines() == [
        "Train      Cost      Delay",
        "a b        12.5  1 h 5 min",
        "long name     -      4 min",
    ]


def test_a_sparse_table_leaves_out_empty_columns():
    text = table(("case", "gap", "cost"), [("a", None, 3), ("b", "", 10)], sparse=True, markdown=True)
    assert text.splitlines() == ["| case | cost |", "| ---- | ---- |", "| a    |    3 |", "| b    |   10 |"]
