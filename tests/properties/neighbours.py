"""Random small changes to a plan. Many break a rule, and the rest lead on to other valid plans."""

from attrs import evolve

from cpsched.planview.totals import completed
from cpsched.planview.view import TrainView, overhead
from cpsched.railway import Part, PlannedPossession, PlannedTrain
from cpsched.railway.itinerary import itineraries


def neighbour(instance, plan, random):
    """The plan with one train or possession changed, and its bookkeeping put right."""
    position = random.randrange(len(plan.trains) + len(plan.possessions))
    trains, possessions = list(plan.trains), list(plan.possessions)
    shift = random.choice((-3, -2, -1, -1, 1, 1, 2, 3)) * instance.resolution
    if position < len(trains):
        if trains[position].calls:
            way = itineraries(instance)[trains[position].id]
            change = random.choice((_retimed,) * 6 + (_rerouted, _replatformed) * 2)
            change = _cancelled if random.random() < 0.02 else change
            trains[position] = change(TrainView(way, trains[position], instance.resolution), shift, random)
    else:
        position -= len(trains)
        possessions[position] = _moved(instance, position, possessions[position], shift, random)
    return completed(instance, evolve(plan, trains=tuple(trains), possessions=tuple(possessions)))


def _joined(working, calls, runs):
    """The train with its runs stretched between the calls."""
    at = {call.index: call for call in calls}
    runs = [
        evolve(r, enter=working.clear(at[r.index]), leave=working.approach(at[r.index + 1])) for r in runs
    ]
    return evolve(working.planned, calls=tuple(calls), runs=tuple(runs))


def _shifted(calls, shift, first, last):
    """The calls with their arrivals and departures number `first` to `last` moved."""
    times = [time for call in calls for time in (call.arrive, call.depart)]
    times[first:last] = [time + shift for time in times[first:last]]
    return [evolve(call, arrive=times[2 * k], depart=times[2 * k + 1]) for k, call in enumerate(calls)]


def _cancelled(working, shift, random):
    return PlannedTrain(working.id, cancelled=True)


def _retimed(working, shift, random):
    count = 2 * len(working.calls)
    one, other = sorted(random.sample(range(count + 1), 2))
    first, last = random.choice(((0, count), (one, count), (0, other), (one, other)))
    return _joined(working, _shifted(working.planned.calls, shift, first, last), working.planned.runs)


def _rerouted(working, shift, random):
    """Other section tracks, perhaps with time to reach them."""
    planned, legs = working.planned, working.way.legs
    runs = [
        evolve(run, track=random.choice(legs[run.index].section.tracks).id) if random.random() < 0.6 else run
        for run in planned.runs
    ]
    count = len(planned.calls)
    return _joined(
        working, _shifted(planned.calls, abs(shift), 2 * random.randint(1, count), 2 * count), runs
    )


def _replatformed(working, shift, random):
    calls = list(working.planned.calls)
    position = random.randrange(len(calls))
    call = calls[position]
    station = working.way.stops[call.index].station
    if station.tracks:
        track = random.choice(station.tracks).id
        routes = [index for index, route in enumerate(station.routes) if route.track == track] or [None]
        into, out = (
            None if old is None else random.choice(routes) for old in (call.route_in, call.route_out)
        )
        calls[position] = evolve(call, track=track, route_in=into, route_out=out)
    return _joined(working, calls, working.planned.runs)


def _moved(instance, position, planned, shift, random):
    request, step = instance.possessions[position], instance.resolution
    if random.random() < 0.1:
        return PlannedPossession(request.id, declined=True)
    parts = list(planned.parts)
    if parts and random.random() < 0.7:
        index = random.randrange(len(parts))
        parts[index] = evolve(parts[index], start=parts[index].start + shift, end=parts[index].end + shift)
    else:
        parts = list(_placed_afresh(request, step, random))
    return PlannedPossession(request.id, parts=tuple(sorted(parts, key=lambda part: part.start)))


def _placed_afresh(request, step, random):
    left = request.work_time(step)
    for still_to_come in reversed(range(random.randint(1, request.split.parts if request.split else 1))):
        work = random.randrange(0, left + 1, step) if still_to_come else left
        window = random.choice(request.start)
        start = random.randint(window.earliest, window.latest) // step * step
        yield Part(start, start + work + overhead(request, step), tuple(map(random.choice, request.crews)))
        left -= work
