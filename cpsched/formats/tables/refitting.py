"""Keeping timetabled calls valid when a table changes the tracks that they name."""

from collections.abc import Sequence
from itertools import pairwise

from attrs import evolve

from cpsched.railway import Call, Instance, Station, StationTrack, Track, Train
from cpsched.railway.instance import stated_network
from cpsched.railway.network_index import NetworkIndex
from cpsched.text.wording import listed, plural


def refitted(before: Instance, after: Instance) -> tuple[Instance, list[str]]:
    """`after`, whose trains still name the tracks of `before`, with calls that fit its own; and notes."""
    old, new = stated_network(before), stated_network(after)
    touched = {id for id in old.stations if _layout(old, id) != _layout(new, id)}
    if not touched:
        return after, []
    notes = []
    passing = [train for train in after.trains if any(call.at in touched for call in train.calls)]
    if joins := {at for train in passing for at in _joins(train, new) if at in touched}:
        stations = [
            evolve(each, crossovers=True, crossovers_from="guess") if each.id in joins else each
            for each in after.stations
        ]
        after = evolve(after, stations=stations)
        new = stated_network(after)
        notes.append(
            f"assumed points at {listed(sorted(joins))}, where the tracks of two sections now differ."
        )
    fitted = {id(train): evolve(train, calls=_calls(train.calls, old, new, touched)) for train in passing}
    moved = [a.at for t in passing for a, b in zip(t.calls, fitted[id(t)].calls, strict=True) if a != b]
    if moved:
        places = listed(dict.fromkeys(moved))
        notes.append(
            f"the timetabled tracks of {plural(len(moved), 'call')} at {places} no longer fit. "
            "Each follows its track if that is renamed, and is otherwise left open."
        )
    return evolve(after, trains=[fitted.get(id(train), train) for train in after.trains]), notes


def _layout(network: NetworkIndex, at: str) -> object:
    station = network.stations[at]
    lines = {id: (each.from_, each.tracks) for id, each in network.neighbours[at].items()}
    return station.tracks, station.crossovers, lines


def _line(call: Call, there: str, network: NetworkIndex) -> str | None:
    """The track that it leaves on."""
    section = network.neighbours.get(call.at, {}).get(there)
    usual = section and section.usual_track(section.from_ == call.at)
    return call.line or (usual.id if usual else None)


def _joins(train: Train, network: NetworkIndex) -> list[str]:
    """Where the train's usual tracks change, and only inference says that there are no points."""
    usual = [_line(Call(call.at), following.at, network) for call, following in pairwise(train.calls)]
    changes = (
        call.at for call, (a, b) in zip(train.calls[1:], pairwise(usual), strict=False) if a and b and a != b
    )
    stations = (network.stations[at] for at in changes if at in network.stations)
    return [
        each.id for each in stations if not each.crossovers and each.crossovers_from not in (None, "user")
    ]


def _renamed(
    id: str | None, old: Sequence[Track | StationTrack], new: Sequence[Track | StationTrack]
) -> str | None:
    """A track that is gone is the new one in its place, if as many came as went. A slip stays one."""
    before, after = [each.id for each in old], [each.id for each in new]
    if id in after or id not in before:
        return id
    went, came = (
        [each for each in before if each not in after],
        [each for each in after if each not in before],
    )
    return came[went.index(id)] if len(went) == len(came) else None


def _calls(given: Sequence[Call], old: NetworkIndex, new: NetworkIndex, touched: set[str]) -> list[Call]:
    calls = list(given)
    for index, call in enumerate(given):
        if call.at not in touched:
            continue
        tracks = old.stations[call.at].tracks, new.stations[call.at].tracks
        allowed = filter(None, (_renamed(id, *tracks) for id in call.tracks))
        line = call.line
        if line and index + 1 < len(given) and (there := given[index + 1].at) in old.neighbours[call.at]:
            section = new.section(call.at, there)
            line = _renamed(line, old.section(call.at, there).tracks, section.tracks)
            if any(each.id == line and not each.allows(section.from_ == call.at) for each in section.tracks):
                line = None
        calls[index] = evolve(call, track=_renamed(call.track, *tracks), tracks=tuple(allowed), line=line)
    if calls != list(given) or any(_is_plain(new, call.at) for call in calls if call.at in touched):
        _keep_to_plain_line(calls, new)
    return calls


def _is_plain(network: NetworkIndex, at: str) -> bool:
    return not network.stations.get(at, Station(at)).crossovers


def _keep_to_plain_line(calls: list[Call], network: NetworkIndex) -> None:
    """Leave open each track that a train could only reach over a crossover that is not there."""
    plain = [index for index, call in enumerate(calls) if _is_plain(network, call.at)]

    def lines(index: int) -> set[str]:
        hops = (at for at in (index - 1, index) if 0 <= at < len(calls) - 1)
        return {line for at in hops if (line := _line(calls[at], calls[at + 1].at, network))}

    # There and back, as opening one hop may leave the hops on either side of it out of line.
    for index in (*plain, *reversed(plain)):
        if len(lines(index)) > 1:
            calls[index - 1 : index + 1] = [evolve(call, line=None) for call in calls[index - 1 : index + 1]]
    for index in plain:
        call = calls[index]
        for line in lines(index) & {track.id for track in network.stations[call.at].tracks}:
            track = call.track if call.track == line else None
            calls[index] = evolve(call, track=track, tracks=call.tracks if line in call.tracks else ())
