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
from cpsched.solvers.search.dispatching.params import DISPATCH
from cpsched.solvers.search.kernel import kernel
from cpsched.solvers.search.rules import first_op
from cpsched.solvers.search.state import AIM_RATE, AIM_TIME, IS_AIMED, Paths, State, path_value
from cpsched.solvers.search.tables import Tables


@kernel
def take_aims(tables: Tables, state: State, ledger: Ledger, job: int) -> None:
    """Narrow `state.limits`, and price the next path search. Clear IS_AIMED after that."""
    row, first = tables.jobs[job], job * DISPATCH.most_aims
    if not ledger.aims[first][EXIT_RATE]:
        return
    state.counters[IS_AIMED] = 1
    for stage in range(row[t.STAGES] + 1):
        state.prices[stage][AIM_RATE] = 0
    for index in range(first, first + DISPATCH.most_aims):
        aim = ledger.aims[index]
        if not aim[EXIT_RATE]:
            return
        price, entry = state.prices[aim[EXIT_STAGE]], aim[ENTRY_STAGE]
        price[AIM_TIME], price[AIM_RATE] = aim[EXIT_BY], aim[EXIT_RATE]
        for op in range(first_op(tables, job, entry - 1), first_op(tables, job, entry + 1)):
            limits = state.limits[op - row[t.OPS]]
            column = t.EARLIEST if tables.ops[op][t.STAGE] == entry else t.EARLIEST_END
            limits[column] = max(limits[column], aim[ENTRY_FROM])


@kernel
def aimed_value(tables: Tables, ledger: Ledger, paths: Paths, job: int) -> float:
    """That of the job's path, with the price of missing its aims."""
    value = path_value(tables, paths, job)
    for index in range(job * DISPATCH.most_aims, (job + 1) * DISPATCH.most_aims):
        aim = ledger.aims[index]
        late = paths.time[tables.jobs[job][t.EVENTS] + aim[EXIT_STAGE]] - aim[EXIT_BY]
        value += aim[EXIT_RATE] * float(max(0, late))
    return value
