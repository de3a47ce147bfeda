"""Fonts for names in any script. Matplotlib's own lacks many, so installed ones fill in letter by letter."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.font_manager import FontEntry, FontProperties, fontManager
from matplotlib.ft2font import FT2Font

from cpsched.text.wording import listed, shortened

log = logging.getLogger(__name__)

_OWN = "DejaVu Sans"
_MISSING = "□"
_REGULAR = 400
"""The weight of a font that is neither light nor bold."""
_PLACEHOLDERS = ("lastresort", "adobeblank", "adobenotdef")
"""These claim every letter, and draw a box or nothing."""
_UNREADABLE = (OSError, RuntimeError, ValueError)
"""What Matplotlib raises for a font that is gone, damaged or only a bitmap."""
_NAMES_QUOTED = 3


def families(text: str) -> list[str]:
    """Matplotlib's own font, then the installed ones that this text needs."""
    return list(dict.fromkeys([_OWN, *filter(None, map(_family_with, text))]))


def legible(name: str, most: int = 48) -> str:
    """A name cut to length, with a box for each letter that no font has, so that Matplotlib never warns."""
    return "".join(letter if _family_with(letter) else _MISSING for letter in shortened(name, most))


def note_missing(names: Iterable[str]) -> None:
    """Say once for a figure which of its names cannot be drawn, and what would help."""
    shown = dict.fromkeys(map(shortened, names))
    if lacking := [name for name in shown if not all(map(_family_with, name))]:
        log.warning(
            "No installed font has all the letters of %s, so the figure shows boxes for those. Install a "
            "font for that script and draw it again: Noto Sans covers most (on Debian and Ubuntu, the "
            "packages fonts-noto-core and, for Chinese, Japanese and Korean, fonts-noto-cjk).",
            listed(map(repr, lacking), most=_NAMES_QUOTED),
        )


@cache
def _family_with(letter: str) -> str | None:
    if letter == "\n" or ord(letter) in _letters(_file(_OWN)):
        return _OWN
    # Looking a family up is slow, so that is left for those of which some file has the letter.
    having = (font.name for font in _installed() if ord(letter) in _letters(font.fname))
    return next((name for name in having if ord(letter) in _letters(_file(name))), None)


@cache
def _installed() -> list[FontEntry]:
    """Plain sans-serif fonts first. Matplotlib's saved list lacks any installed since it was made."""
    known = {font.fname for font in fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - known):
        with suppress(*_UNREADABLE):
            fontManager.addfont(path)

    def oddness(font: FontEntry) -> tuple[bool, bool, bool, str]:
        is_regular = font.style == "normal" and font.weight in (_REGULAR, "normal")
        return not is_regular, "Sans" not in font.name, "Mono" in font.name, font.name

    real = (f for f in fontManager.ttflist if not f.name.lower().replace(" ", "").startswith(_PLACEHOLDERS))
    return sorted(real, key=oddness)


@cache
def _file(family: str) -> str:
    """The file that Matplotlib takes for a family."""
    return fontManager.findfont(FontProperties(family=[family]))


@cache
def _letters(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except _UNREADABLE:
        return frozenset()
