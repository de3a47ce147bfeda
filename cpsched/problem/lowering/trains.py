"""A train as a job: a stage for each arrival route, dwell, departure route and run.

The stages are built here without the train's own times, durations and station tracks, so that all the trains
that go a like way share them. `timing.py` adds those, counting times from the stage's timetabled start,
so that the result is shared too.
"""

from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

from cpsched.problem.cancellation import checkpoint
from cpsched.problem.lowering.context import StageGraph, build_stage_graph
from cpsched.problem.lowering.course import course_of, has_route_in, has_route_out
from cpsched.problem.lowering.formations import OWN_UNIT, in_formation
from cpsched.problem.lowering.stations import Side, StationHolds
from cpsched.problem.lowering.tags import KEPT, LOOP, Kind, Role, TrainJob, TrainTag
from cpsched.problem.lowering.timing import Timing, track_change
from cpsched.problem.lowering.units import Units
from cpsched.problem.model import FOREVER, Hold, Job, Operation, Path, ShiftedStages, Stage
from cpsched.railway.alignment import facing, only_track
from cpsched.railway.itinerary import Itinerary, either, route_time, routes_between
from cpsched.railway.network import Route, Station, Track
from cpsched.railway.network_index import LineTrack


class _State(NamedTuple):
    """What the next stage needs to know. Whatever it does not need is left unset, to share operations."""

    gap: bool = False
    has_run: bool = True
    line: str | None = None
    """The section track that the train came on."""
    platform: str | None = None
    onward: str | None = None
    """On plain line, the section track that it stands on and will leave by."""
    boundary: str | None = None
    carried: tuple[str, ...] = ()


class _Place(NamedTuple):
    """A station track, or the station itself if it has none."""

    track: str | None
    allows_stop: bool
    is_out_of_line: bool
    ways: list[tuple[tuple[Hold, ...], TrainTag, _State]]
    """To stand there: each with its holds, and the state that it leads to."""


Move = tuple[Operation, TrainTag, _State]
_PLAIN, _GAP = _State(), TrainTag(Role.GAP)
_STANDING = Kind.LAYOVER, Kind.ROUTE_IN, Kind.DWELL
"""The stages that may hold a station track."""
_NO_WAY = (Operation(1, 0),)
"""Stands in for a stage that a train cannot pass, so that even its timetable has a choice in each."""


def lower_train(itinerary: Itinerary, stations: StationHolds, units: Units) -> TrainJob:
    checkpoint()
    return _Builder(itinerary, stations, units).build()


class _Builder:
    def __init__(self, itinerary: Itinerary, stations: StationHolds, units: Units) -> None:
        self.stations, self.units, holds = stations, units, stations.holds
        self.itinerary, self.holds, self.context = itinerary, holds, holds.context
        self.train, self.stops, self.legs = itinerary.train, itinerary.stops, itinerary.legs
        self.last = len(self.stops) - 1
        self.serves = self.train.delivers or self.train.collects
        self.objective = None if self.serves else holds.instance.objective
        self.weight = self.context.rate(self.train.weight)
        self.may_turn = (
            itinerary.gap_cost is not None and not (self.serves or self.train.locked) and self.last > 0
        )
        self.handover = units.handovers.get(self.train.id)
        train, ends = self.train, ((self.train.id, at) for at in (0, self.last))
        self.formations = {end[1]: units.formations[end] for end in ends if end in units.formations}
        kind = self.objective, self.weight, self.may_turn, itinerary.gap_cost, train.speed, train.locked
        self.course = course_of(itinerary, holds, kind, (*self.formations,), bool(self.handover))

    def build(self) -> TrainJob:
        course, context = self.course, self.context
        variant = course.variant(self.itinerary)
        if (graph := context.graphs.get((course, variant))) is None:
            graph = context.graphs[course, variant] = self._graph(course.keys(variant))
        timing = Timing(self.itinerary, course, context, self.objective, self.handover)
        stages = ShiftedStages(self._in_formations(timing.shapes(graph)), timing.ticks[:-1])
        timetable = Path(self._timetabled_choices(graph), timing.ticks)
        job = Job(f"train {self.train.id}", stages, self._skip_cost(), timetable)
        return TrainJob(self.itinerary, job, StageGraph(stages, graph.tags), course.stage_of)

    def _graph(self, keys: list[Hashable]) -> StageGraph[TrainTag]:
        options: dict[Kind, Callable[[int, _State], Iterator[Move]]] = {
            Kind.LAYOVER: self._layovers,
            Kind.ROUTE_IN: self._routes_in,
            Kind.DWELL: self._dwells,
            Kind.ROUTE_OUT: self._routes_out,
            Kind.RUN: self._runs,
        }

        def moves(stage: int, state: _State) -> Iterator[Move]:
            kind, at = self.course.stages[stage]
            offered = options[kind](at, state)
            return self._locked(offered, kind, at) if self.train.locked else offered

        graph = build_stage_graph(_State(has_run=False), moves, keys, self.context.stages)
        if all(graph.stages):
            return graph
        stages, tags = (each or _NO_WAY for each in graph.stages), (each or (_GAP,) for each in graph.tags)
        return StageGraph(tuple(stages), tuple(tags))

    def _timetabled_choices(self, graph: StageGraph[TrainTag]) -> tuple[int, ...]:
        context, booked = self.context, tuple([call.track for call in self.train.calls])
        if (key := (id(graph), booked)) not in context.choices:
            none = (None,) * len(booked)
            wishes = self.course.by_kind(none, booked, none, none[1:], None)
            context.choices[key] = graph.nearest(wishes, track_change, context.nearest) or (0,) * len(wishes)
        return context.choices[key]

    def _in_formations(self, shapes: list[Stage]) -> tuple[Stage, ...]:
        for at, formation in self.formations.items():
            for kind in _STANDING:
                if (stage := self.course.stage_of.get((kind, at))) is not None:
                    shapes[stage] = in_formation(shapes[stage], formation, self.context)
        return tuple(shapes)

    def _locked(self, moves: Iterator[Move], kind: Kind, at: int) -> Iterator[Move]:
        """Of a stage's moves, those on the timetabled track."""
        call = self.stops[at].call
        track = self.legs[at].track.id if kind is Kind.RUN else call.track if kind is Kind.DWELL else None
        return (move for move in moves if track in (None, move[1].track))

    def _skip_cost(self) -> int | None:
        if self.serves:
            return 0 if self.serves in self.holds.sites.declinable else None
        cost = None if self.train.locked else self.itinerary.cancel_cost
        return None if cost is None else self.context.cost(cost)

    def _formation(self, at: int) -> int:
        return OWN_UNIT if at in self.formations else 0

    def _layovers(self, at: int, state: _State) -> Iterator[Move]:
        station, waiting = self.stops[at].station, Operation()
        for track in (track.id for track in station.tracks if track.stop):
            held = self.stations.kept_platform(station, track, self._formation(at))
            yield (
                waiting._replace(holds=held),
                TrainTag(standing=KEPT, track=track),
                state._replace(platform=track),
            )
        for name, held in self.units.sidings(station):
            yield waiting._replace(holds=held), TrainTag(standing=name), state
        if self.may_turn:
            yield Operation(0, 0), _GAP, _State(True, False)

    def _routes_in(self, at: int, state: _State) -> Iterator[Move]:
        if state.gap or (at == 0 and self.may_turn):
            yield Operation(0, 0), _GAP, _State(True, state.has_run)
        if state.gap:
            return
        call, station = self.stops[at][:2]
        neighbour = self.stops[at - 1].station.id if at else None
        after = state._replace(line=state.line if self._remembers_line(station) else None)
        for route in routes_between(station, "in", call.via_in, neighbour, state.line):
            held = self.holds.route(
                station, route, arriving=True, carried=False, formation=self._formation(at)
            )
            operation = self._route(route, tuple(held), travelling=at > 0)
            tag = TrainTag(Role.NORMAL, route.track, station.routes.index(route))
            yield operation, tag, after._replace(platform=route.track)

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
            operation = self._route(route, tuple(held), travelling=onward)
            yield operation, TrainTag(Role.NORMAL, route.track, station.routes.index(route)), after

    def _route(self, route: Route, holds: tuple[Hold, ...], *, travelling: bool) -> Operation:
        ticks = self.context.up(route_time(route, self.train, self.context.step))
        rate = self.weight if travelling and self.objective == "travel_time" else 0
        return Operation(ticks, ticks, holds=holds, cost=self.context.cost(route.cost), rate=rate)

    def _dwells(self, at: int, state: _State) -> Iterator[Move]:
        turning = self.may_turn and self.stops[at].station.turning is not None and 0 < at < self.last
        first_choice = at == 0 and self.may_turn and not has_route_in(self.itinerary, 0) and not self.handover
        if (state.gap or first_choice) and (state.has_run or at < self.last):
            yield Operation(0, 0), _GAP, _State(True, state.has_run)
        if not state.gap:
            yield from self._stays(at, state, Role.NORMAL)
        if turning:
            yield from self._stays(
                at, _PLAIN if state.gap else state, Role.STARTS if state.gap else Role.ENDS
            )

    def _stays(self, at: int, state: _State, role: Role) -> Iterator[Move]:
        normal, routed = role is Role.NORMAL, has_route_in(self.itinerary, at) and role is not Role.STARTS
        passing_on = normal and 0 < at < self.last
        between_moves = (
            normal and (at > 0 or routed) and (at < self.last or has_route_out(self.itinerary, at))
        )
        timed = (self.objective == "travel_time" and passing_on) or (
            self.objective == "running_cost" and between_moves
        )
        rate = self.weight * timed
        for _, stops_here, is_out_of_line, ways in self._places(at, state, role, routed):
            if normal and self.stops[at].min_dwell and not stops_here:
                continue
            most, change = FOREVER if normal and stops_here else 0, int(is_out_of_line)
            for holds, tag, onward in ways:
                yield Operation(0, most, -FOREVER, FOREVER, holds, None, 0, rate, (), change), tag, onward

    def _places(self, at: int, state: _State, role: Role, routed: bool) -> list[_Place]:
        """Where the train may stand. It is the same for all that go its way, whatever their times."""
        call, station = self.stops[at][:2]
        key = _Place, self.course.ways[at], state, role, routed, call.tracks
        if key not in self.context.stages:
            places = self.context.stages[key] = []
            came = Side(self.stops[at - 1].station.id, state.line) if at and state.line else None
            junction, in_line = self.stations.junction(station), self._track_in_line(at)
            after_dwell = self._after_dwell(at, state.line)
            for track, stops_here in self._platforms(at, state):
                held = junction + self.stations.arrival(station, came, track) if came else junction
                after = _State(gap=True) if role is Role.ENDS else after_dwell(track)
                ways = [
                    (
                        held + own,
                        TrainTag(role, track, None, standing),
                        after._replace(onward=onward) if onward else after,
                    )
                    for standing, own, onward in self._standings(at, role, came, track, routed)
                ]
                places.append(_Place(track, stops_here, in_line not in (None, track), ways))
        return self.context.stages[key]

    def _standings(
        self, at: int, role: Role, came: Side | None, track: str | None, routed: bool
    ) -> Iterator[tuple[str, tuple[Hold, ...], str | None]]:
        """The ways to stand in a station, each with its holds and any section track that it commits to."""
        station, stations = self.stops[at].station, self.stations
        if track is not None:
            formation = self._formation(at) if role is Role.NORMAL else 0
            yield "", stations.platform(station, track, routed, formation), None
            if role is not Role.NORMAL and self.units.is_limited(station):
                yield KEPT, (), None  # The unit's own job holds the track.
            return
        beyond = self.stops[at + 1].station.id if role is not Role.ENDS and at < self.last else None
        if station.crossovers:
            held = stations.loop(station, came and came.neighbour, beyond)
            yield LOOP, held, None
            if not held:
                return
        if beyond is None:
            yield "", stations.plain_line(station, came, None), None
            return
        for line in (each.id for each in self.legs[at].section.tracks if each.allows(self.legs[at].forward)):
            if station.crossovers or came is None or came.line == line:
                yield "", stations.plain_line(station, came, Side(beyond, line)), line

    def _track_in_line(self, at: int) -> str | None:
        """The station track that a train with no timetabled one takes without leaving its line."""
        station = self.stops[at].station
        if not station.tracks or station.routes or not station.crossovers or not 0 < at < self.last:
            return None
        lines = facing(self.stations.network, station.id, self.stops[at - 1].station.id)
        return lines.get(self.legs[at - 1].track.id)

    def _after_dwell(self, at: int, line: str | None) -> Callable[[str | None], _State]:
        """By station track."""
        station, stations = self.stops[at].station, self.stations
        if at == self.last:
            return lambda track: _State(platform=track if station.routes else None)
        sides = [self.stops[each].station.id for each in (at - 1, at + 1) if each >= 0]
        faced = [stations.faced(station, side) for side in sides]
        may_cross = all(stations.can_cross(station, side) for side in sides)
        keeps_line, keeps_track = self._remembers_line(station), station.routes or not station.crossovers

        def after(track: str | None) -> _State:
            lines = faced[0].get(track), faced[-1].get(track)
            return _State(
                line=line if keeps_line or (may_cross and None in lines) else None,
                platform=track if keeps_track or any(lines) else None,
            )

        return after

    def _platforms(self, at: int, state: _State) -> Iterator[tuple[str | None, bool]]:
        call, station = self.stops[at][:2]
        if not station.tracks:
            yield None, True
        only = state.line and only_track(
            self.stations.network, station.id, self.stops[at - 1].station.id, state.line
        )
        for track in station.tracks:
            allowed = state.platform in (None, track.id) and (not call.tracks or track.id in call.tracks)
            if allowed and only in (None, track.id):
                yield track.id, track.stop

    def _runs(self, at: int, state: _State) -> Iterator[Move]:
        if state.gap:
            cost = self.context.cost(self.itinerary.gap_cost or 0)
            yield Operation(0, FOREVER if state.has_run else 0, cost=cost, omission=2), _GAP, state
            return
        leg, station, beyond = self.legs[at], self.stops[at].station, self.stops[at + 1].station
        came = Side(self.stops[at - 1].station.id, state.line) if state.line else None
        for track in leg.section.tracks:
            only = state.platform and only_track(self.stations.network, station.id, beyond.id, track.id)
            if not track.allows(leg.forward) or only not in (None, state.platform):
                continue
            if state.onward not in (None, track.id):
                continue
            if not station.crossovers and state.line not in (None, track.id):
                continue
            if state.boundary is not None and station.boundary(state.boundary).line not in (None, track.id):
                continue
            after = _State(line=track.id)
            points = self.stations.departure(station, came, state.platform, Side(beyond.id, track.id))
            tag = TrainTag(Role.NORMAL, track.id)
            yield from ((run, tag, after) for run in self._speeds(at, track, state, points))

    def _speeds(self, at: int, track: Track, state: _State, points: tuple[Hold, ...]) -> Iterator[Operation]:
        """A run for each speed. It holds the resources of the limits that it is too fast for.

        Its least duration is what it takes beyond the leg's.
        """
        leg, context = self.legs[at], self.context
        slowed, extra = self.holds.sites.slowed, self._extra_time(at, track, state.line)
        limits = slowed.get(LineTrack(leg.section.from_, leg.section.to, track.id), ()) if slowed else ()
        levels = [leg.min_run]
        if limits:
            levels += sorted({limit.seconds for limit in limits if limit.seconds > leg.min_run})
        most = FOREVER
        if limits and leg.max_run is not None:
            most = context.down(max([leg.max_run, *(limit.seconds for limit in limits)])) + extra
        held, change = self.holds.run(leg, track, state.carried), int(track.id != leg.track.id)
        rate = self.weight if self.objective in ("travel_time", "running_cost") else 0
        for level in levels:
            too_fast = [self.holds.too_fast(limit) for limit in limits if limit.seconds > level]
            holds = (*held, *too_fast, *points)
            yield Operation(
                context.up(level) - context.up(leg.min_run) + extra,
                most,
                -FOREVER,
                FOREVER,
                holds,
                None,
                0,
                rate,
                (),
                change,
            )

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
