import datetime
import zipfile

import partridge
import pytest
from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

from cpsched import solve
from cpsched.errors import InputError
from cpsched.formats.gtfs import export_gtfs, import_gtfs
from cpsched.planview.timetable import timetabled_plan
from cpsched.railway import Closure, Plan, Possession
from tests.formats.gtfs.feeds import DATE, STOPS, changed_plan, runs_of, timetable, trip, write_feed

pytestmark = pytest.mark.filterwarnings("ignore:::partridge.*")

LOCAL = "A 08:00, B 08:05 08:06, C 08:11 08:12, D 08:17"
TRIPS = trip("local", LOCAL), trip("express", "D 09:00, A 09:12", route="X")


@pytest.fixture
def revised(tmp_path):
    """Import, change, export, and return a function that imports the revised feed's timetable."""

    def run(*trips, files=None, options=None, **changes):
        instance, _ = import_gtfs(write_feed(tmp_path / "feed", *trips, **files or {}), DATE, **options or {})
        export_gtfs(instance, changed_plan(instance, **changes), tmp_path / "revised.zip")
        return lambda date=DATE: timetable(import_gtfs(tmp_path / "revised.zip", date)[0])

    return run


def test_a_solved_plan_loads_in_another_library_and_imports_again(tmp_path):
    instance, _ = import_gtfs(write_feed(tmp_path / "feed", *TRIPS), DATE)
    instance = evolve(instance, possessions=[Possession("works", [Closure("B", "C")], "08:00", "30min")])
    export_gtfs(instance, solve(instance, workers=1), path := str(tmp_path / "revised.zip"))

    def arrivals_at_dale(day):
        services = partridge.read_service_ids_by_date(path)[datetime.date(2026, 2, day)]
        rows = partridge.load_feed(path, {"trips.txt": {"service_id": services}}).stop_times
        return sorted(rows[rows.stop_id == "D"].arrival_time / 60)

    assert arrivals_at_dale(4) == [8 * 60 + 42, 9 * 60], "it leaves B a minute after the works end"
    assert arrivals_at_dale(3) == arrivals_at_dale(5) == [8 * 60 + 17, 9 * 60]
    assert timetable(import_gtfs(path, DATE)[0])["local"].endswith("C 08:36 08:37, D 08:42")


def test_only_the_date_changes(revised):
    on = revised(*TRIPS, late={"express": (1, 300)}, cancelled={"local"})
    assert on() == {"express": "D 09:00, C* 09:04 09:09, B* 09:13, A 09:17"}
    assert on("2026-02-05") == {"local": LOCAL, "express": "D 09:00, C* 09:04, B* 09:08, A 09:12"}


def test_a_plan_without_changes_copies_the_feed(revised, tmp_path):
    revised(trip("t", "A 08:00:10, B, D 08:14:50"), *TRIPS, options={"resolution": 60})
    with zipfile.ZipFile(tmp_path / "revised.zip") as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    assert files == {file.name: file.read_bytes() for file in (tmp_path / "feed").iterdir()}


def test_a_train_that_turns_short_becomes_two_trips(revised):
    on = revised(trip("t", LOCAL, number="7"), gaps={"7": [1]})
    assert on() == {"7": "A 08:00, B 08:05", "7/2": "C 08:12, D 08:17"}


def test_delay_carries_on_beyond_the_imported_line(revised):
    trips = trip("t", LOCAL, number="7"), trip("u", "D 08:20, E 08:25", number="7")
    on = revised(*trips, options={"between": ["B", "C"]}, late={"7": (0, 600)})
    assert on() == {"7": "A 08:00, B 08:05 08:16, C 08:21 08:22, D 08:27 08:30, E 08:35"}


def test_an_express_with_no_call_on_the_imported_line_is_late_too(revised):
    on = revised(*TRIPS, options={"between": ["B", "C"]}, late={"express": (0, 120)})
    assert on()["express"] == "D 09:00, C* 09:04 09:06, B* 09:10, A 09:14"


def test_one_run_of_a_frequent_trip_changes(revised):
    files = {"frequencies": "trip_id,start_time,end_time,headway_secs\nt,06:00:00,07:00:00,1200\n"}
    on = revised(trip("t", "A 00:00, B 00:05"), files=files, late={"t@06:20": (0, 60)}, cancelled={"t@06:40"})
    assert on() == {"t@06:00": "A 06:00, B 06:05", "t@06:20": "A 06:21, B 06:26"}
    assert len(on("2026-02-05")) == 3


def test_a_later_day_changes_on_its_own_date(revised):
    on = revised(*TRIPS, options={"days": 2}, late={"local+1d": (2, 60)})
    assert on()["local"] == on("2026-02-06")["local"] == LOCAL
    assert on("2026-02-05")["local"].endswith("C 08:11 08:13, D 08:18")


def test_a_train_that_leaves_before_midnight_moves_to_the_day_before(revised):
    on = revised(trip("t", "A 00:00, B 00:05"), *TRIPS, late={"t": (0, -120)})
    assert "t" not in on()
    assert "A 23:58, B 24:03" in on("2026-02-03").values()


def test_a_coupled_portion_follows_its_train(revised, tmp_path):
    trips = trip("a", LOCAL, number="7"), trip("b", "A 08:00, B 08:05 08:10, Z 08:15", number="7")
    revised(*trips, files={"stops": STOPS + "Z,Zed,50.05,4.07\n"}, late={"7": (0, 60), "7/2": (0, 60)})
    rows = partridge.load_feed(str(tmp_path / "revised.zip")).stop_times
    assert list(rows[rows.trip_id == "b~20260204"].departure_time / 60) == [481, 491, 496]


def test_ids_may_differ_in_case_from_file_to_file(revised):
    header, rows = trip("t", "a 08:00, B 08:05", route="r", service="WEEK")
    on = revised((header, rows.upper()), late={"t": (0, 60)})
    assert (on(), on("2026-02-05")) == ({"t": "A 08:01, B 08:06"}, {"t": "A 08:00, B 08:05"})


def test_a_revised_feed_can_be_revised_again(revised, tmp_path):
    revised(*TRIPS, late={"local": (2, 60)})
    instance, _ = import_gtfs(tmp_path / "revised.zip", DATE)
    export_gtfs(instance, changed_plan(instance, late={"local": (2, 60)}), tmp_path / "again.zip")
    assert timetable(import_gtfs(tmp_path / "again.zip", DATE)[0])["local"].endswith("D 08:19")


def test_what_cannot_be_exported_is_explained(tmp_path):
    instance, _ = import_gtfs(write_feed(tmp_path / "feed", *TRIPS), DATE)
    plan, path = changed_plan(instance), tmp_path / "revised.zip"
    for message, arguments, feed in (
        ("not imported", (evolve(instance, source=None), plan, path), None),
        ("infeasible", (instance, Plan(status="infeasible"), path), None),
        ("lacks these trains", (instance, Plan(), path), None),
        ("ends in .zip", (instance, plan, tmp_path / "revised"), None),
        ("--feed", (instance, plan, path), tmp_path / "moved"),
        ("do not run in it", (instance, plan, path), write_feed(tmp_path / "other", TRIPS[0])),
    ):
        with pytest.raises(InputError, match=message):
            export_gtfs(*arguments, feed=feed)
    assert not path.exists()


@given(st.integers(0, 5), st.integers(1, 9), st.sets(st.integers(0, 5), max_size=3))
def test_any_change_to_a_joined_train_that_reverses_imports_again(tmp_path_factory, call, minutes, gaps):
    folder = tmp_path_factory.mktemp("revised")
    first = trip("a", "A 08:00, B 08:05 08:06, C, D 08:17 08:20", number="7", block="b")
    second = trip("b", "D 08:17 08:20, C 08:25, B 08:30, Z 08:35", number="7", block="b")
    instance, _ = import_gtfs(write_feed(folder, first, second, stops=STOPS + "Z,Zed,50.05,4.07\n"), DATE)
    plan = changed_plan(instance, late={"7": (call, 60 * minutes)}, gaps={"7": gaps})
    export_gtfs(instance, plan, folder / "revised.zip")
    assert runs_of(timetabled_plan(import_gtfs(folder / "revised.zip", DATE)[0])) == runs_of(plan)
