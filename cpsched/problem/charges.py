"""What each train that passes a worksite is charged there, for its own lateness and that of its followers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.problem.clipping import clipper
from cpsched.problem.columns import ints
from cpsched.problem.domain import lower_bound
from cpsched.problem.model import FOREVER, Penalty, Problem
from cpsched.problem.sites import Site

PARTS = 60
"""Shared charges count in this fraction of a unit of cost. Rounding a share down then loses little."""
_LOAD_POWER = 4
"""Waits grow steeply with a site's load, so a train's cost raises the bound most at the busiest."""
_BAND_MINUTES = (0, 2, 5, 10, 15, 20, 30)
"""Where each band of lateness begins. A quiet site makes use of the first, and a busy one of the last."""
_ROUNDING = 1e-6
"""Of a part. It makes up for the error of a real number, and is too small to add up to one."""

Reals = NDArray[np.float64]


class Band(NamedTuple):
    """A cost of `late` for each tick after `target`, for up to `width` ticks."""

    target: int
    width: int
    late: int


class Claim(NamedTuple):
    """What a train is sure to pay, as penalties on the end of the passage in this place at a site."""

    site: Site
    place: int
    job: int
    penalties: list[Penalty]


class Charge(NamedTuple):
    """Penalties on the end of a passage, and the cost of not running; None if the train must."""

    penalties: tuple[Penalty, ...]
    skip_cost: int | None
    bands: tuple[Band, ...] = ()
    """On top of the penalties. Leaving them out is a relaxation."""


_Claims = list[dict[int, list[Penalty]]]
"""For each passage of a site: penalties on its end, by the job that pays them."""


def _claims(site: Site) -> _Claims:
    """A follower that passes the site itself is left to its own passage."""
    clipping, claimed, claims = clipper(site.problem), {each.job for each in site.passages}, []
    for each in site.passages:
        own = clipping.lateness(each.job, each.last)
        claims.append({each.job: own, **clipping.knock_on(each.job, each.last, claimed)} if own else {})
    return claims


def full_charges(problem: Problem, sites: Sequence[Site]) -> list[list[Charge]]:
    """For each site as if it were the only one. They do not add up to a bound."""
    return [
        [
            Charge(tuple(one for own in claim.values() for one in own), problem.jobs[passage.job].skip_cost)
            for passage, claim in zip(site.passages, _claims(site), strict=True)
        ]
        for site in sites
    ]


class Claims:
    """The sites' claims on the trains' costs, each with a share of every band of its train's lateness.

    A train is at least as late in the end as at any site. So if the shares of each band add up to at most
    one, then in any schedule the charges of all sites add up to at most the trains' cost. Only trains
    that are free of cost when left alone are charged.
    """

    def __init__(self, problem: Problem, sites: Sequence[Site]) -> None:
        self.problem, self.edges = problem, np.array(_BAND_MINUTES) * problem.minute
        self.widths = np.append(np.diff(self.edges), FOREVER)
        self.claims = [
            Claim(site, place, job, penalties)
            for site in sites
            for place, claim in enumerate(_claims(site))
            for job, penalties in claim.items()
            if not lower_bound(problem, job)
        ]
        self.payers = ints(each.job for each in self.claims)

    def by_load(self) -> Reals:
        """Shares, with a row for each claim and a column for each band.

        They go mostly to the busiest of the sites that a train passes, or else that its leaders pass.
        """
        is_own = [each.site.passages[each.place].job == each.job for each in self.claims]
        passing = {each.job for each, own in zip(self.claims, is_own, strict=True) if own}
        weights = np.array(
            [
                (1 + (PARTS * each.site.load) ** _LOAD_POWER) * (own or each.job not in passing)
                for each, own in zip(self.claims, is_own, strict=True)
            ]
        )
        weights = np.repeat(weights[:, None], len(self.edges), axis=1)
        return weights / self.by_payer(weights)

    def by_payer(self, values: Reals) -> Reals:
        """For each claim, the sum over all the claims on its train."""
        sums = np.zeros((len(self.problem.jobs), len(self.edges)))
        np.add.at(sums, self.payers, values)
        return sums[self.payers]

    def charges(self, shares: Reals) -> dict[Site, list[Charge]]:
        """For each passage of each site that has a claim, in `PARTS`."""
        found: dict[Site, list[Charge]] = {}
        bands = list(zip(self.edges.tolist(), self.widths.tolist(), strict=True))
        parts_by_claim = (shares * PARTS + _ROUNDING).astype(int).tolist()
        for (site, place, job, own), parts in zip(self.claims, parts_by_claim, strict=True):
            if site not in found:
                found[site] = [
                    Charge((), self.problem.jobs[each.job].skip_cost and 0) for each in site.passages
                ]
            least, (penalties, skip_cost, extras) = min(parts), found[site][place]
            penalties += tuple(Penalty(each.target, each.late * least) for each in own if least)
            extras += tuple(
                Band(each.target + edge, width, each.late * (part - least))
                for (edge, width), part in zip(bands, parts, strict=True)
                for each in (own if part > least else ())
            )
            if job == site.passages[place].job and (whole := self.problem.jobs[job].skip_cost):
                skip_cost = whole * parts[-1]
            found[site][place] = Charge(penalties, skip_cost, extras)
        return found
