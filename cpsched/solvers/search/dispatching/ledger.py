"""What dispatching records: who gives way to whom, who is still in conflict, and how to undo a move."""

from typing import NamedTuple

from cpsched.problem.model import FOREVER
from cpsched.solvers.search.dispatching.params import DISPATCH
from cpsched.solvers.search.insertion import touch
from cpsched.solvers.search.kernel import Array, kernel
from cpsched.solvers.search.state import TOUCHED_AT, Paths, State, new_paths, zeros
from cpsched.solvers.search.tables import Tables

# Columns of `jobs`. A pending job may have conflicts in the stages UNCHECKED..UNCHECKED_END, from the time
# NOT_BEFORE on. It IS_FREED if what held it up may have gone. FORGETTINGS counts how often it has had
# to give up its winners in this move. OFFER is for `recombine`.
WINNERS, SAVED_WINNERS, IS_PENDING, NOT_BEFORE, UNCHECKED, UNCHECKED_END = range(6)
IS_FREED, FORGETTINGS, IN_TRIAL, OVERLAP, OFFER, DEPTH = range(6, 12)
# Entries of `counters`. YIELDING is one more than the train that a whole flight is to pass, or else 0.
PENDING, TRIED, CHOSEN, PRESCRIBED, LISTED, YIELDING = range(6)
# The last scan: the stages that have conflicts, and the earliest one's rival and stages.
CLASHING, CLASHING_END, RIVAL, STAGE, RIVAL_STAGE, RIVAL_STAGE_END = range(6, 12)
# Columns of `aims`. The train starts the stage ENTRY_STAGE no sooner than ENTRY_FROM, and pays EXIT_RATE for
# each tick by which it starts EXIT_STAGE after EXIT_BY. With no rate, it has no aim.
ENTRY_STAGE, ENTRY_FROM, EXIT_STAGE, EXIT_BY, EXIT_RATE = range(5)


class Ledger(NamedTuple):
    before: Paths
    """The paths of the `tried` jobs from before the trial."""
    choice: Paths
    """The paths of the `chosen` jobs in the best trial so far."""
    tried: Array
    chosen: Array
    jobs: Array
    winners: Array
    repeats: Array
    """For each winner, how often the two have been in conflict in this move."""
    saved_winners: Array
    pending: Array
    """The jobs that may be in conflict. Every conflict is in the unchecked stages of one of them."""
    order: Array
    """Possessions, then trains by their start."""
    prescribed: Array
    """Rows of a train and a winner that it is to start with."""
    aims: Array
    """`most_aims` rows for each job, the used ones first: the times through a single line that it is being
    led to. Its value includes their prices."""
    listed: Array
    """The jobs that a task is about, such as those whose paths are taken over from another worker."""
    counters: Array


def new_ledger(tables: Tables, order: Array) -> Ledger:
    """Dispatching is too slow to be worth interpreting, so these are arrays."""
    count = len(tables.jobs)
    return Ledger(
        before=new_paths(tables, True),
        choice=new_paths(tables, True),
        tried=zeros(True, count),
        chosen=zeros(True, count),
        jobs=zeros(True, count, DEPTH + 1),
        winners=zeros(True, count, DISPATCH.most_winners),
        repeats=zeros(True, count, DISPATCH.most_winners),
        saved_winners=zeros(True, count, DISPATCH.most_winners),
        pending=zeros(True, count),
        order=order,
        prescribed=zeros(True, count * DISPATCH.most_winners, 2),
        aims=zeros(True, count * DISPATCH.most_aims, EXIT_RATE + 1),
        listed=zeros(True, count),
        counters=zeros(True, RIVAL_STAGE_END + 1),
    )


@kernel
def save(tables: Tables, state: State, ledger: Ledger, job: int) -> None:
    """Save the job's path and winners, the first time that a move changes them."""
    if not state.marks[job][TOUCHED_AT]:
        touch(tables, state, job)
        ledger.jobs[job][SAVED_WINNERS] = ledger.jobs[job][WINNERS]
        for index in range(ledger.jobs[job][WINNERS]):
            ledger.saved_winners[job][index], ledger.repeats[job][index] = ledger.winners[job][index], 0


@kernel
def restore_winners(ledger: Ledger, job: int) -> None:
    ledger.jobs[job][WINNERS] = ledger.jobs[job][SAVED_WINNERS]
    for index in range(ledger.jobs[job][WINNERS]):
        ledger.winners[job][index] = ledger.saved_winners[job][index]


@kernel
def note_pending(ledger: Ledger, job: int, first: int, last: int) -> None:
    """The job's stages `first`..`last` may be in conflict."""
    row = ledger.jobs[job]
    if not row[IS_PENDING]:
        row[IS_PENDING], row[UNCHECKED], row[UNCHECKED_END] = 1, FOREVER, 0
        ledger.pending[ledger.counters[PENDING]] = job
        ledger.counters[PENDING] += 1
    row[NOT_BEFORE] = -FOREVER
    if first < last:
        row[UNCHECKED], row[UNCHECKED_END] = min(row[UNCHECKED], first), max(row[UNCHECKED_END], last)


@kernel
def winner_position(ledger: Ledger, job: int, winner: int) -> int:
    """Where in the job's winners another is; -1 if it is not one."""
    for index in range(ledger.jobs[job][WINNERS]):
        if ledger.winners[job][index] == winner:
            return index
    return -1


@kernel
def _forget(ledger: Ledger, job: int, position: int) -> None:
    ledger.jobs[job][WINNERS] -= 1
    for index in range(position, ledger.jobs[job][WINNERS]):
        ledger.winners[job][index] = ledger.winners[job][index + 1]
        ledger.repeats[job][index] = ledger.repeats[job][index + 1]


@kernel
def note_winner(ledger: Ledger, job: int, winner: int) -> None:
    """From now on the job gives way to `winner`, and not the reverse."""
    repeats = 0
    for one, other in ((job, winner), (winner, job)):
        position = winner_position(ledger, one, other)
        if position >= 0:
            repeats = ledger.repeats[one][position] + 1
            _forget(ledger, one, position)
    add_winner(ledger, job, winner, repeats)


@kernel
def add_winner(ledger: Ledger, job: int, winner: int, repeats: int) -> None:
    """One that the job does not have yet. Two trains may each give way to the other, at different places."""
    if ledger.jobs[job][WINNERS] == DISPATCH.most_winners:
        _forget(ledger, job, 0)
    count = ledger.jobs[job][WINNERS]
    ledger.winners[job][count], ledger.repeats[job][count] = winner, repeats
    ledger.jobs[job][WINNERS] += 1
