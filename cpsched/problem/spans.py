"""The full domains of all jobs at once, as columns. It is `domain.full_domain`, many times quicker."""

from collections.abc import Iterator

import numpy as np

from cpsched.problem.columns import Ints, columns, spread, starts_of
from cpsched.problem.model import FOREVER, Problem


class Spans:
    """Every usable operation of every job, by job and stage, with the bounds of a `Span`.

    `source` and `target` pair each operation with those that may follow it, in order of `source`.
    """

    def __init__(self, problem: Problem) -> None:
        flat = columns(problem)
        self.op, self.stage = spread(flat.first_op, flat.op_count)
        """Each one's numbers in `Columns`."""
        self.job = np.repeat(np.arange(len(problem.jobs)), np.diff(flat.job_stages))[self.stage]
        self.depth = self.stage - flat.job_stages[self.job]
        """The stage's position in its job."""
        self.is_last = self.stage + 1 == flat.job_stages[self.job + 1]
        shift, earliest, latest = flat.shift[self.stage], flat.earliest[self.op], flat.latest[self.op]
        self.earliest = np.maximum(problem.start, earliest + shift)
        self.latest = np.minimum(problem.end, latest + shift)
        self.earliest_end, self.latest_end = (
            np.full_like(self.op, each) for each in (problem.start, problem.end)
        )
        self.least, self.most = flat.least[self.op], flat.most[self.op]
        self._link(problem)
        usable = self._propagate()
        has_path = np.zeros(len(problem.jobs), dtype=bool)
        has_path[self.job[usable & (self.depth == 0)]] = True
        self._keep(usable & has_path[self.job])

    def _link(self, problem: Problem) -> None:
        flat = columns(problem)
        following = np.where(self.is_last, 0, self.stage + 1)
        to_all = flat.leads_to_all[self.op]
        counts = np.where(to_all, flat.op_count[following], flat.successors.counts(self.op)) * ~self.is_last
        choices, self.source = spread(np.where(to_all, 0, flat.successors.starts[self.op]), counts)
        is_listed = ~to_all[self.source]
        choices[is_listed] = flat.successors.rows[choices[is_listed]]
        self.target = starts_of(flat.op_count)[following[self.source]] + choices

    def levels(self) -> Iterator[tuple[Ints, Ints, Ints]]:
        """Depth by depth: the operations, and the sources and targets of the pairs that start at them."""
        depths = int(self.depth.max(initial=-1)) + 1
        keys = self.depth.astype(np.min_scalar_type(depths))
        ops, pairs = (
            np.split(np.argsort(each, kind="stable"), np.cumsum(np.bincount(each, minlength=depths)))
            for each in (keys, keys[self.source])
        )
        for depth in range(depths):
            yield ops[depth], self.source[pairs[depth]], self.target[pairs[depth]]

    def _propagate(self) -> np.ndarray:
        """Tighten each window by what can come before and after it. Returns which can be used."""
        low, high, end_low, end_high = self.earliest, self.latest, self.earliest_end, self.latest_end
        usable, levels = self.least <= self.most, list(self.levels())
        first, last = np.where(self.depth, FOREVER, -FOREVER), np.where(self.depth, -FOREVER, FOREVER)
        for ops, source, target in levels:
            low[ops], high[ops] = np.maximum(low[ops], first[ops]), np.minimum(high[ops], last[ops])
            end_low[ops] = np.maximum(end_low[ops], low[ops] + self.least[ops])
            end_high[ops] = np.minimum(end_high[ops], high[ops] + self.most[ops])
            usable[ops] &= (low[ops] <= high[ops]) & (end_low[ops] <= end_high[ops])
            source, target = source[usable[source]], target[usable[source]]
            np.minimum.at(first, target, end_low[source])
            np.maximum.at(last, target, end_high[source])
        first, last = np.where(self.is_last, -FOREVER, FOREVER), np.where(self.is_last, FOREVER, -FOREVER)
        for ops, source, target in reversed(levels):
            meets = usable[target] & (low[target] <= end_high[source]) & (high[target] >= end_low[source])
            np.minimum.at(first, source[meets], low[target[meets]])
            np.maximum.at(last, source[meets], high[target[meets]])
            end_low[ops], end_high[ops] = (
                np.maximum(end_low[ops], first[ops]),
                np.minimum(end_high[ops], last[ops]),
            )
            low[ops] = np.maximum(low[ops], end_low[ops] - self.most[ops])
            high[ops] = np.minimum(high[ops], end_high[ops] - self.least[ops])
            usable[ops] &= (low[ops] <= high[ops]) & (end_low[ops] <= end_high[ops])
        self.least, self.most = np.maximum(self.least, end_low - high), np.minimum(self.most, end_high - low)
        return usable

    def _keep(self, usable: np.ndarray) -> None:
        if usable.all():
            return
        renumbered, is_kept = np.cumsum(usable) - 1, usable[self.source] & usable[self.target]
        source, target = renumbered[self.source[is_kept]], renumbered[self.target[is_kept]]
        vars(self).update(
            {name: column[usable] for name, column in vars(self).items() if name not in ("source", "target")}
        )
        self.source, self.target = source, target
