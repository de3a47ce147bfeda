"""Trains, possessions, closures and a plan's changes in a planner's words, wherever they are shown."""

from collections.abc import Iterator
from itertools import groupby

from cpsched.planview.view import PlanView, TrainView
from cpsched.railway import Closure, Instance, Possession, Train, Window
from cpsched.railway.instance import margins, network_index
from cpsched.railway.itinerary import itinerary
from cpsched.text.wording import hour, listed, span


def describe_train(instance: Instance, train: Train) -> str:
    stops = itinerary(instance, train).stops
    first, last = stops[0].station.label, stops[-1].station.label
    if train.start:
        text = f"{train.id} runs from {first} to {last}, starting {_window(train.start)}"
    else:
        text = (
            f"{train.id} runs from {first} at {hour(stops[0].depart)} to {last} at {hour(stops[-1].arrive)}"
        )
    if train.delivers:
        return f"{text}, and must arrive before {train.delivers} starts"
    return f"{text}, and may leave only after {train.collects} ends" if train.collects else text


def describe_possession(instance: Instance, possession: Possession) -> str:
    step = instance.resolution
    buffer = sum(possession.buffers(step))
    length = span(possession.work_time(step)) + (f" plus a buffer of {span(buffer)}" if buffer else "")
    places = listed(describe_closure(instance, closure) for closure in possession.closes)
    starts = listed(map(_window, possession.start), "or")
    verb = "works on" if possession.minor else "closes"
    shared = f", in one closure with {possession.shares}" * bool(possession.shares)
    sides = zip(margins(instance, possession), ("before", "after"), strict=True)
    clear = listed(f"{span(margin)} {side}" for margin, side in sides if margin and not possession.minor)
    kept = f", and keeps trains away for {clear}" * bool(clear)
    return f"{possession.id} {verb} {places} for {length}, starting {starts}{shared}{kept}"


def _window(window: Window) -> str:
    if window.earliest == window.latest:
        return f"at {hour(window.earliest)}"
    return f"between {hour(window.earliest)} and {hour(window.latest)}"


def describe_closure(instance: Instance, closure: Closure) -> str:
    stations = network_index(instance).stations
    track = "every track" if closure.track is None else f"track {closure.track}"
    places = []
    if closure.from_ and closure.to:
        places.append(f"{track} from {stations[closure.from_].label} to {stations[closure.to].label}")
    if closure.station and closure.throat:
        part = "" if closure.track is None else f"{track} in "
        places.append(f"{part}the {closure.throat} throat of {stations[closure.station].label}")
    elif closure.station:
        places.append(f"{track} at {stations[closure.station].label}")
    if closure.cells:
        places.append(f"cell{'s' * (len(closure.cells) > 1)} {listed(closure.cells, most=4)}")
    return listed(places)


def describe_changes(view: PlanView, working: TrainView) -> Iterator[str]:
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
            yield f"{verb} {stop.station.label} {span(shift)} {when}"
            return


def _other_tracks(view: PlanView, working: TrainView) -> Iterator[str]:
    moved = [run for run in working.planned.runs if run.track != working.way.legs[run.index].track.id]
    for (_, track), group in groupby(enumerate(moved), lambda each: (each[1].index - each[0], each[1].track)):
        runs = [run for _, run in group]
        yield f"on track {track} from {view.label(runs[0].from_)} to {view.label(runs[-1].to)}"
    for call in working.planned.calls:
        if working.train.calls[call.index].track not in (None, call.track):
            yield f"on track {call.track} at {view.label(call.at)}"
