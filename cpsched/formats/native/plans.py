"""Plan files, read and written."""

from typing import Any

from attrs import evolve

from cpsched.errors import Fault, InputError
from cpsched.formats.native.documents import FORMAT, Document
from cpsched.formats.native.implied import implied_calls, implied_parts, with_calls, with_parts
from cpsched.formats.native.plan_completion import filled_in
from cpsched.formats.native.structure import Malformed, structure
from cpsched.formats.native.unstructure import to_plain
from cpsched.railway import Instance, Plan, PlannedPossession, PlannedTrain
from cpsched.text.files import PathLike

REMARKS = ("works_cost", "granting_costs", "explanation", "relies_on", "costs", "changes", "buses", "notes")
"""Keys that `solve --json` prints beside the plan's own."""


def plan_document(plan: Plan) -> dict[str, Any]:
    """The plan as JSON data."""
    document = {"format": FORMAT, **to_plain(evolve(plan, trains=(), possessions=()))}
    document["trains"] = list(map(_train_table, plan.trains))
    document["possessions"] = list(map(_possession_table, plan.possessions))
    return document


def _train_table(train: PlannedTrain) -> dict[str, Any]:
    table = to_plain(evolve(train, calls=()))
    del table["calls"]
    if train.calls != implied_calls(train.runs):
        table["calls"] = [{k: v for k, v in to_plain(call).items() if v is not None} for call in train.calls]
    return table


def _possession_table(possession: PlannedPossession) -> dict[str, Any]:
    table = to_plain(possession)
    if possession.parts == implied_parts(possession):
        del table["parts"]
    if not possession.operations:
        del table["operations"]
    return table


def load_plan(path: PathLike, *, instance: Instance | None = None) -> Plan:
    """Read a plan.

    Args:
        path: A JSON or TOML file, as `save` or `cpsched solve -o` writes it.
        instance: The instance that it is a plan for. With it, all that a short or hand-written file
            leaves out is filled in.

    Returns:
        The plan as the file states it. Whether it keeps the rules is for `check` to say.

    Raises:
        InputError: The file cannot be read, or is not a plan.
    """
    document = Document(path)
    if any(document.written_key(key) in document.data for key in ("stations", "sections", "timetable")):
        remedy = "Give the file that `cpsched solve -o` wrote, after the instance."
        raise InputError(Fault("", "this is an instance, not a plan", remedy, document.file))
    document.require_known_format()
    for remark in REMARKS:
        document.take(remark)
    try:
        plan = structure(document.data, Plan)
    except Malformed as error:
        raise document.error(error.findings) from None
    if instance is not None and plan.found:
        plan = filled_in(plan, instance, document)
    trains = tuple(map(with_calls, plan.trains))
    return evolve(plan, trains=trains, possessions=tuple(map(with_parts, plan.possessions)))
