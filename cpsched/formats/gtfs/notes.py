"""What an import made of the feed's trips, in a planner's words."""

from collections.abc import Collection, Sequence

from cpsched.formats.gtfs.portions import CARRIED
from cpsched.formats.gtfs.trips import Trip
from cpsched.formats.infer.geography import Geography, Link, link
from cpsched.railway import Instance
from cpsched.text.wording import plural
from cpsched.units import format_duration


def km_notes(instance: Instance, geography: Geography, mapped: Collection[Link]) -> list[str]:
    notes = []
    if all(station.km is not None for station in instance.stations):
        measured = all(link(section.from_, section.to) in geography.measured for section in instance.sections)
        source = "map" if mapped else "feed"
        basis = f"the {source}'s distances" if measured else "straight lines between stations"
        partly = f", where the {source} gives none" if geography.measured and not measured else ""
        notes.append(f"Km count from {instance.stations[0].label}, by {basis}{partly}.")
    return notes


def trip_notes(instance: Instance, trips: Sequence[Trip], *, rounded: bool) -> list[str]:
    notes = []
    earlier = {trip.key for trip in trips if trip.day < 0}
    if running := sum(not earlier.isdisjoint(train.trips) for train in instance.trains):
        notes.append(
            f"Added {plural(running, 'train')} of earlier days, still running; such ids end like -1d."
        )
    timed = {trip.key: {visit.station for visit in trip.visits if visit.arrive is not None} for trip in trips}
    estimated = 0
    for train in instance.trains:
        stated = set().union(*(timed.get(key, ()) for key in train.trips))
        estimated += sum(call.at not in stated for call in train.calls)
    if estimated:
        notes.append(f"Estimated {plural(estimated, 'time')} at stations that trains pass or leave untimed.")
    own = {tuple(key for key in train.trips if not key.startswith(CARRIED)) for train in instance.trains}
    if joined := [keys for keys in own if len(keys) > 1]:
        parts = plural(sum(map(len, joined)), "trip")
        notes.append(f"Joined {parts} that continue one another into {plural(len(joined), 'train')}.")
    if carriers := sum(any(key.startswith(CARRIED) for key in train.trips) for train in instance.trains):
        trains = plural(carriers, "train")
        notes.append(f"Found {trains} with a portion coupled on, and gave the two one path.")
    if connections := len(instance.connections):
        notes.append(f"Found {plural(connections, 'connection')}, where one train waits for another.")
    grid = format_duration(instance.resolution)
    if rounded:
        notes.append(f"Rounded the times to {grid}.")
    elif instance.resolution < 60:
        notes.append(f"The time grid is {grid}. A resolution of 1min solves faster.")
    return notes
