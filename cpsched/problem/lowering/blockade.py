"""A planner's answer to a blockade: trains turn on both sides of it, first in, first out."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

from cpsched.problem.conflicts import holds_by_resource, related
from cpsched.problem.lowering.circulation import Circulation, Stretch
from cpsched.problem.lowering.tags import KEPT, Kind, Role, TrainJob, TrainTag
from cpsched.problem.lowering.turning import CallOf, TurnChoice
from cpsched.problem.model import FOREVER, Operation, Path, Problem, Schedule
from cpsched.railway.instance import Instance, network_index
from cpsched.railway.layovers import stabling

_YES = Path((0,), (0, 0))
_COST_FIRST, _TRACK_FIRST = 1e6, 1e3
"""Weights by which a route's cost comes first, then finding its unit's track or a way round the works, and
then changes of track."""
_PAIRED = 1e6
"""In minutes. A part that the circulation runs gets a partner, whatever the delay."""
_USUAL_LAYOVER, _STANDING_COST = 60, 0.02
"""In minutes, and for each minute more. A unit that stands for hours may be in the way."""


class Blockade:
    """Drafts the turns for possessions whose times are given. The draft may still have conflicts."""

    def __init__(
        self,
        instance: Instance,
        problem: Problem,
        trains: list[TrainJob],
        turns: Mapping[int, TurnChoice],
        timetable: Schedule,
        reluctance: float,
    ) -> None:
        """`timetable` has the trains as timetabled, and the possessions placed. A wait for those, and a
        long layover, count `reluctance` times over."""
        self.instance, self.problem, self.trains, self.reluctance = instance, problem, trains, reluctance
        self.paths = list(timetable)
        self._turns = {(turn.old, turn.new): job for job, turn in turns.items()}
        self._works = holds_by_resource(problem, (None,) * len(trains) + timetable[len(trains) :])
        self._stabling = {
            id: stabling(instance, each) for id, each in network_index(instance).stations.items()
        }
        self._left_out: dict[int, set[int]] = defaultdict(set)
        """By train: the sections that it does not run."""
        self._tracks: dict[CallOf, str | None] = {}
        """The station track on which a part finds its unit."""

    def draft(self) -> Schedule | None:
        """None if no train turns. A part with no partner is left out, which may leave others with none."""
        circulation = Circulation(self.trains, self._turns, self._wait_cost, self._turn_cost)
        for job, first, last in circulation.left_out(self.instance.turnarounds):
            self._left_out[job].update(range(first, last))
        stale = set(self._left_out)
        pairs: list[tuple[CallOf, CallOf]] = []
        while stale:
            for job in stale:
                self.paths[job] = self._route(job)
            stale = self._leave_out(list(self._without_unit()))
            if not stale:
                sides = list(self._sides())
                pairs = [pair for ending, starting in sides for pair in self._matched(ending, starting)]
                ended, started = {old for old, _ in pairs}, {new for _, new in pairs}
                spare = [(old, -1) for ending, _ in sides for old in ending if old not in ended]
                spare += [(new, 1) for _, starting in sides for new in starting if new not in started]
                stale = self._leave_out(spare)
        for old, new in pairs:
            self.paths[self._turns[old, new]] = _YES
            if self._stabling[self.trains[old.job].itinerary.stops[old.at].station.id].is_limited:
                self._tracks[new] = self._tag(old.job, Kind.DWELL, old.at).track
                self.paths[new.job] = self._route(new.job)
        return tuple(self.paths) if pairs else None

    def _tag(self, job: int, kind: Kind, at: int) -> TrainTag:
        path, stage = self.paths[job], self.trains[job].stage_of[kind, at]
        return self.trains[job].graph.tags[stage][path.choices[stage]] if path else TrainTag(Role.GAP)

    def _runs(self, job: int, leg: int) -> bool:
        return (Kind.RUN, leg) in self.trains[job].stage_of and self._tag(
            job, Kind.RUN, leg
        ).role is not Role.GAP

    def _part(self, call: CallOf, way: int) -> set[int]:
        """The sections of the part that starts (`way` 1) or ends (-1) at a call."""
        legs, leg = set(), call.at - (way < 0)
        while self._runs(call.job, leg):
            legs.add(leg)
            leg += way
        return legs

    def _leave_out(self, parts: list[tuple[CallOf, int]]) -> set[int]:
        """Returns the trains for which that is news."""
        stale = set()
        for call, way in parts:
            legs = self._part(call, way)
            if not legs <= self._left_out[call.job]:
                self._left_out[call.job] |= legs
                stale.add(call.job)
        return stale

    def _without_unit(self) -> Iterator[tuple[CallOf, int]]:
        index = {train.itinerary.train.id: job for job, train in enumerate(self.trains)}
        for turnaround in self.instance.turnarounds:
            old = index[turnaround.from_]
            legs = self.trains[old].itinerary.legs
            if legs and not self._runs(old, len(legs) - 1):
                yield CallOf(index[turnaround.to], 0), 1

    def _wait(self, operation: Operation, times: tuple[int, ...]) -> int:
        """How long an operation at these times would have to wait for the possessions."""
        wait = 0
        for hold in operation.holds:
            start, end = (
                times[hold.start_anchor] + hold.start_offset,
                times[hold.end_anchor] + hold.end_offset,
            )
            for closure in self._works.get(hold.resource, ()):
                resource = self.problem.resources[hold.resource]
                if closure.start < end and start < closure.end and related(resource, hold, closure.hold):
                    wait = max(wait, closure.end - start)
        return wait

    def _patience(self, job: int) -> int:
        most = self.trains[job].itinerary.max_delay
        return FOREVER if most is None else most // self.instance.resolution

    def _wait_cost(self, stretch: Stretch) -> float:
        """In minutes: what the train pays for the works if it runs that."""
        train, wait = self.trains[stretch.job], 0
        assert train.job.timetable is not None
        times, choices = train.job.timetable.times, train.job.timetable.choices
        for stage in range(
            train.stage_of[Kind.DWELL, stretch.first] + 1, train.stage_of[Kind.DWELL, stretch.last]
        ):
            shape, span = train.job.shapes[stage], times[stage : stage + 2]
            if self._wait(shape[choices[stage]], span):
                ways = train.graph.choices(stage, lambda tag: tag.role is Role.NORMAL)
                wait = max(wait, min((self._wait(shape[each], span) for each in ways), default=0))
        if wait > self._patience(stretch.job):
            return math.inf
        return self.reluctance * train.itinerary.train.weight * wait / self.problem.minute

    def _turn_cost(self, old: CallOf, new: CallOf) -> float:
        """In minutes: what it costs for the one to form the other, if both keep their times."""
        arrives, leaves = (self.trains[job].itinerary.stops[at] for job, at in (old, new))
        layover = leaves.depart - arrives.arrive
        standing = self.reluctance * _STANDING_COST * max(0, layover / 60 - _USUAL_LAYOVER)
        return self._delay_cost(new, layover) + standing

    def _route(self, job: int) -> Path | None:
        """The train's path without what is left out, and with the cheapest other gaps that it needs."""
        train, timetable = self.trains[job], self.trains[job].job.timetable
        assert timetable is not None
        calls, left_out, patience = list(train.stage_of), self._left_out[job], self._patience(job)

        def badness(stage: int, operation: Operation, tag: TrainTag) -> float:
            kind, at = calls[stage]
            wait = self._wait(operation, timetable.times[stage : stage + 2])
            is_left_out = kind is Kind.RUN and at in left_out and tag.role is not Role.GAP
            if wait > patience or is_left_out or (tag.standing == KEPT and kind is Kind.DWELL):
                return math.inf
            is_elsewhere = kind is Kind.DWELL and self._tracks.get(CallOf(job, at), tag.track) != tag.track
            is_changed = operation is not train.job.stages[stage][timetable.choices[stage]]
            return (
                operation.cost * _COST_FIRST
                + _TRACK_FIRST * (is_elsewhere + (wait > 0))
                + operation.change
                + is_changed
            )

        choices = train.graph.walk(badness)
        if choices is None:
            return timetable if train.job.skip_cost is None else None
        tags = [stage[choice] for stage, choice in zip(train.graph.tags, choices, strict=True)]
        if all(tag.role is Role.NORMAL for tag in tags):
            return timetable
        most_ticks = [
            stage[choice].max_duration for stage, choice in zip(train.job.stages, choices, strict=True)
        ]
        return Path(choices, _times(timetable.times, tags, most_ticks))

    def _sides(self) -> Iterator[tuple[list[CallOf], list[CallOf]]]:
        """For each side of each station, the parts that end there and those that start, in order of time."""
        sides: dict[tuple[str, str], tuple[list[CallOf], list[CallOf]]] = defaultdict(lambda: ([], []))
        for job, train in enumerate(self.trains):
            stops = train.itinerary.stops
            for at in range(1, len(stops) - 1):
                role = self._tag(job, Kind.DWELL, at).role
                if role in (Role.ENDS, Role.STARTS):
                    side = stops[at + 1 if role is Role.STARTS else at - 1]
                    sides[stops[at].station.id, side.station.id][role is Role.STARTS].append(CallOf(job, at))
        for ending, starting in sides.values():
            yield sorted(ending, key=self._time), sorted(starting, key=self._time)

    def _time(self, call: CallOf) -> int:
        """In seconds: when a part ends or starts."""
        path, stage = self.paths[call.job], self.trains[call.job].stage_of[Kind.DWELL, call.at]
        assert path is not None
        return path.times[stage] * self.instance.resolution

    def _matched(self, ending: list[CallOf], starting: list[CallOf]) -> Iterator[tuple[CallOf, CallOf]]:
        """The most pairs that keep both orders, with the least delay."""
        times = {call: self._time(call) for call in (*ending, *starting)}
        saved = [[0.0] * (len(starting) + 1) for _ in range(len(ending) + 1)]
        for row, old in enumerate(ending):
            for column, new in enumerate(starting):
                cost = (
                    self._delay_cost(new, times[new] - times[old]) if (old, new) in self._turns else math.inf
                )
                paired = saved[row][column] + _PAIRED - cost
                saved[row + 1][column + 1] = max(paired, saved[row][column + 1], saved[row + 1][column])
        row, column = len(ending), len(starting)
        while row and column:
            if saved[row][column] == saved[row][column - 1]:
                column -= 1
            elif saved[row][column] == saved[row - 1][column]:
                row -= 1
            else:
                row, column = row - 1, column - 1
                yield ending[row], starting[column]

    def _delay_cost(self, new: CallOf, layover: int) -> float:
        """In minutes: what a part pays for a unit that arrives so many seconds before it is due to start."""
        itinerary = self.trains[new.job].itinerary
        station = itinerary.stops[new.at].station
        late, most = max(0, (station.turning or 0) - layover), self._stabling[station.id].max_layover
        if (most is not None and layover > most) or (
            itinerary.max_delay is not None and late > itinerary.max_delay
        ):
            return math.inf
        return itinerary.train.weight * late / 60


def _times(timetabled: tuple[int, ...], tags: list[TrainTag], most_ticks: list[int]) -> tuple[int, ...]:
    """The timetabled times, with each gap's time spent in the last of its stages that can take any."""
    times: list[int | None] = [None] * len(timetabled)
    for stage, tag in enumerate(tags):
        if tag.role is not Role.GAP:
            times[stage] = timetabled[stage + (tag.role is Role.STARTS)]
            times[stage + 1] = timetabled[stage + (tag.role is not Role.ENDS)]
    for stage in reversed(range(len(tags))):
        if times[stage] is None and most_ticks[stage] == 0:
            times[stage] = times[stage + 1]
    filled: list[int] = []
    for time in times:
        filled.append(filled[-1] if time is None else time)
    return tuple(filled)
