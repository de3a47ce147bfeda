"""From plain data to the railway classes, through a cattrs converter. All faults are found at once."""

import datetime
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from typing import Any, Literal, TypeVar, get_args, get_origin

import attrs
from cattrs import ClassValidationError, Converter
from cattrs.gen import make_dict_structure_fn, override

from cpsched.errors import InputError
from cpsched.formats.native import scalars
from cpsched.railway import After, PlannedCall, Run, StationTrack, Track, Window
from cpsched.railway.validation.findings import Finding, KeyPath
from cpsched.railway.validation.values import is_optional, required_type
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
_HOOKS_BY_KEY: dict[str, _Hook] = {
    "description": lambda value, _: scalars.text(value),
    "confidence": lambda value, _: scalars.probability(value),
}


class Malformed(Exception):
    """Plain data that does not fit its class."""

    def __init__(self, findings: list[Finding]) -> None:
        self.findings = findings


def structure(data: object, cls: type[T]) -> T:
    """The record that the data describes. Raises Malformed."""
    try:
        return _converter().structure(data, cls)
    except InputError as error:
        raise Malformed(list(_findings(error))) from None


def file_key(field: "attrs.Attribute[Any]") -> str:
    """`from_` is "from" in a file."""
    return field.name.removesuffix("_")


@cache
def _converter() -> Converter:
    converter = Converter()
    factory = converter.register_structure_hook_factory
    for annotation, read in _READERS.items():
        if isinstance(annotation, type):
            converter.register_structure_hook(annotation, _hook(read))
    factory(_READERS.__contains__, lambda kind: _hook(_READERS[kind]))
    factory(lambda kind: get_origin(kind) is Literal, lambda kind: _hook(scalars.choice(get_args(kind))))
    factory(lambda kind: get_origin(kind) is tuple, _one_or_many)
    # A null counts as a key left out, so no hook sees one for an optional value.
    factory(is_optional, lambda kind: converter.get_structure_hook(required_type(kind)))
    factory(attrs.has, lambda cls: _RecordHook(cls))
    return converter


def _hook(read: Callable[[Any], Any]) -> _Hook:
    return lambda value, _: read(value)


def _one_or_many(annotation: Any, converter: Converter) -> _Hook:
    """A list of one may be written without its brackets.

    The list hook of cattrs keeps each item's exception, which takes four times the memory on a faulty file.
    """
    hook = converter.get_structure_hook(get_args(annotation)[0])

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


class _RecordHook:
    """Expands a class's shorthand and corrects its keys, then calls the hook that cattrs generates."""

    def __init__(self, cls: type) -> None:
        self.cls, self.implied = cls, IMPLIED.get(cls, {})
        self.fields = {file_key(field): field for field in attrs.fields(cls)}

    def __call__(self, value: Any, _: Any) -> Any:
        found: list[Finding] = []
        if not isinstance(value, dict):
            return self._from_shorthand(value)
        if not value.keys() <= self.fields.keys() or None in value.values():
            value = self._with_known_keys(value, found)
        try:
            result = self._generated(self.implied | value, self.cls)
        except ClassValidationError as group:
            found += list(_findings(group, misspelt=bool(found)))
        if found:
            raise Malformed(found)
        return result

    @cached_property
    def _generated(self) -> _Hook:
        """Only on first use, as generating the code for every class would slow each start."""
        overrides: dict[str, Any] = {
            field.name: override(rename=key, struct_hook=_HOOKS_BY_KEY.get(key))
            for key, field in self.fields.items()
        }
        return make_dict_structure_fn(self.cls, _converter(), **overrides)

    def _from_shorthand(self, value: object) -> Any:
        keys = SHORTHANDS.get(self.cls)
        if keys is None or isinstance(value, list):
            example = ", ".join(f"{key} = ..." for key in list(self.fields)[:2])
            raise scalars.mismatch(value, "a table of keys", f"Write it like {{ {example} }}.")
        annotation: Any = self.fields[keys[0]].type
        return self.cls(*[_converter().structure(value, annotation)] * len(keys))

    def _with_known_keys(self, table: dict[str, Any], found: list[Finding]) -> dict[str, Any]:
        """The table with keys spelt as usual, and without unknown keys and nulls."""
        by_loose_key = {parsing.key(key): key for key in self.fields}
        result = {}
        for written, value in table.items():
            key = written if written in self.fields else by_loose_key.get(parsing.key(written))
            shown = written[:60] if written.isprintable() else ascii(written[:60])
            if key is None:
                found.append(Finding((shown,), f"there is no key {shown!r} here", "", shown, self.fields))
            elif key in result:
                found.append(Finding((shown,), f"the key {key!r} is given twice", "Remove one of them."))
            elif value is not None:
                result[key] = value
        return result


def _findings(error: Exception, path: KeyPath = (), *, misspelt: bool = False) -> Iterator[Finding]:
    """The faults in an error from cattrs, whose notes name the field of each.

    A missing key goes unreported beside a `misspelt` one, which is likely to be the same key.
    """
    path = (*path, *(note.name for note in getattr(error, "__notes__", ())))
    if isinstance(error, ClassValidationError):
        for each in error.exceptions:
            yield from _findings(each, path, misspelt=misspelt)
    elif isinstance(error, Malformed):
        yield from (finding._replace(path=(*path, *finding.path)) for finding in error.findings)
    elif isinstance(error, InputError):
        yield from (Finding(path, fault.cause, fault.remedy) for fault in error.faults)
    elif not isinstance(error, KeyError):
        raise error
    elif not misspelt:
        yield Finding(path[:-1], f"the key {error.args[0]!r} is missing", "Add it.")
