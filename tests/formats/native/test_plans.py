import json

import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsched import InputError, Plan, check, load, load_plan, save, solve
from cpsched.formats.native.plans import plan_document
from cpsched.planview.timetable import timetabled_plan
from cpsched.testing import instances
from tests.formats.native.edits import REMOVE, SAMPLES, STARTER, damage, dice, edited, sample, written

PLAN = "format-1-plan.json"


@pytest.fixture(scope="module")
def instance():
    return load(SAMPLES / "format-1.json")


def minimal(plan):
    """Only what cannot be worked out from the instance."""
    document = plan_document(plan)
    runs = [[{k: v for k, v in run.items() if k != "index"} for run in t["runs"]] for t in document["trains"]]
    return {
        "trains": [{"id": train.id, "runs": each} for train, each in zip(plan.trains, runs, strict=True)],
        "possessions": [{"id": each["id"], "start": each["start"]} for each in document["possessions"]],
    }


def test_the_saved_format_1_plan_still_loads_and_passes(instance):
    plan = load_plan(SAMPLES / PLAN)
    assert (plan.status, plan.objective, plan.possession("renewal").buffer) == ("optimal", 18.75, 37 * 60)
    assert check(instance, plan).ok


@settings(max_examples=settings.default.max_examples // 2)
@given(instances(), st.sampled_from(["json", "toml"]))
def test_plans_survive_saving_and_loading(tmp_path_factory, instance, suffix):
    plan = solve(instance, method="cpsat", workers=1, work_limit=0.2)
    path = tmp_path_factory.getbasetemp() / f"plan.{suffix}"
    save(plan, path)
    assert load_plan(path) == load_plan(path, instance=instance) == plan


def test_the_shape_of_a_plan_file(tmp_path):
    plan = timetabled_plan(load(STARTER))
    save(evolve(plan, trains=(evolve(plan.trains[0], delay=90), plan.trains[1])), tmp_path / "plan.json")
    text = (tmp_path / "plan.json").read_text()
    first, second = json.loads(text)["trains"]
    assert '"objective": 0,' in text and '"buffer": 21,' in text and '"delay": 0,' in text
    assert (first["delay"], list(second)) == (1.5, ["id", "cancelled", "delay", "runs"])
    run = {
        "index": 0,
        "from": "Harbour",
        "to": "Mill",
        "track": "down",
        "enter": "08:00:00",
        "leave": "08:11:00",
    }
    assert first["runs"][0] == run


def test_a_minimal_plan_is_filled_in(tmp_path):
    starter = load(STARTER)
    plan = solve(starter, method="cpsat", workers=1)
    loaded = load_plan(written(tmp_path, minimal(plan)), instance=starter)
    assert loaded == evolve(plan, status="feasible", bound=None, seconds=0)


def test_tracks_routes_and_crews_are_filled_in_where_there_is_no_choice(tmp_path, instance):
    instance = load(
        written(
            tmp_path, edited(sample(), {"trains/1/calls/3/track": "2", "possessions/0/crews/1": "gang 2"})
        )
    )
    plan = load_plan(SAMPLES / PLAN)
    loaded = load_plan(written(tmp_path, minimal(plan)), instance=instance)
    assert (loaded.trains, loaded.possessions) == (plan.trains, plan.possessions)


def test_an_open_choice_of_track_is_not_guessed(tmp_path, instance):
    instance = load(written(tmp_path, edited(sample(), {"stations/3/tracks": ["1", "2"]})))
    with pytest.raises(InputError, match=r"trains\[out\].*which track.* at D"):
        load_plan(written(tmp_path, minimal(load_plan(SAMPLES / PLAN))), instance=instance)


def test_what_a_file_states_wrongly_is_left_for_the_checker(tmp_path, instance):
    path = written(tmp_path, edited(sample(PLAN), {"trains/2/delay": 3, "trains/1/delay": REMOVE}))
    (conflict,) = check(instance, load_plan(path, instance=instance)).conflicts
    assert (conflict.rule, conflict.trains) == ("bookkeeping", ("branch",))


@settings(max_examples=4 * settings.default.max_examples)
@given(dice, st.booleans())
def test_a_damaged_plan_gives_a_clear_error_or_a_verdict(tmp_path_factory, instance, dice, short):
    data = edited(sample(PLAN), {"trains/0/calls": REMOVE, "possessions/0/parts": REMOVE} if short else {})
    path = written(tmp_path_factory.getbasetemp(), damage(data, dice))
    try:
        verdict = check(instance, load_plan(path, instance=instance))
    except InputError as error:
        assert all(fault.file == str(path) and fault.remedy for fault in error.faults)
    else:
        assert verdict.ok or all(conflict.message for conflict in verdict.conflicts)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (sample(), "an instance, not a plan"),
        (edited(sample(PLAN), {"format": 2}), "Upgrade"),
        (edited(sample(PLAN), {"trains/0/canceled": True}), "Did you mean 'cancelled'"),
    ],
)
def test_what_is_no_plan_is_refused(tmp_path, data, words):
    with pytest.raises(InputError, match=words):
        load_plan(written(tmp_path, data))


def test_a_table_name_is_refused_for_saving(tmp_path):
    with pytest.raises(InputError, match="cpsched export"):
        save(Plan(), tmp_path / "plan.csv")
