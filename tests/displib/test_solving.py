from random import Random

import pytest

from cpsched import InputError, displib
from cpsched.displib.parsing import parse_problem
from cpsched.solvers.run import METHODS
from tests.displib.cases import SWAP, optimum, random_problem


@pytest.fixture(scope="module")
def tiny():
    problems = [random_problem(Random(seed)) for seed in range(60)]
    return [(problem, optimum(problem)) for problem in problems]


@pytest.mark.parametrize("method", ["auto", "cpsat", "milp"])
def test_tiny_problems_match_brute_force(tiny, method):
    assert {best is None for _, best in tiny} == {True, False}
    for problem, best in tiny:
        result = displib.solve(problem, method=method, workers=1)
        assert (result.status, result.objective) == ("infeasible" if best is None else "optimal", best), (
            problem
        )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "cost"),
    [("headway1", 34), ("swapping1", 30), ("swapping2", 15), ("infeasible1", None), ("infeasible2", None)],
)
def test_the_formats_own_cases(data, method, name, cost):
    problem = displib.read_problem(data / f"displib/spec-cases/displib_testinstances_{name}.json")
    result = displib.solve(problem, method=method, workers=1)
    assert (result.objective, result.status == "infeasible") == (cost, cost is None)


@pytest.mark.parametrize("method", METHODS)
def test_no_trains_is_an_empty_solution(method):
    assert displib.solve(displib.Displib(()), method=method).solution == ((), 0)


def test_the_search_begins_at_the_start_given():
    problem, states = parse_problem(SWAP), []
    best = displib.solve(problem, method="cpsat").solution
    entries = [event for event in best.events if not event.operation]
    late = (*entries, *(event._replace(time=event.time + 100) for event in best.events if event.operation))
    displib.solve(problem, method="milp", start_from=displib.Solution(late), progress=states.append)
    costs = [state.objective for state in states if state.objective is not None]
    assert (costs[0], costs[-1]) == (208, 8)


@pytest.mark.parametrize("options", [{"method": "mip"}, {"time_limit": 0}, {"workers": 0}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        displib.solve(parse_problem(SWAP), **options)
