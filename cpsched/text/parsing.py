"""Parsing names, numbers, durations, dates and times as people write them.

Each `parse_` function raises an InputError with one fault, whose place the caller fills in.
"""

import datetime
import re
import unicodedata
from collections.abc import Iterable, Mapping
from zoneinfo import ZoneInfo

from cpsched.errors import Fault, InputError, suggest
from cpsched.units import DAY

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060\xad"))
_PLAIN_LETTERS = str.maketrans({"ł": "l", "ø": "o", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe"})
_LONGEST = 100
"""No number, duration or time is spelt with more characters."""


def refusal(text: str, cause: str, remedy: str) -> InputError:
    shown = text if len(text) <= 60 else f"{text[:57]}..."
    return InputError(Fault("", f"{shown!r} {cause}", remedy))


def tidy(text: str) -> str:
    """The text on one line, without stray spaces or invisible marks."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def fold(text: str) -> str:
    """What is left of a name without case, accents and the choice of separators."""
    text = tidy(text).casefold()
    if not text.isascii():
        parts = unicodedata.normalize("NFKD", text.translate(_PLAIN_LETTERS))
        text = "".join(part for part in parts if not unicodedata.combining(part))
    return " ".join(re.findall(r"[^\W_]+|[+#]", text))


def key(text: str) -> str:
    """A heading or keyword, so that "Earliest Start", "earliest_start" and "EarliestStart" are one."""
    return fold(text).replace(" ", "")


class Names:
    """Finds an id from what a user typed: the id or another name, exactly or else loosely."""

    def __init__(self, kind: str, ids: Iterable[str], names: Mapping[str, str | None] | None = None) -> None:
        """`kind` is a word for messages, such as "station". `names` gives ids their other names."""
        self._kind = kind
        self._ids = dict.fromkeys(ids)
        self._names = {id: name for id, name in (names or {}).items() if name}
        self._indexes: list[dict[str, list[str]]] = []

    def matches(self, text: str) -> list[str]:
        """The ids that fit best: none, one, or several that fit equally."""
        if text in self._ids:
            return [text]
        if not self._indexes:
            for spell in (_caseless, fold):
                for names in ({id: id for id in self._ids}, self._names):
                    self._indexes.append({})
                    for id, name in names.items():
                        self._indexes[-1].setdefault(spell(name), []).append(id)
        spellings = [_caseless(text)] * 2 + [fold(text)] * 2
        found = (index.get(each) for index, each in zip(self._indexes, spellings, strict=True) if each)
        whole = re.fullmatch(r"(\d+)[.,]0+", text)  # As a column of numbers with a gap in it is saved.
        return next(filter(None, found), [whole[1]] if whole and whole[1] in self._ids else [])

    def find(self, text: str) -> str:
        found = self.matches(text)
        if not found:
            valid = [*self._ids, *self._names.values()]
            raise refusal(text, f"is not a known {self._kind}", suggest(text[:_LONGEST], valid))
        if len(found) > 1:
            raise refusal(text, f"fits more than one {self._kind}", f"Write one of {', '.join(found)}.")
        return found[0]


def _caseless(text: str) -> str:
    return tidy(text).casefold()


def _plain(text: str) -> str:
    """Lower case with ordinary digits and signs, or nothing if too long to be a value."""
    text = tidy(text).removeprefix("'")
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("½", "\0")).replace("\0", "½")
        text = text.replace("−", "-").replace("’", "'")
    return text.lower() if len(text) <= _LONGEST else ""


_YES = {"true", "yes", "y", "1", "x", "on", "✓", "✔", "ja", "oui", "si", "sí", "tak", "wahr", "vrai", "waar"}
_NO = {"false", "no", "n", "0", "off", "nein", "nee", "non", "nie", "falsch", "faux", "onwaar"}


def parse_boolean(text: str) -> bool:
    if _plain(text) not in _YES | _NO:
        raise refusal(text, "is neither yes nor no", 'Write "yes" or "no".')
    return _plain(text) in _YES


def parse_number(text: str, *, comma: bool = False) -> float:
    """A number with either decimal mark. `comma` says which the file uses, for "1,234" and "1.234"."""
    plain = _plain(text)
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}([ ']\d{3})+([.,]\d+)?", plain):
        plain = re.sub("[ ']", "", plain)
    elif match := re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,])\d{3}((?:\1\d{3})*(?:(?!\1)[.,]\d+)?)", plain):
        if match[2]:
            plain = plain.replace(match[1], "")
        elif (match[1] == ",") != comma:
            whole, decimal = plain.replace(match[1], ""), f"{plain}0"
            raise refusal(text, "may have a decimal or a thousands mark", f"Write {whole} or {decimal}.")
    if not re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,2})?", plain):
        raise refusal(text, "is not a number", "Write it like 12 or 0.5.")
    return float(plain.replace(",", "."))


def parse_probability(text: str) -> float:
    """A share such as "0.9" or "90%"."""
    plain = _plain(text)
    number = parse_number(plain.removesuffix("%").replace(",", ".") or text)
    share = round(number / 100, 12) if plain.endswith("%") else number
    if not 0 <= share <= 1:
        raise refusal(text, "is not between 0 and 1", "Write it like 0.9 or 90%.")
    return share


_UNITS = {
    word: seconds
    for seconds, words in {
        1: "s sec secs second seconds sek sekunden secondes seconden",
        60: "m min mins minute minutes mn minuten minuti minutos '",
        3600: "h hr hrs hour hours std stunde stunden heure heures u uur ore horas",
        DAY: "d day days tag tage jour jours dag dagen",
        7 * DAY: "w week weeks",
    }.items()
    for word in words.split()
}
_NUMBER = r"\d+(?:[.,]\d+)?|[.,]\d+"
_AMOUNT = re.compile(rf"({_NUMBER}) ?([a-z]+|')\.?(?:,? and |, | )?")
_ISO_DURATION = re.compile(
    r"p(?=.)(?:(#)w)?(?:(#)d)?(?:t(?=.)(?:(#)h)?(?:(#)m)?(?:(#)s)?)?".replace("#", _NUMBER)
)
_ELAPSED = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?(?:h|hrs?))?")


def unit_seconds(word: str) -> int | None:
    """The seconds in a unit such as "min", if it is one."""
    return _UNITS.get(_plain(word).rstrip("."))


def parse_duration(text: str, *, unit: int | None = None, comma: bool = False) -> int:
    """Seconds for "1h 30min", "1,5 h", "1:30" or "PT90M". A bare number needs `unit`, in seconds."""
    plain = _plain(text).replace("½", ".5")
    sign, plain = (-1 if plain.startswith("-") else 1), plain[plain.startswith(("-", "+")) :].strip()
    amounts: Iterable[tuple[str | None, int | None]]
    if re.fullmatch(r"[\d.,][\d., ]*(e[+-]?\d+)?", plain):
        if unit is None and parse_number(plain, comma=comma):
            raise refusal(text, "has no unit", f'Write "{plain} min" or "{plain} h".')
        amounts = [(plain, unit or 1)]
    elif match := _ELAPSED.fullmatch(plain):
        if unit in (1, 60) and match[4] is None:
            cause = "may be hours and minutes, or minutes and seconds"
            raise refusal(text, cause, 'Write it with units, like "2min 30s" or "2h 30min".')
        seconds = float((match[4] or "0").replace(",", "."))
        return sign * round(int(match[1] or 0) * DAY + int(match[2]) * 3600 + int(match[3]) * 60 + seconds)
    elif match := _ISO_DURATION.fullmatch(plain):
        amounts = zip(match.groups(), (7 * DAY, DAY, 3600, 60, 1), strict=True)
    elif match := re.fullmatch(r"(\d+) ?[hu] ?([0-5]\d)", plain):
        amounts = zip(match.groups(), (3600, 60), strict=True)
    else:
        found = [(number, _UNITS.get(word)) for number, word in _AMOUNT.findall(plain)]
        sizes = {size for _, size in found}
        if not found or _AMOUNT.sub("", plain) or None in sizes or len(sizes) < len(found):
            raise refusal(text, "is not a duration", 'Write it like "90min", "4h" or "1:30".')
        amounts = found
    return sign * round(sum(parse_number(n, comma=comma) * size for n, size in amounts if n and size))


_MONTHS = (
    "january januar januari janvier",
    "february februar februari fevrier",
    "march marz maart mars mrt mrz",
    "april avril",
    "may mai mei",
    "june juni juin",
    "july juli juillet",
    "august augustus aout",
    "september septembre",
    "october oktober octobre",
    "november novembre",
    "december dezember decembre",
)
_SERIAL_ZERO = datetime.date(1899, 12, 30)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR = r"(?P<y>\d{4}|\d\d(?![\d:]))"
_DATES = tuple(
    re.compile(rf"{pattern}(?:$|t|,? (?:at |- )?)")
    for pattern in (
        r"(?P<y>\d{4})([-/.])(?P<m>\d\d?)\2(?P<d>\d\d?)",
        r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)",
        rf"(?P<d>\d\d?)\. ?(?P<m>\d\d?)\. ?{_YEAR}",
        rf"(?P<d>\d\d?)(?P<either>[-/])(?P<m>\d\d?)(?P=either){_YEAR}",
        rf"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?[ /-]?(?P<m>[^\W\d]{{3,}})\.?,?[ /-]?{_YEAR}",
        rf"(?P<m>[^\W\d]{{3,}})\.? (?P<d>\d\d?)(?:st|nd|rd|th)?,? {_YEAR}",
    )
)


def split_date(text: str) -> tuple[datetime.date | None, str]:
    """The date that the text starts with, if any, and the rest."""
    plain = _WEEKDAY.sub("", _plain(text))
    if serial := re.fullmatch(r"([3-6]\d{4})([.,]\d{3,})?", plain):  # A date cell that has lost its format.
        return _SERIAL_ZERO + datetime.timedelta(int(serial[1])), f"0{serial[2]}" if serial[2] else ""
    match = next(filter(None, (pattern.match(plain) for pattern in _DATES)), None)
    if not match:
        return None, text
    year, day = int(match["y"]) + (2000 if len(match["y"]) == 2 else 0), int(match["d"])
    month = int(match["m"]) if match["m"].isdecimal() else _month(match["m"])
    if match.groupdict().get("either") and day != month:
        if 0 < day <= 12 and 0 < month <= 12:
            remedy = f"Write {year}-{month:02d}-{day:02d} or {year}-{day:02d}-{month:02d}."
            raise refusal(text, "is ambiguous: the day or the month may come first", remedy)
        day, month = max(day, month), min(day, month)
    if not 1800 < year < 9000:
        raise refusal(text, "has an unlikely year", "Write the date like 2026-02-04.")
    try:
        return datetime.date(year, month, day), plain[match.end() :]
    except ValueError:
        raise refusal(text, "is not a day of the calendar", "Write the date like 2026-02-04.") from None


def _month(word: str) -> int:
    found = [n for n, names in enumerate(_MONTHS, 1) if f" {fold(word)}" in f" {names}"]
    return found[0] if len(found) == 1 else 0


def parse_date(text: str) -> datetime.date:
    date, rest = split_date(text)
    if date is None or (rest and _time_of_day(rest) != 0):
        raise refusal(text, "is not a date", "Write it like 2026-02-04.")
    return date


def parse_timezone(text: str) -> ZoneInfo:
    try:
        return ZoneInfo(tidy(text))
    except (KeyError, ValueError, OSError):
        raise refusal(text, "is not a known time zone", 'Name one like "Europe/Brussels".') from None


_TIMES = tuple(
    re.compile(rf"{pattern}(?P<half>½)?(?: ?(?:(?P<noon>[ap])\.? ?m\.?|h|hrs?|uhr|u|uur))?")
    for pattern in (
        r"t?(?P<h>\d{1,5}):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d+)?))?",
        r"(?!0\.\d\d$)(?P<h>\d\d?)(?:\.| ?[hu] ?)(?P<m>[0-5]\d)(?:\.(?P<s>[0-5]\d))?",
        r"t?(?P<h>[0-4]\d)(?P<m>[0-5]\d)(?P<s>[0-5]\d)?",
        r"(?P<h>\d\d?)(?= ?[aphu])",
    )
)
_DAYS_LATER = re.compile(r" ?\(?\+ ?(\d) ?(?:d|days?)?\)?$|^(\d{1,3}) ?(?:d|days?),? ")
_OFFSET = re.compile(r"(?<=[\dm]) ?(?:(?:utc|gmt)?([+-])([01]\d):?([0-5]\d)?|z|utc|gmt)$")


def _time_of_day(plain: str) -> int | None:
    if plain in ("noon", "midday"):
        return DAY // 2
    if re.fullmatch(r"0[.,]\d{3,}", plain):  # A spreadsheet's time cell that has lost its format.
        return round(float(plain.replace(",", ".")) * DAY)
    match = next(filter(None, (pattern.fullmatch(plain) for pattern in _TIMES)), None)
    if not match:
        return None
    parts = match.groupdict()
    hours, seconds = int(match["h"]), float((parts.get("s") or "0").replace(",", "."))
    if match["noon"]:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + (12 if match["noon"] == "p" else 0)
    return hours * 3600 + int(parts.get("m") or 0) * 60 + round(seconds) + (30 if match["half"] else 0)


def parse_clock(text: str, *, date: datetime.date | None = None, timezone: str | None = None) -> int:
    """Seconds for "7:28", "7.28 pm", "25:10", "00:10 +1" or a date with a time.

    `date` and `timezone` are the instance's. A time without a date is taken as it stands. One with a
    date is a reading of the local clock, which `elapsed` converts.
    """
    day, rest = split_date(text)
    plain, later, zone = _plain(rest), 0, None
    if match := _DAYS_LATER.search(plain):
        plain, later = plain.replace(match[0], "", 1), int(match[1] or match[2]) * DAY
    elif day and (match := _OFFSET.search(plain)):
        offset = datetime.timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
        plain, zone = plain[: match.start()], datetime.timezone(-offset if match[1] == "-" else offset)
    negative = day is None and plain.startswith("-")
    seconds = _time_of_day(plain[negative:])
    if seconds is None:
        cause = "has no time of day" if day and not plain else "is not a clock time"
        raise refusal(text, cause, 'Write it like "07:30", "25:10" or "2026-02-04 07:30".')
    seconds = (-seconds if negative else seconds) + later
    if day is None:
        return seconds
    if day.year < 1901:  # How spreadsheets write a time cell out in full.
        return seconds + max(0, (day - datetime.date(1899, 12, 31)).days) * DAY
    if date is None:
        remedy = "Give the timetable's first day as `date` or with --date, or write the time alone."
        raise refusal(text, "has a date, but the timetable has none", remedy)
    moment = datetime.datetime.combine(day, datetime.time(), zone) + datetime.timedelta(seconds=seconds)
    return elapsed(moment, date, timezone)


def elapsed(moment: datetime.datetime, date: datetime.date, timezone: str | None) -> int:
    """The clock time of a moment. As in GTFS, it counts from 12 hours before noon on `date`."""
    text = moment.isoformat(" ", "minutes")
    if timezone is None:
        if moment.tzinfo is not None:
            remedy = "Set the instance's `timezone`, or write the local time alone."
            raise refusal(text, "has a UTC offset, but the timetable has no time zone", remedy)
        return round((moment - datetime.datetime.combine(date, datetime.time())).total_seconds())
    zone = parse_timezone(timezone)
    if moment.tzinfo is None:
        moment, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
        if moment.timestamp() > second.timestamp():
            cause = f"does not exist in {timezone}, as the clocks go forward"
            raise refusal(text, cause, "Write a time before or after the change.")
        if moment.timestamp() < second.timestamp():
            both = " or ".join(each.isoformat(" ", "minutes") for each in (moment, second))
            raise refusal(text, f"happens twice in {timezone}, as the clocks go back", f"Write {both}.")
    return round(moment.timestamp() - _origin(date, zone))


def local_time(seconds: int, date: datetime.date, timezone: str | None) -> datetime.datetime:
    """The reverse of `elapsed`: what calendar and clock show at a clock time."""
    if timezone is None:
        return datetime.datetime.combine(date, datetime.time()) + datetime.timedelta(seconds=seconds)
    zone = parse_timezone(timezone)
    return datetime.datetime.fromtimestamp(_origin(date, zone) + seconds, zone)


def _origin(date: datetime.date, zone: ZoneInfo) -> float:
    return datetime.datetime.combine(date, datetime.time(12), zone).timestamp() - DAY // 2
