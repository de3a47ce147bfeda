"""A check of the inferred line against the timetable, which names the places that look wrong."""

from collections.abc import Collection, Iterator

from cpsched.formats.infer.geography import Link, link
from cpsched.formats.infer.hops import TOP_SPEED
from cpsched.formats.infer.notes import semicolon_list
from cpsched.formats.infer.ways import Ways
from cpsched.railway import Instance
from cpsched.railway.instance import stated_network

_ROUNDABOUT, _FAR = 1.6, 15
"""A way is suspect if it is both so many times the direct distance and so many km longer."""
_BESIDE = 1.1
"""A section is suspect if other sections join its ends in no more than so many times its length."""
_QUICKEST_REVERSAL = 120


def doubts(instance: Instance, ways: Ways, given: Collection[Link]) -> list[str]:
    """A note for each kind of doubt. Sections that are `given` are trusted."""
    network, hops = stated_network(instance), ways.hops
    links = {link(section.from_, section.to) for section in instance.sections}.difference(given)

    def names(ends: Link) -> str:
        return " to ".join(network.stations[id].label for id in ends)

    fast, roundabout = [], []
    for hop in sorted(hops.times) if links else ():
        way = ways.between(*hop)
        if all(id in network.stations for id in way) and (length := hops.length(way)):
            direct = ways.geography.straight(*hop) or length
            if hops.is_too_fast(hop, length):
                fast.append(f"{names(hop)} ({length:.0f} km in {hops.time(hop) / 60:.0f} min)")
            elif len(way) > 2 and length > max(_ROUNDABOUT * direct, direct + _FAR):
                roundabout.append(f"{names(hop)} (by {network.stations[way[len(way) // 2]].label})")
    beside = [names(ends) for ends in sorted(links) if _runs_beside(ends, ways)]
    kinds = {
        f"trains exceed {TOP_SPEED} km/h, so a time or a station's place is wrong": fast,
        "trains go a long way round, so a section may be missing": roundabout,
        "a section runs beside other stations, and may really pass through them": beside,
        "trains reverse with no time for it, so a section may be missing": list(_reversals(instance, links)),
    }
    return [f"Doubtful: {kind}: {semicolon_list(found)}." for kind, found in kinds.items() if found]


def _runs_beside(ends: Link, ways: Ways) -> bool:
    length = ways.geography.distance(*ends)
    return bool(length and ways.graph.way(*ends, ways.hops.size, without=ends, within=_BESIDE * length))


def _reversals(instance: Instance, links: Collection[Link]) -> Iterator[str]:
    stations = stated_network(instance).stations
    found = {
        call.at: None
        for train in instance.trains
        for before, call, after in zip(train.calls, train.calls[1:], train.calls[2:], strict=False)
        if before.at == after.at and link(call.at, after.at) in links
        if call.arrive is not None
        and call.depart is not None
        and call.depart - call.arrive < _QUICKEST_REVERSAL
    }
    return (stations[id].label for id in found)
