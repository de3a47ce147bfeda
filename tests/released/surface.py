"""Describes the public API and the command line as plain data.

`python tests/released/surface.py > tests/released/COMMIT.json` records a release. Never edit a record.
"""

import argparse
import inspect
import json
from importlib import import_module
from unittest import mock

import attrs

PUBLIC_MODULES = (
    "cpsched",
    "cpsched.crosscheck",
    "cpsched.displib",
    "cpsched.formats",
    "cpsched.formats.gtfs",
    "cpsched.formats.tables",
    "cpsched.generate",
    "cpsched.plot",
    "cpsched.plot.report",
    "cpsched.railway",
    "cpsched.testing",
    "cpsched.whatif",
)


def public_names(module):
    if hasattr(module, "__all__"):
        return sorted(module.__all__)
    own = (name for name, item in vars(module).items() if getattr(item, "__module__", "") == module.__name__)
    return sorted(name for name in own if not name.startswith("_"))


def parameters(function):
    """Each as "name kind default". A default that is no plain value stands as "..."."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, str | int | float | None) or value == () else "..."

    found = inspect.signature(function).parameters.values()
    return [f"{each.name} {each.kind.name} {default(each.default)}" for each in found]


def describe(item):
    if not inspect.isclass(item):
        return {"parameters": parameters(item)} if callable(item) else {}
    own = [base for base in item.__mro__ if base.__module__.startswith("cpsched")]
    members = sorted({name for base in own for name in vars(base) if not name.startswith("_")})
    built = attrs.has(item) or any("__init__" in vars(base) or "__new__" in vars(base) for base in own)
    return {
        "parameters": parameters(item) if built else [],
        "bases": [base.__name__ for base in item.__mro__ if base.__module__ == "builtins"],
        "members": members,
        "methods": {n: parameters(getattr(item, n)) for n in members if inspect.isfunction(getattr(item, n))},
    }


def arguments(parser, command="cpsched"):
    """Each command's flags by their spelling, and its positional arguments by their place."""
    found = {command: {}}
    places = iter(range(len(parser._actions)))
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, child in action.choices.items():
                found |= arguments(child, f"{command} {name}")
            continue
        for name in action.option_strings or [f"argument {next(places)}"]:
            choices = None if action.choices is None else sorted(action.choices)
            found[command][name] = {"values": action.nargs, "required": action.required, "choices": choices}
    return found


def command_line():
    from cpsched.cli import main

    with mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as print_help:
        main(["--help"])
    return arguments(print_help.call_args.args[0])


def surface():
    modules = {name: import_module(name) for name in PUBLIC_MODULES}
    names = {
        f"{path}:{name}": describe(getattr(module, name))
        for path, module in modules.items()
        for name in public_names(module)
    }
    return {"names": names, "commands": command_line()}


if __name__ == "__main__":
    parts = []
    for part, entries in surface().items():
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        parts.append(f'"{part}": {{\n{lines}\n}}')
    print("{" + ",\n".join(parts) + "}")
