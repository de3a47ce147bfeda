"""The tracks of one section: how many its trains need, who takes which, and how closely they run."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from attrs import evolve

from cpsched.formats.infer.paths import SectionRun, TrainPath, close_pairs, separation
from cpsched.railway import Section

MOST_TRACKS = 20
COUPLED_RUNS = 6
"""Trains with the same times over so many sections in a row are portions of one train."""

Taken = dict[SectionRun, str]
"""The track of each run."""


class Separations(NamedTuple):
    headway: int
    meet: int


def numbered(tracks: int) -> list[str]:
    return [str(number) for number in range(1, tracks + 1)]


def usual_tracks(section: Section, runs: Sequence[SectionRun], paths: Sequence[TrainPath]) -> Taken:
    """The track that each run names, or else the usual one."""
    usual = {
        start: track.id if (track := section.usual_track(start == section.from_)) else ""
        for start in (section.from_, section.to)
    }
    return {run: paths[run.train].train.calls[run.call].line or usual[run.start] for run in runs}


def fit_tracks(
    section: Section,
    runs: Sequence[SectionRun],
    paths: Sequence[TrainPath],
    step: int,
    headway: int,
    fixed: bool,
) -> tuple[Section, Taken, list[SectionRun]]:
    """Keep the runs `headway` apart, on more tracks than the section has unless their number is `fixed`.

    The runs that this takes off their usual track are returned too.
    """
    rivals = _rivals(runs, paths, step, headway)
    if fixed:
        taken = _assign(section, runs, paths, rivals)[0]
        return section, taken, _moved(section, list(rivals), paths, taken)
    named = {paths[run.train].train.calls[run.call].line for run in runs}
    least = max([len(section.tracks), *(int(name) for name in named & set(numbered(MOST_TRACKS)) if name)])
    for tracks in range(least, max(least, MOST_TRACKS) + 1):
        wider = evolve(section, tracks=numbered(tracks))
        taken, fitted = _assign(wider, runs, paths, rivals)
        if fitted:
            break
    if tracks > len(section.tracks):
        fewer = evolve(section, tracks=numbered(tracks - 1))
        is_shown = not _assign(fewer, [run for run in runs if run.stated], paths, rivals)[1]
        wider = evolve(wider, tracks_from="timetable" if is_shown else "guess")
    return wider, taken, _moved(wider, list(rivals), paths, taken)


def _moved(
    section: Section, runs: list[SectionRun], paths: Sequence[TrainPath], taken: Taken
) -> list[SectionRun]:
    return [run for run, usual in usual_tracks(section, runs, paths).items() if taken[run] != usual]


def _rivals(
    runs: Sequence[SectionRun], paths: Sequence[TrainPath], step: int, headway: int
) -> dict[SectionRun, list[SectionRun]]:
    """The runs that each cannot share a track with."""
    rivals = defaultdict(list)
    for first, second in close_pairs(runs, headway):
        needed = headway if first.start == second.start else 0
        if separation(first, second, step) < needed and not _coupled(first, second, paths):
            rivals[first].append(second)
            rivals[second].append(first)
    return rivals


def _coupled(first: SectionRun, second: SectionRun, paths: Sequence[TrainPath]) -> bool:
    def together(offset: int) -> bool:
        runs = []
        for run in (first, second):
            path, index = paths[run.train], run.call + offset
            if not 0 <= index < len(path.times) - 1:
                return False
            start, end = path.times[index : index + 2]
            runs.append((path.train.calls[index].at, path.link(index), start and start[1], end and end[0]))
        return runs[0] == runs[1]

    return any(all(map(together, range(-back, COUPLED_RUNS - back))) for back in range(COUPLED_RUNS))


def _assign(
    section: Section,
    runs: Sequence[SectionRun],
    paths: Sequence[TrainPath],
    rivals: dict[SectionRun, list[SectionRun]],
) -> tuple[Taken, bool]:
    """Runs keep their usual track where they can. The rest take a free one, of their direction if any."""
    usual = usual_tracks(section, runs, paths)
    if not rivals:
        return usual, True
    taken = {run: usual[run] for run in runs if paths[run.train].train.calls[run.call].line}

    def is_free(run: SectionRun, track: str) -> bool:
        return all(taken.get(rival) != track for rival in rivals.get(run, ()))

    for run in runs:
        if run not in taken and (run not in rivals or is_free(run, usual[run])):
            taken[run] = usual[run]
    fitted = True
    for run in [each for each in runs if each not in taken]:
        forward = run.start == section.from_
        allowed = (track for track in section.tracks if track.allows(forward))
        choices = sorted(allowed, key=lambda track: section.is_wrong_road(track, forward))
        free = next((track.id for track in choices if is_free(run, track.id)), None)
        taken[run], fitted = free or usual[run], fitted and free is not None
    return taken, fitted


def kept_separations(runs: Sequence[SectionRun], taken: Taken, step: int, most: Separations) -> Separations:
    """The greatest separations, up to `most`, that the runs keep. Runs that keep none are left out."""
    headway, meet = most
    for first, second in close_pairs(runs, max(most)):
        if taken[first] == taken[second] and (gap := separation(first, second, step)) >= 0:
            if first.start == second.start:
                headway = min(headway, gap)
            else:
                meet = min(meet, gap)
    return Separations(headway // step * step, meet // step * step)
