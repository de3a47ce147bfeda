"""Closures and changes to trains in a planner's words, for the terminal and the report."""

from collections.abc import Iterator
from itertools import groupby

from cpsched.planview.view import PlanView, TrainView
from cpsched.railway import Closure
from cpsched.text.wording import minutes

_CELLS_NAMED = 3


def closure(view: PlanView, closure: Closure) -> str:
    track = "all tracks" if closure.track is None else f"track {closure.track}"
    places = []
    if closure.from_ and closure.to:
        places.append(f"{view.stretch((closure.from_, closure.to))}, {track}")
    if closure.station:
        throat = f" {closure.throat} throat" if closure.throat else ""
        places.append(f"{view.label(closure.station)}{throat}, {track}")
    if cells := closure.cells:
        places.append(f"cells {', '.join(cells)}" if len(cells) <= _CELLS_NAMED else f"{len(cells)} cells")
    return "; ".join(places)


def changes(view: PlanView, working: TrainView) -> Iterator[str]:
    """How a train departs from its timetable. Of its changed times, only the first is given."""
    if working.planned.cancelled:
        yield "cancelled"
        return
    for gap in (gap for gap in view.plan.gaps if gap.train == working.id):
        yield f"does not run {view.stretch((gap.from_, gap.to))}"
    yield from _first_retiming(working)
    yield from _other_tracks(view, working)


def _first_retiming(working: TrainView) -> Iterator[str]:
    for call in working.planned.calls:
        stop = working.way.stops[call.index]
        arrival = call.arrive - stop.arrive if call.index - 1 in working.runs or stop.call.via_in else 0
        departure = call.depart - stop.depart if call.index in working.runs or stop.call.via_out else 0
        if shift := arrival or departure:
            verb, when = "reaches" if arrival else "leaves", "late" if shift > 0 else "early"
            yield f"{verb} {stop.station.label} {minutes(abs(shift))} {when}"
            return


def _other_tracks(view: PlanView, working: TrainView) -> Iterator[str]:
    moved = [run for run in working.planned.runs if run.track != working.way.legs[run.index].track.id]
    for (_, track), group in groupby(enumerate(moved), lambda each: (each[1].index - each[0], each[1].track)):
        runs = [run for _, run in group]
        yield f"on track {track} from {view.label(runs[0].from_)} to {view.label(runs[-1].to)}"
    for call in working.planned.calls:
        if working.train.calls[call.index].track not in (None, call.track):
            yield f"on track {call.track} at {view.label(call.at)}"
