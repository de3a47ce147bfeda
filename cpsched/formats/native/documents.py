"""TOML and JSON files as plain data: syntax, limits, the format number, and the lines of faults."""

import json
import os
import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import tomli
from attrs import evolve

from cpsched import limits
from cpsched.errors import Fault, InputError
from cpsched.formats.native.line_numbers import LineIndex
from cpsched.railway.validation.findings import Finding, faults
from cpsched.text.decoding import decode
from cpsched.text.files import PathLike, faults_in, read_bytes
from cpsched.text.parsing import key

FORMAT = 1

_COUNTED = (
    ("trains", limits.TRAINS, ("[[trains]]", "calls =", "calls=", '"calls":')),
    ("possessions", limits.POSSESSIONS, ("[[possessions]]", "closes =", "closes=", '"closes":')),
    ("stations", limits.STATIONS, ("[[stations]]",)),
    ("calls", limits.CALLS, ("at =", "at=", '"at":')),
)
"""With marks that occur once for each, so that too many show before the slow parsing."""
_NARROW = "Narrow the instance to fewer lines or days."
_TOO_DEEP = Fault(
    "",
    f"lists and tables are nested more deeply than the limit of {limits.NESTING}",
    "Check for brackets that are never closed.",
)
_SYNTAX_REMEDIES = (
    ("[“”„‘’]", 'Replace the curly quotes with straight ones (").'),
    ("[\xa0\u202f\u200b]", "Retype the spaces there: one is a no-break or invisible space."),
    ("^```", "Remove that line."),
    ("^/[/*]", "Remove the comment. JSON has none, and TOML's start with #."),
    (r"\\", "Write each backslash twice, or use / in a path."),
    (r"\n(Cannot|Duplicate)", "A key or table may be given only once, so remove one."),
    (r"^[\]}],?\nExpecting (prop|value)|trailing comma", "Remove the comma after the last item."),
    (r'(=|":) *\d[\d.]* *[a-z:]', 'Put times and durations in quotes, like "07:30" and "4h".'),
    ("", "Check the quotes, commas and brackets there and just before."),
)
"""Each with a pattern for the text near the error, followed by a line with the parser's message."""


class Document:
    """A parsed file. `data` is its top-level table."""

    def __init__(self, path: PathLike, encoding: str | None = None) -> None:
        self.file = os.fspath(path)
        self.text = decode(read_bytes(path), self.file, encoding)
        self.is_json = self.file.lower().endswith(".json") or self.text.lstrip()[:1] == "{"
        with faults_in(self.file):
            self.data = self._parse()

    def take(self, name: str) -> Any:
        """Remove a top-level key, however it is spelt, and return its value or None."""
        return self.data.pop(self.written_key(name), None)

    def get(self, name: str) -> Any:
        return self.data.get(self.written_key(name))

    def written_key(self, name: str) -> str:
        """A top-level key as the file writes it, or `name` itself if the file lacks it."""
        return name if name in self.data else next((k for k in self.data if key(k) == key(name)), name)

    def require_known_format(self) -> None:
        """Remove the format number, and any link to a schema. A file without one is format 1."""
        self.data.pop("$schema", None)
        number = self.take("format")
        if number is None or (number is not True and number in (FORMAT, str(FORMAT))):
            return
        if isinstance(number, int | float) and number > FORMAT:
            cause = f"format {number} is newer than this cpsched, which reads format {FORMAT}"
            raise self.error([Finding(("format",), cause, "Upgrade cpsched.")])
        raise self.error([Finding(("format",), "this is no format number", f"Write format = {FORMAT}.")])

    def error(self, findings: Sequence[Finding], root: object = None) -> InputError:
        """The findings with this file's name and lines. `root` gives the ids; by default the data."""
        if _depth_exceeds(self.data, limits.NESTING):
            return InputError(_TOO_DEEP).in_file(self.file)
        worded = faults(findings, self.data if root is None else root)
        return InputError(*map(self.located, worded, findings))

    def located(self, fault: Fault, finding: Finding) -> Fault:
        line = self._lines.of(finding.path)
        return evolve(fault, file=self.file, place=f"{fault.place} (line {line})" if line else fault.place)

    @cached_property
    def _lines(self) -> LineIndex:
        return LineIndex(self.text, self.is_json)

    def _parse(self) -> dict[str, Any]:
        if not self.text.strip():
            raise InputError(Fault("", "the file is empty", "Start from one of `cpsched example`."))
        for what, limit, marks in _COUNTED:
            limits.require_within(max(map(self.text.count, marks)), limit, what, _NARROW)
        try:
            data = json.loads(self.text, object_pairs_hook=_table) if self.is_json else tomli.loads(self.text)
        except (json.JSONDecodeError, tomli.TOMLDecodeError) as error:
            raise InputError(self._syntax_fault(error.msg, error.lineno, error.colno)) from None
        except RecursionError:
            raise InputError(_TOO_DEEP) from None
        except InputError:
            raise
        except ValueError:
            raise InputError(Fault("", "a number has far too many digits", "Shorten it.")) from None
        if not isinstance(data, dict) and _depth_exceeds(data, limits.NESTING):
            raise InputError(_TOO_DEEP)
        if not isinstance(data, dict):
            raise InputError(Fault("", "the file holds no JSON object", "It must start with {."))
        for what, limit, _ in _COUNTED:
            if isinstance(data.get(what), list):
                limits.require_within(len(data[what]), limit, what, _NARROW)
        return data

    def _syntax_fault(self, message: str, line: int, column: int) -> Fault:
        source = "".join(self.text.split("\n", line)[line - 1 : line])
        near = source[max(0, column - 30) : column + 30].strip()
        clues = f"{near}\n{message}"
        remedy = next(remedy for pattern, remedy in _SYNTAX_REMEDIES if re.search(pattern, clues))
        cause = f"this is not valid {'JSON' if self.is_json else 'TOML'}: {message[:1].lower()}{message[1:]}"
        return Fault(f"line {line}, column {column}", f"{cause}, near {near!r}" if near else cause, remedy)


def _table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON object. Left to itself, the parser would keep the last of a repeated key in silence."""
    table = dict(pairs)
    if len(table) < len(pairs):
        name = Counter(name for name, _ in pairs).most_common(1)[0][0]
        owner = f"the object with id {table['id']!r}" if isinstance(table.get("id"), str) else "one object"
        raise InputError(Fault("", f"the key {name!r} is given twice in {owner}", "Remove one of them."))
    return table


def _depth_exceeds(data: object, most: int) -> bool:
    level: list[Any] = [data]
    for _ in range(most + 1):
        containers = [each for each in level if isinstance(each, dict | list)]
        level = list(chain.from_iterable(c.values() if isinstance(c, dict) else c for c in containers))
    return bool(containers)


def is_displib(document: object) -> bool:
    """Whether parsed JSON is a DISPLIB problem, whose trains are lists and not objects."""
    if not isinstance(document, dict):
        return False
    trains = document.get("trains")
    listed = isinstance(trains, list) and bool(trains) and isinstance(trains[0], list)
    return listed or isinstance(document.get("objective"), list)
