"""What each train that passes a worksite is charged there, for its own lateness and that of its followers."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from cpsched.problem.clipping import clipper
from cpsched.problem.domain import lower_bound
from cpsched.problem.model import Penalty, Problem
from cpsched.problem.sites import Site

PARTS = 60
"""Shared charges count in this fraction of a unit of cost. Rounding a share down then loses little."""
_LOAD_POWER = 4
"""Waits grow steeply with a site's load, so a train's cost raises the bound most at the busiest."""


class Charge(NamedTuple):
    """Penalties on the end of a passage, and the cost of not running; None if the train must."""

    penalties: tuple[Penalty, ...]
    skip_cost: int | None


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


def shared_charges(problem: Problem, sites: Sequence[Site]) -> list[list[Charge]]:
    """In `PARTS`. In any schedule, the charges of all sites add up to no more than the trains' cost.

    A train's cost is divided among the sites that it passes or, if there are none, those whose trains it
    follows. The busier get more. Only trains that are free of cost when left alone are charged.
    """
    claims = {site: list(zip(site.passages, _claims(site), strict=True)) for site in sites}
    passing = {each.job for site in sites for each in site.passages}
    claimants: dict[int, list[Site]] = defaultdict(list)
    for site, own in claims.items():
        for passage, claim in own:
            for job in claim:
                if (job == passage.job or job not in passing) and not lower_bound(problem, job):
                    claimants[job].append(site)
    weights = {site: 1 + int(PARTS * site.load) ** _LOAD_POWER for site in sites}
    parts = {
        (job, site): PARTS * weights[site] // sum(map(weights.__getitem__, own))
        for job, own in claimants.items()
        for site in own
    }

    def charge(site: Site, carrier: int, claim: dict[int, list[Penalty]]) -> Charge:
        shares = ((parts.get((job, site), 0), each) for job, own in claim.items() for each in own)
        penalties = tuple(Penalty(each.target, each.late * share) for share, each in shares if share)
        skip_cost = problem.jobs[carrier].skip_cost
        return Charge(penalties, skip_cost and skip_cost * parts.get((carrier, site), 0))

    return [[charge(site, passage.job, claim) for passage, claim in own] for site, own in claims.items()]
