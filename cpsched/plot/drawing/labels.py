"""Names beside lines and boxes, placed when the figure is drawn so that none covers another."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Text
from numpy.typing import NDArray

from cpsched.plot.charts.chart import Box, Line, columns
from cpsched.plot.charts.styles import FILLS, INK, PENS
from cpsched.plot.drawing.fonts import legible
from cpsched.plot.drawing.page import NORMAL, SMALL, lettering

_ALONG = (0.12, 0.88, 0.25, 0.75, 0.38, 0.62, 0.5, 0.06, 0.94, 0.19, 0.81, 0.31, 0.69, 0.44, 0.56)
"""The places to try on a line, as shares of its visible length."""
_MOST_CELLS = 5000
_BARS = ("stay", "moved", "own", "other")
_WORKS = ("partial", "total", "closed", "work")


class Spot(NamedTuple):
    """The centre of a label in pixels, and its slope in radians."""

    x: float
    y: float
    angle: float = 0.0
    penalty: int = 0
    """How much ink may be covered elsewhere before this spot is taken."""


class Labels(Artist):
    """Shapes are served in the order given. One with no free spot goes without its label."""

    def __init__(self, ax: Axes, shapes: Iterable[Line | Box], lines: Sequence[Line]) -> None:
        super().__init__()
        self.ax, self.lines = ax, lines
        self.texts = [(shape, self._text(shape)) for shape in shapes]
        self.set(zorder=0, in_layout=False)

    def _text(self, shape: Line | Box) -> Text:
        colour = PENS[shape.style].colour if isinstance(shape, Line) else INK
        backing = {"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
        text = self.ax.text(0, 0, legible(shape.label), ha="center", va="center", rotation_mode="anchor")
        text.set(bbox=None if shape.style in _BARS else backing, zorder=6, in_layout=False, visible=False)
        text.set(**lettering(NORMAL if shape.style in _WORKS else SMALL, colour, shape.label))
        return text

    def draw(self, renderer: RendererBase) -> None:
        taken = np.empty((0, 2))
        ink = _Ink(self.ax, self.lines)
        for shape, text in self.texts:
            height = float(text.get_fontsize()) * self.ax.figure.dpi / 72
            width = 0.64 * height * columns(text.get_text())
            if isinstance(shape, Line):
                spots = list(self._beside_line(shape, width, height))
            else:
                spots = list(self._at_box(shape, width, height))
            if ink.weights:
                spots.sort(key=lambda spot: ink.under(_spine(spot, width, height)) + spot.penalty)
            text.set_visible(False)
            for spot in spots:
                spine = _spine(spot, width, height)
                if self._inside(spine, height / 2) and _clear(spine, taken, 1.15 * height):
                    taken = np.vstack([taken, spine])
                    x, y = self.ax.transData.inverted().transform(spot[:2])
                    text.set(x=x, y=y, rotation=np.degrees(spot.angle), visible=True)
                    break

    def _inside(self, points: NDArray[np.float64], margin: float) -> bool:
        low, high = self.ax.bbox.padded(-margin).get_points()
        return bool(((points >= low) & (points <= high)).all())

    def _in_works(self, spot: Spot) -> bool:
        """Whether a label here would seem to name another possession."""
        time, y = self.ax.transData.inverted().transform(spot[:2])
        works = (shape for shape, _ in self.texts if isinstance(shape, Box) and shape.style in _WORKS)
        return any(box.span[0] < time < box.span[1] and box.top < y < box.bottom for box in works)

    def _at_box(self, box: Box, width: float, height: float) -> Iterator[Spot]:
        corners = self.ax.transData.transform([(box.span[0], box.bottom), (box.span[1], box.top)])
        (left, low), (right, high) = np.clip(np.sort(corners, axis=0), self.ax.bbox.min, self.ax.bbox.max)
        if right <= self.ax.bbox.x0 or left >= self.ax.bbox.x1:
            return
        x = min(max((left + right) / 2, self.ax.bbox.x0 + width * 0.55), self.ax.bbox.x1 - width * 0.55)
        within = [Spot(x, (low + high) / 2)] if width < right - left else []
        if FILLS[box.style].label_inside:
            yield from within
        slack = max(right - left - width, 0) / 2
        for y in (high + 0.75 * height, low - 0.8 * height):
            for spot in (Spot(x + share * slack, y) for share in (0, -1, 1, -0.5, 0.5)):
                yield spot._replace(penalty=100 if self.lines and self._in_works(spot) else 0)
        yield from (spot._replace(penalty=50) for spot in within)
        if box.style in _WORKS:
            for y in (high + 2 * height, low - 2.05 * height, (low + high) / 2):
                yield Spot(x, y, penalty=1000)

    def _beside_line(self, line: Line, width: float, height: float) -> Iterator[Spot]:
        points, along = _in_pixels(self.ax, line)
        first, last = np.interp(self.ax.bbox.intervalx, points[:, 0], along)
        for side in (1, -1):
            for share in _ALONG if last - first > height else ():
                marks = first + share * (last - first) + np.array([-width / 2, 0, width / 2])
                x, y = np.interp(marks, along, points[:, 0]), np.interp(marks, along, points[:, 1])
                angle = np.arctan2(y[2] - y[0], x[2] - x[0])
                offset = side * 0.85 * height
                yield Spot(x[1] - offset * np.sin(angle), y[1] + offset * np.cos(angle), angle)


class _Ink:
    """Where lines run, on a coarse grid, so that labels can keep off them."""

    def __init__(self, ax: Axes, lines: Sequence[Line]) -> None:
        self.cell = 2.5 * ax.figure.dpi / 72
        self.weights: Counter[tuple[int, int]] = Counter()
        for line in lines:
            points, along = _in_pixels(ax, line)
            first, last = np.interp(ax.bbox.intervalx, points[:, 0], along)
            marks = np.linspace(first, last, min(int(abs(last - first) / self.cell), _MOST_CELLS))
            cells = self._cells(np.column_stack([np.interp(marks, along, each) for each in points.T]))
            self.weights.update(dict.fromkeys(cells, round(2 * PENS[line.style].width)))

    def _cells(self, points: NDArray[np.float64]) -> set[tuple[int, int]]:
        return {(x, y) for x, y in (points // self.cell).astype(int).tolist()}

    def under(self, points: NDArray[np.float64]) -> int:
        around = points[:, None] + 0.6 * self.cell * np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])
        return sum(self.weights[cell] for cell in self._cells(around.reshape(-1, 2)))


def _in_pixels(ax: Axes, line: Line) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The points of a line, and how far along it each lies."""
    points = ax.transData.transform([point[:2] for point in line.points])
    return points, np.concatenate([[0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])


def _spine(spot: Spot, width: float, height: float) -> NDArray[np.float64]:
    """Points along the middle of a label, close enough together to stand for it."""
    reach = max(width - 0.6 * height, 0) / 2
    steps = np.linspace(-reach, reach, int(4 * reach / height) + 2)
    return np.column_stack([spot.x + steps * np.cos(spot.angle), spot.y + steps * np.sin(spot.angle)])


def _clear(points: NDArray[np.float64], taken: NDArray[np.float64], distance: float) -> bool:
    return not (np.square(points[:, None] - taken).sum(axis=2) < distance**2).any()
