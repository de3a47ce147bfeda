"""What `load` takes beside the file."""

import pytest

from cpsched import InputError, load
from tests.formats.maps.sketches import geojson, line, node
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


def test_tables_stand_over_a_map_and_works_are_read_against_both(tmp_path):
    stops = [
        node(3000 * at, 0, railway="station", name=name)
        for at, name in enumerate(("Ash", "Birch", "Cedar", "Dale"))
    ]
    (tmp_path / "map.geojson").write_bytes(geojson([line(0), line(5), *stops]))
    paths = written(
        tmp_path,
        timetable="station,1\nAsh,7:00\nBirch,7:10\nCedar,7:20\nDale,7:30",
        sections="from,to,tracks\nBirch,Cedar,3",
        stations="id,crossovers\nBirch,yes",
        possessions="id,from,to,track,start,duration\nw,Ash,Birch,2,9:00,1h",
    )
    instance = load(paths.pop("timetable"), map=tmp_path / "map.geojson", **paths)
    tracks = {min(each.from_, each.to): len(each.tracks) for each in instance.sections}
    assert tracks == {"Ash": 2, "Birch": 3, "Cedar": 2}
    assert next(each for each in instance.stations if each.id == "Birch").crossovers
