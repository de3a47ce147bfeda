"""A train's new path round a conflict, found by searching only where it may differ from the present one.

The search sets out a few stages before the trouble, and ends as soon as it is back on the present path.
Away from the conflict, it tries another track only where the most promising one has met something.
"""

from cpsched.problem.model import FOREVER
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.dispatching.params import DISPATCH
from cpsched.solvers.search.insertion import UNLIMITED
from cpsched.solvers.search.kernel import kernel
from cpsched.solvers.search.path import (
    HIGH,
    LINK,
    LOW,
    begin_search,
    cost_at,
    end_search,
    extend,
    find_path,
    reach,
    write_stages,
)
from cpsched.solvers.search.rules import first_op
from cpsched.solvers.search.state import CHANGE_VALUE, PLACED, State
from cpsched.solvers.search.tables import Tables

Stretch = tuple[int, int, int]
"""A range of stages, and the one in which the trouble is; -1 if that is not known."""
_TIE = 10 * CHANGE_VALUE
"""Ways whose outlooks are this near differ only in their tie-breaks."""


@kernel
def _lateness(tables: Tables, job: int, op: int, time: int) -> float:
    """What starting an operation at this time is going to cost."""
    cost = (time - tables.ops[op][t.DUE]) * (tables.jobs[job][t.SLOPE] / tables.grain)
    return max(cost, DISPATCH.slack_weight * cost)


@kernel
def _outlook(tables: Tables, state: State, job: int, op: int) -> float:
    """The least that a path through the operation will cost, if it meets nothing more."""
    best, label = UNLIMITED, state.first_label[op - tables.jobs[job][t.OPS]]
    while label >= 0:
        best = min(best, state.label_costs[label] + _lateness(tables, job, op, state.labels[label][LOW]))
        label = state.labels[label][LINK]
    return best


@kernel
def _go_on(tables: Tables, state: State, job: int, op: int, band: int, onward: float) -> float:
    """Extend an operation. Returns the lower of `onward` and the outlook of its successors."""
    extend(tables, state, job, op, band, UNLIMITED, 0.0, True)
    for index in range(tables.ops[op][t.NEXT], tables.ops[op][t.NEXT_END]):
        onward = min(onward, _outlook(tables, state, job, tables.successors[index]))
    return onward


@kernel
def _rejoins(tables: Tables, state: State, job: int, stage: int, outlook: float) -> bool:
    """Write the way back to the present path at this stage, if none has a better outlook."""
    event = tables.jobs[job][t.EVENTS] + stage
    op, time = state.now.op[event], state.now.time[event]
    label = state.first_label[op - tables.jobs[job][t.OPS]]
    while label >= 0:
        is_open = state.labels[label][LOW] <= time <= state.labels[label][HIGH]
        if is_open and cost_at(state, label, time) + _lateness(tables, job, op, time) <= outlook + _TIE:
            write_stages(tables, state, job, label, time, time, False)
            return True
        label = state.labels[label][LINK]
    return False


@kernel
def _bypass(tables: Tables, state: State, job: int, first: int, last: int, focus: int, band: int) -> bool:
    """Find a path that keeps the present one until the stage `first`, and may rejoin it from `last` on."""
    row, now = tables.jobs[job], state.now
    op, time = first_op(tables, job, first), now.time[row[t.EVENTS] + first]
    if first:
        begin_search(tables, state, job, time, time)
        reach(tables, state, now.op[row[t.EVENTS] + first], row[t.OPS], band, UNLIMITED, 0.0)
    else:
        begin_search(tables, state, job, -FOREVER, FOREVER)
        for each in range(op, first_op(tables, job, 1)):
            reach(tables, state, each, row[t.OPS], band, UNLIMITED, 0.0)
    for stage in range(first, row[t.STAGES]):
        begun, best, least = op, -1, UNLIMITED
        while tables.ops[op][t.STAGE] == stage:
            outlook = _outlook(tables, state, job, op)
            if outlook < least:
                best, least = op, outlook
            op += 1
        is_wide = -DISPATCH.wide_before <= stage - focus <= DISPATCH.wide_after
        if best < 0 or (stage >= last and not is_wide and _rejoins(tables, state, job, stage, least)):
            return best >= 0
        onward = _go_on(tables, state, job, best, band, UNLIMITED)
        for each in range(begun, op):
            outlook = _outlook(tables, state, job, each)
            is_tried = is_wide or each == now.op[row[t.EVENTS] + stage] or outlook < onward - _TIE
            if is_tried and each != best and outlook < UNLIMITED:
                onward = _go_on(tables, state, job, each, band, onward)
    return end_search(tables, state, job, False)


@kernel
def _keeps_limits(tables: Tables, state: State, job: int, stage: int) -> bool:
    row, now = tables.jobs[job], state.now
    event = row[t.EVENTS] + stage
    limits = state.limits[(now.op[event] if stage < row[t.STAGES] else row[t.OPS_END]) - row[t.OPS]]
    ends = stage == row[t.STAGES] or limits[t.EARLIEST_END] <= now.time[event + 1] <= limits[t.LATEST_END]
    return ends and limits[t.EARLIEST] <= now.time[event] <= limits[t.LATEST]


@kernel
def route(tables: Tables, state: State, job: int, where: Stretch, most: float) -> bool:
    """Find a path that is not so late as to cost more than `most`. Tolls do not count towards that.

    It plans afresh the given stages, and those that break `state.limits`. If there is no such path, it
    searches all the stages in ever wider bands.
    """
    first, last, focus = where
    row, band, widest = tables.jobs[job], DISPATCH.band_minutes * tables.minute, FOREVER
    if row[t.SLOPE]:
        ticks = tables.grain / row[t.SLOPE]
        widest = int(min(float(FOREVER), (most - row[t.LOWER_BOUND]) * ticks)) + tables.grain
        band += int(min(float(FOREVER), (state.now.value[job] - row[t.LOWER_BOUND]) * ticks))
    if row[t.SLOPE] and state.now.status[job] == PLACED:
        for stage in range(row[t.STAGES] + 1):
            if not _keeps_limits(tables, state, job, stage):
                first, last, focus = min(first, stage), max(last, stage + 1), stage if focus < 0 else focus
        if first >= last:
            return True
        if _bypass(tables, state, job, max(0, first - DISPATCH.back_stages), last, focus, min(band, widest)):
            return True
    for attempt in range(DISPATCH.band_rounds + 1):
        if attempt == DISPATCH.band_rounds or 2 * band >= widest:
            band = widest
        is_found = find_path(tables, state, job, band, UNLIMITED, 0.0, False, True)
        if is_found or band == widest:
            return is_found
        band *= DISPATCH.band_growth
    return False
