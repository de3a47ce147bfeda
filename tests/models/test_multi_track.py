import pytest
from attrs import evolve

import cpsched
from models import multi_track as study


def test_there_are_nine_periods_for_each_line():
    assert list(study.cases()) == [f"{points}x{hours}h" for points in (4, 5) for hours in range(10, 19)]


@pytest.mark.parametrize("points", [4, 5])
def test_the_timetable_conflicts_only_with_the_works(points):
    instance = study.build(points, 18)
    assert len(instance.stations) == points
    assert cpsched.check(evolve(instance, possessions=[])).ok
    assert {conflict.rule for conflict in cpsched.check(instance).conflicts} == {"closure"}


def test_the_script_proves_a_case(capsys):
    assert study.main(["--cases", "4x10h", "--time-limit", "120"]) == 0
    name, _, cost, bound, _, status, _, published = capsys.readouterr().out.splitlines()[1].split()
    assert (name, status, published) == ("4x10h", "optimal", "0.91")
    assert float(cost) == float(bound) > 0


def test_the_belgian_feed_gives_a_double_line_with_five_switch_points(data):
    instance = study.belgian(data / "gtfs" / "nmbs-national.zip")
    cpsched.validate(instance)
    assert [len(section.tracks) for section in instance.sections] == [2] * 4
    assert "closure" in {conflict.rule for conflict in cpsched.check(instance).conflicts}
