"""The rules of a unit between two trains: its way back, its siding and the length of its layover."""

from collections import defaultdict
from collections.abc import Callable, Iterator

from cpsched.checker.verdict import Conflict, conflict
from cpsched.planview.layovers import Layover, layovers
from cpsched.planview.occupations import Occupation
from cpsched.planview.stabling import formation_of, stands
from cpsched.planview.view import PlanView
from cpsched.railway.layovers import stabling
from cpsched.text.wording import lapse, listed, plural, span


def units(view: PlanView) -> Iterator[Conflict]:
    every = layovers(view)
    own_limit = {(each.from_, each.to) for each in view.instance.turnarounds if each.max_time is not None}
    for layover in every:
        yield from _way_back(layover)
        yield from _length(view, layover, own_limit)
    tight = [
        each for each in every if stabling(view.instance, each.station).is_limited or _time_to_shunt(each) < 0
    ]
    in_sidings: dict[str, list[Layover]] = defaultdict(list)
    for layover, stand in stands(view, tight).items() if tight else ():
        if stand is None:
            in_sidings[layover.station.id].append(layover)
            yield from _shunting(view, layover)
    for stabled in in_sidings.values():
        yield from _sidings(sorted(stabled, key=lambda each: (each.start, each.end)))


def _fault(rule: str, layover: Layover, text: str, time: int) -> Conflict:
    brought = listed(each.train for each in layover.arrivals)
    unit = f"the unit of {brought}, which forms {layover.departure.train},"
    return conflict(rule, f"{unit} {text}", layover.station.label, time, trains=layover.trains)


def _time_to_shunt(layover: Layover) -> int:
    return layover.end - max(each.call.depart for each in layover.arrivals)


def _way_back(layover: Layover) -> Iterator[Conflict]:
    leaves = layover.departure.run.track
    for arrival in () if layover.station.crossovers else layover.arrivals:
        if arrival.run.track != leaves:
            text = f"arrives on track {arrival.run.track} and leaves on track {leaves}, with no crossover"
            yield _fault("way back", layover, text, layover.departure.call.depart)


def _length(view: PlanView, layover: Layover, own_limit: set[tuple[str, str]]) -> Iterator[Conflict]:
    most, departure = stabling(view.instance, layover.station).max_layover, layover.departure
    for arrival in layover.arrivals:
        stay = departure.call.depart - arrival.call.arrive
        exempt = layover.formation > 0 and (arrival.train, departure.train) in own_limit
        if most is not None and stay > most and not exempt:
            text = f"stands for {span(stay)}; the limit is {span(most)}"
            yield _fault("layover", layover, text, arrival.call.arrive)


def _shunting(view: PlanView, layover: Layover) -> Iterator[Conflict]:
    needed, spare = 2 * stabling(view.instance, layover.station).shunt_time, _time_to_shunt(layover)
    if spare < needed:
        text = (
            f"cannot keep its track, and is needed {lapse(spare)} it is free; shunting takes {span(needed)}"
        )
        yield _fault("shunting", layover, text, layover.end)


def _sidings(stabled: list[Layover]) -> Iterator[Conflict]:
    room, standing = stabled[0].station.sidings, list[Layover]()
    for layover in stabled if room is not None else ():
        standing = [each for each in standing if each.end > layover.start]
        if len(standing) >= (room or 0):
            taken = f"{plural(room, 'siding')}, taken by other units" if room else "no siding"
            yield _fault(
                "siding", layover, f"cannot keep its track, and the station has {taken}", layover.start
            )
        standing.append(layover)


def one_unit(view: PlanView) -> Callable[[Occupation, Occupation], bool]:
    """Tells whether two uses of a station track may overlap, because one unit makes both.

    That holds where sidings or shunting are limited. Elsewhere a unit leaves its track between two trains.
    """
    stations = view.network_index.stations.values()
    limited = {station.id for station in stations if stabling(view.instance, station).is_limited}
    if not limited:
        return lambda one, other: False
    every = layovers(view) if view.plan.turns else ()
    turns = [each for each in every if each.formation < 0 and each.station.id in limited]
    formation = formation_of(view, (each for each, stand in stands(view, turns).items() if stand))
    return lambda one, other: (
        one.place.at in limited
        and (formation.get((one.train, one.call), "one") == formation.get((other.train, other.call), "other"))
    )
