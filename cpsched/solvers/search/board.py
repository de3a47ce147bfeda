"""The schedule that all dispatchers work on at once."""

import threading

import numpy as np

from cpsched.problem.columns import Ints, ints
from cpsched.problem.model import Schedule
from cpsched.problem.sites import Site
from cpsched.solvers.context import SolveContext
from cpsched.solvers.search import tables as t
from cpsched.solvers.search.data import SearchData
from cpsched.solvers.search.dispatching.ledger import WINNERS, Ledger
from cpsched.solvers.search.dispatching.params import DISPATCH
from cpsched.solvers.search.insertion import UNLIMITED
from cpsched.solvers.search.site_plans import SitePlans
from cpsched.solvers.search.state import Paths, new_paths, zeros


class Board:
    """Each dispatcher makes moves in a copy of its own, takes over what the others have posted meanwhile,
    and posts the result. Moves at different worksites, or hours apart, seldom touch the same trains, so
    the work of all cores adds up. Hold the lock to use it.
    """

    def __init__(self, data: SearchData) -> None:
        self.data, self.lock, tables = data, threading.RLock(), data.arrays
        self.now, self.best = new_paths(tables, True), new_paths(tables, True)
        self.least = UNLIMITED
        """The value of `best`, from which `now` descends. It is UNLIMITED while the board is empty."""
        self.is_offered = True
        self.has_good_starts = False
        """Whether the possessions' starts have been chosen with the trains in mind."""
        self.has_jammed = False
        """Whether even their best orders could not be settled, so that no other draft is likely to be."""
        self.site_plans: SitePlans | None = None
        """Those of the first plan, with the starts that they have compared."""
        self.reserved: set[Site] = set()
        """The sites at which a large move is being made. Other workers leave their trains alone."""
        self.posts = 0
        self.waited = 0.0
        """The seconds of search since the last offer, for each worker."""
        self._counts = zeros(True, len(tables.jobs))
        self._winners = zeros(True, len(tables.jobs), DISPATCH.most_winners)
        self._events = tables.jobs[:, t.EVENTS]

    def post(self, paths: Paths, ledger: Ledger) -> None:
        copy_paths(paths, self.now)
        self._counts[:], self._winners[:] = ledger.jobs[:, WINNERS], ledger.winners
        self.posts += 1
        if (value := paths.value.sum()) < self.least:
            self.least, self.is_offered = value, False
            copy_paths(paths, self.best)

    def flush(self, context: SolveContext) -> Schedule | None:
        """Offer the best schedule, if it has not been, and then return it. This takes the lock itself."""
        with self.lock:
            is_gain = not context.score or self.least < context.score.cost or context.problem.has_peak
            best = self.data.paths.read(self.best) if is_gain and not self.is_offered else None
            self.is_offered = True
        if best:
            context.offer(best)
        return best

    def unreserved(self) -> Ints:
        """The jobs that pass no reserved site; or none, if no site is reserved."""
        passing = [each.job for site in list(self.reserved) for each in site.passages]
        return np.delete(np.arange(len(self._events)), passing) if passing else ints(())

    def changed(self, one: Paths, other: Paths) -> Ints:
        """The jobs that run otherwise in the two."""
        differs = (one.op != other.op) | (one.time != other.time)
        return np.flatnonzero(np.logical_or.reduceat(differs, self._events) | (one.status != other.status))

    def give_winners(self, ledger: Ledger, jobs: Ints | slice) -> None:
        ledger.jobs[jobs, WINNERS], ledger.winners[jobs] = self._counts[jobs], self._winners[jobs]


def copy_paths(source: Paths, target: Paths) -> None:
    for values, into in zip(source, target, strict=True):
        into[:] = values
