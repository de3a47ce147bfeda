"""The durations, windows and penalties of a train's stages, counted from when each is timetabled to start."""

from collections.abc import Hashable, Iterable
from itertools import compress, count, repeat
from operator import attrgetter, not_
from typing import cast

from cpsched.problem.lowering.context import LoweringContext, StageGraph
from cpsched.problem.lowering.course import Course, has_route_in, has_route_out
from cpsched.problem.lowering.tags import Kind, Role, TrainTag
from cpsched.problem.lowering.units import Handover
from cpsched.problem.model import FOREVER, Operation, Penalty, Stage
from cpsched.railway.itinerary import Itinerary, route_time

_UNTIMED, _ROLE, _PASSING = Operation(), attrgetter("role"), attrgetter("call.passing")
_STAY = attrgetter("min_dwell", "max_dwell", "call.track")
_LEAST, _MOST = attrgetter("min_run"), attrgetter("max_run")
_ARRIVE, _DEPART, _ENTER = attrgetter("arrive"), attrgetter("depart"), attrgetter("enter")


def track_change(operation: Operation, tag: TrainTag, booked: str | None) -> int:
    """Whether it leaves a `booked` station track or, failing one, what it counts as by itself."""
    return int(tag.track != booked) if booked and tag.track else operation.change


def _timed(operation: Operation, tag: TrainTag, times: Operation, booked: str | None) -> Operation:
    """With the window, penalties and tie-break times of `times`, and a change if it is off a `booked` track.

    Its own least duration comes on top of both of their durations, but a greatest of its own stands.
    """
    extra, longest, _, _, holds, successors, cost, rate, _, _, _, _, omission = operation
    least, most, earliest, latest, _, _, _, _, penalties, _, preferred, timetabled, _ = times
    most = longest if longest < FOREVER or most == FOREVER else most + extra
    change = track_change(operation, tag, booked)
    first = least + extra, most, earliest, latest, holds, successors, cost, rate
    return tuple.__new__(Operation, (*first, penalties, change, preferred, timetabled, omission))


class Timing:
    def __init__(
        self,
        itinerary: Itinerary,
        course: Course,
        context: LoweringContext,
        objective: str | None,
        handover: Handover | None,
    ) -> None:
        """`objective` is None for a train that serves a possession, which is never late."""
        self.itinerary, self.context, self.objective, self.handover = itinerary, context, objective, handover
        self.train, self.stops, self.last = itinerary.train, itinerary.stops, len(itinerary.legs)
        self.course, self.weight = course, context.rate(self.train.weight)
        self._starts, step = self._timetabled_starts(), context.step
        end = self.stops[-1].depart + route_time(self.stops[-1].route_out, self.train, step)
        self.ticks = (*[time // step for time in self._starts], end // step)
        """When each of the train's events is timetabled."""

    def _timetabled_starts(self) -> tuple[int, ...]:
        """Of each stage, in seconds."""
        stops, step = self.stops, self.context.step
        entries = exits = dwells = list(map(_ARRIVE, stops))
        if self.course.has_routes:
            entries = [stop.arrive - route_time(stop.route_in, self.train, step) for stop in stops]
            exits = list(map(_DEPART, stops))
        if not stops[0].call.via_in:
            dwells[0] = stops[0].depart - stops[0].min_dwell
        runs, layover = list(map(_ENTER, self.itinerary.legs)), self.handover
        return self.course.by_kind(entries, dwells, exits, runs, layover.timetabled if layover else 0)

    def shapes(self, graph: StageGraph[TrainTag]) -> list[Stage]:
        """The graph's stages with their times. Trains whose times are alike get the same."""
        known, itinerary = self.context.shapes, self.itinerary
        # All that `_times` reads of most stages, beyond what the stage's trains have in common.
        (limits,) = self.context.numbered([(itinerary.max_delay, itinerary.max_early)])
        stays, passing = list(map(_STAY, self.stops)), list(map(_PASSING, self.stops))
        runs = list(zip(map(_LEAST, itinerary.legs), map(_MOST, itinerary.legs), passing, strict=False))
        own = self.course.by_kind(passing, stays, passing, runs, None)
        keys: list[Hashable] = list(zip(map(id, graph.stages), own, repeat(limits), strict=False))
        for stage in self._with_own_times():
            keys[stage] = None
        shapes = list(map(known.get, keys))
        for stage in compress(count(), map(not_, shapes)):
            shapes[stage] = shape = self._shape(stage, graph)
            if keys[stage]:
                known[keys[stage]] = shape
        return cast(list[Stage], shapes)

    def _with_own_times(self) -> Iterable[int]:
        """The stages whose times depend on more than their own start and the train's limits."""
        train, stages = self.train, self.course.stages
        if train.start or train.latest_arrival is not None or not self.last:
            return range(len(stages))
        if self.stops[0].call.via_in:
            return range(self.course.stage_of[Kind.RUN, 0] + 1)
        return (0,) if self.handover else ()

    def _shape(self, stage: int, graph: StageGraph[TrainTag]) -> Stage:
        untimed, tags, known = graph.stages[stage], graph.tags[stage], self.context.shapes
        kind, at = self.course.stages[stage]
        times = self._by_role(kind, at, self._starts[stage], tags)
        booked = self.stops[at].call.track if kind is Kind.DWELL else None
        key = id(untimed), booked, *times.values()
        if (shape := known.get(key)) is None:
            timed = [_timed(op, tag, times[tag.role], booked) for op, tag in zip(untimed, tags, strict=True)]
            shape = known[key] = tuple(timed)
        return shape

    def _by_role(self, kind: Kind, at: int, time: int, tags: tuple[TrainTag, ...]) -> dict[Role, Operation]:
        found = {}
        for role in dict.fromkeys(map(_ROLE, tags)):
            times = self._times(kind, at, role)
            times = self._locked(kind, at, time, times) if self.train.locked else times
            found[role] = times.shifted(-self.context.down(time))
        if Role.NORMAL in found and kind in (Kind.DWELL, Kind.RUN):
            least, most = self._durations(kind, at)
            found[Role.NORMAL] = Operation(least, most, *found[Role.NORMAL][2:])
        return found

    def _durations(self, kind: Kind, at: int) -> tuple[int, int]:
        if kind is Kind.DWELL:
            least, most = self.stops[at].min_dwell, self.stops[at].max_dwell
        else:
            least, most = self.itinerary.legs[at].min_run, self.itinerary.legs[at].max_run
        return self.context.up(least), FOREVER if most is None else self.context.down(most)

    def _times(self, kind: Kind, at: int, role: Role) -> Operation:
        """An operation that has nothing but the times for this role."""
        if role is Role.GAP:
            return _UNTIMED
        if kind is Kind.LAYOVER and self.handover:
            return Operation(earliest=self.context.up(self.handover.earliest))
        if kind is Kind.DWELL:
            return self._arriving(at, role)
        if kind is Kind.ROUTE_IN:
            return _UNTIMED if at else self._starting(_UNTIMED)
        is_under_way = kind is Kind.RUN and has_route_out(self.itinerary, at)
        return _UNTIMED if is_under_way else self._departing(at)

    def _locked(self, kind: Kind, at: int, time: int, times: Operation) -> Operation:
        tick = self.context.down(time)
        if at or kind in (Kind.ROUTE_OUT, Kind.RUN) or (kind is Kind.DWELL and self.stops[at].call.via_in):
            return times._replace(earliest=max(times.earliest, tick), latest=min(times.latest, tick))
        return times

    def _arriving(self, at: int, role: Role) -> Operation:
        arrive = self.stops[at].arrive
        arrives = role is not Role.STARTS and (at > 0 or has_route_in(self.itinerary, at))
        latest = self._delay_limit(arrive) if arrives else FOREVER
        if at == self.last and self.train.latest_arrival is not None:
            latest = min(latest, self.context.down(self.train.latest_arrival))
        if role is not Role.ENDS and at < self.last:
            return Operation(latest=latest)
        timetabled = self.context.down(arrive) if arrives else None
        return Operation(latest=latest, penalties=self._arrival_cost(arrive), timetabled=timetabled)

    def _departing(self, at: int) -> Operation:
        depart = self.stops[at].depart
        window = self.train.start
        earliest = self.context.up(window.earliest if window else depart - self.itinerary.max_early)
        timetabled = None if self.stops[at].call.passing else self.context.down(depart)
        operation = Operation(earliest=earliest, latest=self._delay_limit(depart), timetabled=timetabled)
        return self._starting(operation) if at == 0 and not has_route_in(self.itinerary, 0) else operation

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
            opens = first.arrive - route_time(first.route_in, self.train, context.step)
        else:
            opens = first.depart
        if self.objective != "running_cost":
            return operation
        return operation._replace(penalties=(Penalty(context.up(opens), self.weight),))

    def _delay_limit(self, timetabled: int) -> int:
        limit = self.itinerary.max_delay
        return FOREVER if limit is None or self.objective is None else self.context.down(timetabled + limit)

    def _arrival_cost(self, timetabled: int) -> tuple[Penalty, ...]:
        target = self.context.down(timetabled)
        if self.objective == "max_delay":
            return (Penalty(target, self.context.rate(1), peak=True),)
        if self.objective in ("total_delay", "deviation") and self.weight:
            return (Penalty(target, self.weight, self.weight if self.objective == "deviation" else 0),)
        return ()
