"""What the parts of a possession cost trains that have no way round it, and annealing over those parts.

A train that meets a part waits for its end, behind the others that did. It may then run into the next part,
and so may its unit when that comes back. This leaves out all that happens away from the site.
"""

import math
from typing import NamedTuple

from cpsched.solvers.search.kernel import Array, below, kernel, uniform
from cpsched.solvers.search.params import QUEUEING
from cpsched.solvers.search.sequencing import LATE, MOST_TICKS, TARGET

# Columns of `trains`. LEAVES is its timetabled exit, and the next four are as in `Ways`. RETURN is the train
# that must follow it through the site, or -1, whose exit lies at least TO_EXIT after its own.
LEAVES, CLEAR, CAUGHT, AFTER, RESUMING, MOST, PENALTIES, PENALTIES_END, RETURN, TO_EXIT = range(10)
# Columns of `parts`, `trial` and `best`. The next train that meets the part waits for QUEUE beyond its end.
START, END, QUEUE = range(3)
# Columns of `limits`.
SHORTEST, LONGEST, EARLIEST, LATEST, EARLIEST_END, LATEST_END = range(6)


class Queue(NamedTuple):
    trains: Array
    """In the order in which they are due."""
    penalties: Array
    """On each train's exit."""
    exits: Array
    """The earliest of each train, given its unit's last."""
    limits: Array
    """A part must fit one of these rows."""
    parts: Array
    trial: Array
    best: Array
    """These three are in order of time."""
    seed: Array
    minute: int


@kernel
def _cost(queue: Queue, parts: Array, count: int) -> int:
    total = 0
    for part in range(count):
        parts[part][QUEUE] = 0
    for train in range(len(queue.trains)):
        queue.exits[train] = queue.trains[train][LEAVES]
    for train in range(len(queue.trains)):
        row, exit, cost = queue.trains[train], queue.exits[train], 0
        for index in range(count):
            part = parts[index]
            start = part[START] - (exit - row[LEAVES])
            waited = part[END] + part[QUEUE] + (row[AFTER] if start < row[CAUGHT] else row[RESUMING])
            if start < row[CLEAR] and waited > exit:
                exit = waited
                part[QUEUE] += QUEUEING.spacing_minutes * queue.minute
        for index in range(row[PENALTIES], row[PENALTIES_END] * (exit > row[LEAVES])):
            late = min(MOST_TICKS, max(0, exit - queue.penalties[index][TARGET]))
            cost = min(row[MOST], cost + late * queue.penalties[index][LATE])
        total += cost
        if row[RETURN] >= 0 and exit > row[LEAVES]:
            queue.exits[row[RETURN]] = max(queue.exits[row[RETURN]], exit + row[TO_EXIT])
    return total


@kernel
def _fits(queue: Queue, start: int, end: int) -> bool:
    for index in range(len(queue.limits)):
        row = queue.limits[index]
        is_in_time = row[EARLIEST] <= start <= row[LATEST] and row[EARLIEST_END] <= end <= row[LATEST_END]
        if is_in_time and row[SHORTEST] <= end - start <= row[LONGEST]:
            return True
    return False


@kernel
def _copy(source: Array, target: Array, count: int) -> None:
    for part in range(count):
        target[part][START], target[part][END] = source[part][START], source[part][END]


@kernel
def _vary(queue: Queue, count: int) -> bool:
    """Make the trial: one part starts elsewhere, or one end moves and another makes up for that.

    Say whether its parts fit and keep apart.
    """
    seed, trial = queue.seed, queue.trial
    _copy(queue.parts, trial, count)
    one, other = trial[below(seed, count)], trial[below(seed, count)]
    if uniform(seed) < QUEUEING.jump_chance:
        row = queue.limits[below(seed, len(queue.limits))]
        ticks = row[EARLIEST] + below(seed, row[LATEST] - row[EARLIEST] + 1) - one[START]
        one[START], one[END] = one[START] + ticks, one[END] + ticks
    else:
        reach = QUEUEING.reach_minutes * queue.minute
        ticks = (1 + int(reach * uniform(seed) ** 3)) * (2 * below(seed, 2) - 1)
        for part, longer in ((one, ticks), (other, -ticks)):
            side = below(seed, 2)
            part[side] += longer if side == END else -longer
    for last in range(count - 1, 0, -1):
        for index in range(last):
            one, other = trial[index], trial[index + 1]
            for column in range(QUEUE * (one[START] > other[START])):
                one[column], other[column] = other[column], one[column]
    for index in range(count):
        is_apart = index == 0 or trial[index - 1][END] < trial[index][START]
        if not (is_apart and _fits(queue, trial[index][START], trial[index][END])):
            return False
    return True


@kernel
def arrange(queue: Queue, count: int, moves: int) -> int:
    """Anneal the first `count` of `parts`, keeping their total length. Returns the cost of `best`."""
    cost = least = _cost(queue, queue.parts, count)
    _copy(queue.parts, queue.best, count)
    for move in range(moves):
        if not least:
            break
        if not _vary(queue, count):
            continue
        temperature = least * QUEUEING.heat * (1 - move / moves) ** 2
        tried = _cost(queue, queue.trial, count)
        if tried <= cost - temperature * math.log(uniform(queue.seed)):
            cost = tried
            _copy(queue.trial, queue.parts, count)
        if cost < least:
            least = cost
            _copy(queue.parts, queue.best, count)
    return least
