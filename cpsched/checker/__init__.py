"""The independent checker. It judges a plan by docs/rules.md, from the instance and the plan alone."""

from cpsched.checker import bookkeeping
from cpsched.checker.couplings import couplings
from cpsched.checker.grid import grid
from cpsched.checker.journeys import journeys
from cpsched.checker.running import runs
from cpsched.checker.traffic import traffic
from cpsched.checker.units import units
from cpsched.checker.verdict import Conflict, Verdict, conflict
from cpsched.checker.works import works
from cpsched.memory import no_collections
from cpsched.planview.cost import objective
from cpsched.planview.form import sift
from cpsched.planview.timetable import assumptions, timetabled_plan
from cpsched.planview.view import PlanView
from cpsched.railway import Instance, Plan

__all__ = ["Conflict", "Verdict", "check", "timetabled_plan"]

RULES = (grid, journeys, runs, traffic, works, couplings, units)
"""Each takes a PlanView and yields its conflicts."""


@no_collections()
def check(instance: Instance, plan: Plan | None = None) -> Verdict:
    """Find every conflict in a plan, and count its cost afresh.

    Args:
        instance: A valid instance. Call `validate` first on one that was built in Python.
        plan: Any plan, however malformed. By default the timetable as given.
    """
    assumed: tuple[str, ...] = ()
    if plan is None:
        plan = timetabled_plan(instance)
        assumed = tuple(assumptions(instance, plan))
    sound, misfits = sift(instance, plan)
    conflicts = [
        conflict("form", each.text, trains=each.trains, possessions=each.possessions) for each in misfits
    ]
    view = PlanView(instance, sound)
    cost = None if conflicts else objective(view)
    for rule in (*RULES, bookkeeping.entries):
        conflicts += rule(view)
    if cost is not None:
        conflicts += bookkeeping.totals(view, cost)
    conflicts.sort(key=lambda each: (each.rule != "form", each.time is None, each.time or 0))
    return Verdict(tuple(conflicts), cost, assumed)
