"""The orders through all single lines at once, and annealing over the order and the start at one of them.

A train that leaves one site late comes late to the next, and so may its unit. One that must wait at the next
in any case can as well wait at this one. A terminus takes no more units than it has tracks. `sequencing.py`
sees none of that. The other stations are left out here too.
"""

import math
from typing import NamedTuple

from cpsched.problem.model import FOREVER
from cpsched.solvers.search.kernel import Array, below, kernel, uniform
from cpsched.solvers.search.params import RESEQUENCING
from cpsched.solvers.search.sequencing import (
    AFTER,
    CAUGHT,
    CLEAR,
    ENTRY,
    EXIT,
    MOST_COST,
    MOST_TICKS,
    RESUMING,
    SPAN,
)

# Columns of `passages`, after those of `Line.trains` up to RESUMING. With no works, a train would leave at
# FREE_EXIT and take FREE_SPAN. The row of `lags` for a pair is the first's LAGS plus the second's MEMBER.
# UNITS is what it adds to those at the site's terminus.
FREE_EXIT, FREE_SPAN, SITE, LAGS, MEMBER, UNITS, IS_CANCELLED = range(RESUMING + 1, RESUMING + 8)
PENALTIES, PENALTIES_END, BEFORE, BEFORE_END, BEYOND, BEYOND_END = range(IS_CANCELLED + 1, IS_CANCELLED + 7)
# Columns of `sites`. FIRST..LAST are its rows of `passages` and of `order`. It may start in OPENS..CLOSES.
# Its terminus has ROOM for so many units.
FIRST, LAST, ROOM, START, DURATION, OPENS, CLOSES = range(7)
# Columns of `now` and `saved`, after ENTRY and EXIT. AHEAD is the last train so far to use the single line.
# STANDING counts the units that are then at the terminus.
WAY, COST, AHEAD, AHEAD_ENTRY, AHEAD_EXIT, STANDING = range(2, 8)
UNHARMED, ROUND, WAITING = range(3)
"""Values of WAY."""
# Columns of `marks`.
PLACE, IS_QUEUED, IS_SAVED = range(3)
# Entries of `counters`.
SEED, WORK, TOTAL, QUEUED, TOUCHED = range(5)


class Lines(NamedTuple):
    passages: Array
    penalties: Array
    """Rows of a target for the exit, and the cost of each tick beyond it."""
    before: Array
    """Rows of a passage that must come first, and the ticks from its exit to this one's entry."""
    beyond: Array
    """The passages that this one must come before."""
    lags: Array
    sites: Array
    order: Array
    best_order: Array
    now: Array
    saved: Array
    marks: Array
    queue: Array
    """A ring with room for every passage."""
    touched: Array
    counters: Array
    minute: int


@kernel
def _time(lines: Lines, passage: int, ready: int) -> None:
    """It passes before the works or after them if it can, and otherwise by the way that is sooner."""
    row, now = lines.passages[passage], lines.now[passage]
    site, exit = lines.sites[row[SITE]], max(row[FREE_EXIT], ready + row[FREE_SPAN])
    start = site[START] - (exit - row[FREE_EXIT])
    waited = site[START] + site[DURATION] + (row[AFTER] if start < row[CAUGHT] else row[RESUMING])
    if row[IS_CANCELLED] or start >= row[CLEAR] or waited <= exit:
        now[EXIT], now[WAY] = row[FREE_EXIT] if row[IS_CANCELLED] else exit, UNHARMED
        return
    entry, exit = max(row[ENTRY], ready), max(row[EXIT], exit)
    if row[SPAN] >= 0 and now[AHEAD] >= 0:
        lags = lines.lags[lines.passages[now[AHEAD]][LAGS] + row[MEMBER]]
        entry = max(entry, now[AHEAD_ENTRY] + lags[0], now[AHEAD_EXIT] + lags[2])
        exit = max(exit, now[AHEAD_ENTRY] + lags[1], now[AHEAD_EXIT] + lags[3])
    exit = max(exit, entry + row[SPAN])
    if waited <= exit:
        now[ENTRY], now[EXIT], now[WAY] = waited - row[FREE_SPAN], waited, WAITING
        return
    now[ENTRY], now[EXIT], now[WAY] = entry, exit, ROUND
    if row[SPAN] >= 0:
        now[AHEAD], now[AHEAD_ENTRY], now[AHEAD_EXIT] = passage, entry, exit


@kernel
def _enqueue(lines: Lines, passage: int) -> None:
    if not lines.marks[passage][IS_QUEUED]:
        lines.marks[passage][IS_QUEUED] = 1
        lines.queue[lines.counters[QUEUED] % len(lines.queue)] = passage
        lines.counters[QUEUED] += 1


@kernel
def _standing_at_start(lines: Lines, site: Array) -> int:
    """The units that are at the terminus when the works begin."""
    units = 0
    for passage in range(site[FIRST], site[LAST]):
        units += lines.passages[passage][UNITS] * (site[START] >= lines.passages[passage][CLEAR])
    return units


@kernel
def _update(lines: Lines, passage: int) -> None:
    """Work out its times and its cost, and queue the passages to which that makes a difference."""
    row, now, marks = lines.passages[passage], lines.now[passage], lines.marks[passage]
    site, counters = lines.sites[row[SITE]], lines.counters
    if not marks[IS_SAVED]:
        marks[IS_SAVED], lines.touched[counters[TOUCHED]] = 1, passage
        counters[TOUCHED] += 1
        for column in range(STANDING + 1):
            lines.saved[passage][column] = now[column]
    exit, ahead = now[EXIT], (now[AHEAD], now[AHEAD_ENTRY], now[AHEAD_EXIT], now[STANDING])
    if marks[PLACE] == site[FIRST]:
        now[AHEAD], now[STANDING] = -1, _standing_at_start(lines, site)
    else:
        for column in range(AHEAD, STANDING + 1):
            now[column] = lines.now[lines.order[marks[PLACE] - 1]][column]
    ready, cost = -FOREVER, 0
    for index in range(row[BEFORE], row[BEFORE_END]):
        ready = max(ready, lines.now[lines.before[index][0]][EXIT] + lines.before[index][1])
    _time(lines, passage, ready)
    units = row[UNITS] * (now[WAY] == ROUND and site[START] < row[CLEAR])
    now[STANDING] += units
    is_shut_out = units > 0 and now[STANDING] > site[ROOM] and now[EXIT] < site[START] + site[DURATION]
    arrives = now[EXIT] + is_shut_out * RESEQUENCING.shut_out_minutes * lines.minute
    for index in range(row[PENALTIES], row[PENALTIES_END]):
        late = min(MOST_TICKS, max(0, arrives - lines.penalties[index][0]))
        cost = min(MOST_COST, cost + late * lines.penalties[index][1])
    counters[TOTAL], now[COST] = counters[TOTAL] + cost - now[COST], cost
    is_felt = ahead != (now[AHEAD], now[AHEAD_ENTRY], now[AHEAD_EXIT], now[STANDING])
    if is_felt and marks[PLACE] + 1 < site[LAST]:
        _enqueue(lines, lines.order[marks[PLACE] + 1])
    for index in range(row[BEYOND], row[BEYOND_END] * (now[EXIT] != exit)):
        _enqueue(lines, lines.beyond[index])


@kernel
def _propagate(lines: Lines, first: int, last: int, most: int, hopeless: float) -> bool:
    """From these places of the order on. False after `most` steps, as when two orders contradict, or if
    the cost is `hopeless` beyond those places."""
    lines.counters[QUEUED] = done = 0
    for place in range(first, last):
        _enqueue(lines, lines.order[place])
    while done < lines.counters[QUEUED]:
        passage = lines.queue[done % len(lines.queue)]
        lines.marks[passage][IS_QUEUED], done = 0, done + 1
        if done > last - first and lines.counters[TOTAL] > hopeless:
            most = 0
        if done <= most:
            _update(lines, passage)
    lines.counters[WORK] += done
    return done <= most


@kernel
def _end_move(lines: Lines, keep: bool) -> None:
    for index in range(lines.counters[TOUCHED]):
        passage = lines.touched[index]
        lines.marks[passage][IS_SAVED] = 0
        if not keep:
            lines.counters[TOTAL] += lines.saved[passage][COST] - lines.now[passage][COST]
            for column in range(STANDING + 1):
                lines.now[passage][column] = lines.saved[passage][column]
    lines.counters[TOUCHED] = 0


@kernel
def _time_all(lines: Lines) -> None:
    count = len(lines.order)
    for place in range(count):
        passage = lines.order[place]
        lines.marks[passage][PLACE], lines.now[passage][EXIT] = place, lines.passages[passage][FREE_EXIT]
    _propagate(lines, 0, count, RESEQUENCING.most_steps * count, math.inf)
    _end_move(lines, True)


@kernel
def _exchange(lines: Lines, first: int, middle: int, last: int) -> None:
    """Let the trains from the place `middle` up to `last` go ahead of those from `first` on."""
    for low, high in ((first, middle), (middle, last), (first, last)):
        for step in range((high - low) // 2):
            one, other = low + step, high - 1 - step
            lines.order[one], lines.order[other] = lines.order[other], lines.order[one]
    for place in range(first, last):
        lines.marks[lines.order[place]][PLACE] = place


@kernel
def _late_place(lines: Lines, site: Array) -> int:
    """Mostly that of a train which the works make late."""
    place = site[FIRST]
    for _ in range(RESEQUENCING.draws):
        place = site[FIRST] + below(lines.counters, site[LAST] - site[FIRST])
        now, row = lines.now[lines.order[place]], lines.passages[lines.order[place]]
        late = now[EXIT] - row[FREE_EXIT]
        if now[WAY] != UNHARMED and late > below(
            lines.counters, RESEQUENCING.favoured_minutes * lines.minute
        ):
            break
    return place


@kernel
def _try_move(lines: Lines, site: Array, allowance: float, leeway: float) -> None:
    """Shift the works a little, or let two neighbouring runs of trains change places."""
    seed, start, most = lines.counters, site[START], lines.counters[TOTAL] + allowance
    first = middle = last = 0
    if uniform(seed) < RESEQUENCING.shift_chance:
        reach = RESEQUENCING.shift_minutes * lines.minute
        site[START] = min(site[CLOSES], max(site[OPENS], start - reach + below(seed, 2 * reach + 1)))
        since, until = site[FIRST], site[LAST]
    else:
        ahead = 1 + int(RESEQUENCING.longest_flight * uniform(seed) ** 2)
        behind = 1 + int(RESEQUENCING.longest_flight * uniform(seed) ** 2)
        middle = _late_place(lines, site) + 1 - below(seed, behind + 1)
        first, last = max(site[FIRST], middle - ahead), min(site[LAST], middle + behind)
        if not first < middle < last:
            return
        if (
            lines.now[lines.order[first]][WAY] == UNHARMED
            or lines.now[lines.order[last - 1]][WAY] == UNHARMED
        ):
            return  # Its place makes no difference, and it would only get between those whose places do.
        _exchange(lines, first, middle, last)
        since, until = first, min(last + 1, site[LAST])
    steps = RESEQUENCING.most_steps * (site[LAST] - site[FIRST])
    keep = _propagate(lines, since, until, steps, most + leeway) and lines.counters[TOTAL] <= most
    _end_move(lines, keep)
    if not keep:
        site[START] = start
        _exchange(lines, first, first + last - middle, last)


@kernel
def resequence(lines: Lines, index: int, moves: int, heat: float) -> int:
    """Anneal one site's order and start, and end at the best. Returns the cost at all sites."""
    site, least, start = lines.sites[index], FOREVER, lines.sites[index][START]
    _time_all(lines)
    for move in range(moves + 1):
        if move:
            temperature = heat / RESEQUENCING.cooling ** (move / moves)
            allowance = -temperature * math.log(uniform(lines.counters))
            _try_move(lines, site, allowance, RESEQUENCING.leeway * heat)
        if lines.counters[TOTAL] < least or not move:
            least, start = lines.counters[TOTAL], site[START]
            for place in range(site[FIRST], site[LAST]):
                lines.best_order[place] = lines.order[place]
    if moves:
        site[START] = start
        for place in range(site[FIRST], site[LAST]):
            lines.order[place] = lines.best_order[place]
        _time_all(lines)
    return lines.counters[TOTAL]
