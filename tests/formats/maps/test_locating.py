"""Stations are found by their coordinates and names."""

import pytest

from cpsched import InputError
from cpsched.formats.known_track import KnownStation, TimetableStation
from tests.formats.maps.sketches import line, node, station

START = [line(0), node(0, 10, railway="station", name="Start")]


def by_name(*names):
    return [TimetableStation(name, name) for name in names]


def length(track):
    return next(iter(track.sections.values())).length


@pytest.mark.parametrize(
    ("name", "tags"),
    [
        ("SHORANUR JN", {"name": "Shoranur Junction"}),
        ("Shoranur", {"name": "Shoranur Junction railway station"}),
        ("Naumburg(Saale)Hbf", {"name": "Naumburg (Saale) Hauptbahnhof"}),
        ("Naumburg", {"name": "Naumburg (Saale) Hauptbahnhof"}),
        ("Hopfgarten (Weimar)", {"name": "Hopfgarten"}),
        ("Bad Koesen", {"name": "Bad Kösen"}),
        ("Liege Guillemins", {"name": "Liège-Guillemins"}),
        ("Gare de Metz", {"name": "Metz"}),
        ("Thrissur", {"name": "തൃശ്ശൂർ", "name:en": "Thrissur"}),
        ("Calicut", {"name": "Kozhikode", "alt_name": "Kozhikkode;Calicut"}),
        ("CLT", {"name": "Kozhikode", "ref": "CLT"}),
    ],
)
def test_by_name_alone(read, name, tags):
    track = read([*START, node(6000, 10, railway="station", **tags)], by_name("Start", name))
    assert length(track) == pytest.approx(6, abs=0.01)
    assert track.notes == ()


@pytest.mark.parametrize(
    ("name", "tags"),
    [
        ("Leuna Werke Nord", {"railway": "halt", "name": "Leuna Werke Süd"}),
        ("Frankfurt (Oder)", {"railway": "station", "name": "Frankfurt (Main) Hbf"}),
        ("2", {"railway": "stop", "name": "Apolda", "ref": "2"}),
        ("Apolda", {"public_transport": "stop_position", "bus": "yes", "name": "Apolda"}),
    ],
)
def test_another_place_is_not_taken_for_it(read, name, tags):
    track = read([*START, node(6000, 0, **tags)], by_name("Start", name))
    assert length(track) is None
    assert track.notes == (f"No station of this name is on the map's railway: {name}.",)


def test_a_near_spelling_is_taken_with_a_note(read):
    track = read(
        [*START, node(6000, 10, railway="halt", name="Irinjalakuda")], by_name("Start", "Irinjalakkuda")
    )
    assert length(track) == pytest.approx(6, abs=0.01)
    assert track.notes == ("Found on the map under another spelling: Irinjalakkuda (Irinjalakuda).",)


def test_of_two_namesakes_the_one_nearer_to_its_neighbour(read):
    namesakes = [node(x, 10, railway="halt", name="Neustadt") for x in (11_000, 3000)]
    assert length(read([*START, *namesakes], by_name("Start", "Neustadt"))) == pytest.approx(3, abs=0.01)


def test_the_name_corrects_the_coordinates(read):
    features = [
        *START,
        node(6000, 10, railway="halt", name="Bee"),
        node(7600, 10, railway="halt", name="Sea"),
    ]
    track = read(features, [station("A", 0), station("B", 7700, name="BEE")])
    assert length(track) == pytest.approx(6, abs=0.01)
    assert track.notes == ("Found on the map by name, away from the timetable's coordinates: BEE (1.7 km).",)


def test_a_stop_off_the_track_is_the_maps_spare_station(read):
    track = read(
        [*START, node(6000, 10, railway="halt", name="Other")], [station("A", 0), station("B", 6000, 1700)]
    )
    assert length(track) == pytest.approx(6, abs=0.01)
    assert track.notes == ("Away from the track, and taken for the map's nearest station: B (Other).",)


def test_stations_beyond_the_map_share_one_note(read):
    beyond = [station(f"S{number}", 20_000 + 1000 * number) for number in range(200)]
    track = read([line(0)], [station("A", 0), station("B", 5000), station("C", 9000, 1500), *beyond])
    assert length(track) == pytest.approx(5, abs=0.01)
    assert track.stations["C"] == track.stations["S7"] == KnownStation()
    lost, outside = track.notes
    assert lost == "Not found on the map: C (1.5 km from its nearest track)."
    assert outside.startswith("The map does not cover 200 stations: S0; S1;")
    assert outside.endswith("and 188 more.")


@pytest.mark.parametrize(
    ("features", "cause"), [(START, "such as 'X', can be found on the map"), ([line(0)], "names no stations")]
)
def test_no_station_is_found(read, features, cause):
    with pytest.raises(InputError, match=cause):
        read(features, by_name("X", "Y"))
