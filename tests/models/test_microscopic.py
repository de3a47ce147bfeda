import pytest
from attrs import evolve

import cpsched
from cpsched.railway import Closure, Possession
from models import microscopic as study


def test_it_has_the_stated_size():
    instance = study.build(1)
    assert (len(instance.stations), instance.stations[-1].km, len(instance.trains)) == (9, 53, 17)
    assert sum(len(station.routes) for station in instance.stations) == 160
    assert instance.resolution == 2


def test_only_the_first_experiment_ignores_the_probabilities():
    certain = [name for name, case in study.cases().items() if all(t.weight == 1 for t in case.trains)]
    assert certain == ["1"]


@pytest.mark.parametrize(("number", "tracks"), [(2, []), (3, ["up"]), (7, ["up", "up", "down"]), (9, [])])
def test_only_a_track_beside_a_possession_is_reversible(number, tracks):
    sections = study.build(number).sections
    assert [track.id for section in sections for track in section.tracks if track.way == "both"] == tracks


def only(instance, *ids):
    return evolve(instance, trains=[train for train in instance.trains if train.id in ids])


def test_a_train_runs_wrong_road_past_a_possession():
    instance = only(study.build(4), "express-1")
    fixed = evolve(instance, possessions=[evolve(instance.possessions[0], start="07:00")])
    runs = cpsched.solve(fixed).train("express-1").runs
    assert next(run.track for run in runs if run.from_ == "Kraaifontein") == "up"


def test_a_train_cannot_stand_on_a_closed_platform():
    """The paper's constraints 20 and 21 allow a train to arrive before the works and leave after."""
    instance = only(study.build(2), "freight-5")
    train = instance.trains[0]
    calls = [evolve(c, min_dwell="2h", tracks=["down"]) if c.at == "Klapmuts" else c for c in train.calls]
    standing = evolve(instance, trains=[evolve(train, calls=calls)])
    works = Possession("edge", [Closure(station="Klapmuts", track="down")], "14:00", "20min")
    assert cpsched.check(standing).ok
    assert [each.rule for each in cpsched.check(evolve(standing, possessions=[works])).conflicts] == [
        "closure"
    ]


def test_the_script_prints_our_figures_beside_the_papers(capsys):
    assert study.main(["--cases", "2"]) == 0
    row = capsys.readouterr().out.splitlines()[1].split()
    assert row[4] == "optimal"
    assert row[6:9] == ["1.88", "3:09", "yes"]
