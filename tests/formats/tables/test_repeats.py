"""Works as planners list them: repeating, on any few nights, and on whole days."""

from datetime import date

import pytest
from attrs import evolve

from cpsched import solve
from cpsched.formats.tables.day_patterns import parse_dates, parse_pattern
from cpsched.railway import Call, Train
from tests.formats.tables.builders import LINE, assembled, faults

MONDAY = evolve(LINE, date=date(2026, 2, 2))
HOUR, DAY = 3600, 86400


def works(folder, text, base=MONDAY):
    """Each possession's first start and its duration, in hours."""
    header, *rows = text.split("\n")
    table = "\n".join([f"id;from;to;{header}", *(f"w;A;B;{row}" for row in rows)])
    found = assembled(folder, base, possessions=table).possessions
    return {each.id: (each.start[0].earliest / HOUR, each.duration / HOUR) for each in found}


def with_trains(*departures):
    trains = [Train(f"t{at}", [Call("A", None, at * HOUR), Call("B", at * HOUR + 600)]) for at in departures]
    return evolve(MONDAY, trains=trains)


@pytest.mark.parametrize(
    ("spellings", "days"),
    [
        (
            "Mon to Fri|Monday–Friday|mo-fr|M-F|weekdays|every weeknight|1111100|MTWTF|lun-ven",
            {0, 1, 2, 3, 4},
        ),
        ("Sat, Sun|Saturdays & Sundays|weekends|Sa/So|SaSu|daily except Mon-Fri", {5, 6}),
        ("Sun-Tue|Sun through Tues nights|Mon, Tue and Sun", {6, 0, 1}),
        ("daily|every night|Mon..Sun", set(range(7))),
    ],
)
def test_days_of_the_week(spellings, days):
    assert {parse_pattern(each).weekdays for each in spellings.split("|")} == {frozenset(days)}


@pytest.mark.parametrize(
    "text",
    [
        "2026-02-02..2026-02-13",
        "from 2 Feb 2026 to 13 Feb 2026",
        "2-13 Feb 2026",
        "2 Feb – 13 Feb 2026",
        "02.02.2026-13.02.2026",
        "2026-02-02/2026-02-13",
    ],
)
def test_ranges_of_dates(text):
    assert parse_dates(text) == [(date(2026, 2, 2), date(2026, 2, 13))]


@pytest.mark.parametrize(
    "text",
    [
        "days;start;end;first date;last date\nMon to Fri;23:00;05:00;5.2.2026;9.2.2026",
        "repeat;start;duration;from date;to date\nweekdays;23:00;6h;2026-02-05;2026-02-09",
        "day;start;end\nMo-Fr;2026-02-05 23:00;2026-02-10 05:00",
        "days;hours;start;end\nMon-Fri;23:00-05:00;2026-02-05;2026-02-09",
        "dates;start;end\n2026-02-05, 2026-02-06, 2026-02-09;23:00;05:00",
        "date;until;daily start;daily end;except\n2026-02-05;2026-02-09;23:00;05:00;7-8 Feb 2026",
        "date;days;nights;start;end\n2026-02-05;Mon-Fri;3;23:00;05:00",
        "when\nMon to Fri, 23:00 to 05:00, from 5 Feb 2026 to 9 Feb 2026",
    ],
)
def test_ways_to_repeat(tmp_path, text):
    assert works(tmp_path, text) == {
        "w@2026-02-05": (95, 6),
        "w@2026-02-06": (119, 6),
        "w@2026-02-09": (191, 6),
    }


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("date\n2026-02-03", {"w": (24, 24)}),
        ("start;end\n2026-02-07;2026-02-08", {"w": (120, 48)}),
        ("dates\n7-8 Feb 2026", {"w": (120, 48)}),
        ("first day;last day\n7.2.2026;8.2.2026", {"w@2026-02-07": (120, 48)}),
        ("date;until\n2026-02-03 22:00;05:00", {"w": (46, 7)}),
        ("start;duration\n2026-02-07;2d", {"w": (120, 48)}),
        ("start;end\n2026-02-06 22:00;2026-02-08", {"w": (118, 50)}),
        ("days;dates\nSat, Sun;2-15 Feb 2026", {"w@2026-02-07": (120, 48), "w@2026-02-14": (288, 48)}),
    ],
)
def test_whole_days(tmp_path, text, meant):
    assert works(tmp_path, text) == meant


def test_without_a_date_days_are_numbered(tmp_path):
    assert works(tmp_path, "day;last day;start;end\n1;2;23:00;05:00", LINE) == {
        "w@day1": (23, 6),
        "w@day2": (47, 6),
    }
    text = "id,from,to,days,start,end\nw,A,B,Mon-Fri,23:00,05:00"
    assert "the timetable has no date" in faults(tmp_path, LINE, possessions=text)[0]


@pytest.mark.parametrize(
    ("first", "text", "meant"),
    [
        (date(2026, 3, 27), "days;last day;start;end\ndaily;3;23:00;05:00", [(23, 6), (47, 5), (70, 6)]),
        (
            date(2026, 10, 23),
            "days;last day;start;end\ndaily;3;23:00;02:30",
            [(23, 3.5), (47, 4.5), (72, 3.5)],
        ),
        (date(2026, 3, 28), "date\n2026-03-29", [(24, 23)]),
    ],
)
def test_clock_changes(tmp_path, first, text, meant):
    assert [*works(tmp_path, text, evolve(LINE, date=first, timezone="Europe/Brussels")).values()] == meant


def test_nights_without_trains_are_left_out_and_named(tmp_path, caplog):
    found = works(tmp_path, "days;dates;start;end\nMon-Thu;2-8 Feb 2026;23:00;06:00", with_trains(5, 29))
    assert list(found) == ["w@2026-02-02", "w@2026-02-03"]
    assert "left out Wed 4 Feb and Thu 5 Feb" in caplog.text
    assert "beyond the loaded trains on Tue 3 Feb" in caplog.text


@pytest.mark.parametrize("times", ["start;end\n23:00;01:00", "earliest start;end;duration\n20:00;02:00;1h"])
def test_any_two_nights_are_the_cheapest_different_ones(tmp_path, times):
    header, row = times.split("\n")
    base = with_trains(12, *range(44, 50), *range(68, 74), 108)
    text = f"id;from;to;nights;dates;{header}\nw;A;B;any 2;2-20 Feb 2026;{row}"
    plan = solve(assembled(tmp_path, base, possessions=text), workers=1)
    assert [(each.id, (each.start - 12 * HOUR) // DAY) for each in plan.possessions] == [
        ("w@night1", 0),
        ("w@night2", 3),
    ]


def test_other_rows_name_all_the_nights_by_their_id(tmp_path):
    text = "id,from,to,days,last day,start,end,after\nv,A,B,daily,2,23:00,05:00,\nw,A,B,,,80:00,81:00,v"
    first = assembled(tmp_path, MONDAY, possessions=text)
    assert first.possessions[2].after[0].possession == "v@2026-02-03"
    valued = assembled(tmp_path, first, possessions="id,value\nv,50")
    assert [each.value for each in valued.possessions] == [50, 50, None]
    moved = assembled(tmp_path, first, possessions="id,days,last day\nv,Thu,5").possessions[-1]
    assert (moved.id, moved.start[0].earliest, moved.duration) == ("v@2026-02-05", 95 * HOUR, 6 * HOUR)
    fewer = assembled(tmp_path, first, possessions="id,days,last day,start,end\nv,Tue,2,23:00,05:00")
    assert {each.id for each in fewer.possessions} == {"v@2026-02-03", "w"}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("Mon-Fry,,2026-02-02,2026-02-06", "does not name days"),
        ("Sat,,2026-02-02,2026-02-06", "hold 0 such days"),
        (",6,2026-02-02,2026-02-06", "the works need 6"),
        ("daily,,2026-02-06,2026-02-02", "last date is before the first"),
    ],
)
def test_faulty_repeats(tmp_path, row, cause):
    text = f"id,from,to,start,end,days,nights,date,last date\nw,A,B,23:00,05:00,{row}"
    (fault,) = faults(tmp_path, MONDAY, possessions=text)
    assert cause in fault
