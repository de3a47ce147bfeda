"""The order of a train's stages, and the keys by which like trains share them.

A country's day has some 100,000 stages, so each step here handles all of a train's calls at once.
"""

from collections.abc import Hashable, Iterator, Sequence
from itertools import repeat
from operator import attrgetter, itemgetter
from typing import TypeVar

from cpsched.problem.lowering.holds import Holds
from cpsched.problem.lowering.tags import Kind
from cpsched.railway.itinerary import Itinerary

T = TypeVar("T")
Variant = tuple[tuple[Hashable, ...], ...]
"""A column of details by leg, and then several by call."""

_STATION, _LINE = attrgetter("call.at"), attrgetter("track.id")
_DWELL, _RUN, _TRACKS = attrgetter("min_dwell"), attrgetter("min_run"), attrgetter("call.tracks")
_BOOKED, _VIA_IN, _VIA_OUT = attrgetter("call.track"), attrgetter("call.via_in"), attrgetter("call.via_out")


def has_route_in(itinerary: Itinerary, at: int) -> bool:
    stop = itinerary.stops[at]
    return bool(stop.station.routes and (at or stop.call.via_in))


def has_route_out(itinerary: Itinerary, at: int) -> bool:
    stop = itinerary.stops[at]
    return bool(stop.station.routes and (at < len(itinerary.legs) or stop.call.via_out))


class Course:
    """The stages of all the trains of one kind that pass the same stations on the same section tracks."""

    def __init__(self, itinerary: Itinerary, ways: Sequence[int], holds: Holds, *, lays_over: bool) -> None:
        self.ways = ways
        """For each call, a number for the train's kind, where it comes from and goes to, and its tracks."""
        self.stages = tuple(_stages(itinerary, lays_over))
        """The kind of each, and its call."""
        self.stage_of = {place: stage for stage, place in enumerate(self.stages)}
        self.kinds = [kind for kind, _ in self.stages]
        self.has_routes = Kind.ROUTE_IN in self.kinds or Kind.ROUTE_OUT in self.kinds
        self._timed_legs = [at for at, leg in enumerate(itinerary.legs) if holds.depend_on_times(leg.section)]
        self._keeps_order = holds.rules.keep_order
        # It takes one item too many, since a getter of a single item gives no tuple.
        self._of_kinds = itemgetter(*[kind * len(ways) + at for kind, at in self.stages], 0)

    def by_kind(
        self, entries: Sequence[T], dwells: Sequence[T], exits: Sequence[T], runs: Sequence[T], layover: T
    ) -> tuple[T, ...]:
        """For each stage, the value of its kind at its call. The arguments are in the order of `Kind`."""
        no_run = layover  # Any value will do after the last call.
        return self._of_kinds((*entries, *dwells, *exits, *runs, no_run, layover))[:-1]

    def variant(self, itinerary: Itinerary) -> Variant:
        """The details of a train that its options depend on. It must grow with whatever else they read."""
        stops, legs = itinerary.stops, itinerary.legs
        runs: list[Hashable] = list(map(bool, map(_RUN, legs)))
        for at in self._timed_legs:
            runs[at] = legs[at].min_run, legs[at].max_run, self._keeps_order and legs[at].enter
        booked = tuple(map(_BOOKED, stops)) if itinerary.train.locked else (None,) * len(stops)
        calls = map(bool, map(_DWELL, stops)), map(_TRACKS, stops), map(_VIA_IN, stops), map(_VIA_OUT, stops)
        return tuple(runs), booked, *map(tuple, calls)

    def keys(self, variant: Variant) -> list[Hashable]:
        """For each stage. Those with equal keys have equal options."""
        stays = list(zip(self.ways, *variant[1:], strict=True))
        runs = list(zip(self.ways, variant[0], strict=False))
        return list(zip(self.kinds, self.by_kind(stays, stays, stays, runs, stays[0]), strict=True))


def _stages(itinerary: Itinerary, lays_over: bool) -> Iterator[tuple[Kind, int]]:
    dwell, run = Kind.DWELL, Kind.RUN
    if lays_over:
        yield Kind.LAYOVER, 0
    for at, stop in enumerate(itinerary.stops):
        if stop.station.routes and has_route_in(itinerary, at):
            yield Kind.ROUTE_IN, at
        yield dwell, at
        if stop.station.routes and has_route_out(itinerary, at):
            yield Kind.ROUTE_OUT, at
        if at < len(itinerary.legs):
            yield run, at


def course_of(
    itinerary: Itinerary, holds: Holds, kind: Hashable, joined: tuple[int, ...], lays_over: bool
) -> Course:
    """`kind` is what the train's options depend on wherever it is. `joined` are the calls at which it shares
    a station track with its unit's other trains."""
    ids, lines = tuple(map(_STATION, itinerary.stops)), tuple(map(_LINE, itinerary.legs))
    context = holds.context
    routed = has_route_in(itinerary, 0), has_route_out(itinerary, len(lines))
    key = kind, ids, lines, joined, lays_over, routed
    if (course := context.courses.get(key)) is None:
        units = [(at in joined, lays_over and not at) for at in range(len(ids))]
        kinds = repeat(context.numbered([kind])[0])
        places = [None, *ids], [None, *lines], ids, [*lines, None], [*ids[1:], None]
        ways = context.numbered(zip(*places, units, kinds, strict=False))
        course = context.courses[key] = Course(itinerary, ways, holds, lays_over=lays_over)
    return course
