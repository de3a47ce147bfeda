"""What each train that passes a worksite is charged there, for its own lateness and that of its followers."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from cpsched.problem.clipping import Clipper
from cpsched.problem.domain import lower_bound
from cpsched.problem.model import Penalty, Problem
from cpsched.problem.sites import Site

PARTS = 12
"""Shared charges count in this fraction of a unit of cost, which up to four sites can divide evenly."""


class Charge(NamedTuple):
    """Penalties on the end of a passage, and the cost of not running; None if the train must."""

    penalties: tuple[Penalty, ...]
    skip_cost: int | None


_Claims = list[dict[int, list[Penalty]]]
"""For each passage of a site: penalties on its end, by the job that pays them."""


def _claims(clipper: Clipper, site: Site) -> _Claims:
    """A follower that passes the site itself is left to its own passage."""
    claimed, claims = {each.job for each in site.passages}, []
    for each in site.passages:
        own = clipper.lateness(each.job, each.last)
        claims.append({each.job: own, **clipper.knock_on(each.job, each.last, claimed)} if own else {})
    return claims


def full_charges(problem: Problem, sites: Sequence[Site]) -> list[list[Charge]]:
    """For each site as if it were the only one. They do not add up to a bound."""
    clipper = Clipper(problem)
    return [
        [
            Charge(tuple(one for own in claim.values() for one in own), problem.jobs[passage.job].skip_cost)
            for passage, claim in zip(site.passages, _claims(clipper, site), strict=True)
        ]
        for site in sites
    ]


def shared_charges(problem: Problem, sites: Sequence[Site]) -> list[list[Charge]]:
    """In `PARTS`. In any schedule, the charges of all sites add up to no more than the trains' cost.

    A train's cost is divided among the sites that it passes or, if there are none, those whose trains it
    follows. Only trains that are free of cost when left alone are charged.
    """
    clipper = Clipper(problem)
    claims = [_claims(clipper, site) for site in sites]
    passing = Counter(each.job for site in sites for each in site.passages)
    following = Counter(job for own in claims for claim in own for job in claim)

    def parts(job: int, carrier: int) -> int:
        if lower_bound(problem, job) or (job != carrier and passing[job]):
            return 0
        return PARTS // (passing[job] or following[job])

    def charge(carrier: int, claim: dict[int, list[Penalty]]) -> Charge:
        shares = ((parts(job, carrier), each) for job, own in claim.items() for each in own)
        penalties = tuple(Penalty(each.target, each.late * share) for share, each in shares if share)
        skip_cost = problem.jobs[carrier].skip_cost
        return Charge(penalties, skip_cost and skip_cost * parts(carrier, carrier))

    return [
        [charge(passage.job, claim) for passage, claim in zip(site.passages, own, strict=True)]
        for site, own in zip(sites, claims, strict=True)
    ]
