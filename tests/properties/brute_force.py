"""The optimum of a tiny instance, found by listing plans and asking the checker about each.

It knows nothing of the lowering or the solvers. It lists every choice of tracks, routes, gaps, crews and
times within the delay limit, leaving out only times that are shorter than a train's least dwells and runs.
"""

from functools import cache
from itertools import combinations, pairwise, permutations, product
from math import inf

from attrs import evolve

from cpsched.checker import check
from cpsched.checker.couplings import couplings
from cpsched.checker.journeys import journeys
from cpsched.checker.running import runs
from cpsched.checker.traffic import traffic
from cpsched.checker.works import works
from cpsched.planview.cost import objective, train_cost
from cpsched.planview.totals import completed
from cpsched.planview.view import PlanView, overhead
from cpsched.railway import Part, Plan, PlannedCall, PlannedPossession, PlannedTrain, Run, Turn
from cpsched.railway.itinerary import itineraries, route_time
from cpsched.units import round_up


class TooMany(Exception):
    """The instance has more plans than the budget allows."""


class BruteForce:
    """Branch and bound. A conflict among some of the trains stands whatever the others do."""

    def __init__(self, instance, budget):
        self.instance, self.budget = instance, budget
        self.best = None
        self.limit = inf
        self.counted = {p.id for p in instance.possessions if any(limit.trains for limit in p.slow)}
        self.compatible = cache(self._compatible)

    def cheapest(self):
        """The cheapest plan that the checker accepts, or None."""
        self.paths = [self._paths(way) for way in itineraries(self.instance).values()]
        if all(self.paths):
            for cost, placed in self._placements():
                self.placed, self.fits = placed, cache(self._fits)
                self._extend((), cost, 0)
        return self.best

    def _read(self, trains=(), possessions=()):
        self.budget -= 1
        if self.budget < 0:
            raise TooMany
        return PlanView(self.instance, Plan(trains=tuple(trains), possessions=tuple(possessions)))

    def _paths(self, way):
        """One train's own possibilities, as (cost, delay that counts once, train), cheapest first."""
        found, kind = [], self.instance.objective
        for train in planned_trains(way, self.instance.resolution):
            view = self._read([train])
            if not any(journeys(view)):
                working = view.workings[train.id]
                worst = max([0, *working.lateness()]) / 60 if kind == "max_delay" else 0
                found.append((train_cost(working, kind), worst, train))
        return sorted(found, key=lambda path: path[:2])

    def _placements(self):
        step = self.instance.resolution
        alone = [
            [each for each in planned_possessions(request, step) if not any(works(self._read((), [each])))]
            for request in self.instance.possessions
        ]
        readings = (self._read((), placed) for placed in product(*alone))
        lost = sum(connection.cost or 0 for connection in self.instance.connections)
        found = [(objective(r) - lost, r.plan.possessions) for r in readings if not any(works(r))]
        return sorted(found, key=lambda placement: placement[0])

    def _stands(self, conflicts):
        """Whether any conflict would remain once the other trains are added."""
        return any(
            each.rule != "turn" and not (each.rule == "speed limit" and self.counted & {*each.possessions})
            for each in conflicts
        )

    def _fits(self, train, path):
        view = self._read([self.paths[train][path][2]], self.placed)
        return not any(self._stands(rule(view)) for rule in (runs, traffic, works, couplings))

    def _compatible(self, *choices):
        view = self._read(self.paths[train][path][2] for train, path in choices)
        return not any(self._stands(rule(view)) for rule in (traffic, couplings))

    def _extend(self, chosen, cost, worst):
        train = len(chosen)
        if train == len(self.paths):
            self._judge([self.paths[index][path][2] for index, path in chosen])
            return
        to_come = sum(paths[0][0] for paths in self.paths[train + 1 :])
        for path, (own, late, _) in enumerate(self.paths[train]):
            if cost + own + to_come + max(worst, late) >= self.limit or not self.fits(train, path):
                continue
            if all(self.compatible(other, (train, path)) for other in chosen):
                self._extend((*chosen, (train, path)), cost + own, max(worst, late))

    def _judge(self, trains):
        view = self._read(trains, self.placed)
        for turns in pairings(view):
            self.budget -= 5
            plan = completed(self.instance, evolve(view.plan, turns=turns))
            if plan.objective < self.limit and check(self.instance, plan).ok:
                self.best, self.limit = plan, plan.objective - 1e-7


def pairings(view):
    """Every way for the parts that end early to form the parts that start late."""
    parts = [(working, *part) for working in view.workings.values() for part in working.parts]
    ends = [(working.id, last.at) for working, _, last in parts if last.index < working.last]
    starts = [(working.id, first.at) for working, first, _ in parts if first.index > 0]
    for order in permutations(starts) if len(starts) == len(ends) else ():
        if [at for _, at in ends] == [at for _, at in order]:
            yield tuple(Turn(at, old, new) for (old, at), (new, _) in zip(ends, order, strict=True))


def planned_possessions(request, step):
    yield PlannedPossession(request.id, declined=True)
    starts = sorted({t for w in request.start for t in range(round_up(w.earliest, step), w.latest + 1, step)})
    work, extra = request.work_time(step), overhead(request, step)
    for count in range(1, request.split.parts + 1 if request.split else 2):
        for times, cuts, crews in product(
            combinations(starts, count),
            combinations(range(step, work, step), count - 1),
            product(product(*request.crews), repeat=count),
        ):
            lengths = [later - earlier + extra for earlier, later in pairwise((0, *cuts, work))]
            parts = zip(times, lengths, crews, strict=True)
            yield PlannedPossession(request.id, parts=tuple(Part(t, t + length, c) for t, length, c in parts))


def planned_trains(way, step):
    yield PlannedTrain(way.train.id, cancelled=True)
    lines = [
        [track.id for track in leg.section.tracks] + ([None] if way.gap_cost is not None else [])
        for leg in way.legs
    ]
    for tracks in product(*lines):
        used = {index: track for index, track in enumerate(tracks) if track is not None}
        visited = sorted({*used, *(index + 1 for index in used)}) if way.legs else [0]
        turning = all(way.stops[i].station.turning is not None for i in visited if _is_cut(way, used, i))
        if visited and turning:
            for berths in product(*(_berths(way, used, index) for index in visited)):
                yield from _timed(way, used, berths, step, (), ())


def _is_cut(way, used, index):
    return 0 < index < len(way.legs) and not (index in used and index - 1 in used)


def _berths(way, used, index):
    """The call with each station track, and each route to it from a boundary on the right side."""
    stop, calls = way.stops[index], way.train.calls
    station = stop.station

    def routes(track, neighbour, via):
        boundaries = [b.id for b in station.boundaries if neighbour in b.towards or b.id == via]
        found = [
            i
            for i, route in enumerate(station.routes)
            if route.track == track and route.boundary in boundaries
        ]
        return found if boundaries else [None]

    before = (calls[index - 1].at if index - 1 in used else None, None if index else stop.call.via_in)
    beyond = (
        calls[index + 1].at if index in used else None,
        stop.call.via_out if index == len(way.legs) else None,
    )
    return [
        PlannedCall(index, station.id, 0, 0, track, into, out)
        for track in [track.id for track in station.tracks] or [None]
        for into in routes(track, *before)
        if into is None or station.routes[into].way != "out"
        for out in routes(track, *beyond)
        if out is None or station.routes[out].way != "in"
    ]


def _timed(way, used, berths, step, calls, legs):
    """The train with every timing of the calls that are still to come."""
    if not berths:
        yield PlannedTrain(way.train.id, calls=calls, runs=legs)
        return

    def throat(call, position):
        routes = way.stops[call.index].station.routes
        return 0 if position is None else route_time(routes[position], way.train, step)

    call, train = berths[0], way.train
    index, stop = call.index, way.stops[call.index]
    machine = train.delivers or train.collects
    slack = train.latest_arrival - way.stops[-1].arrive if machine else way.max_delay
    cut = _is_cut(way, used, index)
    least, most = (0, 0) if cut else (stop.min_dwell, stop.max_dwell)
    soonest = round_up(train.start.earliest if train.start else stop.depart - way.max_early, step)
    if index - 1 in used:
        enter = calls[-1].depart + throat(calls[-1], calls[-1].route_out)
        first = enter + way.legs[index - 1].min_run + throat(call, call.route_in)
        last = stop.arrive + slack
    else:
        first = soonest - (stop.depart - stop.arrive + 2 * step if most is None else most)
        last = stop.depart + slack
    for arrive in range(first, last + 1, step):
        run = ()
        if index - 1 in used:
            leave = arrive - throat(call, call.route_in)
            run = (Run(index - 1, calls[-1].at, call.at, used[index - 1], enter, leave),)
        leaves = index in used or call.route_out is not None
        departs = (
            range(max(arrive + least, soonest), stop.depart + slack + 1, step) if leaves else [arrive + least]
        )
        for depart in departs:
            if most is None or depart - arrive <= most:
                timed = evolve(call, arrive=arrive, depart=depart)
                yield from _timed(way, used, berths[1:], step, (*calls, timed), legs + run)
