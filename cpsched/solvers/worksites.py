"""A bound from each worksite on its own, for networks on which the decomposition's components grow too large.

The trains' costs are shared out among the sites, for the lateness that a train surely keeps after passing
one. So the sites' bounds add to each other, and to the jobs' own. A site's is the better of two.
"""

from cpsched.problem.charges import PARTS, Claims, Reals
from cpsched.problem.cost import cost
from cpsched.problem.domain import lower_bound
from cpsched.problem.model import Schedule
from cpsched.problem.sites import sites
from cpsched.solvers.apportioning import Apportioning
from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import APPORTIONING, WORKSITES
from cpsched.solvers.search.sequencer import can_sequence
from cpsched.solvers.site_bounds import InGroups, InOrder, SiteBound, has_few_starts


class Worksites:
    """Works in steps, each of which solves one range of starts, or one group of trains."""

    def __init__(self, context: SolveContext, minute_cost: float, *, is_compiled: bool) -> None:
        self.context, self.minute_cost, problem = context, minute_cost, context.problem
        self.base = sum(lower_bound(problem, job) for job in range(len(problem.jobs)))
        self._is_compiled = is_compiled
        self._claims = Claims(problem, [site for site in sites(problem) if has_few_starts(site)])
        self._apportioning: Apportioning | None = None
        if is_compiled and context.effort_left >= APPORTIONING.least_effort:
            self._apportioning = Apportioning(context, self._claims, minute_cost)
        self._begin(self._claims.by_load())

    def _begin(self, shares: Reals) -> None:
        self._sites: list[list[SiteBound]] = []
        for site, charges in self._claims.charges(shares).items():
            own: list[SiteBound] = []
            if self._is_compiled and can_sequence(site):
                own.append(InOrder(self.context, site, charges))
            self._sites.append([*own, InGroups(self.context, site, charges, self.minute_cost)])
        self._last_paid: tuple[Schedule | None, list[int]] | None = None
        self._work, self._last_gain = 0.0, (0.0, 0)
        """Its work so far. And the work and the bound when that had last risen by enough to count."""

    @property
    def is_begun(self) -> bool:
        """Whether it has had the time for a first bound."""
        return self._work >= WORKSITES.least_patience or self._are_sites_done

    @property
    def is_ordering(self) -> bool:
        """Whether a single line's bound is still being worked out. It rises in fits, and soon ends."""
        return any(isinstance(own[0], InOrder) and not own[0].finished for own in self._sites)

    @property
    def _are_sites_done(self) -> bool:
        return all(each.finished for own in self._sites for each in own)

    @property
    def _is_apportioning(self) -> bool:
        return self._apportioning is not None and not self._apportioning.finished

    @property
    def bound(self) -> int:
        parts = sum(max(each.bound for each in own) for own in self._sites)
        return self.base - (-parts // PARTS)

    @property
    def finished(self) -> bool:
        return self._are_sites_done and not self._is_apportioning

    @property
    def is_gaining(self) -> bool:
        return (
            self._is_apportioning
            or self._work <= self._last_gain[0] * WORKSITES.patience + WORKSITES.least_patience
        )

    def step(self) -> None:
        """A rough bound with shares by the sites' loads, then better shares, then the bound at those."""
        if not (self.is_begun and self._apportioning and self._is_apportioning):
            self._bound_a_site()
            return
        self._apportioning.step()
        if self._apportioning.finished:
            self._begin(self._apportioning.shares)

    def _paid(self) -> list[int]:
        """What each site's trains cost in the best schedule."""
        problem, best = self.context.problem, self.context.best
        if self._last_paid is None or self._last_paid[0] is not best:
            trains = ([each.job for each in own[0].site.passages] for own in self._sites)
            self._last_paid = best, [cost(problem, best, jobs) if best else 0 for jobs in trains]
        return self._last_paid[1]

    def _bound_a_site(self) -> None:
        """Work where there has been least, for what the site's trains cost beyond its bound."""
        turns: dict[SiteBound, float] = {}
        for own, paid in zip(self._sites, self._paid(), strict=True):
            bound = max(each.bound for each in own)
            for each in own:
                lag = WORKSITES.lag_factor if each is not own[0] and each.bound <= own[0].bound else 1
                if not each.finished:
                    work = each.work + WORKSITES.head_start * (each is not own[0])
                    turns[each] = lag * work / max(self.minute_cost, paid - bound / PARTS)
        chosen = min(turns, key=turns.__getitem__)
        before = chosen.work
        chosen.step()
        self._work += chosen.work - before
        if self.bound - self.base > (self._last_gain[1] - self.base) * WORKSITES.least_gain:
            self._last_gain = self._work, self.bound
        self.context.raise_bound(self.bound)
