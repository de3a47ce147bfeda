"""What is known of where the stations lie."""

from functools import lru_cache
from math import asin, cos, dist, radians, sin

from attrs import Factory, frozen

Link = tuple[str, str]
"""Two stations, in sorted order."""

_EARTH_DIAMETER = 12_742
_LINKS_KEPT = 1 << 16
"""Enough for a country's sections both ways, so that its million runs share their links."""


@lru_cache(_LINKS_KEPT)
def link(one: str, other: str) -> Link:
    return (one, other) if one <= other else (other, one)


@frozen
class Geography:
    km: dict[str, float] = Factory(dict)
    positions: dict[str, tuple[float, float]] = Factory(dict)
    """Latitude and longitude."""
    measured: dict[Link, float] = Factory(dict)
    """In km along the track."""

    def distance(self, one: str, other: str) -> float | None:
        """In km: along the track if measured, else in a straight line."""
        return self.measured.get(link(one, other)) or self.straight(one, other)

    def straight(self, one: str, other: str) -> float | None:
        if one in self.km and other in self.km:
            return abs(self.km[one] - self.km[other])
        if one not in self.positions or other not in self.positions:
            return None
        chord = dist(point(self.positions[one]), point(self.positions[other]))
        return _EARTH_DIAMETER * asin(min(1.0, chord / _EARTH_DIAMETER))


@lru_cache(maxsize=1 << 15)
def point(position: tuple[float, float]) -> tuple[float, float, float]:
    """A latitude and longitude as km from the centre of the earth."""
    north, east = map(radians, position)
    radius = _EARTH_DIAMETER / 2
    return radius * cos(north) * cos(east), radius * cos(north) * sin(east), radius * sin(north)
