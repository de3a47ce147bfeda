import pytest

import cpsched
from models import single_track as study

TABLE_4 = {50: (6, 5), 60: (11, 8), 70: (16, 12), 80: (22, 17), 90: (31, 22), 95: (38, 28)}


@pytest.mark.parametrize("level", TABLE_4)
def test_buffers_match_table_4_but_for_one_minute_at_90_per_cent(level):
    tamping, regulating = TABLE_4[level]
    assert study.PUBLISHED[level][:2] == (tamping, regulating)
    works = study.build(level / 100).possessions[0]
    assert works.buffers(60) == (60 * tamping, 60 * (regulating + (level == 90)))


def test_it_has_the_stated_size():
    instance = study.build()
    assert (len(instance.stations), instance.stations[-1].km) == (15, 208)
    assert sorted(train.calls[0].at for train in instance.trains) == ["Andimeshk"] * 13 + ["Dorud"] * 13


def test_one_pair_meets_and_waits_for_the_chain_of_works():
    plan = cpsched.solve(study.build(0.5, pairs=1))
    tamping, regulating = plan.possession("segment-8").operations
    assert (tamping.end - tamping.start, regulating.end - regulating.start) == (106 * 60, 95 * 60)
    assert tamping.end == regulating.start
    assert regulating.end <= 14 * 3600
    for run in (
        run
        for train in plan.trains
        for run in train.runs
        if {run.from_, run.to} == {"Tang-e-Panj", "Tale-Zang"}
    ):
        assert run.leave - run.enter == (20 * 60 if run.leave <= tamping.start else 12 * 60)

    # At 75 km/h the sections take 172 min. The passenger train counts twice and stops 13 times for 2 min.
    assert plan.status == "optimal"
    assert plan.objective >= 2 * (172 + 26) + 172 + 201


def test_the_script_prints_our_buffers_beside_the_papers(capsys):
    study.main(["--cases", "90", "--time-limit", "0.1"])
    row = capsys.readouterr().out.splitlines()[1]
    assert "31 + 23" in row and "31 + 22" in row


def test_pairs_are_added_one_at_a_time(capsys):
    assert study.main(["--pairs", "1..2"]) == 0
    assert [line.split()[:2] for line in capsys.readouterr().out.splitlines()[2:]] == [
        ["1", "yes"],
        ["2", "yes"],
    ]
