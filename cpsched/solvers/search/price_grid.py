"""The grid on which congestion is negotiated, for the problems that it suits."""

from cpsched.problem.columns import spread
from cpsched.problem.model import FOREVER, Problem, Sharing
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.negotiate import PriceGrid
from cpsched.solvers.search.params import NEGOTIATION
from cpsched.solvers.search.state import new_paths, new_state
from cpsched.solvers.search.tables import Tables


def new_price_grid(problem: Problem, tables: Tables, seed: int) -> PriceGrid | None:
    """None if the problem has rules, queues, peak costs, or too fine or too large a grid."""
    import numpy as np

    queues = any(resource.sharing != Sharing.EXCLUSIVE for resource in problem.resources)
    if problem.rules or queues or problem.has_peak or not problem.is_coarse:
        return None
    ops, holds, band = tables.ops, tables.holds, NEGOTIATION.band_minutes * problem.minute
    latest = np.minimum(ops[:, t.LATEST], ops[:, t.DUE] + band)
    margin = int(np.abs(holds[:, t.START_OFFSET : t.END_OFFSET + 1]).clip(max=band).max(initial=0)) + 2
    origin = int(ops[:, t.EARLIEST].min()) - margin
    span = int(latest.max()) + margin - origin
    width = int((latest - ops[:, t.EARLIEST]).max()) + 1

    views, own = np.unique(holds[:, [t.RESOURCE, t.GROUP]], axis=0, return_inverse=True)
    bounds = [np.searchsorted(views[:, 0], holds[:, t.RESOURCE] + beyond) for beyond in (0, 1)]
    held, holders = spread(ops[:, t.HOLDS], ops[:, t.HOLDS_END] - ops[:, t.HOLDS])
    least = np.full(len(holds), FOREVER)
    np.minimum.at(least, held, ops[holders, t.LEAST])
    length = (
        holds[:, t.END_OFFSET]
        - holds[:, t.START_OFFSET]
        + least * (holds[:, t.END_ANCHOR] - holds[:, t.START_ANCHOR])
    )
    lanes = np.stack([own.ravel(), *bounds, holds[:, t.GROUP] != 0, length == 0], axis=1).astype(np.int64)
    slots = int((tables.jobs[:, t.OPS_END] - tables.jobs[:, t.OPS]).max()) + 1
    if max(len(views) * span, slots * width) > NEGOTIATION.most_cells:
        return None
    return PriceGrid(
        new_paths(tables, True),
        new_paths(tables, True),
        lanes,
        load=np.zeros((len(views), span), dtype=np.int32),
        price=np.zeros((len(views), span)),
        guide=np.zeros((len(views), span)),
        pins=np.full((len(tables.jobs), 2), -1),
        origin=origin,
        span=span,
        width=width,
        band=band,
        onward=np.array(_onward(tables)),
        windows=np.zeros((slots, 3), dtype=np.int64),
        distance=np.zeros((slots, width)),
        came_from=np.zeros((slots, width), dtype=np.int64),
        leaving=np.zeros(span + 1),
        started=np.zeros(span + 1, dtype=np.int64),
        tolls=np.zeros((3, span + 1)),
        order=np.arange(len(tables.jobs)),
        counters=new_state(tables, seed, True).counters,
    )


def _onward(tables: Tables) -> list[float]:
    """For each operation, the least that the rest of the job costs once the operation has started."""
    ops, successors = tables.ops.tolist(), tables.successors.tolist()
    onward = [0.0] * len(ops)
    for index in reversed(range(len(ops))):
        op = ops[index]
        rest = (onward[each] + ops[each][t.COST] for each in successors[op[t.NEXT] : op[t.NEXT_END]])
        onward[index] = float(op[t.RATE] * op[t.LEAST] + min(rest, default=0))
    return onward
