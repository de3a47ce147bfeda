import datetime
import shutil
import zipfile

import pytest

from cpsched import limits
from cpsched.checker import check
from cpsched.errors import InputError
from cpsched.formats.gtfs import import_gtfs
from cpsched.railway import Connection, Turnaround
from tests.formats.gtfs.feeds import DATE, STOPS, timetable, trip, write_feed

LOCAL = trip("local", "A 08:00, B 08:05 08:06, C 08:11 08:12, D 08:17")
EXPRESS = trip("express", "A 09:00, D 09:12", route="X")


@pytest.fixture
def imported(tmp_path):
    def run(*trips, date=DATE, files=None, **options):
        instance, _ = import_gtfs(write_feed(tmp_path / "feed", *trips, **files or {}), date, **options)
        assert check(instance).ok
        return instance

    return run


def test_the_instance_knows_where_it_came_from(imported, tmp_path):
    instance = imported(LOCAL)
    assert (instance.date, instance.timezone) == (datetime.date(2026, 2, 4), "Europe/Brussels")
    assert instance.source.feed == str(tmp_path / "feed")
    assert instance.trains[0].trips == ("local",)
    assert (instance.resolution, instance.rules.max_delay, instance.rules.cancel_cost) == (60, None, None)
    assert [(s.name, round(s.km)) for s in instance.stations[::3]] == [("Ash", 0), ("Dale", 15)]


@pytest.mark.parametrize("inside", [".", "feed"])
def test_a_zip_reads_as_its_folder(imported, tmp_path, inside):
    expected = imported(LOCAL, EXPRESS)
    root = tmp_path if inside == "feed" else tmp_path / "feed"
    archive = shutil.make_archive(tmp_path / "zipped", "zip", root, inside)
    assert import_gtfs(archive, DATE)[0].trains == expected.trains


def test_only_trains_are_imported_unless_a_tram_is_named(imported):
    trips = (
        LOCAL,
        EXPRESS,
        trip("bus", "A 10:00, H 11:00", route="B"),
        trip("tram", "G 10:00, H 10:09", route="T"),
    )
    assert timetable(imported(*trips)).keys() == {"local", "express"}
    assert timetable(imported(*trips, routes=["tram"])).keys() == {"tram"}


def test_a_route_keeps_the_stations_that_other_routes_serve(imported):
    instance = imported(LOCAL, EXPRESS, routes=["Express"])
    assert timetable(instance) == {"express": "A 09:00, B* 09:04, C* 09:08, D 09:12"}


def test_trains_are_clipped_to_the_line_between_two_stations(imported):
    instance = imported(LOCAL, EXPRESS, trip("far", "D 10:00, E 10:05"), between=["cedar", "B"])
    assert timetable(instance) == {"local": "B 08:06, C 08:11", "express": "B* 09:04, C* 09:08"}
    assert [(s.from_, s.to) for s in instance.sections] == [("C", "B")]


def test_a_train_that_leaves_the_line_and_returns_passes_its_delay_on(imported):
    instance = imported(trip("t", "A 08:00, B 08:05, C 08:10 08:15, B 08:20, A 08:25"), between=["A", "B"])
    assert timetable(instance) == {"t": "A 08:00, B 08:05", "t/2": "B 08:20, A 08:25"}
    assert instance.turnarounds == (Turnaround("t", "t/2", "15min"),)


def test_exceptions_add_and_remove_days(imported):
    dates = "service_id,date,exception_type\nweek,20260204,2\nextra,20260204,1\n"
    extra = trip("extra", "A 10:00, B 10:05", service="extra")
    assert timetable(imported(LOCAL, extra, files={"calendar_dates": dates})).keys() == {"extra"}
    assert timetable(imported(extra, files={"calendar_dates": dates, "calendar": None})).keys() == {"extra"}


@pytest.mark.parametrize(
    ("date", "nearest"),
    [
        ("2026-02-07", r"2026-02-06 \(a Friday\) or 2026-02-09"),
        ("2030-01-01", r"service: 2026-12-31 \(a Thursday\)\."),
        ("2020-01-01", r"service: 2026-01-01 \(a Thursday\)\."),
    ],
)
def test_a_day_without_trains_names_the_nearest_with_some(imported, date, nearest):
    with pytest.raises(InputError, match=nearest):
        imported(LOCAL, date=date)


def test_later_days_follow_on_and_a_clock_change_moves_them(imported):
    daily = trip("t", "A 08:00, B 08:05", service="all")
    assert timetable(imported(daily, days=2))["t+1d"] == "A 32:00, B 32:05"
    assert timetable(imported(daily, days=2, date="2026-03-28"))["t+1d"] == "A 31:00, B 31:05"


def test_platforms_belong_to_their_station(imported):
    stops = "stop_id,stop_name,stop_lat,stop_lon,parent_station\n" + (
        "A,Ash,50,4,\nA1,Ash 1,50,4,A\nA2,Ash 2,50,4,A\n"
        "B1,Birch,50,4.07,\nB2,Birch,50.001,4.07,\nB3,Birch,50,5,\n"
    )
    trips = trip("out", "A1 08:00, B2 08:05, B3 08:50"), trip("back", "B1 09:00, A2 09:05")
    expected = {"out": "A 08:00, B1 08:05, B3 08:50", "back": "B1 09:00, A 09:05"}
    assert timetable(imported(*trips, files={"stops": stops})) == expected


def test_a_numeric_parent_may_have_gained_a_decimal_point(imported):
    stops = "stop_id,parent_station\n12,\nA,12.0\nB,\n"
    assert timetable(imported(trip("t", "A 08:00, B 08:05"), files={"stops": stops})) == {
        "t": "12 08:00, B 08:05"
    }


def test_rows_of_an_unknown_trip_are_reported(imported, caplog):
    imported(LOCAL, ("", trip("lost", "A 09:00, B 09:05")[1]))
    assert "left out 2 rows whose trip is not in trips.txt, such as 'lost' in row 6" in caplog.text


def test_frequencies_repeat_a_trip_up_to_their_end(imported):
    frequencies = "trip_id,start_time,end_time,headway_secs\nt,06:00:00,06:40:00,1200\n"
    instance = imported(trip("t", "A 00:00, B 00:05"), files={"frequencies": frequencies})
    assert timetable(instance) == {"t@06:00": "A 06:00, B 06:05", "t@06:20": "A 06:20, B 06:25"}


@pytest.mark.parametrize("arrival", ["24:10", "00:10"])
def test_a_train_crosses_midnight(imported, arrival):
    expected = {"t-1d": "A -00:05, B 00:10", "t": "A 23:55, B 24:10"}
    assert timetable(imported(trip("t", f"A 23:55, B {arrival}"))) == expected


def test_blank_times_are_estimated_and_passing_rows_kept(imported):
    instance = imported(trip("t", "A 08:00, B, C* 08:10, D 08:14"))
    assert timetable(instance) == {"t": "A 08:00, B 08:05, C* 08:10, D 08:14"}


def test_seconds_set_the_grid_unless_one_is_chosen(imported):
    exact = trip("t", "A 08:00:15, B 08:04:45")
    assert imported(exact).resolution == 15
    assert timetable(imported(exact, resolution="1min")) == {"t": "A 08:00, B 08:05"}


@pytest.mark.parametrize(("per_km", "expected"), [(1000, 6), (1, 6), (1 / 1.609344, 6), (0, 5)])
def test_distances_are_read_in_any_unit(imported, per_km, expected):
    rows = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled\n" + (
        f"local,08:00:00,08:00:00,A,1,0\nlocal,08:05:00,08:05:00,B,2,{6 * per_km}\n"
    )
    assert imported(LOCAL, files={"stop_times": rows}).stations[1].km == pytest.approx(expected, abs=0.01)


def test_coordinates_tell_a_chord_from_an_express(imported):
    trips = trip("round", "A 08:00, Z 08:07, C 08:14"), trip("direct", "A 09:00, C 09:09")
    assert len(imported(*trips, files={"stops": STOPS + "Z,Zed,50.06,4.07\n"}).sections) == 3
    assert len(imported(*trips, files={"stops": STOPS + "Z,Zed,50.005,4.07\n"}).sections) == 2


def test_a_block_continues_a_train_or_turns_it_round(imported):
    instance = imported(
        trip("1", "A 08:00, B 08:05", block="b"),
        trip("2", "B 08:07, C 08:12", block="b"),
        trip("3", "C 08:15, B 08:20", block="b"),
        trip("4", "B 09:00, A 09:05", block="b"),
    )
    assert timetable(instance)["1"] == "A 08:00, B 08:05 08:07, C 08:12"
    assert instance.trains[0].trips == ("1", "2")
    assert instance.turnarounds == (Turnaround("1", "3", "3min"), Turnaround("3", "4", "5min"))


def test_a_number_continues_a_train_even_where_it_reverses(imported):
    parts = (
        trip("a", "A 08:00, B 08:05, C 08:10", number="7"),
        trip("b", "C 08:15, B 08:20, Z 08:25", number="7"),
    )
    instance = imported(*parts, files={"stops": STOPS + "Z,Zed,50.05,4.07\n"})
    assert timetable(instance) == {"7": "A 08:00, B 08:05, C 08:10 08:15, B 08:20, Z 08:25"}


def test_a_short_name_that_many_trips_share_is_no_number(imported):
    trips = [trip(f"t{hour}", f"A {hour}:00, B {hour}:05", number="S1") for hour in range(10, 15)]
    assert list(timetable(imported(*trips))) == ["t10", "t11", "t12", "t13", "t14"]


@pytest.mark.parametrize(("kind", "trains", "turnarounds"), [(4, 1, 0), (5, 2, 1), (1, 2, 0)])
def test_transfers_link_trips(imported, kind, trains, turnarounds):
    files = {"transfers": f"from_trip_id,to_trip_id,transfer_type\na,b,{kind}\n"}
    instance = imported(trip("a", "A 08:00, B 08:05"), trip("b", "B 08:30, C 08:35"), files=files)
    assert (len(instance.trains), len(instance.turnarounds)) == (trains, turnarounds)


def test_coupled_portions_take_one_path(imported):
    instance = imported(
        trip("main", "A 08:00, B 08:05 08:07, C 08:12, D 08:17", number="7"),
        trip("portion", "A 08:00, B 08:05 08:10, Z 08:15", number="7"),
        files={"stops": STOPS + "Z,Zed,50.05,4.07\n"},
    )
    assert timetable(instance)["7/2"] == "B 08:10, Z 08:15"
    assert instance.connections == (Connection("7", "7/2", "B", "5min"),)
    assert instance.rules.headway == 180


def test_all_faults_come_at_once_with_their_place(imported):
    with pytest.raises(InputError) as error:
        imported(trip("t", "A 08:00, Bb 08:05, C 8:6x"))
    first, second, *_, last = map(str, error.value.faults)
    assert "1 trip cannot be read: t. Correct the feed, or import with `--leave-out faulty`." in last
    assert "stop_times.txt: row 3, column stop_id: 'Bb' is not a known stop. Did you mean 'B'?" in first
    assert "row 4, column arrival_time" in second


@pytest.mark.parametrize(
    ("calls", "options", "message"),
    [
        ("A 08:10, B 08:05", {}, "row 3, column arrival_time: 08:05:00 is before"),
        ("A 08:00, B", {}, "first or last stop has no time"),
        ("A 08:00, B 08:05", {"routes": ["Locl"]}, "Did you mean 'Local'"),
        ("A 08:00, B 08:05", {"routes": ["Bus"]}, "not a rail route"),
        ("A 08:00, B 08:05", {"between": ["Ash", "Brich"]}, "Did you mean 'Birch'"),
        ("A 08:00, B 08:05", {"between": ["Ash"]}, "Name both ends"),
        ("A 08:00, B 08:05", {"between": ["Ash", "A"]}, "two different stations"),
        ("A 08:00, B 08:05", {"tracks": 0}, "tracks: 0 is out of range"),
        ("A 08:00, B 08:05", {"files": {"stops": None}}, "the feed has no stops.txt"),
        ("A 08:00, B 08:05", {"files": {"routes": "route_id,route_type\nR,3\n"}}, "no rail routes"),
    ],
)
def test_bad_input_is_explained(imported, calls, options, message):
    with pytest.raises(InputError, match=message):
        imported(trip("t", calls), **options)


def test_a_zip_that_unpacks_too_large_is_refused_unread(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("stop_times.txt", "0" * 2000)
    monkeypatch.setattr(limits, "FEED_BYTES", 1000)
    with pytest.raises(InputError, match="more than the limit"):
        import_gtfs(tmp_path / "big.zip", DATE)


@pytest.mark.parametrize(
    ("rule", "left"),
    [("route=Express", "local"), ("type=102", "local"), ("trip=exp*", "local"), ("stop=birch", "express")],
)
def test_trips_can_be_left_out(imported, rule, left):
    assert list(timetable(imported(LOCAL, EXPRESS, leave_out=[rule]))) == [left]


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("stop=Brich", "Did you mean 'Birch'"),
        ("buses", "Write route=NAME"),
        ("trip=*", "every train is left out"),
    ],
)
def test_what_cannot_be_left_out_is_explained(imported, rule, message):
    with pytest.raises(InputError, match=message):
        imported(LOCAL, leave_out=[rule])


@pytest.mark.parametrize(("written", "name"), [('"Ash "Old" Halt"', 'Ash "Old" Halt'), ('"Ash', '"Ash')])
def test_stray_quotes_are_text(imported, caplog, written, name):
    stops = STOPS.replace("Ash", written).replace("Birch", '"Birch, East"')
    assert [s.name for s in imported(LOCAL, files={"stops": stops}).stations[:2]] == [name, "Birch, East"]
    assert "stops.txt: took stray quotes as text, first in line 2" in caplog.text


@pytest.mark.parametrize("row", ["local,on,B,B", "local,on,,", ",,B,B"])
def test_a_timed_transfer_is_a_connection(imported, row):
    files = {"transfers": f"from_trip_id,to_trip_id,from_stop_id,to_stop_id,transfer_type\n{row},1\n"}
    onward = trip("on", "B 08:09, H 08:40"), trip("later", "B 09:09, H 09:40")
    assert imported(LOCAL, *onward, files=files).connections == (Connection("local", "on", "B"),)


@pytest.mark.parametrize(("kind", "connections", "turnarounds"), [(4, 1, 0), (5, 0, 2)])
def test_a_train_waits_for_each_portion_that_joins_it(imported, kind, connections, turnarounds):
    files = {"transfers": f"from_trip_id,to_trip_id,transfer_type\na,c,{kind}\nb,c,{kind}\n"}
    trips = trip("a", "A 08:00, B 08:05"), trip("b", "Z 08:02, B 08:09"), trip("c", "B 08:12, C 08:17")
    instance = imported(*trips, files=files | {"stops": STOPS + "Z,Zed,50.05,4.07\n"})
    assert (len(instance.connections), len(instance.turnarounds)) == (connections, turnarounds)


def test_a_transfer_that_cannot_be_used_is_not_passed_over(imported, caplog):
    header = "from_trip_id,to_trip_id,transfer_type\n"
    imported(LOCAL, files={"transfers": header + "local,lost,4\n"})
    assert "not in trips.txt, such as 'lost' in row 2" in caplog.text
    with pytest.raises(InputError, match="row 2, column transfer_type"):
        imported(LOCAL, files={"transfers": header + "local,local,n/a\n"})


def test_a_duplicate_trip_is_one_train_however_short(imported):
    instance = imported(trip("a", "A 08:00, B 08:05"), trip("b", "A 08:00, B 08:05"))
    assert ([t.trips for t in instance.trains], len(instance.sections[0].tracks)) == ([("a", "with b")], 1)


def test_a_slow_train_is_not_sent_round_by_a_fast_line(imported):
    stops = "stop_id,stop_lat,stop_lon\nR,34,-6.8\nT,35.8,-5.8\nM,33.9,-5.5\n"
    trips = trip("fast", "R 08:00, T 09:00"), trip("on", "T 10:00, M 11:00"), trip("slow", "R 12:00, M 14:30")
    assert timetable(imported(*trips, files={"stops": stops}))["slow"] == "R 12:00, M 14:30"


def test_units_are_not_limited_where_the_line_is_cut(imported):
    back = trip("back", "D 08:30, C 08:35, B 08:40, A 08:45")
    assert [station.sidings for station in imported(LOCAL, back).stations] == [None, None, None, 0]
    assert {station.sidings for station in imported(LOCAL, back, between=["A", "C"]).stations} == {None}
    assert imported(LOCAL, back, infer_turnarounds=False).turnarounds == ()
