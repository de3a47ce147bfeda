"""Answers as sentences, for the terminal and the report."""

from collections import Counter
from collections.abc import Iterable

from cpsched.text.wording import hour, number, plural, span
from cpsched.whatif.results import Cause, Explanation, Grant, Lateness, WorksCost

_SHORT_MEMBERS, _SHORT_FIXES = 8, 3


def explanation_lines(explanation: Explanation, *, short: bool = False) -> list[str]:
    if explanation.status == "feasible":
        return ["The instance has a plan, so there is no conflict to explain."]
    if explanation.status == "unknown":
        return ["The time limit passed with neither a plan nor a proof that there is none."]
    members, fixes = explanation.members, explanation.fixes
    if short:
        members, fixes = members[:_SHORT_MEMBERS], fixes[:_SHORT_FIXES]
    lines = ["These cannot hold together:", *(f"  - {member.text}" for member in members)]
    if len(members) < len(explanation.members):
        lines.append(f"  - and {len(explanation.members) - len(members)} more")
    if not explanation.minimal:
        lines.append("The time limit leaves it open whether all of them are needed for that.")
    elif not short and len(members) > 1:
        lines.append("Without any one of them, the others can.")
    if fixes:
        lines.append("Any one of these gives the whole instance a plan:")
        lines += [f"  - {fix.text}{'' if fix.smallest else ' (less may do)'}" for fix in fixes]
    if short and (len(fixes) < len(explanation.fixes) or not explanation.complete):
        lines.append("`cpsched explain` looks for more fixes.")
    elif not explanation.complete:
        lines.append("The time limit cut the search for fixes short.")
    elif not fixes:
        lines.append("No small change was found that gives the whole instance a plan.")
    return lines


def lateness_lines(lateness: Lateness) -> list[str]:
    if not lateness.cancelled and not lateness.delay:
        return [f"{lateness.train} is on time."]
    state = "cancelled" if lateness.cancelled else f"{span(lateness.delay)} late"
    works, shares = lateness.possession, _shares(lateness)
    root = f"because of {works}" if works else "and no possession is the direct cause"
    heading = f"{lateness.train} is {state}, {root}:"
    if len(shares) > 1:
        parts = (f"{span(seconds)} for {culprit}" for culprit, seconds in shares.items())
        heading = f"{lateness.train} is {state}: {', then '.join(parts)}."
    indent = "  - " if lateness.cancelled else "    - "
    lines = (f"  - {span(c.share)}: {c.text}" if c.share else indent + c.text for c in lateness.causes)
    return [heading, *lines]


def _shares(lateness: Lateness) -> Counter[str]:
    """The seconds for each possession at the root of a chain or, where none is, for the train in the way."""
    chains: list[list[Cause]] = []
    for cause in lateness.causes:
        if cause.share:
            chains.append([])
        if chains:
            chains[-1].append(cause)
    shares: Counter[str] = Counter()
    for chain in chains:
        works = (cause.possession for cause in reversed(chain) if cause.possession)
        shares[next(works, chain[0].other_train or "its own running")] += chain[0].share
    return shares


def works_cost_lines(cost: WorksCost) -> list[str]:
    """Nothing if the timetable is free of conflicts and costs nothing."""
    lines = []
    if cost.conflicts:
        lines.append(f"The timetable has {plural(cost.conflicts, 'conflict')} even without works.")
    if cost.timetable is None or cost.works is None:
        lines.append(
            "It has no plan without the works." if cost.proven else "Its own cost was not found in time."
        )
    elif cost.timetable or cost.conflicts:
        most, least = ("", "") if cost.proven else ("at most ", "at least ")
        own, added = f"{most}{number(cost.timetable)}", f"{least}{number(cost.works)}"
        lines.append(f"Without works the timetable costs {own}; the works add {added}.")
    return lines


def grant_lines(grants: Iterable[Grant]) -> list[str]:
    return [f"{grant.id} (value {number(grant.value)}) is declined: {_granting(grant)}." for grant in grants]


def _granting(grant: Grant) -> str:
    if grant.status == "infeasible":
        return "no plan can grant it"
    if grant.cost is None or grant.start is None:
        return "no plan that grants it was found in time"
    most = "" if grant.status == "optimal" else "at most "
    return f"granting it, at {hour(grant.start)}, would cost {most}{number(grant.cost)}"
