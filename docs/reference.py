"""Writes docs/api.md from the docstrings of the public names: `make reference`."""

import inspect
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

import griffe

ROOT = Path(__file__).parent.parent
PUBLIC_MODULES = (
    "cpsched",
    "cpsched.whatif",
    "cpsched.plot",
    "cpsched.plot.report",
    "cpsched.formats.gtfs",
    "cpsched.formats.tables",
    "cpsched.crosscheck",
    "cpsched.displib",
    "cpsched.generate",
    "cpsched.testing",
)
HEAD = """# API reference

The names on this page are the public API, together with the [commands](commands.md) and the
[file formats](format.md). They keep working in every later release. Any other module or name may change.
`cpsched.railway` and `cpsched.formats` also export the names that `cpsched` takes from them, and
`python -m cpsched.formats.schema` and `python -m cpsched.solvers.search.compiled` stay too.

[python.md](python.md) is the introduction. `make reference` writes this page from the docstrings.
"""


def public_objects() -> Iterator[tuple[str, str, griffe.Object | None]]:
    """Each public name under the first module that exports it, with its source. A constant has none."""
    package = griffe.load("cpsched", search_paths=[ROOT], docstring_parser="google")
    seen = set()
    for path in PUBLIC_MODULES:
        module = import_module(path)
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            item = getattr(module, name)
            if id(item) not in seen:
                seen.add(id(item))
                home = f"{item.__module__}.{item.__name__}" if callable(item) else None
                yield path, name, package[home.removeprefix("cpsched.")] if home else None


def descriptions(item: griffe.Object) -> dict[str, str]:
    """What the docstrings say of each parameter of a function, or each field of a class."""
    sections = item.docstring.parsed if item.docstring else []
    listed = [each for s in sections if s.kind.value in ("parameters", "attributes") for each in s.value]
    said = {each.name.lstrip("*"): each.description for each in listed}
    if isinstance(item, griffe.Function):
        return {each.name: said.get(each.name, "") for each in item.parameters if each.name != "self"}
    fields = [each for each in item.attributes.values() if each.annotation and not each.is_private]
    fields = [each for each in fields if "property" not in each.labels]
    return {each.name: each.docstring.value if each.docstring else said.get(each.name, "") for each in fields}


def _cell(text: object) -> str:
    return " ".join(str(text).split()).replace("|", "\\|")


def _entry(item: griffe.Object, title: str) -> Iterator[str]:
    signature = _signature(item)
    yield f"{title}\n\n```text\n{item.name}{signature}\n```" if signature else title
    sections = item.docstring.parsed if item.docstring else []
    yield from (section.value for section in sections if section.kind.value == "text")
    if described := descriptions(item):
        members = item.parameters if isinstance(item, griffe.Function) else item.attributes
        rows = [f"| `{n}` | `{_cell(members[n].annotation)}` | {_cell(t)} |" for n, t in described.items()]
        yield "\n".join(["| name | type | meaning |", "|---|---|---|", *rows])
    for section in sections:
        for each in section.value if section.kind.value in ("returns", "raises") else ():
            kind = f"Raises `{each.annotation}`" if section.kind.value == "raises" else "Returns"
            yield f"{kind}: {' '.join(each.description.split())}"
    for member in item.members.values() if item.is_class else ():
        if isinstance(member, griffe.Object) and member.docstring and not member.name.startswith("_"):
            if member.is_function:
                yield from _entry(member, f"#### `{item.name}.{member.name}`")
            elif "property" in member.labels:
                yield f"Property `{member.name}`: {member.docstring.value}"


def _signature(item: griffe.Object) -> str:
    """The parameters with their defaults. The table gives their types."""
    found: object = import_module(item.module.path)
    for name in item.path.removeprefix(f"{item.module.path}.").split("."):
        found = getattr(found, name)
    if not callable(found) or (inspect.isclass(found) and issubclass(found, BaseException)):
        return ""
    bare = [
        each.replace(annotation=each.empty, default=_Shown(each.default))
        if each.default is not each.empty
        else each.replace(annotation=each.empty)
        for each in inspect.signature(found).parameters.values()
        if each.name != "self"
    ]
    return str(inspect.Signature(bare))


class _Shown:
    """A default as written, or "..." where it is no plain value."""

    def __init__(self, value: object) -> None:
        plain = isinstance(value, str | int | float | None) or value == ()
        self._text = repr(value) if plain else "..."

    def __repr__(self) -> str:
        return self._text


def reference() -> str:
    blocks, last = [HEAD.rstrip()], None
    for path, name, item in public_objects():
        if path != last:
            blocks.append(f"## `{path}`")
        last = path
        if item is None:
            values = ", ".join(f"`{each}`" for each in sorted(getattr(import_module(path), name)))
            blocks += [f"### `{name}`", values]
        else:
            blocks += _entry(item, f"### `{name}`")
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    (ROOT / "docs" / "api.md").write_text(reference(), encoding="utf-8")
