"""Choosing when a possession starts, how it is split, and which trains then turn."""

import pytest
from attrs import evolve

from cpsched import Closure, Split, Station, check, solve
from cpsched.problem.faults import faults
from cpsched.problem.lowering import lower
from cpsched.solvers.context import Options, SolveContext
from cpsched.solvers.search.data import SearchData
from cpsched.solvers.search.dispatcher import Dispatcher
from cpsched.solvers.search.drivers import Annealer
from cpsched.solvers.search.redrafts import Redrafts
from cpsched.solvers.search.site_plans import SitePlans
from cpsched.solvers.search.starts import find_first_plan
from tests.checker.builders import MIN, closing, line, run


def begun(instance):
    lowered = lower(instance)
    context, data = SolveContext(lowered.problem, Options(work_limit=1.5)), SearchData(lowered.problem)
    redraft = lowered.turned if lowered.turn_choices else None
    find_first_plan(context, data, None, insist=False, redraft=redraft)
    return lowered, context, data


def two_lulls():
    """Trains every 10 minutes but for two gaps of 75, and 100 minutes of work that may be split."""
    starts = [at for at in range(0, 400, 10) if not (60 < at < 140 or 260 < at < 340)]
    works = closing((0, 300), 100, split=Split(30 * MIN, 5 * MIN, 3))
    return line(*(run(f"T{at}", "AB", at, at + 5) for at in starts), works=[works])


def test_the_plan_for_a_site_splits_the_work_over_the_lulls():
    lowered, context, data = begun(two_lulls())
    draft = Annealer(context, data, 0, fast=True).place_works(lowered.problem.timetable)
    planned = SitePlans(context).with_best_times(draft)
    assert faults(lowered.problem, planned) is None
    assert len(lowered.plan(planned).possessions[0].parts) == 2


@pytest.mark.parametrize(
    "search", [lambda *shared: Annealer(*shared, 0, fast=True), lambda *shared: Dispatcher(*shared, 0)]
)
def test_the_compiled_searches_split_work_by_themselves(search):
    lowered, context, data = begun(two_lulls())
    assert context.score.cost > 0
    searcher = search(context, data)
    while context.score.cost and not context.expired:
        searcher.step()
    plan = lowered.plan(context.best)
    assert plan.objective == 0 and check(lowered.instance, plan).ok


def test_a_blockade_is_redrafted_at_its_quietest_start():
    starts = [at for at in range(0, 360, 15) if at % 60 == 0 or not 180 <= at < 300]
    trains = [
        run(f"{way}{at}", way, at, at + 5, at + 10, line=track)
        for at in starts
        for way, track in (("ABC", "11"), ("CBA", "22"))
    ]
    works = evolve(closing((0, 240), 115), closes=[Closure("B", "C")])
    rules = {"gap_cost": 5, "cancel_cost": 50, "max_delay": 10 * MIN}
    instance = line(
        *trains, b=Station("B", 10, turning=2 * MIN), tracks=("1", "2"), rules=rules, works=[works]
    )
    lowered, context, data = begun(instance)
    before, redrafts = context.score.cost, Redrafts(Dispatcher(context, data, 0), lowered.turned)
    while redrafts.share():
        redrafts.step()
    plan = lowered.plan(context.best)
    assert context.score.cost < before and plan.turns
    assert plan.objective == solve(instance).objective
