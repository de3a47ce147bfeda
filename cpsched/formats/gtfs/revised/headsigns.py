"""Headsigns that name where a train now ends."""

from collections.abc import Sequence

from cpsched.formats.gtfs.revised.days import DatedTrip, ServiceDays
from cpsched.formats.gtfs.stops import Stops
from cpsched.formats.gtfs.trips import Trip
from cpsched.railway import Instance

HEADSIGNS = ("trip_headsign", "stop_headsign")


def correct_headsigns(days: ServiceDays, instance: Instance, trips: Sequence[Trip], stops: Stops) -> None:
    """Sign each trip that ends early, and each earlier trip of its train that is signed beyond itself."""
    by_key = {trip.key: trip for trip in trips}
    for train in instance.trains:
        chain = [by_key[key] for key in train.trips if key in by_key]
        following: list[DatedTrip] | None = None
        for trip in reversed(chain):
            parts = [part for part in days.on(trip.id, trip.day) if part.repeat == trip.repeat]
            own = trip.visits[-1].station
            if following is not None and parts and parts[-1].to_destination:
                terminus = following[0].terminus if following and following[0].from_origin else own
                if terminus and _signs(parts[-1]) - {stops.name(own)}:
                    parts[-1].terminus = terminus
                    days.rewrite(parts[-1])
            following = parts
    for part in days.copies():
        if part.terminus:
            _sign(part, stops.name(part.terminus) or "")


def _signs(trip: DatedTrip) -> set[str | None]:
    return {row[column] for row in (trip.header, *trip.rows) for column in HEADSIGNS if row.get(column)}


def _sign(trip: DatedTrip, name: str) -> None:
    if "trip_headsign" in trip.header:
        trip.header["trip_headsign"] = name
    for row in (trip.header, *trip.rows):
        if row.get("stop_headsign"):
            row["stop_headsign"] = name
        row |= {f"tts_{column}": "" for column in HEADSIGNS if f"tts_{column}" in row}
