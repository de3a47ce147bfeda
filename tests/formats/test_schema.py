import json
from pathlib import Path

import pytest
import tomli
from hypothesis import given
from jsonschema import Draft202012Validator

from cpsched.formats.native.plans import plan_document
from cpsched.formats.native.unstructure import to_plain
from cpsched.formats.schema import schemas
from cpsched.planview.timetable import timetabled_plan
from cpsched.testing import instances
from tests.formats.native.edits import REMOVE, STARTER, edited, sample

DOCS = Path(__file__).parents[2] / "docs"
INSTANCE, PLAN = map(Draft202012Validator, schemas().values())


@pytest.mark.parametrize(("name", "schema"), schemas().items())
def test_the_published_schema_is_current(name, schema):
    Draft202012Validator.check_schema(schema)
    assert json.loads((DOCS / "schemas" / name).read_text()) == schema, "run `make schemas`"


def test_the_samples_fit():
    assert INSTANCE.is_valid(sample()) and INSTANCE.is_valid(tomli.loads(STARTER.read_text()))
    assert PLAN.is_valid(sample("format-1-plan.json"))


@given(instances())
def test_what_is_saved_fits(instance):
    INSTANCE.validate(to_plain(instance, compact=True))
    PLAN.validate(plan_document(timetabled_plan(instance)))


@pytest.mark.parametrize(
    "changes", [{"rules/headway": 2}, {"rules/hedway": "2min"}, {"trains/0/calls": REMOVE}, {"format": 2}]
)
def test_mistakes_do_not_fit(changes):
    assert not INSTANCE.is_valid(edited(sample(), changes))


@pytest.mark.parametrize("schema", schemas().values())
def test_the_manual_has_every_key(schema):
    records = [each for part in (schema, *schema["$defs"].values()) for each in part.get("anyOf", [part])]
    keys = {key for record in records for key in record.get("properties", ())}
    manual = (DOCS / "format.md").read_text()
    assert {key for key in keys if f"`{key}`" not in manual} == set()
