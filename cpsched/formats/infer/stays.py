"""The trains in each station, with the tracks on which they come and go."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from cpsched.formats.infer.hops import times_of
from cpsched.formats.infer.paths import Estimated, train_key
from cpsched.railway import Instance
from cpsched.railway.instance import stated_network
from cpsched.railway.layovers import layover_formations


class Side(NamedTuple):
    """The section on which a train comes or goes."""

    neighbour: str
    line: str
    tracks: int


class Stay(NamedTuple):
    """A train in the station. Both are numbered by their positions."""

    arrive: int
    depart: int
    train: int
    call: int
    came: Side | None
    goes: Side | None
    stated: bool

    @property
    def own_track(self) -> str:
        """The track in line with its way or, if it changes track, with the wider of its two sections."""
        came, goes = self.came, self.goes
        side = goes if not came or (goes and goes.tracks > came.tracks) else came
        assert side
        return side.line

    @property
    def runs_through(self) -> bool:
        return bool(self.came and self.goes and self.came.neighbour != self.goes.neighbour)


Unit = Sequence[Stay]
"""The stays of trains that end and start with one unit, in order of time; or one stay alone."""


def units_by_station(instance: Instance, estimated: Estimated) -> dict[str, list[Unit]]:
    """Each station's stays, with those of one unit together."""
    network, formation = stated_network(instance), {}
    for turnaround, number in layover_formations(instance).items():
        formation[turnaround.from_, True] = formation[turnaround.to, False] = number
    sides: dict[tuple[str, str, str | None], tuple[Side, Side]] = {}

    def run(start: str, end: str, line: str | None) -> tuple[Side, Side]:
        """The run as its first station sees it, and as its second does."""
        if (start, end, line) not in sides:
            section = network.section(start, end)
            named = next((track for track in section.tracks if track.id == line), None)
            track = (named or section.usual_track(section.from_ == start) or section.tracks[0]).id
            sides[start, end, line] = (
                Side(end, track, len(section.tracks)),
                Side(start, track, len(section.tracks)),
            )
        return sides[start, end, line]

    units: dict[str, list[Unit]] = defaultdict(list)
    formed: dict[tuple[str, int], list[Stay]] = defaultdict(list)
    for number, train in enumerate(instance.trains):
        if any(there.at not in network.neighbours[here.at] for here, there in pairwise(train.calls)):
            continue  # Validation reports it.
        runs = [run(here.at, there.at, here.line) for here, there in pairwise(train.calls)]
        unsure = estimated.get(train_key(train), ())
        for index, call in enumerate(train.calls if runs else ()):
            if times := times_of(call):
                came, goes = (
                    runs[index - 1][1] if index else None,
                    runs[index][0] if index < len(runs) else None,
                )
                stay = Stay(*times, number, index, came, goes, call.at not in unsure)
                if not (came and goes) and (train.id, bool(came)) in formation:
                    formed[call.at, formation[train.id, bool(came)]].append(stay)
                else:
                    units[call.at].append((stay,))
    for (at, _), stays in formed.items():
        units[at].append(sorted(stays, key=lambda stay: (stay.arrive, stay.came is None)))
    return units
