"""Where on the map the timetable's stations are."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher, get_close_matches

import numpy as np

from cpsched.formats.known_track import TimetableStation
from cpsched.formats.maps.drawing import Place
from cpsched.formats.maps.plane import metres, projected
from cpsched.text.parsing import fold

_NAMESAKE = 5_000
"""Metres within which the map's station of the same name is believed rather than a feed's coordinates."""
_SIMILAR = 2_000
"""The same for a name that is only spelled alike."""
_ONE_STATION = 600
"""Metres within which places of one name are parts of one station."""
_ALIKE_NEARBY = 0.8
_ALIKE_ANYWHERE = 0.9
"""How alike two spellings must be, with and without coordinates to bear them out."""
_SHORTEST_NUMBER = 5
"""Digits. A shorter id is a row's number, and equals a code on the map only by chance."""

_SHORT_FORMS = {
    "hauptbahnhof": "hbf",
    "hb": "hbf",
    "junction": "jn",
    "jct": "jn",
    "jcn": "jn",
    "junc": "jn",
    "road": "rd",
    "street": "st",
    "saint": "st",
    "sankt": "st",
    "sint": "st",
    "cantonment": "cantt",
    "centraal": "central",
    "centrale": "central",
    "ctl": "central",
}
_ANY_STATION = {
    "station",
    "stn",
    "railway",
    "halt",
    "bahnhof",
    "bf",
    "bhf",
    "hp",
    "gare",
    "stazione",
    "estacion",
}
_MAIN_STATION = {"hbf", "jn", "central"}


class Gazetteer:
    """The map's named places."""

    def __init__(self, places: Sequence[Place]) -> None:
        self._places = places
        self._points = projected([place.position for place in places])
        self._by_code: dict[str, list[int]] = defaultdict(list)
        self._by_name: dict[str, list[int]] = defaultdict(list)
        self._by_stem: dict[str, list[int]] = defaultdict(list)
        for index, place in enumerate(places):
            for code in place.codes:
                if not code.isdigit() or len(code) >= _SHORTEST_NUMBER:
                    self._by_code[code].append(index)
            for name in filter(_spelling, place.names):
                self._by_name[_spelling(name)].append(index)
                self._by_stem[_stem(name)].append(index)

    def near(self, station: TimetableStation, point: complex) -> complex | None:
        """The place of the station's name or code that is near its coordinates."""
        distances = metres(self._points, point)
        coded = self._by_code.get(station.id, [])
        for found in (self._by_name.get(_spelling(station.name), []), coded, self._stemmed(station)):
            if close := [index for index in found if distances[index] <= _NAMESAKE]:
                return min(self._stations(close), key=lambda each: abs(each - point))
        stem = _stem(station.name)
        alike = [
            index
            for index in np.flatnonzero(distances <= _SIMILAR).tolist()
            for name in self._places[index].names
            if SequenceMatcher(None, stem, _stem(name)).ratio() >= _ALIKE_NEARBY
        ]
        return min(self._stations(alike), key=lambda each: abs(each - point), default=None)

    def spare(self, point: complex, taken: Iterable[complex]) -> tuple[str, complex] | None:
        """The name and point of the nearest station, if it is close and is no other of the timetable's."""
        distances = metres(self._points, point)
        if not self._places or distances.min() > _SIMILAR:
            return None
        nearest = complex(self._points[distances.argmin()])
        if any(metres(nearest, each) <= _ONE_STATION for each in taken):
            return None
        return next(iter(self._places[distances.argmin()].names), ""), nearest

    def named(self, station: TimetableStation) -> list[complex]:
        """Every station of its name or code."""
        return self._stations(
            self._by_name.get(_spelling(station.name))
            or self._by_code.get(station.name)
            or self._stemmed(station)
            or self._by_code.get(station.id, [])
        )

    def spelled_alike(self, station: TimetableStation) -> tuple[str, list[complex]]:
        """The map's name that is nearly the station's, if only one is, and the stations that have it."""
        close = get_close_matches(_stem(station.name), self._by_stem, n=2, cutoff=_ALIKE_ANYWHERE)
        if len(close) != 1 or close[0] == _stem(station.name):
            return "", []
        found = self._by_stem[close[0]]
        name = next(name for name in self._places[found[0]].names if _stem(name) == close[0])
        return name, self._stations(found)

    def _stemmed(self, station: TimetableStation) -> list[int]:
        """Without what is in brackets, unless both names have brackets and these differ."""
        own = _bracketed(station.name)
        return [
            index
            for index in self._by_stem.get(_stem(station.name), [])
            if not own or any(_bracketed(name)[:1] in ("", own[0]) for name in self._places[index].names)
        ]

    def _stations(self, found: Iterable[int]) -> list[complex]:
        """One point for each group of places: the middle one, which lies on the railway as a mean may not."""
        groups: list[list[complex]] = []
        for point in self._points[sorted(set(found))].tolist():
            group = next((each for each in groups if metres(each[0], point) <= _ONE_STATION), None)
            if group is None:
                groups.append([point])
            else:
                group.append(point)
        return [_middle(group) for group in groups]


def _middle(points: Sequence[complex]) -> complex:
    return min(points, key=lambda one: sum(abs(one - other) for other in points))


def _words(name: str) -> list[str]:
    words = [_SHORT_FORMS.get(word, word) for word in fold(name).split()]
    # "Koesen" is "Kösen", which has lost its dots by now.
    return [re.sub(r"(?<=[aou])e", "", word) for word in words if word not in _ANY_STATION]


def _spelling(name: str) -> str:
    return "".join(_words(re.sub(r"(?i)^gare d(e |u |['’])", "", name)))


def _stem(name: str) -> str:
    """Without the words that one source adds and another leaves out."""
    words = _words(re.sub(r"\(.*?\)", " ", name))
    return "".join(word for word in words if word not in _MAIN_STATION) or _spelling(name)


def _bracketed(name: str) -> str:
    return fold(" ".join(re.findall(r"\((.*?)\)", name)))
