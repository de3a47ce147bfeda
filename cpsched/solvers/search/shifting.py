"""Give every job its earliest times, keeping all routes and all orders on the resources.

On a congested single track each train's meets are tuned to the others' times, so a train that is put back
a little later misses them all. Letting it overlap those behind it, and then shifting everything, keeps them.
It needs `Tables.shiftable`.
"""

from cpsched.problem.model import FOREVER
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.insertion import UNLIMITED, settle, touch
from cpsched.solvers.search.kernel import kernel
from cpsched.solvers.search.occupancy import END, OWNER, START, USE, USE_BITS
from cpsched.solvers.search.state import OUT, PLACED, TOUCHED_AT, WORK, State, path_value
from cpsched.solvers.search.tables import Tables

# Columns of `nodes`, one row per event. An event a fixed time after the one before hangs on a HEAD.
HEAD, BEHIND, FIRST_ARC, NODE_JOB = range(4)
# Columns of `arcs`. LINE is scratch space for the order of one resource's slots.
SOURCE, LAG, NEXT_ARC, LINE = range(4)
# Columns of `walks`, one row per job. STACK is the stack of jobs that wait for one another.
NEXT_EVENT, WAITING, STACK = range(3)


@kernel
def _prepare(tables: Tables, state: State) -> None:
    now, spare, nodes = state.now, state.spare, state.nodes
    for job in range(len(tables.jobs)):
        first = tables.jobs[job][t.EVENTS]
        last = first + tables.jobs[job][t.STAGES]
        state.walks[job][NEXT_EVENT] = first if now.status[job] == PLACED else last + 1
        state.walks[job][WAITING] = 0
        head, behind = first, 0
        for event in range(state.walks[job][NEXT_EVENT], last + 1):
            node = nodes[event]
            node[HEAD], node[BEHIND], node[FIRST_ARC], node[NODE_JOB] = head, behind, -1, job
            spare.time[event] = -FOREVER
            if event < last:
                spare.op[event], op = now.op[event], tables.ops[now.op[event]]
                spare.time[head] = max(spare.time[head], op[t.EARLIEST] - behind)
                head, behind = (head, behind + op[t.LEAST]) if op[t.MOST] == op[t.LEAST] else (event + 1, 0)


@kernel
def _link(tables: Tables, state: State) -> bool:
    """Link each hold to those of the job before it. A touched job goes before those that it overlaps."""
    slots, arcs, count = state.slots, state.arcs, 0
    for resource in range(len(state.filled)):
        first = tables.resources[resource][t.SLOTS]
        for position in range(state.filled[resource]):
            place, slot = position, slots[first + position]
            while place and state.marks[slot[OWNER]][TOUCHED_AT]:
                before = slots[arcs[place - 1][LINE]]
                if before[END] <= slot[START] or state.marks[before[OWNER]][TOUCHED_AT]:
                    break
                arcs[place][LINE] = arcs[place - 1][LINE]
                place -= 1
            arcs[place][LINE] = first + position
        run = before_run = 0
        for position in range(1, state.filled[resource]):
            slot = slots[arcs[position][LINE]]
            if slot[OWNER] != slots[arcs[position - 1][LINE]][OWNER]:
                before_run, run = run, position
            hold = tables.holds[slot[USE] & ((1 << USE_BITS) - 1)]
            node = state.nodes[(slot[USE] >> USE_BITS) + hold[t.START_ANCHOR]]
            head = state.nodes[node[HEAD]]
            for earlier in range(before_run, run):
                if count == len(arcs):
                    return False
                use = slots[arcs[earlier][LINE]][USE]
                held, arc = tables.holds[use & ((1 << USE_BITS) - 1)], arcs[count]
                arc[SOURCE] = (use >> USE_BITS) + held[t.END_ANCHOR]
                arc[LAG] = held[t.END_OFFSET] - hold[t.START_OFFSET] - node[BEHIND]
                arc[NEXT_ARC], head[FIRST_ARC] = head[FIRST_ARC], count
                count += 1
    state.counters[WORK] += count + len(state.nodes)
    return True


@kernel
def _advance(tables: Tables, state: State, job: int) -> int:
    """Time a job's events as far as it can go. Returns the job it waits for, -1 at its end, -2 if late."""
    time, walk, first = state.spare.time, state.walks[job], tables.jobs[job][t.EVENTS]
    last = first + tables.jobs[job][t.STAGES]
    for event in range(walk[NEXT_EVENT], last + 1):
        walk[NEXT_EVENT], node = event, state.nodes[event]
        while node[FIRST_ARC] >= 0:
            arc = state.arcs[node[FIRST_ARC]]
            other = state.nodes[arc[SOURCE]][NODE_JOB]
            if state.walks[other][NEXT_EVENT] <= arc[SOURCE]:
                return other
            time[event], node[FIRST_ARC] = max(time[event], time[arc[SOURCE]] + arc[LAG]), arc[NEXT_ARC]
        if event > first:
            time[event] = max(time[event], time[event - 1] + tables.ops[state.now.op[event - 1]][t.LEAST])
        if event < last and time[event] > tables.ops[state.now.op[event]][t.LATEST]:
            return -2
    walk[NEXT_EVENT] = last + 1
    return -1


@kernel
def shifted_value(tables: Tables, state: State) -> float:
    """Put the earliest times in `state.spare`, and return the change in value; unlimited on deadlock."""
    _prepare(tables, state)
    if not _link(tables, state):
        return UNLIMITED
    walks, change = state.walks, 0.0
    for root in range(len(tables.jobs)):
        depth, walks[0][STACK], walks[root][WAITING] = 0, root, 1
        while depth >= 0:
            job = walks[depth][STACK]
            before = walks[job][NEXT_EVENT]
            other = _advance(tables, state, job)
            if other == -2:
                return UNLIMITED
            if depth and (other == -1 or walks[job][NEXT_EVENT] > before):
                # It has moved on, which may be all that the job below it was waiting for.
                walks[job][WAITING], depth = 0, depth - 1
            elif other == -1:
                walks[job][WAITING], depth = 0, -1
            elif walks[other][WAITING]:
                return UNLIMITED
            else:
                depth += 1
                walks[depth][STACK], walks[other][WAITING] = other, 1
        if state.now.status[root] == PLACED:
            change += path_value(tables, state.spare, root) - state.now.value[root]
    return change


@kernel
def apply_shift(tables: Tables, state: State) -> None:
    now, spare = state.now, state.spare
    for job in range(len(tables.jobs)):
        first, moved = tables.jobs[job][t.EVENTS], False
        for event in range(first, first + tables.jobs[job][t.STAGES] + 1):
            moved = moved or now.time[event] != spare.time[event]
        if moved and now.status[job] == PLACED:
            touch(tables, state, job)
            settle(tables, state, job, OUT)
            for event in range(first, first + tables.jobs[job][t.STAGES] + 1):
                now.time[event] = spare.time[event]
            settle(tables, state, job, PLACED)
