"""Names in a script that Matplotlib's own font lacks, with and without a font for it."""

import warnings
from io import BytesIO

import pytest
from attrs import evolve
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from cpsched import plot
from cpsched.plot.drawing import fonts
from cpsched.railway import Closure, Possession, Station
from cpsched.whatif.results import Comparison, TrainChange
from tests.plot.samples import network, train
from tests.plot.test_figures import words

EAST, WEST = "東町", "西町"
LINE = evolve(
    network("AB", trains=[train(WEST, "AB", "06:00")], name=WEST),
    stations=[Station("A", name=EAST), Station("B", name=WEST)],
    possessions=[Possession(EAST, [Closure("A", "B")], "06:00", "1h")],
)
COMPARISON = Comparison(
    first_objective=1,
    second_objective=0,
    trains=(TrainChange(EAST, 60, 0, ()),),
    possessions=(),
    unchanged_trains=0,
)
FIGURES = {
    "diagram": lambda: plot.time_distance(LINE),
    "schematic": lambda: plot.track_schematic(LINE),
    "comparison": lambda: plot.delay_comparison(COMPARISON, labels=(EAST, WEST)),
}


@pytest.fixture
def installed(monkeypatch, tmp_path):
    """The folder of a machine with no fonts of its own."""
    manager = font_manager.fontManager
    own = [font for font in manager.ttflist if font.name.startswith(("DejaVu Sans", "Last Resort"))]
    monkeypatch.setattr(manager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: list(map(str, tmp_path.glob("*.ttf"))))
    caches = (fonts._family_with, fonts._installed, fonts._file, manager._findfont_cached)
    for cache in caches:
        cache.cache_clear()
    yield tmp_path
    for cache in caches:
        cache.cache_clear()


def write_font(path, letters):
    pen = TTGlyphPen(None)
    pen.moveTo((100, 0))
    pen.lineTo((500, 800))
    pen.lineTo((900, 0))
    pen.closePath()
    glyphs = dict.fromkeys([".notdef", "triangle"], pen.glyph())
    font = FontBuilder(1000)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap(dict.fromkeys(map(ord, letters), "triangle"))
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 100)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": path.stem, "styleName": "Regular", "psName": path.stem})
    font.setupOS2()
    font.setupPost()
    font.save(path)


def drawn_quietly(name, folder):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        figure = FIGURES[name]()
        figure.savefig(BytesIO(), format="png", dpi=40)
        return words(figure, folder)


@pytest.mark.parametrize("name", FIGURES)
def test_fonts_installed_since_matplotlib_looked_are_used(name, installed, caplog):
    write_font(installed / "Eastern.ttf", EAST)
    write_font(installed / "Western.ttf", WEST)
    (installed / "Damaged.ttf").write_text("not a font")
    assert EAST in drawn_quietly(name, installed)
    assert caplog.messages == []


@pytest.mark.parametrize("name", FIGURES)
def test_without_a_font_one_note_says_what_to_install(name, installed, caplog):
    assert "□□" in drawn_quietly(name, installed)
    (note,) = caplog.messages
    assert EAST in note
    assert "fonts-noto-cjk" in note
