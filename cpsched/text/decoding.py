"""From the bytes of a user's file to text. Every format is decoded here."""

import codecs
import logging
import re

from cpsched.errors import Fault, InputError
from cpsched.text.files import faults_in

log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"
_ALPHABETS = {
    _WESTERN: "àâæçéèêëîïôœùûüÿäöß áéíóúñüªºç àáâãçéêíóôõúªº àèéìíòóùúçïü äöüåéšžõ æøåéüäö áðéíóúýþæö",
    "cp1250": "ąćęłńóśźż áčďéěíňóřšťúůýžäĺľôŕ áéíóöőúüű čćđšž ăâîşţ",
    "cp1251": "абвгдеёжзийклмнопрстуфхцчшщъыьэюяєіїґўђјљњћџ",
    "cp1253": "αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋΐΰ",
    "cp1254": "çğıi̇öşüâîû",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž",
}
"""For each Windows code page, the letters beyond ASCII of the languages written in it."""
_PUNCTUATION = str.maketrans(dict.fromkeys("\xa0\xad–—‘’‚“”„«»…•·°´€§½×", " "))
_WORD = re.compile(r"[^\x00-@\[-`{-\x7f]+")
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2\x80[\x80-\xbf]|(?:[\xce-\xd1][\x80-\xbf]){3}")
_SAVE_AS_UTF8 = 'Save it as UTF-8 (in Excel, "CSV UTF-8")'


def decode(data: bytes, file: object, encoding: str | None = None) -> str:
    """The text of a file, with "\\n" for every line end.

    Unicode files are recognised whatever `encoding` says, since one flag serves all the files of a
    command. Without `encoding`, a code page is taken only if its words look right, and that is logged.
    """
    with faults_in(file):
        text = _text(data, str(file), encoding).lstrip("\ufeff").rstrip("\x1a\0")
        if "\0" in text:
            raise InputError(Fault("", "this is not a text file", f"Check the file name. {_SAVE_AS_UTF8}."))
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _text(data: bytes, file: str, encoding: str | None) -> str:
    if encoding is not None:
        _check_known(encoding)
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    if marked:
        return _strictly(data, marked)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            return _strictly(data, encoding)
    if b"\0" in data:
        return data.decode("latin-1")
    if _UTF8_LETTER.search(data) and not _fitting_pages(data):
        return _strictly(data, "utf-8")
    return _from_code_page(data, file)


def _check_known(encoding: str) -> None:
    try:
        b"    ".decode(encoding, "ignore")
    except (LookupError, ValueError):
        remedy = "Name one such as cp1252 (Western Europe), cp1250 (Central Europe) or cp1251 (Cyrillic)."
        raise InputError(Fault("", f"{encoding!r} is not a known encoding", remedy)) from None


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and punctuation leave zero bytes on one side of each UTF-16 pair."""
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) * 8 < len(head) or min(even, odd) * 4 >= max(even, odd):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _strictly(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        cause = f"the text is not valid {encoding}, so the file is damaged or mixes encodings"
        remedy = f"Retype that line. {_SAVE_AS_UTF8}, or name its code page with --encoding."
        raise InputError(Fault(f"line {line}", cause, remedy)) from None


def _from_code_page(data: bytes, file: str) -> str:
    pages = _fitting_pages(data)
    if _WESTERN in pages or len({data.decode(page) for page in pages}) == 1:
        text = data.decode(pages[0])
        note = "%s: not UTF-8, so read as %s, which gives %r. If that is wrong, give --encoding."
        log.warning(note, file, pages[0], _first_word(text)[1])
        return text
    readings = {_first_word(data.decode(page, "replace"))[1]: page for page in [*(pages or _ALPHABETS)][::-1]}
    shown = " or ".join(f"{word!r} ({page})" for word, page in reversed(readings.items()))
    cause = f"the file is not UTF-8 and its encoding is unclear: it could say {shown}"
    remedy = f"{_SAVE_AS_UTF8}, or name its code page with --encoding."
    raise InputError(Fault(f"line {_first_word(data.decode('latin-1'))[0]}", cause, remedy))


def _fitting_pages(data: bytes) -> list[str]:
    """The code pages in which the file's words are those of one language."""
    sample = b" ".join(line for line in data.splitlines() if not line.isascii())
    pages = []
    for page, alphabets in _ALPHABETS.items():
        try:
            text = sample.decode(page)[:200_000].translate(_PUNCTUATION)
        except UnicodeDecodeError:
            continue
        words = {word for word in _WORD.findall(text) if not word.isascii() and word not in "£©®±²³µ¼¾"}
        letters = {letter for word in words for letter in word.lower() if not letter.isascii()}
        latin = page not in ("cp1251", "cp1253")
        if all(_is_word(word, latin) for word in words) and any(letters <= {*a} for a in alphabets.split()):
            pages.append(page)
    return pages


def _is_word(word: str, latin: bool) -> bool:
    """Latin words have few accents in a row, and words of other scripts have no ASCII."""
    if any(a.islower() and b.isupper() and not b.isascii() for a, b in zip(word, word[1:], strict=False)):
        return False
    return not re.search(r"[^\x00-\x7f]{4}|^[^\x00-\x7f]{3}$" if latin else "[A-Za-z]", word)


def _first_word(text: str) -> tuple[int, str]:
    """The line and the text of the first word beyond ASCII."""
    match = next((each for each in _WORD.finditer(text) if not each[0].isascii()), None)
    return (text.count("\n", 0, match.start()) + 1, match[0][:40]) if match else (1, "")
