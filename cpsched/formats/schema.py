"""JSON Schemas of the files, made from the classes. They describe the usual spelling of each value.

`python -m cpsched.formats.schema FOLDER` writes them.
"""

import datetime
import sys
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import attrs

from cpsched.formats.native.documents import FORMAT
from cpsched.formats.native.instances import TABLE_KEYS
from cpsched.formats.native.plans import REMARKS
from cpsched.formats.native.printing import json_text
from cpsched.formats.native.structure import IMPLIED, SHORTHANDS, file_key
from cpsched.railway import Instance, Plan
from cpsched.railway.validation.values import required_type
from cpsched.text.files import write_text
from cpsched.units import Clock, Duration, Minutes

Schema = dict[str, Any]

_PLAIN: dict[Any, Schema] = {
    str: {"type": "string"},
    bool: {"type": "boolean"},
    int: {"type": "integer"},
    float: {"type": "number"},
    datetime.date: {"type": "string", "format": "date"},
}
_NAMED: dict[Any, str] = {Clock: "Clock", Duration: "Duration", Minutes: "Minutes"}
_UNITS: dict[Any, Schema] = {
    Clock: {
        "description": "HH:MM or HH:MM:SS, which may pass 24:00; or a date and a time.",
        "type": "string",
        "pattern": r"^(-?|\d{4}-\d\d-\d\d[ T])\d+:[0-5]\d(:[0-5]\d)?$",
    },
    Duration: {
        "description": 'Amounts with units, such as "90s" or "1h 30min".',
        "type": "string",
        "pattern": r"^-?(\d+(\.\d+)? ?(d|h|min|s) ?)+$",
    },
    Minutes: {"description": "A number of minutes.", "type": "number"},
}


def schemas() -> dict[str, Schema]:
    """By file name."""
    instance, plan = _root(Instance), _root(Plan)
    table = {"description": "The name of a CSV, TSV or XLSX file, from this file's folder.", **_PLAIN[str]}
    for key in TABLE_KEYS:
        own = instance["properties"].get(key)
        instance["properties"][key] = {"anyOf": [own, table]} if own else table
    plan["properties"] |= {key: {"description": "Added by `solve --json`."} for key in REMARKS}
    return {"instance.schema.json": instance, "plan.schema.json": plan}


def _root(cls: type) -> Schema:
    definitions: dict[str, Schema] = {}
    record = _record(cls, definitions)
    record["properties"] = {"$schema": _PLAIN[str], "format": {"const": FORMAT}, **record["properties"]}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"cpsched {cls.__name__.lower()}, format {FORMAT}",
        **record,
        "$defs": dict(sorted(definitions.items())),
    }


def _record(cls: type, definitions: dict[str, Schema]) -> Schema:
    fields = {file_key(field): field for field in attrs.fields(cls)}
    needed = [key for key, field in fields.items() if field.default is attrs.NOTHING]
    return {
        "type": "object",
        "properties": {key: _field(field.type, definitions) for key, field in fields.items()},
        "required": [key for key in needed if key not in IMPLIED.get(cls, ())],
        "additionalProperties": False,
    }


def _field(annotation: Any, definitions: dict[str, Schema]) -> Schema:
    inner = required_type(annotation)
    if inner is not annotation:
        return {"anyOf": [_field(inner, definitions), {"type": "null"}]}
    if get_origin(inner) is Literal:
        return {"enum": list(get_args(inner))}
    if get_origin(inner) is tuple:
        item = _field(get_args(inner)[0], definitions)
        return {"anyOf": [{"type": "array", "items": item}, item]}
    if inner in _PLAIN:
        return _PLAIN[inner]
    name = _NAMED.get(inner) or inner.__name__
    definitions[name] = _UNITS.get(inner) or _with_shorthand(inner, definitions)
    return {"$ref": f"#/$defs/{name}"}


def _with_shorthand(cls: type, definitions: dict[str, Schema]) -> Schema:
    record = _record(cls, definitions)
    return {"anyOf": [record["properties"][SHORTHANDS[cls][0]], record]} if cls in SHORTHANDS else record


if __name__ == "__main__":
    for file, content in schemas().items():
        write_text(Path(sys.argv[1], file), json_text(content))
