"""Small invented maps, drawn in metres east and north, and written in each format."""

import json
from math import cos, radians
from xml.sax.saxutils import quoteattr

import osmium

from cpsched.formats.known_track import TimetableStation

_DEGREE = 111_195


def position(x, y):
    return round(11 + x / _DEGREE / cos(radians(51)), 7), round(51 + y / _DEGREE, 7)


def station(id, x, y=0, name=None):
    lon, lat = position(x, y)
    return TimetableStation(id, name or id, lat, lon)


def way(*points, **tags):
    return list(points), {"railway": "rail"} | tags


def node(x, y, **tags):
    return [(x, y)], tags


def line(y, start=-2000, end=12_000, **tags):
    """With a node every 50 m, for others to join."""
    return way(*((x, y) for x in range(start, end + 1, 50)), **tags)


def loop(x, y, aside, **tags):
    return way((x - 400, y), (x - 300, aside), (x, aside), (x + 300, aside), (x + 400, y), **tags)


def geojson(features):
    def feature(points, tags):
        at = [position(*point) for point in points]
        kind, coordinates = ("Point", at[0]) if len(at) == 1 else ("LineString", at)
        return {"type": "Feature", "properties": tags, "geometry": {"type": kind, "coordinates": coordinates}}

    return json.dumps(
        {"type": "FeatureCollection", "features": [feature(*each) for each in features]}
    ).encode()


def elements(features, sign=1):
    points = dict.fromkeys(point for points, _ in features for point in points)
    ids = {point: sign * number for number, point in enumerate(points, 1)}
    tagged = {points[0]: tags for points, tags in features if len(points) == 1}
    nodes = [
        {
            "type": "node",
            "id": id,
            "lon": position(*at)[0],
            "lat": position(*at)[1],
            "tags": tagged.get(at, {}),
        }
        for at, id in ids.items()
    ]
    ways = [
        {"type": "way", "id": sign * number, "nodes": [ids[point] for point in points], "tags": tags}
        for number, (points, tags) in enumerate(features, 1)
        if len(points) > 1
    ]
    return nodes, ways


def overpass(features):
    nodes, ways = elements(features)
    return json.dumps({"elements": ways + nodes}).encode()


def overpass_with_geometry(features):
    nodes, ways = elements(features)
    at = {each["id"]: {"lon": each["lon"], "lat": each["lat"]} for each in nodes}
    ways = [each | {"geometry": [at[id] for id in each["nodes"]]} for each in ways]
    return json.dumps({"elements": ways + [each for each in nodes if each["tags"]]}).encode()


def xml(features, *, ways_first=False, sign=1):
    def element(each):
        place = f' lon="{each["lon"]}" lat="{each["lat"]}"' if "lon" in each else ""
        refs = "".join(f'<nd ref="{id}"/>' for id in each.get("nodes", ()))
        tags = "".join(f"<tag k={quoteattr(k)} v={quoteattr(str(v))}/>" for k, v in each["tags"].items())
        return f'<{each["type"]} id="{each["id"]}"{place}>{refs}{tags}</{each["type"]}>\n'

    nodes, ways = elements(features, sign)
    body = "".join(map(element, ways + nodes if ways_first else nodes + ways))
    return f'<?xml version="1.0"?>\n<osm version="0.6">\n{body}</osm>\n'.encode()


def pbf(features, folder):
    path = folder / "written.osm.pbf"
    with osmium.SimpleWriter(path) as writer:
        for each in osmium.FileProcessor(osmium.io.FileBuffer(xml(features), "osm")):
            writer.add(each)
    return path.read_bytes()
