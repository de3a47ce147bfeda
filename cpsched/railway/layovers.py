"""Where a unit stands between two trains, with every default filled in."""

from collections import defaultdict
from typing import NamedTuple

from cpsched.railway.instance import Instance, network_index, once_per_instance
from cpsched.railway.itinerary import either
from cpsched.railway.network import Station
from cpsched.railway.trains import Turnaround
from cpsched.units import round_up


class Stabling(NamedTuple):
    """What a station offers to a unit between two trains. Times are seconds."""

    sidings: int | None
    shunt_time: int
    max_layover: int | None
    is_limited: bool
    """Whether it matters if a unit keeps its track. If not, a siding is always free and at hand."""


def stabling(instance: Instance, station: Station) -> Stabling:
    shunt = round_up(either(station.shunt_time, instance.rules.shunt_time), instance.resolution)
    shunt *= bool(station.tracks)
    limited = bool(station.tracks) and (station.sidings is not None or shunt > 0)
    return Stabling(station.sidings, shunt, either(station.max_layover, instance.rules.max_layover), limited)


@once_per_instance
def layover_stations(instance: Instance) -> dict[Turnaround, Station]:
    """The station of each turnaround whose unit stays in one. Others take place beyond the network."""
    calls, found = {train.id: train.calls for train in instance.trains}, {}
    for turnaround in instance.turnarounds:
        last, first = calls[turnaround.from_][-1], calls[turnaround.to][0]
        if last.at == first.at and last.via_out is None and first.via_in is None:
            found[turnaround] = network_index(instance).stations[last.at]
    return found


@once_per_instance
def layover_formations(instance: Instance) -> dict[Turnaround, int]:
    """The formation of each turnaround whose unit stays in a station."""
    return formations(list(layover_stations(instance)))


def formations(turnarounds: list[Turnaround]) -> dict[Turnaround, int]:
    """A number for each turnaround, shared by those whose trains divide or join, and so stand as one."""
    sharing: dict[tuple[str, str], list[Turnaround]] = defaultdict(list)
    for each in turnarounds:
        sharing["from", each.from_].append(each)
        sharing["to", each.to].append(each)
    numbers: dict[Turnaround, int] = {}
    for number, first in enumerate(turnarounds, 1):
        waiting = [first]
        while waiting:
            if (each := waiting.pop()) not in numbers:
                numbers[each] = number
                waiting += sharing["from", each.from_] + sharing["to", each.to]
    return numbers
