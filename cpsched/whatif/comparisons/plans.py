"""Two plans, train by train."""

from collections.abc import Iterator

from cpsched.railway import Plan, PlannedPossession, PlannedTrain
from cpsched.text.wording import listed, period, span
from cpsched.whatif.results import Comparison, PossessionChange, TrainChange
from cpsched.whatif.variants import require_found


def compare(first: Plan, second: Plan) -> Comparison:
    """List the trains and possessions that differ, and how the second plan differs from the first.

    Args:
        first: The plan to compare with.
        second: The plan whose changes are described. It may be for a variant of the instance.

    Returns:
        Both costs, and the trains and possessions that differ.

    Raises:
        InputError: If a plan is empty.
    """
    for plan in (first, second):
        require_found(plan)
    trains = [{train.id: train for train in plan.trains} for plan in (first, second)]
    works = [{possession.id: possession for possession in plan.possessions} for plan in (first, second)]
    train_changes = []
    for id in trains[0] | trains[1]:
        one, other = trains[0].get(id), trains[1].get(id)
        if changes := tuple(_train_changes(one, other)):
            train_changes.append(TrainChange(id, _delay(one), _delay(other), changes))
    possession_changes = []
    for id in works[0] | works[1]:
        old, new = works[0].get(id), works[1].get(id)
        if changes := tuple(_possession_changes(old, new)):
            starts = (each.start if each else None for each in (old, new))
            possession_changes.append(PossessionChange(id, next(starts), next(starts), changes))
    return Comparison(
        first_objective=first.objective,
        second_objective=second.objective,
        trains=tuple(train_changes),
        possessions=tuple(possession_changes),
        unchanged_trains=len(trains[0] | trains[1]) - len(train_changes),
    )


def _delay(train: PlannedTrain | None) -> int | None:
    return None if train is None or train.cancelled else train.delay


def _only_in(first: object) -> str:
    return f"only in the {'second' if first is None else 'first'} plan"


def _moved(seconds: int) -> str:
    return f"{span(seconds)} {'later' if seconds > 0 else 'earlier'}"


def _train_changes(one: PlannedTrain | None, other: PlannedTrain | None) -> Iterator[str]:
    if one is None or other is None:
        yield _only_in(one)
    elif one.cancelled != other.cancelled:
        yield "cancelled" if other.cancelled else "no longer cancelled"
    elif one != other:
        yield from _way_changes(one, other)
        yield from _time_changes(one, other)


def _way_changes(one: PlannedTrain, other: PlannedTrain) -> Iterator[str]:
    old, new = ({run.index: run for run in train.runs} for train in (one, other))
    for verb, runs, rest in (("leaves out", old, new), ("also runs", new, old)):
        if stretches := [f"{run.from_}-{run.to}" for index, run in runs.items() if index not in rest]:
            yield f"{verb} {listed(stretches, most=3)}"
    moves = [
        f"track {run.track} {run.from_}-{run.to}"
        for index, run in new.items()
        if index in old and old[index].track != run.track
    ]
    calls = {call.index: call for call in one.calls}
    for call in other.calls:
        before = calls.get(call.index, call)
        if before.track != call.track:
            moves.append(f"track {call.track} at {call.at}")
        elif (before.route_in, before.route_out) != (call.route_in, call.route_out):
            moves.append(f"another route at {call.at}")
    if moves:
        yield f"takes {listed(moves, most=3)}"


def _time_changes(one: PlannedTrain, other: PlannedTrain) -> Iterator[str]:
    """The first and last call that both plans serve or, if those agree, the first other difference."""
    calls = {call.index: call for call in one.calls}
    pairs = [(calls[call.index], call) for call in other.calls if call.index in calls]
    leaves = [(new.depart - old.depart, f"leaves {new.at}") for old, new in pairs]
    reaches = [(new.arrive - old.arrive, f"reaches {new.at}") for old, new in pairs]
    ends = [each for each in leaves[:1] + reaches[-1:] if each[0]]
    others = [each for both in zip(reaches, leaves, strict=True) for each in both if each[0]]
    yield from (f"{event} {_moved(seconds)}" for seconds, event in ends or others[:1])


def _possession_changes(old: PlannedPossession | None, new: PlannedPossession | None) -> Iterator[str]:
    if old is None or new is None:
        yield _only_in(old)
        return
    if old.start is None or new.start is None:
        yield from ["declined" if new.declined else "granted"] * (old.declined != new.declined)
        return
    if old.start != new.start:
        yield f"starts {_moved(new.start - old.start)}"
    lengths = [sum(part.end - part.start for part in each.parts) for each in (old, new)]
    if change := lengths[1] - lengths[0]:
        yield f"is {span(change)} {'longer' if change > 0 else 'shorter'}"
    times = [[period(part.start, part.end) for part in each.parts] for each in (old, new)]
    if times[0] != times[1] and max(map(len, times)) > 1:
        yield f"runs {listed(times[1])}"
    crews = [dict.fromkeys(crew for part in each.parts for crew in part.crews) for each in (old, new)]
    if crews[0] != crews[1]:
        yield f"has {listed(crews[1]) or 'no crew'}"
