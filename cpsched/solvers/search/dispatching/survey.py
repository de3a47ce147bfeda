"""What dispatching needs to know about a train's path: its conflicts, its waits and its changes."""

from cpsched.problem.model import FOREVER
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.dispatching.ledger import (
    CLASHING,
    CLASHING_END,
    IN_TRIAL,
    OVERLAP,
    RIVAL,
    RIVAL_STAGE,
    RIVAL_STAGE_END,
    STAGE,
    Ledger,
)
from cpsched.solvers.search.dispatching.params import DISPATCH
from cpsched.solvers.search.kernel import Array, kernel, uniform
from cpsched.solvers.search.occupancy import (
    ORDERED,
    OWNER,
    START,
    USE,
    USE_BITS,
    first_reaching,
    forget_found,
    note_found,
    overlap,
)
from cpsched.solvers.search.state import (
    FOUND,
    HALF_UNIT,
    PLACED,
    WORK,
    Paths,
    State,
    is_works,
)
from cpsched.solvers.search.tables import Tables


@kernel
def is_late(tables: Tables, state: State, job: int) -> bool:
    return state.now.value[job] > tables.jobs[job][t.LOWER_BOUND] + HALF_UNIT


@kernel
def minute_cost(tables: Tables, job: int) -> float:
    """What a minute of the job's lateness costs."""
    return tables.jobs[job][t.SLOPE] * tables.minute / tables.grain


@kernel
def follows(tables: Tables, row: Array, job: int, other: int) -> bool:
    """Whether a row passes the other's delay on to the job. Of two that hold each other, that is the one
    which is due to end later."""
    if row[t.WAITER] != t.NONE:
        return row[t.WAITER] == job
    return tables.ops[tables.jobs[job][t.OPS_END]][t.DUE] > tables.ops[tables.jobs[other][t.OPS_END]][t.DUE]


@kernel
def find_followers(tables: Tables, state: State, job: int) -> None:
    """Note the jobs that a rule puts after this one, such as its unit's next train or one that it feeds."""
    forget_found(state)
    for entry in range(tables.jobs[job][t.ROWS], tables.jobs[job][t.ROWS_END]):
        row = tables.rows[tables.job_rows[entry]]
        for index in range(row[t.TERMS], row[t.TERMS_END]):
            other = tables.terms[index][t.JOB]
            if other != job and follows(tables, row, other, job):
                note_found(state, other)


@kernel
def conflicts(
    tables: Tables, state: State, ledger: Ledger, job: int, since: int, until: int
) -> tuple[int, float]:
    """When the first conflict in some stages begins, or FOREVER, and roughly what all there will cost.

    One with a possession counts as the earliest, since it settles the train's route.
    """
    now, first, price = state.now, FOREVER, 0.0
    events = tables.jobs[job][t.EVENTS]
    forget_found(state)
    ledger.counters[CLASHING], ledger.counters[CLASHING_END] = FOREVER, 0
    for event in range(events + since, events + until * (now.status[job] == PLACED)):
        op = tables.ops[now.op[event]]
        for index in range(op[t.HOLDS], op[t.HOLDS_END]):
            hold = tables.holds[index]
            resource = tables.resources[hold[t.RESOURCE]]
            is_ordered, headway = resource[t.SHARING] == ORDERED, resource[t.HEADWAY]
            start = now.time[event + hold[t.START_ANCHOR]] + hold[t.START_OFFSET]
            end = now.time[event + hold[t.END_ANCHOR]] + hold[t.END_OFFSET]
            position, stop = resource[t.SLOTS], resource[t.SLOTS] + state.filled[hold[t.RESOURCE]]
            if not is_ordered:
                position = first_reaching(tables, state, hold[t.RESOURCE], start - headway)
            state.counters[WORK] += 4
            while position < stop and (is_ordered or state.slots[position][START] < end + headway):
                slot = state.slots[position]
                position += 1
                other, ticks = slot[OWNER], overlap(resource, hold[t.GROUP], start, end, slot)
                if other == job or ticks <= 0 or now.status[other] != PLACED or ledger.jobs[other][IN_TRIAL]:
                    continue
                note_found(state, other)
                ledger.jobs[other][OVERLAP] = max(ledger.jobs[other][OVERLAP], ticks)
                time = -FOREVER if is_works(tables, other) else max(start, slot[START])
                stage, rival_stage = event - events, (slot[USE] >> USE_BITS) - tables.jobs[other][t.EVENTS]
                counters = ledger.counters
                counters[CLASHING], counters[CLASHING_END] = min(counters[CLASHING], stage), stage + 1
                if time < first:
                    first, counters[RIVAL], counters[STAGE] = time, other, stage
                    counters[RIVAL_STAGE] = counters[RIVAL_STAGE_END] = rival_stage
                if other == counters[RIVAL]:
                    counters[RIVAL_STAGE_END] = max(counters[RIVAL_STAGE_END], rival_stage + 1)
    for index in range(state.counters[FOUND]):
        other = state.found[index]
        price += (
            DISPATCH.knock_on
            * tables.jobs[other][t.SLOPE]
            * float(ledger.jobs[other][OVERLAP])
            / tables.grain
        )
        ledger.jobs[other][OVERLAP] = 0
    return first, price


@kernel
def changed_stages(tables: Tables, one: Paths, other: Paths, job: int) -> tuple[int, int]:
    """From the first stage in which two paths of a job differ, to the one after the last."""
    events, first, last = tables.jobs[job][t.EVENTS], FOREVER, 0
    for stage in range(tables.jobs[job][t.STAGES]):
        event = events + stage
        is_moved = one.time[event] != other.time[event] or one.time[event + 1] != other.time[event + 1]
        if is_moved or one.op[event] != other.op[event] or one.status[job] != other.status[job]:
            first, last = min(first, stage), stage + 1
    return first, last


@kernel
def held_stages(tables: Tables, state: State, job: int) -> tuple[int, int, int]:
    """The range of stages in which a train waits or is off its route, and one of them drawn by its wait."""
    now, events = state.now, tables.jobs[job][t.EVENTS]
    first, last, chosen, total, ready = FOREVER, 0, -1, 0, -FOREVER
    for stage in range(tables.jobs[job][t.STAGES] * (now.status[job] == PLACED)):
        op, start = tables.ops[now.op[events + stage]], now.time[events + stage]
        wait = max(0, start - max(ready, op[t.EARLIEST], op[t.GOAL]))
        total, ready = total + wait, start + op[t.LEAST]
        if wait or op[t.CHANGE]:
            first, last = min(first, max(0, stage - 1)), stage + 1
        if wait and uniform(state.counters) * total < wait:
            chosen = max(0, stage - 1)
    return first, last, chosen
