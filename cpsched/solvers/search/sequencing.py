"""The cheapest order of trains through a single line, or a bound on its cost.

A label stands for the trains that have gone so far, and the times of the last. A beam search extends labels
train by train. Whatever it drops for lack of room would have cost at least its estimate, so it gives a bound
as well as an order. The estimates come from solving the last train alone, then the last two, and so on, which
is Russian doll search (Verfaillie et al., 1996).

A train never pays more than its ceiling: the cost of waiting for the works to end, or of not running. The
exception is one that returns with the unit of another, its leader, and so has to wait for that.
"""

from typing import NamedTuple

from cpsched.problem.model import FOREVER
from cpsched.solvers.search.kernel import Array, kernel

# Columns of `trains`. ENTRY and EXIT are the earliest times, and SPAN the least between them. A train that
# need not use the line has a SPAN of -1. The next four are as in `Ways`, but lead to the exit.
ENTRY, EXIT, SPAN, CLEAR, CAUGHT, AFTER, RESUMING, MOST, PENALTIES, PENALTIES_END = range(10)
# RETURN is the train that must follow this one through the site, or -1. Its entry and exit lie at least so
# long after this one's exit.
RETURN, TO_ENTRY, TO_EXIT = range(10, 13)
# The rest depend on the closure. WAITED is the exit after waiting for its end, and PLACE the position in
# `waiting`, or one of the two values below. LEADER is the place of the train that this one must follow, and
# SOONEST the earliest entry of this and all later waiting trains. GONE is its exit in the best order.
CEILING, WAITED, PLACE, LEADER, SOONEST, GONE = range(13, 19)
_FIXED, _UNHARMED = -1, -2
"""A train that pays the same in any order, and one that pays nothing unless the one before it is late."""
# Columns of `penalties`, as in a `Band`.
TARGET, WIDTH, LATE = range(3)
# Columns of `labels`, after ENTRY and EXIT. DONE has a bit for each train of the group.
DONE, LAST, COST, ESTIMATE, PARENT, LINK = range(2, 8)
# Entries of `counters`. CHEAPEST is the cost of the best order, and DROPPED the least estimate given up.
WORK, CHEAPEST, DROPPED, ORDERED, TOTAL, GROUP, FIRST, LAYER, LABELS = range(9)

GROUP_SIZE = 60
"""The trains that are ordered together. Each has a bit in a 64-bit word."""
MOST_COST, MOST_TICKS = 1 << 36, 1 << 24
"""Of one train. Less is a relaxation, and keeps every sum within 64 bits."""
SPARE = 3
"""A layer has room for this many times the beam's width, so that it is seldom thinned."""
NARROW = 3
"""The width of a first beam, whose cost then prunes the wide one."""


class Line(NamedTuple):
    trains: Array
    """In the order in which they are due."""
    penalties: Array
    """On each train's exit, in order of target."""
    lags: Array
    """A row for each ordered pair of trains: entry to entry, entry to exit, exit to entry, exit to exit."""
    waiting: Array
    """The trains that the closure concerns, as rows of `trains`. Those of the group start at GROUP."""
    bounds: Array
    """For each train of the group, what it and the later ones cost at least."""
    labels: Array
    buckets: Array
    order: Array
    counters: Array


@kernel
def _cost(line: Line, train: int, exit: int, most: int) -> int:
    """With that of the trains that return after it, as long as the closure itself does not harm them."""
    cost, row = 0, line.trains[train]
    while True:
        for index in range(row[PENALTIES], row[PENALTIES_END]):
            late = min(MOST_TICKS, line.penalties[index][WIDTH], exit - line.penalties[index][TARGET])
            if late <= 0 or cost >= most:
                break
            cost += late * line.penalties[index][LATE]
        if not cost or row[RETURN] < 0 or line.trains[row[RETURN]][PLACE] != _UNHARMED:
            return min(cost, most)
        exit, row = exit + row[TO_EXIT], line.trains[row[RETURN]]


@kernel
def _leader_exit(line: Line, label: Array, train: int) -> int:
    """The exit of the train that this one must follow; FOREVER if that has yet to go."""
    place = line.trains[train][LEADER]
    if place < line.counters[FIRST]:
        return -FOREVER
    bit, leader = 1 << (place - line.counters[GROUP]), line.waiting[place]
    if not label[DONE] & bit:
        return FOREVER
    while label[LAST] != leader and line.labels[label[PARENT]][DONE] & bit:
        label = line.labels[label[PARENT]]
    return min(line.trains[leader][WAITED], label[EXIT] if label[LAST] == leader else FOREVER)


@kernel
def _times(line: Line, label: Array, train: int, leader_exit: int) -> tuple[int, int]:
    """The earliest entry and exit of a train that goes after the label's last."""
    row = line.trains[train]
    entry, exit = row[ENTRY], row[EXIT]
    if -FOREVER < leader_exit < FOREVER:
        entry = max(entry, leader_exit + line.trains[line.waiting[row[LEADER]]][TO_ENTRY])
    if label[LAST] >= 0:
        lags = line.lags[label[LAST] * len(line.trains) + train]
        entry = max(entry, label[ENTRY] + lags[0], label[EXIT] + lags[2])
        exit = max(exit, label[ENTRY] + lags[1], label[EXIT] + lags[3])
    return entry, max(exit, entry + row[SPAN])


@kernel
def _most_cost(line: Line, train: int, leader_exit: int) -> int:
    """The train's ceiling, or more if its leader makes it later than the works would."""
    row = line.trains[train]
    if not -FOREVER < leader_exit < FOREVER:
        return row[CEILING]
    exit = leader_exit + line.trains[line.waiting[row[LEADER]]][TO_EXIT]
    return _cost(line, train, exit, row[MOST]) if exit > row[WAITED] else row[CEILING]


@kernel
def _estimate(line: Line, label: Array, first: int, count: int, cutoff: int) -> None:
    """Raise the label's estimate by what the other trains will cost. Those at their ceiling are done."""
    pending = 0
    for member in range(first, count + 1):
        is_beyond = label[DONE] >> member == 0
        label[ESTIMATE] = max(label[ESTIMATE], label[COST] + pending + line.bounds[member] * is_beyond)
        if member == count or label[ESTIMATE] >= cutoff:
            return
        if label[DONE] >> member & 1:
            continue
        train = line.waiting[line.counters[GROUP] + member]
        row = line.trains[train]
        if is_beyond and row[ENTRY] > label[EXIT]:
            return
        line.counters[WORK] += 1
        leader_exit = _leader_exit(line, label, train)
        cost = _cost(line, train, _times(line, label, train, leader_exit)[1], row[CEILING])
        if cost == row[CEILING] and leader_exit < FOREVER:
            label[DONE], label[COST] = (
                label[DONE] | 1 << member,
                label[COST] + _most_cost(line, train, leader_exit),
            )
        else:
            pending += cost


@kernel
def _first_due(label: Array, first: int) -> int:
    """The first train of the group that has yet to go."""
    while label[DONE] >> first & 1:
        first += 1
    return first


@kernel
def _passing_over(line: Line, label: Array, first: int, member: int) -> int:
    """A bound on all orders whose next train is this one or a later one. None of those may have gone."""
    group, estimate = line.counters[GROUP], label[COST] + line.bounds[member]
    soonest = line.trains[line.waiting[group + member]][SOONEST]
    for other in range(first, member):
        if not label[DONE] >> other & 1:
            train = line.waiting[group + other]
            line.counters[WORK] += 1
            estimate += _cost(
                line, train, max(soonest, line.trains[train][EXIT]), line.trains[train][CEILING]
            )
    return estimate


@kernel
def _dominates(line: Line, one: Array, other: Array, first: int, count: int) -> bool:
    if one[DONE] != other[DONE] or one[COST] > other[COST]:
        return False
    is_sooner = one[LAST] == other[LAST] and one[ENTRY] <= other[ENTRY] and one[EXIT] <= other[EXIT]
    for member in range(first, count):
        train = line.waiting[line.counters[GROUP] + member]
        if one[DONE] >> member & 1 or (is_sooner and line.trains[train][LEADER] < 0):
            continue
        line.counters[WORK] += 1
        own, their = _leader_exit(line, one, train), _leader_exit(line, other, train)
        mine, theirs = _times(line, one, train, own), _times(line, other, train, their)
        if mine[0] > theirs[0] or mine[1] > theirs[1]:
            return False
        if own > their and _most_cost(line, train, own) > _most_cost(line, train, their):
            return False
    return True


@kernel
def _bucket(line: Line, label: Array, width: int) -> int:
    return label[DONE] % 1_000_003 % (SPARE * width)


@kernel
def _keep(line: Line, first: int, count: int, width: int) -> None:
    """Add the label just written to its layer, unless one there is as good. Strike out those it beats.

    The one that stays takes the lower estimate, since part of its own holds only for its own order so far.
    """
    new = line.labels[line.counters[LABELS]]
    bucket = _bucket(line, new, width)
    index = line.buckets[bucket]
    while index >= 0:
        old = line.labels[index]
        if old[ESTIMATE] < FOREVER and _dominates(line, old, new, first, count):
            old[ESTIMATE] = min(old[ESTIMATE], new[ESTIMATE])
            return
        if old[ESTIMATE] < FOREVER and _dominates(line, new, old, first, count):
            new[ESTIMATE], old[ESTIMATE] = min(new[ESTIMATE], old[ESTIMATE]), FOREVER
        index = old[LINK]
    new[LINK], line.buckets[bucket] = line.buckets[bucket], line.counters[LABELS]
    line.counters[LABELS] += 1


@kernel
def _thin(line: Line, width: int, cutoff: int) -> int:
    """Keep the layer's best labels, and return the estimate from which on no more are wanted."""
    labels, counters, low, high = line.labels, line.counters, FOREVER, cutoff
    for index in range(counters[LAYER], counters[LABELS]):
        low = min(low, labels[index][ESTIMATE])
    below = 0
    while low < high:
        middle, within = (low + high) // 2, 0
        counters[WORK] += 1 + (counters[LABELS] - counters[LAYER]) // 8
        for index in range(counters[LAYER], counters[LABELS]):
            within += labels[index][ESTIMATE] <= middle
        if within > width:
            high = middle
        else:
            low, below = middle + 1, within
    for bucket in range(SPARE * width):
        line.buckets[bucket] = -1
    kept, ties = counters[LAYER], width - below
    for index in range(counters[LAYER], counters[LABELS]):
        estimate = labels[index][ESTIMATE]
        ties -= estimate == high
        if estimate > high or (estimate == high and ties < 0):
            counters[DROPPED] = min(counters[DROPPED], estimate)
            continue
        for column in range(LINK):
            labels[kept][column] = labels[index][column]
        bucket = _bucket(line, labels[kept], width)
        labels[kept][LINK], line.buckets[bucket] = line.buckets[bucket], kept
        kept += 1
    counters[LABELS] = kept
    return high


@kernel
def _write_order(line: Line, label: Array, count: int) -> None:
    """Put the label's trains after those of the earlier groups, and end the order with -1."""
    for place in range(line.counters[GROUP], line.counters[GROUP] + count):
        line.trains[line.waiting[place]][GONE] = line.trains[line.waiting[place]][WAITED]
    position, parent = line.counters[ORDERED], label[PARENT]
    while parent > 0:
        position, parent = position + 1, line.labels[parent][PARENT]
    line.order[position + 1] = -1
    while position >= line.counters[ORDERED]:
        line.order[position], line.trains[label[LAST]][GONE] = label[LAST], label[EXIT]
        position, label = position - 1, line.labels[label[PARENT]]


@kernel
def _beam(line: Line, first: int, count: int, width: int) -> int:
    """A bound for the group's trains from `first` on. It looks only for orders below CHEAPEST."""
    labels, counters = line.labels, line.counters
    root = labels[0]
    root[DONE], root[LAST], root[COST], root[ESTIMATE] = (1 << first) - 1, -1, 0, line.bounds[first]
    counters[FIRST] = counters[GROUP] + first
    counters[DROPPED], counters[LABELS], layer = FOREVER, 1, 0
    while layer < counters[LABELS]:
        counters[LAYER], cutoff = counters[LABELS], counters[CHEAPEST]
        for parent in range(layer, counters[LAYER]):
            old, is_cut = labels[parent], False
            due = _first_due(old, first)
            for member in range(due, count):
                new = labels[counters[LABELS]]
                if old[DONE] >> member & 1:
                    continue
                if is_cut and not old[DONE] >> member:
                    estimate = _passing_over(line, old, due, member)
                    if estimate >= cutoff:
                        counters[DROPPED] = min(counters[DROPPED], max(estimate, old[ESTIMATE]))
                        break
                train = line.waiting[counters[GROUP] + member]
                leader_exit = _leader_exit(line, old, train)
                if leader_exit == FOREVER:
                    continue
                new[ENTRY], new[EXIT] = _times(line, old, train, leader_exit)
                new[DONE], new[LAST], new[PARENT] = old[DONE] | 1 << member, train, parent
                new[COST] = old[COST] + _cost(line, train, new[EXIT], _most_cost(line, train, leader_exit))
                new[ESTIMATE] = old[ESTIMATE]
                counters[WORK] += 1
                _estimate(line, new, due, count, cutoff)
                is_cut = new[ESTIMATE] >= cutoff
                if is_cut:
                    counters[DROPPED] = min(counters[DROPPED], new[ESTIMATE])
                elif new[DONE] == (1 << count) - 1:
                    cutoff = counters[CHEAPEST] = new[ESTIMATE]
                    _write_order(line, new, count)
                else:
                    _keep(line, due, count, width)
                    if counters[LABELS] - counters[LAYER] == SPARE * width:
                        cutoff = _thin(line, width, cutoff)
        _thin(line, width, cutoff)
        for bucket in range(SPARE * width):
            line.buckets[bucket] = -1
        layer = counters[LAYER]
    return min(counters[CHEAPEST], counters[DROPPED])


@kernel
def _set_ceilings(line: Line, start: int, end: int) -> tuple[int, int]:
    """List the trains whose cost depends on the order. Returns their number, and what the others cost."""
    count = others = 0
    for train in range(len(line.trains) - 1, -1, -1):
        row = line.trains[train]
        row[WAITED], row[LEADER] = end + (row[AFTER] if start < row[CAUGHT] else row[RESUMING]), -1
        row[CEILING] = 0 if start >= row[CLEAR] else _cost(line, train, row[WAITED], row[MOST])
        alone = _cost(line, train, row[EXIT], row[CEILING])
        row[PLACE] = 0 if row[SPAN] >= 0 and alone < row[CEILING] else _FIXED if alone else _UNHARMED
        row[GONE] = min(row[EXIT], row[WAITED]) if alone else -FOREVER
        others += alone * (row[PLACE] < 0)
    for train in range(len(line.trains)):
        row = line.trains[train]
        if row[PLACE] < 0:
            continue
        line.waiting[count], row[PLACE] = train, count
        if row[RETURN] >= 0 and row[TO_ENTRY] > 0 and row[CEILING] < row[MOST]:
            following = line.trains[row[RETURN]]
            following[LEADER] = count if row[WAITED] + row[TO_EXIT] >= following[WAITED] else -1
        count += 1
    soonest = FOREVER
    for place in range(count - 1, -1, -1):
        row = line.trains[line.waiting[place]]
        soonest = row[SOONEST] = min(soonest, row[ENTRY])
    return count, others


@kernel
def sequence(line: Line, start: int, end: int, width: int) -> int:
    """A bound on the trains' cost, if the works start by `start` and last until `end` or later.

    It leaves the best order that it found in `order`, and the cost of that in TOTAL.
    """
    counters = line.counters
    waiting, bound = _set_ceilings(line, start, end)
    counters[TOTAL], counters[ORDERED], line.order[0] = bound, 0, -1
    for bucket in range(len(line.buckets)):
        line.buckets[bucket] = -1
    groups = (waiting + GROUP_SIZE - 1) // GROUP_SIZE
    for group in range(groups):
        counters[GROUP] = waiting * group // groups
        count = waiting * (group + 1) // groups - counters[GROUP]
        line.bounds[count] = 0
        for first in range(count - 1, -1, -1):
            line.bounds[first], counters[CHEAPEST] = line.bounds[first + 1], FOREVER
            for room in (min(width, NARROW), width):
                if line.bounds[first] < counters[CHEAPEST]:
                    line.bounds[first] = max(line.bounds[first], _beam(line, first, count, room))
                if room == width:
                    break
        bound, counters[TOTAL] = bound + line.bounds[0], counters[TOTAL] + counters[CHEAPEST]
        while line.order[counters[ORDERED]] >= 0:
            counters[ORDERED] += 1
    for train in range(len(line.trains)):
        row = line.trains[train]
        if row[RETURN] >= 0:
            line.trains[row[RETURN]][GONE] = max(line.trains[row[RETURN]][GONE], row[GONE] + row[TO_EXIT])
    return bound
