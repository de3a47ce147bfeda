from datetime import date
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsched.errors import InputError
from cpsched.text import parsing
from cpsched.text.parsing import Names, local_time, parse_clock, parse_date, parse_duration, parse_number
from cpsched.units import clock

DAY = date(2026, 2, 4)
CLOCKS = {
    "09:30": "9:30|09:30:00|9.30|0930|9h30|9:30 AM|9:30a.m.| 9:30 Uhr|09:30:00.000|0.395833|1899-12-30 09:30",
    "21:00": "9 PM|21h|9:00\u202fpm|04.02.2026 21:00|2026-02-04T21:00|Wed 4 Feb 2026, 9pm|Feb 4, 2026 21:00",
    "00:10": "12:10 AM|00.10",
    "12:00": "noon|12 pm",
    "24:10": "24:10|00:10+1|00:10 (+1)|1 day, 0:10:00|2026-02-05 00:10|1900-01-01 00:10:00",
    "07:28:30": "07:28½|0728½",
    "-00:05": "-0:05|2026-02-03 23:55",
}


@pytest.mark.parametrize(("meant", "text"), [(m, t) for m, texts in CLOCKS.items() for t in texts.split("|")])
def test_clock_times(meant, text):
    assert parse_clock(text, date=DAY) == clock(meant)


@pytest.mark.parametrize(
    "text",
    [
        "90min",
        "1h 30min",
        "1:30",
        "01:30:00",
        "1,5 h",
        "1.5 Hours",
        "PT1H30M",
        "90 mins.",
        "1h30",
        "5400 s",
        "1 hour and 30 minutes",
        "1½ h",
    ],
)
def test_durations(text):
    assert parse_duration(text) == 5400


def test_a_bare_duration_takes_the_unit_given():
    assert parse_duration("1,5", unit=60) == 90
    assert parse_duration("0") == 0
    assert parse_duration("-5 min") == -300


@pytest.mark.parametrize(
    "text",
    [
        "2026-02-14",
        "20260214",
        "46067",
        "14.2.26",
        "14/02/2026",
        "2/14/2026",
        "14-Feb-26",
        "14. Februar 2026",
        "2026/2/14 00:00",
    ],
)
def test_dates(text):
    assert parse_date(text) == date(2026, 2, 14)


@pytest.mark.parametrize(
    ("text", "comma", "number"),
    [
        ("0,75", False, 0.75),
        ("1.234", False, 1.234),
        ("1,234", True, 1.234),
        ("1.234,5", False, 1234.5),
        ("1,234,567", True, 1234567),
        ("1\xa0234,5", False, 1234.5),
        ("−2e3", False, -2000),
    ],
)
def test_numbers(text, comma, number):
    assert parse_number(text, comma=comma) == number


@pytest.mark.parametrize(
    ("parse", "text", "message"),
    [
        (parse_date, "03/04/2026", "Write 2026-04-03 or 2026-03-04"),
        (parse_date, "2026-02-30", "not a day of the calendar"),
        (parse_duration, "45", "has no unit"),
        (parse_duration, "4 months", "not a duration"),
        (partial(parse_duration, unit=60), "2:30", "minutes and seconds"),
        (parse_number, "1,234", "decimal or a thousands mark"),
        (partial(parse_number, comma=True), "1.234", "decimal or a thousands mark"),
        (parse_number, "nan", "not a number"),
        (parse_clock, "0.25", "not a clock time"),
        (parse_clock, "9", "not a clock time"),
        (parse_clock, "13:00 pm", "not a clock time"),
        (parse_clock, "2026-02-04 09:00", "--date"),
        (partial(parse_clock, date=DAY), "2026-02-04", "no time of day"),
        (partial(parse_clock, date=DAY), "2026-02-04T09:00Z", "no time zone"),
        (parsing.parse_probability, "90", "90%"),
    ],
)
def test_what_is_unclear_is_refused(parse, text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


def test_times_are_elapsed_time_across_a_clock_change():
    spring = partial(parse_clock, date=date(2026, 3, 28), timezone="Europe/Brussels")
    autumn = partial(parse_clock, date=date(2026, 10, 24), timezone="Europe/Brussels")
    assert spring("2026-03-29 06:00") == spring("2026-03-29T04:00Z") == clock("29:00")
    assert autumn("2026-10-25 06:00") == clock("31:00")
    assert autumn("2026-10-25 02:30+01:00") == clock("27:30")
    assert parse_clock("2026-03-29 06:00", date=date(2026, 3, 29), timezone="Europe/Brussels") == 6 * 3600
    assert f"{local_time(clock('29:00'), date(2026, 3, 28), 'Europe/Brussels'):%d %H:%M}" == "29 06:00"
    with pytest.raises(InputError, match="does not exist"):
        spring("2026-03-29 02:30")
    with pytest.raises(InputError, match="happens twice"):
        autumn("2026-10-25 02:30")


def test_names_match_exactly_before_loosely():
    names = Names("station", ["menlo_park", "a", "A", "l"], {"l": "Liège-Guillemins"})
    assert [names.find(text) for text in ("Menlo Park ", "A", "liege guillemins")] == ["menlo_park", "A", "l"]
    with pytest.raises(InputError, match="more than one"):
        names.find("á")
    with pytest.raises(InputError, match="Did you mean 'menlo_park'"):
        names.find("menlo prk")


@settings(max_examples=300, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from([*"0129:.,-+/ TPZhd%½٣²e", "2026", "9999", "am", "feb", "00:00"])).map("".join)
)
def test_any_text_gives_a_value_or_a_clear_error(text):
    dated = partial(parse_clock, date=DAY, timezone="Europe/Brussels")
    for parse in (dated, parse_date, parse_duration, parse_number, parsing.parse_probability):
        try:
            assert parse(text) is not None
        except InputError as error:
            assert error.faults[0].remedy
