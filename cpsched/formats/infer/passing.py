"""Times at the calls that have none: in proportion to distance, then moved clear of other trains."""

from collections.abc import Collection, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.formats.infer.geography import Link
from cpsched.formats.infer.paths import Traffic, TrainPath, divided, weights
from cpsched.formats.infer.ways import Ways

Times = NDArray[np.int64]
Costs = NDArray[np.float64]

_QUICKEST = 0.7
"""The least share of its proportional time that a run may be given."""
_CANDIDATES = 24
_ROUNDS = 4
# Prices, against a run that is one minute off its proportional time, which costs about a half.
_CLASH = 100.0
_PER_MINUTE_TOO_CLOSE = 2.0
_WAIT = 3.0


class Hop(NamedTuple):
    """A train's way from one timed call to the next, past untimed ones."""

    train: int
    first: int
    depart: int
    arrive: int
    shares: list[float]


def estimate(paths: Sequence[TrainPath], ways: Ways, step: int) -> list[Hop]:
    """Give proportional times to the calls that have none. Return the hops whose times may still move."""
    hops = []
    for number, path in enumerate(paths):
        timed = [index for index, time in enumerate(path.times) if time]
        for first, last in pairwise(timed):
            if hop := _hop(path, number, first, last, ways):
                runs = _without_zeros(divided(hop.arrive - hop.depart, hop.shares, step), step)
                path.times[first + 1 : last] = [(hop.depart + run,) * 2 for run in accumulate(runs[:-1])]
                hops += [hop] * (path.stated[first] and path.stated[last])
        fixed = [index for index in timed if path.stated[index] or index in (timed[0], timed[-1])]
        for first, last in pairwise(fixed) if any(not path.stated[index] for index in timed) else ():
            is_new = not (path.stated[first] and path.stated[last]) or timed[timed.index(first) + 1] < last
            if is_new and all(path.times[first:last]) and (hop := _hop(path, number, first, last, ways)):
                hops.append(hop)
    return hops


def _hop(path: TrainPath, number: int, first: int, last: int, ways: Ways) -> Hop | None:
    """None if there is no call between the two, or the user has limited the train's times there."""
    start, end, between = path.times[first], path.times[last], path.train.calls[first:last]
    if last - first < 2 or not start or not end or end[0] < start[1]:
        return None
    if any(call.min_run for call in between) or any(call.min_dwell for call in between[1:]):
        return None
    shares = weights([path.link(index) for index in range(first, last)], ways)
    return Hop(number, first, start[1], end[0], shares)


def _without_zeros(runs: list[int], step: int) -> list[int]:
    while 0 in runs and max(runs) > step:
        runs[runs.index(max(runs))] -= step
        runs[runs.index(0)] = step
    return runs


class PassingTimeAdjuster:
    """Moves estimated times, one hop at a time, to where they are least in other trains' way."""

    def __init__(
        self,
        paths: Sequence[TrainPath],
        traffic: Traffic,
        ways: Ways,
        single: Collection[Link],
        step: int,
        headway: int,
        meet: int,
    ) -> None:
        self._paths, self._ways, self._single = paths, ways, single
        self._step, self._headway, self._meet = step, headway, meet
        self._runs: dict[Link, Times] = {}
        """For each section, rows of entry, exit, direction and train."""
        self._row: dict[tuple[int, int], int] = {}
        for ends, runs in traffic.items():
            self._runs[ends] = np.array([(p.enter, p.leave, p.start == ends[0], p.train) for p in runs])
            self._row.update(((p.train, p.call), row) for row, p in enumerate(runs))

    def adjust(self, hops: Sequence[Hop]) -> None:
        for _ in range(_ROUNDS):
            if not sum(self._improve(hop) for hop in hops):
                return

    def _improve(self, hop: Hop) -> bool:
        path, count = self._paths[hop.train], len(hop.shares)
        now = [time for time in path.times[hop.first : hop.first + count + 1] if time]
        spans = [(np.array([start[1]]), np.array([end[0]])) for start, end in pairwise(now)]
        if not any(self._hindrance(hop, index, *span).any() for index, span in enumerate(spans)):
            return False
        best = self._best_times(hop, now)
        path.times[hop.first + 1 : hop.first + count] = best
        for index, (start, end) in enumerate(pairwise([now[0], *best, now[-1]]), hop.first):
            self._runs[path.link(index)][self._row[hop.train, index], :2] = start[1], end[0]
        return best != now[1:-1]

    def _best_times(self, hop: Hop, now: list[tuple[int, int]]) -> list[tuple[int, int]]:
        """A shortest path over the times at each station, where the train may also wait."""
        ideal = [(hop.arrive - hop.depart) * share for share in hop.shares]
        least = [self._least(hop, i, ideal[i], b[0] - a[1]) for i, (a, b) in enumerate(pairwise(now))]
        times, cost = np.array([hop.depart]), np.zeros(1)
        trail = []
        for index in range(len(ideal)):
            earliest, latest = hop.depart + sum(least[: index + 1]), hop.arrive - sum(least[index + 1 :])
            last = index == len(ideal) - 1
            onward = np.array([hop.arrive]) if last else self._candidates(earliest, latest, now[index + 1])
            run = onward[None, :] - times[:, None]
            off = (run - ideal[index]) ** 2 / (60 * (ideal[index] + 60))
            total = cost[:, None] + off + self._hindrance(hop, index, times, onward)
            total[run < least[index]] = np.inf
            wait = onward[None, :] - onward[:, None]
            leaving = total.min(axis=0)[:, None] + np.where(wait < 0, np.inf, _WAIT * (wait > 0))
            trail.append((onward, total.argmin(axis=0), leaving.argmin(axis=0)))
            times, cost = onward, leaving.min(axis=0)
        best, departure = [], 0
        for onward, came_from, arrived in reversed(trail):
            best.append((int(onward[arrived[departure]]), int(onward[departure])))
            departure = came_from[arrived[departure]]
        return best[:0:-1]

    def _least(self, hop: Hop, index: int, ideal: float, now: int) -> int:
        usual = self._ways.time(self._paths[hop.train].link(hop.first + index))
        return min(now, max(1, round(min(_QUICKEST * ideal, usual) / self._step)) * self._step)

    def _candidates(self, earliest: int, latest: int, now: tuple[int, int]) -> Times:
        stride = self._step * (1 + (latest - earliest) // self._step // _CANDIDATES)
        return np.array(sorted({*range(earliest, latest + 1, stride), *now}))

    def _hindrance(self, hop: Hop, index: int, enter: Times, leave: Times) -> Costs:
        """The price of running the hop's section at each entry time and each exit time."""
        path = self._paths[hop.train]
        ends = path.link(hop.first + index)
        runs, reach = self._runs[ends], max(self._headway, self._meet)
        near = (runs[:, 1] >= enter[0] - reach) & (runs[:, 0] <= leave[-1] + reach)
        runs = runs[near & (runs[:, 3] != hop.train)]
        following = runs[:, 2] == (path.train.calls[hop.first + index].at == ends[0])
        start, end = enter[:, None, None], leave[None, :, None]
        price = np.zeros((len(enter), len(leave)))
        if following.any():
            at_entry, at_exit = start - runs[following, 0], end - runs[following, 1]
            gap = np.maximum(np.minimum(at_entry, at_exit), -np.maximum(at_entry, at_exit))
            price += _price(gap, min(self._headway, 60), self._headway)
        if ends in self._single and not following.all():
            gap = np.maximum(start - runs[~following, 1], runs[~following, 0] - end)
            price += _price(gap, 0, self._meet)
        return price


def _price(gap: Times, needed: int, wanted: int) -> Costs:
    too_close = np.clip(wanted - gap, 0, wanted) / 60
    return (_CLASH * (gap < needed) + _PER_MINUTE_TOO_CLOSE * too_close).sum(axis=2)
