"""Moves for a possession that may be split: add a part, drop one, move one, or shift work between two.

Such a job works in every other stage, and one of its rows fixes the total length of those. The path search
cannot keep a row on several times. So a move chooses all the times, and leaves it only the operations.
"""

from cpsched.problem.model import FOREVER
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.insertion import pin_start
from cpsched.solvers.search.kernel import below, kernel, uniform
from cpsched.solvers.search.rules import clear_limits
from cpsched.solvers.search.state import PLACED, Paths, State
from cpsched.solvers.search.tables import Tables

# Columns of `state.trail`, which holds the parts until the path search needs it.
START, LENGTH = range(2)
_ADD, _DROP, _JUMP, _NUDGE, _SHRINK = range(5)


@kernel
def _length_row(tables: Tables, job: int) -> int:
    """The row that sets the least total length of the job's parts; -1 if it has none."""
    for entry in range(tables.jobs[job][t.ROWS], tables.jobs[job][t.ROWS_END]):
        row, times = tables.rows[tables.job_rows[entry]], 0
        for index in range(row[t.TERMS], row[t.TERMS_END]):
            times += tables.terms[index][t.KIND] == t.TIME_TERM and tables.terms[index][t.JOB] == job
        if times == tables.jobs[job][t.STAGES] > 2 and row[t.ROW_LEAST] > 0:
            return tables.job_rows[entry]
    return -1


@kernel
def _total_length(tables: Tables, job: int, parts: int) -> int:
    """Each part adds its own setting up."""
    row = tables.rows[_length_row(tables, job)]
    total = row[t.ROW_LEAST]
    for index in range(row[t.TERMS], row[t.TERMS_END]):
        term = tables.terms[index]
        if term[t.KIND] == t.USES_TERM and term[t.POSITION] < 2 * parts:
            total -= term[t.COEFFICIENT]
    return total


@kernel
def _free_part(tables: Tables, state: State, job: int) -> tuple[int, int]:
    """A random start at which the job may work, and the least length of a part."""
    start, least, seen = 0, FOREVER, 0
    for index in range(tables.jobs[job][t.OPS], tables.jobs[job][t.OPS_END]):
        op = tables.ops[index]
        if op[t.STAGE] % 2 == 0 and op[t.LEAST] > 0:
            least, seen = min(least, op[t.LEAST]), seen + 1
            if below(state.counters, seen) == 0:
                start = op[t.EARLIEST] + below(state.counters, op[t.LATEST] - op[t.EARLIEST] + 1)
    return start, least


@kernel
def _fit_lengths(state: State, count: int, lacking: int, least: int, spared: int) -> None:
    """Lengthen or shorten random parts, each at a random end, by so much in all. `spared` comes last."""
    first = spared + 1 + below(state.counters, max(1, count - 1))
    for turn in range(2 * count):
        if (first + turn) % count != spared or turn >= count:
            part = state.trail[(first + turn) % count]
            change = max(lacking, least - part[LENGTH])
            part[START] -= change * below(state.counters, 2)
            part[LENGTH], lacking = part[LENGTH] + change, lacking - change


@kernel
def _vary(tables: Tables, state: State, job: int, count: int, spread: int) -> int:
    """Change the parts at random, and return their new number."""
    seed, parts = state.counters, state.trail
    start, least = _free_part(tables, state, job)
    move, chosen = below(seed, _SHRINK + 1) if count else _ADD, below(seed, max(1, count))
    if move == _ADD and 2 * count < tables.jobs[job][t.STAGES]:
        even = _total_length(tables, job, count + 1) // (count + 1)
        parts[count][START], parts[count][LENGTH] = start, least + below(seed, 2 * max(0, even - least) + 1)
        chosen, count = count, count + 1
    elif move == _DROP and count > 1:
        count -= 1
        parts[chosen][START], parts[chosen][LENGTH] = parts[count][START], parts[count][LENGTH]
        chosen = below(seed, count)
    elif move == _SHRINK and count > 1:
        cut = int((parts[chosen][LENGTH] - least) * uniform(seed) ** 2 + uniform(seed))
        parts[chosen][START] += cut * below(seed, 2)
        parts[chosen][LENGTH] -= cut
    elif move == _NUDGE:
        parts[chosen][START] += below(seed, 2 * spread + 1) - spread
    else:
        parts[chosen][START] = start
    lacking = _total_length(tables, job, count)
    for index in range(count):
        lacking -= parts[index][LENGTH]
    _fit_lengths(state, count, lacking, least, chosen)
    return count


@kernel
def _pin_parts(tables: Tables, state: State, paths: Paths, job: int, spread: int) -> None:
    """Set `state.limits` to a variant of the job's parts in `paths`. A nudge moves one by up to `spread`."""
    row, parts, count = tables.jobs[job], state.trail, 0
    for event in range(row[t.EVENTS], row[t.EVENTS] + row[t.STAGES] * (paths.status[job] == PLACED), 2):
        parts[count][START], parts[count][LENGTH] = (
            paths.time[event],
            paths.time[event + 1] - paths.time[event],
        )
        count += parts[count][LENGTH] > 0
    count = _vary(tables, state, job, count, spread)
    for last in range(count - 1, 0, -1):
        for index in range(last):
            one, other = parts[index], parts[index + 1]
            for column in range(2 * (one[START] > other[START])):
                one[column], other[column] = other[column], one[column]
    clear_limits(tables, state, job)
    for op in range(row[t.OPS], row[t.OPS_END]):
        stage, limits = tables.ops[op][t.STAGE], state.limits[op - row[t.OPS]]
        part = parts[min(stage // 2, count - 1)]
        time = part[START] + part[LENGTH] * (stage % 2 == 1 or stage >= 2 * count)
        limits[t.EARLIEST], limits[t.LATEST] = max(limits[t.EARLIEST], time), min(limits[t.LATEST], time)


@kernel
def pin_works(tables: Tables, state: State, paths: Paths, job: int, spread: int) -> None:
    """Narrow `state.limits` to other times for a possession: its parts if it may be split, else its start."""
    if _length_row(tables, job) < 0:
        pin_start(tables, state, job, spread)
    else:
        _pin_parts(tables, state, paths, job, max(spread, tables.minute))
