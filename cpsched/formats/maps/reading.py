"""A map's file. Its format is told by its content."""

import bz2
import gzip
import io
import json
import re
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from cpsched import limits
from cpsched.errors import Fault, InputError
from cpsched.formats.maps.drawing import Drawing, Position, position
from cpsched.formats.maps.extra import require
from cpsched.text.decoding import decode
from cpsched.text.files import PathLike, read_bytes
from cpsched.text.wording import one_line

_FORMATS = "Use OpenStreetMap as PBF, XML, Overpass JSON or GeoJSON."
_AGAIN = "Download or export it again."
_NARROW = "Keep only its railway, as with: osmium tags-filter MAP nw/railway -o rail.osm.pbf"


def read_drawing(path: PathLike, tracks_property: str | None) -> Drawing:
    data = _content(path)
    drawing = Drawing(tracks_property)
    # Without zero bytes and marks, the start of UTF-16 reads as ASCII.
    first = data[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")[:1]
    if b"OSMHeader" in data[:32]:
        _read_osm(data, "pbf", drawing)
    elif first == b"<":
        _read_osm(_in_unicode(data, path), "osm", drawing)
    elif first == b"{":
        _read_json(decode(data, path), drawing)
    else:
        raise InputError(Fault("", "this is not a map" if first else "the file is empty", _FORMATS))
    drawing.require_railway()
    return drawing


def _content(path: PathLike) -> bytes:
    try:
        data = read_bytes(path, limit=limits.MAP_BYTES)
    except InputError as error:
        if "larger than" in (cause := error.faults[0].cause):
            raise InputError(Fault("", cause, _NARROW)) from None
        raise
    if not data.startswith((b"\x1f\x8b", b"BZh")):
        return data
    try:
        with bz2.open(io.BytesIO(data)) if data[0] == ord("B") else gzip.open(io.BytesIO(data)) as packed:
            data = packed.read(limits.MAP_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise _damaged("", error) from None
    if len(data) > limits.MAP_BYTES:
        cause = f"unpacked, the file is larger than the limit of {limits.MAP_BYTES / limits.MEGABYTE:,g} MB"
        raise InputError(Fault("", cause, _NARROW))
    return data


def _in_unicode(xml: bytes, path: PathLike) -> bytes:
    """Osmium knows no code pages."""
    declared = re.match(rb"""<\?xml[^>]*encoding=["'](?!(?i:utf))([\w-]+)["'][^>]*>""", xml)
    return decode(xml[declared.end() :], path, declared[1].decode()).encode() if declared else xml


def _damaged(place: str, reason: object) -> InputError:
    return InputError(Fault(place, f"the map is damaged ({one_line(str(reason)).rstrip('.')})", _AGAIN))


def _read_osm(data: bytes, format: str, drawing: Drawing) -> None:
    """Osmium refuses XML that declares an entity, so none is ever expanded."""
    require("osmium")
    import osmium

    def located(node: Any) -> Position | None:
        return (node.location.lon, node.location.lat) if node.location.valid() else None

    def objects(kinds: Any) -> Any:
        return osmium.FileProcessor(osmium.io.FileBuffer(data, format), kinds)

    ways = []
    try:
        tagged = objects(osmium.osm.NODE | osmium.osm.WAY)
        if format == "pbf":
            tagged = tagged.with_locations()
        keys = ("railway", "public_transport", drawing.tracks_property or "railway")
        for each in tagged.with_filter(osmium.filter.KeyFilter(*keys)):
            tags = dict(each.tags)
            if each.is_node() and (at := located(each)):
                drawing.add_point(at, tags)
            elif each.is_way() and drawing.wants(tags):
                ways.append(([(node.ref, located(node)) for node in each.nodes], tags))
        # XML may list its nodes after its ways, as Overpass does, or give them an editor's negative ids.
        wanted = {ref for nodes, _ in ways for ref, at in nodes if at is None}
        found = {}
        if wanted and (format == "osm" or min(wanted) < 0):
            found = {node.id: located(node) for node in objects(osmium.osm.NODE) if node.id in wanted}
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        if "entities" in str(error):
            cause = "the map declares XML entities, which are not expanded"
            raise InputError(Fault("", cause, "Remove its DOCTYPE, or export it again.")) from None
        if "top-level element" in str(error):
            raise InputError(Fault("", "this XML is not OpenStreetMap's", _FORMATS)) from None
        raise _damaged("", error) from None
    for nodes, tags in ways:
        drawing.add_way([at or found.get(ref) for ref, at in nodes], tags)


def _read_json(text: str, drawing: Drawing) -> None:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise _damaged(f"line {error.lineno}", error.msg) from None
    except (RecursionError, ValueError):
        raise _damaged("", "it is nested too deeply, or a number is too long") from None
    if isinstance(document.get("elements"), list):
        if "error" in str(document.get("remark")):
            raise _damaged("", f"Overpass did not finish: {document['remark']}")
        _read_overpass(document["elements"], drawing)
    elif isinstance(features := document.get("features", "geometry" in document and [document]), list):
        for number, feature in enumerate(features, 1):
            with _in_item("feature", number):
                tags = feature.get("properties") or {}
                nested = tags.get("tags")
                _read_geometry(
                    feature["geometry"], tags | nested if isinstance(nested, dict) else tags, drawing
                )
    else:
        raise InputError(Fault("", "this JSON has neither 'features' nor 'elements'", _FORMATS))


@contextmanager
def _in_item(kind: str, number: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(Fault(f"{kind} {number}", error.faults[0].cause, error.faults[0].remedy)) from None
    except KeyError as error:
        raise _damaged(f"{kind} {number}", f"{error} is missing") from None
    except (TypeError, AttributeError, ValueError, IndexError, RecursionError):
        raise _damaged(f"{kind} {number}", "its coordinates or tags have the wrong form") from None


def _read_overpass(elements: list[Any], drawing: Drawing) -> None:
    def located(point: Any) -> Position:
        return position(point["lon"], point["lat"])

    nodes = {}
    for number, element in enumerate(elements, 1):
        with _in_item("element", number):
            if element["type"] == "node" and "lat" in element:
                nodes[element["id"]] = at = located(element)
                if element.get("tags"):
                    drawing.add_point(at, element["tags"])
    for number, element in enumerate(elements, 1):
        if element["type"] != "node":
            with _in_item("element", number):
                tags = element.get("tags") or {}
                if "geometry" in element:
                    drawing.add_way([point and located(point) for point in element["geometry"]], tags)
                elif any(positions := [nodes.get(ref) for ref in element.get("nodes", ())]):
                    drawing.add_way(positions, tags)
                elif "center" in element:
                    drawing.add_area([located(element["center"])], tags)


def _read_geometry(geometry: Any, tags: Mapping[str, Any], drawing: Drawing) -> None:
    if geometry is None:
        return
    kind = geometry["type"]
    if kind == "GeometryCollection":
        for member in geometry["geometries"]:
            _read_geometry(member, tags, drawing)
        return
    for part in geometry["coordinates"] if kind.startswith("Multi") else [geometry["coordinates"]]:
        if part and kind.endswith("Point"):
            drawing.add_point(position(*part[:2]), tags)
        elif kind.endswith("LineString"):
            drawing.add_way([position(*point[:2]) for point in part], tags)
        elif part and kind.endswith("Polygon"):
            drawing.add_area([position(*point[:2]) for point in part[0]], tags)
