"""The bound from each worksite on its own."""

from attrs import evolve
from hypothesis import given, settings

from cpsched import Closure, Turnaround, Window, solve
from cpsched.problem.domain import lower_bound
from cpsched.problem.lowering import lower
from cpsched.problem.model import FOREVER
from cpsched.solvers.context import Options, SolveContext
from cpsched.solvers.worksites import Worksites
from cpsched.testing import instances
from tests.checker.builders import MIN, closing, line, run

RULES = {"headway": 2 * MIN, "meet": MIN}
ONE_TRACK = Closure("A", "B", "1")


def bound(instance):
    problem = lower(instance).problem
    sites = Worksites(SolveContext(problem, Options()), 1 / problem.cost_unit, is_compiled=True)
    while not sites.finished:
        sites.step()
    return sites.bound * problem.cost_unit


def meets(count):
    """Each hour, two trains that would meet between A and B. One must wait 3 minutes if a track is closed."""
    trains = [run(f"up{n}", "AB", 60 * n + 10, 60 * n + 20, line="1") for n in range(count)]
    return trains + [run(f"down{n}", "BA", 60 * n + 18, 60 * n + 28, line="2") for n in range(count)]


@settings(max_examples=60)
@given(instances())
def test_it_never_passes_the_cost_of_a_plan(instance):
    problem = lower(instance).problem
    if all(lower_bound(problem, job) < FOREVER for job in range(len(problem.jobs))):
        plan = solve(instance, method="cpsat", workers=1, work_limit=2)
        assert plan.objective is None or bound(instance) <= plan.objective + 1e-6


def test_meets_that_are_far_apart_add_up():
    works = [closing(0, 360, closes=ONE_TRACK)]
    assert bound(line(*meets(6), tracks=("1", "2"), rules=RULES, works=works)) == 18


def test_it_takes_the_best_start():
    works = evolve(closing(0, 240, closes=ONE_TRACK), start=[Window(0, 240 * MIN)])
    instance = line(*meets(6), tracks=("1", "2"), rules=RULES, works=[works])
    assert bound(instance) == solve(instance).objective == 6


def test_a_possession_that_may_be_declined_costs_at_most_its_value():
    works = [evolve(closing(0, 360, closes=ONE_TRACK), value=7)]
    assert bound(line(*meets(6), tracks=("1", "2"), rules=RULES, works=works)) == 7


def test_a_train_that_passes_two_sites_is_charged_once():
    works = [closing(0, 30), evolve(closing(0, 40, closes=Closure("B", "C")), id="other")]
    instance = line(run("T", "ABC", 5, 15, 25), works=works)
    assert 0 < bound(instance) <= solve(instance).objective == 25


def test_a_units_later_trains_are_charged_for_its_lateness():
    trains = run("out", "AB", 5, 15), run("on", "BC", 25, 35)
    works = [evolve(closing(0, 30), start=[Window(0, 0)])]
    instance = line(*trains, works=works, turnarounds=[Turnaround("out", "on", 5 * MIN)])
    assert bound(instance) == solve(instance).objective == 25 + 20
