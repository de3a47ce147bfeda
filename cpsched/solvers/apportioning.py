"""Sharing the cost of a train that passes several worksites, so that their bounds add up to the most.

This is subgradient ascent on a Lagrangian decomposition. Each site orders its trains at the present shares.
Each band of a train's lateness then shifts to the sites that make it that late. Any shares give a bound.
"""

from collections import Counter

import numpy as np

from cpsched.problem.charges import PARTS, Charge, Claims, Reals
from cpsched.problem.sites import Site
from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import APPORTIONING
from cpsched.solvers.search.placing import some_starts
from cpsched.solvers.search.sequencer import Sequencer, can_sequence


class Apportioning:
    """It needs the compiled kernels. A site that cannot be sequenced keeps its shares."""

    def __init__(self, context: SolveContext, claims: Claims, minute_cost: float) -> None:
        self.context, self.claims, self._minute_cost = context, claims, minute_cost
        sequenced = set(filter(can_sequence, {each.site for each in claims.claims}))
        counts = Counter(each.job for each in claims.claims if each.site in sequenced)
        self._contested: dict[Site, list[int]] = {}
        self._is_free = np.zeros((len(claims.claims), 1))
        for row, each in enumerate(claims.claims):
            if each.site in sequenced and counts[each.job] > 1:
                self._contested.setdefault(each.site, []).append(row)
                self._is_free[row] = 1
        self._estimates = {site: dict.fromkeys(some_starts(site), 0) for site in self._contested}
        self._shares = claims.by_load()
        self.shares = self._shares.copy()
        """The mean so far, in which later rounds count more. It is steadier than the last."""
        self._rounds = 0
        self._sizes = Counter(each.site for each in claims.claims)
        self._used, self._used_at = np.zeros_like(self._shares), np.full_like(self._shares, np.inf)
        """How much of each band each claim used when its site was last solved, and its share then."""

    @property
    def finished(self) -> bool:
        return self._rounds == APPORTIONING.rounds or not self._contested

    def step(self) -> None:
        """One round."""
        claims, shares, usage = self.claims, self._shares, self._used
        # A site that has no share in a train would not say how late it makes it.
        charges = claims.charges(np.maximum(shares, self._is_free / PARTS))
        for site, rows in self._contested.items():
            change = np.abs(shares[rows] - self._used_at[rows]).mean(axis=1).sum()
            if change >= APPORTIONING.least_change * self._sizes[site]:
                usage[rows], self._used_at[rows] = self._usage(site, charges[site]), shares[rows]
        self._rounds += 1
        weights = self._is_free * np.maximum(shares, APPORTIONING.least_weight)
        mean = claims.by_payer(usage * weights) / claims.by_payer(weights).clip(APPORTIONING.least_weight)
        moved = self._is_free * np.maximum(0, shares + APPORTIONING.step / self._rounds**0.5 * (usage - mean))
        scale = claims.by_payer(shares * self._is_free) / claims.by_payer(moved).clip(1 / PARTS)
        self._shares = np.where(self._is_free, moved * scale, shares)
        self.shares += (self._shares - self.shares) * 2 / (self._rounds + 1)

    def _usage(self, site: Site, charges: list[Charge]) -> Reals:
        """How much of each band the site's contested trains use, on average over its cheapest starts."""
        sequencer, estimates, claims = (
            Sequencer(self.context, site, charges),
            self._estimates[site],
            self.claims,
        )
        starts = sorted(estimates, key=estimates.__getitem__)
        if self._rounds % APPORTIONING.scan_rounds:
            del starts[APPORTIONING.starts :]
        found = [sequencer.solve(start, start + site.duration, APPORTIONING.width) for start in starts]
        estimates.update((start, each.cost) for start, each in zip(starts, found, strict=True))
        costs = np.array([each.cost for each in found])
        weights = np.exp(
            (costs.min() - costs) / (APPORTIONING.softness * costs.min() + self._minute_cost * PARTS)
        )
        own = [claims.claims[row] for row in self._contested[site]]
        ends = np.array([each.ends for each in found])[:, [each.place for each in own]]
        late = ends - [min(penalty.target for penalty in each.penalties) for each in own]
        widths = claims.widths.clip(max=claims.edges[-1])
        used = ((late[:, :, None] - claims.edges) / widths).clip(0, 1)
        return np.tensordot(weights / weights.sum(), used, 1)
