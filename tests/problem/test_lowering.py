from attrs import evolve
from hypothesis import given

from cpsched import Window, check, solve
from cpsched.problem.cost import score
from cpsched.problem.faults import faults
from cpsched.problem.lowering import lower
from cpsched.problem.retime import retime
from cpsched.testing import instances
from tests.checker.builders import closing, line, run


@given(instances())
def test_a_plan_maps_back_to_a_feasible_schedule_of_the_same_plan(instance):
    plan = solve(instance, workers=1, time_limit=10)
    if plan.found:
        lowered = lower(instance)
        schedule = lowered.schedule(plan)
        assert faults(lowered.problem, schedule) is None
        assert lowered.plan(schedule) == evolve(plan, status="feasible", bound=None, seconds=0)


def test_retiming_takes_out_needless_waiting():
    instance = line(run("T", "AB", 15, 25), works=[closing(10, 10)])
    lowered = lower(instance)
    train, works = lowered.schedule(solve(instance))
    dawdling = train._replace(times=tuple(time + 7 for time in train.times)), works
    calm = retime(lowered.problem, dawdling)
    assert score(lowered.problem, calm) < score(lowered.problem, dawdling)
    assert calm == (train, works)
    assert check(instance, lowered.plan(calm)).ok


def test_trains_are_reused_only_while_the_works_act_on_the_same_places():
    instance = line(run("T", "ABC", 15, 25, 35), works=[closing(10, 10)])
    first, works = lower(instance), instance.possessions[0]
    moved = evolve(instance, possessions=[evolve(works, start=Window("01:00", "02:00"), duration="1h")])
    elsewhere = evolve(instance, possessions=[evolve(works, closes=[evolve(works.closes[0], from_="C")])])
    assert lower(moved, first).problem.jobs[0] is first.problem.jobs[0]
    assert lower(elsewhere, first).problem.jobs[0] is not first.problem.jobs[0]
