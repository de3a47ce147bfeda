"""Plain data as TOML or JSON text that people can read and edit: one call or run to a line."""

import json
from collections.abc import Iterator
from json.encoder import encode_basestring
from typing import Any

_WIDTH = 110


def json_text(data: object) -> str:
    return _json(data, "") + "\n"


def _json(value: object, indent: str) -> str:
    inner = indent + "  "
    if isinstance(value, dict) and value and (not indent or any(map(_holds_tables, value.values()))):
        pairs = (f"{inner}{_quoted(key)}: {_json(each, inner)}" for key, each in value.items())
        return "{\n" + ",\n".join(pairs) + f"\n{indent}}}"
    if isinstance(value, list) and _holds_tables(value):
        return "[\n" + ",\n".join(inner + _json(each, inner) for each in value) + f"\n{indent}]"
    return _encode(value)


_encode = json.JSONEncoder(ensure_ascii=False).encode


def _holds_tables(value: object) -> bool:
    return isinstance(value, dict) or (isinstance(value, list) and any(isinstance(v, dict) for v in value))


def toml_text(data: dict[str, Any]) -> str:
    """Top-level tables get headers, and all that lies within them is inline. Nulls are left out."""
    tables = {key: value for key, value in data.items() if _holds_tables(value)}
    lines = list(_pairs({key: value for key, value in data.items() if key not in tables}))
    for key, value in tables.items():
        for table in value if isinstance(value, list) else [value]:
            lines += [
                "",
                f"[[{key}]]" if isinstance(value, list) else f"[{key}]",
                *sorted(_pairs(table), key=_is_long),
            ]
    return "\n".join(lines) + "\n"


def _is_long(pair: str) -> bool:
    """What takes several lines goes last, so that it hides no other key."""
    return "\n" in pair


def _pairs(table: dict[str, Any]) -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, list):
            items = list(map(_inline, value))
            line = f"{key} = [{', '.join(items)}]"
            yield line if len(line) <= _WIDTH else "\n  ".join([f"{key} = [", *_rows(value, items)]) + "\n]"
        elif isinstance(value, str) and "\n" in value:
            yield f'{key} = """\n' + "\n".join(_quoted(line)[1:-1] for line in value.split("\n")) + '"""'
        elif value is not None:
            yield f"{key} = {_inline(value)}"


def _rows(values: list[Any], items: list[str]) -> list[str]:
    """Tables take a row each, and other items fill rows."""
    rows: list[str] = []
    fill = not _holds_tables(values)
    for item in items:
        if fill and rows and len(rows[-1]) + len(item) + 4 <= _WIDTH:
            rows[-1] += f" {item},"
        else:
            rows.append(f"{item},")
    return rows


def _inline(value: object) -> str:
    if isinstance(value, str):
        return _quoted(value)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, dict):
        pairs = ", ".join([f"{key} = {_inline(each)}" for key, each in value.items() if each is not None])
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return str(value).lower()


def _quoted(text: str) -> str:
    """A JSON string is a TOML string too, once DEL is escaped."""
    return encode_basestring(text).replace("\x7f", "\\u007f")
