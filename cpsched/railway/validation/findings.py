"""A fault at a path within an instance, and the small checks that every part shares."""

from collections.abc import Collection, Hashable, Iterable, Iterator
from typing import Any, NamedTuple

from cpsched import limits
from cpsched.errors import Fault, suggest
from cpsched.railway.overruns import Overrun
from cpsched.railway.periods import Window
from cpsched.units import format_clock, format_duration, round_up

Path = tuple[str | int, ...]
"""Attribute names and positions, from the instance down."""


class Finding(NamedTuple):
    path: Path
    cause: str
    remedy: str = ""
    unknown: str | None = None
    choices: Collection[str] = ()
    """An unknown name, and the names that would be valid in its place."""
    fatal: bool = False
    """Whether it stops any further examination."""


Findings = Iterator[Finding]


def faults(findings: Iterable[Finding], root: object) -> list[Fault]:
    """Findings in words. `root` is the instance, or the plain data that it is read from."""
    result: list[Fault] = []
    for path, cause, remedy, name, choices, _ in findings:
        if name is not None and not remedy:
            # Finding the nearest name is slow, and nobody reads thousands of faults.
            remedy = suggest(name, choices) if len(result) < limits.FAULTS_SHOWN else "Check its spelling."
        result.append(Fault(place(path, root), cause, remedy))
    return result


def place(path: Path, root: object) -> str:
    """A path in the file's words, such as `trains[D1].calls[2].arrive`."""
    text, node, listed_in = "", root, ""
    for step in path:
        node = _child(node, step)
        if isinstance(step, str):
            text, listed_in = f"{text}.{step.removesuffix('_')}", step
            continue
        label = _child(node, "id")
        if listed_in == "sections" and _child(node, "to"):
            label = f"{_child(node, 'from_')}-{_child(node, 'to')}"
        text += f"[{label if label and str(label).strip() and str(label).isprintable() else step}]"
    return text.removeprefix(".")


def _child(node: Any, step: str | int) -> Any:
    if isinstance(step, int):
        return node[step] if isinstance(node, list | tuple) and step < len(node) else None
    return node.get(step.removesuffix("_")) if isinstance(node, dict) else getattr(node, step, None)


def known(path: Path, name: str | None, choices: Collection[str], what: str, where: str = "") -> Findings:
    """A reference, if there is one, must be among `choices`."""
    if name is not None and name not in choices:
        cause = f"there is no {what} {name!r} {where}".rstrip()
        yield Finding(path, cause, unknown=name, choices=choices)


def distinct(path: Path, keys: Iterable[Hashable], what: str) -> Findings:
    seen = set()
    for index, key in enumerate(keys):
        if key in seen:
            name = f" {key!r}" if isinstance(key, str) else ""
            remedy = "Rename or remove one of them." if name else "Remove one of them."
            yield Finding((*path, index), f"the {what}{name} is given twice", remedy)
        seen.add(key)


def time(seconds: int) -> str:
    return format_clock(seconds, short=True)


def grid_remedy(step: int) -> str:
    return f"Round it to a multiple of {format_duration(step)}, or set a finer `resolution`."


def examine_window(path: Path, window: Window, step: int) -> Findings:
    earliest, latest = time(window.earliest), time(window.latest)
    if window.latest < window.earliest:
        cause = f"the window is empty: its latest start {latest} is before its earliest, {earliest}"
        yield Finding(path, cause, 'Swap them, or write a time after midnight like "25:30".')
    elif round_up(window.earliest, step) > window.latest:
        span = f"{earliest} is not" if earliest == latest else f"no time from {earliest} to {latest} is"
        yield Finding(path, f"{span} on the time grid", grid_remedy(step))


def examine_overrun(path: Path, overrun: Overrun | None) -> Findings:
    if overrun is None:
        return
    kind = overrun.distribution
    if kind == "empirical":
        if not overrun.samples:
            yield Finding(path, "an empirical overrun has no samples", "List past overruns in `samples`.")
        if overrun.mean is not None or overrun.sd is not None:
            yield Finding(path, "an empirical overrun takes no `mean` or `sd`", "Keep only `samples`.")
    elif overrun.samples:
        remedy = 'Set distribution = "empirical", or remove them.'
        yield Finding((*path, "samples"), f"a {kind} overrun takes no samples", remedy)
    elif overrun.mean is None and overrun.sd is None:
        yield Finding(path, "the overrun has no size", "Give its `mean` and `sd`.")
    elif kind != "normal" and (overrun.mean or 0) <= 0:
        remedy = 'Give one, or set distribution = "normal".'
        yield Finding((*path, "mean"), f"a {kind} overrun needs a mean above zero", remedy)
