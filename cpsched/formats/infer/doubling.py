"""Which sections are double track.

Opposing trains that pass on the open line prove it. But in a regular timetable they pass at the same
few places all day, so the evidence is weighed for a whole stretch: the line between junctions,
stations where trains start or end, and stations where they wait to cross.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from cpsched.formats.infer.geography import Link, link
from cpsched.formats.infer.graph import Graph
from cpsched.formats.infer.overlaps import is_slight
from cpsched.formats.infer.paths import SectionRun, Traffic, TrainPath, close_pairs, separation

_HOUR = 3600
_HANDOVER = 120
"""A train that enters this soon after an opposing one leaves looks to have waited for it."""
_WAIT = 120
_REGULAR = 0.2
"""The share of one direction's trains at which something counts as the pattern."""
_RARE = 0.05
"""The share of trains that may pass on a single line, in a loop between stations or by rounding."""
_MAIN_LINE = 0.75
"""The share of its traffic that goes on past a junction where a line is the main one."""
_AVOIDED = 0.5
"""Under this share of the passings that chance would give, the timetable is avoiding them."""
_BEYOND_CHANCE = 3.0
"""So many passings expected by chance, and none seen, mean that the timetable avoids them."""


Pairs = list[tuple[SectionRun, SectionRun]]


class Doubling(NamedTuple):
    double: set[Link]
    assumed: set[Link]
    """Those of `double` on stretches where the timetable shows nothing either way."""
    shown: set[Link]
    """Where stated times show the track: trains pass on the section, or the stretch is worked as single."""


def find_double_track(
    paths: Sequence[TrainPath], traffic: Traffic, graph: Graph, step: int, *, stated_only: bool
) -> Doubling:
    """With `stated_only`, runs with estimated times prove nothing."""
    double: set[Link] = set()
    open_: list[list[str]] = []
    close = {ends: _opposing(traffic[ends], _HANDOVER) for ends in graph.links()}
    overlapping = {ends: _passings(pairs, step) for ends, pairs in close.items()}
    proven = {ends: sum(a.stated and b.stated for a, b in pairs) for ends, pairs in overlapping.items()}
    passed = proven if stated_only else {ends: len(pairs) for ends, pairs in overlapping.items()}
    shown = set(filter(proven.get, proven))
    stretches = graph.stretches(_ends(paths) | _crossing_stations(paths, traffic, close))
    for stretch in stretches:
        links = [link(*pair) for pair in pairwise(stretch)]
        sections = [traffic[each] for each in links]
        passings = [passed[each] for each in links]
        trains = max(map(len, sections)) / 2
        if sum(passings) > _RARE * trains and not _are_avoided(sum(passings), sections, trains):
            double.update(links)
        elif _worked_as_single(sum(len(close[each]) for each in links), sections, trains):
            double.update(filter(passed.get, links))
            shown.update(each for each in links if not passed[each])
        elif any(passings):
            double.update(links)
        else:
            open_.append(stretch)
    assumed = _carried_on(open_, double, graph, traffic)
    double |= assumed
    every_passing = sum(passed.values())
    for stretch in stretches:
        links = [link(*pair) for pair in pairwise(stretch)]
        is_trunk = 2 * sum(passed[each] for each in links) > every_passing
        if not is_trunk and _is_beyond_single_track(stretch, double, graph, traffic):
            double -= {each for each in links if not passed[each]}
    return Doubling(double, assumed & double, shown)


def _is_beyond_single_track(stretch: list[str], double: set[Link], graph: Graph, traffic: Traffic) -> bool:
    """Whether it is the far end of a line that is single where it is busier. Passings there mark loops."""
    for (start, second, *_), last in ((stretch, stretch[-1]), (stretch[::-1], stretch[0])):
        feeders = [link(start, each) for each in graph.neighbours(start) if each != second]
        if len(graph.neighbours(last)) == 1 and feeders and not double.intersection(feeders):
            return max(len(traffic[each]) for each in feeders) > len(traffic[link(start, second)])
    return False


def _ends(paths: Sequence[TrainPath]) -> set[str]:
    """A train that is under way at the first midnight may have been cut there, and shows no terminus."""
    starts = (
        call for path in paths for call in path.train.calls[:1] if call.depart is None or call.depart > 0
    )
    return {call.at for call in starts} | {call.at for path in paths for call in path.train.calls[-1:]}


def _opposing(runs: list[SectionRun], within: int) -> Pairs:
    return [(a, b) for a, b in close_pairs(runs, within) if a.start != b.start]


def _passings(close: Pairs, step: int) -> Pairs:
    return [pair for pair in close if separation(*pair, step) < 0 and not is_slight(*pair, step)]


def _crossing_stations(paths: Sequence[TrainPath], traffic: Traffic, close: dict[Link, Pairs]) -> set[str]:
    """Where trains regularly stand until an opposing train has come off the section ahead."""
    found: set[str] = set()
    for ends, pairs in close.items():
        waits: Counter[str] = Counter()
        for first, second in pairs:
            times = paths[second.train].times[second.call]
            if times and times[1] - times[0] >= _WAIT and times[0] <= first.leave <= times[1]:
                waits[second.start] += 1
        found.update(
            station for station, count in waits.items() if _is_pattern(count, len(traffic[ends]) / 2)
        )
    return found


def _is_pattern(count: int, trains: float) -> bool:
    return count >= max(2, _REGULAR * trains)


def _are_avoided(passings: int, sections: list[list[SectionRun]], trains: float) -> bool:
    """Whether the passings are no pattern, and far fewer than double track would see by chance."""
    return not _is_pattern(passings, trains) and passings < _AVOIDED * sum(map(_chance_passings, sections))


def _worked_as_single(handovers: int, sections: list[list[SectionRun]], trains: float) -> bool:
    return _is_pattern(handovers, trains) or sum(map(_chance_passings, sections)) >= _BEYOND_CHANCE


def _chance_passings(runs: list[SectionRun]) -> float:
    """How often opposing trains would pass here if timed without regard to each other.

    A pair that repeats through the day at the same interval is one choice, and counts once.
    """
    exposure = {
        (first.start, (second.enter - first.enter) // 60): first.leave - first.enter
        for first, second in _opposing(runs, _HOUR)
    }
    return sum(exposure.values()) / _HOUR


def _carried_on(open_: list[list[str]], double: set[Link], graph: Graph, traffic: Traffic) -> set[Link]:
    """Double track is taken to go on along the main line, but not into a branch or a quieter link."""
    assumed: set[Link] = set()

    def doubles_at(station: str) -> list[Link]:
        links = (link(station, each) for each in graph.neighbours(station))
        return [each for each in links if each in double or each in assumed]

    def goes_on(end: str, second: str) -> bool:
        own, plain = len(traffic[link(end, second)]), len(graph.neighbours(end)) == 2
        return any(plain or own >= _MAIN_LINE * len(traffic[each]) for each in doubles_at(end))

    def adjoins(stretch: list[str]) -> bool:
        return goes_on(stretch[0], stretch[1]) or goes_on(stretch[-1], stretch[-2])

    while found := list(filter(adjoins, open_)):
        taken = set(map(id, found))
        open_ = [stretch for stretch in open_ if id(stretch) not in taken]
        assumed.update(link(*pair) for stretch in found for pair in pairwise(stretch))
    return assumed
