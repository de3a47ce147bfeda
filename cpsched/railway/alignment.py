"""Which tracks lie in line at a station, so that a train passes between them without a crossover."""

from collections import Counter
from itertools import pairwise

from cpsched.railway.network import Section, Station
from cpsched.railway.network_index import NetworkIndex


def in_line(network: NetworkIndex, at: str, one: str, other: str) -> dict[str, str]:
    """For tracks of the section towards `one`, the track that continues each towards `other`.

    Where the station has crossovers and both sections several tracks, the usual tracks of each direction
    are in line, whatever their ids. Then come tracks of one id, and then the rest in their order if both
    sections have as many.
    """
    if (at, one, other) not in network.alignments:
        here, there = network.section(at, one), network.section(at, other)
        own, beyond = _ids(here), _ids(there)
        pairs: list[tuple[str, str]] = []
        if network.stations[at].crossovers and one != other and min(len(own), len(beyond)) > 1:
            for arriving in (True, False):
                into = here.usual_track((here.to == at) == arriving)
                out = there.usual_track((there.from_ == at) == arriving)
                pairs += [(into.id, out.id)] if into and out else []
        network.alignments[at, one, other] = _matched(own, beyond, pairs)
    return network.alignments[at, one, other]


def facing(network: NetworkIndex, at: str, neighbour: str) -> dict[str, str]:
    """For tracks of the section towards `neighbour`, the station track in line with each.

    That is the one that its boundary is `facing`, or the one of its id. Failing both, it is the one that
    the line's trains are timetabled on. Failing that, the station's main tracks, or else all its tracks,
    are taken to lie side by side in the order of the line's.
    """
    if (at, neighbour) not in network.alignments:
        station, lines = network.stations[at], _ids(network.section(at, neighbour))
        stated = [
            (each.line, each.facing)
            for each in station.boundaries
            if neighbour in each.towards and each.line and each.facing
        ]
        found = _matched(lines, [track.id for track in station.tracks], stated, by_order=False)
        found = found or _as_timetabled(network, station, neighbour)
        if not found:
            first = next(id for id, each in network.neighbours[at].items() if len(each.tracks) == len(lines))
            guessed = _side_by_side(station, _ids(network.section(at, first)))
            found = {
                own: guessed[its] for own, its in in_line(network, at, neighbour, first).items() if guessed
            }
        network.alignments[at, neighbour] = found
    return network.alignments[at, neighbour]


def only_track(network: NetworkIndex, at: str, neighbour: str, line: str) -> str | None:
    """At a station with no crossovers, the one station track that a section track leads to, if it is so tied.

    That is the track of its id or, where the station has just one track for each line, the one in line.
    """
    station, lines = network.stations[at], network.section(at, neighbour).tracks
    if station.crossovers:
        return None
    if any(track.id == line for track in station.tracks):
        return line
    has_one_each = len(station.tracks) == len(lines) > 1 and not station.routes
    return facing(network, at, neighbour).get(line) if has_one_each else None


def _as_timetabled(network: NetworkIndex, station: Station, neighbour: str) -> dict[str, str]:
    """Each line with the station track that most of its trains name. Nothing, if no train names one."""
    section, votes = network.section(station.id, neighbour), Counter[tuple[str, str]]()
    for train in network.trains if station.tracks else ():
        for here, there in pairwise(train.calls):
            if (here.at, there.at) in ((station.id, neighbour), (neighbour, station.id)):
                usual = section.usual_track(section.from_ == here.at)
                line, track = (
                    here.line or (usual and usual.id),
                    (here if here.at == station.id else there).track,
                )
                votes.update([(line, track)] if line and track else [])
    named = sorted(votes, key=lambda pair: (-votes[pair], _ids(section).index(pair[0])))
    found = _matched(_ids(section), [track.id for track in station.tracks], named) if named else {}
    return found if len(found) == len(section.tracks) else {}


def _ids(section: Section) -> list[str]:
    return [track.id for track in section.tracks]


def _matched(
    own: list[str], others: list[str], pairs: list[tuple[str, str]], *, by_order: bool = True
) -> dict[str, str]:
    found: dict[str, str] = {}
    for one, other in (*pairs, *((id, id) for id in own if id in others)):
        if one not in found and other not in found.values():
            found[one] = other
    if by_order and len(own) == len(others):
        left = [id for id in others if id not in found.values()]
        found.update(zip([id for id in own if id not in found], left, strict=True))
    return found


def _side_by_side(station: Station, lines: list[str]) -> dict[str, str]:
    mains = [track.id for track in station.tracks if not track.stop]
    tracks = mains if len(mains) >= len(lines) else [track.id for track in station.tracks]
    if len(tracks) < len(lines):
        return {}
    spacing = (len(tracks) - 1) / max(1, len(lines) - 1)
    return {line: tracks[round(position * spacing)] for position, line in enumerate(lines)}


def rests_on_timetable(network: NetworkIndex) -> bool:
    """Whether the trains may decide how some station's tracks lie, so that fewer might decide otherwise."""
    named = {call.at for train in network.trains for call in train.calls if call.track}
    return any(
        {track.id for track in network.stations[at].tracks}.isdisjoint(_ids(section))
        for at in named
        for section in network.neighbours[at].values()
    )
