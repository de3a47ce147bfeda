"""A program written against a release keeps working: names, signatures and flags may only be added to."""

import json
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.released.surface import command_line, describe

RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("*.json"))}


def broken_calls(old, new):
    """How calls that fit the `old` parameters would fail on the `new`, or mean something else."""
    old, new = ([each.split(" ", 2) for each in parameters] for parameters in (old, new))
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in by_name:
            yield f"{name} is gone"
            continue
        now_place, now_kind, now_default = by_name.pop(name)
        if kind != "KEYWORD_ONLY" and (now_place, now_kind) != (place, kind):
            yield f"{name} has moved"
        if default not in ("required", now_default):
            yield f"{name} has another default"
    for name, (_, kind, default) in by_name.items():
        if default == "required" and not kind.startswith("VAR"):
            yield f"{name} is new and required"


def broken_uses(old, new):
    yield from broken_calls(old.get("parameters", []), new.get("parameters", []))
    for part in ("members", "bases"):
        yield from (f"{name} is gone" for name in old.get(part, []) if name not in new[part])
    for method, parameters in old.get("methods", {}).items():
        yield from broken_calls(parameters, new["methods"].get(method, []))


@pytest.mark.parametrize("release", RELEASES)
def test_every_name_and_signature_stays(release):
    broken = []
    for path, old in RELEASES[release]["names"].items():
        module, name = path.split(":")
        new = describe(getattr(import_module(module), name))
        broken += [f"{path}: {fault}" for fault in broken_uses(old, new)]
    assert broken == []


@pytest.mark.parametrize("release", RELEASES)
def test_every_command_and_flag_stays(release):
    commands = command_line()
    for command, old in RELEASES[release]["commands"].items():
        new = commands[command]
        assert {name for name in new if new[name]["required"]} <= {n for n in old if old[n]["required"]}
        for name, flag in old.items():
            assert new[name]["values"] == flag["values"], (command, name)
            assert new[name]["choices"] is None or set(flag["choices"]) <= set(new[name]["choices"])


@pytest.mark.parametrize("module", ["cpsched", "cpsched.formats.schema", "cpsched.solvers.search.compiled"])
def test_the_modules_that_the_docs_run_stay(module):
    spec = find_spec(module)
    path = (
        Path(spec.origin).with_name("__main__.py") if spec.submodule_search_locations else Path(spec.origin)
    )
    assert "__main__" in path.name + path.read_text()


def test_check_can_be_called_and_imported_from():
    script = (
        "from cpsched.check import Conflict, Verdict, check; import cpsched; assert cpsched.check is check"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("new", "fault"),
    [
        (["b KEYWORD_ONLY 1"], "a is gone"),
        (
            ["c POSITIONAL_OR_KEYWORD 0", "a POSITIONAL_OR_KEYWORD required", "b KEYWORD_ONLY 1"],
            "a has moved",
        ),
        (["a POSITIONAL_OR_KEYWORD required", "b KEYWORD_ONLY 2"], "b has another default"),
        (
            ["a POSITIONAL_OR_KEYWORD required", "b KEYWORD_ONLY 1", "c KEYWORD_ONLY required"],
            "c is new and required",
        ),
    ],
)
def test_a_break_is_noticed(new, fault):
    assert list(broken_calls(["a POSITIONAL_OR_KEYWORD required", "b KEYWORD_ONLY 1"], new)) == [fault]
