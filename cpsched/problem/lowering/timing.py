"""The windows, targets and penalties of a train's stages, counted from when each is timetabled to start."""

from collections.abc import Hashable, Sequence
from operator import attrgetter

from cpsched.problem.lowering.context import LoweringContext, StageGraph
from cpsched.problem.lowering.tags import Kind, Role, TrainTag
from cpsched.problem.lowering.units import Handover
from cpsched.problem.model import FOREVER, Operation, Penalty, Stage
from cpsched.railway.itinerary import Itinerary, route_time

_UNTIMED, _ROLE = Operation(), attrgetter("role")


def has_route_in(itinerary: Itinerary, at: int) -> bool:
    stop = itinerary.stops[at]
    return bool(stop.station.routes and (at or stop.call.via_in))


def has_route_out(itinerary: Itinerary, at: int) -> bool:
    stop = itinerary.stops[at]
    return bool(stop.station.routes and (at < len(itinerary.legs) or stop.call.via_out))


class Timing:
    def __init__(
        self, itinerary: Itinerary, context: LoweringContext, objective: str | None, handover: Handover | None
    ) -> None:
        """`objective` is None for a train that serves a possession, which is never late."""
        self.itinerary, self.context, self.objective, self.handover = itinerary, context, objective, handover
        self.train, self.stops, self.last = itinerary.train, itinerary.stops, len(itinerary.legs)
        self.weight = context.rate(self.train.weight)
        self._traits = itinerary.max_delay, itinerary.max_early, self.train.locked

    def shapes(self, plan: Sequence[tuple[Kind, int, int]], graph: StageGraph[TrainTag]) -> list[Stage]:
        """Given each stage's kind, call and timetabled start. Trains whose times are alike get the same."""
        known, shapes, dwell = self.context.shapes, [], Kind.DWELL
        last = 0 if self.train.start else self.last
        for (kind, at, time), stage, tags in zip(plan, graph.stages, graph.tags, strict=True):
            key: Hashable
            times = None
            if 0 < at < last:
                # All that `_times` reads on the way, beyond what the stage's trains have in common.
                stop = self.stops[at]
                key = (
                    id(stage),
                    (stop.arrive if kind is dwell else stop.depart) - time,
                    stop.call.passing,
                    self._traits,
                )
            else:
                times = self._by_role(kind, at, time, tags)
                key = id(stage), *times.values()
            shape = known.get(key)
            if shape is None:
                times = times or self._by_role(kind, at, time, tags)
                timed = [op.with_times_of(times[tag.role]) for op, tag in zip(stage, tags, strict=True)]
                shape = known[key] = tuple(timed)
            shapes.append(shape)
        return shapes

    def _by_role(self, kind: Kind, at: int, time: int, tags: tuple[TrainTag, ...]) -> dict[Role, Operation]:
        found = {}
        for role in dict.fromkeys(map(_ROLE, tags)):
            times = self._times(kind, at, role)
            times = self._locked(kind, at, time, times) if self.train.locked else times
            found[role] = times.shifted(-self.context.down(time))
        return found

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
