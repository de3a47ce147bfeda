"""Plan files. They leave out the calls that the runs imply, and a possession's only part."""

from typing import Any

from attrs import evolve

from cpsched.errors import Fault, InputError
from cpsched.formats.documents import FORMAT, Document
from cpsched.formats.files import PathLike
from cpsched.formats.structure import NO_INDEX, Malformed, structure
from cpsched.formats.unstructure import to_plain
from cpsched.railway import Instance, Part, Plan, PlannedCall, PlannedPossession, PlannedTrain, Run

REMARKS = ("works_cost", "granting_costs", "explanation")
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
    if possession.parts == _implied_parts(possession):
        del table["parts"]
    if not possession.operations:
        del table["operations"]
    return table


def implied_calls(runs: tuple[Run, ...]) -> tuple[PlannedCall, ...]:
    """The calls of a train that uses no station tracks or routes, and does not dwell at its ends."""
    calls: dict[int, PlannedCall] = {}
    for run in runs:
        arrive = calls[run.index].arrive if run.index in calls else run.enter
        calls[run.index] = PlannedCall(run.index, run.from_, arrive, run.enter)
        calls[run.index + 1] = PlannedCall(run.index + 1, run.to, run.leave, run.leave)
    return tuple(calls.values())


def _implied_parts(possession: PlannedPossession) -> tuple[Part, ...]:
    if possession.start is None or possession.end is None:
        return ()
    return (Part(possession.start, possession.end),)


def load_plan(path: PathLike, *, instance: Instance | None = None) -> Plan:
    """Read a plan. With its `instance`, all that a short or hand-written file leaves out is filled in."""
    document = Document(path)
    if any(document.spelling(key) for key in ("stations", "sections", "timetable")):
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
        from cpsched.formats.short_plans import filled_in

        plan = filled_in(plan, instance, document)
    trains = tuple(map(with_calls, plan.trains))
    return evolve(plan, trains=trains, possessions=tuple(map(with_parts, plan.possessions)))


def with_calls(train: PlannedTrain) -> PlannedTrain:
    runs = tuple(evolve(r, index=i) if r.index == NO_INDEX else r for i, r in enumerate(train.runs))
    calls = tuple(evolve(c, index=i) if c.index == NO_INDEX else c for i, c in enumerate(train.calls))
    return evolve(train, runs=runs, calls=calls or implied_calls(runs))


def with_parts(possession: PlannedPossession) -> PlannedPossession:
    return evolve(possession, parts=possession.parts or _implied_parts(possession))
