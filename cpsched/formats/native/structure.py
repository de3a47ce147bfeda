"""From plain data to the railway classes, driven by their annotations. All faults are found at once."""

import datetime
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, Literal, TypeVar, get_args, get_origin

import attrs
from cattrs import AttributeValidationNote, ClassValidationError, Converter
from cattrs.gen import make_dict_structure_fn, override

from cpsched.errors import InputError
from cpsched.formats.native import scalars
from cpsched.railway import After, PlannedCall, Run, StationTrack, Track, Window
from cpsched.railway.validation.findings import Finding, Path
from cpsched.railway.validation.values import required_type
from cpsched.text import parsing
from cpsched.units import Clock, Duration, Minutes

T = TypeVar("T")
_Hook = Callable[[Any, Any], Any]

SHORTHANDS: dict[type, tuple[str, ...]] = {
    Track: ("id",),
    StationTrack: ("id",),
    After: ("possession",),
    Window: ("earliest", "latest"),
}
"""Classes that may be written as one value, and the keys that the value then stands for."""
NO_INDEX = -1
IMPLIED: dict[type, dict[str, object]] = {Run: {"index": NO_INDEX}, PlannedCall: {"index": NO_INDEX}}
"""Keys that a class needs but a file may leave out."""

_READERS: dict[Any, Callable[[Any], Any]] = {
    str: scalars.name,
    bool: scalars.boolean,
    int: scalars.whole_number,
    float: scalars.number,
    datetime.date: scalars.date,
    Clock: scalars.clock,
    Duration: scalars.duration,
    Minutes: scalars.minutes,
}
_READERS_BY_KEY: dict[str, Callable[[Any], Any]] = {
    "description": scalars.text,
    "confidence": scalars.probability,
}
_CONVERTER = Converter()


class Malformed(Exception):
    """Plain data that does not fit its class."""

    def __init__(self, findings: list[Finding]) -> None:
        self.findings = findings


def structure(data: object, cls: type[T]) -> T:
    """Raises Malformed."""
    annotation: Any = cls
    try:
        result: T = _hook(annotation)(data, cls)
    except InputError as error:
        raise Malformed(list(_findings(error, ()))) from None
    return result


def file_key(field: "attrs.Attribute[Any]") -> str:
    """`from_` is "from" in a file."""
    return field.name.removesuffix("_")


@cache
def _hook(annotation: Any, key: str = "") -> _Hook:
    annotation = required_type(annotation)
    if attrs.has(annotation):
        return _Record(annotation)
    if get_origin(annotation) is tuple:
        return _list_of(_hook(get_args(annotation)[0]))
    if get_origin(annotation) is Literal:
        read = scalars.choice(get_args(annotation))
    else:
        read = _READERS_BY_KEY.get(key) or _READERS[annotation]
    return lambda value, _: read(value)


def _list_of(hook: _Hook) -> _Hook:
    def read(value: Any, _: Any) -> tuple[Any, ...]:
        if not isinstance(value, list):
            return (hook(value, None),)
        items, found = [], list[Finding]()
        for index, item in enumerate(value):
            try:
                items.append(hook(item, None))
            except (InputError, Malformed) as error:
                found += _findings(error, (index,))
        if found:
            raise Malformed(found)
        return tuple(items)

    return read


class _Record:
    """The hook for one class: it puts the keys in order, and cattrs does the rest."""

    def __init__(self, cls: type) -> None:
        self.cls = cls
        self.fields = {file_key(field): field for field in attrs.fields(cls)}
        self.implied = IMPLIED.get(cls, {})
        self.generated: _Hook | None = None

    def __call__(self, value: Any, _: Any) -> Any:
        found: list[Finding] = []
        if not isinstance(value, dict):
            return self._from_shorthand(value)
        if not value.keys() <= self.fields.keys() or None in value.values():
            value = self._with_known_keys(value, found)
        try:
            result = (self.generated or self._generate())(self.implied | value, self.cls)
        except ClassValidationError as group:
            found += self._field_findings(group, misspelt=bool(found))
        if found:
            raise Malformed(found)
        return result

    def _generate(self) -> _Hook:
        """Only on first use, as generating the code for every class would slow each start."""
        overrides: dict[str, Any] = {
            field.name: override(rename=key, struct_hook=_hook(field.type, key))
            for key, field in self.fields.items()
        }
        self.generated = make_dict_structure_fn(self.cls, _CONVERTER, **overrides)
        return self.generated

    def _from_shorthand(self, value: object) -> Any:
        keys = SHORTHANDS.get(self.cls)
        if keys is None or isinstance(value, list):
            example = ", ".join(f"{key} = ..." for key in list(self.fields)[:2])
            raise scalars.mismatch(value, "a table of keys", f"Write it like {{ {example} }}.")
        return self.cls(*[_hook(self.fields[keys[0]].type)(value, None)] * len(keys))

    def _with_known_keys(self, table: dict[str, Any], found: list[Finding]) -> dict[str, Any]:
        """The table with keys spelt as usual, and without unknown keys and nulls."""
        by_spelling = {parsing.key(key): key for key in self.fields}
        result = {}
        for written, value in table.items():
            key = written if written in self.fields else by_spelling.get(parsing.key(written))
            shown = written[:60] if written.isprintable() else ascii(written[:60])
            if key is None:
                found.append(Finding((shown,), f"there is no key {shown!r} here", "", shown, self.fields))
            elif key in result:
                found.append(Finding((shown,), f"the key {key!r} is given twice", "Remove one of them."))
            elif value is not None:
                result[key] = value
        return result

    def _field_findings(self, group: ClassValidationError, misspelt: bool) -> Iterator[Finding]:
        for error in group.exceptions:
            notes = getattr(error, "__notes__", ())
            path = tuple(note.name for note in notes if isinstance(note, AttributeValidationNote))
            if not isinstance(error, KeyError):
                yield from _findings(error, path)
            elif not misspelt:
                yield Finding((), f"the key {error.args[0]!r} is missing", "Add it.")


def _findings(error: Exception, path: Path) -> Iterator[Finding]:
    if isinstance(error, Malformed):
        return (finding._replace(path=(*path, *finding.path)) for finding in error.findings)
    if isinstance(error, InputError):
        return (Finding(path, fault.cause, fault.remedy) for fault in error.faults)
    raise error
