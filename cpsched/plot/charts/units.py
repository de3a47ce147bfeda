"""Units between two trains, as arches on the time-distance diagram."""

from collections import defaultdict
from collections.abc import Iterator
from math import cos, pi, sin

from cpsched.planview.layovers import Layover
from cpsched.plot.charts.chart import Line, Span, Vertex, lanes
from cpsched.plot.charts.corridors import Corridor
from cpsched.plot.charts.data import ChartData
from cpsched.text.wording import listed

_FIRST_DEPTH, _NEXT_DEPTH = 2.5, 1.6
"""How far an arch reaches from its station, and how much further the next does, in the corridor's bands."""
_MOST_DEPTHS = 4
"""Deeper arches would reach past the next station."""
_ARCH = [((1 - cos(pi * step / 12)) / 2, round(sin(pi * step / 12), 9)) for step in range(13)]
"""Half an ellipse, as shares of its width and depth. Unlike square hooks, two that cross can be followed."""


def unit_lines(data: ChartData, corridor: Corridor) -> Iterator[Line]:
    """An arch from each arrival to the departure that its unit forms. Those at one time differ in depth."""
    sides: dict[tuple[str, int], list[Layover]] = defaultdict(list)
    for layover in data.layovers:
        at, ends = layover.station.id, (layover.arrivals[0].run.from_, layover.departure.run.to)
        if neighbours := [id for id in ends if corridor.has(at, id)]:
            sides[at, 1 if corridor.y[neighbours[0]] < corridor.y[at] else -1].append(layover)
    for (at, away), layovers in sides.items():
        y, spans = corridor.y[at], list(map(_span, layovers))
        for layover, (start, end), lane in zip(layovers, spans, lanes(spans), strict=True):
            depth = away * corridor.band * (_FIRST_DEPTH + _NEXT_DEPTH * (lane % _MOST_DEPTHS))
            note = f"{data.label(at)} {data.clock.between(start, end)}{whereabouts(data, layover)}"
            arch = tuple(
                Vertex(round(start + x * (end - start)), y + down * depth, note) for x, down in _ARCH
            )
            style = "turn" if layover.formation < 0 else "layover"
            yield Line(style, arch, forming(layover))


def _span(layover: Layover) -> Span:
    return min(each.call.arrive for each in layover.arrivals), layover.departure.call.depart


def forming(layover: Layover) -> str:
    *old, new = layover.trains
    return f"{listed(old)} {'form' if old[1:] else 'forms'} {new}"


def whereabouts(data: ChartData, layover: Layover) -> str:
    """Where the unit stands, to follow other words. A station that lists no tracks does not tell."""
    if layover not in data.stands:
        return ""
    held = data.stands[layover]
    return f", on track {held.place.name}" if held else ", in a siding"
