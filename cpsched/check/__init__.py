"""The independent checker. It judges a plan by docs/rules.md, from the instance and the plan alone."""

from cpsched.check import bookkeeping
from cpsched.check.cost import objective
from cpsched.check.form import grid, sift
from cpsched.check.running import runs
from cpsched.check.ties import ties
from cpsched.check.timetable import assumptions, timetabled_plan
from cpsched.check.traffic import traffic
from cpsched.check.verdict import Conflict, Verdict
from cpsched.check.way import own_way
from cpsched.check.workings import Reading
from cpsched.check.works import works
from cpsched.railway import Instance, Plan

__all__ = ["Conflict", "Verdict", "check", "timetabled_plan"]

RULES = (grid, own_way, runs, traffic, works, ties)
"""Each takes a Reading and yields its conflicts."""


def check(instance: Instance, plan: Plan | None = None) -> Verdict:
    """Find every conflict in a plan for a valid instance. Without a plan, check the timetable as given."""
    assumed: tuple[str, ...] = ()
    if plan is None:
        plan = timetabled_plan(instance)
        assumed = tuple(assumptions(instance, plan))
    sound, conflicts = sift(instance, plan)
    reading = Reading(instance, sound)
    cost = None if conflicts else objective(reading)
    for rule in (*RULES, bookkeeping.entries):
        conflicts += rule(reading)
    if cost is not None:
        conflicts += bookkeeping.totals(reading, cost)
    conflicts.sort(key=lambda each: (each.rule != "form", each.time is None, each.time or 0))
    return Verdict(tuple(conflicts), cost, assumed)
