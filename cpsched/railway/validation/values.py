"""Each value by itself: its type and its range, as the classes' annotations give them."""

import datetime
import math
from collections.abc import Callable
from functools import cache, partial
from numbers import Integral, Real
from operator import attrgetter
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import attrs

from cpsched import limits
from cpsched.railway.instance import Instance
from cpsched.railway.validation.findings import Finding, Findings, KeyPath
from cpsched.units import DAY, Clock, Duration, format_duration

_Test = Callable[[Any, KeyPath, list[Finding]], None]

_SIGNED = {"Station.km", "Overrun.mean", "Overrun.samples"}
_ABOVE_ZERO = {
    "speed",
    "Instance.resolution",
    "Block.length",
    "SpeedLimit.trains",
    "Split.least",
    "Split.parts",
}
_FREE_TEXT = {"name", "description"}
_SUREST = 1 - 1e-9
"""Above this confidence, a quantile is lost in rounding."""
_KINDS: dict[Any, str] = {str: "text", bool: "True or False", int: "a whole number", float: "a number"}


def sizes(instance: Instance) -> Findings:
    counts = (
        ("trains", len(instance.trains), limits.TRAINS),
        ("calls", sum(len(getattr(train, "calls", ())) for train in instance.trains), limits.CALLS),
        ("stations", len(instance.stations), limits.STATIONS),
        ("possessions", len(instance.possessions), limits.POSSESSIONS),
    )
    for what, count, limit in counts:
        if count > limit:
            cause = f"{count:,} {what} are more than the limit of {limit:,}"
            yield Finding((), cause, "Narrow the instance to fewer lines or days.", fatal=True)


def examine(instance: Instance) -> list[Finding]:
    found: list[Finding] = []
    _record(Instance)(instance, (), found)
    return [each._replace(fatal=True) if each.path == ("resolution",) else each for each in found]


def is_optional(annotation: Any) -> bool:
    return get_origin(annotation) in (Union, UnionType)


def required_type(annotation: Any) -> Any:
    """The `T` of `T | None`; any other annotation as it is."""
    if is_optional(annotation):
        return next(member for member in get_args(annotation) if member is not NoneType)
    return annotation


@cache
def _record(cls: type) -> _Test:
    fields = attrs.fields(cls)
    tests = [(f.name, f.default, _test(required_type(f.type), cls.__name__, f.name)) for f in fields]
    read = attrgetter(*(field.name for field in fields), "__class__")

    def test(record: Any, path: KeyPath, found: list[Finding]) -> None:
        if not isinstance(record, cls):
            found.append(_wrong_type(path, record, f"a cpsched.{cls.__name__}"))
            return
        for value, (name, default, test_field) in zip(read(record), tests, strict=False):
            if value is not default:
                test_field(value, (*path, name), found)

    return test


def _test(annotation: Any, owner: str, name: str) -> _Test:
    labels = {name, f"{owner}.{name}"}
    if attrs.has(annotation):
        return _record(annotation)
    if get_origin(annotation) is tuple:
        return partial(_each, _test(get_args(annotation)[0], owner, name))
    if get_origin(annotation) is Literal:
        return partial(_choice, get_args(annotation))
    if annotation == Clock:
        return _clock
    if name == "confidence":
        return _confidence
    if annotation in (Duration, int, float):
        return _quantity(annotation, signed=bool(labels & _SIGNED), above_zero=bool(labels & _ABOVE_ZERO))
    return _name if annotation is str and name not in _FREE_TEXT else partial(_instance_of, annotation)


def _each(test_item: _Test, items: Any, path: KeyPath, found: list[Finding]) -> None:
    for index, item in enumerate(items):
        test_item(item, (*path, index), found)


def _choice(choices: tuple[str, ...], value: Any, path: KeyPath, found: list[Finding]) -> None:
    if value not in choices:
        found.append(Finding(path, f"{value!r} is not a choice here", "", str(value), choices))


def _instance_of(cls: type, value: Any, path: KeyPath, found: list[Finding]) -> None:
    fits = value in (True, False) if cls is bool else isinstance(value, cls)
    if not fits or isinstance(value, datetime.datetime):
        found.append(_wrong_type(path, value, _KINDS.get(cls, f"a {cls.__name__}")))


def _name(value: Any, path: KeyPath, found: list[Finding]) -> None:
    if not isinstance(value, str):
        found.append(_wrong_type(path, value, "text"))
    elif not value.strip():
        found.append(Finding(path, "the name is blank", "Give one."))


def _clock(value: int, path: KeyPath, found: list[Finding]) -> None:
    if abs(value) > limits.HORIZON:
        cause = f"the time is beyond the limit of {limits.HORIZON // DAY} days from the first midnight"
        found.append(Finding(path, cause, "Correct it, or plan a shorter period."))


def _confidence(value: Any, path: KeyPath, found: list[Finding]) -> None:
    if not isinstance(value, Real):
        found.append(_wrong_type(path, value, "a number"))
    elif not 0 < float(value) <= _SUREST:
        found.append(Finding(path, f"{value} is not above 0 and below 1", "Write 90% as 0.9."))


def _quantity(annotation: Any, *, signed: bool, above_zero: bool) -> _Test:
    is_duration = annotation == Duration
    most = limits.HORIZON if is_duration else limits.AMOUNT
    limit = f"{most // DAY} days" if is_duration else f"{most:,}"
    types: Any = (float, int, Real) if annotation is float else (int, Integral)

    def test(value: Any, path: KeyPath, found: list[Finding]) -> None:
        if not isinstance(value, types):
            found.append(_wrong_type(path, value, _KINDS.get(annotation, "a duration")))
        elif abs(value) > most:
            found.append(Finding(path, f"the value is beyond the limit of {limit}", "Give a smaller one."))
        elif math.isnan(value):
            found.append(Finding(path, "the value is not a number (NaN)", "Give a number."))
        elif (value < 0 and not signed) or (above_zero and value < 1e-6):
            cause = f"{format_duration(value) if is_duration else value} is too low"
            found.append(Finding(path, cause, "Give more than zero." if above_zero else "Give zero or more."))

    return test


def _wrong_type(path: KeyPath, value: object, wanted: str) -> Finding:
    return Finding(path, f"{value!r:.60} is not {wanted}", f"Give {wanted}.", fatal=True)
