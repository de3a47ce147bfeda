from cpsched.problem.domain import affordable_domain, full_domain, lower_bound
from cpsched.problem.model import FOREVER, Job, Operation, Penalty, Problem


def problem(*stages, skip_cost=None, grain=1):
    return Problem((Job("job", stages, skip_cost),), (), 0, 1000, grain=grain)


def test_windows_are_carried_both_ways():
    domain = full_domain(problem((Operation(5, 8, earliest=10),), (Operation(2, 2, latest=20),)), 0)
    assert domain.events() == [(10, 15), (15, 20), (17, 22)]


def test_an_operation_that_leads_nowhere_is_dropped():
    first = (Operation(1, 1, 0, 0, successors=(0,)), Operation(1, 1, 0, 0, successors=(1,)))
    domain = full_domain(problem(first, (Operation(0, 0, earliest=9), Operation(0, 0))), 0)
    assert [list(stage) for stage in domain.stages] == [[1], [1]]
    assert domain.rigid


def test_a_job_with_no_path_costs_its_skip_or_forever():
    stages = (Operation(5, 5, 0, 0),), (Operation(0, 0, latest=4),)
    assert lower_bound(problem(*stages), 0) == FOREVER
    assert lower_bound(problem(*stages, skip_cost=7), 0) == 7


def test_the_lower_bound_takes_the_cheapest_route_and_the_unavoidable_delay():
    routes = Operation(5, cost=3, earliest=0), Operation(5, cost=1, rate=1, earliest=0)
    assert lower_bound(problem(routes, (Operation(0, 0, penalties=(Penalty(2, late=10),)),)), 0) == 3 + 30


def test_slack_bounds_lateness_routes_and_skipping():
    routes = Operation(5, earliest=0), Operation(5, cost=26, earliest=0)
    late = problem(routes, (Operation(0, 0, penalties=(Penalty(5, late=10),)),), skip_cost=30)
    domain = affordable_domain(late, 0, 25)
    assert (list(domain.stages[0]), domain.events()[-1], domain.may_skip) == ([0], (5, 7), False)
    assert affordable_domain(late, 0, 30).may_skip


def test_slack_keeps_every_tick_of_the_last_affordable_grain():
    late = problem((Operation(0, 0, 0, penalties=(Penalty(1, late=1),)),), grain=8)
    assert affordable_domain(late, 0, 2).events()[0] == (0, 31)
