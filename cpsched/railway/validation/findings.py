"""A fault at a path within an instance, and the small checks that every part shares."""

from collections.abc import Collection, Hashable, Iterable, Iterator
from typing import Any, NamedTuple

from cpsched import limits
from cpsched.errors import Fault, suggest

KeyPath = tuple[str | int, ...]
"""Attribute names and positions, from the instance down."""


class Finding(NamedTuple):
    path: KeyPath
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


def place(path: KeyPath, root: object) -> str:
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


def known(path: KeyPath, name: str | None, choices: Collection[str], what: str, where: str = "") -> Findings:
    """A reference, if there is one, must be among `choices`."""
    if name is not None and name not in choices:
        cause = f"there is no {what} {name!r} {where}".rstrip()
        yield Finding(path, cause, unknown=name, choices=choices)


def distinct(path: KeyPath, keys: Iterable[Hashable], what: str) -> Findings:
    seen = set()
    for index, key in enumerate(keys):
        if key in seen:
            name = f" {key!r}" if isinstance(key, str) else ""
            remedy = "Rename or remove one of them." if name else "Remove one of them."
            yield Finding((*path, index), f"the {what}{name} is given twice", remedy)
        seen.add(key)
