"""What `load` takes beside the file."""

import pytest

from cpsched import InputError, load
from tests.formats.tables.builders import written

TIMETABLE = "station,T1,T2\nA,07:00,08:10\nB,07:10,08:00"


def test_every_table_by_keyword_and_settings_over_them(tmp_path):
    paths = written(
        tmp_path,
        timetable=TIMETABLE,
        rules="rule,value\nheadway,5min\nbus speed,40",
        crews="id\ngang",
        turnarounds="from,to\nT1,T2",
        connections="from,to,at\nT1,T2,B",
    )
    instance = load(paths.pop("timetable"), **paths, settings={"gap-cost": "10", "headway": "2min"})
    assert (instance.rules.headway, instance.rules.gap_cost, instance.rules.bus_speed) == (120, 10, 40)
    assert [len(each) for each in (instance.crews, instance.turnarounds, instance.connections)] == [1, 1, 1]


def test_faulty_settings_are_named(tmp_path):
    with pytest.raises(InputError, match="(?s)hedway=2min: .*'headway'.*meet=2: '2' has no unit"):
        load(written(tmp_path, timetable=TIMETABLE)["timetable"], settings={"hedway": "2min", "meet": "2"})


def test_a_relative_feed_is_beside_the_instance_file(tmp_path):
    (path := tmp_path / "line.toml").write_text('stations = [{ id = "A" }]\nsource = { feed = "a/feed.zip" }')
    (tmp_path / "a" / "feed.zip").mkdir(parents=True)
    instance = load(path, settings={"meet": "1min"})
    assert (instance.source.feed, instance.rules.meet) == (str(tmp_path / "a" / "feed.zip"), 60)
