"""A shape of its own for each shortened trip, so that maps do not draw it across the closure."""

from collections.abc import Sequence
from contextlib import suppress
from math import cos, radians

import numpy as np

from cpsched.errors import InputError
from cpsched.formats.gtfs.editing import FeedRow
from cpsched.formats.gtfs.feed import decimal
from cpsched.formats.gtfs.revised.days import DatedTrip, ServiceDays, sequence

_SHAPES, _DISTANCE = "shapes.txt", "shape_dist_traveled"


def clip_shapes(days: ServiceDays) -> None:
    """Distances keep their values, in the shape and in the trip. An unreadable shape is dropped."""
    trips = [
        t for t in days.copies() if t.header.get("shape_id") and not (t.from_origin and t.to_destination)
    ]
    if not trips:
        return
    found = days.edits.grouped(_SHAPES, "shape_id", {trip.header["shape_id"] for trip in trips})
    clipped: dict[tuple[str, int, int], str] = {}
    for trip in trips:
        shape, trip.header["shape_id"] = trip.header["shape_id"], ""
        points = sorted(
            found[shape].values(), key=lambda row: sequence(row.get("shape_pt_sequence", "")) or 0
        )
        with suppress(InputError, KeyError):
            first, last = _stretch(days, trip, points) if len(points) > 1 else (0, 0)
            if first < last and (shape, first, last) not in clipped:
                id = days.edits.new_id(_SHAPES, "shape_id", f"{shape}~{first + 1}-{last + 1}")
                clipped[shape, first, last] = id
                for row in points[first : last + 1]:
                    days.edits.add(_SHAPES, row | {"shape_id": id})
            trip.header["shape_id"] = clipped.get((shape, first, last), "")


def _stretch(days: ServiceDays, trip: DatedTrip, points: Sequence[FeedRow]) -> tuple[int, int]:
    """The positions of the last point before the trip's first stop, and of the first after its last."""
    first, last = _nearest(days, trip, points)
    if all(point.get(_DISTANCE) for point in points):
        along = np.array([decimal(point[_DISTANCE]) for point in points])
        if text := trip.rows[0].get(_DISTANCE):
            first = int(np.searchsorted(along, decimal(text), "right")) - 1
        if text := trip.rows[-1].get(_DISTANCE):
            last = int(np.searchsorted(along, decimal(text), "left"))
    return 0 if trip.from_origin else max(first, 0), len(points) - 1 if trip.to_destination else min(
        last, len(points) - 1
    )


def _nearest(days: ServiceDays, trip: DatedTrip, points: Sequence[FeedRow]) -> tuple[int, int]:
    """As `_stretch`, by position. All stops are matched in order, since a shape may pass a place twice."""
    stops = [days.stops[row["stop_id"]] for row in trip.rows]
    squeeze = cos(radians(decimal(stops[0]["stop_lat"])))

    def plane(rows: Sequence[FeedRow], kind: str) -> np.ndarray:
        return np.array(
            [complex(decimal(r[f"{kind}_lon"]) * squeeze, decimal(r[f"{kind}_lat"])) for r in rows]
        )

    line = plane(points, "shape_pt")
    starts, steps = line[:-1], np.diff(line)
    lengths, segments = np.where(steps == 0, 1, abs(steps) ** 2), np.arange(len(steps))
    # For each segment: the least total distance of the stops so far with the latest on that segment,
    # and the segment of the first stop in that matching.
    total, origin = np.zeros(len(steps)), segments
    for stop in plane(stops, "stop"):
        best = np.maximum.accumulate(np.where(total <= np.minimum.accumulate(total), segments, 0))
        share = np.clip(((stop - starts) * steps.conjugate()).real / lengths, 0, 1)
        total, origin = total[best] + abs(starts + share * steps - stop), origin[best]
    end = int(total.argmin())
    return int(origin[end]), end + 1
