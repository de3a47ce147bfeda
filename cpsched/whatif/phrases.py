"""Times, places, trains and possessions in a planner's words."""

from cpsched.railway import Closure, Instance, Period, Possession, Train, Window
from cpsched.railway.instance import network_index
from cpsched.railway.itinerary import itinerary
from cpsched.text.wording import listed, span
from cpsched.units import format_clock


def at(seconds: int) -> str:
    return format_clock(seconds, short=True)


def hours(period: Period) -> str:
    return f"{at(period.start)}-{at(period.end)}"


def station(instance: Instance, id: str) -> str:
    return network_index(instance).stations[id].label


def describe_train(instance: Instance, train: Train) -> str:
    stops = itinerary(instance, train).stops
    first, last = stops[0].station.label, stops[-1].station.label
    if train.start:
        text = f"{train.id} runs from {first} to {last}, starting {_window(train.start)}"
    else:
        text = f"{train.id} runs from {first} at {at(stops[0].depart)} to {last} at {at(stops[-1].arrive)}"
    if train.delivers:
        return f"{text}, and must arrive before {train.delivers} starts"
    return f"{text}, and may leave only after {train.collects} ends" if train.collects else text


def describe_possession(instance: Instance, possession: Possession) -> str:
    step = instance.resolution
    buffer = sum(possession.buffers(step))
    length = span(possession.work_time(step)) + (f" plus a buffer of {span(buffer)}" if buffer else "")
    places = listed(_closure(instance, closure) for closure in possession.closes)
    starts = listed(map(_window, possession.start), "or")
    verb = "works on" if possession.minor else "closes"
    shared = f", in one closure with {possession.shares}" * bool(possession.shares)
    return f"{possession.id} {verb} {places} for {length}, starting {starts}{shared}"


def _window(window: Window) -> str:
    if window.earliest == window.latest:
        return f"at {at(window.earliest)}"
    return f"between {at(window.earliest)} and {at(window.latest)}"


def _closure(instance: Instance, closure: Closure) -> str:
    track = "every track" if closure.track is None else f"track {closure.track}"
    if closure.from_ and closure.to:
        return f"{track} from {station(instance, closure.from_)} to {station(instance, closure.to)}"
    if closure.station and closure.throat:
        part = "" if closure.track is None else f"{track} in "
        return f"{part}the {closure.throat} throat of {station(instance, closure.station)}"
    if closure.station:
        return f"{track} at {station(instance, closure.station)}"
    return f"cell{'s' * (len(closure.cells) > 1)} {listed(closure.cells, most=4)}"
