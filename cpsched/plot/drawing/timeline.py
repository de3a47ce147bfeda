"""Draw a Chart."""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FixedLocator

from cpsched.plot.charts.chart import Box, Chart, Line, Span, hull, overlap
from cpsched.plot.charts.styles import BANDS, FILLS, GREY, PENS, Fill, Pen
from cpsched.plot.drawing import page
from cpsched.plot.drawing.fonts import legible, note_missing
from cpsched.plot.drawing.labels import Labels
from cpsched.plot.drawing.ticks import ClockFormatter, ClockLocator, RowFormatter
from cpsched.text.wall_clock import WallClock
from cpsched.units import DAY

_MARKERS = {"x": "x", "square": "s", "diamond": "D", "circle": "o", "triangle-up": "^", None: ""}
_MARKER_SIZES: dict[str | None, float] = {"x": 6, "triangle-up": 5, "square": 3, "circle": 3}
_BACKGROUND = ("unchanged", "stay", "other", "vacated", "unit")
_HATCH_ALPHA = 0.35
_MOST_LABELS = 250
_MOST_NAMED = 45
"""With more trains than this in a diagram's panel, only those that change are named."""
_INCHES_A_TURN, _WIDEST = 0.3, 20
"""A row of panels widens until its short turns can be told apart, but no further than a large screen."""


def draw(chart: Chart, spans: Sequence[Span], clock: WallClock, ax: Axes | None) -> Figure:
    """One panel for each span or, on the caller's Axes, one for them all."""
    spans = [hull(spans)] if ax else spans
    panels = [ax] if ax else _panels(chart, spans)
    name_days = any(not 0 <= time <= DAY for span in spans for time in span)
    for panel, span in zip(panels, spans, strict=True):
        _shapes(panel, chart, span, clip=len(panels) > 1)
        _axes(panel, chart, span, ClockFormatter(clock, name_days=name_days), alone=len(panels) == 1)
        if len(panels) > 1 and name_days:
            panel.set_title(clock.day(sum(span) // 2), loc="left", **page.lettering(page.NORMAL, GREY))
    if len(panels) == 1:
        page.caption(panels[0], chart.title)
    else:
        title = page.heading(chart.title)
        page.figure_of(panels[0]).suptitle(title, x=0.01, ha="left", **page.lettering(page.LARGE, text=title))
    shown = [shape for shape in chart.shapes() if any(overlap(shape.span, span) for span in spans)]
    note_missing([*(row.label for row in chart.rows), *(each.label for each in shown), *chart.title.split()])
    page.legend_below(panels[0], _legend({shape.style for shape in shown}), whole_figure=ax is None)
    return page.figure_of(panels[0])


def _panels(chart: Chart, spans: Sequence[Span]) -> list[Axes]:
    """Two panels to a row where they fit, each as wide as its share of the row's time."""
    rows: list[list[Span]] = []
    for span in spans:
        if rows and len(rows[-1]) == 1 and sum(end - start for start, end in (*rows[-1], span)) <= DAY:
            rows[-1].append(span)
        else:
            rows.append([span])
    count = len(chart.rows)
    height = min(max(0.21 * count, 3.4) if chart.lines else max(min(0.42 * count, 6), 0.14 * count, 1.2), 16)
    turns = [line.span for line in chart.lines if line.style == "turn"]
    most_turns = max(sum(overlap(turn, hull(row)) for turn in turns) for row in rows)
    if len(rows) > 1 and not most_turns:
        height = max(0.17 * count, min(height, 2.4))
    hours = max(sum(end - start for start, end in row) for row in rows) / 3600
    usual = 10 if hours < 8 else 13
    width = min(max(usual, _INCHES_A_TURN * most_turns), _WIDEST)
    figure = page.new_figure(width, (height * (width / usual) ** 0.5 + 0.6) * len(rows) + 0.95)
    strips: Any = figure.subfigures(len(rows)) if rows[1:] else [figure]
    panels: list[Axes] = []
    for strip, row in zip(strips, rows, strict=True):
        widths = [max(end - start, hours * 900) for start, end in row]
        panels += list(strip.subplots(1, len(row), width_ratios=widths, squeeze=False)[0])
    return panels


def _axes(ax: Axes, chart: Chart, span: Span, times: ClockFormatter, *, alone: bool) -> None:
    page.style_axes(ax)
    page.grid(ax)
    ax.set(xlim=span, ylim=chart.depth())
    ax.xaxis.set(major_locator=ClockLocator(ax), major_formatter=times)
    ax.xaxis.set_minor_locator(ClockLocator(ax, minor=True))
    size = page.NORMAL if len(chart.rows) < 25 else page.SMALL
    place = ax.get_subplotspec()
    names = {row.y: legible(row.label, 36) for row in chart.rows}
    _name_rows(ax, ax, names, page.lettering(size, text="".join(names.values())))
    ax.tick_params(axis="y", labelleft=alone or place is None or place.is_first_col())
    if chart.aside and alone:
        aside = ax.secondary_yaxis("right")
        aside.spines[:].set_visible(False)
        aside.tick_params(length=0)
        aside.set_ylabel(chart.aside, **page.lettering(page.NORMAL, GREY))
        _name_rows(aside, ax, {row.y: row.aside for row in chart.rows}, page.lettering(page.SMALL, GREY))


def _name_rows(side: Any, ax: Axes, names: dict[float, str], lettering: dict[str, Any]) -> None:
    side.yaxis.set_major_locator(FixedLocator(list(names)))
    side.yaxis.set_major_formatter(RowFormatter(ax, names, lettering["fontsize"]))
    for tick in side.yaxis.get_major_ticks(len(names)):
        tick.label1.set(**lettering)
        tick.label2.set(**lettering)


def _shapes(ax: Axes, chart: Chart, span: Span, *, clip: bool) -> None:
    """A lone panel gets every shape, so that the caller can move its limits."""
    boxes = [box for box in chart.boxes if not clip or overlap(box.span, span)]
    lines = [line for line in chart.lines if not clip or overlap(line.span, span)]
    for style, fill in FILLS.items():
        if corners := [_corners(box) for box in boxes if box.style == style]:
            # A hatch takes the edge's colour, so a pale one needs a layer of its own.
            pale = (fill.edge, _HATCH_ALPHA)
            inside = _filling(fill) | {"edgecolor": pale, "linewidth": 0, "linestyle": "solid"}
            outline = _filling(fill) | {"facecolor": "none", "hatch": None, "gid": style}
            for look in (inside, outline):
                ax.add_collection(PolyCollection(corners, zorder=2, **look), autolim=False)
    for style, pen in PENS.items():
        if strokes := [[point[:2] for point in line.points] for line in lines if line.style == style]:
            ax.add_collection(
                LineCollection(strokes, gid=style, zorder=3, **page.stroking(pen)), autolim=False
            )
            if pen.marker:
                ends = [point for stroke in strokes for point in (stroke[0], stroke[-1])]
                ax.plot(*zip(*ends, strict=True), ls="", color=pen.colour, zorder=4, **_marking(pen))
    ax.add_artist(Labels(ax, _named([*boxes, *lines], span), lines))


def _named(shapes: list[Line | Box], span: Span) -> list[Line | Box]:
    """The shapes to label, those that matter most first."""
    visible = [shape for shape in shapes if shape.label and overlap(shape.span, span)]
    crowded = sum(isinstance(shape, Line) for shape in visible) > _MOST_NAMED
    named = [shape for shape in visible if not (crowded and shape.style == "unchanged")]
    named.sort(key=lambda shape: (shape.style in _BACKGROUND, shape.style in ("slow", "moved")))
    return named[:_MOST_LABELS]


def _corners(box: Box) -> list[tuple[float, float]]:
    start, end = box.span
    return [(start, box.top), (end, box.top), (end, box.bottom), (start, box.bottom)]


def _filling(fill: Fill) -> dict[str, Any]:
    outline = {"edgecolor": fill.edge, "linewidth": fill.width, "linestyle": page.dashes(fill)}
    return {"facecolor": fill.face, "hatch": fill.hatch * 3 or None, **outline}


def _marking(pen: Pen) -> dict[str, Any]:
    return {"marker": _MARKERS[pen.marker], "markersize": _MARKER_SIZES.get(pen.marker, 4)}


def _legend(styles: set[str]) -> list[Artist]:
    pens = [pen for style, pen in PENS.items() if style in styles]
    pens.sort(key=lambda pen: pen in map(PENS.get, BANDS))
    fills = [fill for style, fill in reversed(FILLS.items()) if style in styles]
    return [
        *(Line2D([], [], label=pen.legend, **page.stroking(pen), **_marking(pen)) for pen in pens),
        *(Patch(label=fill.legend, **_filling(fill)) for fill in fills),
    ]
