import datetime

import partridge
import pytest
from attrs import evolve

from cpsched.checker import check
from cpsched.formats.gtfs import export_gtfs, import_gtfs
from cpsched.formats.tables import read_possessions
from cpsched.planview.timetable import timetabled_plan
from cpsched.railway.validation import validate
from tests.formats.gtfs.feeds import changed_plan, runs_of
from tests.oracle.replay import replay

pytestmark = pytest.mark.filterwarnings("ignore:::partridge.*")

DATES = {"caltrain": "2026-02-04", "wkd": "2024-03-13", "nmbs-two-lines": "2019-03-13"}


@pytest.fixture(scope="module")
def instances(data):
    return {name: import_gtfs(data / "gtfs" / name, date)[0] for name, date in DATES.items()}


@pytest.mark.parametrize(
    ("name", "trains", "sections"), [("caltrain", 112, 28), ("wkd", 138, 24), ("nmbs-two-lines", 81, 25)]
)
def test_a_feed_is_free_of_conflicts_and_fits_its_works_list(data, instances, name, trains, sections):
    instance = instances[name]
    of_the_day = [train for train in instance.trains if not train.id.endswith("-1d")]
    assert (len(of_the_day), len(instance.sections), instance.resolution) == (trains, sections, 60)
    assert check(instance).ok
    validate(evolve(instance, possessions=read_possessions(data / "gtfs" / f"{name}-works.csv", instance)))


@pytest.mark.parametrize("date", ["2026-02-04", "2026-02-07"])
def test_caltrain_is_one_double_line(data, date):
    instance, _ = import_gtfs(data / "gtfs/caltrain", date)
    assert {len(section.tracks) for section in instance.sections} == {2}
    assert [s.from_ for s in instance.sections] == [station.id for station in instance.stations[:-1]]
    assert instance.stations[0].id == "san_francisco"


@pytest.mark.parametrize("date", ["2024-03-13", "2024-03-17"])
def test_wkd_is_double_as_far_as_podkowa(data, date):
    instance, _ = import_gtfs(data / "gtfs/wkd", date)
    ends = [section.to for section in instance.sections]
    tracks = {section.to: len(section.tracks) for section in instance.sections}
    assert {tracks[end] for end in ends[: ends.index("plglo") + 1]} == {2}
    assert tracks["plzac"] == tracks["poles"] == tracks["milgr"] == 1


def test_a_wkd_train_reverses_off_the_branch(instances):
    train = next(train for train in instances["wkd"].trains if train.id == "201")
    assert "plzac poles milgr poles plzac kazim" in " ".join(call.at for call in train.calls)


def test_belgian_trips_are_joined(instances):
    assert sum(len(train.trips) for train in instances["nmbs-two-lines"].trains) == 133


def test_the_national_feed_narrows_to_one_line(data):
    feed = data / "gtfs/nmbs-national.zip"
    instance, _ = import_gtfs(feed, "2019-03-13", between=["De Pinte", "Courtrai"])
    assert [station.name for station in instance.stations] == [
        "De Pinte",
        "Deinze",
        "Waregem",
        "Harelbeke",
        "Courtrai",
    ]
    assert ({len(section.tracks) for section in instance.sections}, instance.rules.headway) == ({2}, 180)
    assert check(instance).ok


@pytest.mark.parametrize("name", DATES)
def test_a_revised_feed_loads_elsewhere_and_imports_with_the_plans_times(data, instances, tmp_path, name):
    instance, path = instances[name], str(tmp_path / "revised.zip")
    ids = [train.id for train in instance.trains]
    plan = changed_plan(instance, late=dict.fromkeys(ids, (1, 180)), cancelled=ids[::9], gaps={ids[20]: [2]})
    export_gtfs(instance, plan, path)
    assert runs_of(timetabled_plan(import_gtfs(path, instance.date)[0])) == runs_of(plan)
    before, after = (partridge.read_trip_counts_by_date(each) for each in (str(data / "gtfs" / name), path))
    assert [day for day in before if before[day] != after[day]] == [datetime.date.fromisoformat(DATES[name])]


@pytest.mark.parametrize("name", DATES)
def test_the_timetable_can_run_on_the_imported_track(instances, name):
    replay(instances[name], timetabled_plan(instances[name]))


def test_moroccos_trains_do_not_go_to_meknes_by_tangier(data):
    instance, _ = import_gtfs(data / "gtfs/oncf.zip", "2025-06-11")
    ways = [{call.at for call in train.calls} for train in instance.trains]
    assert any({"RABAT_VILLE", "MEKNES"} <= way for way in ways)
    assert not any({"RABAT_VILLE", "MEKNES", "TANGER_VILLE"} <= way for way in ways)
