"""The API reference is complete and current."""

import json
from importlib import import_module

from docs import reference


def test_the_page_is_what_the_docstrings_say():
    written = (reference.ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert written == reference.reference(), "run `make reference`"


def test_every_name_parameter_and_field_is_described():
    items = [(name, item) for _, name, item in reference.public_objects() if item]
    bare = [name for name, item in items if not item.docstring]
    bare += [
        f"{name}.{key}" for name, item in items for key, t in reference.descriptions(item).items() if not t
    ]
    assert bare == []


def test_every_released_name_is_on_the_page():
    def find(module, name):
        return id(getattr(import_module(module), name))

    listed = {find(path, name) for path, name, _ in reference.public_objects()}
    for record in (reference.ROOT / "tests" / "released").glob("*.json"):
        assert [
            path for path in json.loads(record.read_text())["names"] if find(*path.split(":")) not in listed
        ] == []
