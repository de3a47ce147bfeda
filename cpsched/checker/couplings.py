"""Turnarounds, connections and turning short."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise, product

from cpsched.checker.verdict import Conflict, conflict
from cpsched.planview.connections import broken_connections, change
from cpsched.planview.layovers import TrainEnd, turn_ends
from cpsched.planview.view import PlanView, TrainView
from cpsched.railway import PlannedCall, Turn
from cpsched.text.wording import lapse, span


def couplings(view: PlanView) -> Iterator[Conflict]:
    yield from _turnarounds(view)
    yield from _connections(view)
    for working in view.workings.values():
        if working.parts and len(working.runs) < working.last:
            yield from _turning_short(working)
    yield from _turns(view)


def _turnarounds(view: PlanView) -> Iterator[Conflict]:
    for coupling in view.instance.turnarounds:
        old, new = view.workings.get(coupling.from_), view.workings.get(coupling.to)
        if old is None or new is None or 0 not in new.calls:
            continue
        depart, arrival = new.calls[0].depart, old.calls.get(old.last)
        if arrival is None:
            text = f"{new.id} has no unit, since {old.id} does not reach its destination"
        elif depart < arrival.arrive + coupling.time:
            gap, needed = lapse(depart - arrival.arrive), span(coupling.time)
            text = f"{new.id} departs {gap} its unit arrives as {old.id}; the turnaround takes {needed}"
        elif coupling.max_time is not None and depart > arrival.arrive + coupling.max_time:
            gap, most = lapse(depart - arrival.arrive), span(coupling.max_time)
            text = f"{new.id} departs {gap} its unit arrives as {old.id}; the limit is {most}"
        else:
            continue
        yield conflict("turnaround", text, new.label(0), depart, trains=[old.id, new.id])


def _connections(view: PlanView) -> Iterator[Conflict]:
    for coupling in broken_connections(view):
        if coupling.cost is None and (times := change(view, coupling)):
            gap, needed = lapse(times[1] - times[0]), span(coupling.time)
            text = f"{coupling.to} departs {gap} {coupling.from_} arrives; passengers need {needed} to change"
            yield conflict(
                "connection", text, view.label(coupling.at), times[1], trains=[coupling.from_, coupling.to]
            )


def _turning_short(working: TrainView) -> Iterator[Conflict]:
    def fault(call: PlannedCall, text: str, rule: str = "turning short") -> Conflict:
        return conflict(
            rule, f"{working.id} {text}", working.label(call.index), call.arrive, trains=[working.id]
        )

    cuts = [call for part in working.parts for call in part if 0 < call.index < working.last]
    if working.machine:
        yield fault(cuts[0], "carries a machine, and so may not turn short", "machine")
    elif working.way.gap_cost is None:
        yield fault(cuts[0], "turns short, but has no gap_cost")
    for call in cuts:
        if working.way.stops[call.index].station.turning is None:
            yield fault(call, "turns short at a station with no turning time")
    for (_, end), (start, _) in pairwise(working.parts):
        if start.arrive < end.arrive:
            gap = lapse(start.arrive - end.arrive)
            yield fault(start, f"starts again {gap} its earlier part reaches {working.label(end.index)}")


def _turns(view: PlanView) -> Iterator[Conflict]:
    ends, starts = turn_ends(view)
    turns = view.plan.turns
    faults = [
        *_unpaired(view, ends, Counter((turn.at, turn.from_) for turn in turns), "ends early"),
        *_unpaired(view, starts, Counter((turn.at, turn.to) for turn in turns), "starts late"),
    ]
    yield from faults
    choices: dict[str, list[list[tuple[TrainEnd, TrainEnd]]]] = defaultdict(list)
    for turn in turns:
        pairs = list(product(ends[turn.at, turn.from_], starts[turn.at, turn.to]))
        sound = [pair for pair in pairs if not _turn_fault(view, turn, *pair)]
        if sound:
            choices[turn.at].append(sound)
        elif pairs:
            text, time = _turn_fault(view, turn, *pairs[0]), pairs[0][1].call.depart
            yield conflict("turn", text, view.label(turn.at), time, trains=[turn.from_, turn.to])
    for at, options in choices.items() if not faults else ():
        if not _can_pair(options):
            trains = sorted({cut.train for pairs in options if len(pairs) > 1 for cut in pairs[0]})
            text = "the trains that turn here more than once cannot each have a unit in time"
            yield conflict("turn", text, view.label(at), options[0][0][1].call.depart, trains=trains)


def _unpaired(
    view: PlanView, cuts: dict[tuple[str, str], list[TrainEnd]], stated: Counter[tuple[str, str]], does: str
) -> Iterator[Conflict]:
    for at, train in dict.fromkeys([*cuts, *stated]):
        made, listed = cuts.get((at, train), []), stated[at, train]
        if len(made) == listed:
            continue
        if not made:
            text = f"a turn says that {train} {does} here, which is not so"
        elif not listed:
            text = f"{train} {does}, but no turn pairs it with a train the other way"
        else:
            text = f"{train} {does} here {len(made)} time(s), but is in {listed} such turn(s)"
        place = view.label(at) if at in view.network_index.stations else str(at)
        yield conflict("turn", text, place, made[0].call.arrive if made else None, trains=[train])


def _turn_fault(view: PlanView, turn: Turn, old: TrainEnd, new: TrainEnd) -> str:
    needed = view.network_index.stations[turn.at].turning or 0
    if old.train == new.train:
        return f"{old.train} forms itself, where it must form another train"
    if old.run.from_ != new.run.to:
        return f"{new.train} does not leave towards {view.label(old.run.from_)}, where {old.train} came from"
    if new.call.depart < old.call.arrive + needed:
        gap, takes = lapse(new.call.depart - old.call.arrive), span(needed)
        return f"{new.train} departs {gap} its unit arrives as {old.train}; turning takes {takes}"
    return ""


def _can_pair(options: list[list[tuple[TrainEnd, TrainEnd]]]) -> bool:
    """Whether each turn can have cuts of its own. Only a train cut twice at one station leaves a choice."""
    states: set[frozenset[TrainEnd]] = {frozenset()}
    options = sorted(options, key=lambda pairs: pairs[0][0].call.arrive)
    last_use = {cut: position for position, pairs in enumerate(options) for pair in pairs for cut in pair}
    for position, pairs in enumerate(options):
        states = {
            frozenset(cut for cut in (*used, *pair) if last_use[cut] > position)
            for used in states
            for pair in pairs
            if used.isdisjoint(pair)
        }
    return bool(states)
