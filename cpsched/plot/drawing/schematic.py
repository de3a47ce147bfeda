"""Draw a Schematic, wrapping each line into strips."""

from collections import defaultdict
from collections.abc import Iterator
from math import ceil
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cpsched.plot.charts.styles import FAINT, RED
from cpsched.plot.drawing import page
from cpsched.plot.drawing.fonts import legible, note_missing
from cpsched.plot.schematic.shapes import KEY, LETTERINGS, OVERHANG, PENS, TILE_WIDTH, Schematic, Tile

_MOST_TILES, _FEWEST_TILES = 8, 5
"""In a strip. Eight make the figure about as wide as a day's diagram, and five leave room for the key."""
_HEADING, _GAP = 16, 8
"""The points of height for a line's name, and between strips."""
_FRAME = 0.3, 1.1
"""The inches of width and height around the strips, for the title and the key."""


class _Strip(NamedTuple):
    heading: str
    tiles: tuple[Tile, ...]
    top: float
    y: float
    """Where the first track of its sections lies."""
    bottom: float


def draw_schematic(schematic: Schematic, ax: Axes | None) -> Figure:
    """On the caller's Axes, the strips hold as many tiles as its width allows, and shrink to its height."""
    longest = max((len(line.tiles) for line in schematic.lines), default=0)
    across = max(ceil(longest / max(ceil(longest / _MOST_TILES), 1)), _FEWEST_TILES)
    room = None if ax is None else [side * 72 / ax.figure.dpi for side in ax.bbox.size]
    if room is not None:
        across = max(int(room[0] / TILE_WIDTH), _FEWEST_TILES)
    strips = list(_strips(schematic, across))
    width, height = across * TILE_WIDTH + OVERHANG, strips[-1].bottom if strips else _HEADING
    scale = 1.0 if room is None else min(room[0] / width, room[1] / height)
    ax = ax or page.new_figure(width / 72 + _FRAME[0], height / 72 + _FRAME[1]).add_subplot()
    ax.set(xlim=(-OVERHANG, width - OVERHANG), ylim=(height, 0), xticks=[], yticks=[], frame_on=False)
    _strokes(ax, strips, scale)
    for strip in strips:
        _words(ax, strip, scale)
    words = (word.text for strip in strips for tile in strip.tiles for word in tile.words)
    note_missing([*words, *schematic.title.split()])
    page.caption(ax, schematic.title)
    ax.set_xlabel(f"{KEY}\n{schematic.omitted}".strip(), **page.lettering(page.SMALL))
    handles = [
        Line2D([], [], label=pen.legend, marker=pen.marker, markeredgecolor=RED, **page.stroking(pen))
        for pen in map(PENS.__getitem__, schematic.pens)
    ]
    page.legend_below(ax, handles, whole_figure=room is None)
    return page.figure_of(ax)


def _strips(schematic: Schematic, across: int) -> Iterator[_Strip]:
    top = 0.0
    for line in schematic.lines:
        for first in range(0, len(line.tiles), across):
            tiles = line.tiles[first : first + across]
            heading = line.name if not first and len(schematic.lines) > 1 else ""
            y = top + _HEADING * bool(heading) - min(tile.top for tile in tiles)
            bottom = y + max(tile.bottom for tile in tiles)
            yield _Strip(heading, tiles, top, y, bottom)
            top = bottom + _GAP


def _strokes(ax: Axes, strips: list[_Strip], scale: float) -> None:
    strokes = defaultdict(list)
    for strip in strips:
        for column, tile in enumerate(strip.tiles):
            for style, points in tile.strokes:
                strokes[style].append([(x + column * TILE_WIDTH, y + strip.y) for x, y in points])
    for style, pen in PENS.items():
        look = page.stroking(pen) | {"linewidth": pen.width * scale}
        ax.add_collection(LineCollection(strokes[style], gid=style, **look), autolim=False)


def _words(ax: Axes, strip: _Strip, scale: float) -> None:
    if strip.heading:
        lettering = page.lettering(page.NORMAL * scale, text=strip.heading)
        ax.text(-OVERHANG, strip.top + _HEADING / 2, legible(strip.heading, 100), va="center", **lettering)
        ax.axhline(strip.top, color=FAINT, linewidth=0.8)
    for column, tile in enumerate(strip.tiles):
        for style, x, y, text in tile.words:
            size, colour, is_backed = LETTERINGS[style]
            backing = {"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none"}
            drawn = ax.text(x + column * TILE_WIDTH, y + strip.y, legible(text), ha="center", in_layout=False)
            drawn.set(va="center_baseline", bbox=backing if is_backed else None)
            drawn.set(**page.lettering(size * scale, colour, text))
