"""What a plan file may leave out: the calls that its runs imply, and a possession's only part."""

from attrs import evolve

from cpsched.formats.native.structure import NO_INDEX
from cpsched.railway import Part, PlannedCall, PlannedPossession, PlannedTrain, Run


def implied_calls(runs: tuple[Run, ...]) -> tuple[PlannedCall, ...]:
    """The calls of a train that uses no station tracks or routes, and does not dwell at its ends."""
    calls: dict[int, PlannedCall] = {}
    for run in runs:
        arrive = calls[run.index].arrive if run.index in calls else run.enter
        calls[run.index] = PlannedCall(run.index, run.from_, arrive, run.enter)
        calls[run.index + 1] = PlannedCall(run.index + 1, run.to, run.leave, run.leave)
    return tuple(calls.values())


def implied_parts(possession: PlannedPossession) -> tuple[Part, ...]:
    if possession.start is None or possession.end is None:
        return ()
    return (Part(possession.start, possession.end),)


def with_calls(train: PlannedTrain) -> PlannedTrain:
    runs = tuple(evolve(r, index=i) if r.index == NO_INDEX else r for i, r in enumerate(train.runs))
    calls = tuple(evolve(c, index=i) if c.index == NO_INDEX else c for i, c in enumerate(train.calls))
    return evolve(train, runs=runs, calls=calls or implied_calls(runs))


def with_parts(possession: PlannedPossession) -> PlannedPossession:
    return evolve(possession, parts=possession.parts or implied_parts(possession))
