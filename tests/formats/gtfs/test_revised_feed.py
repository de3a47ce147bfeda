"""The revised feed is valid, and right for passengers."""

import datetime
import random
import shutil
from pathlib import Path

import pytest
from attrs import evolve

from cpsched import Call, Closure, Possession, Section, Station, solve
from cpsched.errors import InputError
from cpsched.formats.gtfs import export_gtfs, import_gtfs
from cpsched.formats.tables import read_possessions
from cpsched.planview.totals import completed
from cpsched.railway import Turn
from cpsched.units import format_clock
from tests.formats.gtfs.feeds import DATE, STOPS, changed_plan, trip, write_feed
from tests.formats.gtfs.published import Published, errors, findings, short

CASES = Path(__file__).parents[2] / "cases" / "export"
CASE_DATE = "2027-02-03"
TRANSFERS = "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type\n"
SHAPE_FAULTS = {
    "stop_too_far_from_shape",
    "stops_match_shape_out_of_order",
    "trip_distance_exceeds_shape_distance",
}


@pytest.fixture
def publish(tmp_path):
    """Export a plan, have the feed validated, and return it with the notes."""

    def run(instance, plan):
        notes = export_gtfs(instance, plan, path := tmp_path / "revised.zip")
        if found := errors(path):
            assert not found - errors(instance.source.feed)
        feed = Published(path, instance.date)
        feed.notes = " ".join(notes)
        return feed

    return run


def case(name, feed=None, **options):
    return import_gtfs(feed or CASES / name / "feed", CASE_DATE, **options)[0]


def solved(instance, name):
    """An imported line opens a minute after the works end."""
    instance = evolve(instance, possessions=read_possessions(CASES / name / "works.csv", instance))
    return instance, solve(instance, workers=1, method="cpsat")


def turning_at(instance, stations, **rules):
    changed = [
        evolve(s, turning="5min", crossovers=True) if s.id in stations else s for s in instance.stations
    ]
    return evolve(instance, stations=changed, rules=evolve(instance.rules, gap_cost=10, **rules))


def shifted(instance, **changes):
    return instance, completed(instance, changed_plan(instance, **changes))


def with_loop(instance, before, after):
    """A station that the feed lacks, in the middle of a section."""
    ends = {before, after}
    (old,) = (each for each in instance.sections if {each.from_, each.to} == ends)
    halves = Section(old.from_, "Loop", old.tracks, length=2), Section("Loop", old.to, old.tracks, length=2)
    trains = []
    for train in instance.trains:
        calls = [train.calls[0]]
        for call in train.calls[1:]:
            calls += [Call("Loop")] * ({calls[-1].at, call.at} == ends) + [call]
        trains.append(evolve(train, calls=calls))
    sections = [*(each for each in instance.sections if each is not old), *halves]
    return evolve(instance, stations=[*instance.stations, Station("Loop")], sections=sections, trains=trains)


def test_the_validator_finds_what_these_tests_rely_on_it_for(tmp_path):
    trips = trip("a", "A 08:00, B 08:10", block="x"), trip("b", "B 08:05, Loop 08:30", block="x")
    found = errors(write_feed(tmp_path / "feed", *trips))
    assert found.keys() == {"block_trips_with_overlapping_stop_times", "foreign_key_violation"}


def test_a_station_that_the_feed_lacks_gives_no_row(publish):
    feed = publish(*solved(with_loop(case("added-station"), "A", "B"), "added-station"))
    assert feed.timetable() == {"t~": "A 08:11, B 08:31"}


def test_a_train_cut_at_such_a_station_ends_at_its_last_stop_and_the_bus_starts_there(publish, tmp_path):
    instance, _ = import_gtfs(write_feed(tmp_path / "feed", trip("t", "A 08:00, B 08:10, C 08:20")), DATE)
    instance = with_loop(instance, "B", "C")
    instance = evolve(instance, rules=evolve(instance.rules, bus_speed=24, bus_transfer="3min"))
    feed = publish(*shifted(instance, gaps={"t": [2]}))
    assert feed.timetable() == {"t~": "A 08:00, B 08:10", "t~bus~": "B 08:13, C 08:23"}
    assert feed.transfers() == {("t~", "t~bus~", "1")}


def test_a_late_trip_leaves_the_block_that_it_would_overlap(publish):
    feed = publish(*solved(case("block-overlap", between=["A", "C"]), "block-overlap"))
    assert feed.timetable() == {"one~": "A 09:01, B 09:11, C 09:21", "two": "C 08:40, D 09:10"}
    assert feed.blocks() == [["one~"], ["two"]]
    assert "one and two" in feed.notes


def test_both_rows_at_one_station_are_retimed(publish):
    feed = publish(*solved(case("two-rows-one-station"), "two-rows-one-station"))
    assert feed.timetable() == {"t~": "A 08:11, B1 08:21, B2 08:23, C 08:33"}, "late, it cuts its stop short"
    assert [row["pickup_type"] + row["drop_off_type"] for row in feed.rows["t~20270203"]] == [
        "01",
        "10",
        "01",
        "10",
    ]


@pytest.mark.parametrize(("gap", "calls"), [(0, "B2 08:15, C 08:25"), (1, "A 08:00, B1 08:10")])
def test_a_trip_cut_at_repeated_rows_keeps_the_one_that_it_needs(publish, gap, calls):
    assert publish(*shifted(case("two-rows-one-station"), gaps={"t": [gap]})).timetable()["t~"] == calls


def test_all_follows_each_part_of_a_train_that_turns_short(publish, tmp_path):
    source = shutil.copytree(CASES / "turn-short/feed", tmp_path / "feed")
    with open(source / "translations.txt", "a") as file:
        file.write("stops,stop_name,fr,Ville B,B\n")
    instance = turning_at(case("turn-short", source), "BC", bus_speed=60, bus_transfer="4min")
    feed = publish(*solved(instance, "turn-short"))
    assert feed.timetable() == {
        "dn~": "A 10:30, B 10:40",
        "dn~.2": "C 10:50, D 11:00",
        "up~": "D 10:30, C 10:40",
        "up~.2": "B 10:50, A 11:00",
        "dn~bus~": "B 10:44, C 10:56",
        "up~bus~": "C 10:44, B 10:56",
        "br": "D 11:10, F 11:20",
    }
    signs = {
        short(id): {trip["trip_headsign"], *(row["stop_headsign"] for row in feed.rows[id])}
        for id, trip in feed.trips.items()
    }
    assert (signs["dn~"], signs["dn~.2"], signs["up~"]) == ({"Town B"}, {"Town D"}, {"Town C"})
    assert feed.transfers() == {("dn~.2", "br", "3"), ("dn~", "dn~bus~", "1"), ("up~", "up~bus~", "1")}
    assert {short(row["trip_id"]) for row in feed["attributions"]} == {"dn", "dn~", "dn~.2"}
    french = {
        short(r["record_id"]): r["translation"] for r in feed["translations"] if r["table_name"] == "trips"
    }
    assert french == {"dn": "Ville D", "dn~": "Ville B", "dn~.2": "Ville D", "up~bus~": "Ville B"}
    assert [(row["route_id"], row["agency_id"], row["route_type"]) for row in feed["routes"][2:]] == [
        ("R~bus", "a", "3")
    ]
    assert "No onward train" in feed.notes


def test_a_shortened_trip_can_be_boarded_and_left(publish, tmp_path):
    trips = (
        trip("t", "A 08:00, B* 08:05 08:06, D 08:15, E 08:20"),
        trip("all", "A 09:00, B 09:05, C 09:10, D 09:15, E 09:20"),
    )
    instance, _ = import_gtfs(write_feed(tmp_path / "feed", *trips), DATE)
    feed = publish(*shifted(instance, gaps={"t": [1]}))
    first, second = feed.rows["t~20260204"], feed.rows["t~20260204.2"]
    ends = [(row["stop_id"], row["pickup_type"], row["drop_off_type"]) for row in (first[-1], second[0])]
    assert ends == [("B", "1", "0"), ("C", "0", "1")]
    assert feed.transfers() == {("t~", "t~bus~", "1"), ("t~bus~", "all", "2")}


def test_at_a_turn_the_units_change_blocks(publish, tmp_path):
    trips = [
        trip("d1", "A 08:00, B 08:10, C 08:20, D 08:30", block="x"),
        trip("u1", "D 08:00, C 08:10, B 08:20, A 08:30", block="y"),
        trip("u2", "D 09:00, C 09:10, B 09:20, A 09:30", block="x"),
        trip("d2", "A 09:00, B 09:10, C 09:20, D 09:30", block="y"),
    ]
    instance, _ = import_gtfs(write_feed(tmp_path / "feed", *trips), DATE)
    instance, plan = shifted(instance, gaps={"d1": [1], "u1": [1]})
    feed = publish(instance, evolve(plan, turns=(Turn("B", "d1", "u1"), Turn("C", "u1", "d1"))))
    assert [block for block in feed.blocks() if "bus" not in block[0]] == [
        ["d1~", "u1~.2", "d2"],
        ["u1~", "d1~.2", "u2"],
    ]
    assert {each for each in feed.transfers() if each[2] == "5"} == {
        ("d1~", "u1~.2", "5"),
        ("u1~", "d1~.2", "5"),
    }


def test_trips_that_both_state_their_wait_do_not_come_to_overlap(publish, tmp_path):
    trips = trip("a", "A 08:00, B 08:10 08:20", block="x"), trip("b", "B 08:10 08:20, A 08:30", block="x")
    instance, _ = import_gtfs(write_feed(tmp_path / "feed", *trips), DATE)
    feed = publish(*shifted(instance, late={"a": (0, 120)}))
    assert (feed.timetable(), feed.blocks()) == (
        {"a~": "A 08:02, B 08:12", "b~": "B 08:20, A 08:30"},
        [["a~", "b~"]],
    )


@pytest.fixture
def dividing(tmp_path):
    trips = trip("t", "A 08:00, B 08:10"), trip("p", "B 08:15, C 08:25"), trip("q", "B 08:20, Z 08:30")
    files = {"stops": STOPS + "Z,Zed,50.05,4.07\n", "transfers": TRANSFERS + "B,B,t,p,4\n,,t,q,4\n"}
    return write_feed(tmp_path / "feed", *trips, **files)


def test_the_portions_of_a_train_that_divides_keep_one_service(publish, dividing):
    instance, _ = import_gtfs(dividing, DATE)
    feed = publish(*shifted(instance, late={t.id: (0, 60) for t in instance.trains if t.trips == ("q",)}))
    assert feed.transfers() == {("t", "p~", "4"), ("t", "q~", "4")}
    feed.assert_links_keep_their_rules()


def test_a_link_that_a_delay_breaks_is_left_out(publish, dividing):
    instance, _ = import_gtfs(dividing, DATE, between=["A", "B"])
    feed = publish(*shifted(instance, late={instance.trains[0].id: (0, 900)}))
    assert ("t to q" in feed.notes, any(to.startswith("q") for _, to, _ in feed.transfers())) == (True, False)
    feed.assert_links_keep_their_rules()


def test_a_link_to_the_next_day_follows_the_trip(publish, tmp_path):
    trips = trip("night", "A 23:00, B 23:50"), trip("morning", "B 00:20, A 01:00")
    instance, _ = import_gtfs(
        write_feed(tmp_path / "feed", *trips, transfers=TRANSFERS + "B,B,night,morning,5\n"), DATE
    )
    feed = publish(*shifted(instance, late={"night": (0, 60)}))
    assert [short(row["from_trip_id"]) + row["to_trip_id"] for row in feed["transfers"]] == [
        "nightmorning",
        "night~morning",
    ]


def test_an_earlier_trip_of_the_train_is_signed_to_where_it_now_ends(publish, tmp_path):
    _, first = trip("a", "A 08:00, B 08:10")
    _, second = trip("b", "B 08:11, C 08:20, D 08:30")
    headers = "route_id,service_id,trip_id,trip_short_name,trip_headsign\nR,week,a,7,Dale\nR,week,b,7,Dale\n"
    instance, _ = import_gtfs(write_feed(tmp_path / "feed", ("", first + second), trips=headers), DATE)
    feed = publish(*shifted(instance, gaps={"7": [2]}))
    signs = {short(id): trip["trip_headsign"] for id, trip in feed.trips.items()}
    assert signs == {"a~": "Cedar", "b~": "Cedar", "b~bus~": "Dale"}


def test_rows_of_other_files_follow_their_stop(publish, tmp_path):
    files = {
        "stop_time_overrides": "trip_id,stop_sequence,service_id,stop_id\n"
        "t,2,week,C\nt,3,week,D\nt,2,never,C\n",
        "translations": "table_name,field_name,language,translation,record_id,record_sub_id\n"
        "stop_times,stop_headsign,fr,Val,t,2\n",
        "runcut": "run,start_trip_id\n1,t\n",
        "readme": 'Not a "table, at all\n',
    }
    trips = trip("t", "A 08:00, C 08:10, D 08:15"), trip("all", "A 09:00, B 09:05, C 09:10, D 09:15")
    instance, _ = import_gtfs(write_feed(tmp_path / "feed", *trips, **files), DATE)
    feed = publish(*shifted(instance, late={"t": (0, 60)}))
    added = [",".join(row.values()) for row in feed["stop_time_overrides"][3:]]
    assert added == ["t~20260204,3,revised~20260204,C", "t~20260204,4,revised~20260204,D"]
    assert [(row["record_id"], row["record_sub_id"]) for row in feed["translations"]] == [
        ("t", "2"),
        ("t~20260204", "3"),
    ]
    assert "runcut.txt" in feed.notes


def test_a_feed_in_a_code_page_becomes_utf_8_throughout(tmp_path):
    source = write_feed(tmp_path / "feed", trip("t", "A 08:00, B 08:10"))
    (source / "stops.txt").write_text(STOPS.replace("Ash", "Łódź"), encoding="cp1250")
    instance, _ = import_gtfs(source, DATE, encoding="cp1250")
    export_gtfs(*shifted(instance, late={"t": (0, 60)}), tmp_path / "revised.zip", encoding="cp1250")
    assert Published(tmp_path / "revised.zip", DATE)["stops"][0]["stop_name"] == "Łódź"


def generated_feed(folder, dice):
    """Two units shuttle over five stations, with some of all that a feed may say of a trip."""
    measured, links = dice.random() < 0.5, dice.random() < 0.5
    tables = {
        "trips": ["route_id,service_id,trip_id,trip_headsign,block_id,shape_id"],
        "stop_times": [
            "trip_id,arrival_time,departure_time,stop_id,stop_sequence,stop_headsign,shape_dist_traveled,timepoint"
        ],
        "transfers": [TRANSFERS.strip()],
        "attributions": ["attribution_id,trip_id,organization_name,is_operator"],
        "translations": ["table_name,field_name,language,translation,record_id,record_sub_id"],
        "shapes": ["shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence,shape_dist_traveled"],
        "feed_info": ["feed_publisher_name,feed_publisher_url,feed_lang", "Test,https://example.org,en"],
    }
    for way, places in (("ABCDE", range(9)), ("EDCBA", range(8, -1, -1))):
        tables["shapes"] += [
            f"{way},50,{4 + p * 0.035:.3f},{n},{n * 2.5 if measured else ''}" for n, p in enumerate(places)
        ]
    first = dice.choice([6, 22]) * 3600
    for unit in (0, 1):
        for number in range(4):
            id, way = f"t{unit}{number}", "ABCDE"[:: (-1) ** (unit + number)]
            tables["trips"].append(f"R,week,{id},{way[-1]},{'' if links else unit},{way}")
            skipped = dice.choice("BCD") if number % 2 else ""
            for n, stop in enumerate(way):
                time, km = format_clock(first + number * 3000 + n * 480), n * 5 if measured else ""
                tables["stop_times"] += [f"{id},{time},{time},{stop},{n * 10},{way[-1]},{km},1"] * (
                    stop != skipped
                )
            tables["attributions"].append(f"{id},{id},Operator,1")
            tables["translations"] += [
                f"trips,trip_headsign,fr,X,{id},",
                f"stop_times,stop_headsign,fr,X,{id},40",
            ]
            tables["transfers"].append(f"{way[-1]},{way[-1]},{id},,3")
            if number and links:
                tables["transfers"].append(f"{way[0]},{way[0]},t{unit}{number - 1},{id},5")
    return write_feed(folder, **{name: "\n".join(rows) + "\n" for name, rows in tables.items()})


def generated_plan(instance, dice):
    """Of the four pairs of trains that cross, two turn short, one is late and one loses a train."""
    late, cancelled, gaps, turns = {}, [], {}, []
    for number, change in enumerate(dice.sample(["turn", "turn", "late", "cancel"], 4)):
        down, up = (f"t{unit % 2}{number}" for unit in (number, number + 1))
        if change == "turn":
            first, last = dice.choice([(1, 2), (2, 3), (1, 3), (0, 2), (1, 4)])
            gaps |= {down: range(first, last), up: range(4 - last, 4 - first)}
            turns += [Turn("ABCDE"[first], down, up)] * (first > 0) + [Turn("ABCDE"[last], up, down)] * (
                last < 4
            )
        elif change == "late":
            late |= {id: (dice.randrange(4), 60 * dice.randrange(-5, 45)) for id in (down, up)}
        else:
            cancelled.append(dice.choice([down, up]))
    return evolve(shifted(instance, late=late, cancelled=cancelled, gaps=gaps)[1], turns=tuple(turns))


@pytest.mark.parametrize("seed", range(12))
def test_feeds_from_generated_plans_are_valid(tmp_path, seed):
    dice, path = random.Random(seed), tmp_path / "revised.zip"
    instance, _ = import_gtfs(generated_feed(tmp_path / "feed", dice), DATE, tracks=2)
    plan = generated_plan(instance, dice)
    export_gtfs(instance, plan, path)
    found = findings(path)
    assert not found["ERROR"]
    assert not SHAPE_FAULTS & found["WARNING"].keys()
    feed = Published(path, DATE)
    feed.assert_links_keep_their_rules()
    buses = [id for id in feed.trips if "~bus" in id]
    assert len(buses) == len(plan.gaps)
    assert len(feed.trips) == sum(
        not train.cancelled and not train.id.endswith("-1d") for train in plan.trains
    ) + len(buses) + sum(gap.from_ not in "AE" and gap.to not in "AE" for gap in plan.gaps)
    longitudes = {row["stop_id"]: float(row["stop_lon"]) for row in feed["stops"]}
    for id in feed.trips.keys() - buses:
        shape = [
            float(row["shape_pt_lon"])
            for row in feed["shapes"]
            if row["shape_id"] == feed.trips[id]["shape_id"]
        ]
        for end in (0, -1):
            assert abs(shape[end] - longitudes[feed.rows[id][end]["stop_id"]]) < 0.04, "within one point"
        assert (feed.rows[id][0].get("pickup_type"), feed.rows[id][-1].get("drop_off_type")).count("1") == 0
    assert sorted(feed.trips_on(feed.date + datetime.timedelta(1))) == [
        f"t{u}{n}" for u in "01" for n in range(4)
    ]


@pytest.mark.parametrize(
    ("name", "date"), [("caltrain", "2026-02-04"), ("wkd", "2024-03-13"), ("nmbs-two-lines", "2019-03-13")]
)
def test_the_real_feeds_gain_no_error(data, publish, name, date):
    instance, _ = import_gtfs(data / "gtfs" / name, date)
    ids = [train.id for train in instance.trains]
    gaps = {train.id: [n % (len(train.calls) - 1)] for n, train in enumerate(instance.trains) if n % 4 == 1}
    late = {id: (n % 3, 60 * n) for n, id in enumerate(ids[::2])}
    feed = publish(*shifted(instance, late=late, cancelled=ids[::9], gaps=gaps))
    assert sum("~bus" in id for id in feed.trips) > 10


def test_a_train_of_the_day_before_changes_on_its_own_date(publish, tmp_path):
    trips = (
        trip("sleeper", "A 22:00, B 25:00, C 26:00, D 27:00"),
        trip("day", "A 09:00, B 12:00, C 13:00, D 14:00"),
    )
    instance, _ = import_gtfs(write_feed(tmp_path / "feed", *trips), DATE)
    instance = evolve(instance, rules=evolve(instance.rules, bus_speed=10, bus_transfer=0))
    feed = publish(*shifted(instance, late={"sleeper-1d": (1, 600)}, gaps={"sleeper-1d": [2]}))
    assert feed.trips.keys() == {"sleeper", "day"}
    assert feed["trips"][-1]["trip_short_name"] == "Bus sleeper"
    assert [feed.calls(id) for id in feed.trips_on(feed.date - datetime.timedelta(1)) if id != "day"] == [
        "A 22:00, B 25:00 25:10, C 26:10",
        "C 26:10, D 26:41",
    ]


def test_trips_that_join_are_late_together(publish, tmp_path):
    trips = trip("p", "C 07:40, B 07:50"), trip("q", "Z 07:45, B 07:55"), trip("t", "B 08:00, A 08:10")
    files = {"stops": STOPS + "Z,Zed,50.05,4.07\n", "transfers": TRANSFERS + "B,B,p,t,4\nB,B,q,t,4\n"}
    instance, _ = import_gtfs(write_feed(tmp_path / "feed", *trips, **files), DATE)
    instance = evolve(instance, possessions=[Possession("works", [Closure("Z", "B")], "07:00", "59min")])
    feed = publish(instance, solve(instance, workers=1, method="cpsat"))
    assert feed.transfers() == {("p~", "t~", "4"), ("q~", "t~", "4")}
    assert feed.timetable()["q~"] == "Z 08:00, B 08:10"
    feed.assert_links_keep_their_rules()


def test_approximate_times_are_no_change(tmp_path):
    rows = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,timepoint\n" + "".join(
        f"{id},08:{minute}:00,08:{minute}:00,{stop},{n},{int(n != 1)}\n"
        for id, way in (("down", "ABC"), ("up", "CBA"))
        for n, (stop, minute) in enumerate(zip(way, ("00", "07" if id == "up" else "13", "20"), strict=True))
    )
    source = write_feed(tmp_path / "feed", trip("down", "A"), trip("up", "A"), stop_times=rows)
    instance, _ = import_gtfs(source, DATE)
    assert export_gtfs(*shifted(instance), tmp_path / "revised.zip") == ["Revised 0 trips and cancelled 0."]


def test_the_feed_is_found_beside_an_instance_that_has_moved(cli, tmp_path):
    (old := tmp_path / "old").mkdir()
    feed = write_feed(old / "feed", trip("t", "A 08:00, B 08:10"))
    cli("import", "gtfs", feed, "--date", DATE, "-o", old / "line.toml")
    new = old.rename(tmp_path / "new")
    cli("solve", new / "line.toml", "-o", new / "plan.json", "--workers", 1)
    assert cli("export", new / "line.toml", new / "plan.json", "--gtfs", new / "revised.zip").status == 0


def test_a_file_that_names_trips_and_cannot_be_read_is_not_passed_over(tmp_path):
    source = write_feed(tmp_path / "feed", trip("t", "A 08:00, B 08:10"))
    (source / "attributions.txt").write_text(
        "trip_id,organization_name\nt,東日本旅客鉄道\n", encoding="cp932"
    )
    instance, _ = import_gtfs(source, DATE)
    with pytest.raises(InputError, match="attributions"):
        export_gtfs(*shifted(instance, late={"t": (0, 60)}), tmp_path / "revised.zip")
