"""What a plan states about itself, against what follows from its times."""

from collections import Counter
from collections.abc import Iterator
from math import isclose

from cpsched.checker.verdict import Conflict, conflict
from cpsched.planview.totals import broken_of, delay_of, gaps_of, summary_of
from cpsched.planview.view import PlanView
from cpsched.text.wording import hour, span


def entries(view: PlanView) -> Iterator[Conflict]:
    """Check what each train and possession states."""
    for id, working in view.workings.items():
        if working.planned.delay != delay_of(working):
            stated, true = span(working.planned.delay), span(delay_of(working))
            yield conflict(
                "bookkeeping", f"{id} is said to be {stated} late, but is {true} late", trains=[id]
            )
    for grant in view.granted():
        summary = summary_of(grant, view.step)
        truths = {
            "start": hour(grant.start),
            "end": hour(grant.end),
            "buffer": span(summary.buffer),
            "operations": ", ".join(f"{w.id} {hour(w.start)}-{hour(w.end)}" for w in summary.operations),
        }
        for name, true in truths.items():
            if getattr(grant.planned, name) != getattr(summary, name):
                text = f"The {name} of {grant.id} should be stated as {true or 'none'}"
                yield conflict("bookkeeping", text, possessions=[grant.id])


def totals(view: PlanView, cost: float) -> Iterator[Conflict]:
    """Check what the plan states as a whole. It must fit the instance."""
    plan = view.plan
    gaps = [gap for working in view.workings.values() for gap in gaps_of(working)]
    for fault, stray in _differences(plan.gaps, gaps):
        for gap in stray:
            text = f"The gap of {gap.train} from {gap.from_} to {gap.to}, with its timetabled times, {fault}"
            yield conflict("bookkeeping", text, trains=[gap.train])
    for fault, stray in _differences(plan.broken_connections, broken_of(view)):
        for coupling in stray:
            text = f"The broken connection from {coupling.from_} to {coupling.to} at {coupling.at} {fault}"
            yield conflict("bookkeeping", text, trains=[coupling.from_, coupling.to])
    stated = plan.objective
    if stated is not None and not (isinstance(stated, int | float) and isclose(stated, cost, abs_tol=1e-4)):
        yield conflict("bookkeeping", f"The objective is stated as {stated}, but the plan costs {cost:.10g}")


def _differences(stated: tuple, true: list) -> list[tuple[str, Counter]]:
    listed, found = Counter(stated), Counter(true)
    return [("is not listed", found - listed), ("is listed, but is not in the plan", listed - found)]
