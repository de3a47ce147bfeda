"""What is known of where the stations lie."""

from math import asin, cos, radians, sin, sqrt

from attrs import Factory, frozen

Link = tuple[str, str]
"""Two stations, in sorted order."""

_EARTH_DIAMETER = 12_742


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
        north, east, other_north, other_east = map(radians, self.positions[one] + self.positions[other])
        across = cos(north) * cos(other_north) * sin((other_east - east) / 2) ** 2
        return _EARTH_DIAMETER * asin(min(1.0, sqrt(sin((other_north - north) / 2) ** 2 + across)))
