"""A train as a job: a stage for each arrival route, dwell, departure route and run."""

from collections.abc import Callable, Iterator
from enum import Enum
from functools import partial
from typing import NamedTuple

from cpsched.problem.lowering.context import StageGraph, build_stage_graph
from cpsched.problem.lowering.holds import Holds
from cpsched.problem.model import FOREVER, Hold, Job, Operation, Path, Penalty
from cpsched.railway.itinerary import Itinerary, either, route_time, routes_between
from cpsched.railway.network import Route, Station, Track
from cpsched.railway.network_index import LineTrack


class Kind(Enum):
    ROUTE_IN = 0
    DWELL = 1
    ROUTE_OUT = 2
    RUN = 3


class Role(Enum):
    """How an operation takes part in the journey."""

    NORMAL = 0
    GAP = 1
    ENDS = 2
    """The dwell at which a part ends early."""
    STARTS = 3
    """The dwell at which a part starts late."""


class TrainTag(NamedTuple):
    role: Role = Role.NORMAL
    track: str | None = None
    route: int | None = None


class _State(NamedTuple):
    """What the next stage needs to know. Whatever it does not need is left unset, to share operations."""

    gap: bool = False
    has_run: bool = True
    line: str | None = None
    """The section track that the train came on."""
    platform: str | None = None
    boundary: str | None = None
    carried: tuple[str, ...] = ()


Move = tuple[Operation, TrainTag, _State]
_PLAIN, _GAP = _State(), TrainTag(Role.GAP)


class TrainJob(NamedTuple):
    itinerary: Itinerary
    job: Job
    graph: StageGraph[TrainTag]
    stage_of: dict[tuple[Kind, int], int]
    """The stage of each kind at each call. A run belongs to the call that it follows."""


def lower_train(itinerary: Itinerary, holds: Holds) -> TrainJob:
    return _Builder(itinerary, holds).build()


class _Builder:
    def __init__(self, itinerary: Itinerary, holds: Holds) -> None:
        self.itinerary, self.holds, self.context = itinerary, holds, holds.context
        self.train, self.stops, self.legs = itinerary.train, itinerary.stops, itinerary.legs
        self.last = len(self.stops) - 1
        self.serves = self.train.delivers or self.train.collects
        self.objective = None if self.serves else holds.instance.objective
        self.weight = self.context.rate(self.train.weight)
        self.may_turn = itinerary.gap_cost is not None and not self.serves and self.last > 0

    def build(self) -> TrainJob:
        plan = list(self._timetabled_stages())
        options: dict[Kind, Callable[[int, _State], Iterator[Move]]] = {
            Kind.ROUTE_IN: self._routes_in,
            Kind.DWELL: self._dwells,
            Kind.ROUTE_OUT: self._routes_out,
            Kind.RUN: self._runs,
        }
        graph = build_stage_graph(_State(has_run=False), [partial(options[kind], at) for kind, at, _ in plan])
        end = self.stops[-1].depart + self._route_time(self.stops[-1].route_out)
        times = [self.context.down(time) for time in (*(time for _, _, time in plan), end)]
        choices = graph.walk(lambda _, op, __: op.change * FOREVER + op.min_duration)
        timetable = Path(choices or (0,) * len(plan), tuple(times))
        job = Job(f"train {self.train.id}", graph.stages, self._skip_cost(), timetable)
        return TrainJob(self.itinerary, job, graph, {(kind, at): s for s, (kind, at, _) in enumerate(plan)})

    def _timetabled_stages(self) -> Iterator[tuple[Kind, int, int]]:
        for at, stop in enumerate(self.stops):
            if self._has_route_in(at):
                yield Kind.ROUTE_IN, at, stop.arrive - self._route_time(stop.route_in)
            yield Kind.DWELL, at, stop.arrive if at or stop.call.via_in else stop.depart - stop.min_dwell
            if self._has_route_out(at):
                yield Kind.ROUTE_OUT, at, stop.depart
            if at < self.last:
                yield Kind.RUN, at, self.legs[at].enter

    def _route_time(self, route: Route | None) -> int:
        return route_time(route, self.train, self.context.step)

    def _skip_cost(self) -> int | None:
        if self.serves:
            return 0 if self.serves in self.holds.sites.declinable else None
        return None if self.itinerary.cancel_cost is None else self.context.cost(self.itinerary.cancel_cost)

    def _has_route_in(self, at: int) -> bool:
        return bool(self.stops[at].station.routes and (at or self.stops[at].call.via_in))

    def _has_route_out(self, at: int) -> bool:
        return bool(self.stops[at].station.routes and (at < self.last or self.stops[at].call.via_out))

    def _routes_in(self, at: int, state: _State) -> Iterator[Move]:
        if state.gap or (at == 0 and self.may_turn):
            yield Operation(0, 0), _GAP, _State(True, state.has_run)
        if state.gap:
            return
        call, station = self.stops[at][:2]
        neighbour = self.stops[at - 1].station.id if at else None
        after = state._replace(line=state.line if self._remembers_line(station) else None)
        for route in routes_between(station, "in", call.via_in, neighbour, state.line):
            held = self.holds.route(station, route, arriving=True, carried=False)
            operation = self._route(route, tuple(held), travelling=at > 0)
            tag = TrainTag(Role.NORMAL, route.track, station.routes.index(route))
            yield operation if at else self._starting(operation), tag, after._replace(platform=route.track)

    def _routes_out(self, at: int, state: _State) -> Iterator[Move]:
        if state.gap:
            yield Operation(0, 0), _GAP, state
            return
        call, station = self.stops[at][:2]
        onward = at < self.last
        neighbour = self.stops[at + 1].station.id if onward else None
        lines = [track.id for track in self.legs[at].section.tracks] if onward else [""]
        routes = (
            route for line in lines for route in routes_between(station, "out", call.via_out, neighbour, line)
        )
        for route in dict.fromkeys(route for route in routes if route.track == state.platform):
            carried = route.to_next_signal and onward
            held = self.holds.route(station, route, arriving=False, carried=carried)
            after = state._replace(
                platform=None if station.crossovers else state.platform,
                boundary=route.boundary,
                carried=station.cells(route) if carried else (),
            )
            operation = self._departing(at, self._route(route, tuple(held), travelling=onward))
            yield operation, TrainTag(Role.NORMAL, route.track, station.routes.index(route)), after

    def _route(self, route: Route, holds: tuple[Hold, ...], *, travelling: bool) -> Operation:
        ticks = self.context.up(self._route_time(route))
        rate = self.weight if travelling and self.objective == "travel_time" else 0
        return Operation(ticks, ticks, holds=holds, cost=self.context.cost(route.cost), rate=rate)

    def _dwells(self, at: int, state: _State) -> Iterator[Move]:
        turning = self.may_turn and self.stops[at].station.turning is not None and 0 < at < self.last
        first_choice = at == 0 and self.may_turn and not self._has_route_in(0)
        if (state.gap or first_choice) and (state.has_run or at < self.last):
            yield Operation(0, 0), _GAP, _State(True, state.has_run)
        if not state.gap:
            yield from self._stays(at, state, Role.NORMAL)
        if turning:
            yield from self._stays(
                at, _PLAIN if state.gap else state, Role.STARTS if state.gap else Role.ENDS
            )

    def _stays(self, at: int, state: _State, role: Role) -> Iterator[Move]:
        stop, context = self.stops[at], self.context
        call, station = stop[:2]
        normal, routed = role is Role.NORMAL, self._has_route_in(at) and role is not Role.STARTS
        least = context.up(stop.min_dwell) if normal else 0
        most = 0 if not normal else FOREVER if stop.max_dwell is None else context.down(stop.max_dwell)
        passing_on = normal and 0 < at < self.last
        between_moves = normal and (at > 0 or routed) and (at < self.last or self._has_route_out(at))
        timed = (self.objective == "travel_time" and passing_on) or (
            self.objective == "running_cost" and between_moves
        )
        latest = FOREVER
        if role is not Role.STARTS and (at or routed):
            latest = self._delay_limit(stop.arrive)
        if at == self.last and self.train.latest_arrival is not None:
            latest = min(latest, context.down(self.train.latest_arrival))
        penalties = self._arrival_cost(stop.arrive) if role is Role.ENDS or at == self.last else ()
        stay = Operation(least, latest=latest, rate=self.weight * timed, penalties=penalties)
        for track, stops_here in self._platforms(at, state):
            held = tuple(self.holds.dwell(station, track, routed=routed))
            if passing_on and track is None and not station.crossovers and state.line is not None:
                held += tuple(self.holds.through_track(station, state.line, self.stops[at - 1].station.id))
            change = int(call.track not in (None, track))
            operation = stay._replace(max_duration=most if stops_here else 0, holds=held, change=change)
            if role is Role.ENDS:
                after = _State(gap=True)
            else:
                line = state.line if self._remembers_line(station) else None
                after = _State(
                    line=line, platform=track if station.routes or not station.crossovers else None
                )
            if least == 0 or stops_here:
                yield operation, TrainTag(role, track), after

    def _platforms(self, at: int, state: _State) -> Iterator[tuple[str | None, bool]]:
        call, station = self.stops[at][:2]
        if not station.tracks:
            yield None, True
        for track in station.tracks:
            allowed = state.platform in (None, track.id) and (not call.tracks or track.id in call.tracks)
            if allowed and _in_line(station, state.line, track.id):
                yield track.id, track.stop

    def _runs(self, at: int, state: _State) -> Iterator[Move]:
        if state.gap:
            cost = self.context.cost(self.itinerary.gap_cost or 0)
            yield Operation(0, FOREVER if state.has_run else 0, cost=cost, change=2), _GAP, state
            return
        leg, station, beyond = self.legs[at], self.stops[at].station, self.stops[at + 1].station
        for track in leg.section.tracks:
            if not track.allows(leg.forward) or not _in_line(station, track.id, state.platform):
                continue
            if not station.crossovers and state.line not in (None, track.id):
                continue
            if state.boundary is not None and station.boundary(state.boundary).line not in (None, track.id):
                continue
            after = _State(line=track.id) if beyond.routes or self._remembers_line(beyond) else _PLAIN
            for operation in self._speeds(at, track, state):
                departing = operation if self._has_route_out(at) else self._departing(at, operation)
                yield departing, TrainTag(Role.NORMAL, track.id), after

    def _speeds(self, at: int, track: Track, state: _State) -> Iterator[Operation]:
        """A run for each speed. It holds the resources of the limits that it is too fast for."""
        leg, context = self.legs[at], self.context
        limits = self.holds.sites.slowed.get(LineTrack(leg.section.from_, leg.section.to, track.id), ())
        levels = sorted({leg.min_run, *(limit.seconds for limit in limits if limit.seconds > leg.min_run)})
        extra = self._extra_time(at, track, state.line)
        slowest = max((limit.seconds for limit in limits), default=0)
        most = FOREVER if leg.max_run is None else context.down(max(leg.max_run, slowest)) + extra
        held = self.holds.run(leg, track, state.carried)
        rate = self.weight if self.objective in ("travel_time", "running_cost") else 0
        for level in levels:
            too_fast = tuple(self.holds.too_fast(limit) for limit in limits if limit.seconds > level)
            change = int(track.id != leg.track.id)
            yield Operation(context.up(level) + extra, most, holds=held + too_fast, rate=rate, change=change)

    def _extra_time(self, at: int, track: Track, came_on: str | None) -> int:
        leg, rules, extra = self.legs[at], self.holds.rules, 0
        if track.id != leg.track.id and leg.section.is_wrong_road(track, leg.forward):
            extra += self.context.up(either(leg.section.wrong_road_time, rules.wrong_road_time))
        crosses = came_on not in (None, track.id)
        if crosses and (came_on, track.id) != (self.legs[at - 1].track.id, leg.track.id):
            extra += self.context.up(either(self.stops[at].station.crossover_time, rules.crossover_time))
        return extra

    def _remembers_line(self, station: Station) -> bool:
        return not station.crossovers or bool(either(station.crossover_time, self.holds.rules.crossover_time))

    def _departing(self, at: int, operation: Operation) -> Operation:
        """The operation that follows a dwell, with the limits on that departure."""
        depart = self.stops[at].depart
        window = self.train.start
        earliest = self.context.up(window.earliest if window else depart - self.itinerary.max_early)
        operation = operation._replace(earliest=earliest, latest=self._delay_limit(depart))
        return self._starting(operation) if at == 0 and not self._has_route_in(0) else operation

    def _starting(self, operation: Operation) -> Operation:
        """The train's first movement, with its start window and the cost of waiting for it."""
        context, window, first = self.context, self.train.start, self.stops[0]
        if window:
            opens = window.earliest
            operation = operation._replace(
                earliest=max(operation.earliest, context.up(opens)),
                latest=min(operation.latest, context.down(window.latest)),
            )
        elif first.call.via_in:
            opens = first.arrive - self._route_time(first.route_in)
        else:
            opens = first.depart
        if self.objective != "running_cost":
            return operation
        return operation._replace(penalties=(Penalty(context.up(opens), self.weight),))

    def _delay_limit(self, timetabled: int) -> int:
        limit = self.itinerary.max_delay
        return FOREVER if limit is None or self.serves else self.context.down(timetabled + limit)

    def _arrival_cost(self, timetabled: int) -> tuple[Penalty, ...]:
        target = self.context.down(timetabled)
        if self.objective == "max_delay":
            return (Penalty(target, self.context.rate(1), peak=True),)
        if self.objective in ("total_delay", "deviation") and self.weight:
            return (Penalty(target, self.weight, self.weight if self.objective == "deviation" else 0),)
        return ()


def _in_line(station: Station, line: str | None, platform: str | None) -> bool:
    """Without crossovers, a section track leads only to the station track of the same id, if any."""
    if station.crossovers or line is None or platform is None:
        return True
    return line == platform or all(track.id != line for track in station.tracks)
