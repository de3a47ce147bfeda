"""What each train and possession of a plan holds, and when. Times are seconds, as in the plan."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, partial
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple

from cpsched.planview.crossovers import throat_moves
from cpsched.planview.view import PlanView, TrainView
from cpsched.railway import Block, Instance, Plan, PlannedCall, Run
from cpsched.railway.extent import extent
from cpsched.railway.instance import margins, network_index
from cpsched.railway.itinerary import Leg, either
from cpsched.units import round_up

Span = tuple[int, int]
Kind = Literal["track", "platform", "cell", "through track", "crossover", "boundary", "junction"]
Movement = Literal["route in", "dwell", "route out", "run", "layover"]


class Place(NamedTuple):
    """Something that trains take turns on."""

    kind: Kind
    name: str
    """The id of the track, cell or boundary, or the tracks that a crossover joins. A junction has none."""
    at: str = ""
    """The station, or a section's `from_`. A cell has none."""
    to: str = ""
    """A section's `to`. For a crossover, the neighbour on whose side of the station it lies."""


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
    exposed_start: int | None = None
    exposed_end: int = 0
    entry_start: int = 0
    entry_end: int = 0
    """The ends of `exposed` and `entry`. As pairs they would treble the objects that a check makes."""
    origin: str = ""
    """On a section track or through track, the station that the train comes from. On a crossover, the
    move that it makes. Trains of one origin may follow one another."""
    towards: str = ""
    """On a through track, the neighbour that the train leaves for or, if it ends there, came from."""
    passes: bool = False
    """On a through track, whether the train both arrives and leaves."""

    @property
    def exposed(self) -> Span | None:
        """The time that a possession of the place must be apart from."""
        return None if self.exposed_start is None else (self.exposed_start, self.exposed_end)

    @property
    def entry(self) -> Span | None:
        """The same, for a possession that bars entry only."""
        return None if self.exposed_start is None else (self.entry_start, self.entry_end)


_occupation = partial(tuple.__new__, Occupation)
"""From a tuple of all the fields. It takes half the time, and a country's day has 150,000."""


class ClosedPlace(NamedTuple):
    """One part of a possession on one place, with its margins."""

    place: Place
    possession: str
    part: int
    start: int
    end: int
    bars: str
    towards: str = ""
    """A through track is closed only on the way to this neighbour."""


class Separation(NamedTuple):
    """The least times between a run and the next on its track."""

    headway: int
    meet: int
    one_train: bool


class _Crossing(NamedTuple):
    """A crossover or a track that a way through a station takes, for `headway` from its move."""

    place: Place
    origin: str
    on_arrival: bool
    headway: int


def train_occupations(instance: Instance, plan: Plan) -> list[Occupation]:
    """Every train's occupations, train by train along its way. The plan must fit the instance."""
    return occupations(PlanView(instance, plan))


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


def occupations(view: PlanView) -> list[Occupation]:
    """What the trains hold. `stabling.py` adds the units between them."""
    builder, held = OccupationBuilder(view.instance, closed_places(view)), []
    for working in view.workings.values():
        held += builder.of_train(working)
    return held


def closed_places(view: PlanView) -> Iterator[ClosedPlace]:
    for grant in view.granted():
        request = grant.request
        closed = extent(view.network_index, request)
        before, after = (round_up(margin, view.step) for margin in margins(view.instance, request))
        places = [
            *((Place("track", track, from_, to), "") for from_, to, track in sorted(closed.tracks)),
            *((Place("platform", track, at), "") for at, track in sorted(closed.platforms)),
            *((Place("cell", cell), "") for cell in sorted(closed.cells)),
            *((Place("through track", track, at), side) for at, side, track in sorted(closed.through)),
        ]
        for number, part in enumerate(grant.planned.parts):
            start, end = part.start - before, part.end + after
            for place, towards in places:
                yield ClosedPlace(place, grant.id, number, start, end, request.bars, towards)


def is_hit(use: Occupation, closed: ClosedPlace) -> bool:
    """Whether a use of a place falls in the time for which it is closed."""
    exposed = use.entry if closed.bars == "entry" else use.exposed
    return exposed is not None and exposed[0] < closed.end and closed.start < exposed[1]


class OccupationBuilder:
    """Turns movements into occupations, with the instance's margins on the grid."""

    def __init__(self, instance: Instance, closed: Iterable[ClosedPlace] = ()) -> None:
        rules, step = instance.rules, instance.resolution
        self.network = network_index(instance)
        self.worksites: dict[tuple[str, str], list[ClosedPlace]] = defaultdict(list)
        """The closures that run through each station with no tracks, by the station and the side."""
        for each in closed:
            if each.towards:
                self.worksites[each.place.at, each.towards].append(each)
        self.step = step
        self.place = cache(Place)
        self._crossings: dict[tuple[object, ...], list[_Crossing]] = {}
        """By the tracks of a way through a station, which many trains share."""
        self.has_blocks = any(track.blocks for section in instance.sections for track in section.tracks)
        self.reservation = round_up(rules.reservation, step)
        self.release = round_up(rules.release, step)
        self.meet = max(round_up(rules.meet, step), step)
        self.reserving = {station.id for station in instance.stations if station.reserve_platform}
        self.platform_headway = {
            station.id: max(round_up(either(station.platform_headway, rules.platform_headway), step), step)
            for station in instance.stations
        }

    def of_train(self, working: TrainView) -> list[Occupation]:
        """Along its way."""
        held: list[Occupation] = []
        stops, runs = working.way.stops, working.runs
        for call in working.planned.calls:
            station, run = stops[call.index].station, runs.get(call.index)
            if call.route_in is not None:
                held += self._route(working, call, "route in")
            if call.track is not None:
                held.append(self.platform(working, call))
            elif not station.crossovers or (self.worksites and self._is_inside_closure(working, call)):
                held += self.through_tracks(working, call)
            if station.crossovers:
                held += self.crossovers(working, call)
            if station.headway is not None and not station.routes:
                held.append(self._junction(working, call, station.headway))
            if call.route_out is not None:
                held += self._route(working, call, "route out")
            if run is not None:
                held.append(self._track(working, run))
                if self.has_blocks:
                    held += self._blocks(working, run)
        return held

    def _junction(self, working: TrainView, call: PlannedCall, headway: int) -> Occupation:
        place, end = Place("junction", "", call.at), call.depart + round_up(headway, self.step)
        return Occupation(place, working.id, call.index, "dwell", call.arrive, call.depart, call.arrive, end)

    def _is_inside_closure(self, working: TrainView, call: PlannedCall) -> bool:
        calls = working.train.calls
        sides = [calls[call.index - 1].at] if call.index - 1 in working.runs else []
        sides += [calls[call.index + 1].at] if call.index in working.runs else []
        closed = [each for side in sides for each in self.worksites.get((call.at, side), ())]
        return any(is_hit(self.through_tracks(working, call)[0], each) for each in closed)

    def through_tracks(self, working: TrainView, call: PlannedCall) -> list[Occupation]:
        """The train on plain line: first on the track that it stands on, and then on any that it left."""
        came, goes = working.runs.get(call.index - 1), working.runs.get(call.index)
        if not (run := goes or came):
            return []
        towards = run.to if goes else run.from_
        origin = came.from_ if came else self._behind(call.at, towards)
        arrive, depart = call.arrive, call.depart
        held = _occupation(
            (
                self.place("through track", run.track, call.at),
                working.id,
                call.index,
                "dwell",
                arrive,
                depart,
                arrive,
                depart + self.meet,
                arrive,
                depart,
                arrive,
                depart + self.step,
                origin,
                towards,
                came is not None and goes is not None,
            )
        )
        if came and came.track != run.track:
            left = self.place("through track", came.track, call.at)
            return [held, held._replace(place=left, exposed_start=None)]
        return [held]

    def _behind(self, at: str, towards: str) -> str:
        """The neighbour that a train which starts here counts as coming from, if there is just one."""
        behind = [id for id in self.network.neighbours[at] if id != towards]
        return behind[0] if len(behind) == 1 else ""

    def crossovers(self, working: TrainView, call: PlannedCall) -> list[Occupation]:
        """A move takes the crossovers between the tracks that it spans, and each track that it crosses."""
        came, goes = working.runs.get(call.index - 1), working.runs.get(call.index)
        way = (
            came and came.from_,
            came and came.track,
            call.at,
            call.track,
            goes and goes.to,
            goes and goes.track,
        )
        if (crossings := self._crossings.get(way)) is None:
            crossings = self._crossings[way] = list(self._crossings_of(working, call))
        held = []
        for place, origin, on_arrival, headway in crossings:
            time = call.arrive if on_arrival else call.depart
            end = time + headway
            held.append(
                Occupation(place, working.id, call.index, "dwell", time, time, time, end, origin=origin)
            )
        return held

    def _crossings_of(self, working: TrainView, call: PlannedCall) -> Iterator[_Crossing]:
        stated = working.way.stops[call.index].station.crossover_headway
        headway = self.meet if stated is None else round_up(stated, self.step)
        for move in throat_moves(self.network, working, call) if headway else ():
            tracks = [track.id for track in self.network.section(call.at, move.neighbour).tracks]
            first, last = sorted((tracks.index(move.line), tracks.index(move.inner)))
            way = f"{move.line} {'to' if move.arriving else 'from'} {move.inner}"
            taken = [(f"{one}/{other}", way) for one, other in pairwise(tracks[first : last + 1])]
            taken += [(track, "across") for track in tracks[first + 1 : last]]
            taken += [(move.line, "along")] if move.line in tracks[1:-1] else []
            for name, origin in taken:
                place = self.place("crossover", name, call.at, move.neighbour)
                yield _Crossing(
                    place, origin, move.arriving if origin == "along" else move.on_arrival, headway
                )

    def _track(self, working: TrainView, run: Run) -> Occupation:
        section, enter, leave = working.way.legs[run.index].section, run.enter, run.leave
        place = self.place("track", run.track, section.from_, section.to)
        times = enter, leave, enter, leave, enter, leave, enter, enter + self.step
        return _occupation((place, working.id, run.index, "run", *times, run.from_, "", False))

    def _blocks(self, working: TrainView, run: Run) -> Iterator[Occupation]:
        for block, enter, leave in block_times(working.way.legs[run.index], run, self.step):
            yield from self._cells(block.cells, working.id, run.index, "run", (enter, leave), leave)

    def platform_time(self, working: TrainView, call: PlannedCall) -> Span:
        """When a call holds its station track against other trains."""
        end = call.depart + self.platform_headway[call.at]
        if call.at in self.reserving:
            return working.approach(call) - self.reservation, max(end, call.depart + self.release)
        return call.arrive, end

    def platform(self, working: TrainView, call: PlannedCall) -> Occupation:
        assert call.track is not None
        approach, (start, end) = working.approach(call), self.platform_time(working, call)
        exposed = (
            (start, call.depart + self.release) if call.at in self.reserving else (approach, call.depart)
        )
        place = self.place("platform", call.track, call.at)
        times = call.arrive, call.depart, start, end, *exposed, approach, call.depart + self.step
        return _occupation((place, working.id, call.index, "dwell", *times, "", "", False))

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
            yield Occupation(self.place("cell", cell), train, index, movement, *span, *held, *held, *entry)
