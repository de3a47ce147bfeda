"""A Problem as flat tables of integers, which the kernels read."""

from typing import NamedTuple

from cpsched.problem.model import FOREVER
from cpsched.solvers.search.kernel import Array

# Columns of `jobs`. A pair of columns such as OPS, OPS_END is a range of rows in another table.
OPS, OPS_END, EVENTS, STAGES, SKIP_COST, LOWER_BOUND, SLOPE, END_GOAL = range(8)
ROWS, ROWS_END, STUBS, STUBS_END = range(8, 12)
# The greatest RATE of a job's operations, and the earliest start of one that holds anything, or FOREVER.
MOST_RATE, FIRST_HOLD = range(12, 14)
# Columns of `ops`.
EARLIEST, LATEST, EARLIEST_END, LATEST_END, LEAST, MOST, STAGE, CHOICE, COST, RATE, CHANGE = range(11)
PREFERRED, GOAL, DUE, HOLDS, HOLDS_END, NEXT, NEXT_END, PENALTIES, PENALTIES_END, TIMETABLED = range(11, 21)
# Columns of `holds`, `penalties` and `resources`.
RESOURCE, START_OFFSET, END_OFFSET, GROUP, START_ANCHOR, END_ANCHOR = range(6)
TARGET, LATE, EARLY, STEP = range(4)
SHARING, HEADWAY, SLOTS = range(3)
# Columns of `rows` and `terms`, and the kinds of term. WAITER is the job that a row makes wait for another,
# or NONE if it has none, or if its rule also makes that other wait.
ROW_LEAST, TERMS, TERMS_END, WAITER = range(4)
KIND, COEFFICIENT, JOB, POSITION, NEGATED, MASK = range(6)
TIME_TERM, USES_TERM, CONDITION = range(3)

NONE = -FOREVER
"""An absent cost, time or goal."""


class Tables(NamedTuple):
    jobs: Array
    ops: Array
    """The usable operations, in order of job and stage. Each job's are followed by one for its end."""
    holds: Array
    successors: Array
    penalties: Array
    resources: Array
    """With one more row, whose SLOTS is the total room for holds."""
    stubs: Array
    """The operations that a job must use, and on which it surely holds something for a known time."""
    rows: Array
    terms: Array
    masks: Array
    job_rows: Array
    grain: int
    minute: int
    shiftable: int
    """1 if holds are plainly exclusive, durations are fixed or unlimited, and earlier never costs more."""
    chained: int
    """1 if rules or queues pass a delay on from job to job, so that jobs are best put back in time order."""
