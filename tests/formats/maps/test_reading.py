"""Every format gives the same facts, and a bad file is refused with its cause."""

import bz2
import gzip
import json
import sys

import pytest

from cpsched import InputError, limits
from cpsched.formats.known_track import TimetableStation
from tests.formats.maps.sketches import (
    elements,
    geojson,
    line,
    loop,
    node,
    overpass,
    overpass_with_geometry,
    pbf,
    station,
    way,
    xml,
)

MAP = [
    line(0),
    line(5),
    loop(5000, 5, 15, service="siding"),
    way((4400, 0), (4500, 5)),
    way((7500, 0), (7600, 5)),
    way((0, 30), (10_000, 30), railway="abandoned"),
    node(0, -20, railway="station", name="Aß"),
    node(5000, -20, railway="station", name="Bö"),
    node(10_000, -20, railway="halt", name="C"),
]
FORMATS = {
    "geojson": geojson,
    "geojson in UTF-16": lambda features: geojson(features).decode().encode("utf-16"),
    "geojson with a mark": lambda features: b"\xef\xbb\xbf" + geojson(features),
    "overpass": overpass,
    "overpass with geometry": overpass_with_geometry,
    "xml": xml,
    "xml from overpass": lambda features: xml(features, ways_first=True),
    "xml from an editor": lambda features: xml(features, sign=-1),
    "xml in UTF-16": lambda features: xml(features).decode().encode("utf-16"),
    "xml in a code page": lambda features: (
        xml(features).decode().replace("?>", ' encoding="cp1252"?>').encode("cp1252")
    ),
    "gzip": lambda features: gzip.compress(xml(features)),
    "bzip2": lambda features: bz2.compress(xml(features)),
}


@pytest.mark.parametrize("format", [*FORMATS, "pbf"])
def test_each_format_is_told_by_its_content(read, tmp_path, format):
    content = pbf(MAP, tmp_path) if format == "pbf" else FORMATS[format](MAP)
    track = read(content, [TimetableStation(*each) for each in [("A", "ASS"), ("B", "Boe"), ("C", "c")]])
    assert [(each.tracks, each.crossovers) for each in track.stations.values()] == [
        (2, False),
        (3, True),
        (2, False),
    ]
    assert [each.tracks for each in track.sections.values()] == [2, 2]
    assert [each.length for each in track.sections.values()] == pytest.approx([5, 5], abs=0.005)
    assert track.sections["A", "B"].crossovers == ()
    assert track.sections["B", "C"].crossovers == pytest.approx((2.55,), abs=0.01)
    assert track.notes == ()


def test_a_way_is_broken_where_the_extract_lacks_its_nodes(read):
    nodes, ways = elements([line(0)])
    del nodes[90]
    track = read(json.dumps({"elements": nodes + ways}).encode())
    assert [each.tracks for each in track.sections.values()] == [None, 1]


def test_multiple_lines_heights_and_empty_features(read):
    document = json.loads(geojson([line(0)]))
    points = [[*point, 120] for point in document["features"][0]["geometry"]["coordinates"]]
    document["features"][0]["geometry"] = {
        "type": "MultiLineString",
        "coordinates": [points[:90], points[89:]],
    }
    document["features"].append({"type": "Feature", "properties": None, "geometry": None})
    assert [each.tracks for each in read(json.dumps(document).encode()).sections.values()] == [1, 1]


ENTITY = b'<!DOCTYPE osm [<!ENTITY r "rail">]>\n<osm'


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b" \n", "the file is empty"),
        (b"stop_id,stop_name\n", "this is not a map"),
        (b"<html></html>", "this XML is not OpenStreetMap's"),
        (b'{"trains": []}', "neither 'features' nor 'elements'"),
        (geojson(MAP)[:-200], "line 1: the map is damaged"),
        (xml(MAP)[:-200], "the map is damaged"),
        (xml(MAP).replace(b'lat="51.0"', b'lat="north"'), "the map is damaged"),
        (gzip.compress(xml(MAP))[:-200], "the map is damaged"),
        (b'{"features": ' + b"[" * 100_000, "the map is damaged"),
        (b'{"features": [{"geometry": {"type": "LineString"}}]}', "feature 1: .*'coordinates' is missing"),
        (b'{"features": [7]}', "feature 1: the map is damaged"),
        (b'{"elements": [{"type": "node", "id": 1, "lat": "x", "lon": 1}]}', "element 1: the map is damaged"),
        (b'{"elements": [], "remark": "runtime error: Query timed out"}', "Overpass did not finish"),
        (
            geojson(MAP).replace(b"[11.0, 51.0]", b"[640000, 5650000]"),
            "feature 1: .* not a longitude.*WGS 84",
        ),
        (geojson(MAP).replace(b"[11.0, 51.0]", b"[NaN, 51.0]"), "not a longitude"),
        (
            xml(MAP).replace(b"<osm", ENTITY).replace(b'"rail"/', b'"&r;"/'),
            "entities, which are not expanded",
        ),
        (geojson([line(0, railway="abandoned")]), "the map has no railway.*--map-tracks"),
        (geojson([way((0, 0), (0.3, 0))]), "no length"),
        (geojson([line(50_000)]), "far from the stations: the nearest, A, is about 50"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_map_is_refused(read, content, cause):
    with pytest.raises(InputError, match=f"map.dat: .*{cause}"):
        read(content)


def test_a_damaged_pbf(read, tmp_path):
    with pytest.raises(InputError, match="the map is damaged"):
        read(pbf(MAP, tmp_path)[:-100])


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress])
def test_the_size_is_limited(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAP_BYTES", 20_000)
    with pytest.raises(InputError, match="larger than the limit of 0.02 MB. Keep only its railway"):
        read(pack(xml(MAP)))


def test_the_length_of_track_is_limited(read, monkeypatch):
    monkeypatch.setattr(limits, "MAP_SEGMENTS", 100)
    with pytest.raises(InputError, match="pieces of track are more than the limit of 100"):
        read([way((0, 0), (20_000, 0))])


@pytest.mark.parametrize("library", ["osmium", "shapely"])
def test_a_missing_library_names_the_extra(read, monkeypatch, library):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=rf"needs {library}.*cpsched\[maps\]"):
        read(xml(MAP))


def counted(*points, **tags):
    return list(points), tags


def test_a_map_of_lines(read):
    """The lines only nearly meet, a short single lead is the station's, and a single part decides."""
    lines = [
        counted((0, 0), (300, 0), n=1),
        counted((300, 0), (4990, 0), n="2"),
        counted((5010, 8), (7000, 0), n=2.0),
        counted((7000, 0), (10_000, 0), n=1),
        counted((10_000, 0), (15_000, 0), n=None),
    ]
    stations = [station(id, 5000 * number) for number, id in enumerate("ABCD")]
    track = read(lines, stations, tracks_property="n")
    assert [each.tracks for each in track.sections.values()] == [2, 1, None]
    assert track.sections["C", "D"].length == pytest.approx(5, abs=0.01)
    assert {each.tracks for each in track.stations.values()} == {None}
    assert track.notes == ("The map gives no 'n': C to D.",)


def test_a_line_alongside_counts_only_if_it_reaches_both_stations(read):
    lines = [counted((0, 0), (10_000, 0), n=2), counted((0, 15), (9000, 15), (9900, 900), n=2)]
    assert [each.tracks for each in read(lines, tracks_property="n").sections.values()] == [4, 2]


@pytest.mark.parametrize("write", [geojson, xml])
@pytest.mark.parametrize(
    ("name", "cause"),
    [("ntracks", "no line of the map has the property 'ntracks'. Did you mean 'nrtracks'"), ("label", "L36")],
)
def test_a_wrong_property(read, write, name, cause):
    with pytest.raises(InputError, match=f"--map-tracks: .*{cause}"):
        read(write([line(0, nrtracks=2, label="L36")]), tracks_property=name)
