import pytest

from tests.formats.native.edits import SAMPLES, STARTER, edited, sample, written

INSTANCE, PLAN = SAMPLES / "format-1.toml", SAMPLES / "format-1-plan.json"


def test_without_a_plan_it_lists_what_the_works_hit(cli):
    outcome = cli("check", STARTER)
    assert outcome.status == 1
    assert "closure: Mill - Quarry, track down at 09:12: D2" in outcome.out
    assert "tamping hits 2 trains." in outcome.out
    first = cli("check", STARTER, "--json").json["conflicts"][0]
    assert (first["rule"], first["trains"], first["time"]) == ("closure", ["D2"], "09:12:00")


@pytest.mark.parametrize("arguments", [(PLAN, "--json"), ("--json", PLAN)])
def test_a_good_plan_passes(cli, arguments):
    outcome = cli("check", INSTANCE, *arguments)
    assert (outcome.status, outcome.json["ok"], outcome.json["objective"]) == (0, True, 18.75)


def test_an_edited_plan_is_judged_by_its_runs(cli, tmp_path):
    plan = edited(sample(PLAN.name), {"trains/2/runs/0/enter": "08:31:00"})
    outcome = cli("check", INSTANCE, written(tmp_path, plan))
    assert outcome.status == 1
    assert outcome.out.startswith("running time: ") and outcome.out.endswith("The plan has 1 conflict.\n")


def test_files_in_the_wrong_order(cli):
    outcome = cli("check", PLAN, INSTANCE)
    assert outcome.status == 2 and "Give the instance first" in outcome.err
