"""What a schematic is made of, and how each part looks. Lengths are points, and y runs down."""

from typing import NamedTuple

from cpsched.plot.charts.styles import GREY, INK, RED, Pen
from cpsched.railway.network import Basis

Point = tuple[float, float]

TILE_WIDTH = 124
"""A station and the section after it. Tiles join side by side, so a line can wrap after any."""
OVERHANG = 14
"""How far a station's words may reach to the left of its tile."""

_AMBER = "#9a5b00"

# In drawing order, from the back. What is guessed is dashed, and closed track bears crosses.
PENS = {
    "closed": Pen("Closed", "#f4b79b", 7, marker="x"),
    "station": Pen("Station track", INK, 2.6),
    "line": Pen("Track", INK, 1.1),
    "crossover": Pen("", INK, 0.7),
    "guess": Pen("Guessed or assumed", _AMBER, 1.1, (2, 1.4)),
}

BASIS_MARKS: dict[Basis, str] = {"map": "(M)", "timetable": "(T)", "user": "(U)", "guess": "(?)"}
KEY = (
    "From: (M) the map, (T) the timetable, (U) the user, (?) a guess.\n"
    "An X between tracks is a crossover, an arrow one-way running, and a bar a track's end."
)


class Lettering(NamedTuple):
    size: float
    colour: str
    is_backed: bool = False
    """It is written over a track, on white."""


LETTERINGS = {
    "name": Lettering(8, INK),
    "fact": Lettering(6.5, GREY),
    "guess": Lettering(6.5, _AMBER),
    "works": Lettering(6.5, RED),
    "cross": Lettering(8, RED),
    "arrow": Lettering(8, INK),
    "id": Lettering(5.5, INK, is_backed=True),
}


class Stroke(NamedTuple):
    style: str
    points: tuple[Point, ...]


class Word(NamedTuple):
    """Text, centred on a point."""

    style: str
    x: float
    y: float
    text: str


class Tile(NamedTuple):
    """A station and the section after it. The first track of every section lies at y = 0."""

    station: str
    strokes: tuple[Stroke, ...]
    words: tuple[Word, ...]
    top: float
    bottom: float


class SchematicLine(NamedTuple):
    name: str
    tiles: tuple[Tile, ...]


class Schematic(NamedTuple):
    title: str
    lines: tuple[SchematicLine, ...]
    omitted: str
    """A sentence on what is not shown, if anything."""

    @property
    def pens(self) -> list[str]:
        """The styles of its strokes, for the key."""
        used = {stroke.style for line in self.lines for tile in line.tiles for stroke in tile.strokes}
        return [style for style in reversed(PENS) if style in used and PENS[style].legend]
