"""Times at the calls that have none: in proportion to distance, then moved clear of other trains."""

from collections.abc import Callable, Collection, Sequence
from functools import cache, partial
from importlib import import_module
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from cpsched.formats.infer.geography import Link
from cpsched.formats.infer.paths import Traffic, TrainPath, divided, weights
from cpsched.formats.infer.retiming import CANDIDATES, WIDTH, Legs, Runs, Scratch, retime
from cpsched.formats.infer.tracks import Separations
from cpsched.formats.infer.ways import Ways

_QUICKEST = 0.7
"""The least share of its proportional time that a run may be given."""
_QUICKEST_MAPPED = 0.55
"""The same where loops are known, since the trains have to reach one to cross."""
_WORTH_COMPILING = 15_000_000
"""From so many `_steps`, the few seconds that Numba takes are won back."""
_STEPS_PER_TIME = 30
"""To try one time for a run takes about as long as to look at so many other runs."""


class Hop(NamedTuple):
    """A train's way from one timed call to the next, past untimed ones."""

    train: int
    first: int
    depart: int
    arrive: int
    shares: list[float]


def estimate(paths: Sequence[TrainPath], ways: Ways, step: int) -> list[Hop]:
    """Give proportional times to the calls that have none. Return the hops whose times may still move."""
    hops, shares = [], cache(partial(weights, ways=ways))
    for number, path in enumerate(paths):
        timed = [index for index, time in enumerate(path.times) if time]
        for first, last in pairwise(timed):
            if hop := _hop(path, number, first, last, shares):
                runs = _without_zeros(divided(hop.arrive - hop.depart, hop.shares, step), step)
                path.times[first + 1 : last] = [(hop.depart + run,) * 2 for run in accumulate(runs[:-1])]
                hops += [hop] * (path.stated[first] and path.stated[last])
        fixed = [index for index in timed if path.stated[index] or index in (timed[0], timed[-1])]
        for first, last in pairwise(fixed) if any(not path.stated[index] for index in timed) else ():
            is_new = not (path.stated[first] and path.stated[last]) or timed[timed.index(first) + 1] < last
            if is_new and all(path.times[first:last]) and (hop := _hop(path, number, first, last, shares)):
                hops.append(hop)
    return hops


def _hop(
    path: TrainPath, number: int, first: int, last: int, shares: Callable[[tuple[Link, ...]], list[float]]
) -> Hop | None:
    """None if there is no call between the two, or the user has limited the train's times there."""
    start, end, between = path.times[first], path.times[last], path.train.calls[first:last]
    if last - first < 2 or not start or not end or end[0] < start[1]:
        return None
    if any(call.min_run for call in between) or any(call.min_dwell for call in between[1:]):
        return None
    return Hop(number, first, start[1], end[0], shares(tuple(path.links[first:last])))


def _without_zeros(runs: list[int], step: int) -> list[int]:
    while 0 in runs and max(runs) > step:
        runs[runs.index(max(runs))] -= step
        runs[runs.index(0)] = step
    return runs


class Room(NamedTuple):
    """Where trains cannot pass each other."""

    single: Collection[Link]
    plain: Collection[str]
    """The stations that are known to have no loop."""


def adjust(
    paths: Sequence[TrainPath],
    traffic: Traffic,
    hops: Sequence[Hop],
    ways: Ways,
    room: Room,
    step: int,
    apart: Separations,
) -> None:
    """Move the hops' estimated times to where they are least in other trains' way."""
    runs, rows = _runs(paths, traffic, room.single)
    hops = [hop for hop in hops if min(rows[hop.train][hop.first : hop.first + len(hop.shares)]) >= 0]
    legs, least_share = Legs([0], [], [], [], []), _QUICKEST_MAPPED if room.plain else _QUICKEST
    usual_time = cache(ways.time)
    for hop in hops:
        path = paths[hop.train]
        for index, share in enumerate(hop.shares, hop.first):
            row, ideal = rows[hop.train][index], (hop.arrive - hop.depart) * share
            quickest = max(1, round(min(least_share * ideal, usual_time(path.links[index])) / step)) * step
            legs.row.append(row)
            legs.ideal.append(ideal)
            legs.least.append(min(runs.leave[row] - runs.enter[row], quickest))
            legs.plain.append(path.train.calls[index + 1].at in room.plain)
        legs.starts.append(len(legs.row))
    places = WIDTH * (1 + max((len(hop.shares) for hop in hops), default=0))
    busiest = max(map(len, traffic.values()), default=0)
    prices, unmoved = ([0.0] * WIDTH, [0.0] * WIDTH), [-1] * len(runs.enter)
    scratch = Scratch([0] * places, [0] * places, [0] * places, [0] * busiest, *prices, unmoved)
    if _steps(runs, legs, step) < _WORTH_COMPILING:
        retime(runs, legs, scratch, step, *apart)
    else:
        runs = _retime_compiled(runs, legs, scratch, step, apart)
    for hop in hops:
        own = rows[hop.train][hop.first : hop.first + len(hop.shares) - 1]
        paths[hop.train].times[hop.first + 1 : hop.first + 1 + len(own)] = [
            (runs.leave[row], runs.goes[row]) for row in own
        ]


def _steps(runs: Runs, legs: Legs, step: int) -> int:
    """A measure of the search's work: the runs that each leg shares a section with, and the times to try."""
    steps: int = sum(runs.last[row] - runs.first[row] for row in legs.row)
    for begin, end in pairwise(legs.starts):
        spare = runs.leave[legs.row[end - 1]] - runs.enter[legs.row[begin]] - sum(legs.least[begin:end])
        steps += _STEPS_PER_TIME * (end - begin) * min(CANDIDATES, 1 + spare // step)
    return steps


def _runs(
    paths: Sequence[TrainPath], traffic: Traffic, single: Collection[Link]
) -> tuple[Runs, list[list[int]]]:
    """The table of runs, and for each train the row of each of its runs, or -1."""
    runs = Runs([], [], [], [], [], [], [], [], [])
    rows = [[-1] * len(path.times) for path in paths]
    for ends, own in traffic.items():
        first = len(runs.enter)
        runs.enter.extend([run.enter for run in own])
        runs.leave.extend([run.leave for run in own])
        runs.came.extend([(paths[run.train].times[run.call] or run)[0] for run in own])
        runs.goes.extend([(paths[run.train].times[run.call + 1] or run)[1] for run in own])
        runs.forward.extend([run.start == ends[0] for run in own])
        runs.train.extend([run.train for run in own])
        runs.first.extend([first] * len(own))
        runs.last.extend([first + len(own)] * len(own))
        runs.single.extend([ends in single] * len(own))
        for row, run in enumerate(own, first):
            rows[run.train][run.call] = row
    return runs, rows


def _retime_compiled(runs: Runs, legs: Legs, scratch: Scratch, step: int, apart: Separations) -> Runs:
    from numpy import array

    runs = Runs(*map(array, runs))
    _compiled()(runs, Legs(*map(array, legs)), Scratch(*map(array, scratch)), step, *apart)
    return runs._replace(leave=runs.leave.tolist(), goes=runs.goes.tolist())


@cache
def _compiled() -> Any:
    numba: Any = import_module("numba")
    # The search allocates nothing, and counting references to its arrays would take a third of its time.
    return numba.njit(error_model="numpy", no_cfunc_wrapper=True, _nrt=False)(retime)
