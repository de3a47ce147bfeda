"""The units of a plan between two trains: after a turnaround's first train, or when they turn short."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from cpsched.planview.view import PlanView, TrainView
from cpsched.railway import PlannedCall, Run, Station, Turn
from cpsched.railway.layovers import layover_formations, layover_stations


class TrainEnd(NamedTuple):
    """The call at which a train, or a part of one, ends or starts, and the run beside it."""

    train: str
    call: PlannedCall
    run: Run


class Layover(NamedTuple):
    station: Station
    arrivals: tuple[TrainEnd, ...]
    """More than one if trains join."""
    departure: TrainEnd
    formation: int
    """Shared by the layovers of trains that divide or join. It is negative for a unit that turns short."""

    @property
    def start(self) -> int:
        """When the unit is first free of the train that brought it."""
        return min(each.call.depart for each in self.arrivals)

    @property
    def end(self) -> int:
        return self.departure.call.arrive

    @property
    def trains(self) -> list[str]:
        return [each.train for each in (*self.arrivals, self.departure)]


def layovers(view: PlanView) -> list[Layover]:
    """Those that lack a train at either end are left out."""
    return [*_turnarounds(view), *_turns(view)]


def _turnarounds(view: PlanView) -> Iterator[Layover]:
    stations = layover_stations(view.instance)
    found: dict[str, Layover] = {}
    for turnaround, formation in layover_formations(view.instance).items():
        old, new = view.workings.get(turnaround.from_), view.workings.get(turnaround.to)
        if old and new and old.last - 1 in old.runs and 0 in new.runs:
            arrivals = (*(found[new.id].arrivals if new.id in found else ()), _ending(old, old.last))
            found[new.id] = Layover(stations[turnaround], arrivals, _starting(new, 0), formation)
    yield from found.values()


def _ending(working: TrainView, index: int) -> TrainEnd:
    return TrainEnd(working.id, working.calls[index], working.runs[index - 1])


def _starting(working: TrainView, index: int) -> TrainEnd:
    return TrainEnd(working.id, working.calls[index], working.runs[index])


def turn_ends(view: PlanView) -> tuple[dict[tuple[str, str], list[TrainEnd]], ...]:
    """Where parts end early, and where parts start late, each by station and train."""
    ends: dict[tuple[str, str], list[TrainEnd]] = defaultdict(list)
    starts: dict[tuple[str, str], list[TrainEnd]] = defaultdict(list)
    for id, working in view.workings.items():
        for first, last in working.parts:
            if first.index > 0:
                starts[first.at, id].append(_starting(working, first.index))
            if last.index < working.last:
                ends[last.at, id].append(_ending(working, last.index))
    return ends, starts


def _turns(view: PlanView) -> Iterator[Layover]:
    """A train that is cut twice at one station leaves a choice: each turn takes the nearest that fits."""
    if not view.plan.turns:
        return
    ends, starts = turn_ends(view)

    def pairs(turn: Turn) -> list[tuple[TrainEnd, TrainEnd]]:
        return [(old, new) for old in ends[turn.at, turn.from_] for new in starts[turn.at, turn.to]]

    def misfit(pair: tuple[TrainEnd, TrainEnd]) -> tuple[bool, bool, int]:
        old, new = pair
        return old.run.from_ != new.run.to, new.call.depart < old.call.arrive, new.call.depart

    for number, turn in enumerate(sorted(view.plan.turns, key=lambda turn: len(pairs(turn))), 1):
        if pairs(turn):
            old, new = min(pairs(turn), key=misfit)
            ends[turn.at, turn.from_].remove(old)
            starts[turn.at, turn.to].remove(new)
            yield Layover(view.network_index.stations[turn.at], (old,), new, -number)
