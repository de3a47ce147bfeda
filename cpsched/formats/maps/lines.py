"""A section's tracks on a map that draws each line once, with its count."""

from cpsched.formats.maps.cuts import gates_at
from cpsched.formats.maps.network import Network
from cpsched.formats.maps.plane import scale
from cpsched.formats.maps.routes import Route

_APPROACH = 1_000
"""Metres from a station, and at most a quarter of the section, in which the count may be the station's."""
_COUNTED = 0.5
"""The share of the section that must have a count."""
_ALONGSIDE = 40
"""Metres within which another line shares the formation, as the fast pair of a four-track line does."""


def counted_tracks(network: Network, route: Route) -> int | None:
    """The least count between the two stations' approaches, since a line is as wide as its narrowest part.

    Another line adds its count if it leads to both stations and lies alongside all the way.
    """
    onward = network.reach(dict(gates_at(network, route.first)), route.length)
    back = network.reach(dict(gates_at(network, route.last)), route.length)
    through = {move >> 1 for move in onward if move ^ 1 in back}
    approach = min(_APPROACH, route.length / 4)
    counts, uncounted = [], 0.0
    reached = route.first.ahead - network.length(route.moves[0])
    for move in route.moves:
        start, reached = reached, reached + network.length(move)
        if (inside := min(reached, route.length - approach) - max(start, approach)) <= 0:
            continue
        if network.tracks(move):
            counts.append(network.tracks(move) + _alongside(network, move, through))
        else:
            uncounted += inside
    return None if uncounted > _COUNTED * (route.length - 2 * approach) else min(counts)


def _alongside(network: Network, move: int, through: set[int]) -> int:
    """The tracks of those segments of `through` that lie beside the middle of the move."""
    middle = network.points[network.ends[move >> 1]].mean()
    others = sorted(through.intersection(network.near(middle, _ALONGSIDE).tolist()) - {move >> 1})
    local = (network.points[network.ends[others]] - middle) / network.direction(move) * scale(middle)
    return sum(
        network.tracks(2 * segment)
        for segment, (one, other) in zip(others, local.tolist(), strict=True)
        if (one.real <= 0) != (other.real <= 0)
        and abs((one + (other - one) * one.real / (one - other).real).imag) <= _ALONGSIDE
    )
