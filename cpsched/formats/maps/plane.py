"""Points as complex numbers on Mercator's plane, which keeps angles everywhere on a map of any size."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from cpsched.formats.maps.drawing import Position

_EARTH_RADIUS = 6_371_000
_DECIMALS = 7
"""Of a degree: OpenStreetMap's precision, about 1 cm. Positions that agree to this are one point."""
_POLAR = 89
"""The plane does not reach the poles."""


def projected(positions: Sequence[Position]) -> np.ndarray:
    lon, lat = np.round(np.array(positions, dtype=float).reshape(-1, 2), _DECIMALS).T
    return _EARTH_RADIUS * (np.radians(lon) + 1j * np.arcsinh(np.tan(np.radians(lat.clip(-_POLAR, _POLAR)))))


def scale(point: Any) -> Any:
    """Metres on the ground to one unit of the plane, at a point or at each of an array."""
    return 1 / np.cosh(point.imag / _EARTH_RADIUS)


def metres(one: Any, other: Any) -> Any:
    return abs(one - other) * scale((one + other) / 2)


def pairs(points: Any) -> np.ndarray:
    """As shapely takes them."""
    return np.stack([np.real(points), np.imag(points)], axis=-1)


def square(centre: complex, radius: float) -> Any:
    """The box that holds everything within `radius` metres."""
    half = radius / scale(centre)
    return shapely.box(centre.real - half, centre.imag - half, centre.real + half, centre.imag + half)
