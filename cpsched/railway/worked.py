"""Stations as trains use them, where that is more than the instance spells out."""

from collections import Counter
from collections.abc import Iterable

from attrs import evolve

from cpsched.railway.network import Station
from cpsched.railway.network_index import NetworkIndex
from cpsched.railway.works import Possession


def worked_stations(network: NetworkIndex, possessions: Iterable[Possession]) -> tuple[Station, ...]:
    """The stations that differ from what is written.

    At the ends of the stretches that `possessions` close, crossovers are assumed where their absence is
    only a guess. A station that lists no tracks has those of the line once it gets such crossovers, or
    limits its sidings, because it then matters on which one a train stands.
    """
    ends = {id for possession in possessions for id in _stretch_ends(network, possession)}
    changed = []
    for id, station in network.stations.items():
        guessed = not station.crossovers and station.crossovers_from == "guess"
        assumed = id in ends and guessed and len(network.lines(id)) > 1
        if assumed or (station.sidings is not None and not station.tracks and network.lines(id)):
            tracks = station.tracks or network.lines(id)
            changed.append(evolve(station, tracks=tracks, crossovers=station.crossovers or assumed))
    return tuple(changed)


def _stretch_ends(network: NetworkIndex, possession: Possession) -> list[str]:
    """The stations at which a closed track meets an open one."""
    tracks = () if possession.minor else network.closed_lines(possession.closes)
    sides = Counter((at, track.track) for track in tracks for at in track[:2])
    return [at for (at, _), count in sides.items() if count == 1]
