"""What a train holds while it runs or takes a route. `stations.py` has the rest."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from copy import copy
from functools import cached_property
from itertools import accumulate, pairwise
from operator import attrgetter
from typing import NamedTuple

from cpsched.problem.lowering.context import TRAINS, LoweringContext
from cpsched.problem.model import Hold, Sharing
from cpsched.railway.extent import extent
from cpsched.railway.instance import Instance, network_index
from cpsched.railway.itinerary import Itinerary, Leg, either, time_at_speed
from cpsched.railway.network import Route, Section, Station, Track
from cpsched.railway.network_index import LineTrack
from cpsched.railway.works import Possession

Key = tuple[Hashable, ...]
_STATION, _MOST = attrgetter("call.at"), attrgetter("max_run")


class TrackLimit(NamedTuple):
    """A speed limit on one track: the resource that faster runs hold, and the time that it demands."""

    resource: Key
    seconds: int
    counted: bool
    """It binds by when a run enters, not by when it is on the track."""


class WorkSites(NamedTuple):
    """All that trains need to know of the possessions: where they act, but not when."""

    closed: frozenset[Key]
    slowed: dict[LineTrack, tuple[TrackLimit, ...]]
    declinable: frozenset[str]


def closed_keys(instance: Instance, possession: Possession) -> list[Key]:
    tracks, platforms, cells, through = extent(network_index(instance), possession)
    kind = "closure" if possession.bars == "all" else "entry bar"
    places: list[Key] = [("track", *track) for track in tracks]
    places += [("cell", cell) for cell in cells] + [("platform", *each) for each in platforms]
    places += [("through track", *each) for each in through] + [("loop", *each[:2]) for each in through]
    return sorted({(kind, *place) for place in places}, key=str)


def track_limits(
    instance: Instance, possession: Possession, position: int
) -> Iterator[tuple[LineTrack, TrackLimit]]:
    network, limit = network_index(instance), possession.slow[position]
    for track in sorted(network.slowed(possession, limit)):
        length = network.length(network.section(track.from_, track.to)) or 0
        counted = limit.when == "after" and limit.trains is not None
        key = ("speed limit", possession.id, position, *(track if counted else ()))
        yield track, TrackLimit(key, time_at_speed(length, limit.speed, instance.resolution), counted)


def work_sites(instance: Instance) -> WorkSites:
    slowed: dict[LineTrack, tuple[TrackLimit, ...]] = defaultdict(tuple)
    for possession in instance.possessions:
        for position in range(len(possession.slow)):
            for track, limited in track_limits(instance, possession, position):
                slowed[track] += (limited,)
    return WorkSites(
        frozenset(key for possession in instance.possessions for key in closed_keys(instance, possession)),
        dict(slowed),
        frozenset(each.id for each in instance.possessions if each.value is not None),
    )


def instant(resource: int, ticks: int, *, anchor: int = 0, offset: int = 0, group: int = 0) -> Hold:
    """A hold of fixed length, from an offset after the operation's start (0) or end (1)."""
    return Hold(resource, offset, offset + ticks, group, anchor, anchor)


class Holds:
    def __init__(
        self, instance: Instance, context: LoweringContext, sites: WorkSites, trains: Iterable[Itinerary]
    ) -> None:
        self.instance, self.rules, self.context, self.sites = instance, instance.rules, context, sites
        self.reservation = context.up(self.rules.reservation)
        self.release = max(1, context.up(self.rules.release))
        self._trains, self._ways = list(trains), set[tuple[str, str]]()
        """From which station to which any of them runs."""
        self.reversals: set[tuple[str, str]] = set()
        """Where some train goes back the way that it came: the station, and that neighbour."""
        self.calls: Counter[str] = Counter()
        """How many trains each station has."""
        for ids, count in Counter(tuple(map(_STATION, train.stops)) for train in self._trains).items():
            self.calls.update(ids * count)
            self._ways.update(pairwise(ids))
            self.reversals.update(
                (at, came) for came, at, goes in zip(ids, ids[1:], ids[2:], strict=False) if came == goes
            )
        self._ranks = {
            way: {enter: rank for rank, enter in enumerate(sorted({leg.enter for leg in legs}), 1)}
            for way, legs in (self._legs.items() if self.rules.keep_order else ())
        }
        self._separations: dict[tuple[LineTrack, bool, bool], tuple[Hold, ...]] = {}
        with_blocks = (each for each in instance.sections if any(track.blocks for track in each.tracks))
        self._timed_sections = {(each.from_, each.to) for each in with_blocks}
        self._timed_sections |= {(each.from_, each.to) for each in sites.slowed}

    @cached_property
    def _legs(self) -> dict[tuple[str, str, bool], list[Leg]]:
        legs = defaultdict(list)
        for leg in (leg for train in self._trains for leg in train.legs):
            legs[leg.section.from_, leg.section.to, leg.forward].append(leg)
        return legs

    @cached_property
    def _has_greatest_runs(self) -> bool:
        return any({*map(_MOST, train.legs)} - {None} for train in self._trains)

    def within(self, instance: Instance, context: LoweringContext) -> "Holds":
        """The same for a variant of the instance, adding its resources to another context."""
        holds = copy(self)
        holds.instance, holds.context, holds._separations = instance, context, {}
        return holds

    def run(self, leg: Leg, track: Track, carried: tuple[str, ...]) -> tuple[Hold, ...]:
        """The holds of a run. `carried` are the departure route's cells, kept to the next signal."""
        section = leg.section
        line = LineTrack(section.from_, section.to, track.id)
        key = line, leg.forward, leg.min_run == 0
        if key not in self._separations:
            apart = () if track.blocks else self._separation(leg, track, line)
            self._separations[key] = (*apart, *self.against_works(("track", *line), Hold(0), instant(0, 1)))
        holds = self._separations[key]
        if track.blocks or carried:
            holds += tuple(self._blocks(leg, track, carried))
        if self.rules.keep_order:
            way = section.from_, section.to, leg.forward
            order = self.context.resource("kept order", *way, sharing=Sharing.ORDERED)
            holds += (Hold(order, group=self._ranks[way][leg.enter]),)
        return holds

    def depend_on_times(self, section: Section) -> bool:
        """Whether the holds of a run depend on its times, beyond whether it takes any."""
        return self.rules.keep_order or (section.from_, section.to) in self._timed_sections

    def too_fast(self, limit: TrackLimit) -> Hold:
        """The hold that keeps a run clear of a speed limit that it does not obey."""
        resource = self.context.resource(*limit.resource)
        return instant(resource, 1, group=TRAINS) if limit.counted else Hold(resource, group=TRAINS)

    def _separation(self, leg: Leg, track: Track, line: LineTrack) -> Iterator[Hold]:
        section, context = leg.section, self.context
        headway = context.up(either(section.headway, self.rules.headway))
        meet = max(context.up(either(section.meet, self.rules.meet)), int(leg.min_run == 0))
        back = (section.to, section.from_) if leg.forward else (section.from_, section.to)
        one_train = either(section.one_train, self.rules.one_train)
        if one_train and headway == meet == context.up(either(section.meet, self.rules.meet)) > 0:
            yield Hold(context.resource("track", *line), 0, headway)
            return
        if track.way == "both" and back in self._ways:
            yield Hold(context.resource("meet", *line), 0, meet, group=1 + leg.forward)
        way = (*line, "forward" if leg.forward else "backward")
        if one_train:
            yield Hold(context.resource("headway", *way), 0, headway)
            return
        spread = self._spread(section, line, leg.forward)
        guarded = self._boundary_headway(section, track)
        if spread is None or spread >= 2 * max(headway, guarded, 1):
            yield Hold(context.resource("headway", *way, sharing=Sharing.QUEUE, headway=headway))
        elif headway > guarded:
            # No train is slow enough to be overtaken, so plain holds at the ends are enough.
            for anchor in (0, 1) if spread else (0,):
                yield instant(
                    context.resource("headway", *way, ("entry", "exit")[anchor]), headway, anchor=anchor
                )

    def _spread(self, section: Section, line: LineTrack, forward: bool) -> int | None:
        """By how much running times on a track can differ; None if that is not simple to bound."""
        ends = network_index(self.instance).stations
        extras = [either(section.wrong_road_time, self.rules.wrong_road_time)]
        extras += [either(ends[end].crossover_time, self.rules.crossover_time) for end in line[:2]]
        if any(extras) or line in self.sites.slowed or not self._has_greatest_runs:
            return None
        legs = self._legs[section.from_, section.to, forward]
        if any(leg.max_run is None for leg in legs):
            return None
        greatest = (leg.max_run or 0 for leg in legs)
        return self.context.up(max(greatest) - min(leg.min_run for leg in legs))

    def _boundary_headway(self, section: Section, track: Track) -> int:
        """The headway that the stations already enforce at both ends of a track."""
        headways = []
        for end, other in ((section.from_, section.to), (section.to, section.from_)):
            station = network_index(self.instance).stations[end]
            gates = [b for b in station.boundaries if other in b.towards and b.line in (None, track.id)]
            headways.append(
                self.context.up(station.headway or 0) if len(gates) == 1 or not station.routes else 0
            )
        return min(headways)

    def _blocks(self, leg: Leg, track: Track, carried: tuple[str, ...]) -> Iterator[Hold]:
        blocks = track.blocks if leg.forward else track.blocks[::-1]
        lengths = list(accumulate(block.length for block in blocks))
        step = self.context.step
        signals = [int(-(-round(leg.min_run * part / lengths[-1], 6) // step)) for part in lengths[:-1]]
        ends = [(signal, 0) for signal in signals] + [(0, 1)]
        for cell in carried:
            yield from self._cell(cell, Hold(0, 0, ends[0][0] + self.release, end_anchor=ends[0][1]), None)
        for block, start, (end, anchor) in zip(blocks, [0, *signals], ends, strict=False):
            held = Hold(0, start - self.reservation, end + self.release, end_anchor=anchor)
            for cell in block.cells:
                yield from self._cell(cell, held, instant(0, 1, offset=start))

    def _cell(self, cell: str, held: Hold, entry: Hold | None) -> Iterator[Hold]:
        yield held._replace(resource=self.context.resource("cell", cell))
        yield from self.against_works(("cell", cell), held, entry)

    def against_works(self, place: Key, closure: Hold, entry: Hold | None) -> Iterator[Hold]:
        """The holds against possessions that close a place, and against those that bar entry to it."""
        for kind, hold in (("closure", closure), ("entry bar", entry)):
            if hold and (kind, *place) in self.sites.closed:
                yield hold._replace(resource=self.context.resource(kind, *place), group=TRAINS)

    def route(
        self, station: Station, route: Route, *, arriving: bool, carried: bool, formation: int = 0
    ) -> Iterator[Hold]:
        held = Hold(0, -self.reservation, 0 if carried else self.release)
        for cell in station.cells(route):
            yield from self._cell(cell, held, instant(0, 1))
        if station.headway:
            boundary = self.context.resource("boundary", station.id, route.boundary)
            yield instant(boundary, self.context.up(station.headway), anchor=0 if arriving else 1)
        if arriving:
            lead = -self.reservation if station.reserve_platform else 0
            if station.reserve_platform:
                yield Hold(self.context.resource("platform", station.id, route.track), lead, group=formation)
            yield from self.against_works(("platform", station.id, route.track), Hold(0, lead), Hold(0))
