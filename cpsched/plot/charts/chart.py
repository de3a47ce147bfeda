"""A chart with time across and places down, free of any drawing library."""

import heapq
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple
from unicodedata import east_asian_width

from attrs import frozen

from cpsched.units import DAY

Span = tuple[int, int]

TICK_STEPS = (1, 2, 5, 10, 15, 30, *(60 * m for m in (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)))
TICK_STEPS += tuple(DAY * days for days in (1, 2, 7, 14, 28, 91, 364))
"""The round numbers of seconds between the ticks of a time axis."""

HOUR = 3600
_ONE_PANEL = 10 * HOUR
"""The longest time that stays readable across a page."""
_MOST_PANELS = 12
_FEW_ROWS = 15
ROUTINE = ("unchanged", "locked", "layover", "stay", "unit")
"""The styles of what happens with or without the works."""


class AxisRow(NamedTuple):
    y: float
    label: str
    aside: str = ""


class Vertex(NamedTuple):
    time: int
    y: float
    note: str = ""


class Line(NamedTuple):
    style: str
    points: tuple[Vertex, ...]
    name: str
    label: str = ""

    @property
    def span(self) -> Span:
        return hull((point.time, point.time) for point in self.points)


class Box(NamedTuple):
    style: str
    span: Span
    top: float
    bottom: float
    note: str
    label: str = ""


@frozen(kw_only=True)
class Chart:
    title: str
    rows: tuple[AxisRow, ...]
    margin: float
    """The room above the first row and below the last."""
    lines: tuple[Line, ...] = ()
    boxes: tuple[Box, ...] = ()
    changes: tuple[Span, ...] = ()
    """When the things happen that a reader came for."""
    aside: str = ""
    """The heading of the rows' asides."""

    def depth(self, rows: slice = slice(None)) -> tuple[float, float]:
        """The y of the bottom edge and of the top edge."""
        return self.rows[rows][-1].y + self.margin, self.rows[rows][0].y - self.margin

    def affected_rows(self) -> slice:
        """Of a long diagram, the rows that changed trains and works reach, and one more at each end."""
        heights = [point.y for line in self.lines if line.style not in ROUTINE for point in line.points]
        if len(self.rows) <= _FEW_ROWS or not heights:
            return slice(None)
        heights += [y for box in self.boxes for y in (box.top, box.bottom)]
        rows = [row.y for row in self.rows]
        return slice(max(bisect_right(rows, min(heights)) - 2, 0), bisect_left(rows, max(heights)) + 2)

    @property
    def extent(self) -> Span:
        return _padded(hull(shape.span for shape in self.shapes()))

    def shapes(self) -> Iterator[Line | Box]:
        yield from self.boxes
        yield from self.lines

    def episodes(self) -> list[Span]:
        """The periods in which things change: one if it fits a page, else several without the lulls."""
        if not self.changes:
            return [self.extent]
        first, last = hull(self.changes)
        if last - first <= _ONE_PANEL:
            return [_padded((first, last))]
        spans = merged(self.changes, within=2 * HOUR)
        if len(spans) > _MOST_PANELS:
            lulls = sorted(after[0] - before[1] for before, after in zip(spans, spans[1:], strict=False))
            spans = merged(spans, within=lulls[-_MOST_PANELS])
        return [_padded(span) for span in spans]


def columns(text: str) -> int:
    """How wide a text is, in Latin letters. East Asian ones count twice."""
    return sum(2 if east_asian_width(letter) in "WF" else 1 for letter in text)


def hull(spans: Iterable[Span]) -> Span:
    times = [time for span in spans for time in span]
    return (min(times), max(times)) if times else (0, HOUR)


def overlap(one: Span, other: Span) -> bool:
    return one[0] <= other[1] and other[0] <= one[1]


def merged(spans: Iterable[Span], *, within: int) -> list[Span]:
    """Join the spans that lie at most `within` apart."""
    result: list[Span] = []
    for start, end in sorted(spans):
        if result and start - result[-1][1] <= within:
            result[-1] = (result[-1][0], max(result[-1][1], end))
        else:
            result.append((start, end))
    return result


def lanes(spans: Sequence[Span]) -> list[int]:
    """For each span, the first lane from 0 that is free when it starts."""
    free: list[int] = []
    busy: list[tuple[int, int]] = []
    found = [0] * len(spans)
    for index in sorted(range(len(spans)), key=spans.__getitem__):
        start, end = spans[index]
        while busy and busy[0][0] < start:
            heapq.heappush(free, heapq.heappop(busy)[1])
        found[index] = heapq.heappop(free) if free else len(busy)
        heapq.heappush(busy, (end, found[index]))
    return found


def _padded(span: Span) -> Span:
    pad = min(max((span[1] - span[0]) // 10, 120), HOUR // 2)
    return span[0] - pad, span[1] + pad
