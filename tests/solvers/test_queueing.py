"""What the parts of a possession cost the trains that it cuts off."""

from itertools import pairwise

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from cpsched import Closure, Split, Turnaround
from cpsched.problem.charges import full_charges
from cpsched.problem.lowering import lower
from cpsched.problem.sites import sites
from cpsched.solvers.context import Options, SolveContext
from cpsched.solvers.search.placing import parts_of, path_of
from cpsched.solvers.search.queuer import Queuer, cuts_line
from cpsched.solvers.search.site_plans import SitePlans
from tests.checker.builders import MIN, closing, line, run


def queuer_of(instance):
    problem = lower(instance).problem
    (site,) = sites(problem)
    return Queuer(SolveContext(problem, Options()), site, *full_charges(problem, [site])), site


def shuttle(*starts, minutes=60, **settings):
    """Each train takes 10 minutes over A - B, which closes for an hour in up to three parts."""
    trains = [run(f"T{at}", "BA" if n % 2 else "AB", at, at + 10) for n, at in enumerate(starts)]
    works = closing((0, 300), minutes, split=Split(10 * MIN, 0, 3))
    return line(*trains, tracks=("1", "2"), rules={"works_margin": 0}, works=[works], **settings)


@pytest.mark.parametrize(
    ("parts", "minutes_late"),
    [
        ([(0, 30), (110, 140)], 0),
        ([(90, 120), (130, 160)], 20),
        ([(90, 120), (129, 159)], 59),
    ],
)
def test_a_train_that_waits_for_one_part_is_caught_by_the_next_unless_it_gets_through(parts, minutes_late):
    assert queuer_of(shuttle(100))[0].cost(parts) == minutes_late


def test_a_late_unit_is_caught_on_its_way_back_by_a_part_that_its_timetable_misses():
    parts, turning = [(90, 120), (140, 170)], [Turnaround("T100", "T125", 5 * MIN)]
    assert queuer_of(shuttle(100, 125))[0].cost(parts) == 20
    assert queuer_of(shuttle(100, 125, turnarounds=turning))[0].cost(parts) == 20 + 45


def test_each_waiting_train_holds_up_the_next():
    assert queuer_of(shuttle(100, 105, 110))[0].cost([(90, 150)]) == 50 + (45 + 2) + (40 + 4)


def test_a_closure_of_one_track_of_two_does_not_cut_the_line():
    works = closing(0, 60, closes=Closure("A", "B", track="1"))
    instance = line(run("T", "AB", 10, 20), tracks=("1", "2"), works=[works])
    assert not cuts_line(*sites(lower(instance).problem)) and cuts_line(queuer_of(shuttle(100))[1])


@given(st.lists(st.integers(0, 300), min_size=1, max_size=12, unique=True), st.integers(10, 50), st.data())
def test_improved_parts_are_as_long_in_all_and_allowed_and_no_dearer(starts, first, data):
    queuer, site = queuer_of(shuttle(*sorted(starts)))
    one, other = data.draw(st.integers(0, 150)), data.draw(st.integers(151, 300))
    assume(one + first < other)
    parts = [(one, one + first), (other, other + 60 - first)]
    improved = queuer.improved(parts)
    assert len(improved) == 2 and sum(end - start for start, end in improved) == 60
    assert path_of(site.problem.jobs[site.job], improved) and improved[0][1] < improved[1][0]
    assert queuer.cost(improved) <= queuer.cost(parts)


def test_the_plan_for_a_site_leaves_time_between_its_parts_for_the_trains_to_pass():
    instance = shuttle(*range(0, 420, 30), minutes=120)
    problem = lower(instance).problem
    job = problem.jobs[-1]
    draft = (*problem.timetable[:-1], path_of(job, [(0, 120)]))
    parts = parts_of(job, SitePlans(SolveContext(problem, Options())).with_best_times(draft)[-1])
    assert len(parts) == 3 and all(start - end >= 10 for (_, end), (start, _) in pairwise(parts))
    assert (
        queuer_of(instance)[0].cost(parts) == 3 * 20
    )  # Each fills a lull of 20, and holds one train for 20.
