"""What the kernels change: each job's path, the holds on each resource, and scratch space."""

from typing import NamedTuple

from cpsched.problem.cost import CHANGE_MINUTES
from cpsched.solvers.search.kernel import MODULUS, Array, kernel
from cpsched.solvers.search.tables import (
    CHANGE,
    COST,
    EARLY,
    END_GOAL,
    EVENTS,
    LATE,
    NONE,
    OPS,
    OPS_END,
    PENALTIES,
    PENALTIES_END,
    PREFERRED,
    RATE,
    SLOPE,
    SLOTS,
    STAGES,
    STEP,
    TARGET,
    TIMETABLED,
    Tables,
)

# What has become of a job.
OUT, PLACED, SKIPPED = range(3)
# Columns of `marks`. IS_WORKS is here to be at hand beside FOUND_AT.
FOUND_AT, IS_WORKS, TOUCHED_AT, EVICTIONS, FAILURES = range(5)
# Columns of `prices`. A path pays AIM_RATE for each tick by which it starts that stage after AIM_TIME.
AIM_TIME, AIM_RATE = range(2)
# Entries of `counters`.
SEED, WORK, LABELS, TOUCHED, QUEUED, STAMP, FOUND, SQUEEZE, IN_ORDER, SHIFT_WORK, SPARING = range(11)
IS_AIMED, WORK_LIMIT = range(11, 13)
"""SQUEEZE is by how much a path may overlap the holds that follow it, of jobs not yet touched.
With IN_ORDER, that is only the holds that also followed the job's saved path.
SPARING says whom a path that ignores the others keeps clear of even so.
A path that IS_AIMED pays what `prices` says.
WORK_LIMIT, unless zero, is the WORK at which putting jobs back is given up."""
SPARING_WORKS, SPARING_FOUND, TOLLING, SPARING_ALL = range(1, 5)
"""Values of SPARING: the possessions; also the jobs just found; those, with a toll for running into the rest;
or all."""

SHIFT_VALUE, CHANGE_VALUE = 1e-3, 1e-5
"""What a minute of shift and a change are worth, in units of cost. They only break ties."""
DRIFT_VALUE = CHANGE_VALUE / CHANGE_MINUTES
"""And a minute off the timetable at a stop."""
HALF_UNIT = 0.5
"""Costs are whole numbers, so values closer than this differ only in their tie-breaks."""


class Paths(NamedTuple):
    """A path for each job: `op` and `time` by event, and the rest by job."""

    op: Array
    time: Array
    status: Array
    value: Array


class State(NamedTuple):
    now: Paths
    saved: Paths
    """The touched jobs' paths from before the current move."""
    spare: Paths
    best: Paths
    slots: Array
    """The holds on each resource, in order of start."""
    filled: Array
    fingers: Array
    """For each resource, the slot that was looked up last."""
    labels: Array
    label_costs: Array
    first_label: Array
    limits: Array
    """For each operation of the job being routed, the windows that the rules leave it."""
    prices: Array
    """For each of its stages."""
    obstacles: Array
    trail: Array
    touched: Array
    queue: Array
    found: Array
    marks: Array
    nodes: Array
    arcs: Array
    walks: Array
    """These three are for shifting."""
    counters: Array


def new_paths(tables: Tables, compiled: bool) -> Paths:
    jobs = len(tables.jobs)
    events = int(tables.jobs[-1][EVENTS] + tables.jobs[-1][STAGES]) + 1 if jobs else 0
    return Paths(
        zeros(compiled, events),
        zeros(compiled, events),
        zeros(compiled, jobs),
        zeros(compiled, jobs, real=True),
    )


def new_state(tables: Tables, seed: int, compiled: bool) -> State:
    """An empty state. Kernels cannot allocate, so scratch space is sized here; a full one drops a move."""
    jobs, rows = len(tables.jobs), tables.jobs.tolist() if compiled else tables.jobs
    ops = max((job[OPS_END] - job[OPS] for job in rows), default=0) + 1
    stages = max((job[STAGES] for job in rows), default=0) + 1
    labels = ops * (64 if compiled else 12) + 1000
    now, shifting = new_paths(tables, compiled), tables.shiftable * compiled
    state = State(
        now,
        new_paths(tables, compiled),
        new_paths(tables, compiled),
        new_paths(tables, compiled),
        slots=zeros(compiled, int(tables.resources[-1][SLOTS]), 6),
        filled=zeros(compiled, len(tables.resources)),
        fingers=zeros(compiled, len(tables.resources)),
        labels=zeros(compiled, labels, 9),
        label_costs=zeros(compiled, labels, real=True),
        first_label=zeros(compiled, ops),
        limits=zeros(compiled, ops, 4),
        prices=zeros(compiled, stages, AIM_RATE + 1),
        obstacles=zeros(compiled, 20 * jobs + 200, 4),
        trail=zeros(compiled, stages, 2),
        touched=zeros(compiled, jobs),
        queue=zeros(compiled, 8 * jobs + 100),
        found=zeros(compiled, jobs),
        marks=zeros(compiled, jobs, FAILURES + 1),
        nodes=zeros(compiled, len(now.time) * shifting, 4),
        arcs=zeros(compiled, 4 * int(tables.resources[-1][SLOTS]) * shifting, 4),
        walks=zeros(compiled, jobs, 3),
        counters=zeros(compiled, WORK_LIMIT + 1),
    )
    listed = tables._replace(jobs=rows)
    for job in range(jobs):
        state.marks[job][IS_WORKS] = int(is_works(listed, job))
    state.counters[SEED] = first_random(seed)
    return state


def first_random(seed: int) -> int:
    """The state at which a seed's random numbers begin. Near seeds begin far apart."""
    return 1 + (seed * 2_654_435_761 + 12_345_678) % (MODULUS - 1)


def zeros(compiled: bool, rows: int, columns: int = 0, *, real: bool = False) -> Array:
    if not compiled:
        return [[0] * columns for _ in range(rows)] if columns else [0] * rows
    import numpy as np

    return np.zeros((rows, columns) if columns else rows, dtype=np.float64 if real else np.int64)


@kernel
def is_works(tables: Tables, job: int) -> bool:
    """Whether the job has no timetable and no cost of lateness, so that any start may be its best."""
    return tables.jobs[job][END_GOAL] == NONE and tables.jobs[job][SLOPE] == 0


@kernel
def copy_path(tables: Tables, source: Paths, target: Paths, job: int) -> None:
    first = tables.jobs[job][EVENTS]
    for event in range(first, first + tables.jobs[job][STAGES] + 1):
        target.op[event] = source.op[event]
        target.time[event] = source.time[event]
    target.status[job] = source.status[job]
    target.value[job] = source.value[job]


@kernel
def swap_paths(tables: Tables, one: Paths, other: Paths, job: int) -> None:
    """Exchange a job's operations and times, but not its status or value."""
    first = tables.jobs[job][EVENTS]
    for event in range(first, first + tables.jobs[job][STAGES] + 1):
        one.op[event], other.op[event] = other.op[event], one.op[event]
        one.time[event], other.time[event] = other.time[event], one.time[event]


@kernel
def start_value(tables: Tables, op: Array, earliest: int, latest: int) -> float:
    """What it costs to use an operation, at the best start in a window. Peak penalties count in full."""
    value = op[COST] + CHANGE_VALUE * op[CHANGE]
    for index in range(op[PENALTIES], op[PENALTIES_END]):
        penalty = tables.penalties[index]
        over = earliest // tables.grain - penalty[TARGET]
        if over >= 0:
            value += penalty[LATE] * over + penalty[STEP]
        else:
            value += penalty[EARLY] * max(0, penalty[TARGET] - latest // tables.grain)
    if op[PREFERRED] != NONE:
        value += SHIFT_VALUE * max(0, earliest - op[PREFERRED], op[PREFERRED] - latest) / tables.minute
    if op[TIMETABLED] != NONE:
        value += DRIFT_VALUE * max(0, earliest - op[TIMETABLED], op[TIMETABLED] - latest) / tables.minute
    return value


@kernel
def path_value(tables: Tables, paths: Paths, job: int) -> float:
    value = 0.0
    first = tables.jobs[job][EVENTS]
    for event in range(first, first + tables.jobs[job][STAGES]):
        op, start = tables.ops[paths.op[event]], paths.time[event]
        value += start_value(tables, op, start, start) + op[RATE] * (paths.time[event + 1] - start)
    return value
