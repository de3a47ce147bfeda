"""The lengths that a feed states."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from math import log
from statistics import median

from cpsched.formats.gtfs.trips import Trip
from cpsched.formats.infer.geography import Geography, Link, link

_KM_PER_UNIT = (0.001, 1.0, 1.609344, 0.0003048)
"""Metres, km, miles and feet. A feed does not say which its distances are in."""


def measured(trips: Sequence[Trip], geography: Geography) -> dict[Link, float]:
    """Lengths from shape_dist_traveled, in the unit that the coordinates bear out."""
    seen: dict[Link, list[float]] = defaultdict(list)
    for trip in trips:
        for here, there in pairwise(trip.visits):
            if here.distance is not None and there.distance is not None and there.distance > here.distance:
                seen[link(here.station, there.station)].append(there.distance - here.distance)
    lengths = {hop: median(each) for hop, each in seen.items() if hop[0] != hop[1]}
    straight = {hop: km for hop in lengths if (km := geography.straight(*hop))}
    if not straight:
        return {}
    scale = median(km / lengths[hop] for hop, km in straight.items())
    unit = min(_KM_PER_UNIT, key=lambda unit: abs(log(unit) - log(max(1e-9, scale * 1.1))))
    return {hop: lengths[hop] * unit for hop, km in straight.items() if 0.8 < lengths[hop] * unit / km < 5}
