"""Leading trains to given times through a single line.

Each minute by which one misses its time is passed on to all that follow, which a single conflict does not
show. With a price on that minute, it pays to mend each train's way to the line on its own.
"""

from cpsched.solvers.search import tables as t
from cpsched.solvers.search.dispatching.ledger import (
    ENTRY_FROM,
    ENTRY_STAGE,
    EXIT_BY,
    EXIT_RATE,
    EXIT_STAGE,
    Ledger,
)
from cpsched.solvers.search.kernel import kernel
from cpsched.solvers.search.rules import first_op
from cpsched.solvers.search.state import AIM_RATE, AIM_STAGE, AIM_TIME, Paths, State, path_value
from cpsched.solvers.search.tables import Tables


@kernel
def take_aim(tables: Tables, state: State, ledger: Ledger, job: int) -> None:
    """Narrow `state.limits`, and price the next path search. Clear AIM_RATE after that."""
    aim, row, counters = ledger.aims[job], tables.jobs[job], state.counters
    if not aim[EXIT_RATE]:
        return
    counters[AIM_STAGE], counters[AIM_TIME] = aim[EXIT_STAGE], aim[EXIT_BY]
    counters[AIM_RATE] = aim[EXIT_RATE]
    for op in range(first_op(tables, job, aim[ENTRY_STAGE] - 1), first_op(tables, job, aim[ENTRY_STAGE] + 1)):
        limits = state.limits[op - row[t.OPS]]
        column = t.EARLIEST if tables.ops[op][t.STAGE] == aim[ENTRY_STAGE] else t.EARLIEST_END
        limits[column] = max(limits[column], aim[ENTRY_FROM])


@kernel
def aimed_value(tables: Tables, ledger: Ledger, paths: Paths, job: int) -> float:
    """That of the job's path, with the price of missing its aim."""
    aim = ledger.aims[job]
    late = paths.time[tables.jobs[job][t.EVENTS] + aim[EXIT_STAGE]] - aim[EXIT_BY]
    return path_value(tables, paths, job) + aim[EXIT_RATE] * float(max(0, late))
