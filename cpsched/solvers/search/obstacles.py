"""What the other jobs' holds mean for one operation of a path: the gaps that they leave, or a toll."""

from cpsched.problem.model import FOREVER
from cpsched.solvers.search.kernel import Array, kernel
from cpsched.solvers.search.occupancy import (
    END,
    EXCLUSIVE,
    ORDERED,
    OWNER,
    SLOT_GROUP,
    START,
    are_related,
    first_reaching,
    is_found,
    overlap,
)
from cpsched.solvers.search.state import (
    IN_ORDER,
    IS_WORKS,
    SPARING,
    SPARING_ALL,
    SPARING_WORKS,
    SQUEEZE,
    TOUCHED_AT,
    WORK,
    State,
)
from cpsched.solvers.search.tables import (
    END_ANCHOR,
    END_OFFSET,
    EVENTS,
    GROUP,
    HEADWAY,
    HOLDS,
    HOLDS_END,
    RESOURCE,
    SHARING,
    SLOPE,
    SLOTS,
    STAGE,
    START_ANCHOR,
    START_OFFSET,
    Tables,
)

# Columns of `obstacles`: to go before one, start and end by the first two; to follow it, from the last two.
START_BY, END_BY, START_FROM, END_FROM = range(4)


@kernel
def toll_for(tables: Tables, state: State, job: int, op: Array, start: int, end: int) -> float:
    """A price on running into the jobs that are no obstacle, which steers a path to a free track."""
    toll = 0.0
    for index in range(op[HOLDS], op[HOLDS_END]):
        hold = tables.holds[index]
        resource = tables.resources[hold[RESOURCE]]
        first = (end if hold[START_ANCHOR] else start) + hold[START_OFFSET]
        last = (end if hold[END_ANCHOR] else start) + hold[END_OFFSET]
        stop = resource[SLOTS] + state.filled[hold[RESOURCE]]
        position = first_reaching(tables, state, hold[RESOURCE], first - resource[HEADWAY])
        state.counters[WORK] += 3
        while position < stop and state.slots[position][START] < last + resource[HEADWAY]:
            slot = state.slots[position]
            position += 1
            if slot[OWNER] != job:
                toll += tables.jobs[slot[OWNER]][SLOPE] * float(
                    max(0, overlap(resource, hold[GROUP], first, last, slot))
                )
    return toll / tables.grain


@kernel
def collect(tables: Tables, state: State, job: int, op: Array, low: int, high: int, end_high: int) -> int:
    """Write down the holds of other jobs that an operation may meet, in order of START_FROM."""
    obstacles, count, is_sparing = state.obstacles, 0, 0 < state.counters[SPARING] < SPARING_ALL
    follows = state.saved.time[tables.jobs[job][EVENTS] + op[STAGE]] if state.counters[IN_ORDER] else -FOREVER
    for index in range(op[HOLDS], op[HOLDS_END]):
        hold = tables.holds[index]
        resource = tables.resources[hold[RESOURCE]]
        sharing, headway = resource[SHARING], resource[HEADWAY]
        position, stop = resource[SLOTS], resource[SLOTS] + state.filled[hold[RESOURCE]]
        until = (end_high if hold[END_ANCHOR] else high) + hold[END_OFFSET] + headway
        if sharing != ORDERED:
            position = first_reaching(tables, state, hold[RESOURCE], low + hold[START_OFFSET] - headway)
        state.counters[WORK] += 3
        while position < stop and (sharing == ORDERED or state.slots[position][START] < until):
            slot = state.slots[position]
            position += 1
            if is_sparing and not (
                state.marks[slot[OWNER]][IS_WORKS]
                or (is_found(state, slot[OWNER]) and state.counters[SPARING] != SPARING_WORKS)
            ):
                continue
            if slot[OWNER] == job or not are_related(sharing, hold[GROUP], slot[SLOT_GROUP]):
                continue
            start_by = end_by = FOREVER
            start_from = end_from = -FOREVER
            if sharing != EXCLUSIVE:
                start, end = slot[START] - hold[START_OFFSET], slot[END] - hold[END_OFFSET]
                start_by, end_by = start - headway, end - headway
                start_from, end_from = start + headway, end + headway
                if sharing == ORDERED and slot[SLOT_GROUP] < hold[GROUP]:
                    start_by = -FOREVER
                elif sharing == ORDERED:
                    start_from = FOREVER
            elif hold[START_ANCHOR]:
                end_by, end_from = slot[START] - hold[END_OFFSET], slot[END] - hold[START_OFFSET]
            elif hold[END_ANCHOR]:
                end_by, start_from = slot[START] - hold[END_OFFSET], slot[END] - hold[START_OFFSET]
            else:
                start_by, start_from = slot[START] - hold[END_OFFSET], slot[END] - hold[START_OFFSET]
            if slot[START] >= follows and not state.marks[slot[OWNER]][TOUCHED_AT] and start_by > -FOREVER:
                start_by, end_by = start_by + state.counters[SQUEEZE], end_by + state.counters[SQUEEZE]
            if count == len(obstacles) - 1:
                return -1
            place = count
            count += 1
            while place > 0 and obstacles[place - 1][START_FROM] > start_from:
                for column in range(4):
                    obstacles[place][column] = obstacles[place - 1][column]
                place -= 1
            entry = obstacles[place]
            entry[START_BY], entry[END_BY] = start_by, end_by
            entry[START_FROM], entry[END_FROM] = start_from, end_from
    state.counters[WORK] += 2 * count
    return count


@kernel
def accumulate(obstacles: Array, count: int) -> int:
    """Make each row say what it takes to go before it and all later ones, or after it and all earlier.

    Rows that only forbid some ends come first and are left alone. Returns their number.
    """
    ends = 0
    while ends < count and obstacles[ends][START_FROM] == -FOREVER:
        ends += 1
    last = obstacles[count]
    last[START_BY] = last[END_BY] = last[START_FROM] = FOREVER
    for index in range(count - 1, ends - 1, -1):
        obstacles[index][START_BY] = min(obstacles[index][START_BY], obstacles[index + 1][START_BY])
        obstacles[index][END_BY] = min(obstacles[index][END_BY], obstacles[index + 1][END_BY])
    for index in range(ends + 1, count):
        obstacles[index][END_FROM] = max(obstacles[index][END_FROM], obstacles[index - 1][END_FROM])
    return ends


@kernel
def free_ends(obstacles: Array, ends: int, low: int, high: int) -> tuple[int, int]:
    """The first stretch of `low`..`high` that none of the first `ends` obstacles forbids."""
    index = 0
    while index < ends:
        if obstacles[index][END_BY] < low < obstacles[index][END_FROM]:
            low, index = obstacles[index][END_FROM], 0
        else:
            index += 1
    for index in range(ends):
        if obstacles[index][END_BY] >= low:
            high = min(high, obstacles[index][END_BY])
    return low, high
