"""The objective of a plan, counted from its times."""

from math import fsum

from cpsched.planview.connections import broken_connections
from cpsched.planview.view import PlanView, PossessionView, TrainView
from cpsched.railway.itinerary import route_time
from cpsched.units import round_up


def objective(view: PlanView) -> float:
    kind, workings = view.instance.objective, view.workings.values()
    costs = [train_cost(working, kind) for working in workings]
    costs += [_works_cost(grant, kind) for grant in view.grants.values()]
    costs += [connection.cost or 0 for connection in broken_connections(view)]
    if kind == "max_delay":
        costs.append(max([0, *(late for working in workings for late in working.lateness())]) / 60)
    return round(fsum(costs), 9)


def train_cost(working: TrainView, kind: str) -> float:
    """All that one train adds, but for the delay that `max_delay` counts once."""
    routes = sum(
        working.way.stops[call.index].station.routes[position].cost
        for call in working.planned.calls
        for position in (call.route_in, call.route_out)
        if position is not None
    )
    if working.machine:
        return routes
    if working.planned.cancelled:
        return working.way.cancel_cost or 0
    gaps = (working.way.gap_cost or 0) * (working.last - len(working.runs))
    return routes + gaps + working.train.weight * _seconds(working, kind) / 60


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


def _works_cost(grant: PossessionView, kind: str) -> float:
    request = grant.request
    if not grant.granted:
        return request.value or 0
    length = sum(part.end - part.start for part in grant.planned.parts)
    overtime = 0
    if request.normal_hours and request.overtime_cost:
        overtime = length - sum(
            min(end, part.end) - max(start, part.start)
            for part in grant.planned.parts
            for start, end in request.normal_hours.daily(part.start, part.end)
        )
    return (request.overtime_cost * overtime + (length if kind == "travel_time" else 0)) / 60
