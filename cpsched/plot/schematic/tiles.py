"""One tile of a schematic: a station with its two throats, and the section after it."""

import textwrap
from collections.abc import Iterable
from itertools import accumulate, pairwise
from statistics import median_high
from typing import NamedTuple

from cpsched.plot.charts.chart import columns
from cpsched.plot.charts.data import ChartData
from cpsched.plot.schematic.facts import section_fact, station_facts
from cpsched.plot.schematic.shapes import TILE_WIDTH, Point, Stroke, Tile, Word
from cpsched.railway import Section, Track
from cpsched.railway.alignment import facing, in_line
from cpsched.railway.extent import Extent
from cpsched.text.wording import number, shortened

_LANE = 10
"""From one track to the next, and from one line of words to the next."""
_CENTRE = 40
# From the station's centre: the end of its tracks, of the fan that leads to them, and of its crossovers.
_PLATFORM, _FAN, _THROAT = 14, 26, 40
_BUFFER_STOP = 3
_MOST_SIDINGS = 3
"""More are only counted, in the words below."""
_NAME_WIDTH, _WORDS_WIDTH, _ID_WIDTH, _LINE_ID_WIDTH = 22, 29, 7, 9
"""In Latin letters."""
_NAME_LINES, _MOST_NOTES = 3, 4


class Side(NamedTuple):
    """The section to a neighbour, with its tracks from the top down."""

    neighbour: str
    tracks: list[str]


class TileBuilder:
    """Tracks lie in lanes, counted down from the first track of the sections."""

    def __init__(self, data: ChartData, id: str, behind: Side | None, ahead: Side | None) -> None:
        self.data, self.network = data, data.network_index
        self.station = self.network.stations[id]
        self.facts = station_facts(data, self.station)
        self.sides = {sign: side for sign, side in ((-1, behind), (1, ahead)) if side}
        """By the direction in which each lies from the station."""
        self.names, self.faced = self._station_tracks()
        self.lanes = self._lanes()
        self.strokes: list[Stroke] = []
        self.words: list[Word] = []
        self.works: dict[str, str] = {}
        """The words for each possession. An arrow says that it begins beyond the station."""

    def tile(self) -> Tile:
        self._platforms()
        for sign in (-1, 1):
            self._throat(sign)
        self._sidings()
        if 1 in self.sides:
            self._section(self.sides[1])
        heights = [y for stroke in self.strokes for _, y in stroke.points]
        top, bottom = self._name(min(heights) - _LANE), self._notes(max(heights) + _LANE / 2)
        return Tile(self.station.id, tuple(self.strokes), tuple(self.words), top, bottom)

    def _station_tracks(self) -> tuple[list[str], dict[int, dict[str, str]]]:
        """Its tracks, and on each side the one in line with each of the section's."""
        at, sides = self.station.id, self.sides
        if self.station.tracks:
            faced = {sign: facing(self.network, at, side.neighbour) for sign, side in sides.items()}
            return [track.id for track in self.station.tracks], faced
        if not sides:
            return [""], {}
        widest = max(sides.values(), key=lambda side: len(side.tracks))
        return widest.tracks, {
            sign: in_line(self.network, at, side.neighbour, widest.neighbour) for sign, side in sides.items()
        }

    def _lanes(self) -> dict[str, int]:
        """The station's tracks in their order or its reverse, placed so that the line bends least."""
        joins = [
            (lane, self.faced[sign][line])
            for sign, side in self.sides.items()
            for lane, line in enumerate(side.tracks)
            if line in self.faced[sign]
        ]

        def placed(order: list[str]) -> dict[str, int]:
            shift = median_high([order.index(track) - lane for lane, track in joins] or [0])
            return {track: position - shift for position, track in enumerate(order)}

        options = placed(self.names), placed(self.names[::-1])
        return min(options, key=lambda lanes: sum(abs(lanes[track] - lane) for lane, track in joins))

    def _draw(self, style: str, *points: Point) -> None:
        """Points are a distance from the station's centre, and a lane."""
        self.strokes.append(Stroke(style, tuple((_CENTRE + x, lane * _LANE) for x, lane in points)))

    def _write(self, style: str, x: float, lane: float, text: str) -> None:
        self.words.append(Word(style, _CENTRE + x, lane * _LANE, text))

    def _close(self, works: list[str], *points: Point, crosses: Iterable[float] = ()) -> None:
        if works:
            for id in works:
                self.works.setdefault(id, f"× {id}" + " →" * (points[0][0] >= _THROAT))
            self._draw("closed", *points)
            for x in crosses:
                self._write("cross", x, points[0][1], "×")

    def _closing_station_track(self, track: str) -> list[str]:
        at = self.station.id
        through = {
            (at, side.neighbour, line)
            for sign, side in self.sides.items()
            for line, its in self.faced[sign].items()
            if its == track
        }
        extents = self.data.extents.items()
        return [id for id, closed in extents if (at, track) in closed.platforms or through & closed.through]

    def _closing_line(self, neighbour: str, track: str) -> list[str]:
        section = self.network.section(self.station.id, neighbour)
        return [
            id for id, its in self.data.extents.items() if (section.from_, section.to, track) in its.tracks
        ]

    def _platforms(self) -> None:
        is_guess = self.facts.tracks.is_guess
        in_line_tracks = {track for faced in self.faced.values() for track in faced.values()}
        running_only = {track.id for track in self.station.tracks if not track.stop}
        for track, lane in self.lanes.items():
            ends = (-_PLATFORM, lane), (_PLATFORM, lane)
            style = "line" if track in running_only else "station"
            self._draw("guess" if is_guess and self.sides and track not in in_line_tracks else style, *ends)
            self._close(
                self._closing_station_track(track), *ends, crosses=(-0.8 * _PLATFORM, 0.8 * _PLATFORM)
            )
            if self.station.tracks:
                self._write("id", 0, lane, shortened(track, _ID_WIDTH))
        if not self.station.tracks and self.station.crossovers:
            loop = ((-_FAN, 0), (-_PLATFORM, -1), (_PLATFORM, -1), (_FAN, 0))
            start, end = (int(sign not in self.sides) for sign in (-1, 1))
            self._draw("guess" if is_guess else "line", *loop[start : len(loop) - end])

    def _throat(self, sign: int) -> None:
        inner, fan, outer = (sign * x for x in (_PLATFORM, _FAN, _THROAT))
        self._closed_throat(sign)
        if sign not in self.sides:
            goes_on = len(self.network.neighbours[self.station.id]) > len(self.sides)
            goes_on |= any(not boundary.towards for boundary in self.station.boundaries)
            for lane in self.lanes.values():
                if goes_on:
                    self._draw("line", (inner, lane), (fan, lane))
                else:
                    self._buffer_stop("line", inner, lane)
            return
        side, reached = self.sides[sign], {}
        guessed = section_fact(self.network.section(self.station.id, side.neighbour)).is_guess
        for lane, line in enumerate(side.tracks):
            nearest = min(self.lanes, key=lambda track: abs(self.lanes[track] - lane))
            track = self.faced[sign].get(line, nearest)
            reached[track] = lane
            points = (outer, lane), (fan, lane), (inner, self.lanes[track])
            self._draw("guess" if guessed and lane else "line", *points)
            works = self._closing_line(side.neighbour, line)
            if works and self._closing_station_track(track):
                self._draw("closed", *points)
        for track, lane in self.lanes.items():
            if track not in reached and self._is_reached(track, side, is_plain=bool(self.faced[sign])):
                line_lane = reached[min(reached, key=lambda other: abs(self.lanes[other] - lane))]
                is_guess = self.facts.tracks.is_guess and bool(self.station.tracks)
                self._draw("guess" if is_guess else "line", (fan, line_lane), (inner, lane))
        self._crossovers(side, fan, outer)

    def _is_reached(self, track: str, side: Side, *, is_plain: bool) -> bool:
        """Whether trains from this side can get to a station track that is not in line with theirs."""
        if self.station.routes:
            return track in self._routes_from(side, None)
        return self.station.crossovers or not is_plain or not set(side.tracks) & set(self.names)

    def _routes_from(self, side: Side, line: str | None) -> set[str]:
        """The station tracks that routes join to a track of the section, or to any."""
        ends = ((route.track, self.station.boundary(route.boundary)) for route in self.station.routes)
        return {
            track
            for track, boundary in ends
            if side.neighbour in boundary.towards and (line is None or boundary.line in (None, line))
        }

    def _crossovers(self, side: Side, fan: float, outer: float) -> None:
        if not self.station.crossovers or not self.facts.crossovers:
            return
        is_guess = self.facts.crossovers.is_guess
        for lane, (upper, lower) in enumerate(pairwise(side.tracks)):
            if not self.station.routes or self._routes_from(side, upper) & self._routes_from(side, lower):
                for start, end in ((lane, lane + 1), (lane + 1, lane)):
                    self._draw("guess" if is_guess else "crossover", (fan, start), (outer, end))

    def _closed_throat(self, sign: int) -> None:
        """A closed cell shows on the way into each station track whose routes all need it."""
        shown = {side.neighbour for each, side in self.sides.items() if each != sign}
        neighbour = self.sides[sign].neighbour if sign in self.sides else None
        routes = [
            (route.track, set(self.station.cells(route)))
            for route in self.station.routes
            for towards in [set(self.station.boundary(route.boundary).towards)]
            if (neighbour in towards if neighbour else not towards & shown)
        ]
        for id, closed in self.data.extents.items():
            hit = {track for track, cells in routes if cells & closed.cells}
            cut_off = hit - {track for track, cells in routes if not cells & closed.cells}
            for lane in sorted(self.lanes[track] for track in cut_off or hit):
                ends = sign * _PLATFORM, sign * _FAN
                self._close([id], *((x, lane) for x in ends), crosses=[sum(ends) / 2])

    def _buffer_stop(self, style: str, x: float, lane: float) -> None:
        self._draw(style, (x, lane - _BUFFER_STOP / _LANE), (x, lane + _BUFFER_STOP / _LANE))

    def _sidings(self) -> None:
        if self.facts.sidings is None:
            return
        style, last = "guess" if self.facts.sidings.is_guess else "line", max(self.lanes.values())
        count = 1 if self.station.sidings is None else min(self.station.sidings, _MOST_SIDINGS)
        for n in range(count):
            start = -_PLATFORM + n * _LANE / 2
            self._draw(style, (start, last + n), (start + _LANE / 2, last + n + 1), (_PLATFORM, last + n + 1))
            self._buffer_stop("line", _PLATFORM, last + n + 1)

    def _section(self, side: Side) -> None:
        section = self.network.section(self.station.id, side.neighbour)
        fact, start, end = section_fact(section), _THROAT, TILE_WIDTH - _THROAT
        middle, forward = (start + end) / 2, section.from_ == self.station.id
        for lane, track in enumerate(map(section.track, side.tracks)):
            ends = (start, lane), (end, lane)
            self._draw("guess" if fact.is_guess and lane else "line", *ends)
            self._close(self._closing_line(side.neighbour, track.id), *ends, crosses=(start + 4, end - 9))
            for id, closed in self.data.extents.items():
                for shares in _closed_blocks(track, closed):
                    xs = [start + (share if forward else 1 - share) * (end - start) for share in shares]
                    self._close([id], *((x, lane) for x in xs), crosses=[sum(xs) / 2])
            if len(side.tracks) > 1:
                self._write("id", middle, lane, shortened(track.id, _LINE_ID_WIDTH))
            if track.way != "both":
                self._write("arrow", end - 4, lane, "▸" if track.allows(forward) else "◂")
        self._write("guess" if fact.is_guess else "fact", middle, -0.9, str(fact))
        self._length(section, middle, len(side.tracks) - 0.1)

    def _length(self, section: Section, x: float, lane: float) -> None:
        if (length := self.network.length(section)) is not None:
            self._write("fact", x, lane, f"{number(length, 1)} km")

    def _name(self, y: float) -> float:
        """Write the name upwards from `y`, and return the top of the tile."""
        name = shortened(self.station.label, _NAME_WIDTH * _NAME_LINES)
        lines = textwrap.wrap(name, _fitting(name, _NAME_WIDTH), max_lines=_NAME_LINES, placeholder="…")
        y = min(y, -1.9 * _LANE)
        self.words += [Word("name", _CENTRE, y - n * _LANE, line) for n, line in enumerate(reversed(lines))]
        return y - len(lines) * _LANE

    def _notes(self, y: float) -> float:
        """Write the facts, the branches and the works downwards from `y`, and return the bottom."""
        shown = {side.neighbour for side in self.sides.values()}
        branches = [self.data.label(id) for id in self.network.neighbours[self.station.id] if id not in shown]
        notes = [("guess" if fact.is_guess else "fact", str(fact)) for fact in self.facts.stated()]
        notes += [("fact", text) for text in _few([f"to {name}" for name in branches])]
        notes += [("works", text) for text in _few(list(self.works.values()))]
        y = max(y, _LANE * (max((len(side.tracks) for side in self.sides.values()), default=0) + 0.1))
        for style, text in notes:
            y += 0.85 * _LANE
            self.words.append(Word(style, _CENTRE, y, shortened(text, _fitting(text, _WORDS_WIDTH))))
        return y + _LANE


def _closed_blocks(track: Track, closed: Extent) -> list[tuple[float, float]]:
    """The ends of each block that has a closed cell, as shares of the track's length."""
    marks = list(accumulate((block.length for block in track.blocks), initial=0.0))
    blocks = zip(track.blocks, pairwise(marks), strict=True)
    return [(a / marks[-1], b / marks[-1]) for block, (a, b) in blocks if closed.cells & set(block.cells)]


def _fitting(text: str, width: int) -> int:
    """How many letters of this text take the room of `width` Latin ones."""
    return width * len(text) // columns(text) if text else width


def _few(texts: list[str]) -> list[str]:
    kept = _MOST_NOTES - 1
    return texts if len(texts) <= _MOST_NOTES else [*texts[:kept], f"and {len(texts) - kept} more"]
