"""The holds on each resource, kept in order so that those near a time are found quickly."""

from cpsched.problem.model import Sharing
from cpsched.solvers.search.kernel import Array, kernel
from cpsched.solvers.search.state import FOUND, FOUND_AT, OUT, PLACED, STAMP, WORK, Paths, State, copy_path
from cpsched.solvers.search.tables import (
    EARLIEST,
    EARLIEST_END,
    END_ANCHOR,
    END_OFFSET,
    EVENTS,
    GROUP,
    HEADWAY,
    HOLDS,
    HOLDS_END,
    LATEST,
    LATEST_END,
    RESOURCE,
    SHARING,
    SLOTS,
    STAGES,
    START_ANCHOR,
    START_OFFSET,
    STUBS,
    STUBS_END,
    Tables,
)

EXCLUSIVE, QUEUE, ORDERED = map(int, Sharing)
# Columns of `slots`. REACH is the latest end of this hold and all before it.
# USE is the event at which the operation starts, shifted by USE_BITS, plus the row of the hold.
START, END, SLOT_GROUP, OWNER, USE, REACH = range(6)
USE_BITS = 32


@kernel
def first_reaching(tables: Tables, state: State, resource: int, time: int) -> int:
    """The first of a resource's slots from which on a hold may end after `time`.

    It gallops from the last answer, since the questions of one move are about the same time of day.
    """
    first = tables.resources[resource][SLOTS]
    last, probe, step = first + state.filled[resource], state.fingers[resource], 1
    while first < last:
        if not first <= probe < last:
            probe = (first + last) // 2
        if state.slots[probe][REACH] > time:
            last, probe = probe, probe - step
        else:
            first, probe = probe + 1, probe + step
        step *= 2
    state.fingers[resource] = first
    return first


@kernel
def _slot_of(tables: Tables, state: State, resource: int, end: int, job: int, use: int) -> int:
    position = first_reaching(tables, state, resource, end - 1)
    slot = state.slots[position]
    while slot[USE] != use or slot[OWNER] != job or slot[END] != end:
        position += 1
        slot = state.slots[position]
    return position


@kernel
def _add(tables: Tables, state: State, hold: Array, start: int, end: int, job: int, use: int) -> None:
    slots, resource = state.slots, hold[RESOURCE]
    first = tables.resources[resource][SLOTS]
    position = first + state.filled[resource]
    state.filled[resource] += 1
    while position > first and slots[position - 1][START] > start:
        source, target = slots[position - 1], slots[position]
        for column in range(REACH):
            target[column] = source[column]
        target[REACH] = max(source[REACH], end)
        position -= 1
    slot = slots[position]
    slot[START], slot[END], slot[SLOT_GROUP], slot[OWNER], slot[USE] = start, end, hold[GROUP], job, use
    slot[REACH] = max(end, slots[position - 1][REACH]) if position > first else end


@kernel
def _drop(tables: Tables, state: State, resource: int, position: int) -> None:
    slots, first = state.slots, tables.resources[resource][SLOTS]
    last = first + state.filled[resource] - 1
    state.filled[resource] -= 1
    for index in range(position, last):
        source, target = slots[index + 1], slots[index]
        for column in range(REACH):
            target[column] = source[column]
        target[REACH] = max(target[END], slots[index - 1][REACH]) if index > first else target[END]


@kernel
def _slide(tables: Tables, state: State, resource: int, position: int, start: int, end: int) -> None:
    """Give a slot other times. Unlike dropping and adding it, that moves only the slots that it passes."""
    slots, first = state.slots, tables.resources[resource][SLOTS]
    last, was = first + state.filled[resource], position
    way = -1 if start < slots[position][START] else 1
    slots[position][START], slots[position][END] = start, end
    while first <= position + way < last and (slots[position + way][START] - start) * way < 0:
        one, other = slots[position], slots[position + way]
        for column in range(REACH):
            one[column], other[column] = other[column], one[column]
        position += way
    for index in range(min(was, position), last):
        reach = max(slots[index][END], slots[index - 1][REACH]) if index > first else slots[index][END]
        if reach == slots[index][REACH] and index > max(was, position):
            return
        slots[index][REACH] = reach


@kernel
def _occupy_stage(tables: Tables, state: State, paths: Paths, job: int, event: int, adding: bool) -> None:
    op = tables.ops[paths.op[event]]
    state.counters[WORK] += 1 + 3 * (op[HOLDS_END] - op[HOLDS])
    for index in range(op[HOLDS], op[HOLDS_END]):
        hold, use = tables.holds[index], (event << USE_BITS) + index
        end = paths.time[event + hold[END_ANCHOR]] + hold[END_OFFSET]
        if adding:
            start = paths.time[event + hold[START_ANCHOR]] + hold[START_OFFSET]
            _add(tables, state, hold, start, end, job, use)
        else:
            _drop(tables, state, hold[RESOURCE], _slot_of(tables, state, hold[RESOURCE], end, job, use))


@kernel
def occupy(tables: Tables, state: State, job: int, adding: bool) -> None:
    """Add or drop a job's holds. A job that is out keeps the holds that it cannot avoid."""
    row, now = tables.jobs[job], state.now
    if now.status[job] == PLACED:
        for event in range(row[EVENTS], row[EVENTS] + row[STAGES]):
            _occupy_stage(tables, state, now, job, event, adding)
    elif now.status[job] == OUT:
        for stub in range(row[STUBS], row[STUBS_END]):
            op = tables.ops[tables.stubs[stub]]
            for index in range(op[HOLDS], op[HOLDS_END]):
                hold = tables.holds[index]
                start = op[LATEST_END if hold[START_ANCHOR] else LATEST] + hold[START_OFFSET]
                end = op[EARLIEST_END if hold[END_ANCHOR] else EARLIEST] + hold[END_OFFSET]
                if start < end and tables.resources[hold[RESOURCE]][SHARING] == EXCLUSIVE:
                    if adding:
                        _add(tables, state, hold, start, end, job, index)
                    else:
                        position = _slot_of(tables, state, hold[RESOURCE], end, job, index)
                        _drop(tables, state, hold[RESOURCE], position)


@kernel
def change_path(tables: Tables, state: State, source: Paths, job: int) -> None:
    """Give the job its path in `source`, and bring its holds up to date."""
    now, events = state.now, tables.jobs[job][EVENTS]
    if now.status[job] != PLACED or source.status[job] != PLACED:
        occupy(tables, state, job, False)
        copy_path(tables, source, now, job)
        occupy(tables, state, job, True)
        return
    for event in range(events, events + tables.jobs[job][STAGES]):
        if source.op[event] != now.op[event]:
            _occupy_stage(tables, state, now, job, event, False)
            _occupy_stage(tables, state, source, job, event, True)
        elif source.time[event] != now.time[event] or source.time[event + 1] != now.time[event + 1]:
            op = tables.ops[now.op[event]]
            state.counters[WORK] += 1 + 3 * (op[HOLDS_END] - op[HOLDS])
            for index in range(op[HOLDS], op[HOLDS_END]):
                hold = tables.holds[index]
                end = now.time[event + hold[END_ANCHOR]] + hold[END_OFFSET]
                position = _slot_of(tables, state, hold[RESOURCE], end, job, (event << USE_BITS) + index)
                start = source.time[event + hold[START_ANCHOR]] + hold[START_OFFSET]
                end = source.time[event + hold[END_ANCHOR]] + hold[END_OFFSET]
                _slide(tables, state, hold[RESOURCE], position, start, end)
    copy_path(tables, source, now, job)


@kernel
def are_related(sharing: int, group: int, other: int) -> bool:
    return sharing == QUEUE or group != other or (group == 0 and sharing == EXCLUSIVE)


@kernel
def forget_found(state: State) -> None:
    state.counters[STAMP] += 1
    state.counters[FOUND] = 0


@kernel
def note_found(state: State, job: int) -> None:
    if state.marks[job][FOUND_AT] != state.counters[STAMP]:
        state.marks[job][FOUND_AT] = state.counters[STAMP]
        state.found[state.counters[FOUND]] = job
        state.counters[FOUND] += 1


@kernel
def is_found(state: State, job: int) -> bool:
    return state.marks[job][FOUND_AT] == state.counters[STAMP]


@kernel
def overlap(resource: Array, group: int, start: int, end: int, slot: Array) -> int:
    """The least that either of two holds would have to move to follow the other. Above zero, they collide."""
    sharing = resource[SHARING]
    if not are_related(sharing, group, slot[SLOT_GROUP]):
        return 0
    if sharing == EXCLUSIVE:
        return min(slot[END] - start, end - slot[START])
    to_follow = max(slot[START] - start, slot[END] - end) + resource[HEADWAY]
    to_lead = max(start - slot[START], end - slot[END]) + resource[HEADWAY]
    if sharing == ORDERED:
        return to_follow if slot[SLOT_GROUP] < group else to_lead
    return min(to_follow, to_lead)


@kernel
def find_near(tables: Tables, state: State, now: Paths, job: int, before: int, after: int) -> None:
    """Note the jobs that would collide with a job's path in `now`, were its holds this much wider."""
    events = tables.jobs[job][EVENTS]
    for event in range(events, events + tables.jobs[job][STAGES]):
        op = tables.ops[now.op[event]]
        for index in range(op[HOLDS], op[HOLDS_END]):
            hold = tables.holds[index]
            resource = tables.resources[hold[RESOURCE]]
            sharing, headway = resource[SHARING], resource[HEADWAY]
            start = now.time[event + hold[START_ANCHOR]] + hold[START_OFFSET]
            end = now.time[event + hold[END_ANCHOR]] + hold[END_OFFSET]
            position, stop = resource[SLOTS], resource[SLOTS] + state.filled[hold[RESOURCE]]
            if sharing != ORDERED:
                position = first_reaching(tables, state, hold[RESOURCE], start - before - headway)
            state.counters[WORK] += 3
            while position < stop and (
                sharing == ORDERED or state.slots[position][START] < end + after + headway
            ):
                slot = state.slots[position]
                position += 1
                if slot[OWNER] == job or not are_related(sharing, hold[GROUP], slot[SLOT_GROUP]):
                    continue
                if sharing == EXCLUSIVE:
                    ahead, behind = slot[END] + before <= start, end + after <= slot[START]
                else:
                    ahead = max(slot[START] - start, slot[END] - end) + headway + before <= 0
                    behind = max(start - slot[START], end - slot[END]) + headway + after <= 0
                if sharing == ORDERED:
                    ahead = ahead and slot[SLOT_GROUP] < hold[GROUP]
                    behind = behind and slot[SLOT_GROUP] > hold[GROUP]
                if not ahead and not behind:
                    note_found(state, slot[OWNER])
