"""The objective of a plan, counted from its times."""

from collections import defaultdict
from collections.abc import Iterator
from math import fsum

from cpsched.planview.connections import broken_connections
from cpsched.planview.view import PlanView, PossessionView, TrainView
from cpsched.railway import Instance, Plan
from cpsched.railway.itinerary import route_time
from cpsched.units import round_up

_TIME_COSTS = {
    "total_delay": "delay",
    "max_delay": "delay",
    "deviation": "deviation",
    "travel_time": "travel_time",
    "running_cost": "running_time",
}
"""For each objective, the kind of cost that the trains' times give."""


def costs(instance: Instance, plan: Plan) -> dict[str, float]:
    """What a plan's objective is made of, in minutes. The amounts add up to it.

    The kinds are "delay" (or "deviation", "travel_time" or "running_time", by the objective), "routes",
    "cancellations", "gaps", "broken_connections", "declined_works", "overtime" and "works_time". The first
    is always given, and the others where they cost something.

    Args:
        instance: A valid instance.
        plan: A plan that fits it.
    """
    return _by_kind(PlanView(instance, plan))


def objective(view: PlanView) -> float:
    return round(fsum(_by_kind(view).values()), 9)


def _by_kind(view: PlanView) -> dict[str, float]:
    kind, workings = view.instance.objective, view.workings.values()
    items = [(_TIME_COSTS[kind], 0.0)]
    items += [item for working in workings for item in _train_costs(working, kind)]
    items += [item for grant in view.grants.values() for item in _works_costs(grant, kind)]
    items += [("broken_connections", connection.cost or 0) for connection in broken_connections(view)]
    if kind == "max_delay":
        items.append(("delay", max([0, *(late for working in workings for late in working.lateness())]) / 60))
    amounts: dict[str, list[float]] = defaultdict(list)
    for name, amount in items:
        amounts[name].append(amount)
    return {name: round(fsum(each), 9) for name, each in amounts.items() if any(each) or name == items[0][0]}


def train_cost(working: TrainView, kind: str) -> float:
    """All that one train adds, but for the delay that `max_delay` counts once."""
    return fsum(amount for _, amount in _train_costs(working, kind))


def _train_costs(working: TrainView, kind: str) -> Iterator[tuple[str, float]]:
    for call in working.planned.calls:
        if call.route_in is not None:
            yield "routes", working.way.stops[call.index].station.routes[call.route_in].cost
        if call.route_out is not None:
            yield "routes", working.way.stops[call.index].station.routes[call.route_out].cost
    if working.machine:
        return
    if working.planned.cancelled:
        yield "cancellations", working.way.cancel_cost or 0
        return
    yield _TIME_COSTS[kind], working.train.weight * _seconds(working, kind) / 60
    yield "gaps", (working.way.gap_cost or 0) * (working.last - len(working.runs))


def _seconds(working: TrainView, kind: str) -> int:
    if kind == "total_delay":
        return sum(max(0, late) for late in working.lateness())
    if kind == "deviation":
        return sum(map(abs, working.lateness()))
    if kind == "travel_time":
        return sum(max(0, last.arrive - first.depart) for first, last in working.parts)
    return _under_way(working) + _late_start(working) if kind == "running_cost" else 0


def _under_way(working: TrainView) -> int:
    dwells = (
        call.depart - call.arrive
        for call in working.planned.calls
        if (call.index - 1 in working.runs or call.route_in is not None)
        and (call.index in working.runs or call.route_out is not None)
    )
    return sum(run.leave - run.enter for run in working.planned.runs) + sum(dwells)


def _late_start(working: TrainView) -> int:
    start, train, origin = working.start(), working.train, working.way.stops[0]
    if start is None:
        return 0
    if train.start is not None:
        due = round_up(train.start.earliest, working.step)
    elif origin.call.via_in is None:
        due = origin.depart
    else:
        due = origin.arrive - route_time(origin.route_in, train, working.step)
    return max(0, start - due)


def _works_costs(grant: PossessionView, kind: str) -> Iterator[tuple[str, float]]:
    request = grant.request
    if not grant.granted:
        yield "declined_works", request.value or 0
        return
    length = sum(part.end - part.start for part in grant.planned.parts)
    if request.normal_hours and request.overtime_cost:
        normal = sum(
            min(end, part.end) - max(start, part.start)
            for part in grant.planned.parts
            for start, end in request.normal_hours.daily(part.start, part.end)
        )
        yield "overtime", request.overtime_cost * (length - normal) / 60
    if kind == "travel_time":
        yield "works_time", length / 60
