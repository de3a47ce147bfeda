"""Trains laid over the sections, and the traffic that this puts on each section."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from math import inf
from typing import NamedTuple

from attrs import define, evolve

from cpsched.formats.infer.geography import Link, link
from cpsched.formats.infer.hops import times_of
from cpsched.formats.infer.ways import Ways
from cpsched.railway import Call, Train

Estimated = Mapping[str, Collection[str]]
"""For each `train_key`, the stations at which the train's time is approximate or estimated."""


def train_key(train: Train) -> str:
    """What a train is still known by after it has been clipped and renamed."""
    return train.trips[0] if train.trips else train.id


def booked(call: Call, arrive: int | None, depart: int | None, track: str | None) -> Call:
    """The call with these times and this track. `evolve` takes twice as long, on every call of a feed."""
    return Call(
        call.at,
        arrive,
        depart,
        passing=call.passing,
        track=track,
        tracks=call.tracks,
        line=call.line,
        min_dwell=call.min_dwell,
        max_dwell=call.max_dwell,
        min_run=call.min_run,
        max_run=call.max_run,
        via_in=call.via_in,
        via_out=call.via_out,
    )


@define
class TrainPath:
    """A train with a call at every station, and its times as far as they are known."""

    train: Train
    times: list[tuple[int, int] | None]
    stated: list[bool]
    """Whether each time comes from the timetable."""
    links: list[Link]

    @classmethod
    def of(cls, train: Train, estimated: Estimated) -> "TrainPath":
        times, unsure = [times_of(call) for call in train.calls], estimated.get(train_key(train), ())
        stated = [bool(time) and call.at not in unsure for call, time in zip(train.calls, times, strict=True)]
        return cls(train, times, stated, [link(here.at, there.at) for here, there in pairwise(train.calls)])

    def link(self, index: int) -> Link:
        return self.links[index]

    def timed_train(self) -> Train:
        def timed(call: Call, time: tuple[int, int] | None, is_last: bool) -> Call:
            if time and call is _passing(call.at, None):  # Most calls of a large feed.
                return Call(call.at, *time, passing=True)
            if time is None or time == times_of(call):
                return call
            return booked(call, time[0], None if is_last and call.depart is None else time[1], call.track)

        calls = [
            timed(call, self.times[index], index == len(self.times) - 1)
            for index, call in enumerate(self.train.calls)
        ]
        return evolve(self.train, calls=calls)


class SectionRun(NamedTuple):
    """One run over a section."""

    enter: int
    leave: int
    start: str
    train: int
    call: int
    stated: bool


Traffic = dict[Link, list[SectionRun]]


def routed(train: Train, ways: Ways) -> Train:
    """The train with an untimed passing call at each station that it skips."""
    calls: list[Call] = []
    for here, there in pairwise(train.calls):
        way = ways.between(here.at, there.at)
        if len(way) == 2:
            calls.append(here)
            continue
        starts = [here, *(_passing(station, here.line) for station in way[1:-1])]
        if here.min_run is None and here.max_run is None:
            calls += starts
            continue
        shares = weights([link(*step) for step in pairwise(way)], ways)
        limits = zip(starts, _shared(here.min_run, shares), _shared(here.max_run, shares), strict=True)
        calls += [evolve(call, min_run=least, max_run=most) for call, least, most in limits]
    return evolve(train, calls=[*calls, *train.calls[-1:]])


@lru_cache(maxsize=1 << 15)
def _passing(station: str, line: str | None) -> Call:
    return Call(station, passing=True, line=line)


def weights(links: Sequence[Link], ways: Ways) -> list[float]:
    """Each section's share of a run over them all: by length, or else by its usual time."""
    sizes = list(map(ways.hops.km, links))
    if not all(sizes):
        sizes = [ways.time(each) for each in links]
    total = sum(sizes)
    return [size / total for size in sizes]


def divided(total: int, shares: Sequence[float], step: int) -> list[int]:
    """`total` in parts on the grid, by shares that add up to one."""
    marks = [0, *(round(total * share / step) * step for share in accumulate(shares[:-1])), total]
    return [after - before for before, after in pairwise(marks)]


def _shared(limit: int | None, shares: list[float]) -> Sequence[int | None]:
    return [None] * len(shares) if limit is None else divided(limit, shares, 1 if limit % 60 else 60)


def traffic_on(paths: Iterable[TrainPath]) -> Traffic:
    """Each section's timed runs, in order of entry."""
    traffic: Traffic = defaultdict(list)
    for number, path in enumerate(paths):
        times, stated, calls = path.times, path.stated, path.train.calls
        for index, ends in enumerate(path.links):
            start, end = times[index], times[index + 1]
            if start and end and start[1] <= end[0]:
                run = start[1], end[0], calls[index].at, number, index, stated[index] and stated[index + 1]
                traffic[ends].append(tuple.__new__(SectionRun, run))
    for runs in traffic.values():
        runs.sort()
    return traffic


def close_pairs(runs: Sequence[SectionRun], within: int) -> Iterator[tuple[SectionRun, SectionRun]]:
    """Runs of two trains where the second enters no more than `within` after the first leaves."""
    entries = [run.enter for run in runs] + [inf]
    for index, first in enumerate(runs):
        later, end = index + 1, first.leave + within
        while entries[later] <= end:
            if runs[later].train != first.train:
                yield first, runs[later]
            later += 1


def separation(first: SectionRun, second: SectionRun, step: int) -> int:
    """The headway or meet that two runs on one track would keep. It is negative if they cannot share one."""
    if first.start == second.start:
        return min(second.enter - first.enter, second.leave - first.leave)
    gap = second.enter - first.leave
    return -step if first.enter == first.leave and gap < step else gap
