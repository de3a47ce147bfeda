"""A unit between two trains, where it matters whether it keeps its station track.

After a turnaround's first train, the unit stands in an extra first stage of the second. So a train that
is held back simply keeps its place for longer. A unit that turns short has a job of its own, since the
train that it forms is not known in advance.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from cpsched.problem.lowering.stations import StationHolds
from cpsched.problem.model import Hold
from cpsched.railway.instance import Instance, network_index
from cpsched.railway.itinerary import Itinerary
from cpsched.railway.layovers import layover_formations, layover_stations, stabling
from cpsched.railway.network import Station


class Handover(NamedTuple):
    """When a train's unit becomes free of the trains before it, in seconds."""

    trains: tuple[str, ...]
    earliest: int
    timetabled: int


class Units:
    def __init__(self, instance: Instance, stations: StationHolds, trains: Mapping[str, Itinerary]) -> None:
        self.instance, self.context = instance, stations.context
        self.formations: dict[tuple[str, int], int] = {}
        """By train and call: the group in which one unit's trains share a station track."""
        self.handovers: dict[str, Handover] = {}
        self._calls = stations.holds.calls
        where = layover_stations(self.instance)
        limited = {
            station.id for station in network_index(instance).stations.values() if self.is_limited(station)
        }
        for turnaround, number in layover_formations(instance).items():
            if where[turnaround].id in limited:
                old, new = trains[turnaround.from_], trains[turnaround.to]
                self.formations[old.train.id, len(old.legs)] = self.formations[new.train.id, 0] = number
                self._hand_over(old, new)

    def is_limited(self, station: Station) -> bool:
        return stabling(self.instance, station).is_limited

    def _hand_over(self, old: Itinerary, new: Itinerary) -> None:
        first, last = new.stops[0], old.stops[-1]
        own = Handover((), _earliest_departure(new, 0) - first.min_dwell, first.depart - first.min_dwell)
        known = self.handovers.get(new.train.id, own)
        arrives = _earliest_departure(old, len(old.legs) - 1) + old.legs[-1].min_run
        self.handovers[new.train.id] = Handover(
            (*known.trains, old.train.id),
            min(known.earliest, arrives + last.min_dwell),
            min(known.timetabled, last.arrive + last.min_dwell),
        )

    def sidings(self, station: Station) -> Iterator[tuple[str, tuple[Hold, ...]]]:
        """Each siding's name and hold. One that holds nothing stands for more than can ever be needed."""
        if station.sidings is None or station.sidings >= self._calls[station.id]:
            yield "siding", ()
            return
        for number in range(1, station.sidings + 1):
            yield f"siding {number}", (Hold(self.context.resource("siding", station.id, number)),)


def _earliest_departure(itinerary: Itinerary, at: int) -> int:
    window = itinerary.train.start
    return window.earliest if window else itinerary.stops[at].depart - itinerary.max_early
