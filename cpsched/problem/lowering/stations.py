"""What a train or a unit holds in a station: a track, plain line, a siding, or the crossovers."""

from collections.abc import Callable, Hashable, Iterator
from functools import wraps
from typing import Any, NamedTuple

from cpsched.problem.lowering.holds import Holds, instant
from cpsched.problem.model import Hold, Sharing
from cpsched.railway.alignment import facing, in_line
from cpsched.railway.instance import network_index
from cpsched.railway.itinerary import either
from cpsched.railway.network import Station

_ALONG, _ACROSS = 1, 2
"""The groups on a middle track at a crossover: trains that run on it, and trains that cross it."""


class Side(NamedTuple):
    """The section track on which a train comes or goes, and the station at its other end."""

    neighbour: str
    line: str


def _kept(holds: Callable[..., Iterator[Hold]]) -> Callable[..., tuple[Hold, ...]]:
    """For a method whose first argument is a station. Very many stages ask the same."""

    @wraps(holds)
    def kept(self: "StationHolds", station: Station, *place: Hashable) -> tuple[Hold, ...]:
        found = self._known.get(key := (holds, station.id, *place))
        if found is None:
            found = self._known[key] = tuple(holds(self, station, *place))
        return found

    return kept


class StationHolds:
    def __init__(self, holds: Holds) -> None:
        self.holds, self.context, self.rules = holds, holds.context, holds.rules
        self.network = network_index(holds.instance)
        self.meet = max(1, self.context.up(self.rules.meet))
        self._known: dict[Hashable, Any] = {}

    @_kept
    def junction(self, station: Station) -> Iterator[Hold]:
        if station.headway is not None and not station.routes:
            yield Hold(self.context.resource("junction", station.id), 0, self.context.up(station.headway))

    @_kept
    def platform(self, station: Station, track: str, routed: bool, formation: int) -> Iterator[Hold]:
        """A stay on a station track. `routed` says that an arrival route came before it."""
        context, place = self.context, ("platform", station.id, track)
        lead = -self.holds.reservation if station.reserve_platform and not routed else 0
        release = context.up(self.rules.release) if station.reserve_platform else 0
        headway = context.up(either(station.platform_headway, self.rules.platform_headway))
        yield Hold(context.resource(*place), lead, max(1, headway, release), formation)
        yield from self.holds.against_works(place, Hold(0, lead, release), Hold(0, 0, 1))

    @_kept
    def kept_platform(self, station: Station, track: str, formation: int) -> Iterator[Hold]:
        """A unit on its track, between the stays of its two trains."""
        place = ("platform", station.id, track)
        yield Hold(self.context.resource(*place), group=formation)
        yield from self.holds.against_works(place, Hold(0), Hold(0))

    @_kept
    def loop(self, station: Station, *neighbours: str | None) -> Iterator[Hold]:
        """A stay clear of the line at a station with no tracks, which a closure through it rules out."""
        for neighbour in dict.fromkeys(filter(None, neighbours)):
            yield from self.holds.against_works(("loop", station.id, neighbour), Hold(0), Hold(0, 0, 1))

    @_kept
    def plain_line(self, station: Station, came: Side | None, goes: Side | None) -> Iterator[Hold]:
        """A stay on the line's own tracks. Only trains from one neighbour may be there together."""
        stands = goes or came
        assert stands is not None
        neighbours = list(self.network.neighbours[station.id])
        behind = [id for id in neighbours if id != stands.neighbour]
        origin = came.neighbour if came else behind[0] if len(behind) == 1 else ""
        reverses = came is not None and goes is not None and came.neighbour == goes.neighbour
        for line in dict.fromkeys(side.line for side in (came, goes) if side):
            place = ("through track", station.id, line)
            yield Hold(self.context.resource(*place), 0, self.meet, 1 + ["", *neighbours].index(origin))
            if came and goes:
                yield Hold(self.context.resource(*place, origin, sharing=Sharing.QUEUE))
            if (station.id, origin) in self.holds.reversals:
                behind_it = self.context.resource(*place, origin, "reversal")
                yield Hold(behind_it, 0, self.meet) if reverses else instant(behind_it, 1, group=1)
        yield from self.holds.against_works(("through track", station.id, *stands), Hold(0), Hold(0, 0, 1))

    def can_cross(self, station: Station, neighbour: str) -> bool:
        """Whether moves over crossovers must be kept apart on this side of the station."""
        is_open = station.crossovers and not station.routes and station.crossover_headway != 0
        return is_open and len(self.network.section(station.id, neighbour).tracks) > 1

    def faced(self, station: Station, neighbour: str) -> dict[str | None, str]:
        """By station track: the section track that it is in line with, where trains can cross to it."""
        if (key := (station.id, neighbour)) not in self._known:
            lines = facing(self.network, *key) if self.can_cross(station, neighbour) else {}
            self._known[key] = {track: line for line, track in reversed(lines.items())}
        return self._known[key]

    @_kept
    def arrival(self, station: Station, came: Side, platform: str | None) -> Iterator[Hold]:
        """The points that a train takes as it arrives, which is the start of its dwell."""
        if self.can_cross(station, came.neighbour):
            yield from self._along(station, came)
            yield from self._crossing(station, came, self.faced(station, came.neighbour).get(platform), True)

    @_kept
    def departure(
        self, station: Station, came: Side | None, platform: str | None, goes: Side
    ) -> Iterator[Hold]:
        """The points that a train takes as it departs. Unless its station track is in line with a section
        track, it changes from the track that it came on at this time, and on both sides."""
        if not self.can_cross(station, goes.neighbour):
            return
        yield from self._along(station, goes)
        inner = self.faced(station, goes.neighbour).get(platform)
        if came and self.can_cross(station, came.neighbour):
            inner = inner or in_line(self.network, station.id, came.neighbour, goes.neighbour).get(came.line)
            if self.faced(station, came.neighbour).get(platform) is None:
                behind = in_line(self.network, station.id, goes.neighbour, came.neighbour).get(goes.line)
                yield from self._crossing(station, came, behind, True)
        yield from self._crossing(station, goes, inner, False)

    def _lines(self, station: Station, side: Side) -> list[str]:
        return [track.id for track in self.network.section(station.id, side.neighbour).tracks]

    def _along(self, station: Station, side: Side) -> Iterator[Hold]:
        if side.line in self._lines(station, side)[1:-1]:
            yield self._points(station, side, (side.line,), _ALONG)

    def _crossing(self, station: Station, side: Side, inner: str | None, arriving: bool) -> Iterator[Hold]:
        """Trains that make the same move share a group, and so need only keep their headway."""
        if inner is None or inner == side.line:
            return
        lines = self._lines(station, side)
        outer_at, inner_at = lines.index(side.line), lines.index(inner)
        move = 1 + arriving + 2 * (outer_at * len(lines) + inner_at)
        first, last = sorted((outer_at, inner_at))
        for position in range(first, last):
            yield self._points(station, side, tuple(lines[position : position + 2]), move)
            if position > first:
                yield self._points(station, side, (lines[position],), _ACROSS)

    def _points(self, station: Station, side: Side, lines: tuple[str, ...], group: int) -> Hold:
        ticks = self.meet if station.crossover_headway is None else self.context.up(station.crossover_headway)
        return instant(
            self.context.resource("crossover", station.id, side.neighbour, *lines), ticks, group=group
        )
