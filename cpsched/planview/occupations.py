"""What each train and possession of a plan holds, and when. Times are seconds, as in the plan."""

from collections.abc import Iterator
from functools import cache
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple

from cpsched.planview.view import PlanView, PossessionView, TrainView
from cpsched.railway import Block, Instance, Plan, PlannedCall, Run
from cpsched.railway.itinerary import Leg, either
from cpsched.railway.network_index import Places
from cpsched.units import round_up

Span = tuple[int, int]
Kind = Literal["track", "platform", "cell", "through track", "boundary", "junction"]
Movement = Literal["route in", "dwell", "route out", "run"]


class Place(NamedTuple):
    """Something that trains take turns on."""

    kind: Kind
    name: str
    """The id of the track, cell or boundary. A junction has none."""
    at: str = ""
    """The station, or a section's `from_`. A cell has none."""
    to: str = ""
    """A section's `to`."""


class Occupation(NamedTuple):
    """One train's use of one place."""

    place: Place
    train: str
    call: int
    """The position of the call that the movement is at, or that the run follows."""
    movement: Movement
    enter: int
    leave: int
    """The ends of the movement itself: the run, block, route or dwell."""
    start: int
    end: int
    """It is held against other trains from `start` to `end`. On a section track these are `enter` and
    `leave`, and `separation` gives the times that must lie between trains."""
    exposed: Span | None = None
    """The time that a possession of the place must be apart from."""
    entry: Span | None = None
    """The same, for a possession that bars entry only."""
    origin: str = ""
    """On a section track or through track, the station that the train comes from."""


class ClosedPlace(NamedTuple):
    """One part of a possession on one place, with its margins."""

    place: Place
    possession: str
    part: int
    start: int
    end: int
    bars: str


class Separation(NamedTuple):
    """The least times between a run and the next on its track."""

    headway: int
    meet: int
    one_train: bool


def train_occupations(instance: Instance, plan: Plan) -> list[Occupation]:
    """Every train's occupations, train by train along its way. The plan must fit the instance."""
    return list(occupations(PlanView(instance, plan)))


def possession_occupations(instance: Instance, plan: Plan) -> list[ClosedPlace]:
    """What the granted possessions close. A minor one closes nothing."""
    return list(closed_places(PlanView(instance, plan)))


def separation(instance: Instance, leg: Leg) -> Separation:
    """What applies after a run over this leg, on a track without blocks."""
    rules, section, step = instance.rules, leg.section, instance.resolution
    meet = round_up(either(section.meet, rules.meet), step)
    return Separation(
        round_up(either(section.headway, rules.headway), step),
        meet if leg.min_run else max(meet, step),
        either(section.one_train, rules.one_train),
    )


def block_times(leg: Leg, run: Run, step: int) -> list[tuple[Block, int, int]]:
    """The blocks of a run in running order, each with the times that the train enters and leaves it."""
    blocks = leg.section.track(run.track).blocks[:: 1 if leg.forward else -1]
    if not blocks:
        return []
    *marks, whole = accumulate(block.length for block in blocks)
    signals = (min(run.leave, run.enter + round_up(leg.min_run * mark / whole, step)) for mark in marks)
    spans = pairwise((run.enter, *signals, run.leave))
    return [(block, *span) for block, span in zip(blocks, spans, strict=True)]


def occupations(view: PlanView) -> Iterator[Occupation]:
    holder = OccupationBuilder(view.instance)
    for working in view.workings.values():
        for call in working.planned.calls:
            yield from holder.at_call(working, call)
            if call.index in working.runs:
                yield from holder.on_run(working, working.runs[call.index])


def closed_places(view: PlanView) -> Iterator[ClosedPlace]:
    for grant in view.granted():
        if not grant.request.minor:
            yield from _closed_by(grant, view.network_index.places(grant.request.closes), view.step)


def _closed_by(grant: PossessionView, covered: Places, step: int) -> Iterator[ClosedPlace]:
    request = grant.request
    before, after = round_up(request.margin_before, step), round_up(request.margin_after, step)
    places = [
        *(Place("track", track, from_, to) for from_, to, track in sorted(covered.tracks)),
        *(Place("platform", track, station) for station, track in sorted(covered.platforms)),
        *(Place("cell", cell) for cell in sorted(covered.cells)),
    ]
    for number, part in enumerate(grant.planned.parts):
        for place in places:
            yield ClosedPlace(place, grant.id, number, part.start - before, part.end + after, request.bars)


class OccupationBuilder:
    """Turns movements into occupations, with the instance's margins on the grid."""

    def __init__(self, instance: Instance) -> None:
        rules, step = instance.rules, instance.resolution
        self.step = step
        self.place = cache(Place)
        self.has_blocks = any(track.blocks for section in instance.sections for track in section.tracks)
        self.reservation = round_up(rules.reservation, step)
        self.release = round_up(rules.release, step)
        self.meet = max(round_up(rules.meet, step), step)
        self.platform_headway = {
            station.id: max(round_up(either(station.platform_headway, rules.platform_headway), step), step)
            for station in instance.stations
        }

    def at_call(self, working: TrainView, call: PlannedCall) -> Iterator[Occupation]:
        station = working.way.stops[call.index].station
        dwell: tuple[str, int, Movement, int, int] = (
            working.id,
            call.index,
            "dwell",
            call.arrive,
            call.depart,
        )
        if call.route_in is not None:
            yield from self._route(working, call, "route in")
        if call.track is not None:
            yield self.platform(working, call)
        elif not station.crossovers and call.index in working.runs and call.index - 1 in working.runs:
            came = working.runs[call.index - 1]
            place = Place("through track", came.track, station.id)
            yield Occupation(place, *dwell, call.arrive, call.depart + self.meet, origin=came.from_)
        if station.headway is not None and not station.routes:
            end = call.depart + round_up(station.headway, self.step)
            yield Occupation(Place("junction", "", station.id), *dwell, call.arrive, end)
        if call.route_out is not None:
            yield from self._route(working, call, "route out")

    def on_run(self, working: TrainView, run: Run) -> Iterator[Occupation]:
        leg, span = working.way.legs[run.index], (run.enter, run.leave)
        place = self.place("track", run.track, leg.section.from_, leg.section.to)
        entry = (run.enter, run.enter + self.step)
        yield Occupation(place, working.id, run.index, "run", *span, *span, span, entry, run.from_)
        for block, enter, leave in block_times(leg, run, self.step) if self.has_blocks else ():
            yield from self._cells(block.cells, working.id, run.index, "run", (enter, leave), leave)

    def platform(self, working: TrainView, call: PlannedCall) -> Occupation:
        assert call.track is not None
        approach = working.approach(call)
        held, exposed = (call.arrive, call.depart + self.platform_headway[call.at]), (approach, call.depart)
        if working.way.stops[call.index].station.reserve_platform:
            exposed = (approach - self.reservation, call.depart + self.release)
            held = (exposed[0], max(held[1], exposed[1]))
        place, entry = self.place("platform", call.track, call.at), (approach, call.depart + self.step)
        return Occupation(
            place, working.id, call.index, "dwell", call.arrive, call.depart, *held, exposed, entry
        )

    def _route(self, working: TrainView, call: PlannedCall, movement: Movement) -> Iterator[Occupation]:
        station, arriving = working.way.stops[call.index].station, movement == "route in"
        route = working.route(call.index, call.route_in if arriving else call.route_out)
        assert route is not None
        span = (working.approach(call), call.arrive) if arriving else (call.depart, working.clear(call))
        kept = span[1]
        if route.to_next_signal and not arriving and call.index in working.runs:
            run = working.runs[call.index]
            blocks = block_times(working.way.legs[call.index], run, self.step)
            kept = blocks[0][2] if blocks else run.leave
        yield from self._cells(station.cells(route), working.id, call.index, movement, span, kept)
        if station.headway:
            passes = span[0] if arriving else span[1]
            place = Place("boundary", route.boundary, station.id)
            end = passes + round_up(station.headway, self.step)
            yield Occupation(place, working.id, call.index, movement, passes, passes, passes, end)

    def _cells(
        self, cells: tuple[str, ...], train: str, index: int, movement: Movement, span: Span, kept: int
    ) -> Iterator[Occupation]:
        held = (span[0] - self.reservation, kept + max(self.release, self.step))
        entry = (span[0], span[0] + self.step)
        for cell in cells:
            yield Occupation(self.place("cell", cell), train, index, movement, *span, *held, held, entry)
