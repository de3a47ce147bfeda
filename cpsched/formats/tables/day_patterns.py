"""Days as planners write them: "Mon to Fri", "any 3 nights", and ranges and lists of dates."""

import datetime
import re
from contextlib import suppress
from typing import NamedTuple

from cpsched.errors import InputError
from cpsched.text.parsing import fold, parse_date, refusal, tidy

WEEK = frozenset(range(7))
"""Monday is 0."""
_NAMES = (
    "mondays montags lundi maandag",
    "tuesdays dienstags mardi dinsdag",
    "wednesdays weds mittwochs mercredi woensdag",
    "thursdays donnerstags jeudi donderdag",
    "fridays freitags vendredi vrijdag",
    "saturdays samstags samedi zaterdag",
    "sundays sonntags dimanche zondag",
)
_LETTERS = {"m": 0, "t": 1, "tu": 1, "w": 2, "th": 3, "f": 4, "s": 5, "sa": 5, "su": 6}
"""As working timetables have them. Beside "Th" and "Su", a lone "T" is Tuesday and a lone "S" Saturday."""
_GROUPS = {
    **dict.fromkeys(("daily", "nightly", "everyday", "taglich", "quotidien", "dagelijks"), WEEK),
    **dict.fromkeys(("weekday", "weekdays", "weeknight", "weeknights", "workdays"), frozenset(range(5))),
    **dict.fromkeys(("weekend", "weekends"), frozenset((5, 6))),
}
_NUMBERS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_COUNT = re.compile(
    rf"(?P<any>any |best )?(?P<count>\d{{1,3}}|{'|'.join(_NUMBERS)})(?:\.0)?"
    r"(?: ?x)?(?: ?(?:nights?|days?|shifts?))?(?: (?:out )?of \d+(?: nights| days)?)?"
    r"(?:$|,? (?:out of|of|from|in)? ?)"
)
_TO = r"\.\.+|…|[–—]|\b(?:to|through|thru|till|until|bis|au|tot|t/m)\b"
_FILLERS = {
    "every",
    "each",
    "all",
    "on",
    "and",
    "or",
    "only",
    "night",
    "nights",
    "day",
    "days",
    "from",
    "und",
    "et",
}
_CLOCK = r"\d\d?[:h]\d\d(?: ?[ap]m)?"
_HOURS = re.compile(rf"(?:from )?({_CLOCK}) ?(?:-|{_TO}) ?({_CLOCK})", re.IGNORECASE)

DateRange = tuple[datetime.date, datetime.date]


class Pattern(NamedTuple):
    weekdays: frozenset[int] = WEEK
    needed: int | None = None
    """How many of the days are needed; by default all."""
    any: bool = False
    """Whether it says in so many words that any of them will do."""


def parse_pattern(text: str) -> Pattern:
    plain = tidy(text[:200]).lower()
    if re.fullmatch("[01]{7}", plain) and "1" in plain:  # As in GTFS, from Monday.
        return Pattern(frozenset(day for day in WEEK if plain[day] == "1"))
    count, is_any = None, False
    if match := _COUNT.match(plain):
        word, is_any = match["count"], bool(match["any"])
        count, plain = int(word) if word.isdecimal() else _NUMBERS.index(word) + 1, plain[match.end() :]
    wanted, *excepted = re.split(r"\b(?:except|excluding|not|but not|sauf|außer)\b", plain, maxsplit=1)
    days, without = _weekdays(wanted), _weekdays("".join(excepted))
    if days is None or without is None or count == 0 or not (days or WEEK) - without or not fold(text):
        remedy = 'Write them like "Mon-Fri", "Sat, Sun", "daily" or "any 3 nights".'
        raise refusal(text, "does not name days of the week or a number of nights", remedy)
    return Pattern((days or WEEK) - without, count, is_any)


def _weekdays(text: str) -> frozenset[int] | None:
    """None if it cannot be read. A range may run on through Sunday."""
    words = [fold(word) or word for word in re.findall(r"[^\W_]+|-", re.sub(_TO, "-", text))]
    words = [word for word in words if word not in _FILLERS]
    days: set[int] = set()
    while words:
        word, *words = words
        first = _weekday(word)
        if first is not None and words[:1] == ["-"]:
            if (last := _weekday("".join(words[1:2]))) is None:
                return None
            days.update((first + step) % 7 for step in range((last - first) % 7 + 1))
            words = words[2:]
        elif first is not None:
            days.add(first)
        elif word in _GROUPS:
            days |= _GROUPS[word]
        elif (run := _run_together(word)) is not None:
            days.update(run)
        else:
            return None
    return frozenset(days)


def _weekday(word: str) -> int | None:
    if word in ("m", "w", "f"):
        return _LETTERS[word]
    found = [day for day, names in enumerate(_NAMES) if len(word) > 1 and f" {word}" in f" {names}"]
    return found[0] if len(found) == 1 else None


def _run_together(word: str) -> list[int] | None:
    """Such as "MWF" and "TThS". They are in the order of the week, which rules out "MTWTF"'s second T."""
    spelt = {"mtwtf": "mtwthf", "mtwtfs": "mtwthfs", "mtwtfss": "mtwthfssu"}.get(word, word)
    parts = re.findall("th|tu|sa|su|[mtwfs]", spelt)
    days = [_LETTERS[part] for part in parts]
    return days if len(parts) > 1 and "".join(parts) == spelt and days == sorted({*days}) else None


def parse_dates(text: str) -> list[DateRange]:
    """A date, a range such as "2 to 6 Feb 2026", or a list of either. Both ends are included."""
    with suppress(InputError):
        return [_range(text)]
    for separators in (r"[;\n&+]| and ", r"[;\n&+,]| and "):
        with suppress(InputError):
            if ranges := [_range(part) for part in re.split(separators, text[:5000]) if part.strip()]:
                return ranges
    return [_range(text)]


def _range(text: str) -> DateRange:
    plain = re.sub(r"^(?:from|between|vom|du|van) ", "", tidy(text[:200]).lower())
    with suppress(InputError):
        return (parse_date(plain),) * 2
    between = f"{_TO}| - " + "| and " * text.strip().lower().startswith("between")
    # A hyphen or a slash may be part of a date, so each is tried in turn.
    for match in re.finditer(between if re.search(between, plain) else "[-/]", plain):
        head, tail = plain[: match.start()].strip(), plain[match.end() :].strip()
        try:
            last = parse_date(tail)
            first = _first_date(head, tail, last)
        except InputError:
            if match[0] in "-/":
                continue
            raise
        if last < first:
            raise refusal(text, "ends before it starts", "Put the earlier date first.")
        return first, last
    return (parse_date(text),) * 2


def _first_date(head: str, tail: str, last: datetime.date) -> datetime.date:
    """It may leave its month and year to the last, as in "2-6 Feb 2026"."""
    if day := re.fullmatch(r"(\d\d?)(?:st|nd|rd|th|\.)?", head):
        if not re.search(r"[^\W\d]|\.", tail):
            return parse_date(head)
        return parse_date(f"{last.year}-{last.month}-{day[1]}")
    if re.fullmatch(r"(?:\w+ )?\d\d?\w* [^\W\d]+|[^\W\d]+ \d\d?|\d\d?\.\d\d?\.", head):
        first = parse_date(f"{head} {last.year}")
        return first if first <= last else parse_date(f"{head} {last.year - 1}")
    return parse_date(head)


def parse_phrase(text: str) -> dict[str, str]:
    """The columns that "Mon to Fri, 23:00 to 05:00, from 2 to 13 Feb 2026" stands for."""
    columns, rest = {}, tidy(text[:400])
    if hours := _HOURS.search(rest):
        columns, rest = {"start": hours[1], "end": hours[2]}, rest.replace(hours[0], ",", 1)
    for word in re.finditer(r"\w+|$", rest):
        days, dates = (part.strip(" ,;") for part in (rest[: word.start()], rest[word.start() :]))
        with suppress(InputError):
            if days:
                parse_pattern(days)
            if dates:
                parse_dates(dates)
            return columns | {name: part for name, part in (("nights", days), ("date", dates)) if part}
    remedy = 'Write it like "Mon to Fri, 23:00 to 05:00, from 2026-02-02 to 2026-02-13".'
    raise refusal(text, "does not say on which days and at what times", remedy)
