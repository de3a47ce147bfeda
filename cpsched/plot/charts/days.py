"""Cutting a long period into days, each of which gets a panel."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise

from cpsched.plot.charts.chart import HOUR, Chart, Span, overlap
from cpsched.units import DAY

_LONGEST_DAY = 30 * HOUR
"""A day's service with the night on either side. Any longer period is cut."""
_SLIVER = 3 * HOUR
"""What is shorter than this stays with the day beside it."""
_NIGHT = 3
"""Of equally quiet hours, a day begins with the one nearest to this."""
_MOST_DAYS = 14
"""Beyond a fortnight, days share panels, so that the figure can still be opened."""


def by_day(chart: Chart, spans: Iterable[Span], *, skip_idle: bool) -> list[Span]:
    """Long spans are cut at the quietest hour. On an idle day no train runs, and nothing starts or ends."""
    days: list[Span] = []
    for start, end in spans:
        if end - start <= _LONGEST_DAY:
            days.append((start, end))
            continue
        first = start + _SLIVER + (_quietest(chart) - start - _SLIVER) % DAY
        pieces = list(pairwise([start, *range(first, end - _SLIVER, DAY), end]))
        if skip_idle:
            pieces = [piece for piece in pieces if _is_eventful(chart, piece)] or pieces
        step = -(-len(pieces) // _MOST_DAYS)
        days += [(pieces[n][0], pieces[n : n + step][-1][1]) for n in range(0, len(pieces), step)]
    return days


def _quietest(chart: Chart) -> int:
    """The time of day at which fewest trains are under way."""
    spans = [line.span for line in chart.lines] or [box.span for box in chart.boxes]
    busy = Counter(
        hour % 24
        for start, end in spans
        if end - start < DAY
        for hour in range(start // HOUR, end // HOUR + 1)
    )
    return HOUR * min(range(24), key=lambda hour: (busy[hour], abs(hour - _NIGHT)))


def _is_eventful(chart: Chart, span: Span) -> bool:
    return any(overlap((time, time), span) for shape in chart.shapes() for time in shape.span)
