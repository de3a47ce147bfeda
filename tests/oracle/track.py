"""The track as pieces. It knows nothing of docs/rules.md, and takes only the data classes from cpsched.

A station track is one piece, and a siding is one. A section track, or a line through a station that
lists no tracks, is a row of as many pieces as there are trains, so that trains can follow one another on it.
"""

from itertools import pairwise


class Impossible(AssertionError):
    """No railway could run the plan."""


class Row:
    """Pieces end to end. A unit enters at an end, and pushes along those that stand in front of it."""

    def __init__(self, length):
        self.pieces = [None] * length
        self.first_end = None

    def copy(self):
        twin = Row(0)
        twin.pieces, twin.first_end = list(self.pieces), self.first_end
        return twin

    def units(self):
        return [unit for unit in self.pieces if unit is not None]

    def _seen_from(self, end):
        """The positions of the pieces. At a junction, every way but the first leads to the far end."""
        positions = range(len(self.pieces))
        return positions if end == self.first_end else positions[::-1]

    def enter(self, unit, end):
        if not self.units():
            self.first_end = end
        if None not in self.pieces:
            return False
        for position in self._seen_from(end):
            self.pieces[position], unit = unit, self.pieces[position]
            if unit is None:
                break
        return True

    def leave(self, unit, end):
        """Without an end, the unit is taken off the track where it stands."""
        outermost = next(self.pieces[at] for at in self._seen_from(end) if self.pieces[at] is not None)
        if end is not None and outermost != unit:
            return False
        self.pieces[self.pieces.index(unit)] = None
        return True


class Track:
    """A place is ("line", ends, id), ("station", at, id), ("sidings", at), ("cell", id) or ("route", at)."""

    def __init__(self, instance):
        self.stations = {station.id: station for station in instance.stations}
        self.lines = {frozenset((s.from_, s.to)): [track.id for track in s.tracks] for s in instance.sections}
        self.crowd = len(instance.trains) + 1

    def length(self, place):
        if place[0] == "sidings":
            sidings = self.stations[place[1]].sidings
            return self.crowd if sidings is None else sidings
        return (
            1
            if place[0] == "cell" or (place[0] == "station" and self.stations[place[1]].tracks)
            else self.crowd
        )

    def points(self, at, neighbour, line, inner):
        """The pieces between a section track and a station track. None if nothing joins them."""
        station, lines = self.stations[at], self.lines[frozenset((at, neighbour))]
        ids = [track.id for track in station.tracks] or lines
        if line == inner or station.routes:
            return [("across", line)]
        if not station.crossovers:
            return None if line in ids else []
        if inner not in lines or station.crossover_headway == 0:
            return []
        first, last = sorted((lines.index(line), lines.index(inner)))
        spanned = lines[first : last + 1]
        return [("between", *pair) for pair in pairwise(spanned)] + [("across", id) for id in spanned[1:-1]]

    def closed_by(self, possession):
        """The places that works take: one unbroken length of track, however it is listed."""
        places = set()
        for closure in () if possession.minor else possession.closes:
            for ends in map(frozenset, pairwise(self._way(closure.from_, closure.to) if closure.to else ())):
                places |= {("line", ends, id) for id in self.lines[ends] if closure.track in (None, id)}
            if closure.station and not closure.throat:
                ids = [track.id for track in self.stations[closure.station].tracks]
                places |= {("station", closure.station, id) for id in ids if closure.track in (None, id)}
            places |= {("cell", cell) for cell in closure.cells}
        for at, station in self.stations.items():
            around = [("line", ends, id) for ends, ids in self.lines.items() if at in ends for id in ids]
            closed = [place[2] for place in around if place in places]
            if len({place[1] for place in around}) == 2:
                ids = [track.id for track in station.tracks] or closed
                places |= {
                    ("station", at, id) for id in ids if closed.count(id) == 2 or len(closed) == len(around)
                }
        return places

    def _way(self, start, end):
        ways = [[start]]
        for way in ways:
            if way[-1] == end:
                return way
            ways += [
                [*way, at] for at in self.stations if frozenset((at, way[-1])) in self.lines and at not in way
            ]
        raise LookupError((start, end))
