"""Which line of a TOML or JSON file holds a value. The parsers do not say, so this scans the text."""

import re
from collections import Counter
from functools import lru_cache

from cpsched.railway.validation.findings import KeyPath
from cpsched.text import parsing

_TOKEN = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+"{3,5}|"(?:[^"\\]|\\.)*+"'''
    r"""|'''.*?'{3,5}|'[^']*'|\#[^\n]*|[^\s\[\]{}=:,.\#"']+|\S|\n""",
    re.DOTALL,
)
_LONGEST = 5_000_000
"""A longer text is not scanned, which would hold the error message back."""
_key = lru_cache(maxsize=1024)(parsing.key)


class LineIndex:
    """For a text that has parsed without error."""

    def __init__(self, text: str, is_json: bool) -> None:
        self._lines: dict[KeyPath, int] = {}
        self._tokens = iter(_TOKEN.findall(text) if len(text) <= _LONGEST else ())
        self._token, self._line = "\n", 0
        self._skip_lines()
        if is_json:
            self._value(())
        else:
            self._tables()

    def of(self, path: KeyPath) -> int | None:
        """The line of the value, or of the nearest thing around it that the file spells out."""
        found: KeyPath = ()
        for step in path:
            deeper = (*found, _key(step) if isinstance(step, str) else step)
            if deeper in self._lines:
                found = deeper
            elif step != 0:  # A list of one may be written without its brackets.
                break
        return self._lines.get(found) if found else None

    def _advance(self) -> None:
        self._line += self._token.count("\n")
        self._token = next(self._tokens, "")

    def _skip_lines(self) -> None:
        while self._token.startswith(("\n", "#", ",")):
            self._advance()

    def _tables(self) -> None:
        table: KeyPath = ()
        entries: Counter[KeyPath] = Counter()
        while self._token:
            if self._token == "[":
                table = self._header(entries)
            else:
                self._pair(table)
            self._skip_lines()

    def _header(self, entries: Counter[KeyPath]) -> KeyPath:
        """Read `[a.b]` or `[[a.b]]`. `entries` counts the tables in each list so far."""
        self._advance()
        is_entry = self._token == "["
        names = self._names()
        path: KeyPath = ()
        for position, name in enumerate(names, 1):
            path = self._note(path, name)
            entries[path] += is_entry and position == len(names)
            if entries[path]:
                path = self._note(path, entries[path] - 1)
        while self._token == "]":
            self._advance()
        return path

    def _names(self) -> list[str]:
        names = []
        while self._token not in ("=", ":", "]", ""):
            if self._token not in (".", "["):
                names.append(_key(self._token))
            self._advance()
        return names

    def _pair(self, path: KeyPath) -> None:
        for name in self._names():
            path = self._note(path, name)
        self._advance()
        self._skip_lines()
        self._value(path)

    def _value(self, path: KeyPath) -> None:
        closer = {"[": "]", "{": "}"}.get(self._token)
        self._advance()
        if closer is None:
            while self._token not in (",", "]", "}", "\n", ""):
                self._advance()
            return
        self._skip_lines()
        index = 0
        while self._token not in (closer, ""):
            if closer == "}":
                self._pair(path)
            else:
                self._value(self._note(path, index))
            index += 1
            self._skip_lines()
        self._advance()

    def _note(self, path: KeyPath, step: str | int) -> KeyPath:
        self._lines.setdefault((*path, step), self._line)
        return (*path, step)
