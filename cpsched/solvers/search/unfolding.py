"""Writing out each job's operations from the shapes that it shares with others.

Each window is tightened by what can come before and after it, as `domain.full_domain` does, and an operation
that no path can use is left out.
"""

from typing import NamedTuple

from cpsched.problem.model import FOREVER
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.kernel import Array, kernel
from cpsched.solvers.search.tables import NONE, Tables

# Columns of `stages`. FIRST..LAST are the shape's rows of `ops`, and BASE is the stage's first of `rows`.
FIRST, LAST, SHIFT, GOAL, BASE = range(5)
# Columns of `spans`, after those of a window. The next two say when the stage before can end.
REACHED_FROM, REACHED_BY, IS_USABLE = range(4, 7)
# Entries of `counters`: the rows written so far.
OPS, SUCCESSORS, PENALTIES, STUBS = range(4)


class Shapes(NamedTuple):
    stages: Array
    """Those of all jobs, and one more row."""
    ops: Array
    """With the columns of `Tables.ops`, and times that count from the stage's shift. Without a list of
    successors, NEXT is NONE."""
    successors: Array
    penalties: Array
    start: int
    end: int
    spans: Array
    """For each choice in each stage of the job at hand."""
    rows: Array
    """For each choice in each stage of every job, its row of `Tables.ops`; -1 if it cannot be used."""
    counters: Array


@kernel
def _following(shapes: Shapes, stage: int, op: Array) -> int:
    """How many operations of the next stage may follow."""
    if op[t.NEXT] == NONE:
        return shapes.stages[stage + 1][LAST] - shapes.stages[stage + 1][FIRST]
    return op[t.NEXT_END] - op[t.NEXT]


@kernel
def _successor(shapes: Shapes, stage: int, op: Array, index: int) -> int:
    choice = index if op[t.NEXT] == NONE else shapes.successors[op[t.NEXT] + index]
    return shapes.stages[stage + 1][BASE] + choice


@kernel
def _tighten_forward(shapes: Shapes, first: int, last: int) -> None:
    stages, spans, origin = shapes.stages, shapes.spans, shapes.stages[first][BASE]
    for slot in range(stages[last][BASE] - origin):
        reach = FOREVER if origin + slot < stages[first + 1][BASE] else -FOREVER
        spans[slot][REACHED_FROM], spans[slot][REACHED_BY] = -reach, reach
    for stage in range(first, last):
        row = stages[stage]
        for choice in range(row[LAST] - row[FIRST]):
            op, span = shapes.ops[row[FIRST] + choice], spans[row[BASE] + choice - origin]
            low = max(shapes.start, op[t.EARLIEST] + row[SHIFT], span[REACHED_FROM])
            high = min(shapes.end, op[t.LATEST] + row[SHIFT], span[REACHED_BY])
            end_low, end_high = low + op[t.LEAST], min(shapes.end, high + op[t.MOST])
            span[t.EARLIEST], span[t.LATEST] = low, high
            span[t.EARLIEST_END], span[t.LATEST_END] = end_low, end_high
            span[IS_USABLE] = op[t.LEAST] <= op[t.MOST] and low <= high and end_low <= end_high
            for index in range(_following(shapes, stage, op) if span[IS_USABLE] and stage + 1 < last else 0):
                other = spans[_successor(shapes, stage, op, index) - origin]
                other[REACHED_FROM] = min(other[REACHED_FROM], end_low)
                other[REACHED_BY] = max(other[REACHED_BY], end_high)


@kernel
def _tighten_backward(shapes: Shapes, first: int, last: int) -> bool:
    """Say whether the job has a path."""
    spans, origin, has_path = shapes.spans, shapes.stages[first][BASE], False
    for stage in range(last - 1, first - 1, -1):
        row, has_path = shapes.stages[stage], False
        for choice in range(row[LAST] - row[FIRST]):
            op, span = shapes.ops[row[FIRST] + choice], spans[row[BASE] + choice - origin]
            end_low, end_high = span[t.EARLIEST_END], span[t.LATEST_END]
            low, high = (FOREVER, -FOREVER) if stage + 1 < last else (end_low, end_high)
            for index in range(_following(shapes, stage, op) if stage + 1 < last else 0):
                other = spans[_successor(shapes, stage, op, index) - origin]
                if other[IS_USABLE] and other[t.EARLIEST] <= end_high and other[t.LATEST] >= end_low:
                    low, high = min(low, other[t.EARLIEST]), max(high, other[t.LATEST])
            end_low, end_high = max(end_low, low), min(end_high, high)
            span[t.EARLIEST_END], span[t.LATEST_END] = end_low, end_high
            span[t.EARLIEST] = max(span[t.EARLIEST], end_low - op[t.MOST])
            span[t.LATEST] = min(span[t.LATEST], end_high - op[t.LEAST])
            if span[t.EARLIEST] > span[t.LATEST] or end_low > end_high:
                span[IS_USABLE] = 0
            has_path = has_path or span[IS_USABLE] == 1
    return has_path


@kernel
def _write_operation(shapes: Shapes, tables: Tables, stage: Array, choice: int, span: Array) -> None:
    """All but its stage and its successors. Its due time is only that of its own penalties."""
    counters, shape = shapes.counters, shapes.ops[stage[FIRST] + choice]
    op = tables.ops[counters[OPS]]
    for column in range(t.TIMETABLED + 1):
        op[column] = span[column] if column <= t.LATEST_END else shape[column]
    op[t.LEAST] = max(op[t.LEAST], op[t.EARLIEST_END] - op[t.LATEST])
    op[t.MOST] = min(op[t.MOST], op[t.LATEST_END] - op[t.EARLIEST])
    op[t.PREFERRED] += stage[SHIFT] * (op[t.PREFERRED] != NONE)
    op[t.TIMETABLED] += stage[SHIFT] * (op[t.TIMETABLED] != NONE)
    op[t.GOAL] = op[t.PREFERRED] if stage[GOAL] == NONE else stage[GOAL]
    op[t.CHOICE], op[t.DUE], op[t.PENALTIES] = choice, FOREVER, counters[PENALTIES]
    for index in range(shape[t.PENALTIES], shape[t.PENALTIES_END]):
        penalty = tables.penalties[counters[PENALTIES]]
        counters[PENALTIES] += 1
        for column in range(t.STEP + 1):
            penalty[column] = shapes.penalties[index][column]
        penalty[t.TARGET] += stage[SHIFT]
        if penalty[t.LATE]:
            op[t.DUE] = min(op[t.DUE], (penalty[t.TARGET] + 1) * tables.grain - 1)
    op[t.PENALTIES_END] = counters[PENALTIES]


@kernel
def _write_operations(shapes: Shapes, tables: Tables, job: Array, first: int, has_path: bool) -> None:
    """And note the job's stubs, and its cost per grain of lateness, which is that of its last penalty."""
    counters, origin, paying = shapes.counters, shapes.stages[first][BASE], -1
    job[t.OPS], job[t.STUBS] = counters[OPS], counters[STUBS]
    for depth in range(job[t.STAGES]):
        stage, before = shapes.stages[first + depth], counters[OPS]
        for choice in range(stage[LAST] - stage[FIRST]):
            span = shapes.spans[stage[BASE] + choice - origin]
            shapes.rows[stage[BASE] + choice] = counters[OPS] if has_path and span[IS_USABLE] else -1
            if has_path and span[IS_USABLE]:
                _write_operation(shapes, tables, stage, choice, span)
                op = tables.ops[counters[OPS]]
                op[t.STAGE] = depth
                counters[OPS] += 1
                for index in range(op[t.PENALTIES], op[t.PENALTIES_END]):
                    if tables.penalties[index][t.LATE] and paying < depth:
                        job[t.SLOPE], paying = tables.penalties[index][t.LATE], depth
        only = tables.ops[before]
        is_forced = counters[OPS] == before + 1 and job[t.SKIP_COST] == NONE
        if is_forced and only[t.HOLDS_END] > only[t.HOLDS]:
            tables.stubs[counters[STUBS]] = before
            counters[STUBS] += only[t.LATEST] <= only[t.EARLIEST_END] + tables.grain
    job[t.OPS_END], job[t.STUBS_END] = counters[OPS], counters[STUBS]
    counters[OPS] += 1


@kernel
def _link(shapes: Shapes, tables: Tables, job: Array, first: int) -> None:
    """List the rows that follow each operation. A last stage leads to the job's end."""
    count = shapes.counters[SUCCESSORS]
    for row in range(job[t.OPS], job[t.OPS_END]):
        op = tables.ops[row]
        stage, begun = first + op[t.STAGE], count
        if op[t.STAGE] + 1 == job[t.STAGES]:
            tables.successors[count] = job[t.OPS_END]
            count += 1
        else:
            for index in range(_following(shapes, stage, op)):
                tables.successors[count] = shapes.rows[_successor(shapes, stage, op, index)]
                count += tables.successors[count] >= 0
        op[t.NEXT], op[t.NEXT_END] = begun, count
    shapes.counters[SUCCESSORS] = count


@kernel
def _set_dues(shapes: Shapes, tables: Tables, job: Array, first: int) -> None:
    """The latest start of each operation that costs nothing extra, and the row for the job's end.

    Due times only steer the search, which looks no further than a band beyond them.
    """
    ops, end = tables.ops, tables.ops[job[t.OPS_END]]
    end[t.STAGE], end[t.DUE] = job[t.STAGES], FOREVER
    end[t.PREFERRED] = end[t.GOAL] = end[t.TIMETABLED] = NONE
    for row in range(job[t.OPS_END] - 1, job[t.OPS] - 1, -1):
        op, onward = ops[row], -FOREVER
        for index in range(op[t.NEXT], op[t.NEXT_END]):
            onward = max(onward, ops[tables.successors[index]][t.DUE])
        op[t.DUE] = max(op[t.EARLIEST], min(op[t.DUE], onward - op[t.LEAST] * (onward < FOREVER)))
    reached = reach = NONE
    depth = -1
    for row in range(job[t.OPS], job[t.OPS_END]):
        op = ops[row]
        if op[t.STAGE] > depth:
            depth, reached, reach = op[t.STAGE], reach, NONE
            end[t.EARLIEST], end[t.LATEST] = FOREVER, -FOREVER
        if op[t.DUE] == FOREVER:
            is_bounded = shapes.ops[shapes.stages[first + depth][FIRST] + op[t.CHOICE]][t.LATEST] < FOREVER
            op[t.DUE] = op[t.LATEST] if is_bounded and not job[t.SLOPE] else max(reached, op[t.EARLIEST])
        reach = max(reach, op[t.DUE] + op[t.LEAST])
        end[t.EARLIEST] = min(end[t.EARLIEST], op[t.EARLIEST_END])
        end[t.LATEST] = max(end[t.LATEST], op[t.LATEST_END])
    end[t.EARLIEST_END], end[t.LATEST_END] = end[t.EARLIEST], end[t.LATEST]
    end[t.DUE] = reach if depth >= 0 else 0


@kernel
def _summarise(tables: Tables, job: Array) -> None:
    job[t.FIRST_HOLD] = FOREVER
    for row in range(job[t.OPS], job[t.OPS_END]):
        op = tables.ops[row]
        job[t.MOST_RATE] = max(job[t.MOST_RATE], op[t.RATE])
        if op[t.HOLDS_END] > op[t.HOLDS]:
            job[t.FIRST_HOLD] = min(job[t.FIRST_HOLD], op[t.EARLIEST])


@kernel
def unfold(shapes: Shapes, tables: Tables, since: int, until: int) -> int:
    """Fill in the next jobs' operations, successors, penalties and stubs. Returns the operations so far."""
    for index in range(since, until):
        job = tables.jobs[index]
        first = job[t.EVENTS] - index
        _tighten_forward(shapes, first, first + job[t.STAGES])
        has_path = _tighten_backward(shapes, first, first + job[t.STAGES])
        _write_operations(shapes, tables, job, first, has_path)
        _link(shapes, tables, job, first)
        _set_dues(shapes, tables, job, first)
        _summarise(tables, job)
    return shapes.counters[OPS]
