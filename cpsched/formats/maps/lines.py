"""A section's tracks on a map that draws each line once, with its count."""

from collections import Counter

from cpsched.formats.maps.network import Network
from cpsched.formats.maps.routes import Route

_APPROACH = 1_000
"""Metres from a station, and at most a quarter of the section, in which the count may be the station's."""
_COUNTED = 0.5
"""The share of the section that must have a count."""


def counted_tracks(network: Network, route: Route) -> int | None:
    """The least count between the two stations' approaches, since a line is as wide as its narrowest part."""
    approach = min(_APPROACH, route.length / 4)
    lengths: Counter[int] = Counter()
    reached = route.first.ahead - network.length(route.moves[0])
    for move in route.moves:
        start, reached = reached, reached + network.length(move)
        if (inside := min(reached, route.length - approach) - max(start, approach)) > 0:
            lengths[network.tracks(move)] += round(inside)
    if lengths[0] > _COUNTED * lengths.total():
        return None
    return min((count for count in lengths if count), default=None)
